//! One attempt at a read: all of its talking, and then the checks.

use super::{
    ReadError, Spool,
    course::{Course, Leg, Pages},
    crowd::Scope,
    scan::Scanning,
};
use crate::{Host, MinerFailures, Progress, catalogue::PoolView, chain::Block};
use alloc::{collections::BTreeSet, vec::Vec};
use async_lock::{Mutex, OnceCell};
use core::sync::atomic::{AtomicU64, Ordering};
use tacet_core::{Fid, MinerId};
use tacet_wire::{MinerError, PirScheme, Refusal};

pub struct Read<'a, H> {
    pub host: &'a H,
    pub pool: &'a PoolView,
    /// The block that it is as of.
    pub at: Block,
    /// The records that the pool has declared lost, once a download has met a bad one.
    pub lost: OnceCell<BTreeSet<Fid>>,
    pub failures: MinerFailures,
    /// The miners whose answers were taken with no other's to hold them to.
    pub trusted: BTreeSet<MinerId>,
    /// The miners that have been shown stamps and given nothing. They get no more.
    pub unstamped: Mutex<BTreeSet<MinerId>>,
    pub sent: AtomicU64,
    pub received: AtomicU64,
    expected: u64,
}

impl<'a, H: Host> Read<'a, H> {
    pub fn new(host: &'a H, pool: &'a PoolView, at: Block) -> Self {
        let (lost, failures, trusted, unstamped, sent, received, expected) = Default::default();
        Self { host, pool, at, lost, failures, trusted, unstamped, sent, received, expected }
    }

    /// Gives the spool back with the outcome of the talking, for which the miners' failures may have a
    /// remedy. The outer error is never tried again, since wrong bytes can depend on what was wanted.
    pub async fn run(
        &mut self,
        course: Course,
        mut spool: Spool<H::Store>,
        scope: Scope,
    ) -> Result<(Spool<H::Store>, Result<(), H::Error>), H::Error> {
        let Course { legs, wanted, end, expected_bytes, .. } = course;
        // A socket that closed with the program would show the node how long the checks and the rebuild
        // took, and so whether a spoilt record was wanted.
        self.host.hang_up().await;
        self.expected = expected_bytes;
        self.count_received(0);
        spool.reserve(end);

        let (mut arrived, mut refused) = (Vec::new(), None);
        for (number, leg) in legs.into_iter().enumerate() {
            let before = self.failures.clone();
            let talked = match &leg {
                Leg::Download(download) => self.download(download, number, &mut spool).await,
                Leg::Scan(pages) => self.scan(pages, number, &mut spool).await.map(|()| [].into()),
            };
            match talked {
                Ok(missing) => arrived.push((leg, missing)),
                // Nothing may be wanted of the shelves that lack a record, so that is judged at the end.
                Err(error) if self.is_catching_up() => {
                    (refused, self.failures) = (Some(error), before);
                }
                Err(error) => return Ok((spool, Err(error))),
            }
        }

        let check = move || {
            let mut padding = Vec::new();
            for (leg, missing) in arrived {
                match leg {
                    Leg::Scan(Pages { start, page_len, picks, .. }) => {
                        padding.extend(spool.add_pages(start, page_len, &picks, &wanted));
                    }
                    Leg::Download(download) => {
                        let rooms = download.rooms.iter().filter(|it| !missing.contains(it.0));
                        for (_, (leaf, start)) in rooms {
                            spool.add_part(leaf, 0, *start, leaf.len as usize);
                        }
                    }
                }
            }
            // Pages of extents cannot all be checked here. If some were, a solo miner that spoils one
            // could tell by where the read fails whether it was a dummy, or a whole record.
            let is_good = match scope {
                Scope::Extents => spool.has(&wanted),
                Scope::Whole | Scope::Index => {
                    spool.is_blank(&padding)? && spool.is_sound(&wanted)?
                }
            };
            if !is_good && let Some(journal) = &mut spool.journal {
                journal.fail_check()?;
            }
            Ok(is_good.then_some(spool))
        };
        let Some(spool) = H::compute(check).await? else {
            return Err(refused.unwrap_or_else(|| self.wrong_bytes().into()));
        };
        Ok((spool, Ok(())))
    }

    async fn scan(
        &mut self,
        pages: &Pages,
        leg: usize,
        spool: &mut Spool<H::Store>,
    ) -> Result<(), H::Error> {
        for pass in &pages.passes {
            let scanning = &mut Scanning::new(pass, spool, leg, pages.start);
            match pass.scan.scheme {
                PirScheme::Rlwe(layout) => self.scan_by_rlwe(scanning, layout).await?,
                PirScheme::Shamir { .. } => self.scan_by_shares(scanning).await?,
            }
        }
        spool.advance(leg, None)
    }

    pub fn count_received(&self, len: usize) {
        let done = self.received.fetch_add(len as u64, Ordering::Relaxed) + len as u64;
        self.host.report(Progress::Receiving { done, total: self.expected.max(done) });
    }

    /// A miner that has lied stays a liar, whatever it does next.
    pub fn blame(&mut self, miner: MinerId, error: MinerError) {
        if !self.failures.liars().contains(&miner) {
            self.failures.0.insert(miner, error);
        }
    }

    /// Whether more than f members lack a record.
    fn is_catching_up(&self) -> bool {
        let lacking = self.failures.miners(|error| *error == Refusal::CatchingUp.into());
        lacking.len() > self.pool.info.pool.faults()
    }

    /// The error for wrong bytes in a scan's pages, unless the miners cannot be to blame: f liars cannot
    /// sway 2f+1 answers that agree.
    pub fn doubt(&self) -> Option<ReadError> {
        let info = &self.pool.info;
        let agreed = info.members.len().saturating_sub(self.failures.0.len());
        let is_unchecked = !self.trusted.is_empty() || agreed <= 2 * info.pool.faults();
        is_unchecked.then(|| self.wrong_bytes())
    }

    /// The error for a read that ended in wrong bytes.
    pub fn wrong_bytes(&self) -> ReadError {
        match Vec::from_iter(&self.trusted)[..] {
            // One that fell silent in a later download may have said nothing wrong.
            [&miner] if !self.failures.silent().contains(&miner) => {
                ReadError::WrongBytes { pool: self.pool.info.id, miner }
            }
            _ => self.failure(),
        }
    }

    /// The error for a read that cannot be finished.
    pub fn failure(&self) -> ReadError {
        let (pool, failures) = (self.pool.info.id, self.failures.clone());
        match &self.pool.info.members[..] {
            [miner] if failures.silent().is_empty() => {
                ReadError::WrongBytes { pool, miner: miner.id }
            }
            _ => ReadError::Unreadable { pool, failures },
        }
    }
}
