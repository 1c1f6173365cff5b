//! What can happen to an account's records and files.

use crate::{Fid, FileId, PoolId, VersionId};
use codec::{Decode, Encode};
use scale_info::TypeInfo;

/// An event of the `records` or the `versions` pallet, in a form that needs no metadata to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub enum StorageEvent {
    /// A record was ordered.
    Ordered(PoolId, Fid),
    /// A record got its index.
    Stored(PoolId, Fid),
    /// A record's term was lengthened.
    Renewed(PoolId, Fid),
    /// A record's term ran out.
    Expired(PoolId, Fid),
    /// A record left its index.
    Deleted(PoolId, Fid),
    /// A record went with its pool's last member.
    Lost(PoolId, Fid),
    /// A file was made.
    Created(PoolId, FileId),
    /// A file was removed.
    Removed(PoolId, FileId),
    /// A file got a version.
    Added(VersionId),
    /// A version is now stored in another way.
    Repacked(VersionId),
    /// A version was dropped.
    Pruned(VersionId),
    /// A file is now in this pool.
    Moved(PoolId, FileId),
}
