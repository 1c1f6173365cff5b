//! Content format 2: files and folders that are read and changed by the part.
//!
//! A [`Chunker`] cuts each file into *chunks*, and a [`Listing`] names every file's chunks by their
//! digests. A [`Packer`] puts the chunks that are not stored yet into *frames*, each of which is compressed
//! and encrypted alone, and lays those end to end in records, the *packs*. An [`Index`] is a listing
//! with the place of each chunk. A [`Reader`] checks every chunk against it.
//!
//! # Format
//!
//! A frame is one block of `tacet-delta`, which holds up to 256 KiB of chunks and takes no more than a
//! page of 64 KiB. An *increment* is a frame of one chunk, compressed with an older chunk as its prefix.
//! That base is never in an increment itself, so no chunk needs more than two frames.
//!
//! A private frame is encrypted with its pack's key. All that lies between frames or after them looks
//! as random as they do, and fills the packs of one put up to a [Padmé](padme) length.
//!
//! `index/mod.rs` has the format of the index.

#![no_std]

extern crate alloc;

mod bases;
mod chunker;
mod compaction;
mod digests;
mod framer;
mod index;
mod listing;
mod objects;
mod pack;
mod packer;
mod parts;
mod reader;
mod usage;

pub use bases::Bases;
pub use chunker::{Chunk, Chunker, Cuts, Data, Digest, MAX_CHUNK_LEN};
pub use compaction::Compaction;
pub use index::{Extent, Index, MAX_INDEX_LEN, Storage};
pub use listing::{Entry, Listing, MAX_SIZE};
pub use objects::Clash;
pub use pack::{Sealer, padme};
pub use packer::{Packer, Source};
pub use parts::{Class, Part};
pub use reader::{Chunks, Packs, Reader};
pub use usage::Usage;

/// The number of this format.
pub const FORMAT: u8 = 2;

/// Why an index or a frame cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It breaks the format, or is not what the index says.
    #[error("{0}")]
    Damaged(&'static str),
    /// Its paths break the rules of a tree.
    #[error(transparent)]
    Tree(#[from] tacet_tree::Error),
    /// A later release made it.
    #[error("it is in format {0}, which this release cannot read")]
    NewerFormat(u8),
}

fn ensure(condition: bool, damage: &'static str) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(Error::Damaged(damage)) }
}

/// A length or a count that the format's limits keep far below 2^32.
fn small(count: usize) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}
