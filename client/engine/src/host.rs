//! What the engine needs from the program that it runs in.

#![allow(async_fn_in_trait, reason = "a host's futures are `Send` only where it has threads")]

use crate::{
    Store,
    catalogue::LookupError,
    chain::{Block, Node, NodeError, Records, Rejection, RpcRefusal},
    cost::{CostError, Purse, Tariff},
    files::RenewError,
    history::ReadingKeys,
    put::{PlanError, UploadError},
    read::{Exposure, Lasting, ReadError},
    store::ContentError,
};
use alloc::{string::String, vec::Vec};
use bytes::Bytes;
use core::time::Duration;
use tacet_core::{
    Account, BlockNumber, Hash, Index, Miner, MinerId, PoolId, signed::Signature, stamp::Stamp,
};
use tacet_por::Curve;
use tacet_wire::{MinerError, Reading, ReceiptRequest, Refusal};

/// A host's error. It holds the host's own failures, and those of each operation.
pub trait HostError:
    From<NodeError>
    + From<Rejection>
    + From<LookupError>
    + From<ContentError>
    + From<ReadError>
    + From<PlanError>
    + From<UploadError>
    + From<RenewError>
    + From<CostError>
    + Send
    + 'static
{
}

/// The program that the engine runs in.
pub trait Host: Node {
    /// Its way to miners.
    type Miners: Miners;
    /// Its room for records and contents.
    type Store: Store<Error = Self::Error>;

    /// Its way to miners.
    fn miners(&self) -> &Self::Miners;

    /// Its room for records and contents.
    fn store(&self) -> Self::Store;

    /// Learns where miners have moved to as of `at`, and whose stamps can be used. It asks about all alike.
    async fn locate_miners(&self, at: Block) -> Result<(), Self::Error>;

    /// `count` of a miner's stamps, which it never gives out again, or else none. It asks the node nothing.
    async fn stamps(&self, _at: Block, _miner: MinerId, _count: usize) -> Vec<Stamp> {
        Vec::new()
    }

    /// Closes the connection to the node until it is next needed. A host whose connection does not end
    /// with a read need not.
    async fn hang_up(&self) {}

    /// What was last cached under this name. It is checked, so it may be lost or damaged.
    async fn cached(&self, pool: PoolId, name: &str) -> Option<Vec<u8>>;

    /// Keeps an index, a page of a table or an attachment for later, if it can.
    fn cache(&self, pool: PoolId, name: &str, bytes: &[u8]);

    /// The room that was last given under this name, or else new room if the read `is_long`. A host that
    /// gives none resumes no read. One that does removes it once the content is safe, or has proved wrong.
    fn lasting(&self, _name: &Hash, _is_long: bool) -> Option<Lasting<Self::Store>> {
        None
    }

    /// Runs work that keeps a core or the disk busy.
    async fn compute<T: Send + 'static>(
        work: impl FnOnce() -> Result<T, Self::Error> + Send + 'static,
    ) -> Result<T, Self::Error>;

    /// Tells the user what is going on.
    fn report(&self, progress: Progress);

    /// Tells the user the id of another file or version that the name which they gave spells too.
    fn point_out_twin(&self, _other: String) {}

    /// Tells the user that one operator has more than f seats of a pool that is read or stored to.
    fn point_out_dominated(&self, _pool: PoolId) {}

    /// Tells the user that a term is cut to its pool's `longest`.
    fn point_out_cut_term(&self, _pool: PoolId, _longest: Duration) {}

    /// Tells the user that a folder is stored with so many objects of its bucket that it does not have.
    fn point_out_objects(&self, _count: usize, _first: String) {}

    /// Tells the user that a miner has refused stamps, and is asked without them.
    fn point_out_refused_stamps(&self, _miner: MinerId) {}

    /// Tells the user what miners can learn from a read, before it is sent.
    fn point_out_exposure(&self, _exposure: Exposure) {}
}

/// An account on a host: whoever signs and pays.
pub trait Owner: Sized {
    /// For how many blocks a transaction is valid, the time that it takes to sign included.
    const TRANSACTION_LIFE: BlockNumber;
    /// How often one call may be signed, when the account's other transactions take its nonce.
    const MAX_SIGNINGS: usize;
    /// How many records are on their way at one time. Each takes up to 8 MiB of memory.
    const RECORDS_IN_FLIGHT: usize;

    /// Its host's error.
    type Error: HostError;
    /// Its host's store.
    type Store: Store<Error = Self::Error>;
    /// Its host.
    type Host: Host<Error = Self::Error, Store = Self::Store>;
    /// What it works out audit tags with.
    type Curve: Curve + Send + Sync + 'static;

    /// Its host.
    fn host(&self) -> &Self::Host;

    /// Its account, and what its private files are encrypted under.
    fn keys(&self) -> &ReadingKeys;

    /// What it may spend, and has.
    fn purse(&self) -> &Purse;

    /// The same account, spending from another purse.
    fn with_purse(&self, purse: Purse) -> Self;

    /// The deposits that the runtime's metadata states.
    async fn tariff(&self) -> Result<Tariff, Self::Error>;

    /// What its audit key is made from.
    fn audit_seed(&self) -> &[u8; 32];

    /// Now, in Unix seconds.
    fn unix_time(&self) -> u64 {
        self.host().wall_clock().as_secs()
    }

    /// Signs the digest of an upload ticket.
    async fn sign(&self, digest: &Hash) -> Result<Signature, Self::Error>;

    /// Signs an encoded call with the account's next nonce, and offers it to the node's pool. Its life
    /// starts at `birth`.
    async fn submit(&self, call: &[u8], birth: Block) -> Result<Submitted, Self::Error>;

    /// Whether the transaction at `position` in `block` succeeded, by that block's events.
    async fn outcome(
        &self,
        block: Block,
        position: usize,
    ) -> Result<Result<(), Rejection>, Self::Error>;

    /// What to say of a failure after which a call may have been made, when a second would be made too.
    fn unconfirmed(error: Self::Error) -> Self::Error {
        error
    }

    /// Tells the user what is going on, unless it is only rehearsed.
    fn report(&self, progress: Progress) {
        if !self.purse().is_rehearsal() {
            self.host().report(progress);
        }
    }

    /// Its account.
    fn account(&self) -> Account {
        self.keys().account
    }

    /// Its records in one pool.
    fn records(&self, pool: PoolId) -> Records<'_, Self::Host> {
        Records { node: self.host(), pool, owner: self.account() }
    }
}

/// A signed transaction that has been offered to the node's pool.
#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Submitted {
    /// Its bytes, in hex after `0x`.
    pub hex: String,
    /// Its nonce.
    pub nonce: u32,
    /// The only runtime that takes its signature.
    pub spec_version: u32,
    /// Why the pool did not take it.
    pub refusal: Option<RpcRefusal>,
}

/// A way to miners on which nobody else can read or change anything. Every wait must have an end.
pub trait Miners {
    /// A way to one miner.
    type Connection;
    /// A reply that is arriving.
    type Download;

    /// Opens the way to `miner`, for a read.
    async fn connect(&self, miner: &Miner) -> Result<Self::Connection, MinerError>;

    /// The same for an upload, which shows the account. It must not be linked to any read.
    async fn connect_as_owner(&self, miner: &Miner) -> Result<Self::Connection, MinerError> {
        self.connect(miner).await
    }

    /// Starts a read. The miner may pause for `patience` at a time.
    async fn read(
        connection: &mut Self::Connection,
        reading: Reading,
        body: Bytes,
        patience: Duration,
    ) -> Result<Self::Download, MinerError>;

    /// The next `len` bytes.
    async fn take(download: &mut Self::Download, len: usize) -> Result<Vec<u8>, MinerError>;

    /// Checks that no more bytes come.
    async fn finish(download: &mut Self::Download) -> Result<(), MinerError>;

    /// The `len` bytes of one record of the shelf with this root, unchecked. The miner sees which, so it
    /// serves only to resume a download.
    async fn record(
        _connection: &mut Self::Connection,
        _root: &Hash,
        _index: Index,
        _len: u32,
    ) -> Result<Vec<u8>, MinerError> {
        Err(Refusal::Unsupported.into())
    }

    /// Asks for a receipt: for `upload`, or without that for a record that was sent earlier.
    async fn receipt(
        connection: &mut Self::Connection,
        request: &ReceiptRequest,
        upload: Option<Bytes>,
    ) -> Result<Signature, MinerError>;
}

/// Time that only goes forward.
pub trait Timer {
    /// The time since some fixed moment.
    fn now() -> Duration;

    /// Returns after `time`.
    async fn sleep(time: Duration);
}

/// What a long operation is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Fetching the indexes and tables that have changed.
    Syncing,
    /// Reading content, and working out its increment.
    Comparing,
    /// Cutting content into IPFS blocks, or checking those.
    Hashing,
    /// Tagging blocks for an audit.
    Tagging,
    /// Cutting a collection into blocks, or encoding or decoding its rows.
    Coding,
    /// Waiting for a miner's proofs.
    Challenging,
    /// Sending records.
    Sending {
        /// How many bytes of the increment the pool has.
        done: u64,
        /// How many there are.
        total: u64,
    },
    /// Importing a history. The other kinds of progress are told in between.
    Importing {
        /// How many commits the pool has.
        done: u64,
        /// How many there are.
        total: u64,
    },
    /// Fetching answers or shelves.
    Receiving {
        /// How many bytes have come.
        done: u64,
        /// How many are expected.
        total: u64,
    },
    /// Looking for a miner's key that solves the chain's puzzle.
    Solving {
        /// How many keys have been tried.
        tried: u64,
        /// How many more it takes on average, however many those are.
        expected: u64,
    },
    /// Waiting for the chain to finalize a change.
    Finalizing,
}
