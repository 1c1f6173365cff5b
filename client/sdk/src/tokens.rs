//! An account's tokens.

use crate::{Address, Client, Error, Keys};
use tacet_core::{Balance, api};
use tacet_engine::chain::{BalancesCall, Call, MultiAddress, Node};

/// An account's tokens, in their smallest unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Funds {
    /// What it can spend.
    pub free: Balance,
    /// Its stake, deposits and prepaid rent.
    pub held: Balance,
}

impl Client {
    /// An account's tokens.
    pub async fn funds(&self, address: Address) -> Result<Funds, Error> {
        let (free, held) =
            self.host.view(self.host.finalized().await?, api::funds(address.into())).await?;
        Ok(Funds { free, held })
    }

    /// Sends tokens.
    pub async fn send(&self, keys: &Keys, to: Address, amount: Balance) -> Result<(), Error> {
        self.host.owner(keys).check_receivable(to.into(), amount).await?;
        let to = MultiAddress::Id(to.into());
        let transfer = Call::Balances(BalancesCall::TransferKeepAlive { to, amount });
        self.transact(keys, transfer).await.map(drop)
    }
}
