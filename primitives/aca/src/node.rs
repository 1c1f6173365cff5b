//! Tree nodes and how they hash.

use crate::Hash;
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;

/// Keeps the hash of one kind of thing from passing for another's.
#[derive(Clone, Copy)]
pub(crate) enum Prefix {
    Leaf = 0,
    Inner = 1,
    Vacancy = 2,
    Roots = 3,
    Upload = 4,
    Delete = 5,
}

impl Prefix {
    pub(crate) fn hash(self, bytes: &[u8]) -> Hash {
        blake3::Hasher::new().update(&[self as u8]).update(bytes).finalize().into()
    }
}

/// The root of a subtree.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
pub struct Node {
    /// Commits to both children, their counts included.
    pub hash: Hash,
    /// How many leaves below are occupied.
    pub occupied: u16,
}

impl Node {
    /// A subtree, of any height, with no occupied leaf.
    pub fn vacant() -> Self {
        Self { hash: Prefix::Vacancy.hash(&[]), occupied: 0 }
    }

    /// An occupied leaf.
    pub fn leaf(leaf: &impl Encode) -> Self {
        Self { hash: leaf.using_encoded(|bytes| Prefix::Leaf.hash(bytes)), occupied: 1 }
    }

    pub(crate) fn parent(left: Self, right: Self) -> Self {
        // Comparing whole nodes, not counts, stops a witness from passing off junk as a vacancy.
        if left.occupied == 0 && left == right && left == Self::vacant() {
            return left;
        }
        Self {
            hash: (left, right).using_encoded(|bytes| Prefix::Inner.hash(bytes)),
            occupied: left.occupied.saturating_add(right.occupied),
        }
    }

    pub(crate) fn is_full(self, height: usize) -> bool {
        usize::from(self.occupied) == 1 << height
    }
}
