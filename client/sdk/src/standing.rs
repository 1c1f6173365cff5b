//! How a miner has done in audits, and what that says about it.

use crate::{Client, Error};
use std::collections::HashMap;
use tacet_core::{
    Balance, BlockNumber, Miner, MinerId, PoolInfo, Price, api,
    audit::{Outcome, Standing},
    fault::Suspension,
    limits::LIST_PAGE_LEN,
    profile::Profile,
};
use tacet_engine::chain::{Block, Node, faults, pay};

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
    /// Its suspension, if it is suspended.
    pub suspension: Option<Suspension>,
    /// How many of its pool's records it has declared lost.
    pub lost_records: usize,
    /// Its terms, and what other miners have said of it.
    pub profile: Profile,
    /// The bytes of its pool's records.
    pub held_bytes: u64,
    /// What its pool pays it for new terms.
    pub pool_price: Price,
}

impl MinerStatus {
    /// The chance that its latest passes would have shown a loss of 1 % of its chunks.
    pub fn confidence(&self) -> f64 {
        self.standing.confidence()
    }

    /// The mean of its latest outcomes: 1 for a prompt pass, less for a slow one, 0 for the rest. That is
    /// multiplied by the share of verifiers whose reads it answers.
    pub fn score(&self) -> Option<f64> {
        Some(self.standing.score()? * self.profile.read_score())
    }

    /// Its rent for so many `blocks`, if all that it is audited on paid its pool's price of today.
    pub fn expected_rent(&self, blocks: BlockNumber) -> Balance {
        self.pool_price.pay(self.profile.chunks, blocks)
    }
}

impl Client {
    /// A miner's stake, earnings and audits.
    pub async fn miner_status(&self, id: MinerId) -> Result<MinerStatus, Error> {
        let at = self.host.finalized().await?;
        let miner = self.miner(at, id).await?;
        let pools = match miner.pool {
            Some(pool) => vec![self.host.pool(at, pool).await?],
            None => Vec::new(),
        };
        self.statuses(at, vec![miner], &pools).await?.pop().ok_or(Error::UnknownMiner(id))
    }

    /// The same for every miner, by rising id.
    pub async fn miner_statuses(&self) -> Result<Vec<MinerStatus>, Error> {
        let at = self.host.finalized().await?;
        let miners =
            self.host.list(at, |from| api::miners(MinerId(from)), |miner| miner.id.0).await?;
        self.statuses(at, miners, &self.host.pools(at).await?).await
    }

    async fn statuses(
        &self,
        at: Block,
        miners: Vec<Miner>,
        pools: &[PoolInfo],
    ) -> Result<Vec<MinerStatus>, Error> {
        let by_id: HashMap<_, _> = pools.iter().map(|info| (Some(info.id), info)).collect();
        let least = self.host.view(at, api::parameters()).await?.min_stake;
        let mut lost = HashMap::<_, usize>::new();
        for pool in pools.iter().filter(|info| info.pool.records > 0).map(|info| info.id) {
            for miner in
                faults::of_pool(&self.host, at, pool).await?.into_iter().flat_map(|it| it.miners)
            {
                *lost.entry((miner, Some(pool))).or_default() += 1;
            }
        }
        let (ids, mut standings) =
            (Vec::from_iter(miners.iter().map(|miner| miner.id)), Vec::new());
        for page in ids.chunks(LIST_PAGE_LEN) {
            standings.extend(self.host.view(at, api::standings(page.into())).await?);
        }
        let suspensions = faults::suspensions(&self.host, at, &ids).await?;
        let profiles = pay::profiles(&self.host, at, &ids).await?;
        let status =
            |(((miner, standing), suspension), profile): (((Miner, _), _), _)| MinerStatus {
                bond: by_id.get(&miner.pool).map_or(least, |info| info.bond),
                held_bytes: by_id.get(&miner.pool).map_or(0, |info| info.pool.used),
                pool_price: by_id.get(&miner.pool).map(|info| info.price()).unwrap_or_default(),
                profile,
                lost_records: lost.get(&(miner.id, miner.pool)).copied().unwrap_or(0),
                miner,
                standing,
                suspension,
            };
        Ok(miners.into_iter().zip(standings).zip(suspensions).zip(profiles).map(status).collect())
    }

    /// The block from which a member that has given notice can leave, the earliest if there are several.
    pub(crate) async fn first_notice(
        &self,
        at: Block,
        info: &PoolInfo,
    ) -> Result<Option<BlockNumber>, Error> {
        let leaving = Vec::from_iter(info.members.iter().filter(|it| it.leaving).map(|it| it.id));
        Ok(pay::profiles(&self.host, at, &leaving)
            .await?
            .iter()
            .filter_map(|it| it.leaves_at)
            .min())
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
                last.max(passes.map(|(block, _)| block).filter(|&block| block >= seated_at).max());
        }
        Ok(last)
    }
}
