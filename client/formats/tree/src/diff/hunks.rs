//! The hunks of a unified diff.

use crate::lines::{self, Line, Placement};
use std::ops::Range;

const CONTEXT: usize = 3;
const MAX_HEADING_LEN: usize = 80;

/// Returns how many lines were removed, and how many added.
pub fn push(patch: &mut Vec<u8>, old: &[u8], new: &[u8]) -> (usize, usize) {
    let (old, new) = (lines::split(old), lines::split(new));
    let (mut heading, mut searched) = (None, 0);
    let edits = lines::edits(&old, &new, Placement::ByIndent);
    for hunk in edits.chunk_by(|edit, next| next.old.start - edit.old.end <= 2 * CONTEXT) {
        let (first, last) = (&hunk[0], &hunk[hunk.len() - 1]);
        let (before, after) = (first.old.start.min(CONTEXT), CONTEXT.min(old.len() - last.old.end));
        let old_range = first.old.start - before..last.old.end + after;
        let new_range = first.new.start - before..last.new.end + after;

        patch.extend(format!("@@ -{} +{} @@", numbered(&old_range), numbered(&new_range)).bytes());
        let passed = &old[searched..old_range.start];
        heading = passed.iter().rev().find_map(|line| as_heading(line)).or(heading);
        searched = old_range.start;
        patch.extend(heading.iter().flat_map(|heading| b" ".iter().chain(*heading)));
        patch.push(b'\n');

        let mut shown = old_range.start;
        for edit in hunk {
            push_lines(patch, b' ', &old[shown..edit.old.start]);
            push_lines(patch, b'-', &old[edit.old.clone()]);
            push_lines(patch, b'+', &new[edit.new.clone()]);
            shown = edit.old.end;
        }
        push_lines(patch, b' ', &old[shown..old_range.end]);
    }
    let removed = edits.iter().map(|edit| edit.old.len()).sum();
    (removed, edits.iter().map(|edit| edit.new.len()).sum())
}

/// Lines count from 1, and an empty range is named for the line before it.
fn numbered(range: &Range<usize>) -> String {
    match range.len() {
        0 => format!("{},0", range.start),
        1 => format!("{}", range.start + 1),
        len => format!("{},{len}", range.start + 1),
    }
}

/// Git heads a hunk with the last line above it that begins like a definition.
fn as_heading(line: Line<'_>) -> Option<&[u8]> {
    line.first().filter(|first| first.is_ascii_alphabetic() || matches!(first, b'_' | b'$'))?;
    let whole_letters = line[..line.len().min(MAX_HEADING_LEN)].utf8_chunks().next()?.valid();
    Some(whole_letters.as_bytes().trim_ascii_end())
}

fn push_lines(patch: &mut Vec<u8>, sign: u8, lines: &[Line<'_>]) {
    for line in lines {
        patch.push(sign);
        patch.extend_from_slice(line);
        if !line.ends_with(b"\n") {
            patch.extend_from_slice(b"\n\\ No newline at end of file\n");
        }
    }
}
