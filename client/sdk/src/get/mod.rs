//! Reading a file so that nobody learns which.
//!
//! Nothing that is sent may depend on the record that is wanted, and that includes whether and when
//! the reader goes on. So a read first does all of its talking, the same way for any record, and
//! only then looks at what it got.

mod contact;
mod plan;
mod query;
mod shelf;
mod spool;
mod target;

pub use plan::Method;

use crate::{
    Client, Error, Keys, MinerFailures, Name, Progress, blocking, catalogue::PoolView,
    files::content_len,
};
use plan::{Plan, Step};
use serde::Serialize;
use spool::Spool;
use std::{
    io::Write,
    sync::atomic::{AtomicU64, Ordering},
};
use tacet_core::{Fid, MinerId, PoolId};
use tacet_seal::{FileKey, Position};
use tacet_wire::{LinkError, Refusal};

/// How often a read starts afresh because miners no longer have the state that it began with.
const MAX_RESTARTS: usize = 2;

/// How to read a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GetOptions {
    /// The only pool to look in. By default every pool's table is synced.
    pub pool: Option<PoolId>,
    /// How to read each shelf. By default, whichever way moves fewer bytes.
    pub method: Option<Method>,
}

/// How a file was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Via {
    /// By RLWE PIR, from a solo pool.
    Rlwe,
    /// By Goldberg's PIR, from a replicated pool.
    Shamir,
    /// By downloading whole shelves.
    Shelf,
}

/// What happened in a read.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReadReport {
    /// The file's name, or the FID that it was asked for by.
    pub name: Name,
    /// The length of its content.
    pub size: u64,
    /// Whether it was stored unencrypted.
    pub public: bool,
    /// The pool that it was read from.
    pub pool: PoolId,
    /// The kind of PIR, if any shelf was read by PIR.
    pub via: Via,
    /// How many versions' reads look the same to the miners, this one's included.
    pub hidden_among: usize,
    /// The bytes of queries sent to miners.
    pub sent_bytes: u64,
    /// The bytes of answers and shelves received from miners.
    pub received_bytes: u64,
    /// The miners whose replies came and were wrong.
    pub liars: Vec<MinerId>,
    /// The miners that were asked, and refused or did not reply in time.
    pub silent: Vec<MinerId>,
}

/// A file whose records have been fetched and checked against their FIDs.
pub struct Download {
    report: ReadReport,
    spool: Spool,
    records: Vec<Fid>,
    key: Option<FileKey>,
}

impl Download {
    /// What happened in the read.
    pub fn report(&self) -> &ReadReport {
        &self.report
    }

    /// Writes the content. This blocks, and talks to nobody.
    pub fn write_to(&self, mut output: impl Write) -> Result<(), Error> {
        let unwritable = |error| Error::io("write the output", error);
        for (number, &fid) in (0..).zip(&self.records) {
            let mut record = self.spool.record(fid)?;
            let position = Position { number, is_last: number as usize + 1 == self.records.len() };
            let content = match &self.key {
                Some(key) => key.open(position, &mut record),
                None => Ok(&record[..]),
            };
            let content =
                content.map_err(|error| Error::Sealed(self.report.name.clone(), error))?;
            output.write_all(content).map_err(unwritable)?;
        }
        output.flush().map_err(unwritable)
    }
}

impl Client {
    /// Reads `target` privately, as of the last finalized block. It is `NAME` for a file of
    /// `keys`' account, `OWNER/NAME` or a FID for a public one, and may end in `@VERSION`.
    pub async fn get(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        options: GetOptions,
    ) -> Result<Download, Error> {
        for _ in 0..MAX_RESTARTS {
            if let Some(download) = self.try_get(keys, target, options, true).await? {
                return Ok(download);
            }
        }
        let last = self.try_get(keys, target, options, false).await?;
        last.ok_or_else(|| Error::NotReady(target.clone()))
    }

    /// Gives nothing if the read should start afresh, and `may_restart`.
    async fn try_get(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        options: GetOptions,
        may_restart: bool,
    ) -> Result<Option<Download>, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, options.pool).await?;
        let found = target::resolve(&catalogue, keys, target)?;
        let pool = found.pool;
        let plan = Plan::new(pool, &found.records, options.method)?;

        let mut spool = Spool::new(&self.home)?;
        let mut read = Read::new(self, pool, plan.expected_bytes(pool));
        for (shelf, step) in &plan.steps {
            let (shelf, wanted) = (&pool.shelves[shelf], plan.wanted_on(*shelf));
            let talked = match *step {
                Step::Query { scheme, count } => {
                    read.query(shelf, scheme, count, &wanted, &mut spool).await
                }
                Step::Download => read.download(shelf, &wanted, &mut spool).await,
            };
            let moved_on = read.failures.miners(|error| *error == Refusal::UnknownRoot.into());
            if may_restart && moved_on.len() > pool.info.pool.faults() {
                return Ok(None);
            }
            talked?;
        }

        let records: Vec<Fid> = found.records.iter().map(|record| record.leaf.fid).collect();
        let (listed, whole) = (records.clone(), found.fid);
        let (verdict, spool) = blocking(move || Ok((spool.judge(&listed, whole)?, spool))).await?;
        match verdict {
            spool::Verdict::Sound => {}
            spool::Verdict::WrongRecords => return Err(read.failure()),
            spool::Verdict::WrongWhole => return Err(Error::WrongFid(found.name)),
        }
        let report = ReadReport {
            size: content_len(found.records.iter().map(|r| r.leaf.len), found.key.is_none()),
            public: found.key.is_none(),
            name: found.name,
            pool: pool.info.id,
            via: plan.via(),
            hidden_among: plan.look_alikes(pool, options.method)
                + usize::from(!found.is_whole_file),
            sent_bytes: read.sent.load(Ordering::Relaxed),
            received_bytes: read.received.load(Ordering::Relaxed),
            liars: read.failures.liars(),
            silent: read.failures.silent(),
        };
        Ok(Some(Download { report, spool, records, key: found.key }))
    }
}

/// The talking part of one read.
struct Read<'a> {
    client: &'a Client,
    pool: &'a PoolView,
    failures: MinerFailures,
    sent: AtomicU64,
    received: AtomicU64,
    expected: u64,
}

impl<'a> Read<'a> {
    fn new(client: &'a Client, pool: &'a PoolView, expected: u64) -> Self {
        client.report(Progress::Receiving { done: 0, total: expected });
        let (failures, sent, received) = Default::default();
        Self { client, pool, failures, sent, received, expected }
    }

    fn count_received(&self, len: usize) {
        let done = self.received.fetch_add(len as u64, Ordering::Relaxed) + len as u64;
        self.client.report(Progress::Receiving { done, total: self.expected.max(done) });
    }

    /// A miner that has lied stays a liar, whatever it does next.
    fn blame(&mut self, miner: MinerId, error: LinkError) {
        if !self.failures.liars().contains(&miner) {
            self.failures.0.insert(miner, error);
        }
    }

    /// The error for a read that cannot be finished, or that ended in wrong bytes.
    fn failure(&self) -> Error {
        let (pool, failures) = (self.pool.info.id, self.failures.clone());
        match &self.pool.info.members[..] {
            [miner] if failures.silent().is_empty() => Error::WrongBytes { pool, miner: miner.id },
            _ => Error::Unreadable { pool, failures },
        }
    }
}
