//! A host with room that outlasts a read, and whose reads can be killed.

use crate::{
    Host, Miners, Progress, Store,
    chain::{Node, RpcRefusal},
    fake::{Chain, Error},
    frames::Reader,
    read::Lasting,
    store::{Content, Memory, Sink},
};
use bytes::Bytes;
use serde_json::Value;
use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    future::pending,
    rc::Rc,
    sync::{Arc, Mutex},
    time::Duration,
};
use tacet_core::{Hash, Index, Miner, PoolId, signed::Signature};
use tacet_wire::{MinerError, Reading, ReceiptRequest};

pub type File = Arc<Mutex<Vec<u8>>>;

/// Each read's spool and journal.
pub type Home = RefCell<BTreeMap<Hash, [File; 2]>>;

/// What the miners can still send, and the records that they were asked for one by one.
#[derive(Default)]
pub struct Line {
    pub budget: Cell<usize>,
    /// What a read meets once that is spent. With no error it hangs, to be killed.
    pub then: Option<MinerError>,
    pub records: RefCell<Vec<Index>>,
    /// Gives such a record.
    pub shelves: BTreeMap<(Hash, Index), Vec<u8>>,
}

impl Line {
    async fn carry(&self, len: usize) -> Result<(), MinerError> {
        let left = self.budget.get().checked_sub(len);
        self.budget.set(left.unwrap_or(0));
        match (left, &self.then) {
            (Some(_), _) => Ok(()),
            (None, Some(error)) => Err(error.clone()),
            (None, None) => pending().await,
        }
    }
}

pub struct Resuming<'a> {
    pub chain: &'a Chain,
    pub home: &'a Home,
    pub line: Rc<Line>,
}

impl Node for Resuming<'_> {
    type Error = Error;
    type Timer = Chain;

    fn genesis(&self) -> &Hash {
        self.chain.genesis()
    }

    fn light_client(&self) -> Option<&crate::chain::LightClient> {
        None
    }

    fn wall_clock(&self) -> core::time::Duration {
        self.chain.wall_clock()
    }

    async fn recall(&self, _: &str) -> Option<Vec<u8>> {
        None
    }

    fn remember(&self, _: &str, _: &[u8]) {}

    fn report_stale(&self, _: crate::chain::Stale) {}

    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Error> {
        self.chain.try_request(method, params).await
    }
}

impl Host for Resuming<'_> {
    type Miners = Self;
    type Store = Disk;

    fn miners(&self) -> &Self {
        self
    }

    fn store(&self) -> Disk {
        Disk
    }

    /// A read that starts afresh finds the line mended.
    async fn locate_miners(&self, _: crate::chain::Block) -> Result<(), Error> {
        self.line.budget.set(usize::MAX);
        Ok(())
    }

    async fn cached(&self, _: PoolId, _: &str) -> Option<Vec<u8>> {
        None
    }

    fn cache(&self, _: PoolId, _: &str, _: &[u8]) {}

    /// To it every read is long.
    fn lasting(&self, name: &Hash, _: bool) -> Option<Lasting<Disk>> {
        let [spool, journal] = self.home.borrow_mut().entry(*name).or_default().clone();
        Some(Lasting { spool, journal })
    }

    async fn compute<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        work()
    }

    fn report(&self, _: Progress) {}
}

impl Miners for Resuming<'_> {
    type Connection = (<Chain as Miners>::Connection, Rc<Line>);
    type Download = (Bytes, Rc<Line>);

    async fn connect(&self, miner: &Miner) -> Result<Self::Connection, MinerError> {
        Ok((self.chain.connect(miner).await?, self.line.clone()))
    }

    async fn read(
        (connection, line): &mut Self::Connection,
        reading: Reading,
        body: Bytes,
        patience: Duration,
    ) -> Result<Self::Download, MinerError> {
        Ok((Chain::read(connection, reading, body, patience).await?, line.clone()))
    }

    async fn take((rest, line): &mut Self::Download, len: usize) -> Result<Vec<u8>, MinerError> {
        line.carry(len).await?;
        Chain::take(rest, len).await
    }

    async fn finish((rest, _): &mut Self::Download) -> Result<(), MinerError> {
        Chain::finish(rest).await
    }

    async fn record(
        (_, line): &mut Self::Connection,
        root: &Hash,
        index: Index,
        len: u32,
    ) -> Result<Vec<u8>, MinerError> {
        line.records.borrow_mut().push(index);
        line.carry(len as usize).await?;
        Ok(line.shelves[&(*root, index)].clone())
    }

    async fn receipt(
        _: &mut Self::Connection,
        _: &ReceiptRequest,
        _: Option<Bytes>,
    ) -> Result<Signature, MinerError> {
        Err(MinerError::Broken)
    }
}

/// A store that has only scratch, which the test shares.
#[derive(Clone)]
pub struct Disk;

impl Store for Disk {
    type Error = Error;
    type Blob = ();
    type Scratch = File;

    fn scratch(&self) -> Result<File, Error> {
        Ok(File::default())
    }
    fn write_at(file: &mut File, start: u64, bytes: &[u8]) -> Result<(), Error> {
        Memory::write_at(&mut file.lock().unwrap(), start, bytes)
    }
    fn read_at(file: &File, start: u64, buffer: &mut [u8]) -> Result<(), Error> {
        Memory::read_at(&file.lock().unwrap(), start, buffer)
    }

    fn make(&self, _: impl FnOnce(&mut Sink<'_, Error>) -> Result<(), Error>) -> Result<(), Error> {
        unreachable!()
    }
    fn framed(&self, _: Reader<Self>) -> Result<(), Error> {
        unreachable!()
    }
    fn len((): &()) -> u64 {
        unreachable!()
    }
    fn read((): &(), _: u64, _: &mut [u8]) -> Result<(), Error> {
        unreachable!()
    }
    fn apply(&self, (): &(), (): &(), _: u64) -> Result<Result<(), tacet_delta::Error>, Error> {
        unreachable!()
    }
    fn increment(&self, (): &(), _: &Content<Self>) -> Result<(), Error> {
        unreachable!()
    }
    fn is_compressible((): &()) -> Result<bool, Error> {
        unreachable!()
    }
}
