//! Which shelf a record goes on.

use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use core::fmt;
use scale_info::TypeInfo;
use serde::Serialize;
use tacet_aca::CAPACITY;

/// Records of like length share shelves, so that short ones are not read at a long one's cost.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode, MaxEncodedLen, TypeInfo,
)]
pub enum SizeClass {
    /// Up to 64 KiB.
    Small = 0,
    /// Up to 1 MiB.
    Medium = 1,
    /// Up to 8 MiB.
    Large = 2,
}

impl SizeClass {
    /// Every class, the smallest first.
    pub const ALL: [Self; 3] = [Self::Small, Self::Medium, Self::Large];

    /// The class of a record of `len` bytes.
    pub fn of(len: u32) -> Self {
        match len {
            0..=0x1_0000 => Self::Small,
            0x1_0001..=0x10_0000 => Self::Medium,
            _ => Self::Large,
        }
    }

    /// This class's shelves, in the order in which they open.
    pub fn shelves(self) -> impl Iterator<Item = ShelfId> {
        (self as u32..).step_by(Self::ALL.len()).map(ShelfId)
    }

    /// The shelf for a new record: the first with room, given how many records each one holds.
    pub fn first_with_room(self, mut records_on: impl FnMut(ShelfId) -> usize) -> ShelfId {
        let mut shelf = ShelfId(self as u32);
        while records_on(shelf) >= usize::from(CAPACITY) {
            shelf.0 += 3;
        }
        shelf
    }
}

/// A shelf of a pool. Shelves 0, 3, 6 ... are small, 1, 4, 7 ... medium, and 2, 5, 8 ... large.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
    Serialize,
)]
pub struct ShelfId(pub u32);

impl ShelfId {
    /// The size class of the records on this shelf.
    pub fn class(self) -> SizeClass {
        SizeClass::ALL[self.0 as usize % SizeClass::ALL.len()]
    }

    /// How many shelves of its class opened before this one.
    pub fn rank(self) -> usize {
        self.0 as usize / SizeClass::ALL.len()
    }
}

impl fmt::Display for ShelfId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
