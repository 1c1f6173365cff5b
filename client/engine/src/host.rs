//! What a read needs from the program that it runs in.

#![allow(async_fn_in_trait, reason = "a host's futures are `Send` only where it has threads")]

use crate::Error;
use alloc::vec::Vec;
use bytes::Bytes;
use codec::{Decode, DecodeAll};
use core::time::Duration;
use tacet_core::{Hash, Miner, PoolId, api::View, limits::LIST_PAGE_LEN, signed::Signature};
use tacet_wire::MinerError;

/// A node.
pub trait Chain {
    /// The host's own errors, beside the reader's.
    type Error: From<Error> + Send + 'static;
    /// Names a block.
    type Block: Copy;

    /// The hash of the chain's first block.
    fn genesis(&self) -> &Hash;

    /// The last finalized block.
    async fn finalized(&self) -> Result<Self::Block, Self::Error>;

    /// Calls the runtime.
    async fn view<T: DecodeAll>(&self, at: Self::Block, view: View<T>) -> Result<T, Self::Error>;
}

/// Every item of a list that comes in pages, each asked for by the id after the last one's.
pub async fn list<C: Chain, T: Decode>(
    chain: &C,
    at: C::Block,
    page_from: impl Fn(u32) -> View<Vec<T>>,
    id: impl Fn(&T) -> u32,
) -> Result<Vec<T>, C::Error> {
    let (mut all, mut from) = (Vec::new(), Some(0));
    while let Some(start) = from {
        let page = chain.view(at, page_from(start)).await?;
        let last = page.get(LIST_PAGE_LEN - 1).map(&id).filter(|&last| last >= start);
        from = last.and_then(|last| last.checked_add(1));
        all.extend(page);
    }
    Ok(all)
}

/// A way to miners on which nobody else can read or change anything. Every wait must have an end.
pub trait Miners {
    /// A way to one miner.
    type Connection;
    /// A shelf that is arriving.
    type Download;

    /// Opens the way to `miner`.
    async fn connect(&self, miner: &Miner) -> Result<Self::Connection, MinerError>;

    /// Sends PIR queries, and returns the miner's signature and exactly `len` bytes of answers.
    async fn query(
        connection: &mut Self::Connection,
        root: &Hash,
        queries: Bytes,
        len: usize,
    ) -> Result<(Signature, Vec<u8>), MinerError>;

    /// Starts to download a whole shelf. The miner may pause for `patience` at a time.
    async fn shelf(
        connection: &mut Self::Connection,
        root: &Hash,
        patience: Duration,
    ) -> Result<Self::Download, MinerError>;

    /// The next `len` bytes.
    async fn take(download: &mut Self::Download, len: usize) -> Result<Vec<u8>, MinerError>;
}

/// Time that only goes forward.
pub trait Timer {
    /// The time since some fixed moment.
    fn now() -> Duration;

    /// Returns after `time`.
    async fn sleep(time: Duration);
}

/// Room for what a read has fetched.
pub trait Scratch: Send + 'static {
    /// Why it could not be written or read.
    type Error: From<Error>;

    /// Writes `bytes` from `start` on, which is not past the end. What lay there or later is spent.
    fn write_at(&mut self, start: u64, bytes: &[u8]) -> Result<(), Self::Error>;

    /// Reads bytes that have been written.
    fn read_at(&self, start: u64, len: usize) -> Result<Vec<u8>, Self::Error>;
}

/// The program that a read runs in.
pub trait Host {
    /// Its own errors, beside the reader's.
    type Error: From<Error> + Send + 'static;
    /// Its node.
    type Chain: Chain<Error = Self::Error>;
    /// Its way to miners.
    type Miners: Miners;
    /// Its clock.
    type Timer: Timer;
    /// Its room for records.
    type Scratch: Scratch<Error = Self::Error>;

    /// Its node.
    fn chain(&self) -> &Self::Chain;

    /// Its way to miners.
    fn miners(&self) -> &Self::Miners;

    /// New and empty room.
    fn scratch(&self) -> Result<Self::Scratch, Self::Error>;

    /// What was last cached under this name. It is checked, so it may be lost or damaged.
    async fn cached(&self, pool: PoolId, name: &str) -> Option<Vec<u8>>;

    /// Keeps an index or a page of a table for later reads, if it can.
    async fn cache(&self, pool: PoolId, name: &str, bytes: Vec<u8>);

    /// Runs work that keeps a core or the disk busy.
    async fn compute<T: Send + 'static>(
        work: impl FnOnce() -> Result<T, Self::Error> + Send + 'static,
    ) -> Result<T, Self::Error>;

    /// Tells the user that indexes and tables are being fetched.
    fn report_syncing(&self);

    /// Tells the user how many bytes have come from miners.
    fn report_received(&self, done: u64, total: u64);
}
