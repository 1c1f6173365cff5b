//! Putting a miner's answers to the test, and taking a wrong one to the chain.

use crate::{Client, Error, Keys, MinerFailures};
use futures::future::join_all;
use serde::Serialize;
use tacet_core::{Hash, Miner, MinerId, PoolInfo, api, audit::Probe, signed::Signature};
use tacet_engine::{
    Retries,
    catalogue::{self, Shelf},
    chain::{AuditsCall, Block, Call, Node},
};
use tacet_native::{Native, random_bytes};
use tacet_wire::{MinerError, PirScheme, Reading, SCAN_TIMEOUT, answer_statement, is_signed};

/// What came of probing a miner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// It agrees with its pool on every shelf, and nothing went on chain.
    Agrees,
    /// It was accused, and its pool found its answer wrong.
    Upheld,
    /// It was accused, and its pool found otherwise or too few members voted.
    Unproven,
}

impl Client {
    /// Sends a replicated pool's members a random query on each shelf, which says nothing of any
    /// read. If `suspect` signs another answer than f+1 others, accuses it with a bond, and waits
    /// for the verdict.
    pub async fn probe(&self, keys: &Keys, suspect: MinerId) -> Result<Verdict, Error> {
        let at = self.host.finalized().await?;
        let pool = self.miner(at, suspect).await?.pool.ok_or(Error::NotReplicated(suspect))?;
        let catalogue = catalogue::sync_at(&self.host, at, Some(pool)).await?;
        let view = catalogue.pools.iter().find(|view| view.info.pool.faults() > 0);
        let view = view.ok_or(Error::NotReplicated(suspect))?;
        for shelf in view.shelves.values() {
            if let Some(accusation) = self.probe_shelf(keys, &view.info, shelf, suspect).await? {
                return self.accuse(keys, &view.info, suspect, accusation).await;
            }
        }
        Ok(Verdict::Agrees)
    }

    async fn probe_shelf(
        &self,
        keys: &Keys,
        info: &PoolInfo,
        shelf: &Shelf,
        suspect: MinerId,
    ) -> Result<Option<AuditsCall>, Error> {
        let scheme = PirScheme::for_records(info.pool.faults(), &shelf.leaves);
        let Some((scheme, &slots)) = scheme.zip(shelf.leaves.keys().next_back()) else {
            return Ok(None);
        };
        let Block { hash, number: block } = self.host.finalized().await?;
        let probe = Probe { root: shelf.root, slots, seed: random_bytes()? };
        let sent = probe.bound_to(&hash, keys.reading().account);

        let ask = async |miner: &Miner| (miner.id, self.signed_answer(miner, sent, scheme).await);
        let (mut answers, mut failures) = (Vec::new(), MinerFailures::default());
        for (miner, reply) in join_all(info.members.iter().map(&ask)).await {
            match reply {
                Ok((answer, signature)) => answers.push((miner, answer, signature)),
                Err(error) => drop(failures.0.insert(miner, error)),
            }
        }
        let votes = |hash: &Hash| answers.iter().filter(|(_, other, _)| other == hash).count();
        let agreed = answers.iter().map(|&(_, hash, _)| hash).max_by_key(votes);
        let agreed = agreed.filter(|hash| votes(hash) > info.pool.faults());
        let found = agreed.zip(answers.iter().find(|&&(miner, ..)| miner == suspect));
        let (agreed, &(_, answer, signature)) =
            found.ok_or(Error::Inconclusive { pool: info.id, failures })?;
        Ok((answer != agreed).then_some(AuditsCall::Accuse {
            suspect,
            probe,
            block,
            answer,
            signature,
        }))
    }

    async fn signed_answer(
        &self,
        miner: &Miner,
        probe: Probe,
        scheme: PirScheme,
    ) -> Result<(Hash, Signature), MinerError> {
        let (query, len) = (probe.query(), scheme.answer_len());
        let attempt = || async {
            let mut connection = self.host.dialer.open(miner).await?;
            let reading = Reading::Records(probe.root);
            let mut reply = connection.read(reading, query.clone().into(), SCAN_TIMEOUT).await?;
            Ok((reply.signature().await?, reply.rest(len).await?))
        };
        let (signature, answer) = Retries::run::<Native, _, _>(attempt).await?;
        let statement = answer_statement(probe.root, &query, &answer);
        let is_signed = is_signed(&statement, &self.genesis(), miner.key, &signature);
        is_signed.then_some((statement.answers, signature)).ok_or(MinerError::WrongReply)
    }

    async fn accuse(
        &self,
        keys: &Keys,
        info: &PoolInfo,
        suspect: MinerId,
        accusation: AuditsCall,
    ) -> Result<Verdict, Error> {
        let before = self.host.view(self.host.finalized().await?, api::standing(suspect)).await?;
        let mut block = self.transact(keys, Call::Audits(accusation)).await?;
        while self
            .host
            .view(block, api::disputes(info.id))
            .await?
            .iter()
            .any(|open| open.0 == suspect)
        {
            block = self.host.finalized_after(block).await?;
        }
        let after = self.host.view(block, api::standing(suspect)).await?;
        Ok(if after.wrong_answers > before.wrong_answers {
            Verdict::Upheld
        } else {
            Verdict::Unproven
        })
    }
}
