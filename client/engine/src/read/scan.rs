//! What the two kinds of scan share: the request, a miner's stream of answers, and where pages go.

use super::{
    Read,
    batch::cut,
    course::Pass,
    shapes::{Route, Scan},
    spool::Spool,
};
use crate::{Host, Miners, Store, catalogue::PoolView};
use alloc::vec::Vec;
use bytes::Bytes;
use core::{ops::Range, sync::atomic::Ordering};
use tacet_core::{Hash, Miner, signed::Signature};
use tacet_wire::{MAX_STAMPS, MinerError, REPLY_TIMEOUT, Reading, Refusal, SCAN_TIMEOUT, Shape};

/// A scan that is under way.
pub struct Scanning<'a, S: Store> {
    pub scan: &'a Scan,
    pass: &'a Pass,
    pub spool: &'a mut Spool<S>,
    /// The number of its leg, and where that leg's cells start in the spool.
    leg: usize,
    start: u64,
}

impl<'a, S: Store> Scanning<'a, S> {
    pub fn new(pass: &'a Pass, spool: &'a mut Spool<S>, leg: usize, start: u64) -> Self {
        Self { scan: &pass.scan, pass, spool, leg, start }
    }

    pub fn lanes(&self) -> usize {
        self.scan.shape.lanes as usize
    }

    /// `turns`, cut into as many as one request takes at `stripes` to a round.
    pub fn requests(&self, turns: Range<usize>, stripes: usize) -> Vec<Range<usize>> {
        cut(turns, self.scan.turns_per_request(stripes)).collect()
    }

    /// The slots that these turns ask for, lane by lane.
    pub fn slots(&self, turns: &Range<usize>) -> Vec<Option<usize>> {
        let lanes = self.pass.turns.chunks(self.scan.turns());
        lanes.flat_map(|lane| &lane[turns.clone()]).map(|&(slot, _)| slot).collect()
    }

    pub fn request(&self, pool: &PoolView, rounds: usize, queries: Vec<u8>) -> Request {
        let roots: Vec<Hash> = self.scan.shelves.iter().map(|id| pool.shelves[id].root).collect();
        let shape = Shape { rounds: rounds.try_into().unwrap_or(u32::MAX), ..self.scan.shape };
        match self.scan.route {
            Route::Pages => Request {
                reading: Reading::Pages,
                body: shape.request(&roots, &queries).into(),
                price: Some(shape.price(self.scan.scheme)).filter(|&price| price <= MAX_STAMPS),
            },
            Route::Records => {
                Request { reading: Reading::Records(roots[0]), body: queries.into(), price: None }
            }
        }
    }

    /// Where in the spool the page of a lane's turn starts.
    pub fn position(&self, lane: usize, turn: usize) -> u64 {
        let (_, cell) = self.pass.turns[lane * self.scan.turns() + turn];
        self.start + cell as u64 * u64::from(self.scan.shape.page_len)
    }

    /// Writes what these `turns` of `lanes` have fetched. Each stripe has its pages by lane, and then by
    /// round. Dummies are written too, or the reader's pace would show which they are.
    pub fn keep(
        &mut self,
        lanes: &Range<usize>,
        turns: &Range<usize>,
        stripes: &[Vec<u8>],
    ) -> Result<(), S::Error> {
        let rounds = turns.len() / stripes.len();
        for (stripe, pages) in stripes.iter().enumerate() {
            for (number, page) in pages.chunks(self.scan.scheme.width()).enumerate() {
                let turn = turns.start + number % rounds * stripes.len() + stripe;
                let position = self.position(lanes.start + number / rounds, turn);
                self.spool.write(position, page)?;
            }
        }
        let done = self.pass.batches.partition_point(|batch| batch.is_in(turns.end, lanes.end));
        self.spool.advance(self.leg, Some(self.pass.after + done))
    }
}

/// A route, and the body to send there.
pub struct Request {
    reading: Reading,
    body: Bytes,
    /// How many stamps pay for it, if any can.
    price: Option<usize>,
}

/// A miner's answers, as they arrive.
pub struct Answers<M: Miners> {
    /// The answers stop if it is dropped.
    _connection: M::Connection,
    download: M::Download,
}

impl<H: Host> Read<'_, H> {
    /// Sends a request once.
    pub(super) async fn ask(
        &self,
        miner: &Miner,
        Request { reading, body, price }: &Request,
    ) -> Result<Answers<H::Miners>, MinerError> {
        let mut connection = self.host.miners().connect(miner).await?;
        let is_trusted = !self.unstamped.lock().await.contains(&miner.id);
        if let Some(price) = price.filter(|_| is_trusted)
            && let stamps @ [_, ..] = &self.host.stamps(self.at, miner.id, price).await[..]
        {
            let body = Bytes::from(tacet_wire::stamped(stamps, body));
            self.sent.fetch_add(body.len() as u64, Ordering::Relaxed);
            let reply =
                H::Miners::read(&mut connection, Reading::Stamped, body, SCAN_TIMEOUT).await;
            // Otherwise each retry would cost as much again, and a miner could empty the wallet by being busy.
            if reply.is_err() {
                self.unstamped.lock().await.insert(miner.id);
            }
            match reply {
                // A miner whose disk is full cannot note them as spent.
                Err(MinerError::Refused(
                    Refusal::BadTicket | Refusal::Unsupported | Refusal::Full,
                )) => {
                    self.host.point_out_refused_stamps(miner.id);
                    connection = self.host.miners().connect(miner).await?;
                }
                download => return Ok(Answers { _connection: connection, download: download? }),
            }
        }
        self.sent.fetch_add(body.len() as u64, Ordering::Relaxed);
        let mut download =
            match H::Miners::read(&mut connection, *reading, body.clone(), SCAN_TIMEOUT).await {
                Err(MinerError::Broken | MinerError::Unreachable(_))
                    if *reading == Reading::Pages && self.lacks_pages(miner).await =>
                {
                    return Err(Refusal::Unsupported.into());
                }
                download => download?,
            };
        // The connection already shows whose answers these are. The signature is for disputes.
        if *reading != Reading::Pages {
            H::Miners::take(&mut download, size_of::<Signature>()).await?;
        }
        Ok(Answers { _connection: connection, download })
    }

    /// The next `len` bytes of answers. After the last, nothing more may come.
    pub(super) async fn take(
        &self,
        answers: &mut Answers<H::Miners>,
        len: usize,
        is_last: bool,
    ) -> Result<Vec<u8>, MinerError> {
        let bytes = H::Miners::take(&mut answers.download, len).await?;
        self.count_received(len);
        if is_last {
            H::Miners::finish(&mut answers.download).await?;
        }
        Ok(bytes)
    }

    /// A miner of the first release hangs up on a long request for pages, before its refusal is heard.
    async fn lacks_pages(&self, miner: &Miner) -> bool {
        let Ok(mut connection) = self.host.miners().connect(miner).await else { return false };
        let reply =
            H::Miners::read(&mut connection, Reading::Pages, Bytes::new(), REPLY_TIMEOUT).await;
        matches!(reply, Err(MinerError::Refused(Refusal::Unsupported)))
    }
}
