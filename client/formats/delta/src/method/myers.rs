//! Myers' diff of lines, with each hunk trimmed to the bytes that differ.

use super::script::{Edit, push};
use crate::anchors::{common_prefix, common_suffix};
use imara_diff::sources::byte_lines;
use imara_diff::{Algorithm, Diff, InternedInput};

/// Bounds the diff's memory and time. What follows so many lines counts as one more.
const MAX_LINES: usize = 400_000;

pub fn edits(context: &[u8], changed: &[u8]) -> Vec<Edit> {
    let (old_starts, new_starts) = (line_starts(context), line_starts(changed));
    let mut input = InternedInput::<&[u8]>::default();
    input.update_before(old_starts.array_windows().map(|&[start, end]| &context[start..end]));
    input.update_after(new_starts.array_windows().map(|&[start, end]| &changed[start..end]));

    let (mut edits, mut kept_from) = (Vec::new(), 0);
    for hunk in Diff::compute(Algorithm::Myers, &input).hunks() {
        let old = old_starts[hunk.before.start as usize]..old_starts[hunk.before.end as usize];
        let new = new_starts[hunk.after.start as usize]..new_starts[hunk.after.end as usize];
        let (removed, added) = (&context[old.clone()], &changed[new]);
        let head = common_prefix(removed, added);
        let tail = common_suffix(&removed[head..], &added[head..]);
        push(&mut edits, kept_from..old.start + head, added.len() - head - tail);
        kept_from = old.end - tail;
    }
    push(&mut edits, kept_from..context.len(), 0);
    edits
}

/// Where each line starts, and where the last one ends.
fn line_starts(text: &[u8]) -> Vec<usize> {
    let mut starts = vec![0];
    let mut end = 0;
    for line in byte_lines(text).take(MAX_LINES) {
        end += line.len();
        starts.push(end);
    }
    if end < text.len() {
        starts.push(text.len());
    }
    starts
}
