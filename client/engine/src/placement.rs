//! Choosing the pool for a new file.

use crate::{
    catalogue::{Catalogue, PoolView},
    chain::{Block, Node},
};
use alloc::{collections::BTreeSet, vec::Vec};
use tacet_core::{Fid, MinerId, PoolId, PoolInfo, api, limits::LIST_PAGE_LEN, nearest_fair_pool};

/// The members of open pools whose audits are sound.
#[derive(Default)]
pub struct SoundMiners(pub(crate) BTreeSet<MinerId>);

impl SoundMiners {
    /// Asks the chain about every member of the catalogue's open pools.
    pub async fn read<N: Node>(
        node: &N,
        at: Block,
        catalogue: &Catalogue,
    ) -> Result<Self, N::Error> {
        let members: Vec<_> = open(catalogue).flat_map(|view| view.info.pool.members()).collect();
        let mut sound = BTreeSet::new();
        for page in members.chunks(LIST_PAGE_LEN) {
            let standings = node.view(at, api::standings(page.into())).await?;
            sound.extend(
                page.iter().zip(standings).filter(|(_, it)| it.is_sound()).map(|(&id, _)| id),
            );
        }
        Ok(Self(sound))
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
        let is_wanted = |info: &&PoolInfo| match replicas {
            Some(seats) => info.pool.seats.len() == seats as usize,
            None => info.pool.faults() > 0 || !any_is_replicated,
        };
        let is_sound = |info: &&PoolInfo| {
            info.pool.members().filter(|id| self.0.contains(id)).count() >= info.pool.quorum()
        };
        let candidates = open(catalogue).filter(|view| fits(view)).map(|view| &view.info);
        let offers: Vec<_> = candidates
            .filter(is_wanted)
            .filter(is_sound)
            .map(|info| (info.id, info.price()))
            .collect();
        let market: Vec<_> = open(catalogue).map(|view| view.info.price()).collect();
        nearest_fair_pool(point, &offers, &market)
    }
}

fn open(catalogue: &Catalogue) -> impl Iterator<Item = &PoolView> {
    catalogue.pools.iter().filter(|view| view.info.pool.is_open())
}
