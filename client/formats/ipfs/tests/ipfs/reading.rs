use crate::support::*;
use tacet_ipfs::{Scope, Settings, cat, file_len};

#[test]
fn range_selects_just_the_leaves_that_hold_it() {
    let (mut store, bytes) = (Store::default(), noise(38));
    let root = store.add_bytes(&bytes, &small(4, 3));
    let all = walked(&store, &[root]).unwrap();
    let leaves: Vec<_> = bytes.chunks(4).map(|chunk| cid_of(RAW, chunk)).collect();
    let bounds = || (-40..41).step_by(3).chain([0, 37, 38, i64::MIN, i64::MAX]);
    let place = |at: i64| if at < 0 { at + 38 } else { at };
    for first in bounds() {
        for last in bounds().map(Some).chain([None]) {
            let span = place(first)..=place(last.unwrap_or(-1));
            let wanted = (0..38).zip(0..).filter(|(at, _)| span.contains(at));
            let wanted: Vec<_> = wanted.map(|(_, at): (i64, usize)| leaves[at / 4]).collect();
            let needed = all.iter().filter(|&&cid| {
                cid == root || walked(&store, &[cid]).unwrap().iter().any(|b| wanted.contains(b))
            });
            let found = selected(&store, &root, range(first, last)).unwrap();
            assert!(found.iter().eq(needed), "{first}:{last:?}");
        }
    }
    assert_eq!(selected(&store, &root, Scope::Entity { bytes: None }).unwrap(), all);
    assert_eq!(selected(&store, &root, Scope::Block).unwrap(), [root]);
}

#[test]
fn nodes_own_bytes_come_before_its_parts() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "cd");
    let root = store.file(b"ab", &[(leaf, 2), (with_hash(RAW, 0, b"e"), 1)], 5);
    assert_eq!(content(&store, &root).unwrap(), b"abcde");
    assert_eq!(selected(&store, &root, range(0, Some(1))).unwrap(), [root]);
    assert_eq!(selected(&store, &root, range(2, None)).unwrap(), [root, leaf]);
}

#[test]
fn every_name_in_a_sharded_folder_resolves_from_its_proof() {
    let (dir, mut store) = (tempfile::tempdir().unwrap(), Store::default());
    fill(dir.path(), 1100);
    let root = store.add(dir.path(), &Settings::default()).unwrap();
    let shards = selected(&store, &root, Scope::Entity { bytes: None }).unwrap();
    assert_eq!(shards.len(), store.blocks.len() - 1100);
    let mut deepest = 0;
    for index in 0..1100 {
        store.gets.take();
        let (file, proof) = resolved(&store, &root, &long_name(index)).unwrap();
        assert_eq!(file, cid_of(RAW, index.to_string().as_bytes()));
        assert_eq!(proof.len(), store.gets.get());
        deepest = deepest.max(proof.len());
    }
    assert!(deepest >= 3);
    for absent in ["", "00", "absent"] {
        refused(resolved(&store, &root, absent), "there is no");
    }
    assert_eq!(file_len(&store, &root).unwrap(), None);
    refused(content(&store, &root), "is not a file");
}

#[test]
fn malformed_shards_are_refused() {
    let mut store = Store::default();
    let shard = |hash, fanout| [8, 5, 0x28, hash, 0x30, fanout];
    for data in [shard(0x22, 0), shard(0x22, 1), shard(0x22, 12), shard(0x12, 8)] {
        let root = store.node(&[], &data);
        refused(resolved(&store, &root, "name"), "is malformed");
    }
    let mut root = store.put(RAW, "leaf");
    for depth in 1..70 {
        root = store.node(&[("0", root), ("1", root)], &shard(0x22, 2));
        refused(resolved(&store, &root, "name"), if depth > 64 { "too deep" } else { "is none" });
    }
}

#[test]
fn file_never_yields_more_than_it_declares() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "four");
    let folder = store.node(&[], &[8, 1]);
    for root in [
        store.file(b"four", &[], 3),
        store.file(b"", &[(leaf, 3)], 3),
        store.file(b"", &[(leaf, 4)], 3),
        store.file(b"", &[(leaf, 5)], 5),
        store.file(b"", &[(leaf, 4), (leaf, u64::MAX)], 3),
        store.file(b"", &[(folder, 3)], 3),
        store.node(&[("", leaf)], &[8, 2]),
    ] {
        let mut out = Vec::new();
        refused(cat(&store, &root, &mut out), "is malformed");
        assert_eq!(out, b"");
    }
}

#[test]
fn shared_empty_parts_are_not_read() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "");
    let root = (0..60).fold(leaf, |below, _| store.file(b"", &[(below, 0); 2], 0));
    assert_eq!(content(&store, &root).unwrap(), b"");
    assert_eq!(store.gets.get(), 1);
}

#[test]
fn file_that_is_nearly_all_links_is_given_up_on() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "x");
    let padded = store.file(b"", &[(leaf, 1)], 1);
    // An unknown field of a mebibyte.
    let padded = [&store.blocks[&padded][..], b"\x1a\x80\x80\x40", &vec![0; 1 << 20]].concat();
    let padded = store.put(DAG_PB, padded);
    let root = (0..40).fold(padded, |below, i| store.file(b"", &[(below, 1 << i); 2], 2 << i));
    refused(content(&store, &root), "nearly all links");
    assert!(store.gets.get() < 200);
}
