use crate::support::*;
use proptest::prelude::*;
use rustix::fs::{CWD, FileType, Mode, mknodat};
use std::{
    fs::{self, Permissions},
    io::{self, Write},
    os::unix::fs::{PermissionsExt, symlink},
    path::Path,
};
use tacet_tree::{Error, Kind};
use tempfile::tempdir;

fn project() -> Folder {
    folder([
        ("src/main.c", file("int main;\n")),
        ("src/empty", file("")),
        ("src/deep/er/議事録 3.txt", file("議")),
        ("src.bak", file("old")),
        ("run", executable("#!/bin/sh\n")),
        ("nothing here", Node::EmptyFolder),
        ("latest", link("src")),
        ("dangling", link("gone")),
    ])
}

proptest! {
    #![proptest_config(seeded(50))]

    #[test]
    fn folder_comes_back_as_it_was(folder in any_folder()) {
        prop_assert_eq!(unpack(&mut tree(&folder), ""), folder);
    }
}

#[test]
fn format_is_stable() {
    let nodes = [("a/b", file("x")), ("a/c", executable("")), ("a.d", link("a"))];
    let mut folder = folder(nodes);
    folder.insert("e".into(), Node::EmptyFolder);
    let expected = b"\x01\0\0\x03a/b\x01x\x01\0\x01c\0\x02\x01\x03a.d\x01a\x03\0\x01e";
    assert_eq!(pack(&folder), expected);
}

#[test]
fn renaming_a_folder_changes_only_its_name() {
    let named = |name| (0..50).map(move |n| (format!("{name}/{n}").into(), file("x"))).collect();
    let (before, after) = (pack(&named("old")), pack(&named("new")));
    assert_eq!(before.iter().zip(&after).filter(|(old, new)| old != new).count(), 3);
}

#[test]
fn paths_are_found_as_people_type_them() {
    let mut tree = tree(&project());
    for path in ["", ".", "/", "./src/", "src//deep", "nothing here"] {
        assert_eq!(tree.kind_of(path.as_bytes()).unwrap(), Kind::Folder);
        let copied = tree.copy_file(path.as_bytes(), &mut io::sink());
        assert!(matches!(copied, Err(Error::IsFolder(_))));
    }
    assert_eq!(tree.kind_of(b"run").unwrap(), Kind::Executable);
    assert_eq!(tree.kind_of(b"latest").unwrap(), Kind::Symlink);
    for path in ["sr", "src/main", "latest/main.c", "run/x", "../src", "zzz"] {
        assert!(matches!(tree.kind_of(path.as_bytes()), Err(Error::NoSuchPath(_))), "{path}");
    }

    let mut copied = Vec::new();
    assert_eq!(tree.copy_file(b"./src/main.c", &mut copied).unwrap(), 10);
    tree.copy_file(b"dangling", &mut copied).unwrap();
    assert_eq!(copied, b"int main;\ngone");
}

#[test]
fn one_path_unpacks_alone() {
    let mut tree = tree(&project());
    assert_eq!(unpack(&mut tree, "src/deep/"), folder([("er/議事録 3.txt", file("議"))]));
    assert_eq!(unpack(&mut tree, "nothing here"), folder([]));
    assert_eq!(unpack(&mut tree, "run"), folder([("", executable("#!/bin/sh\n"))]));
    assert_eq!(unpack(&mut tree, "latest"), folder([("", link("src"))]));
    assert_eq!(tree.unpack(b"", &tempdir().unwrap().path().join("all")).unwrap(), 26);
}

#[test]
fn existing_target_is_left_alone() {
    let existing = folder([("file", file("mine")), ("link", link("new")), ("up", link("."))]);
    let (scratch, mut tree) = (create(&existing), tree(&project()));
    for path in ["", "run", "latest"] {
        for target in existing.keys() {
            assert!(tree.unpack(path.as_bytes(), &scratch.path().join(target)).is_err());
        }
    }
    assert_eq!(read(scratch.path()), existing);
}

#[test]
fn only_the_executable_bit_is_kept() {
    let source = create(&folder([("run", executable(""))]));
    fs::set_permissions(source.path().join("run"), Permissions::from_mode(0o6777)).unwrap();
    let (unpacked, fresh) = (source.path().join("unpacked"), source.path().join("fresh"));
    open(pack_path(source.path())).unpack(b"run", &unpacked).unwrap();

    // A new folder has every permission that the umask allows.
    fs::create_dir(&fresh).unwrap();
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode();
    assert_eq!(mode(&unpacked) & 0o7777, mode(&fresh) & 0o777);
}

#[test]
fn fifo_is_skipped_and_reported() {
    let source = create(&folder([("pipes", Node::EmptyFolder)]));
    let (before, fifo) = (pack_path(source.path()), source.path().join("pipes/fifo"));
    mknodat(CWD, &fifo, FileType::Fifo, Mode::RUSR, 0).unwrap();
    let mut after = Vec::new();
    assert_eq!(tacet_tree::pack(source.path(), &[], &mut after).unwrap(), [fifo]);
    assert_eq!(after, before);
}

#[test]
fn folder_may_be_named_through_a_symlink() {
    let (source, scratch) = (create(&project()), tempdir().unwrap());
    symlink(source.path(), scratch.path().join("link")).unwrap();
    assert_eq!(pack_path(&scratch.path().join("link")), pack_path(source.path()));
}

/// Does something as soon as output appears, which is while a large file is being read.
struct Meanwhile<F>(F);

impl<F: FnMut()> Write for Meanwhile<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn file_that_changes_length_is_named() {
    for new_len in [100, 2 << 20] {
        let source = create(&folder([("log", file(vec![1; 1 << 20]))]));
        let log = source.path().join("log");
        let resize =
            || fs::File::options().write(true).open(&log).unwrap().set_len(new_len).unwrap();
        let packed = tacet_tree::pack(source.path(), &[], &mut Meanwhile(resize));
        assert!(matches!(packed, Err(Error::Changed(path)) if path == log));
    }
}

#[test]
fn file_swapped_for_a_symlink_is_not_followed() {
    let source = create(&folder([("a", file(vec![1; 1 << 20])), ("b\x1b[2J", file(""))]));
    let swapped = source.path().join("b\x1b[2J");
    let swap = || fs::remove_file(&swapped).and_then(|()| symlink("a", &swapped)).unwrap();
    let error = tacet_tree::pack(source.path(), &[], &mut Meanwhile(swap)).unwrap_err().to_string();
    assert!(error.starts_with("cannot read") && error.contains("b\\033[2J"), "{error}");
}

#[test]
fn folder_nested_too_deeply_is_refused() {
    let source = create(&folder([(&"d/".repeat(513), Node::EmptyFolder)]));
    let packed = tacet_tree::pack(source.path(), &[], &mut io::sink());
    assert!(matches!(packed, Err(Error::TooLarge { limit: 512, .. })));
}
