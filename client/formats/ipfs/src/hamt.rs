//! Sharded folders: a trie on the hashes of the entries' names.
//!
//! A link's name begins with its slot in hex. The rest is an entry's name, or nothing for a shard
//! one level down.

use crate::{
    Error, MAX_FANOUT, WideCid,
    pb::{Link, Node},
};

/// The multicodec of the only hash that shards use.
pub(crate) const MURMUR3: u64 = 0x22;

/// The first half of the name's MurmurHash3, which is used from the top bit down.
pub(crate) fn hash(name: &[u8]) -> u64 {
    #[expect(clippy::cast_possible_truncation, reason = "the first half is the low one")]
    let first = murmur3::murmur3_x64_128_of_slice(name, 0) as u64;
    first
}

/// How many slots a shard has: a power of two.
#[derive(Clone, Copy)]
pub(crate) struct Fanout(u64);

impl Fanout {
    /// The fanout of `ipfs-unixfs-importer`.
    pub const DEFAULT: Self = Self(256);

    pub fn of(cid: &WideCid, shard: &Node) -> Result<Self, Error> {
        if shard.unixfs.hash != Some(MURMUR3) {
            return Err(Error::bad_block(cid, "it is not a shard hashed with murmur3"));
        }
        match shard.unixfs.fanout {
            Some(slots @ 2..=MAX_FANOUT) if slots.is_power_of_two() => Ok(Self(slots)),
            _ => {
                let why = format!("its fanout is not a power of two from 2 to {MAX_FANOUT}");
                Err(Error::bad_block(cid, why))
            }
        }
    }

    pub fn slots(self) -> u64 {
        self.0
    }

    /// How many bits of a hash one level uses.
    pub fn bits(self) -> u32 {
        self.0.ilog2()
    }

    /// The slot of `hash` below levels that have taken `used` of its bits, if enough are left.
    pub fn slot(self, hash: u64, used: u32) -> Option<u64> {
        Some((hash >> u64::BITS.checked_sub(used + self.bits())?) % self.0)
    }

    pub fn label(self, slot: u64) -> Vec<u8> {
        format!("{slot:00$X}", self.label_len()).into_bytes()
    }

    pub fn leads_to_shard(self, link: &Link) -> bool {
        link.name.len() == self.label_len()
    }

    fn label_len(self) -> usize {
        self.bits().div_ceil(4) as usize
    }
}
