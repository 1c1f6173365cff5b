use crate::support::*;
use proptest::prelude::*;
use std::io::Cursor;
use tacet_tree::{Reason, has_markers, merge_files};

fn merge<T: AsRef<[u8]>>(base: Option<T>, ours: T, theirs: T) -> (Vec<u8>, Option<Reason>) {
    let (mut base, mut merged) = (base.map(Cursor::new), Vec::new());
    let [ours, theirs] = &mut [ours, theirs].map(Cursor::new);
    let conflicts = merge_files(base.as_mut(), ours, theirs, LABELS, &mut merged).unwrap();
    (merged, conflicts.first().map(|conflict| conflict.reason))
}

fn is_marked(content: impl AsRef<[u8]>) -> bool {
    has_markers(&mut Cursor::new(content), LABELS).unwrap()
}

/// What each of 24 lines becomes. No line repeats, so there is only one shortest diff to agree on.
fn any_version() -> impl Strategy<Value = Vec<String>> {
    let fates = prop::collection::vec(prop_oneof![14 => Just(0), 2 => 1..5], 24);
    fates.prop_map(|fates| {
        let lines = fates.iter().enumerate().flat_map(|(n, fate)| match fate {
            0 => vec![format!("line {n}")],
            1 => vec![],
            2 => vec![format!("line {n}"), format!("after {n}")],
            _ => vec![format!("changed {n}"), format!("way {fate} of {n}")],
        });
        lines.collect()
    })
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn result_is_gits(
        sides in [any_version(), any_version()],
        newline in prop::sample::select(&["\n", "\r\n"][..]),
        ends in [prop::bool::weighted(0.8), prop::bool::weighted(0.8), prop::bool::weighted(0.8)],
    ) {
        let base: Vec<_> = (0..24).map(|n| format!("line {n}")).collect();
        let [base, ours, theirs] = [(&base, ends[0]), (&sides[0], ends[1]), (&sides[1], ends[2])]
            .map(|(lines, is_ended)| lines.join(newline) + if is_ended { newline } else { "" });
        let files = [("base", file(&base)), ("ours", file(&ours)), ("theirs", file(&theirs))];
        let arguments = ["merge-file", "--stdout", "ours", "base", "theirs"];
        let gits = try_git(create(&folder(files)).path(), &arguments, b"");

        let (merged, reason) = merge(Some(base), ours, theirs);
        prop_assert_eq!(str::from_utf8(&merged), str::from_utf8(&gits.stdout));
        prop_assert_eq!(reason.is_none(), gits.status.success());
        prop_assert_eq!(is_marked(merged), reason.is_some());
    }

    #[test]
    fn repetitive_text_merges_cleanly_or_is_marked(
        [base, ours, theirs] in ["[ab\n\n]{0,40}", "[ab\n\n]{0,40}", "[ab\n\n]{0,40}"],
    ) {
        let (merged, reason) = merge(Some(&base), &ours, &theirs);
        prop_assert_eq!(is_marked(merged), reason.is_some());
        prop_assert_eq!(merge(Some(&base), &base, &theirs), (theirs.clone().into(), None));
        prop_assert_eq!(merge(None, &ours, &ours), (ours.clone().into(), None));
    }
}

#[test]
fn files_with_no_ancestor_conflict_where_they_differ() {
    let marked = "a\r\n<<<<<<< ours\r\nb\r\n=======\r\nc\r\n>>>>>>> theirs\r\n";
    assert_eq!(merge(None, "a\r\nb", "a\r\nc"), (marked.into(), Some(Reason::AddAdd)));
}

#[test]
fn text_keeps_its_encoding_and_its_mark_stays_first() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
        |text| format!("\u{feff}{text}").into(),
    ];
    for encode in encodings {
        let merge = |ours, theirs| merge(Some(encode("a\r\nb\r\nc")), encode(ours), encode(theirs));
        assert_eq!(merge("ä\r\nb\r\nc", "a\r\nb\r\n😀"), (encode("ä\r\nb\r\n😀"), None));

        let marked = encode("<<<<<<< ours\r\nä\r\n=======\r\nਊ\r\n>>>>>>> theirs\r\nb\r\nc");
        assert!(is_marked(&marked) && is_marked(encode("<<<<<<< ours")));
        assert_eq!(merge("ä\r\nb\r\nc", "ਊ\r\nb\r\nc"), (marked, Some(Reason::Content)));
    }
}

#[test]
fn change_of_encoding_merges_with_an_edit_that_fits_it() {
    let (base, ours) = (&b"a\nb\n"[..], &utf16("a\nb\n", u16::to_le_bytes)[..]);
    assert_eq!(merge(Some(base), ours, b"a\nc\n"), (utf16("a\nc\n", u16::to_le_bytes), None));
    assert_eq!(merge(Some(base), ours, b"a\n\xe9\n"), (ours.into(), Some(Reason::Encoding)));
}

#[test]
fn binary_is_taken_whole_or_reported() {
    assert_eq!(merge(Some("\0a"), "\0a", "\0b"), ("\0b".into(), None));
    assert_eq!(merge(Some("\0a"), "\0b", "\0c"), ("\0b".into(), Some(Reason::Binary)));
}

#[test]
fn only_this_merges_markers_count() {
    assert!(is_marked("a\n>>>>>>> theirs"));
    assert!(is_marked("x".repeat(65_530) + "\n<<<<<<< ours\n"));
    assert!(!is_marked("Title\n=======\n<<<<<<< HEAD\n <<<<<<< ours\n>>>>>>> theirs too\n"));
}
