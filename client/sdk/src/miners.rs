//! Registering and managing miners. Each change returns once it is finalized.

use crate::{Client, DEFAULT_TERM, Error, Keys, Progress};
use std::path::Path;
use tacet_core::{
    Balance, BlockNumber, Endpoint, MAX_DIFFICULTY, Miner, MinerId, MinerKey, Price, api,
    signed::Registration,
};
use tacet_engine::{
    chain::{Block, Call, MinersCall, Node},
    cost,
};
use tacet_keys::Identity;
use tacet_native::blocking;

/// The terms on which a miner is registered.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewMiner {
    /// How many bytes it offers to hold.
    pub capacity: u64,
    /// What it asks.
    pub price: Price,
    /// The tokens to put on hold. By default, enough to fill its capacity with terms of a year.
    pub stake: Option<Balance>,
    /// Where clients reach it. Without this, the miner announces where it listens.
    pub endpoint: Option<Endpoint>,
    /// Whether it gets a pool of its own, and so joins no other.
    pub solo: bool,
}

impl NewMiner {
    /// A miner with a solo pool, which announces its own endpoint.
    pub fn new(capacity: u64, price: Price) -> Self {
        Self { capacity, price, stake: None, endpoint: None, solo: true }
    }
}

/// What to change about a miner.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MinerChange {
    /// Where clients reach it.
    pub endpoint: Option<Endpoint>,
    /// How many bytes it offers to hold. With 0, its pool takes no new records.
    pub capacity: Option<u64>,
    /// What it asks for new terms.
    pub price: Option<Price>,
    /// The most blocks that an owner can prepay at once.
    pub longest_term: Option<BlockNumber>,
    /// What it asks for one stamp.
    pub stamp_price: Option<Balance>,
}

impl Client {
    /// Every miner.
    pub async fn miners(&self) -> Result<Vec<Miner>, Error> {
        let at = self.host.finalized().await?;
        self.host.list(at, |from| api::miners(MinerId(from)), |miner| miner.id.0).await
    }

    /// Registers the miner whose folder is `dir`, solving the puzzle for a key if it has none.
    pub async fn register_miner(
        &self,
        keys: &Keys,
        dir: &Path,
        terms: NewMiner,
    ) -> Result<Miner, Error> {
        let (clock, dir, observer) =
            (self.clock().await?, dir.to_owned(), self.host.observer.clone());
        let NewMiner { capacity, price, stake, endpoint, solo } = terms;
        let chunks = capacity.div_ceil(tacet_por::CHUNK_LEN as u64).try_into().unwrap_or(u32::MAX);
        let collateral = price.collateral(chunks, clock.blocks(DEFAULT_TERM)?);
        let stake = stake.unwrap_or(clock.parameters().min_stake.saturating_add(collateral));
        let register = |key, proof| MinersCall::Register {
            key,
            proof,
            endpoint: endpoint.clone(),
            capacity,
            price,
            stake,
            solo,
        };
        // The puzzle takes minutes, so the cost is approved first.
        let unsigned = Call::Miners(register(MinerKey([0; 32]), [0; 64]));
        cost::approve_call(&self.host.owner(keys), &unsigned).await?;

        let difficulty = clock.parameters().difficulty.min(MAX_DIFFICULTY);
        let report = move |tried| observer(Progress::Solving { tried, expected: 1 << difficulty });
        let identity =
            blocking(move || Ok(Identity::load_or_solve(&dir, difficulty, report)?)).await?;
        let (key, operator) = (identity.key(), keys.reading().account);
        let register =
            register(key, identity.sign(&Registration { operator }, self.host.genesis()));
        let block = self.operate(keys, register).await?;
        self.host.view(block, api::miner_with_key(key)).await?.ok_or_else(lost_miner)
    }

    /// Changes a miner's terms.
    pub async fn update_miner(
        &self,
        keys: &Keys,
        miner: MinerId,
        change: MinerChange,
    ) -> Result<Miner, Error> {
        let MinerChange { endpoint, capacity, price, longest_term, stamp_price } = change;
        // The first runtime has no offers, so that call is made only where it is needed.
        let has_offer = longest_term.is_some() || stamp_price.is_some();
        let offer = has_offer.then_some(MinersCall::SetOffer { miner, longest_term, stamp_price });
        let calls =
            [MinersCall::Update { miner, endpoint, capacity, price }].into_iter().chain(offer);
        let block = self.transact(keys, Call::all_of(calls.map(Call::Miners).collect())).await?;
        self.miner(block, miner).await
    }

    /// Raises a miner's stake, or lowers it as far as its seat allows.
    pub async fn set_stake(
        &self,
        keys: &Keys,
        miner: MinerId,
        stake: Balance,
    ) -> Result<Miner, Error> {
        self.miner(self.operate(keys, MinersCall::SetStake { miner, stake }).await?, miner).await
    }

    /// Removes a miner that sits in no pool, and releases its stake.
    pub async fn deregister_miner(&self, keys: &Keys, miner: MinerId) -> Result<(), Error> {
        self.operate(keys, MinersCall::Deregister { miner }).await.map(drop)
    }

    pub(crate) async fn operate(&self, keys: &Keys, call: MinersCall) -> Result<Block, Error> {
        self.transact(keys, Call::Miners(call)).await
    }

    pub(crate) async fn miner(&self, at: Block, id: MinerId) -> Result<Miner, Error> {
        let page = self.host.view(at, api::miners(id)).await?;
        page.into_iter().find(|miner| miner.id == id).ok_or(Error::UnknownMiner(id))
    }
}

pub(crate) fn lost_miner() -> Error {
    Error::bad_node("it does not show a change that it has just finalized")
}
