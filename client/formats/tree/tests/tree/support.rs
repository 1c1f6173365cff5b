//! Folders described as values, and a way to run git.

use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use std::{
    collections::BTreeMap,
    ffi::OsStr,
    fs::{self, Permissions},
    io::{Cursor, Write},
    os::unix::{
        ffi::{OsStrExt, OsStringExt},
        fs::{PermissionsExt, symlink},
    },
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};
use tacet_tree::{Faults, Listed, Root, Tree};
use tempfile::{TempDir, tempdir};

pub const LABELS: [&str; 2] = ["ours", "theirs"];

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    File(Vec<u8>),
    Executable(Vec<u8>),
    Link(Vec<u8>),
    EmptyFolder,
}

pub type Folder = BTreeMap<PathBuf, Node>;
pub type Packed = Tree<Cursor<Vec<u8>>>;

pub fn file(content: impl AsRef<[u8]>) -> Node {
    Node::File(content.as_ref().into())
}

pub fn executable(content: &str) -> Node {
    Node::Executable(content.into())
}

pub fn link(target: &str) -> Node {
    Node::Link(target.into())
}

pub fn folder<const N: usize>(nodes: [(&str, Node); N]) -> Folder {
    nodes.into_iter().map(|(path, node)| (path.into(), node)).collect()
}

pub fn path_of(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(to_bytes).collect()
}

pub fn create(folder: &Folder) -> TempDir {
    let root = tempdir().unwrap();
    for (path, node) in folder {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        match node {
            Node::File(content) => fs::write(path, content),
            Node::Executable(content) => fs::write(&path, content)
                .and_then(|()| fs::set_permissions(path, Permissions::from_mode(0o755))),
            Node::Link(target) => symlink(path_of(target), path),
            Node::EmptyFolder => fs::create_dir(path),
        }
        .unwrap();
    }
    root
}

pub fn read(root: &Path) -> Folder {
    let (mut folder, mut pending) = (Folder::new(), vec![root.to_path_buf()]);
    while let Some(path) = pending.pop() {
        let metadata = path.symlink_metadata().unwrap();
        let node = if metadata.is_dir() {
            let before = pending.len();
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            if pending.len() > before || path == root {
                continue;
            }
            Node::EmptyFolder
        } else if metadata.is_symlink() {
            Node::Link(path.read_link().unwrap().into_os_string().into_vec())
        } else if metadata.permissions().mode() & 0o100 == 0 {
            Node::File(fs::read(&path).unwrap())
        } else {
            Node::Executable(fs::read(&path).unwrap())
        };
        folder.insert(path.strip_prefix(root).unwrap().into(), node);
    }
    folder
}

/// All that is in a folder, as the whole of a tree.
pub fn all_of(folder: &Path) -> [Root; 1] {
    fn list(folder: &Path) -> Listed {
        let entries = folder.read_dir().unwrap().map(|entry| {
            let entry = entry.unwrap();
            let listed = match entry.file_type().unwrap() {
                found if found.is_dir() => list(&entry.path()),
                found if found.is_symlink() => Listed::Symlink,
                _ => Listed::File,
            };
            (entry.file_name(), listed)
        });
        Listed::Folder(entries.collect())
    }
    [Root { name: "".into(), on_disk: folder.into(), listed: list(folder) }]
}

pub fn pack_path(root: &Path) -> Vec<u8> {
    let mut packed = Vec::new();
    tacet_tree::pack(&all_of(root), &mut Faults::default(), &mut packed).unwrap();
    packed
}

pub fn pack(folder: &Folder) -> Vec<u8> {
    pack_path(create(folder).path())
}

pub fn open(packed: Vec<u8>) -> Packed {
    Tree::open(Cursor::new(packed)).unwrap()
}

pub fn tree(folder: &Folder) -> Packed {
    open(pack(folder))
}

pub fn unpack(tree: &mut Packed, path: &str) -> Folder {
    let scratch = tempdir().unwrap();
    let target = scratch.path().join("target");
    tree.unpack(path.as_bytes(), &target).unwrap();
    read(&target)
}

pub fn try_git(folder: &Path, arguments: &[&str], input: &[u8]) -> Output {
    let mut command = Command::new("git");
    command.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
    command.env("GIT_CONFIG_NOSYSTEM", "1").env("GIT_AUTHOR_DATE", "1700000000 +0200");
    command.env("GIT_CEILING_DIRECTORIES", folder.parent().unwrap());
    command.args(["-c", "user.name=Test", "-c", "user.email=test@example.com"]).args(arguments);
    command.current_dir(folder).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut git = command.spawn().unwrap();
    git.stdin.take().unwrap().write_all(input).unwrap();
    git.wait_with_output().unwrap()
}

pub fn git_with(folder: &Path, arguments: &[&str], input: &[u8]) -> String {
    let output = try_git(folder, arguments, input);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim_end().into()
}

pub fn git(folder: &Path, arguments: &str) -> String {
    git_with(folder, &arguments.split(' ').collect::<Vec<_>>(), b"")
}

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Few names and few contents, so that two folders overlap, clash and hold each other's renames.
pub fn any_folder() -> impl Strategy<Value = Folder> {
    let names: &[&[u8]] = &[b"a", b"a", b"a", b"a.b", b"a~theirs", b"-n \"x\"\n", b"caf\xe9"];
    let path = prop::collection::vec(select(names), 1..4).prop_map(|path| path.join(&b'/'));
    let lines: &[&str] = &["one\n", "two\r\n", "\n", "-- three"];
    let text = || prop::collection::vec(select(lines), 0..3).prop_map(|text| text.concat().into());
    let node = prop_oneof![
        4 => text().prop_map(Node::File),
        1 => text().prop_map(Node::Executable),
        1 => select(&["..", "a", "../outside"][..]).prop_map(link),
        1 => Just(Node::EmptyFolder),
    ];
    prop::collection::vec((path, node), 0..8).prop_map(|nodes| {
        let mut folder = Folder::new();
        for (path, node) in nodes {
            let path = path_of(&path);
            if !folder.keys().any(|other| other.starts_with(&path) || path.starts_with(other)) {
                folder.insert(path, node);
            }
        }
        folder
    })
}
