//! Terms and prices in people's units.

use crate::{chain::Node, put::PlanError};
use core::time::Duration;
use tacet_core::{Balance, BlockNumber, Parameters, Price, api, limits::MAX_TERM};
use tacet_por::CHUNK_LEN;

/// The term of a put or a renewal that names none.
pub const DEFAULT_TERM: Duration = Duration::from_secs(365 * 24 * 3600);

/// A gigabyte for 30 days, in byte-milliseconds: the unit in which people compare prices.
const GB_MONTH: u128 = 1_000_000_000 * 30 * 24 * 3600 * 1000;

/// Converts between a chain's blocks and people's time.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The finalized block when it was read.
    pub now: BlockNumber,
    pub(crate) parameters: Parameters,
}

impl Clock {
    /// The clock as of the last finalized block.
    #[doc(hidden)]
    pub async fn read<N: Node>(node: &N) -> Result<Self, N::Error> {
        let block = node.finalized().await?;
        Ok(Self { now: block.number, parameters: node.view(block, api::parameters()).await? })
    }

    /// About how long some blocks take.
    pub fn time(&self, blocks: BlockNumber) -> Duration {
        Duration::from_millis(self.parameters.slot_millis.saturating_mul(blocks.into()))
    }

    /// The price that comes to `tokens` for a gigabyte for 30 days, rounded up.
    pub fn price(&self, tokens: Balance) -> Price {
        Price(
            tokens
                .saturating_mul(self.chunk_block())
                .div_ceil(GB_MONTH)
                .try_into()
                .unwrap_or(u64::MAX),
        )
    }

    /// What a gigabyte costs for 30 days at `price`.
    pub fn monthly(&self, price: Price) -> Balance {
        Balance::from(price.0).saturating_mul(GB_MONTH) / self.chunk_block()
    }

    /// What the chain's spec and runtime set.
    #[doc(hidden)]
    pub fn parameters(&self) -> Parameters {
        self.parameters
    }

    /// How many blocks a term has, if the chain allows it.
    #[doc(hidden)]
    pub fn blocks(&self, term: Duration) -> Result<BlockNumber, PlanError> {
        let blocks = term.as_millis().div_ceil(self.parameters.slot_millis.max(1).into());
        let blocks = BlockNumber::try_from(blocks).ok().filter(|n| (1..=MAX_TERM).contains(n));
        blocks.ok_or(PlanError::BadTerm {
            longest_years: self.time(MAX_TERM).as_secs() / DEFAULT_TERM.as_secs(),
        })
    }

    fn chunk_block(&self) -> u128 {
        CHUNK_LEN as u128 * u128::from(self.parameters.slot_millis.max(1))
    }
}
