//! Spending the home folder's stamps on reads. None is ever bought here.

use crate::{Error, Native, Warning, blocking, wallet::Wallet};
use std::collections::BTreeSet;
use tacet_core::{MinerId, stamp::Stamp};
use tacet_engine::chain::{Block, Node, pay};

/// Stamps run low when they would pay for fewer requests than this.
const LOW_REQUESTS: usize = 10;

impl Native {
    /// The stamps that its home folder has for this chain.
    pub fn wallet(&self) -> Wallet {
        Wallet::new(&self.home, self.genesis())
    }

    /// Learns what others have bought, if some stamps wait for that.
    pub async fn count_buyers(&self, at: Block) -> Result<(), Error> {
        let wallet = self.wallet();
        if !wallet.exists() {
            return Ok(());
        }
        // A wallet that cannot be read is warned of when a read needs it.
        let own = wallet.clone();
        let books = blocking(move || own.books(at.number)).await.unwrap_or_default();
        for epoch in
            BTreeSet::from_iter(books.iter().filter(|it| it.waiting() > 0).map(|it| it.epoch))
        {
            let (crowded, wallet) = (pay::crowded(self, at, epoch).await?, wallet.clone());
            let _ = blocking(move || wallet.note_sales(epoch, &crowded)).await;
        }
        Ok(())
    }

    /// `count` of a miner's stamps, or none. A read goes on without them, whatever is wrong.
    pub(crate) async fn spend_stamps(&self, at: Block, miner: MinerId, count: usize) -> Vec<Stamp> {
        let wallet = self.wallet();
        if !wallet.exists() {
            return Vec::new();
        }
        match blocking(move || wallet.take(miner, count, at.number)).await {
            Ok(None) => Vec::new(),
            Ok(Some(taken)) => {
                if taken.left < LOW_REQUESTS * count {
                    self.warn(Warning::StampsLow(taken.pool));
                }
                taken.stamps
            }
            Err(error) => {
                self.warn(Warning::Unstamped(error.cause()));
                Vec::new()
            }
        }
    }
}
