//! Reading records by PIR.

use super::{Read, ReadError, spool::Spool};
use crate::{
    Host, Miners, Retries,
    catalogue::Shelf,
    replies::{GRACE, Replies},
};
use alloc::{collections::BTreeSet, sync::Arc, vec, vec::Vec};
use bytes::Bytes;
use core::sync::atomic::Ordering;
use tacet_core::{Hash, Index, Miner, signed::Signature};
use tacet_pir::{
    rlwe::{self, Layout},
    shamir::{self, Decoded},
};
use tacet_wire::{MAX_SCAN_BYTES, MinerError, PirScheme, answer_statement, is_signed};

/// A slot to ask for, counted from 0. None makes a query that only pads the count.
type Slot = Option<usize>;

/// What each seat has replied. A reply that is plainly wrong is kept as an empty one.
type Answers = Vec<Option<Arc<Vec<u8>>>>;

impl<H: Host> Read<'_, H> {
    /// Makes `count` queries: one for each wanted record, and dummies for the rest.
    pub(super) async fn query(
        &mut self,
        shelf: &Shelf,
        scheme: PirScheme,
        count: usize,
        wanted: &BTreeSet<Index>,
        spool: &mut Spool<H::Store>,
    ) -> Result<(), H::Error> {
        let mut indexes: Vec<Option<Index>> = wanted.iter().copied().map(Some).collect();
        indexes.resize(count, None);
        // Every member's answers are in memory at once.
        let fits = MAX_SCAN_BYTES / (scheme.answer_len() * self.pool.info.pool.seats.len().max(1));
        for batch in indexes.chunks(fits.clamp(1, scheme.max_queries())) {
            let slots =
                batch.iter().map(|index| index.map(|index| usize::from(index) - 1)).collect();
            let rows = match scheme {
                PirScheme::Rlwe(layout) => self.query_solo(shelf.root, layout, slots).await?,
                PirScheme::Shamir { faults, slots: len, width } => {
                    let (was_silent, rows_len) = (self.failures.silent(), batch.len() * width);
                    let shares = share_all(faults, len, slots).map_err(ReadError::Pir)?;
                    let mut rows =
                        self.query_replicated(shelf.root, faults, &shares, rows_len).await?;
                    // Members that were passed over for being slow are needed after all.
                    if rows.is_none() && !was_silent.is_empty() {
                        self.failures.0.retain(|miner, _| !was_silent.contains(miner));
                        rows = self.query_replicated(shelf.root, faults, &shares, rows_len).await?;
                    }
                    rows.ok_or_else(|| self.failure())?
                }
            };
            for (index, row) in batch.iter().zip(rows.chunks(rows.len() / batch.len())) {
                spool.keep_row(index.and_then(|index| shelf.leaves.get(&index).copied()), row)?;
            }
        }
        Ok(())
    }

    /// The rows, end to end.
    async fn query_solo(
        &mut self,
        root: Hash,
        layout: Layout,
        slots: Vec<Slot>,
    ) -> Result<Vec<u8>, H::Error> {
        let miner = self.pool.info.members.first().ok_or_else(|| self.failure())?;
        let answers_len = slots.len() * layout.answer_len();
        let (secrets, queries): (Vec<_>, Vec<_>) = H::compute(move || {
            let queries = slots.iter().map(|&slot| rlwe::query(layout, slot));
            Ok(queries.collect::<Result<_, _>>().map_err(ReadError::Pir)?)
        })
        .await?;
        let answers = match self.ask(miner, root, queries.concat().into(), answers_len).await {
            Ok(answers) => answers,
            Err(error) => {
                self.blame(miner.id, error);
                return Err(self.failure().into());
            }
        };
        H::compute(move || {
            let answers = secrets.iter().zip(answers.chunks(layout.answer_len()));
            let rows = answers.map(|(secret, answer)| secret.decode(answer));
            Ok(rows.collect::<Result<Vec<_>, _>>().map_err(ReadError::Pir)?.concat())
        })
        .await
    }

    /// The rows, end to end: `len` bytes. There are none if too few answers are right.
    async fn query_replicated(
        &mut self,
        root: Hash,
        faults: usize,
        shares: &[Vec<u8>],
        len: usize,
    ) -> Result<Option<Vec<u8>>, H::Error> {
        let info = &self.pool.info;
        let mut replies: Answers = vec![None; shares.len()];
        // One that was silent earlier in this read would cost another grace at every batch.
        let silent = self.failures.silent();
        let seated = info.members.iter().filter(|miner| !silent.contains(&miner.id));
        let asked: Vec<(usize, &Miner)> = seated
            .filter_map(|miner| {
                Some((info.pool.seat_of(miner.id).filter(|&s| s < shares.len())?, miner))
            })
            .collect();
        let mut errors = vec![MinerError::TimedOut(GRACE); shares.len()];

        let this = &*self;
        let ask = async |&(seat, miner): &(usize, &Miner)| {
            (seat, this.ask(miner, root, shares[seat].clone().into(), len).await)
        };
        let (mut waiting, mut decoded) =
            (Replies::<H::Timer, _>::new(asked.iter().map(&ask)), None);
        while let Some((seat, reply)) = waiting.next().await {
            replies[seat] = match reply {
                Ok(answers) => Some(Arc::new(answers)),
                Err(MinerError::WrongReply) => Some(Arc::default()),
                Err(error) => {
                    errors[seat] = error;
                    continue;
                }
            };
            let arrived = replies.iter().flatten().count();
            decoded = None;
            if arrived > 2 * faults && waiting.needs_quorum() {
                let agreed = |decoded: &Decoded| arrived - decoded.liars.len() > 2 * faults;
                decoded = decode::<H>(faults, len, &replies).await?.filter(agreed);
                if decoded.is_some() {
                    waiting.start_grace();
                }
            }
        }
        drop(waiting);
        if decoded.is_none() {
            decoded = decode::<H>(faults, len, &replies).await?;
        }

        for &(seat, miner) in &asked {
            let lied = decoded.as_ref().is_some_and(|decoded| decoded.liars.contains(&seat));
            match &replies[seat] {
                None => self.blame(miner.id, errors[seat].clone()),
                Some(reply) if lied || reply.is_empty() => {
                    self.blame(miner.id, MinerError::WrongReply)
                }
                Some(_) => {}
            }
        }
        Ok(decoded.map(|decoded| decoded.bytes))
    }

    /// One miner's answers, if they have the right length and its signature.
    async fn ask(
        &self,
        miner: &Miner,
        root: Hash,
        queries: Bytes,
        len: usize,
    ) -> Result<Vec<u8>, MinerError> {
        let attempt = || async {
            let mut connection = self.host.miners().connect(miner).await?;
            self.sent.fetch_add(queries.len() as u64, Ordering::Relaxed);
            H::Miners::query(&mut connection, &root, queries.clone(), len).await
        };
        let (signature, answers) = Retries::run::<H::Timer, _, _>(attempt).await?;
        self.count_received(len);
        check_answers(self.host, miner, root, queries, answers, signature).await
    }
}

/// Gives back `answers` if `miner` has signed them as its reply to these queries of this root.
pub async fn check_answers<H: Host>(
    host: &H,
    miner: &Miner,
    root: Hash,
    queries: Bytes,
    answers: Vec<u8>,
    signature: Signature,
) -> Result<Vec<u8>, MinerError> {
    let (genesis, key) = (*host.genesis(), miner.key);
    let check = move || {
        let statement = answer_statement(root, &queries, &answers);
        Ok(is_signed(&statement, &genesis, key, &signature).then_some(answers))
    };
    H::compute(check).await.map_err(|_| MinerError::Broken)?.ok_or(MinerError::WrongReply)
}

/// Each seat's shares of all the queries, end to end.
fn share_all(
    faults: usize,
    len: usize,
    slots: Vec<Slot>,
) -> Result<Vec<Vec<u8>>, tacet_pir::Error> {
    let mut seats = Vec::new();
    for slot in slots {
        let shares = shamir::share(faults, len, slot)?;
        seats.resize(shares.len(), Vec::new());
        seats.iter_mut().zip(shares).for_each(|(all, share)| all.extend(share));
    }
    Ok(seats)
}

async fn decode<H: Host>(
    faults: usize,
    len: usize,
    replies: &Answers,
) -> Result<Option<Decoded>, H::Error> {
    let replies = replies.clone();
    H::compute(move || {
        let answers: Vec<_> = replies.iter().map(|reply| reply.as_ref().map(|r| &r[..])).collect();
        Ok(shamir::decode(faults, len, &answers).ok())
    })
    .await
}
