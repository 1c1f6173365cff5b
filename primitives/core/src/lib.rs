//! What Tacet's chain and clients must agree on: ids, limits, signed messages and chain views.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

#![cfg_attr(not(feature = "std"), no_std)]
#![allow(clippy::cast_possible_truncation, reason = "derived `Encode` casts variant indexes")]

extern crate alloc;

pub mod api;
pub mod audit;
pub mod directory;
mod endpoint;
mod event;
pub mod fault;
mod file;
mod ids;
pub mod layout;
pub mod limits;
mod money;
mod placement;
mod pool;
pub mod profile;
mod puzzle;
mod record;
mod score;
mod shelf;
pub mod signed;
pub mod stamp;
mod version;
pub mod watch;

pub use endpoint::{Endpoint, EndpointError};
pub use event::StorageEvent;
pub use file::{
    Entry, File, FileHead, FileId, Label, PageDigest, PagePart, Salt, TABLE_PAGE_LEN, page_digest,
};
pub use ids::{Account, Fid, MinerId, MinerKey, ParseFidError, PoolId};
pub use money::{Parameters, PoolQuote, Price, Term};
pub use placement::nearest_fair_pool;
pub use pool::{Miner, Pool, PoolInfo, Seat};
pub use puzzle::MAX_DIFFICULTY;
pub use record::{Backlog, Leaf, Order, Place, Proof, RecordStatus, Shelved, Task};
pub use shelf::{ShelfId, SizeClass};
pub use tacet_aca::{Hash, Index};
pub use version::{Body, Details, Encoding, Kind, Note, Piece, Version, VersionId, recovery_plan};

/// A block's height. Every deadline counts these, so a stalled chain punishes nobody.
pub type BlockNumber = u32;

/// An amount of tokens, in their smallest unit.
pub type Balance = u128;

/// How many decimal places a token has.
pub const DECIMALS: u32 = 12;

/// One whole token.
pub const TOKEN: Balance = 10u128.pow(DECIMALS);

/// The token's symbol.
pub const SYMBOL: &str = "TCT";
