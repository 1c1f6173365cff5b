//! What `tacet-engine` runs on here: a node's RPC, TLS to miners, Tokio, and the home folder.

use crate::{
    Client, Error, Keys, Name, Progress,
    blob::{nameless_file, no_room},
    blocking,
    cache::Cache,
    chain::{Block, Node},
};
use bytes::Bytes;
use codec::DecodeAll;
use std::{fs::File, os::unix::fs::FileExt, sync::LazyLock, time::Duration};
use tacet_core::{Hash, Miner, PoolId, api::View, signed::Signature};
use tacet_engine::{
    Chain, Host, Miners, Scratch, Timer,
    catalogue::{self, Catalogue},
    target::{self, Found},
};
use tacet_wire::{Connection, MinerError, Reply};
use tokio::time::Instant;

impl Client {
    /// The catalogue at a block: of one pool, or of all.
    pub(crate) async fn catalogue(
        &self,
        at: Block,
        only: Option<PoolId>,
    ) -> Result<Catalogue, Error> {
        // One after the other, so that every read sends its requests in the same order.
        self.learn_addresses().await?;
        catalogue::sync(self, at, only).await
    }

    /// It asks about all miners alike, and whether or not one has failed, which tells the node nothing.
    pub(crate) async fn learn_addresses(&self) -> Result<(), Error> {
        self.dialer.set_moved(self.node.moved_miners().await?);
        Ok(())
    }

    /// The version that the user means by `target`.
    pub(crate) fn resolve(
        &self,
        catalogue: &Catalogue,
        keys: Option<&Keys>,
        target: &Name,
    ) -> Result<Found, Error> {
        let keys = keys.map(|keys| &keys.reading);
        Ok(target::resolve(catalogue, &self.node.genesis, keys, &target.0)?)
    }
}

#[doc(hidden)]
impl Host for Client {
    type Error = Error;
    type Chain = Node;
    type Miners = Self;
    type Timer = Tokio;
    type Scratch = SpoolFile;

    fn chain(&self) -> &Node {
        &self.node
    }

    fn miners(&self) -> &Self {
        self
    }

    fn scratch(&self) -> Result<SpoolFile, Error> {
        nameless_file(&self.home).map(SpoolFile).map_err(no_room)
    }

    async fn cached(&self, pool: PoolId, name: &str) -> Option<Vec<u8>> {
        Cache::new(&self.home, &self.node.genesis, pool).read(name)
    }

    async fn cache(&self, pool: PoolId, name: &str, bytes: Vec<u8>) {
        Cache::new(&self.home, &self.node.genesis, pool).write(name, &bytes);
    }

    async fn compute<T: Send + 'static>(
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        blocking(work).await
    }

    fn report_syncing(&self) {
        self.report(Progress::Syncing);
    }

    fn report_received(&self, done: u64, total: u64) {
        self.report(Progress::Receiving { done, total });
    }
}

impl Chain for Node {
    type Error = Error;
    type Block = Block;

    fn genesis(&self) -> &Hash {
        &self.genesis
    }

    async fn finalized(&self) -> Result<Block, Error> {
        Self::finalized(self).await
    }

    async fn view<T: DecodeAll>(&self, at: Block, view: View<T>) -> Result<T, Error> {
        Self::view(self, at, view).await
    }
}

#[doc(hidden)]
impl Miners for Client {
    type Connection = Connection;
    type Download = Reply;

    async fn connect(&self, miner: &Miner) -> Result<Connection, MinerError> {
        self.dialer.open(miner).await
    }

    async fn query(
        connection: &mut Connection,
        root: &Hash,
        queries: Bytes,
        len: usize,
    ) -> Result<(Signature, Vec<u8>), MinerError> {
        connection.query(root, queries, len).await
    }

    async fn shelf(
        connection: &mut Connection,
        root: &Hash,
        patience: Duration,
    ) -> Result<Reply, MinerError> {
        connection.shelf(root, patience).await
    }

    async fn take(download: &mut Reply, len: usize) -> Result<Vec<u8>, MinerError> {
        download.take(len).await
    }
}

pub struct Tokio;

impl Timer for Tokio {
    fn now() -> Duration {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        START.elapsed()
    }

    async fn sleep(time: Duration) {
        tokio::time::sleep(time).await;
    }
}

/// A nameless file.
pub struct SpoolFile(File);

impl Scratch for SpoolFile {
    type Error = Error;

    fn write_at(&mut self, start: u64, bytes: &[u8]) -> Result<(), Error> {
        self.0.write_all_at(bytes, start).map_err(no_room)
    }

    fn read_at(&self, start: u64, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; len];
        self.0.read_exact_at(&mut bytes, start).map_err(no_room)?;
        Ok(bytes)
    }
}
