//! What an owner does to a file beside adding versions. If one of these is interrupted, the same call
//! does and pays only for what is lacking.

mod fork;
mod prune;
mod relocate;
mod remove;
mod renew;
mod repack;
mod retention;

pub use fork::{ForkError, ForkOptions, fork};
pub use prune::{PruneError, PruneReport, Pruned, prune, prune_where};
pub use relocate::{MoveError, MoveOptions, Moved, relocate};
pub use remove::{remove, remove_unfinished};
pub(crate) use remove::{remove_with_attachments, start_removing};
pub use renew::{RenewError, Renewal, lengthen, renew};
pub use retention::PruneOptions;

use tacet_core::limits::MAX_ORDER_RECORDS;

/// How many of the `steps` that clear records away a call pays for. Blocks do the rest in their spare time.
pub fn steps_at_once(steps: usize) -> u32 {
    MAX_ORDER_RECORDS.min(steps.try_into().unwrap_or(u32::MAX))
}
