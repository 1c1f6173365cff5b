//! Which rows each miner holds.

use crate::{Error, Span, Vector, invert};
use std::ops::Range;

/// The most blocks in a collection. A reader inverts a matrix of this size for each group.
pub const MAX_BLOCKS: usize = 4096;

/// The most members of a group.
pub const MAX_GROUP_SIZE: usize = 16;

/// The fewest rows that a member holds. A block needs none of a member's h rows with probability
/// 2^-h. With far fewer than 2^h blocks, a random group seldom has such a block.
pub const MIN_MEMBER_ROWS: usize = 16;

/// The most groups that are drawn in search of a sound one. It takes about 3.5 on average.
const MAX_DRAWS: usize = 256;

/// All that is public about a collection's code.
#[derive(Clone, Copy, Debug)]
pub struct Code {
    seed: [u8; 32],
    blocks: usize,
    group_size: usize,
}

impl Code {
    /// A code for `blocks` blocks, held by groups of `group_size` members.
    pub fn new(seed: [u8; 32], blocks: usize, group_size: usize) -> Result<Self, Error> {
        let is_sound = (2..=MAX_GROUP_SIZE).contains(&group_size)
            && (group_size * MIN_MEMBER_ROWS..=MAX_BLOCKS).contains(&blocks);
        is_sound.then_some(Self { seed, blocks, group_size }).ok_or(Error::BadShape)
    }

    /// Which of its group's m rows the member at `place` holds.
    pub fn rows_at(&self, place: usize) -> Range<usize> {
        rows_at(self.blocks, self.group_size, place)
    }

    /// The vectors of the member at `place` that has this `serial`. A random vector that depends on
    /// the member's earlier ones is passed over, so none of its rows is wasted.
    pub fn vectors(&self, place: usize, serial: u32) -> Vec<Vector> {
        let mut hasher = blake3::Hasher::new_derive_key("tacet fountain vectors v1");
        let mut stream = hasher.update(&self.seed).update(&serial.to_le_bytes()).finalize_xof();
        let (mut bytes, mut span) = (vec![0; self.blocks.div_ceil(8)], Span::default());
        let drawn = std::iter::repeat_with(|| {
            stream.fill(&mut bytes);
            Vector::from_bytes(self.blocks, &bytes)
        });
        drawn.filter(|vector| span.insert(vector)).take(self.rows_at(place).len()).collect()
    }

    /// The group whose members have these serials, if it is sound: see [`Group`].
    pub fn group(&self, serials: &[u32]) -> Result<Group, Error> {
        if serials.len() != self.group_size {
            return Err(Error::BadShape);
        }
        let members = serials.iter().enumerate();
        let vectors: Vec<_> = members.flat_map(|(at, &serial)| self.vectors(at, serial)).collect();
        let group = Group::new(&vectors, self.group_size).ok_or(Error::Unsound)?;
        // Only one set of rows XORs to each block. If it has none of a member's rows, the other
        // members can form the block without that one.
        let needs_all = |rows_of_block: &Vector| {
            (0..self.group_size).all(|place| self.rows_at(place).any(|row| rows_of_block.get(row)))
        };
        group.inverse.iter().all(needs_all).then_some(group).ok_or(Error::Unsound)
    }

    /// The serials of a sound group: those that are `kept`, and `fresh` ones at the other places.
    pub fn complete(
        &self,
        kept: &[Option<u32>],
        fresh: &mut impl Iterator<Item = u32>,
    ) -> Result<Vec<u32>, Error> {
        let draws = std::iter::from_fn(|| {
            kept.iter().map(|serial| serial.or_else(|| fresh.next())).collect::<Option<Vec<_>>>()
        });
        draws.take(MAX_DRAWS).find(|serials| self.group(serials).is_ok()).ok_or(Error::Unsound)
    }
}

/// A reconstruction group. Its rows have rank m, and every block needs some from every member. So no
/// member can form a block, and neither can a wiretap that misses one of them.
#[derive(Clone, Debug)]
pub struct Group {
    size: usize,
    /// For each block, the rows that XOR to it.
    inverse: Vec<Vector>,
}

impl Group {
    pub(crate) fn new(vectors: &[Vector], size: usize) -> Option<Self> {
        Some(Self { size, inverse: invert(vectors)? })
    }

    /// What to ask of each member, so that their answers XOR to the blocks that `share` selects.
    pub fn queries(&self, share: &Vector) -> Vec<Vector> {
        let mut rows = Vector::zero(self.inverse.len());
        for rows_of_block in share.ones().filter_map(|block| self.inverse.get(block)) {
            rows ^= rows_of_block;
        }
        (0..self.size).map(|place| rows.slice(rows_at(rows.len(), self.size, place))).collect()
    }
}

fn rows_at(rows: usize, members: usize, place: usize) -> Range<usize> {
    place * rows / members..(place + 1) * rows / members
}
