//! Looking at a miner from outside, as its clients and verifiers meet it.

use crate::{Balance, BlockNumber, Client, Error, MinerError, MinerId, MinerStatus};
use std::time::UNIX_EPOCH;
use tacet_core::api;
use tacet_engine::{Host, chain::Node};
pub use tacet_wire::Health;

/// What the chain says of a miner, and what the miner says.
pub struct Checkup {
    /// What the chain says.
    pub status: MinerStatus,
    /// The block that this is as of.
    pub finalized: BlockNumber,
    /// Its operator's free tokens.
    pub free: Balance,
    /// What the miner says, and by how many seconds its clock is surely ahead of this machine's.
    pub reply: Result<(Health, f64), MinerError>,
}

impl Client {
    /// Dials a miner, and asks how it is set up.
    #[doc(hidden)]
    pub async fn check_miner(&self, id: MinerId) -> Result<Checkup, Error> {
        let (status, at) = (self.miner_status(id).await?, self.host.finalized().await?);
        let (free, _) = self.host.view(at, api::funds(status.miner.operator)).await?;
        self.host.locate_miners(at).await?;
        let now = || UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let reply = async {
            let mut connection = self.host.dialer.open(&status.miner).await?;
            let (asked, health, answered) = (now(), connection.health().await?, now());
            // It read its clock at some time between those two, so a slow link is no wrong clock.
            let read = health.unix_millis as f64 / 1000.0;
            Ok((health, read - read.min(answered).max(asked)))
        };
        Ok(Checkup { reply: reply.await, status, finalized: at.number, free })
    }
}
