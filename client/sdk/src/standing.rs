//! How a miner has done in audits, and what that says about it.

use crate::{Client, Error};
use std::collections::HashMap;
use tacet_core::{
    Balance, BlockNumber, Miner, MinerId, PoolInfo, api,
    audit::{Outcome, Standing},
    limits::LIST_PAGE_LEN,
};
use tacet_engine::chain::{Block, Node};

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
        self.standing.confidence()
    }

    /// The mean of its latest outcomes: 1 for a prompt pass, less for a slow one, 0 for the rest.
    pub fn score(&self) -> Option<f64> {
        self.standing.score()
    }
}

impl Client {
    /// A miner's stake, earnings and audits.
    pub async fn miner_status(&self, id: MinerId) -> Result<MinerStatus, Error> {
        let at = self.host.finalized().await?;
        let miner = self.miner(at, id).await?;
        let bond = match miner.pool {
            Some(pool) => self.host.pool(at, pool).await?.bond,
            None => self.host.view(at, api::parameters()).await?.min_stake,
        };
        Ok(MinerStatus { miner, bond, standing: self.host.view(at, api::standing(id)).await? })
    }

    /// The same for every miner, by rising id.
    pub async fn miner_statuses(&self) -> Result<Vec<MinerStatus>, Error> {
        let at = self.host.finalized().await?;
        let miners =
            self.host.list(at, |from| api::miners(MinerId(from)), |miner| miner.id.0).await?;
        let pools = self.host.pools(at).await?;
        let bonds: HashMap<_, _> = pools.iter().map(|info| (Some(info.id), info.bond)).collect();
        let least = self.host.view(at, api::parameters()).await?.min_stake;
        let mut standings = Vec::new();
        for page in miners.chunks(LIST_PAGE_LEN) {
            let ids = page.iter().map(|miner| miner.id).collect();
            standings.extend(self.host.view(at, api::standings(ids)).await?);
        }
        let status = |(miner, standing): (Miner, Standing)| MinerStatus {
            bond: bonds.get(&miner.pool).copied().unwrap_or(least),
            miner,
            standing,
        };
        Ok(miners.into_iter().zip(standings).map(status).collect())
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
                self.host.view(at, api::standing(miner.id)).await?;
            let passes = history
                .into_iter()
                .filter(|(_, outcome)| matches!(outcome, Outcome::Passed { sampled: 1.., .. }));
            last =
                last.max(passes.map(|(block, _)| block).filter(|&block| block > seated_at).max());
        }
        Ok(last)
    }
}
