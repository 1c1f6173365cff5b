//! Random linear fountain codes over GF(2), and private reads from them with nothing but XOR.
//!
//! A collection is m blocks of one length. A *row* is the XOR of the blocks that its [`Vector`]
//! selects, and any rows whose vectors have rank m give back every block. The members of a [`Group`]
//! hold exactly m such rows between them.
//!
//! A reader splits the unit vector of the block that it wants into XOR [`shares`], one for each group
//! that it asks. A group's [`Group::queries`] tell each member which of its rows to [`answer`] with,
//! and all the answers together XOR to the block.
//!
//! `docs/collections.md` says what that hides, and from whom.

mod answer;
mod group;
mod kernel;
mod matrix;
mod shares;
mod stream;
mod vector;

pub use answer::answer;
pub use group::{Code, Group, MAX_BLOCKS, MAX_GROUP_SIZE, MIN_MEMBER_ROWS};
pub use kernel::xor_into;
pub use matrix::{Span, invert};
pub use shares::shares;
pub use stream::combine;
pub use vector::Vector;

/// Why a code cannot be made or used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The counts of blocks and members are beyond the limits.
    #[error(
        "a group has 2 to {MAX_GROUP_SIZE} members, and a collection at most {MAX_BLOCKS} blocks \
         and at least {MIN_MEMBER_ROWS} for each member of a group"
    )]
    BadShape,
    /// A group's rows do not have rank m, or some block can be had without one of its members.
    #[error("a group's rows do not make a sound code")]
    Unsound,
    /// A share could not be drawn.
    #[error("the operating system gave no randomness; try again")]
    NoRandomness,
}
