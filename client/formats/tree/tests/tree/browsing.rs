use crate::support::*;
use proptest::prelude::*;
use std::path::Path;
use tacet_tree::{Error, FolderEntry};

fn site() -> Folder {
    folder([
        ("a/b/deep", file("12345")),
        ("a/b/empty", Node::EmptyFolder),
        ("a/run", executable("go")),
        ("a.txt", file("1")),
        ("bare", Node::EmptyFolder),
        ("link", link("a/run")),
    ])
}

fn list(path: &str) -> Vec<String> {
    let line = |it: &FolderEntry| {
        let target =
            it.target.as_ref().map_or(String::new(), |to| format!(" {}", to.escape_ascii()));
        format!("{} {} {}{target}", it.kind.as_str(), it.size, it.path.escape_ascii())
    };
    tree(&site()).list(path.as_bytes()).unwrap().iter().map(line).collect()
}

#[test]
fn a_listing_has_what_a_folder_holds_directly() {
    assert_eq!(list("."), ["folder 7 a", "file 1 a.txt", "folder 0 bare", "symlink 5 link a/run"]);
    assert_eq!(list("./a/"), ["folder 5 a/b", "executable 2 a/run"]);
    assert_eq!(list("a/b"), ["file 5 a/b/deep", "folder 0 a/b/empty"]);
    assert_eq!(list("a/b/deep"), ["file 5 a/b/deep"]);
    assert!(list("bare").is_empty() && tree(&folder([])).list(b"").unwrap().is_empty());
    for path in ["a/r", "link/x", ".."] {
        assert!(matches!(tree(&site()).list(path.as_bytes()), Err(Error::NoSuchPath(_))));
    }
}

#[test]
fn several_paths_keep_their_places_and_one_that_is_missing_changes_nothing() {
    let (mut packed, mut expected) = (tree(&site()), site());
    assert!(
        matches!(packed.retain(&["a", "gone"]), Err(Error::NoSuchPath(path)) if path == b"gone")
    );
    assert_eq!(unpack(&mut packed, ""), expected);

    packed.retain(&["link", "a/b/", "./a/b/deep", "link"]).unwrap();
    expected.retain(|path, _| path.starts_with("a/b") || path.starts_with("link"));
    assert_eq!(unpack(&mut packed, ""), expected);
}

#[test]
fn a_digest_follows_its_own_path_and_nothing_around_it() {
    let digest = |folder: &Folder| tree(folder).digest_of(b"a/b").unwrap();
    let usual = digest(&site());
    assert!(usual.is_some() && digest(&folder([("a/bb", file(""))])).is_none());
    for (path, node, is_same) in [
        ("a/a", file("before"), true),
        ("a/run", file("after"), true),
        ("a/b/deep", file("12346"), false),
        ("a/b/deep", executable("12345"), false),
        ("a/b/empty", file(""), false),
        ("a/b/more", Node::EmptyFolder, false),
    ] {
        let mut changed = site();
        changed.insert(path.into(), node);
        assert_eq!(digest(&changed) == usual, is_same, "{path}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn digests_are_equal_just_when_the_paths_are(one in any_folder(), other in any_folder()) {
        let (mut one_tree, mut other_tree) = (tree(&one), tree(&other));
        for top in ["", "a", "a/a", "a.b"] {
            let part = |folder: &Folder| {
                let mut part = folder.clone();
                part.retain(|path, _| path.starts_with(Path::new(top)));
                part
            };
            let digest = one_tree.digest_of(top.as_bytes()).unwrap();
            let is_same = digest == other_tree.digest_of(top.as_bytes()).unwrap();
            prop_assert_eq!(is_same, part(&one) == part(&other));
            prop_assert_eq!(digest, tree(&part(&one)).digest_of(top.as_bytes()).unwrap());
        }
    }
}
