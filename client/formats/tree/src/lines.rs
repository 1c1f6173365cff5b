//! Myers's difference between two sequences of lines.

use imara_diff::{Algorithm, Diff, InternedInput, Token};
use std::ops::Range;

/// The [`search_cost`] of a few seconds. Past it, the whole changed span becomes one edit.
const MAX_SEARCH_COST: u64 = 1 << 32;

/// A line with its ending, which the last of a file may lack.
pub type Line<'a> = &'a [u8];

/// Lines of the old text, and the lines of the new text that replace them.
pub struct Edit {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// Where to put an edit that could equally stand some lines higher or lower.
pub enum Placement {
    /// As git does in a merge.
    Lowest,
    /// Around whole blocks of code, as git does in a diff.
    ByIndent,
}

pub fn split(text: &[u8]) -> Vec<Line<'_>> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

/// The edits in order, with at least one unchanged line between any two.
pub fn edits(old: &[Line<'_>], new: &[Line<'_>], placement: Placement) -> Vec<Edit> {
    let mut input = InternedInput::default();
    input.update_before(old.iter().copied());
    input.update_after(new.iter().copied());

    let span = changed_span(&input.before, &input.after);
    let (before, after) = (&input.before[span.old.clone()], &input.after[span.new.clone()]);
    let distinct = input.interner.num_tokens() as usize;
    if search_cost(before, after, distinct) + search_cost(after, before, distinct) > MAX_SEARCH_COST
    {
        return vec![span];
    }

    let mut diff = Diff::compute(Algorithm::Myers, &input);
    match placement {
        Placement::Lowest => diff.postprocess_no_heuristic(&input),
        Placement::ByIndent => diff.postprocess_lines(&input),
    }
    let widen = |range: Range<u32>| range.start as usize..range.end as usize;
    diff.hunks().map(|hunk| Edit { old: widen(hunk.before), new: widen(hunk.after) }).collect()
}

/// One edit from the first difference to the last.
fn changed_span(old: &[Token], new: &[Token]) -> Edit {
    let start = old.iter().zip(new).take_while(|(old, new)| old == new).count();
    let from_end = old[start..].iter().rev().zip(new[start..].iter().rev());
    let tail = from_end.take_while(|(old, new)| old == new).count();
    Edit { old: start..old.len() - tail, new: start..new.len() - tail }
}

/// Estimates the steps that `imara_diff` would take. From each frequent line it searches back to the
/// last line that is rare in the other text, so a million lines with none rare take many minutes.
fn search_cost(lines: &[Token], other: &[Token], distinct: usize) -> u64 {
    let mut counts = vec![0_usize; distinct];
    other.iter().for_each(|token| counts[token.0 as usize] += 1);
    let frequent = (other.len().isqrt() / 2).clamp(2, 1024);
    let (mut cost, mut since_rare) = (0, 0);
    for token in lines {
        since_rare += 1;
        match counts[token.0 as usize] {
            0 => {}
            count if count < frequent => since_rare = 0,
            _ => cost += since_rare,
        }
    }
    cost
}
