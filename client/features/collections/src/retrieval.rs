//! Asking a collection's members.

use crate::{Collection, Holder};
use codec::Encode;
use futures::{StreamExt, stream};
use std::sync::atomic::{AtomicU64, Ordering};
use tacet_core::Fid;
use tacet_engine::{Host, MinerFailures, Progress, Retries};
use tacet_fountain::{Group, Vector, shares, xor_into};
use tacet_native::{Error, Native, blocking};
use tacet_wire::{MinerError, Refusal, RowsRequest};

/// How many members are asked at one time. Each answers with up to 32 MiB.
const IN_FLIGHT: usize = 8;

/// Requests to a collection's members, and the traffic that they have made.
pub struct Retrieval<'a> {
    pub host: &'a Native,
    pub collection: &'a Collection,
    pub sent: AtomicU64,
    pub received: AtomicU64,
    expected: u64,
}

/// How asking some groups for some blocks went.
pub enum Attempt {
    /// The blocks, end to end, with the right hashes.
    Right(Vec<u8>),
    /// All members answered, and at least one of them wrongly.
    Wrong,
    /// These did not answer.
    Failed(MinerFailures),
}

impl<'a> Retrieval<'a> {
    /// `answers` are how many are expected in all.
    pub fn new(host: &'a Native, collection: &'a Collection, answers: usize) -> Self {
        let expected = answers as u64 * collection.manifest.row_len() as u64;
        Self { host, collection, sent: 0.into(), received: 0.into(), expected }
    }

    /// The most queries in one request.
    pub fn batch_len(&self) -> usize {
        tacet_wire::max_row_queries(self.collection.manifest.row_len())
    }

    /// What turns a share into queries for one group.
    pub async fn solve(&self, group: usize) -> Result<Group, Error> {
        let serials = self.collection.group(group).iter().map(|holder| holder.member.serial);
        let (code, serials) = (self.collection.code, Vec::from_iter(serials));
        blocking(move || Ok(code.group(&serials)?)).await
    }

    /// Reads `wanted` from `groups`, with fresh shares. A wrong answer adds the same error whatever
    /// the block, and whole blocks are hashed, so with true hashes the outcome does not depend on which.
    pub async fn blocks(
        &self,
        groups: &[(usize, &Group)],
        wanted: &[usize],
    ) -> Result<Attempt, Error> {
        let manifest = self.collection.manifest.clone();
        let members = groups.iter().flat_map(|&(number, _)| self.collection.group(number));
        let mut asked = Vec::from_iter(members.map(|holder| (holder, Vec::new())));
        for &block in wanted {
            let shares = shares(manifest.blocks(), block, groups.len())?;
            let queries =
                groups.iter().zip(&shares).flat_map(|(group, share)| group.1.queries(share));
            asked.iter_mut().zip(queries).for_each(|((_, own), query)| own.push(query));
        }

        let (mut sum, mut failures) =
            (vec![0; wanted.len() * manifest.row_len()], MinerFailures::default());
        let asks =
            asked.iter().map(async |(holder, queries)| (*holder, self.ask(holder, queries).await));
        let mut replies = stream::iter(Vec::from_iter(asks)).buffer_unordered(IN_FLIGHT);
        while let Some((holder, reply)) = replies.next().await {
            match reply {
                Ok(answers) => xor_into(&mut sum, &answers),
                Err(error) => holder.blame(&mut failures, error),
            }
        }
        if !failures.0.is_empty() {
            return Ok(Attempt::Failed(failures));
        }
        let wanted = wanted.to_vec();
        blocking(move || {
            let blocks = wanted.iter().zip(sum.chunks(manifest.row_len()));
            let wrong =
                blocks.filter(|&(&at, block)| Fid::of(block) != manifest.hashes[at]).count();
            Ok(if wrong == 0 { Attempt::Right(sum) } else { Attempt::Wrong })
        })
        .await
    }

    /// One member's answers, end to end and unchecked.
    pub async fn ask(&self, holder: &Holder, queries: &[Vector]) -> Result<Vec<u8>, MinerError> {
        let (Some(miner), Some(records)) = (&holder.miner, holder.records.clone()) else {
            return Err(Refusal::Lacking.into());
        };
        let row_len = self.collection.manifest.row_len();
        let (len, queries) =
            (queries.len() * row_len, queries.iter().flat_map(Vector::to_bytes).collect());
        let request =
            RowsRequest { records, row_len: row_len.try_into().unwrap_or(u32::MAX), queries };
        let attempt = || async {
            let mut connection = self.host.dialer.open(miner).await?;
            self.sent.fetch_add(request.encoded_size() as u64, Ordering::Relaxed);
            connection.rows(&request, len).await
        };
        let answers = Retries::run::<Native, _, _>(attempt).await?;
        let done = self.received.fetch_add(len as u64, Ordering::Relaxed) + len as u64;
        self.host.report(Progress::Receiving { done, total: self.expected.max(done) });
        Ok(answers)
    }
}

impl Holder {
    pub fn blame(&self, failures: &mut MinerFailures, error: MinerError) {
        failures.0.extend(self.miner.as_ref().map(|miner| (miner.id, error)));
    }

    pub fn is_blamed(&self, failures: &MinerFailures) -> bool {
        self.miner.as_ref().is_some_and(|miner| failures.0.contains_key(&miner.id))
    }
}
