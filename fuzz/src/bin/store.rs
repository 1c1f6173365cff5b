//! The files of a miner's folder. Each part of an input is one file's content.

#![no_main]

use std::{
    fs,
    path::{Path, PathBuf},
    sync::LazyLock,
};
use tacet_core::{Account, Fid, Leaf};
use tacet_fuzz::{join, parts, plant, scratch};
use tacet_store::{AuditFile, Promise, Store};

const GENESIS: [u8; 32] = [7; 32];

static LEAF: LazyLock<Leaf> = LazyLock::new(|| Leaf {
    owner: Account([1; 32]),
    fid: Fid::of(b"record"),
    len: 6,
    key: [2; 32],
});

/// The names and contents of a sound folder's files.
static SOUND: LazyLock<Vec<(PathBuf, Vec<u8>)>> = LazyLock::new(|| {
    let dir = scratch();
    let store = Store::open(dir.path(), &GENESIS, None).unwrap();
    store.put(LEAF.fid, b"record").unwrap();
    AuditFile::of(&LEAF)
        .into_iter()
        .for_each(|it| store.put_audit_file(it, b"audit file").unwrap());
    store.promise(Promise { leaf: *LEAF, expires: 9 }).unwrap();
    store.set_horizon(5).unwrap();
    let read = |path: PathBuf| (path.strip_prefix(&dir).unwrap().into(), fs::read(&path).unwrap());
    let mut files: Vec<_> = files_in(dir.path()).into_iter().map(read).collect();
    files.sort();
    files
});

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let dir = scratch();
    let names = SOUND.iter().map(|(name, _)| name.as_path()).chain([Path::new("bucket")]);
    for (path, bytes) in names.map(|name| dir.path().join(name)).zip(parts(input)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    let Ok(store) = Store::open(dir.path(), &GENESIS, None) else { return };
    _ = store.horizon();
    assert!(store.promises().iter().flatten().all(|promise| promise.leaf.fid == LEAF.fid));
    assert!(store.get(LEAF.fid).unwrap().is_none_or(|bytes| bytes == b"record"));
    for audit_file in store.audit_files().unwrap() {
        let Ok(Some(bytes)) = store.audit_file(audit_file) else { continue };
        // The fuzzer learns hashes from comparisons, so it can make sound files of its own.
        let is_sound = |(body, hash): &(&[u8], &[u8; 32])| Fid::of(body).0 == **hash;
        let mut sound = parts(input).filter_map(<[u8]>::split_last_chunk).filter(is_sound);
        assert!(sound.any(|(body, _)| body.ends_with(&bytes)));
    }
    assert!(!store.is_sound(&LEAF) || store.has_all(&LEAF));
}

fn files_in(dir: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

fn seeds() -> [Vec<u8>; 2] {
    let sound = join(&SOUND.iter().map(|(_, bytes)| &bytes[..]).collect::<Vec<_>>());
    [join(&[&sound, b"tacet-bucket 1 s3://records/prefix\n"]), sound]
}
