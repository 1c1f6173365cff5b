//! The runtime API through which miners and readers see the chain.

use crate::{
    Account, Backlog, Balance, BlockNumber, Fid, FileHead, FileId, Hash, Index, Leaf, Miner,
    MinerId, MinerKey, PageDigest, PagePart, Parameters, PoolId, PoolInfo, PoolQuote, RecordStatus,
    ShelfId, StorageEvent, Version, VersionId,
    audit::{Dispute, Standing},
    watch::DueCheck,
};
use alloc::vec::Vec;
use codec::{DecodeAll, Encode};
use core::marker::PhantomData;

/// What a runtime lists the API under: the 64-bit BLAKE2b hash of `TacetApi`.
pub const ID: &str = "0x114af645d319bbb7";

/// A runtime API call that is ready to send, and the type of its answer.
pub struct View<T> {
    /// The name that the runtime exports it under.
    pub method: &'static str,
    /// Its arguments, encoded.
    pub args: Vec<u8>,
    answer: PhantomData<fn() -> T>,
}

impl<T: DecodeAll> View<T> {
    /// Reads the runtime's answer.
    pub fn decode(&self, mut answer: &[u8]) -> Result<T, codec::Error> {
        T::decode_all(&mut answer)
    }
}

/// Declares each call once, both for the runtime and for callers that link no Substrate.
macro_rules! api {
    (
        #[doc = $about:literal]
        #[api_version($version:tt)]
        trait $api:ident;

        $($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),*) -> $answer:ty;)*
    ) => {
        /// The API's version. Clients refuse a runtime that has a higher one.
        pub const VERSION: u32 = $version;

        #[cfg(feature = "runtime-api")]
        sp_api::decl_runtime_apis! {
            #[doc = $about]
            #[api_version($version)]
            pub trait $api {
                $($(#[$doc])* fn $name($($arg: $type),*) -> $answer;)*
            }
        }

        $(
            $(#[$doc])*
            pub fn $name($($arg: $type),*) -> View<$answer> {
                let method = concat!(stringify!($api), "_", stringify!($name));
                View { method, args: ($($arg,)*).encode(), answer: PhantomData }
            }
        )*
    };
}

api! {
    // Any change to a type that these calls return raises this, a new variant included: a reader
    // decodes every pool's table, so one entry that it does not know would fail all of its reads.
    /// Miners, pools, shelves, files and audits.
    #[api_version(1)]
    trait TacetApi;

    /// Up to 256 miners, by rising id from `from`.
    fn miners(from: MinerId) -> Vec<Miner>;

    /// One miner.
    fn miner(miner: MinerId) -> Option<Miner>;

    /// The miner that has this key.
    fn miner_with_key(key: MinerKey) -> Option<Miner>;

    /// Up to 256 pools, by rising id from `from`.
    fn pools(from: PoolId) -> Vec<PoolInfo>;

    /// One pool.
    fn pool(pool: PoolId) -> Option<PoolInfo>;

    /// The ACA state of each of a pool's shelves.
    fn shelves(pool: PoolId) -> Vec<(ShelfId, tacet_aca::State)>;

    /// A shelf's whole index.
    fn shelf_index(pool: PoolId, shelf: ShelfId) -> Vec<(Index, Leaf)>;

    /// The tasks that a pool's primary must prove next.
    fn backlog(pool: PoolId) -> Backlog;

    /// The status of up to 256 records. It shows the node which records the caller cares
    /// about, so readers use `shelf_index` instead.
    fn records(pool: PoolId, records: Vec<(Account, Fid)>) -> Vec<RecordStatus>;

    /// The block in which the term of each of up to 256 records ends, if it is live. That is past for
    /// one in its grace. Like `records`, it is not for readers.
    fn expiries(pool: PoolId, records: Vec<(Account, Fid)>) -> Vec<Option<BlockNumber>>;

    /// The hash of each page of a pool's table of files and versions.
    fn table(pool: PoolId) -> Vec<PageDigest>;

    /// The entries from number `from` to the end of its page, or about 1 MiB of them.
    fn table_page(pool: PoolId, from: u32) -> PagePart;

    /// Up to 256 of an owner's files, from after the one whose name has this hash. It shows the node
    /// whose files the caller cares about, so readers use the table instead.
    fn files(owner: Account, after: Option<Hash>) -> Vec<FileHead>;

    /// Up to 256 of a file's versions from number `from`, and the number to go on from. It shows
    /// the node which file the caller wants, so readers use the table instead.
    fn versions(file: FileId, from: u32) -> Option<(Vec<Version>, Option<u32>)>;

    /// The versions whose records recover one, in the order in which they apply. It shows the node
    /// which version the caller wants, so readers work it out from the table instead.
    fn recovery_plan(version: VersionId) -> Option<Vec<Version>>;

    /// The pool that a file is on its way to, if it is. It shows the node the file.
    fn moving_to(file: FileId) -> Option<PoolId>;

    /// What happened to records and files in this block, each with its owner.
    fn storage_events() -> Vec<(Account, StorageEvent)>;

    /// What a pool would take for keeping this many bytes for this many blocks, and the grace.
    fn quote(pool: PoolId, bytes: u64, blocks: BlockNumber) -> Option<PoolQuote>;

    /// What an account can spend, and what it has on hold.
    fn funds(account: Account) -> (Balance, Balance);

    /// How a miner has done in audits.
    fn standing(miner: MinerId) -> Standing;

    /// The same for up to 256 miners.
    fn standings(miners: Vec<MinerId>) -> Vec<Standing>;

    /// The disputes in a pool that can still be voted on, by suspect.
    fn disputes(pool: PoolId) -> Vec<(MinerId, Dispute)>;

    /// A sample for `verifier` to put to a miner that it watches, drawn from `seed`. There is none
    /// while a failure could not be brought to the chain.
    fn due_check(verifier: MinerId, seed: Hash) -> Option<DueCheck>;

    /// The slot length, the audits' timing, and what a new miner needs.
    fn parameters() -> Parameters;
}

/// What `TacetApi` has no room for, as its version must not rise. The first runtime lacks all of it.
pub mod faults {
    use super::*;
    use crate::fault::{Fault, FaultEvent, Suspension};

    /// What a runtime lists the API under: the 64-bit BLAKE2b hash of `TacetFaultsApi`.
    pub const ID: &str = "0x5f61474c146260f7";

    api! {
        /// Lost records, suspended miners, and the grace after a term.
        #[api_version(1)]
        trait TacetFaultsApi;

        /// Up to 256 of a pool's records that are declared lost, from after this one.
        fn faults(pool: PoolId, after: Option<(Account, Fid)>) -> Vec<Fault>;

        /// The suspension of each of up to 256 miners.
        fn suspensions(miners: Vec<MinerId>) -> Vec<Option<Suspension>>;

        /// For how many blocks after its term a record is kept. An order prepays them.
        fn term_grace() -> BlockNumber;

        /// The suspensions, recoveries and declarations in this block.
        fn fault_events() -> Vec<FaultEvent>;
    }
}

/// Finding a file without every pool's table. The first runtime lacks all of it.
pub mod directory {
    use super::*;
    use crate::{
        Entry, Shelved,
        directory::{Chunk, Register, Totals},
    };

    /// What a runtime lists the API under: the 64-bit BLAKE2b hash of `TacetDirectoryApi`.
    pub const ID: &str = "0x3ec9f63d6fe2ee3a";

    api! {
        /// The directory of files, and the parts of tables that it leads to.
        #[api_version(1)]
        trait TacetDirectoryApi;

        /// The size of all tables, unless an upgrade has yet to list some of their entries.
        fn totals() -> Option<Totals>;

        /// The root of each of up to 256 registers, unless it is empty.
        fn roots(registers: Vec<Register>) -> Vec<Option<Hash>>;

        /// For each register, the chunks whose checksums are not these. It stops after the register
        /// with which it has looked at 32,768 rows, or at 256 registers.
        fn rows(registers: Vec<(Register, Vec<[u8; 4]>)>) -> Vec<Vec<Chunk>>;

        /// The loads of a pool's cohorts from number `256 * page` on. Those that are left out have none.
        fn loads(pool: PoolId, page: u32) -> Vec<u64>;

        /// A pool's entries with these numbers, as far as they exist and make about 1 MiB.
        fn entries(pool: PoolId, numbers: Vec<u32>) -> Vec<Entry>;

        /// Where each of up to 256 records stands, if it has an index.
        fn places(pool: PoolId, records: Vec<(Account, Fid)>) -> Vec<Option<Shelved>>;

        /// The same for up to 256 of an owner's records, from after this one.
        fn places_of(pool: PoolId, owner: Account, after: Option<Fid>) -> Vec<(Fid, Option<Shelved>)>;

        /// The ACA state of each of up to 256 shelves.
        fn states(pool: PoolId, shelves: Vec<ShelfId>) -> Vec<Option<tacet_aca::State>>;
    }
}

/// Miners' terms, stamps, and what miners see of each other. The first runtime lacks all of it.
pub mod pay {
    use super::*;
    use crate::{
        profile::{DueRead, OpenSample, Profile},
        stamp::{Epoch, Issue, Request},
    };

    /// What a runtime lists the API under: the 64-bit BLAKE2b hash of `TacetPayApi`.
    pub const ID: &str = "0x6af7fa98cc4a9021";

    api! {
        /// Miners' terms, stamps, and what miners see of each other.
        #[api_version(1)]
        trait TacetPayApi;

        /// The profile of each of up to 256 miners.
        fn profiles(miners: Vec<MinerId>) -> Vec<Profile>;

        /// The key that each of up to 256 miners has for an epoch.
        fn issues(epoch: Epoch, miners: Vec<MinerId>) -> Vec<Option<Issue>>;

        /// Up to 256 of the miners whose key has enough buyers to hide among, from after this one, and how many
        /// stamps each has sold.
        fn crowded(epoch: Epoch, after: Option<MinerId>) -> Vec<(MinerId, u32)>;

        /// Whether each of up to 256 requests for `count` stamps has been paid for.
        fn are_bought(epoch: Epoch, count: u32, requests: Vec<Request>) -> Vec<bool>;

        /// A record for `verifier` to read from a pool that it watches, drawn from `seed`.
        fn due_read(verifier: MinerId, seed: Hash) -> Option<DueRead>;

        /// What each member of a pool has to prove now.
        fn open_samples(pool: PoolId) -> Vec<OpenSample>;
    }
}
