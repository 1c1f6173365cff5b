use crate::support::*;
use proptest::prelude::*;
use rustix::fs::{CWD, FileType, Mode, mknodat};
use std::{
    fs::{self, Permissions},
    io::{self, Write},
    ops::Range,
    os::unix::fs::{PermissionsExt, symlink},
    path::Path,
};
use tacet_tree::{Error, Faults, Kind, Listed, Root, Scratch};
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
fn folder_may_be_named_through_a_symlink() {
    let (source, scratch) = (create(&project()), tempdir().unwrap());
    symlink(source.path(), scratch.path().join("link")).unwrap();
    assert_eq!(pack_path(&scratch.path().join("link")), pack_path(source.path()));
}

#[test]
fn several_roots_pack_as_a_folder_of_them_would() {
    let source = create(&folder([("docs/a", file("a")), ("notes", executable("n"))]));
    let [docs] = all_of(&source.path().join("docs"));
    let notes =
        Root { name: "notes".into(), on_disk: source.path().join("notes"), listed: Listed::File };
    let (roots, mut packed) = ([Root { name: "docs".into(), ..docs }, notes], Vec::new());
    tacet_tree::pack(&roots, &mut Faults::default(), &mut packed).unwrap();
    assert_eq!(packed, pack_path(source.path()));

    fs::remove_file(source.path().join("notes")).unwrap();
    let lacking = tacet_tree::pack(&roots, &mut Faults::new(true), &mut Vec::new());
    assert!(matches!(lacking, Err(Error::Io { path, .. }) if path.ends_with("notes")));
}

/// Does something as soon as output appears, which is while a large file is being read.
struct Meanwhile<F>(Vec<u8>, F);

impl<F: FnMut() -> io::Result<()>> Write for Meanwhile<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.1)()?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<F: FnMut() -> io::Result<()>> Scratch for Meanwhile<F> {
    fn written(&self) -> u64 {
        self.0.written()
    }

    fn replace(&mut self, range: Range<u64>, bytes: &[u8]) -> io::Result<()> {
        self.0.replace(range, bytes)
    }
}

#[test]
fn file_that_changes_length_is_an_error_or_else_packed_as_it_was_read() {
    let with_log = |len: usize| folder([("log", file(vec![1; len])), ("next", file("x"))]);
    // The shorter length takes one byte less in the header.
    for (new_len, read) in [(1 << 20, 1 << 20), (4 << 20, 3 << 20)] {
        for are_allowed in [false, true] {
            let source = create(&with_log(3 << 20));
            let log = source.path().join("log");
            let resize = || fs::File::options().write(true).open(&log)?.set_len(new_len);
            let (mut faults, mut out) = (Faults::new(are_allowed), Meanwhile(Vec::new(), resize));
            let packed = tacet_tree::pack(&all_of(source.path()), &mut faults, &mut out);
            if are_allowed {
                packed.unwrap();
                assert!(out.0 == pack(&with_log(read)));
                assert_eq!((faults.changed, faults.unread), (vec![log.clone()], vec![]));
            } else {
                assert!(matches!(packed, Err(Error::Changed(path)) if path == log));
            }
        }
    }
}

#[test]
fn what_is_removed_or_swapped_after_the_listing_is_an_error_or_else_left_out() {
    let (kept, names) = (("kept/secret", file("s")), ["b\x1b[2J", "fifo", "folder", "only/gone"]);
    let source = create(&folder([
        kept.clone(),
        (names[0], file("")),
        ("fifo", file("")),
        ("folder/secret", file("")),
        ("only/gone", link("kept")),
    ]));
    let (roots, paths) = (all_of(source.path()), names.map(|name| source.path().join(name)));
    let [to_link, to_fifo, folder_to_link, gone] = &paths;
    for path in [to_link, to_fifo, gone] {
        fs::remove_file(path).unwrap();
    }
    fs::remove_dir_all(folder_to_link).unwrap();
    symlink("kept/secret", to_link).unwrap();
    symlink("kept", folder_to_link).unwrap();
    mknodat(CWD, to_fifo, FileType::Fifo, Mode::RUSR, 0).unwrap();

    let strict = tacet_tree::pack(&roots, &mut Faults::default(), &mut Vec::new());
    let error = strict.unwrap_err().to_string();
    assert!(error.starts_with("cannot read") && error.contains("b\\033[2J"), "{error}");

    let (mut faults, mut packed) = (Faults::new(true), Vec::new());
    tacet_tree::pack(&roots, &mut faults, &mut packed).unwrap();
    assert_eq!(packed, pack(&folder([kept, ("only", Node::EmptyFolder)])));
    assert_eq!(Vec::from_iter(faults.unread.into_iter().map(|(path, _)| path)), paths);
}

#[test]
fn output_that_fails_is_an_error_though_faults_are_allowed() {
    let source = create(&folder([("large", file(vec![1; 1 << 20]))]));
    let mut full = Meanwhile(Vec::new(), || Err(io::Error::from(io::ErrorKind::StorageFull)));
    let packed = tacet_tree::pack(&all_of(source.path()), &mut Faults::new(true), &mut full);
    assert!(matches!(packed, Err(Error::Write(_))));
}

#[test]
fn folder_nested_too_deeply_is_refused() {
    let source = create(&folder([(&"d/".repeat(513), Node::EmptyFolder)]));
    let packed = tacet_tree::pack(&all_of(source.path()), &mut Faults::new(true), &mut Vec::new());
    assert!(matches!(packed, Err(Error::TooLarge { limit: 512, .. })));
}
