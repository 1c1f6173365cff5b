//! CARs that IPFS's own tools wrote. Each check runs on two sets: one that `e2e/js/cars.js` generates,
//! and the published fixtures of the IPLD specs and the gateway conformance suite.

use crate::support::*;
use std::{
    env,
    fs::{self, File},
    path::Path,
    process::Command,
};
use tacet_ipfs::{Blocks, Car, CarWriter, Cid, Error, Scope, file_len};
use tempfile::TempDir;

const INCOMPLETE: &str = "file-3k-and-3-blocks-missing-block.car";

macro_rules! on_both_sets {
    ($($check:ident),* $(,)?) => {$(
        mod $check {
            #[test]
            fn generated_cars() {
                super::$check(super::generate().path());
            }

            #[test]
            #[ignore = "needs the published CARs, in the folder that TACET_TEST_CARS names"]
            fn published_cars() {
                super::$check(super::published().as_ref());
            }
        }
    )*};
}

on_both_sets!(
    whole_fixtures_are_walked_and_written_back_the_same,
    missing_block_is_named_and_ranges_around_it_are_served,
    shards_resolve,
    folders_symlinks_and_documents_resolve,
);

fn generate() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    // Tests run in their crate's folder, which need not be where they were built.
    let script = "../../../e2e/js/cars.js";
    let status = Command::new("node").arg(script).arg(folder.path()).status();
    assert!(status.is_ok_and(|status| status.success()), "this needs Node.js, and `npm ci`");
    folder
}

fn published() -> String {
    env::var("TACET_TEST_CARS").expect("TACET_TEST_CARS must name the folder of published CARs")
}

fn open(folder: &Path, name: &str) -> (Car<File>, Cid) {
    let car = Car::open(File::open(folder.join(name)).expect(name)).unwrap();
    let root = car.roots()[0];
    (car, root)
}

fn whole_fixtures_are_walked_and_written_back_the_same(folder: &Path) {
    assert!(fs::read_dir(folder).unwrap().count() >= 9, "{folder:?} lacks some of the CARs");
    for entry in fs::read_dir(folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let (car, _) = open(folder, &name);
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

fn missing_block_is_named_and_ranges_around_it_are_served(folder: &Path) {
    let (car, root) = open(folder, INCOMPLETE);
    let parts = links(&root, &car.get(&root).unwrap()).unwrap();
    assert!(matches!(walked(&car, &[root]), Err(Error::MissingBlock { cid }) if cid == parts[1]));
    refused(content(&car, &root), &parts[1].to_string());
    assert_eq!(selected(&car, &root, range(0, Some(1000))).unwrap(), [root, parts[0]]);
    assert_eq!(selected(&car, &root, range(2200, None)).unwrap(), [root, parts[2]]);
}

fn shards_resolve(folder: &Path) {
    let (car, root) = open(folder, "single-layer-hamt-with-multi-block-files.car");
    for index in 1..=1000 {
        let (file, _) = resolved(&car, &root, &format!("{index}.txt")).unwrap();
        assert_eq!(content(&car, &file).unwrap().len(), 1026);
    }
    refused(resolved(&car, &root, "1001.txt"), "there is no");
    let shards = selected(&car, &root, Scope::Entity { bytes: None }).unwrap();
    assert_eq!(shards.len(), car.extents().count() - 6);
}

fn folders_symlinks_and_documents_resolve(folder: &Path) {
    let (car, root) = open(folder, "dir-with-files.car");
    let (hello, _) = resolved(&car, &root, "hello.txt").unwrap();
    assert_eq!(content(&car, &hello).unwrap(), b"hello world\n");

    let (car, root) = open(folder, "symlink.car");
    let len_of = |name| file_len(&car, &resolved(&car, &root, name).unwrap().0).unwrap();
    assert_eq!((len_of("foo").is_some(), len_of("bar").is_some()), (true, false));

    let (car, root) = open(folder, "dag-cbor-traversal.car");
    let all = walked(&car, &[root]).unwrap();
    assert_eq!(resolved(&car, &root, "foo/link/bar").unwrap(), (all[2], all[..2].to_vec()));
}
