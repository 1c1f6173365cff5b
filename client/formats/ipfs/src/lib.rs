//! IPFS content with no network: CAR files, the DAGs in them, and UnixFS files and folders.
//!
//! [`add`] turns a file or folder into blocks, with the CIDs that npm's `ipfs-unixfs-importer`
//! 17.1.1 gives it. [`Car`] checks and indexes an archive of blocks, and [`CarWriter`] writes one.
//! [`walk`], [`resolve`], [`select`] and [`cat`] read a DAG from any store of [`Blocks`].
//!
//! # Limits
//!
//! The constants below are this crate's own. Its libraries add two: a hash has at most 64 bytes, and a
//! dag-cbor or dag-json block nests at most 127 deep.

mod add;
mod block;
mod car;
mod document;
mod error;
mod file;
mod hamt;
mod pb;
mod resolve;
mod select;
mod walk;

pub use add::{Settings, add, add_reader};
pub use block::{Blocks, WideCid, check, narrow, parse_cid, parse_wide_cid};
pub use car::{Car, CarWriter, read_header};
pub use cid::{Cid, CidGeneric};
pub use error::Error;
pub use file::{cat, file_len};
pub use resolve::resolve;
pub use select::{Repeats, Scope, select};
pub use walk::{links, walk};

/// The most bytes in a block, or in a CAR's header. IPFS nodes exchange no larger blocks.
pub const MAX_BLOCK_LEN: usize = 2 << 20;
/// The most roots in a CAR.
pub const MAX_ROOTS: usize = 4096;
/// The most blocks in a CAR, repeats included. A traversal also stops at this many blocks seen, or
/// this many links waiting to be followed.
pub const MAX_BLOCKS: usize = 1 << 22;
/// The most bytes that an identity CID may hold, as in kubo.
pub const MAX_INLINE_LEN: usize = 128;
/// The fewest bytes in a digest. With fewer, a collision is too easy to find.
const MIN_DIGEST_LEN: usize = 20;
/// The most bytes in a CID's text, which is enough for any CID in base 2.
const MAX_CID_TEXT_LEN: usize = 1200;
/// The largest [`Settings::leaf_len`]: a block, less room for a leaf's framing.
pub const MAX_LEAF_LEN: usize = MAX_BLOCK_LEN - 256;
/// The largest [`Settings::max_links`].
pub const MAX_LINKS: usize = 16_384;
/// The most folders within one another that [`add`] takes.
pub const MAX_FOLDER_DEPTH: usize = 256;
/// The most slots in one shard of a sharded folder.
const MAX_FANOUT: u64 = 1024;
/// The most bytes of blocks that [`cat`] reads for each byte it writes, beyond [`MAX_READ_AHEAD`].
const MAX_READ_RATIO: u64 = 512;
/// The most bytes of blocks that [`cat`] reads without writing any.
const MAX_READ_AHEAD: u64 = 32 << 20;
