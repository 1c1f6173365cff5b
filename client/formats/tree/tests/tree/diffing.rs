use crate::support::*;
use proptest::prelude::*;
use std::{fs, io::Cursor};
use tacet_tree::{Change, Stat, Status, diff_files, diff_trees, stat_trees};

fn changes(old: &Folder, new: &Folder) -> Vec<Change> {
    diff_trees(&mut tree(old), &mut tree(new)).unwrap()
}

fn patch(old: &Folder, new: &Folder) -> Vec<u8> {
    changes(old, new).into_iter().flat_map(|change| change.patch).collect()
}

fn file_patch(old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> Option<String> {
    let change = diff_files(b"old", &mut Cursor::new(old), b"new", &mut Cursor::new(new));
    change.unwrap().map(|change| String::from_utf8(change.patch).unwrap())
}

fn without_empty_folders(mut folder: Folder) -> Folder {
    folder.retain(|_, node| *node != Node::EmptyFolder);
    folder
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn git_applies_the_patch(old in any_folder(), new in any_folder()) {
        let (old, new) = (without_empty_folders(old), without_empty_folders(new));
        // Git will not apply even its own patch where a folder replaces a renamed symlink.
        let mut links = old.iter().filter(|(_, node)| matches!(node, Node::Link(_)));
        let becomes_folder = |link| new.keys().any(|path| path != link && path.starts_with(link));
        prop_assume!(old != new && !links.any(|(link, _)| becomes_folder(link)));
        let work = create(&old);
        git_with(work.path(), &["apply", "--whitespace=nowarn"], &patch(&old, &new));
        prop_assert_eq!(read(work.path()), new);
    }
}

#[test]
fn patch_reads_as_gits_own() {
    let code = |changed: &[usize]| {
        let line = |n| match n {
            _ if changed.contains(&n) => format!("  changed {n}\n"),
            _ if n % 20 == 0 => format!("fn number_{n}() {{ \n"),
            _ => format!("  line {n}\n"),
        };
        file((0..60).map(line).collect::<String>())
    };
    let old = folder([
        ("code", code(&[])),
        ("gone", file("bye")),
        ("image", file("\0old")),
        ("kind", file("text\n")),
        ("link", link("here")),
        ("moved", file("same\n")),
        ("résumé 2", file("\u{feff}a\r\nb")),
        ("run", file("go\n")),
    ]);
    let new = folder([
        ("code", code(&[1, 8, 16, 45, 59])),
        ("empty", file("")),
        ("image", file("\0new")),
        ("kind", link("code")),
        ("link", link("there")),
        ("new/\t\"\x1b", executable("same\n")),
        ("résumé 2", file("\u{feff}a\r\nb\r\n")),
        ("run", executable("go\n")),
    ]);
    let (repository, old_files, new_files) = (create(&folder([])), create(&old), create(&new));
    git(repository.path(), "init");
    let [old_id, new_id] = [old_files, new_files].map(|files| {
        let work_tree = files.path().to_str().unwrap();
        git_with(repository.path(), &["--work-tree", work_tree, "add", "--all"], b"");
        git(repository.path(), "write-tree")
    });
    let gits = git(repository.path(), &format!("-c core.quotePath=false diff {old_id} {new_id}"));
    let gits: String =
        gits.split_inclusive('\n').filter(|line| !line.starts_with("index ")).collect();
    assert_eq!(String::from_utf8(patch(&old, &new)).unwrap().trim_end(), gits);
}

#[test]
fn sums_count_lines_of_text_and_bytes_of_binaries() {
    let old = folder([
        ("edited", file("a\n-- b\nc\nd")),
        ("gone", file("bye\n")),
        ("image", file("\0old")),
        ("kind", file("one\ntwo\n")),
        ("moved", file("same\n")),
        ("run", file("go\n")),
    ]);
    let new = folder([
        ("edited", file("a\n++ b\nc\nd\ne\n")),
        ("image", file("\0newer")),
        ("kind", link("edited")),
        ("made", Node::EmptyFolder),
        ("new/moved", file("same\n")),
        ("run", executable("go\n")),
    ]);
    let stat = |added, removed, old_size, new_size| Stat {
        added,
        removed,
        is_binary: false,
        old_size,
        new_size,
    };
    let expected = [
        stat(3, 2, Some(10), Some(13)),
        stat(0, 1, Some(4), None),
        Stat { is_binary: true, ..stat(0, 0, Some(4), Some(6)) },
        stat(1, 2, Some(8), Some(6)),
        stat(0, 0, None, None),
        stat(0, 0, Some(5), Some(5)),
        stat(0, 0, Some(3), Some(3)),
    ];
    let summed = stat_trees(&mut tree(&old), &mut tree(&new)).unwrap();
    assert_eq!(Vec::from_iter(summed.iter().map(|change| change.stat)), expected);
    assert!(summed.iter().all(|change| change.patch.is_empty()));
}

#[test]
fn copy_that_kept_its_name_is_the_rename() {
    let old = folder([("a/one", file("same")), ("a/two", file("same"))]);
    let new = folder([("b/other", file("same")), ("b/one", file("same")), ("a/0", file("same"))]);
    let found: Vec<_> = changes(&old, &new).into_iter().map(|c| (c.status, c.old_path)).collect();
    let renamed = |from: &str| (Status::Renamed, Some(from.into()));
    assert_eq!(found, [renamed("a/two"), renamed("a/one"), (Status::Added, None)]);
}

#[test]
fn empty_folders_are_shown_without_spoiling_the_patch() {
    let old = folder([("filled", Node::EmptyFolder), ("gone", Node::EmptyFolder)]);
    let new = folder([("filled/a", file("")), ("made", Node::EmptyFolder), ("z", file("z\n"))]);
    let patch = String::from_utf8(patch(&old, &new)).unwrap();
    assert!(patch.contains("644\nEmpty folder gone deleted\nEmpty folder made added\ndiff"));

    let work = create(&old);
    git_with(work.path(), &["apply"], patch.as_bytes());
    assert_eq!(fs::read(work.path().join("z")).unwrap(), b"z\n");
}

#[test]
fn utf16_is_shown_as_text() {
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let patch = file_patch(utf16("a\r\ngröße\r\n", to_bytes), utf16("a\r\n😀\r\n", to_bytes));
        let hunk = "@@ -1,2 +1,2 @@\n a\r\n-größe\r\n+😀\r\n";
        assert_eq!(patch.unwrap(), format!("diff --git a/old b/new\n--- a/old\n+++ b/new\n{hunk}"));
    }
}

#[test]
fn what_has_no_lines_to_show_still_differs() {
    let (broken_utf16, too_long) = (b"\xff\xfe\0\xd8".to_vec(), vec![b'\n'; 4_000_001]);
    let too_large = vec![b'a'; (64 << 20) + 1];
    for new in [b"a\0".to_vec(), utf16("a", u16::to_le_bytes), broken_utf16, too_long, too_large] {
        assert!(file_patch("a", &new).unwrap().ends_with("Binary files a/old and b/new differ\n"));
        assert_eq!(file_patch(&new, &new), None);
    }
}

#[test]
fn very_repetitive_text_gets_one_hunk() {
    let text = |step: usize| -> String {
        (0..400_000)
            .map(|n| if n % step == 0 { "same\n".into() } else { format!("{step}\n") })
            .collect()
    };
    assert_eq!(file_patch(text(2), text(3)).unwrap().matches("@@ -").count(), 1);
}
