//! Choosing the pool for a new file.

use crate::{
    catalogue::{Catalogue, PoolView},
    chain::{Block, Node, pay},
};
use alloc::{collections::BTreeMap, vec::Vec};
use tacet_core::{
    Balance, BlockNumber, Fid, Miner, MinerId, PoolId, PoolInfo, api, limits::LIST_PAGE_LEN,
    nearest_fair_pool, profile::Offer,
};

/// Whether one operator has more than f of a replicated pool's seats, and so could combine a read's
/// shares.
pub(crate) fn is_dominated(info: &PoolInfo) -> bool {
    let faults = info.pool.faults();
    let seats = |one: &Miner| info.members.iter().filter(|it| it.operator == one.operator).count();
    faults > 0 && info.members.iter().any(|one| seats(one) > faults)
}

/// The members of open pools whose audits are sound and that answer readers, each with its offer.
#[derive(Default)]
pub struct SoundMiners(pub(crate) BTreeMap<MinerId, Offer>);

impl SoundMiners {
    /// Asks the chain about every member of the catalogue's open pools.
    pub async fn read<N: Node>(
        node: &N,
        at: Block,
        catalogue: &Catalogue,
    ) -> Result<Self, N::Error> {
        let members: Vec<_> = open(catalogue).flat_map(|view| view.info.pool.members()).collect();
        let mut sound = BTreeMap::new();
        for page in members.chunks(LIST_PAGE_LEN) {
            let standings = node.view(at, api::standings(page.into())).await?;
            let all = page.iter().zip(standings).zip(pay::profiles(node, at, page).await?);
            let kept = all
                .filter(|((_, standing), profile)| standing.is_sound() && profile.serves_readers());
            sound.extend(kept.map(|((&id, _), profile)| (id, profile.offer)));
        }
        Ok(Self(sound))
    }

    /// Whether a quorum of a pool's sound members takes a term of so many `blocks`.
    pub fn takes_term(&self, info: &PoolInfo, blocks: BlockNumber) -> bool {
        let offers = info.pool.members().filter_map(|id| self.0.get(&id));
        offers.filter(|offer| offer.longest_term >= blocks).count() >= info.pool.quorum()
    }

    /// The pool nearest to `point`, of those that `fit`, and that have a sound quorum, a fair price and
    /// as many seats as `replicas`. Without that wish a pool must be replicated, unless no open one is.
    pub fn nearest_pool(
        &self,
        catalogue: &Catalogue,
        point: Fid,
        replicas: Option<u32>,
        fits: impl Fn(&PoolView) -> bool,
    ) -> Option<PoolId> {
        let any_is_replicated = open(catalogue).any(|view| view.info.pool.faults() > 0);
        let wants_solo = replicas.map_or(!any_is_replicated, |seats| seats == 1);
        let is_alike = |info: &&PoolInfo| (info.pool.faults() == 0) == wants_solo;
        let is_wanted = |info: &&PoolInfo| {
            is_alike(info) && replicas.is_none_or(|seats| info.pool.seats.len() == seats as usize)
        };
        let is_sound = |info: &&PoolInfo| {
            info.pool.members().filter(|id| self.0.contains_key(id)).count() >= info.pool.quorum()
        };
        let candidates = open(catalogue).filter(|view| fits(view)).map(|view| &view.info);
        let offers: Vec<_> = candidates
            .filter(is_wanted)
            .filter(is_sound)
            .map(|info| (info.id, info.price()))
            .collect();
        // Replicated pools of all sizes are one market, or the only one of its size could ask any price.
        let alike = open(catalogue).map(|view| &view.info).filter(is_alike);
        let market: Vec<_> = alike.map(|info| (info.price(), stake(info))).collect();
        nearest_fair_pool(point, &offers, &market)
    }
}

/// The open pools. A dominated one neither gets files nor counts towards the fair price.
fn open(catalogue: &Catalogue) -> impl Iterator<Item = &PoolView> {
    catalogue.pools.iter().filter(|view| view.info.pool.is_open() && !is_dominated(&view.info))
}

fn stake(info: &PoolInfo) -> Balance {
    info.members.iter().map(|miner| miner.stake).fold(0, Balance::saturating_add)
}
