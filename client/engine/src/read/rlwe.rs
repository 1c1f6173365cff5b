//! A scan by one miner, under RLWE.

use super::{Read, ReadError, scan::Scanning};
use crate::{Host, Retries};
use alloc::vec::Vec;
use core::{mem, ops::Range};
use futures_util::future::join;
use tacet_core::Miner;
use tacet_pir::rlwe::{self, Layout, Secret};
use tacet_wire::MinerError;

impl<H: Host> Read<'_, H> {
    /// Asks the first member that will answer. Whether it answers rightly is seen only after the read.
    pub(super) async fn scan_by_rlwe(
        &mut self,
        scanning: &mut Scanning<'_, H::Store>,
        layout: Layout,
    ) -> Result<(), H::Error> {
        for turns in scanning.requests(0..scanning.scan.turns(), 1) {
            let mut retries = Retries::default();
            loop {
                let is_sound = |miner: &&Miner| !self.failures.0.contains_key(&miner.id);
                let miner =
                    self.pool.info.members.iter().find(is_sound).ok_or_else(|| self.failure())?;
                let Err(error) = self.request_by_rlwe(miner, scanning, layout, &turns).await?
                else {
                    self.trusted.insert(miner.id);
                    break;
                };
                if let Err(error) = retries.after::<H::Timer>(error).await {
                    self.blame(miner.id, error);
                    retries = Retries::default();
                }
            }
        }
        Ok(())
    }

    /// The outer error is our own, and the inner the miner's.
    async fn request_by_rlwe(
        &self,
        miner: &Miner,
        scanning: &mut Scanning<'_, H::Store>,
        layout: Layout,
        turns: &Range<usize>,
    ) -> Result<Result<(), MinerError>, H::Error> {
        let (slots, count) = (scanning.slots(turns), scanning.lanes());
        let (mut secrets, queries) = H::compute(move || Ok(make_queries(layout, &slots)?)).await?;
        let request = scanning.request(self.pool, turns.len(), queries);
        let mut answers = match self.ask(miner, &request).await {
            Ok(answers) => answers,
            Err(error) => return Ok(Err(error)),
        };
        drop(request);

        // Each step's answers are decrypted while the next one's arrive.
        let (mut steps, mut arrived) = (scanning.scan.scheme.steps(count, turns.len()), None);
        loop {
            let receiving = async {
                let lanes = steps.next()?;
                let len = lanes.len() * turns.len() * layout.answer_len();
                Some(self.take(&mut answers, len, lanes.end == count).await.map(|it| (lanes, it)))
            };
            let decrypting = async {
                let Some((lanes, bytes)): Option<(Range<usize>, Vec<u8>)> = arrived else {
                    return Ok(());
                };
                let rest = secrets.split_off(lanes.len() * turns.len());
                let own = mem::replace(&mut secrets, rest);
                let pages = H::compute(move || Ok(decrypt(layout, &own, &bytes)?)).await?;
                scanning.keep(&lanes, turns, &[pages])
            };
            let (received, decrypted) = join(receiving, decrypting).await;
            decrypted?;
            arrived = match received {
                Some(Ok(step)) => Some(step),
                Some(Err(error)) => return Ok(Err(error)),
                None => return Ok(Ok(())),
            };
        }
    }
}

/// Each has a secret of its own, since all lanes' rows have the same public `a`.
fn make_queries(
    layout: Layout,
    slots: &[Option<usize>],
) -> Result<(Vec<Secret>, Vec<u8>), ReadError> {
    let (mut secrets, mut queries) = (Vec::new(), Vec::new());
    for &slot in slots {
        let (secret, query) = rlwe::query(layout, slot).map_err(ReadError::Pir)?;
        secrets.push(secret);
        queries.extend(query);
    }
    Ok((secrets, queries))
}

fn decrypt(layout: Layout, secrets: &[Secret], answers: &[u8]) -> Result<Vec<u8>, ReadError> {
    let mut pages = Vec::new();
    for (secret, answer) in secrets.iter().zip(answers.chunks(layout.answer_len())) {
        let page = secret.decode(answer).map_err(ReadError::Pir)?;
        if pages.is_empty() { pages = page } else { pages.extend(page) }
    }
    Ok(pages)
}
