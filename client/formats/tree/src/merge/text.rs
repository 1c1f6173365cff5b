//! Merges text by lines, and marks conflicts as `git merge-file` does.

use super::{Reason, markers::Markers, three_way};
use crate::{
    Error,
    blob::Blob,
    lines::{self, Edit, Line, Placement},
    text::{Encoding, Text},
};
use std::{iter::Peekable, ops::Range, vec};

/// Conflicts with no more lines than this between them read better as one.
const MAX_JOINED_GAP: usize = 3;

/// Three versions that can be merged by lines.
pub struct Texts {
    base: Option<Text>,
    ours: Text,
    theirs: Text,
    encoding: Encoding,
}

impl Texts {
    /// The texts, or the reason why the files cannot be merged as such.
    pub fn read(
        base: Option<&mut Blob<'_>>,
        ours: &mut Blob<'_>,
        theirs: &mut Blob<'_>,
    ) -> Result<Result<Self, Reason>, Error> {
        let (Some(ours), Some(theirs)) = (Text::read(ours)?, Text::read(theirs)?) else {
            return Ok(Err(Reason::Binary));
        };
        let base = match base.map(Text::read).transpose()? {
            Some(None) => return Ok(Err(Reason::Binary)),
            base => base.flatten(),
        };
        let encoding =
            three_way(base.as_ref().map(|base| base.encoding), ours.encoding, theirs.encoding)
                .filter(|encoding| {
                    encoding.can_encode(&ours.body) && encoding.can_encode(&theirs.body)
                });
        Ok(encoding.map(|encoding| Self { base, ours, theirs, encoding }).ok_or(Reason::Encoding))
    }

    /// The merged file, and why it has markers if it does.
    pub fn merge(self, markers: &Markers) -> (Vec<u8>, Option<Reason>) {
        let reason = if self.base.is_some() { Reason::Content } else { Reason::AddAdd };
        let base = self.base.unwrap_or(Text::EMPTY);
        let [base, ours, theirs] =
            [&base, &self.ours, &self.theirs].map(|text| lines::split(&text.body));
        let regions = narrowed(changed_regions(&base, &ours, &theirs), &ours, &theirs);

        let body = render(&regions, &ours, &theirs, markers);
        let has_conflict = regions.iter().any(|region| region.changed_by == Author::Both);
        (
            [self.encoding.mark(), &self.encoding.encode(&body)].concat(),
            has_conflict.then_some(reason),
        )
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Author {
    Us,
    Them,
    Both,
}

/// Lines of ours and of theirs that stand for the same lines of the base. Outside all regions the
/// two sides are the same.
struct Region {
    ours: Range<usize>,
    theirs: Range<usize>,
    changed_by: Author,
}

/// Goes through one side's edits, keeping track of where lines of the base have moved to.
struct Edits {
    pending: Peekable<vec::IntoIter<Edit>>,
    /// Where the last edit ended, in the base and on this side.
    passed: (usize, usize),
}

impl Edits {
    fn new(base: &[Line<'_>], side: &[Line<'_>]) -> Self {
        let edits = lines::edits(base, side, Placement::Lowest);
        Self { pending: edits.into_iter().peekable(), passed: (0, 0) }
    }

    fn next_start(&mut self) -> Option<usize> {
        self.pending.peek().map(|edit| edit.old.start)
    }

    /// Takes the next edit if it overlaps or touches the region that ends at `end`, and extends
    /// the region over it.
    fn absorb(&mut self, end: &mut usize) -> bool {
        let Some(edit) = self.pending.next_if(|edit| edit.old.start <= *end) else { return false };
        self.passed = (edit.old.end, edit.new.end);
        *end = edit.old.end.max(*end);
        true
    }

    fn position_of(&self, base_line: usize) -> usize {
        self.passed.1 + (base_line - self.passed.0)
    }
}

fn changed_regions(base: &[Line<'_>], ours: &[Line<'_>], theirs: &[Line<'_>]) -> Vec<Region> {
    let (mut ours, mut theirs) = (Edits::new(base, ours), Edits::new(base, theirs));
    let mut regions = Vec::new();
    while let Some(start) = ours.next_start().into_iter().chain(theirs.next_start()).min() {
        let (our_start, their_start) = (ours.position_of(start), theirs.position_of(start));
        let (mut end, mut by_us, mut by_them) = (start, false, false);
        loop {
            if ours.absorb(&mut end) {
                by_us = true;
            } else if theirs.absorb(&mut end) {
                by_them = true;
            } else {
                break;
            }
        }
        regions.push(Region {
            ours: our_start..ours.position_of(end),
            theirs: their_start..theirs.position_of(end),
            changed_by: match (by_us, by_them) {
                (true, true) => Author::Both,
                (true, false) => Author::Us,
                (false, _) => Author::Them,
            },
        });
    }
    regions
}

/// Splits conflicts around the lines that both sides agree on. Two conflicts stay joined if the
/// lines between them are few, or have no letter or digit.
fn narrowed(regions: Vec<Region>, ours: &[Line<'_>], theirs: &[Line<'_>]) -> Vec<Region> {
    let is_slight = |gap: &[Line<'_>]| {
        gap.len() <= MAX_JOINED_GAP || !gap.iter().copied().flatten().any(u8::is_ascii_alphanumeric)
    };
    let shifted = |range: Range<usize>, by: usize| range.start + by..range.end + by;

    let mut narrowed = Vec::<Region>::new();
    for region in regions {
        if region.changed_by != Author::Both {
            narrowed.push(region);
            continue;
        }
        let (our_lines, their_lines) = (&ours[region.ours.clone()], &theirs[region.theirs.clone()]);
        for edit in lines::edits(our_lines, their_lines, Placement::Lowest) {
            let next = Region {
                ours: shifted(edit.old, region.ours.start),
                theirs: shifted(edit.new, region.theirs.start),
                changed_by: Author::Both,
            };
            match narrowed.last_mut().filter(|last| last.changed_by == Author::Both) {
                Some(last) if is_slight(&ours[last.ours.end..next.ours.start]) => {
                    (last.ours.end, last.theirs.end) = (next.ours.end, next.theirs.end);
                }
                _ => narrowed.push(next),
            }
        }
    }
    narrowed
}

fn render(
    regions: &[Region],
    ours: &[Line<'_>],
    theirs: &[Line<'_>],
    markers: &Markers,
) -> Vec<u8> {
    let newline = line_ending(ours, theirs);
    let push_marker = |merged: &mut Vec<u8>, marker: &str| {
        if merged.last().is_some_and(|&last| last != b'\n') {
            merged.extend_from_slice(newline);
        }
        merged.extend_from_slice(marker.as_bytes());
        merged.extend_from_slice(newline);
    };

    let (mut merged, mut copied) = (Vec::new(), 0);
    for region in regions.iter().filter(|region| region.changed_by != Author::Us) {
        merged.extend(ours[copied..region.ours.start].concat());
        copied = region.ours.end;
        if region.changed_by == Author::Them {
            merged.extend(theirs[region.theirs.clone()].concat());
            continue;
        }
        push_marker(&mut merged, &markers.opening);
        merged.extend(ours[region.ours.clone()].concat());
        push_marker(&mut merged, Markers::DIVIDER);
        merged.extend(theirs[region.theirs.clone()].concat());
        push_marker(&mut merged, &markers.closing);
    }
    merged.extend(ours[copied..].concat());
    merged
}

/// CRLF if that is how the sides end their first lines.
fn line_ending(ours: &[Line<'_>], theirs: &[Line<'_>]) -> &'static [u8] {
    let first_lines = [ours.first(), theirs.first()].into_iter().flatten();
    let mut ended = first_lines.filter(|line| line.ends_with(b"\n")).peekable();
    if ended.peek().is_some() && ended.all(|line| line.ends_with(b"\r\n")) {
        b"\r\n"
    } else {
        b"\n"
    }
}
