//! What operations on files take and return.

use crate::*;

api! {
    #[impls(Send, Unpin)]
    enum Source { Path(PathBuf), Stream(Box<dyn io::Read + Send>), .. }
}
functions! {
    impl Source;
    fn stream(reader: impl io::Read + Send + 'static) -> Source;
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct Difference {
        path: String, old_path: Option<String>, status: &'static str, patch: Vec<u8>, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Default)]
    struct ForkOptions { keep: Option<Duration>, message: String, .. }
}

api! {
    #[impls(Auto)]
    struct Download { .. }
}
functions! {
    impl Download;
    fn report(this: &Download) -> &ReadReport;
    fn into_item(this: Download) -> Item;
}

api! {
    #[impls(Auto, Copy, Debug, Default)]
    struct GetOptions { pool: Option<PoolId>, via: Option<Way>, min_crowd: usize, .. }
}

api! {
    #[impls(Auto)]
    struct Item { .. }
}
functions! {
    impl Item;
    fn name(this: &Item) -> &Name;
    fn select(this: Item, path: &[u8]) -> Result<Item, Error>;
    fn is_folder(this: &Item) -> bool;
    fn write_to(this: &mut Item, output: impl io::Write) -> Result<(), Error>;
    fn create(this: &mut Item, target: &Path) -> Result<(), Error>;
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct ReadReport {
        name: Name, version: Option<u32>, size: u64, tree: bool, public: bool, pool: PoolId,
        via: Via, hidden_among: usize, sent_bytes: u64, received_bytes: u64, liars: Vec<MinerId>,
        silent: Vec<MinerId>,
        crowd: Crowd, resumed_bytes: u64, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Eq, Serialize)]
    struct Crowd { files: usize, owners: usize, paths: Option<usize>, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Default)]
    struct ImportOptions { range: Option<String>, storage: PutOptions, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct Imported {
        name: Name, versions: usize, added: usize, stored_bytes: u64, tag_bytes: u64,
        table_bytes: usize, cost: Balance, pool: PoolId, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct FileInfo {
        name: Name, version: u32, size: Option<u64>, tree: bool, stored_bytes: u64,
        yearly_rent: Balance, public: bool, fid: Option<Fid>, pool: PoolId, created: BlockNumber,
        state: FileState, expires: Option<BlockNumber>, proved: Option<BlockNumber>,
        seed_keyed: bool, move_by: Option<BlockNumber>, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Eq, Serialize)]
    enum FileState { Storing, Stored, Expired, Lost, .. }
}

api! {
    #[impls(Auto, Clone, Debug)]
    struct Listing {
        files: Vec<FileInfo>, unfinished_bytes: u64, newer_files: usize, clock: Clock, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct Logged {
        id: VersionName, owner: Address, parents: Vec<VersionName>, base: Option<u32>,
        block: BlockNumber, stored_bytes: u64, size: Option<u64>, tree: Option<bool>,
        time: Option<u64>, message: Option<String>, commit: Option<String>, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Eq, Serialize)]
    struct VersionName { file: String, name: Option<Name>, version: u32, .. }
}

api! {
    #[impls(Auto, Clone, Debug)]
    struct Conflict { path: String, reason: String, .. }
}

api! {
    #[impls(Auto)]
    struct Conflicted {
        content: Item, conflicts: Vec<Conflict>, versions: [Option<u32>; 2], has_base: bool, ..
    }
}

api! {
    #[impls(Auto)]
    enum Merge { Stored(Stored), Conflicted(Box<Conflicted>), .. }
}

api! {
    #[impls(Default, Send, Unpin)]
    struct MergeOptions { resolved: Option<Source>, message: String, .. }
}

api! {
    #[impls(Auto, Copy, Debug, Default)]
    struct MoveOptions { pool: Option<PoolId>, replicas: Option<u32>, .. }
}

api! {
    #[impls(Auto, Copy, Debug, Serialize)]
    struct Moved {
        from: PoolId, pool: PoolId, versions: usize, stored_bytes: u64, cost: Balance, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Display, Ord, Serialize)]
    struct Name { .. }
}
functions! {
    impl Name;
    fn new(bytes: impl Into<Vec<u8>>) -> Result<Name, Error>;
    fn as_bytes(this: &Name) -> &[u8];
}

api! {
    #[impls(Auto, Copy, Debug, Serialize)]
    struct Pruned { pruned: usize, oldest: u32, stored_bytes_before: u64, stored_bytes: u64, .. }
}

api! {
    #[impls(Auto, Clone, Debug, Default)]
    struct PutOptions {
        pool: Option<PoolId>, replicas: Option<u32>, public: bool, keep: Option<Duration>,
        message: String,
        allow_incomplete: bool, format: Option<Format>, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Eq)]
    enum Format { Stream, Frames, .. }
}

api! {
    #[impls(Auto, Copy, Debug, Default)]
    struct PruneOptions {
        keep_last: Option<NonZeroU32>, keep_daily: Option<NonZeroU32>,
        keep_weekly: Option<NonZeroU32>, keep_monthly: Option<NonZeroU32>, thorough: bool, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct PruneReport {
        name: Name, totals: Pruned, dropped: Vec<u32>, kept: Vec<u32>, unfreed_bytes: u64, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug)]
    struct Quote {
        size: u64, pool: PoolId, stored_bytes: u64, blocks: BlockNumber, cost: Balance, ..
    }
}

api! {
    #[impls(Auto, Clone, Debug, Serialize)]
    struct Stored {
        name: Name, owner: Address, version: u32, size: u64, stored_bytes: u64, sent_bytes: u64,
        unchanged: bool, cost: Balance, expires: BlockNumber, fid: Option<Fid>, pool: PoolId,
        records: Vec<StoredRecord>, skipped: Vec<PathBuf>,
        unread: Vec<(PathBuf, String)>, changed_meanwhile: Vec<PathBuf>, ..
    }
}

api! {
    #[impls(Auto, Copy, Debug, Serialize)]
    struct StoredRecord { fid: Fid, len: u32, shelf: ShelfId, index: Index, block: BlockNumber, .. }
}

api! {
    #[impls(Auto, Clone, Display, Scale)]
    struct Link { .. }
}
functions! {
    impl Link;
    fn version(this: &Link) -> Option<u32>;
}

api! {
    #[impls(Auto, Copy, Debug, Eq, Serialize)]
    enum Via { Rlwe, Shamir, Shelf, Xor, .. }
}

api! {
    #[impls(Auto, Copy, Debug, DeserializeOwned, Eq)]
    enum Way { Pir, Shelf, .. }
}

api! {
    #[impls(Auto, Copy, Debug, Eq, Serialize)]
    struct Crowd { files: usize, owners: usize, operator_files: usize, paths: Option<usize>, .. }
}

api! {
    #[impls(Auto, Copy, Debug, Display, Eq)]
    enum Exposure {
        Alone, OneOwner { files: usize }, Padded { others: usize, operator_files: usize }, LonePath,
        ..
    }
}

api! {
    #[impls(Auto, Copy, Debug)]
    struct Renewal { expires: BlockNumber, cost: Balance, .. }
}
