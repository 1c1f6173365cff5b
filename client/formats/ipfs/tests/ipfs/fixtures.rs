//! CARs from the IPLD specs and the gateway conformance suite, where a copy is at hand.

use crate::support::*;
use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};
use tacet_ipfs::{Blocks, Car, CarWriter, Cid, Error, Scope, is_file, links};

const INCOMPLETE: &str = "file-3k-and-3-blocks-missing-block.car";

fn folder() -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../../shared/fixtures/car");
    if !folder.is_dir() {
        println!("skipped: there are no fixtures in {}", folder.display());
        return None;
    }
    Some(folder)
}

fn open(name: &str) -> Option<(Car<File>, Cid)> {
    let car = Car::open(File::open(folder()?.join(name)).unwrap()).unwrap();
    let root = car.roots()[0];
    Some((car, root))
}

#[test]
fn whole_fixtures_are_walked_and_written_back_the_same() {
    let Some(folder) = folder() else { return };
    for entry in fs::read_dir(&folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let (car, _) = open(&name).unwrap();
        if name != INCOMPLETE {
            assert_eq!(walked(&car, car.roots()).unwrap().len(), car.extents().count(), "{name}");
        }
        let mut writer = CarWriter::new(Vec::new(), car.roots()).unwrap();
        car.extents().for_each(|(cid, _)| writer.put(&cid, &car.get(&cid).unwrap()).unwrap());
        let (written, original) = (writer.finish().unwrap(), fs::read(folder.join(&name)).unwrap());
        let start = if name.starts_with("carv2") { 51 } else { 0 };
        assert!(original[start..].starts_with(&written), "{name}");
    }
}

#[test]
fn missing_block_is_named_and_ranges_around_it_are_served() {
    let Some((car, root)) = open(INCOMPLETE) else { return };
    let parts = links(&root, &car.get(&root).unwrap()).unwrap();
    assert!(matches!(walked(&car, &[root]), Err(Error::MissingBlock { cid }) if cid == parts[1]));
    refused(content(&car, &root), &parts[1].to_string());
    assert_eq!(selected(&car, &root, range(0, Some(1000))).unwrap(), [root, parts[0]]);
    assert_eq!(selected(&car, &root, range(2200, None)).unwrap(), [root, parts[2]]);
}

#[test]
fn shards_made_by_kubo_resolve() {
    let Some((car, root)) = open("single-layer-hamt-with-multi-block-files.car") else { return };
    for index in 1..=1000 {
        let (file, _) = resolved(&car, &root, &format!("{index}.txt")).unwrap();
        assert_eq!(content(&car, &file).unwrap().len(), 1026);
    }
    refused(resolved(&car, &root, "1001.txt"), "there is no");
    let shards = selected(&car, &root, Scope::Entity { bytes: None }).unwrap();
    assert_eq!(shards.len(), car.extents().count() - 6);
}

#[test]
fn folders_symlinks_and_documents_resolve() {
    let Some((car, root)) = open("dir-with-files.car") else { return };
    let (hello, _) = resolved(&car, &root, "hello.txt").unwrap();
    assert_eq!(content(&car, &hello).unwrap(), b"hello world\n");

    let (car, root) = open("symlink.car").unwrap();
    let is_file = |name| is_file(&car, &resolved(&car, &root, name).unwrap().0).unwrap();
    assert_eq!((is_file("foo"), is_file("bar")), (true, false));

    let (car, root) = open("dag-cbor-traversal.car").unwrap();
    let all = walked(&car, &[root]).unwrap();
    assert_eq!(resolved(&car, &root, "foo/link/bar").unwrap(), (all[2], all[..2].to_vec()));
}
