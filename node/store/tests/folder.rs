//! The store against a real folder, which the tests also damage from outside.

#![cfg(test)]

use std::fs;
use tacet_core::{Account, Fid, Leaf};
use tacet_store::{AuditFile, Error, Promise, Store};
use tempfile::TempDir;

const GENESIS: [u8; 32] = [7; 32];

fn store_with(bytes: &[u8]) -> (TempDir, Store, Fid) {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::open(dir.path(), &GENESIS, None).unwrap();
    store.put(Fid::of(bytes), bytes).unwrap();
    (dir, store, Fid::of(bytes))
}

#[test]
fn everything_survives_reopening_and_half_written_files_do_not() {
    let (dir, store, fid) = store_with(b"kept");
    let promise =
        Promise { leaf: Leaf { owner: Account([1; 32]), fid, len: 4, key: [2; 32] }, expires: 9 };
    store.promise(promise).unwrap();
    store.set_horizon(5).unwrap();
    drop(store);
    fs::write(dir.path().join("tmp/.tacet-interrupted"), b"ke").unwrap();
    fs::write(dir.path().join("tmp/the-users-own"), b"").unwrap();
    let staged = dir.path().join(format!("records/{fid}#1"));
    fs::write(&staged, b"ke").unwrap();
    fs::write(dir.path().join("records/.DS_Store"), b"").unwrap();

    let store = Store::open(dir.path(), &GENESIS, None).unwrap();
    assert_eq!(store.fids().unwrap(), [fid]);
    assert_eq!(store.get(fid).unwrap().unwrap(), b"kept");
    assert_eq!(store.promises().unwrap(), [promise]);
    assert_eq!(store.horizon().unwrap(), 5);
    assert_eq!(fs::read_dir(dir.path().join("tmp")).unwrap().count(), 1);
    assert!(!staged.exists() && dir.path().join("tmp/the-users-own").exists());
}

#[test]
fn a_damaged_record_is_not_returned_until_it_is_put_again() {
    let (dir, store, fid) = store_with(b"right");
    let path = dir.path().join("records").join(fid.to_string());
    let map = store.map(fid, 5).unwrap().unwrap();

    fs::write(&path, b"wrong").unwrap();
    assert_eq!(store.get(fid).unwrap(), None);
    fs::write(&path, b"").unwrap();
    assert!(!store.has(fid, 5) && !map.is_current() && store.map(fid, 5).unwrap().is_none());

    store.put(fid, b"right").unwrap();
    assert_eq!(store.get(fid).unwrap().unwrap(), b"right");
    assert!(!map.is_current(), "the old map is of the file that was replaced");
}

#[test]
fn a_map_outlives_the_erasure_of_its_record() {
    for bytes in [&b"bytes"[..], b""] {
        let (_dir, store, fid) = store_with(bytes);
        let map = store.map(fid, bytes.len().try_into().unwrap()).unwrap().unwrap();
        store.erase(fid).unwrap();
        assert_eq!(store.fids().unwrap(), []);
        assert_eq!(&map[..], bytes);
    }
}

#[test]
fn a_folder_that_is_not_ours_to_use_is_refused() {
    let (dir, store, _) = store_with(b"");
    let open = |genesis| Store::open(dir.path(), genesis, None).err().unwrap();
    assert!(matches!(open(&GENESIS), Error::InUse(_)));
    drop(store);
    assert!(matches!(open(&[8; 32]), Error::OtherChain(_)));
    for damaged in [&b"\xff\xfe"[..], b"tacet-store 0", b"tacet-store 1 0707"] {
        fs::write(dir.path().join("store"), damaged).unwrap();
        assert!(matches!(open(&GENESIS), Error::Damaged(_)));
    }
}

#[test]
fn a_record_is_sound_only_with_undamaged_tags_and_powers() {
    let (dir, store, fid) = store_with(b"bytes");
    let leaf = Leaf { owner: Account([1; 32]), fid, len: 5, key: [2; 32] };
    for audit_file in AuditFile::of(&leaf) {
        assert!(!store.has_all(&leaf) && !store.is_sound(&leaf));
        store.put_audit_file(audit_file, b"audit file").unwrap();
        assert_eq!(store.audit_file(audit_file).unwrap().unwrap(), b"audit file");
        assert!(store.audit_files().unwrap().contains(&audit_file));
    }
    assert!(store.is_sound(&leaf));
    let file = fs::read_dir(dir.path().join("audit")).unwrap().next().unwrap().unwrap();
    fs::write(file.path(), [0; 41]).unwrap();
    assert!(store.has_all(&leaf) && !store.is_sound(&leaf));
}
