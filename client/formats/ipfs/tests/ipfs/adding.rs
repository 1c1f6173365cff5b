//! `importer_cids.txt` holds what `ipfs-unixfs-importer` 17.1.1 answered for these inputs. With
//! `TACET_IMPORTER` set to the path of `e2e/js/importer.js`, the tests ask it again.

use crate::support::*;
use std::{
    env,
    ffi::OsStr,
    fs,
    os::unix::{ffi::OsStrExt, fs::symlink, net::UnixListener},
    path::Path,
    process::Command,
};
use tacet_ipfs::{Error, MAX_FOLDER_DEPTH, MAX_LEAF_LEN, MAX_LINKS, Scope, Settings};
use tempfile::tempdir;

fn flavour(mut base: Settings, cid_version: u8, raw_leaves: bool) -> Settings {
    (base.cid_version, base.raw_leaves) = (cid_version, raw_leaves);
    base
}

fn flavours(base: Settings) -> [Settings; 4] {
    [(1, true), (1, false), (0, true), (0, false)].map(|(version, raw)| flavour(base, version, raw))
}

fn v0() -> Settings {
    flavour(Settings::default(), 0, false)
}

/// Checks the CID of `path`, and returns how many blocks it takes to read or list it.
fn compare(label: &str, path: &Path, settings: Settings) -> usize {
    let mut store = Store::default();
    let cid = store.add(path, &settings).unwrap();
    let Settings { cid_version, raw_leaves, leaf_len, max_links, .. } = settings;
    let line = format!("{label} v{cid_version} {raw_leaves} {leaf_len} {max_links} {cid}");
    if let Some(script) = env::var_os("TACET_IMPORTER") {
        let json = serde_json::json!({
            "cidVersion": cid_version, "rawLeaves": raw_leaves,
            "chunkSize": leaf_len, "maxLinks": max_links,
        });
        let json = if settings == Settings::default() { "{}".into() } else { json.to_string() };
        let output = Command::new("node").arg(script).arg(path).arg(json).output().unwrap();
        assert!(output.stdout == format!("{cid}\n").as_bytes(), "{line}: {output:?}");
        println!("importer: {line}");
    } else {
        assert!(include_str!("importer_cids.txt").lines().any(|known| known == line), "{line}");
    }
    assert_eq!(walked(&store, &[cid]).unwrap().len(), store.blocks.len());
    if path.is_file() {
        assert!(content(&store, &cid).unwrap() == fs::read(path).unwrap());
    }
    selected(&store, &cid, Scope::Entity { bytes: None }).unwrap().len()
}

fn compare_files(lens: &[usize], settings: &[Settings]) {
    let dir = tempdir().unwrap();
    let path = dir.path().join("file");
    for &len in lens {
        fs::write(&path, noise(len)).unwrap();
        for &settings in settings {
            compare(&format!("file-{len}"), &path, settings);
        }
    }
}

#[test]
fn files_around_one_leaf_get_the_importers_cids() {
    compare_files(&[0, 1, 262_143, 262_144, 262_145], &flavours(Settings::default()));
    compare_files(&[MAX_LEAF_LEN + 1], &[flavour(small(MAX_LEAF_LEN, 174), 0, false)]);
}

#[test]
fn files_of_several_levels_get_the_importers_cids() {
    compare_files(&[12, 13, 36, 37, 108, 109, 1000], &flavours(small(4, 3)));
    compare_files(&[174, 175, 174 * 174 + 1], &[small(1, 174)]);
    compare_files(&[MAX_LINKS], &[small(1, MAX_LINKS)]);
    compare_files(&[1025], &[flavour(small(1, 2), 0, false)]);
}

#[test]
fn folders_get_the_importers_cids() {
    let dir = tempdir().unwrap();
    let root = dir.path();
    compare("empty-folder", root, Settings::default());
    compare("empty-folder", root, v0());
    fs::create_dir_all(root.join("a/b/empty")).unwrap();
    // The last two sort the other way round in UTF-16.
    let names =
        ["a/b/c", "a.txt", "Z", ".hidden", "a b", "é", "e\u{301}", "日本", "\u{ff5e}", "😀"];
    for (index, name) in names.into_iter().enumerate() {
        fs::write(root.join(name), noise(index * 10)).unwrap();
    }
    symlink("../nowhere/é", root.join("a/link")).unwrap();
    symlink(".", root.join("loop")).unwrap();
    for settings in flavours(small(8, 3)) {
        compare("folders", root, settings);
    }
    compare("folders", &root.join("loop"), small(8, 3));
}

#[test]
fn folder_is_sharded_one_byte_past_the_threshold() {
    let dir = tempdir().unwrap();
    let root = dir.path();
    fill(root, 1024);
    assert_eq!(compare("at-threshold", root, Settings::default()), 1);
    fill(&root.join("uncounted"), 1);
    assert_eq!(compare("with-subfolder", root, Settings::default()), 1);
    fs::create_dir(root.join("counted")).unwrap();
    assert!(compare("with-empty-subfolder", root, Settings::default()) > 1);
    fs::remove_dir(root.join("counted")).unwrap();
    fs::rename(root.join(long_name(0)), root.join(long_name(0) + "x")).unwrap();
    assert!(compare("past-threshold", root, Settings::default()) > 1);
    // A CIDv0 is two bytes shorter.
    assert_eq!(compare("past-threshold", root, v0()), 1);
}

#[test]
fn shards_within_shards_get_the_importers_cids() {
    let dir = tempdir().unwrap();
    fill(&dir.path().join("outer"), 2000);
    fill(&dir.path().join("outer/ünter"), 1100);
    symlink("ünter", dir.path().join("outer/😀")).unwrap();
    for settings in flavours(Settings::default()) {
        compare("shards", dir.path(), settings);
    }
}

#[test]
fn what_unixfs_cannot_hold_is_refused_by_name() {
    let dir = tempdir().unwrap();
    let add = || Store::default().add(dir.path(), &v0());
    let _socket = UnixListener::bind(dir.path().join("socket")).unwrap();
    refused(add(), "socket\": it is a pipe, socket or device");
    symlink(OsStr::from_bytes(b"\xff"), dir.path().join("link")).unwrap();
    refused(add(), "link\": its target is not UTF-8");
    fs::create_dir_all(dir.path().join("d/".repeat(MAX_FOLDER_DEPTH))).unwrap();
    refused(add(), "256 nested folders");
    fs::write(dir.path().join(OsStr::from_bytes(b"x\xff")), "").unwrap();
    refused(add(), "x\\xFF\": its name is not UTF-8");
    refused(Store::default().add(&dir.path().join("absent"), &v0()), "absent\": No such file");
}

#[test]
#[ignore = "makes 8,000 folders, which takes a busy disk half a minute"]
fn folder_that_the_importer_would_make_one_oversized_block_is_refused() {
    let dir = tempdir().unwrap();
    (0..8000).for_each(|index| fill(&dir.path().join(long_name(index)), 1));
    refused(Store::default().add(dir.path(), &v0()), "its subfolders overflow one block");
}

#[test]
fn settings_out_of_range_are_refused() {
    let v2 = flavour(v0(), 2, false);
    for bad in [v2, small(0, 2), small(MAX_LEAF_LEN + 1, 2), small(1, 1), small(1, MAX_LINKS + 1)] {
        let result = tacet_ipfs::add_reader(&b"x"[..], &bad, |_, _| Ok(()));
        assert!(matches!(result, Err(Error::BadSetting { .. })), "{bad:?}");
    }
}
