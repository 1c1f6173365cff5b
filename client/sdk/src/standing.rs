//! How a miner has done in audits, and what that says about it.

use crate::{Client, Error, chain::Block};
use tacet_core::{
    Balance, BlockNumber, Miner, MinerId, PoolInfo, api,
    audit::{Outcome, Standing},
};

/// The loss that confidence is stated against: one chunk in this many.
const ONE_IN: u32 = 100;

/// An answer within this many blocks is prompt. A later one may have been fetched from elsewhere.
const PROMPT: BlockNumber = 2;

/// A miner, and its record.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MinerStatus {
    /// Its registration.
    pub miner: Miner,
    /// The stake that it needs now.
    pub bond: Balance,
    /// Its earnings, misses and latest outcomes.
    pub standing: Standing,
}

impl MinerStatus {
    /// The chance that its latest passes would have shown a loss of 1 % of its chunks.
    pub fn confidence(&self) -> f64 {
        let escapes = self.standing.history.iter().map(|(_, outcome)| match *outcome {
            Outcome::Passed { sampled, population, .. } => escape(population, sampled),
            Outcome::Missed | Outcome::WrongAnswer => 1.0,
        });
        1.0 - escapes.product::<f64>()
    }

    /// The mean of its latest outcomes: 1 for a prompt pass, less for a slow one, 0 for the rest.
    pub fn score(&self) -> Option<f64> {
        let marks = self.standing.history.iter().map(|(_, outcome)| match *outcome {
            Outcome::Passed { latency, .. } => f64::from(PROMPT) / f64::from(latency.max(PROMPT)),
            Outcome::Missed | Outcome::WrongAnswer => 0.0,
        });
        let count = self.standing.history.len();
        (count > 0).then(|| marks.sum::<f64>() / count as f64)
    }
}

/// The hypergeometric chance that a sample has none of the lost chunks.
fn escape(population: u32, sampled: u32) -> f64 {
    let kept = population - population.div_ceil(ONE_IN);
    let draws = 0..sampled.min(population).min(tacet_core::audit::ChunkSet::BITS);
    draws
        .map(|drawn| f64::from(kept.saturating_sub(drawn)) / f64::from(population - drawn))
        .product()
}

impl Client {
    /// A miner's stake, earnings and audits.
    pub async fn miner_status(&self, id: MinerId) -> Result<MinerStatus, Error> {
        let at = self.node.finalized().await?;
        let miner = self.miner(at, id).await?;
        let bond = match miner.pool {
            Some(pool) => self.node.pool(at, pool).await?.bond,
            None => self.node.view(at, api::parameters()).await?.min_stake,
        };
        Ok(MinerStatus { miner, bond, standing: self.node.view(at, api::standing(id)).await? })
    }

    /// The last block in which any of a pool's members proved a sample of it.
    pub(crate) async fn last_proved(
        &self,
        at: Block,
        info: &PoolInfo,
    ) -> Result<Option<BlockNumber>, Error> {
        let mut last = None;
        for miner in &info.members {
            let Standing { history, seated_at, .. } =
                self.node.view(at, api::standing(miner.id)).await?;
            let passes = history
                .into_iter()
                .filter(|(_, outcome)| matches!(outcome, Outcome::Passed { sampled: 1.., .. }));
            last =
                last.max(passes.map(|(block, _)| block).filter(|&block| block > seated_at).max());
        }
        Ok(last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_escapes_by_the_hypergeometric_law() {
        assert!((escape(100, 16) - 0.84).abs() < 1e-12);
        assert!((escape(1 << 30, 16) - 0.99f64.powi(16)).abs() < 1e-6);
        assert_eq!((escape(10, 10), escape(0, 0)), (0.0, 1.0));
    }
}
