//! The files of format 1 read for ever, and those of a later one are refused.

#![cfg(test)]

use std::{fs, path::Path};
use tacet_core::{Account, Fid, Leaf};
use tacet_store::{AuditFile, Error, Promise, Store};

const GENESIS: [u8; 32] = [7; 32];
const LEAF: Leaf = Leaf { owner: Account([1; 32]), fid: Fid([3; 32]), len: 4, key: [2; 32] };
const PROMISE: Promise = Promise { leaf: LEAF, expires: 9 };

/// The format, name and body of each file.
fn files() -> [(&'static str, String, String); 5] {
    let (fid, [owner, key, genesis]) = (LEAF.fid, ["01", "02", "07"].map(|byte| byte.repeat(32)));
    [
        ("tacet-store", "store".into(), format!("{genesis}\n")),
        ("tacet-tags", format!("audit/{fid}.{key}"), "body".into()),
        ("tacet-powers", format!("audit/powers.{key}"), "body".into()),
        ("tacet-promise", format!("promises/{fid}.{owner}"), format!("4 {key} 9\n")),
        ("tacet-horizon", "horizon".into(), "5\n".into()),
    ]
}

fn content(name: &str, text: &str) -> Vec<u8> {
    let hash = name.starts_with("audit/").then_some(Fid::of(text.as_bytes()).0);
    text.bytes().chain(hash.into_iter().flatten()).collect()
}

fn folder() -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::open(dir.path(), &GENESIS, None).unwrap();
    AuditFile::of(&LEAF).into_iter().for_each(|it| store.put_audit_file(it, b"body").unwrap());
    store.promise(PROMISE).unwrap();
    store.set_horizon(5).unwrap();
    dir
}

fn read_all(dir: &Path) -> Result<(), Error> {
    let store = Store::open(dir, &GENESIS, None)?;
    for audit_file in AuditFile::of(&LEAF) {
        assert_eq!(store.audit_file(audit_file)?.unwrap(), b"body");
    }
    assert_eq!((store.promises()?, store.horizon()?), (vec![PROMISE], 5));
    Ok(())
}

#[test]
fn each_file_names_its_format_and_reads_without_that_too() {
    let dir = folder();
    for (format, name, body) in files() {
        read_all(dir.path()).unwrap();
        let path = dir.path().join(&name);
        assert_eq!(fs::read(&path).unwrap(), content(&name, &format!("{format} 1 {body}")));
        fs::write(path, content(&name, &body)).unwrap();
    }
    read_all(dir.path()).unwrap();
}

#[test]
fn a_file_of_a_newer_format_is_refused_with_the_advice_to_upgrade() {
    let marker = ("tacet-bucket", "bucket".into(), String::new());
    for (format, name, _) in files().into_iter().chain([marker]) {
        let dir = folder();
        fs::write(dir.path().join(&name), content(&name, &format!("{format} 2\n"))).unwrap();
        let message = read_all(dir.path()).unwrap_err().to_string();
        assert!(message.contains(&format!("{name} is in format {format} 2")), "{message}");
        assert!(message.ends_with("upgrade tacet-node"), "{message}");
    }
}

#[test]
fn a_newer_folder_is_refused_before_anything_in_it_is_judged_or_cleared() {
    let dir = folder();
    for (name, text) in [("store", "tacet-store 2 x"), ("bucket", "s3://b/v2"), ("tmp/log", "")] {
        fs::write(dir.path().join(name), text).unwrap();
    }
    assert!(matches!(read_all(dir.path()), Err(Error::NewerFormat { format: 2, .. })));
    assert!(dir.path().join("tmp/log").exists());
}
