//! Diffs the changed members of zip containers inflated, wherever in the content they lie.
//!
//! One changed word alters the rest of a deflate stream. So both sides are *expanded*: each member
//! that the other side lacks is replaced by its text, and a recipe that deflates the text back to
//! the same bits. The expansions are diffed like any content.
//!
//! preflate-rs does the same job, but cannot be given a stranger's data: damaged corrections make
//! it panic, or hang in a loop that its caller has no way to stop.
//!
//! ```text
//! members   = block((seek length level)*)               the base's expanded members
//! expansion = (n bytes  n text  n recipe)* n bytes      each after its length
//! ```

mod bits;
mod deflate;
mod encoder;
mod huffman;
mod members;
mod predictor;
mod recipe;
#[cfg(test)]
mod tests;

pub use encoder::encode;

use crate::error::{Error, Result, ensure};
use crate::io::{self, Draft, Read, Scratch, Seek, Write};
use crate::source::{Source, at_most};
use crate::{block, window, wire};
use alloc::{vec, vec::Vec};
use core::ops::Range;
use predictor::Level;
use recipe::Expanded;

/// Marks an increment of expansions. It takes the place of the first window's method.
pub const MARK: u8 = 0xFF;

/// Larger contents would need too much temporary space.
const MAX_CONTENT: u64 = 1 << 30;
/// The longest deflate stream, text or recipe.
const MAX_MEMBER: usize = 32 << 20;
/// The most text and recipes in one expansion.
const MAX_EXPANDED: usize = 128 << 20;
/// The most members that are looked at in one content.
const MAX_MEMBERS: usize = 100_000;
/// The most that a member's numbers take in a list or an expansion.
const MAX_FRAMING: usize = 16;

const TOO_LARGE: Error = Error::Damaged("its zip members are too large");

/// Applies what follows the mark.
pub fn apply(base: &mut Source, input: &mut dyn Read, len: u64, out: &mut dyn Write) -> Result<()> {
    let list = block::read(input, &[], MAX_MEMBERS * MAX_FRAMING)?;
    let expansion_len = wire::number(input)?;
    let most_growth = (MAX_EXPANDED + (MAX_MEMBERS + 1) * MAX_FRAMING) as u64;
    if base.len().max(len) > MAX_CONTENT || expansion_len > len + most_growth {
        return Err(TOO_LARGE);
    }

    let mut expansion = io::draft();
    let mut base_expansion = expand_listed(base, &list)?;
    window::apply(&mut Source::new(&mut base_expansion)?, input, expansion_len, &mut expansion)?;
    drop(base_expansion);
    let mut expansion = io::finish(expansion)?;
    expansion.rewind()?;
    collapse(&mut io::buffered(expansion), len, out)
}

fn expand_listed(content: &mut Source, mut list: &[u8]) -> Result<Scratch> {
    let (mut expansion, mut cursor) = (Expansion::new(), 0);
    for _ in 0..MAX_MEMBERS {
        if list.is_empty() {
            break;
        }
        let member = wire::range(&mut list, &mut cursor)?;
        let level = Level::try_from(wire::byte(&mut list)?)?;
        ensure(member.start >= expansion.copied, "its zip members overlap")?;
        if member.end - member.start > MAX_MEMBER as u64 {
            return Err(TOO_LARGE);
        }
        let stream = content.gather(core::slice::from_ref(&member))?;
        let expanded = Expanded::new(&stream, Some(level), &mut expansion.room)?;
        expansion.push(content, member, &expanded)?;
    }
    wire::ensure_used_up(list)?;
    expansion.finish(content)
}

/// Turns an expansion back into `len` bytes of content.
fn collapse(expansion: &mut dyn Read, len: u64, out: &mut dyn Write) -> Result<()> {
    let (mut left, mut room) = (at_most(len, usize::MAX), MAX_EXPANDED);
    for _ in 0..=MAX_MEMBERS {
        let between = wire::len(expansion, left)?;
        if io::copy(&mut expansion.take(between as u64), out)? < between as u64 {
            return Err(wire::ENDS_EARLY);
        }
        left -= between;
        if left == 0 {
            return ensure(expansion.read(&mut [0])? == 0, "it makes more than the version's size");
        }
        let mut part = || {
            let mut part = vec![0; wire::len(expansion, room.min(MAX_MEMBER))?];
            room -= part.len();
            wire::fill(expansion, &mut part).map(|()| part)
        };
        let (text, recipe) = (part()?, part()?);
        let stream = recipe::rebuild(&text, &recipe, left.min(MAX_MEMBER))?;
        out.write_all(&stream)?;
        left -= stream.len();
    }
    Err(TOO_LARGE)
}

struct Expansion {
    out: Draft,
    /// How much of the content has been written.
    copied: u64,
    /// What is left of [`MAX_EXPANDED`].
    room: usize,
}

impl Expansion {
    fn new() -> Self {
        Self { out: io::draft(), copied: 0, room: MAX_EXPANDED }
    }

    fn push(
        &mut self,
        content: &mut Source,
        member: Range<u64>,
        expanded: &Expanded,
    ) -> Result<()> {
        self.copy_up_to(content, member.start)?;
        self.copied = member.end;
        for part in [&expanded.text, &expanded.recipe] {
            self.write_number(part.len() as u64)?;
            self.out.write_all(part)?;
        }
        Ok(())
    }

    fn finish(mut self, content: &mut Source) -> Result<Scratch> {
        self.copy_up_to(content, content.len())?;
        Ok(io::finish(self.out)?)
    }

    fn copy_up_to(&mut self, content: &mut Source, end: u64) -> Result<()> {
        self.write_number(end - self.copied)?;
        content.copy_to(self.copied..end, &mut self.out)
    }

    fn write_number(&mut self, number: u64) -> io::Result<()> {
        let mut bytes = Vec::new();
        wire::put_number(&mut bytes, number);
        self.out.write_all(&bytes)
    }
}
