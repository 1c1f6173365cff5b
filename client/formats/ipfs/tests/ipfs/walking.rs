use crate::support::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tacet_ipfs::{Cid, Scope};

fn cbor_link(cid: Cid) -> Vec<u8> {
    let bytes = cid.to_bytes();
    [&[0xd8, 42, 0x58, u8::try_from(bytes.len() + 1).unwrap(), 0], &bytes[..]].concat()
}

/// The same document in each codec: `z` links to `first`, and `aa/1` to `second`.
fn documents(first: Cid, second: Cid) -> [(u64, Vec<u8>); 2] {
    let scalars = b"\xf6\xf5\x3b\xff\xff\xff\xff\xff\xff\xff\xff\x41x\xfb\x3f\xf8\0\0\0\0\0\0";
    let cbor =
        [&b"\xa2\x61z"[..], &cbor_link(first), b"\x62aa\x87\x01", &cbor_link(second), scalars];
    let scalars = r#"null,true,-18446744073709551616,{"/":{"bytes":"eA"}},1.5"#;
    let json = format!(r#"{{"z":{{"/":"{first}"}},"aa":[1,{{"/":"{second}"}},{scalars}]}}"#);
    [(DAG_CBOR, cbor.concat()), (DAG_JSON, json.into_bytes())]
}

#[test]
fn documents_give_their_links_in_order_and_resolve_paths() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "leaf");
    let folder = store.node(&[("name", leaf)], &[8, 1]);
    for (codec, bytes) in documents(leaf, folder) {
        let root = store.put(codec, &bytes);
        assert_eq!(links(&root, &bytes).unwrap(), [leaf, folder]);
        assert_eq!(resolved(&store, &root, "z").unwrap(), (leaf, vec![root]));
        assert_eq!(resolved(&store, &root, "aa/1/name").unwrap(), (leaf, vec![root, folder]));
        for inside in ["aa", "aa/0", "aa/6"] {
            assert_eq!(resolved(&store, &root, inside).unwrap(), (root, vec![]));
        }
        for absent in ["y", "aa/7", "aa/0/x", "aa/1/other", "z/x"] {
            refused(resolved(&store, &root, absent), "there is no");
        }
        assert_eq!(selected(&store, &root, range(0, None)).unwrap(), [root]);
        assert_eq!(selected(&store, &root, Scope::All).unwrap(), [root, leaf, folder]);
    }
}

#[test]
fn plain_codecs_have_no_links_and_others_are_refused() {
    for codec in [RAW, 0x51, 0x0200] {
        assert_eq!(links(&cid_of(codec, b"?"), b"?").unwrap(), []);
    }
    refused(links(&cid_of(0x78, b""), b""), "codec 0x78");
}

#[test]
fn malformed_and_deeply_nested_blocks_are_refused() {
    let cid = cid_of(RAW, b"");
    for (codec, bytes) in [
        (DAG_CBOR, vec![0x81; 1 << 20]),
        (DAG_CBOR, b"\xa1\x61a".repeat(100_000)),
        (DAG_CBOR, b"\xd8\x2a".repeat(100_000)),
        (DAG_CBOR, b"\x9b\x7f\xff\xff\xff\xff\xff\xff\xff".to_vec()),
        (DAG_CBOR, b"\x5b\x7f\xff\xff\xff\xff\xff\xff\xff".to_vec()),
        (DAG_CBOR, vec![1, 1]),
        (DAG_JSON, vec![b'['; 1 << 20]),
        (DAG_JSON, br#"{"/":"#.repeat(100_000)),
        (DAG_JSON, format!(r#"{{"/":"{}"}}"#, "z".repeat(1 << 20)).into_bytes()),
        (DAG_JSON, format!(r#"{{"/":"{cid}","more":1}}"#).into_bytes()),
        (DAG_JSON, b"1 1".to_vec()),
        (DAG_PB, vec![0x1b; 1 << 20]),
        (DAG_PB, b"\x0a\xff\xff\xff\xff\xff\xff\xff\xff\x7f".to_vec()),
        (DAG_PB, vec![0x12, 0]),
    ] {
        refused(links(&cid_of(codec, &bytes), &bytes), "is malformed");
    }
    for (codec, head, tail) in [(DAG_CBOR, 0x81, &b""[..]), (DAG_JSON, b'[', b"]")] {
        let deepest = [vec![head; 127], vec![b'1'], tail.repeat(127)].concat();
        links(&cid_of(codec, &deepest), &deepest).unwrap();
        let deeper = [&[head][..], &deepest, tail].concat();
        refused(links(&cid_of(codec, &deeper), &deeper), "is malformed");
    }
}

#[test]
fn mangled_blocks_never_panic() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "leaf");
    let file = store.file(b"x", &[(leaf, 4), (leaf, 4)], 9);
    let shard = store.node(&[("00", file), ("01z", leaf)], b"\x08\x05\x28\x22\x30\x80\x02");
    let nodes = [file, shard].map(|cid| (DAG_PB, store.blocks[&cid].clone()));
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for (codec, bytes) in nodes.into_iter().chain(documents(leaf, file)) {
        for _ in 0..2000 {
            let mut bytes = bytes.clone();
            let at = rng.random_range(0..bytes.len());
            bytes[at] = rng.random();
            let cid = store.put(codec, bytes);
            let _ = (walked(&store, &[cid]), content(&store, &cid));
            let _ = (resolved(&store, &cid, "z/1"), selected(&store, &cid, range(2, Some(-2))));
        }
    }
}

#[test]
fn walk_is_depth_first_and_passes_through_identity_cids() {
    let mut store = Store::default();
    let [a, b, c] = ["a", "b", "c"].map(|text| store.put(RAW, text));
    let inline = with_hash(DAG_CBOR, 0, &cbor_link(c));
    let left = store.node(&[("", b), ("", inline)], b"");
    let root = store.node(&[("", left), ("", a), ("", b)], b"");
    assert_eq!(walked(&store, &[root, a]).unwrap(), [root, left, b, c, a]);
    store.blocks.remove(&c);
    refused(walked(&store, &[root]), &format!("{c} is missing"));
}

#[test]
fn bytes_seen_as_raw_are_still_followed_as_a_node() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "leaf");
    let [raw, node] = [RAW, DAG_CBOR].map(|codec| store.put(codec, cbor_link(leaf)));
    assert_eq!(walked(&store, &[raw, node]).unwrap(), [raw, node, leaf]);
}

#[test]
fn deep_chain_costs_one_get_a_block() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "xy");
    let root = (0..100_000).fold(leaf, |below, _| store.file(b"", &[(below, 2)], 2));
    assert_eq!(walked(&store, &[root]).unwrap().len(), 100_001);
    assert_eq!(content(&store, &root).unwrap(), b"xy");
    assert_eq!(store.gets.get(), 2 * 100_001);
}

#[test]
fn diamond_costs_a_few_gets_a_block() {
    let mut store = Store::default();
    let leaf = store.put(RAW, "x");
    let root = (0..60).fold(leaf, |below, i| store.file(b"", &[(below, 1 << i); 2], 2 << i));
    let all = walked(&store, &[root]).unwrap();
    assert_eq!((all.len(), store.gets.take()), (61, 61));
    assert_eq!(selected(&store, &root, range(1, Some(-2))).unwrap(), all);
    assert!(store.gets.get() <= 3 * 61);
    assert_eq!(tacet_ipfs::file_len(&store, &root).unwrap(), Some(1 << 60));
}
