//! Versions in content format 2, whose chunks lie in frames and are found through an index.
//!
//! Such a version is made of two pieces. The first makes its index, whole or as an increment to its
//! base's. The second is [the mark](crate::history::FRAMES_MARK), followed by those of its packs that
//! its bases do not list. So the chain holds all that a version needs, and renewing, moving, forking and
//! removing are the same as in format 1, also for a client that knows no other.

mod content;
mod index;
mod links;
mod packing;
mod paged;
mod parent;
mod part;
mod prune;
mod put;
mod sending;
mod series;
mod together;
mod windows;

pub use content::{Reader, Spooled, damaged, whole};
pub use index::{Indexes, Opened, cache, cache_name, cached};
use links::{Links, NewLink};
use parent::Parent;
pub use part::{Visit, part_at, read_part};
pub(crate) use prune::Reframe;
pub use put::{Revision, Scanned, chunk_key};
use sending::{Maker, send_packs};
pub use series::Series;
pub use together::read_together;
pub use windows::Window;
