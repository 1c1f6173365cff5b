//! Pools and their seats. Each change returns once it is finalized.

use crate::{Client, Error, Keys, miners::lost_miner};
use tacet_core::{Miner, MinerId, PoolId, PoolInfo};
use tacet_engine::chain::{MinersCall, Node};

impl Client {
    /// Every pool.
    pub async fn pools(&self) -> Result<Vec<PoolInfo>, Error> {
        self.host.pools(self.host.finalized().await?).await
    }

    /// Makes a pool of `founder` and `others`, 3f+1 in all. It opens once the others have joined.
    pub async fn create_pool(
        &self,
        keys: &Keys,
        founder: MinerId,
        others: &[MinerId],
    ) -> Result<PoolInfo, Error> {
        let members = [&[founder], others].concat();
        let block = self.operate(keys, MinersCall::CreatePool { founder, members }).await?;
        let pool = self.miner(block, founder).await?.pool.ok_or_else(lost_miner)?;
        self.host.pool(block, pool).await
    }

    /// Has a miner join a pool that has offered it a seat or admitted it, or has a suspended member. If
    /// the pool holds records, the miner is on probation, and gets its seat with its first passed audit.
    pub async fn join_pool(
        &self,
        keys: &Keys,
        miner: MinerId,
        pool: PoolId,
    ) -> Result<PoolInfo, Error> {
        let block = self.operate(keys, MinersCall::JoinPool { miner, pool }).await?;
        self.host.pool(block, pool).await
    }

    /// Gives `member`'s consent to `newcomer` taking a free seat in its pool.
    pub async fn admit(
        &self,
        keys: &Keys,
        member: MinerId,
        newcomer: MinerId,
    ) -> Result<(), Error> {
        self.operate(keys, MinersCall::Admit { member, newcomer }).await.map(drop)
    }

    /// Gives `member`'s consent to `newcomer` taking the seat of `outgoing`. That needs 2f+1 members.
    pub async fn replace(
        &self,
        keys: &Keys,
        member: MinerId,
        outgoing: MinerId,
        newcomer: MinerId,
    ) -> Result<(), Error> {
        self.operate(keys, MinersCall::Replace { member, outgoing, newcomer }).await.map(drop)
    }

    /// Gives up a miner's seat: at once if its pool is empty or it is on probation, and else after its next audit.
    pub async fn leave_pool(&self, keys: &Keys, miner: MinerId) -> Result<Miner, Error> {
        self.miner(self.operate(keys, MinersCall::LeavePool { miner }).await?, miner).await
    }

    /// The same, but a miner that its pool cannot spare leaves too, once owners have had time to move their
    /// files. Until then the pool takes no new records.
    pub async fn give_notice(&self, keys: &Keys, miner: MinerId) -> Result<Miner, Error> {
        self.miner(self.operate(keys, MinersCall::GiveNotice { miner }).await?, miner).await
    }
}
