//! Choosing the pool for a new file.

use crate::{
    Chain,
    catalogue::{Catalogue, PoolView},
};
use alloc::{collections::BTreeSet, vec::Vec};
use tacet_core::{Fid, PoolId, PoolInfo, api, limits::LIST_PAGE_LEN, nearest_fair_pool};

/// The pool nearest to a file's `first` record, of those that `fit`, and that have a sound quorum, a
/// fair price and as many seats as `replicas`. Without that wish a pool must be replicated, unless
/// no open one is.
pub async fn place<C: Chain>(
    (chain, at): (&C, C::Block),
    catalogue: &Catalogue,
    (first, replicas): (Fid, Option<u32>),
    fits: impl Fn(&PoolView) -> bool,
) -> Result<Option<PoolId>, C::Error> {
    let open: Vec<_> = catalogue.0.iter().filter(|view| view.info.pool.is_open()).collect();
    let any_is_replicated = open.iter().any(|view| view.info.pool.faults() > 0);
    let is_wanted = |info: &&PoolInfo| match replicas {
        Some(seats) => info.pool.seats.len() == seats as usize,
        None => info.pool.faults() > 0 || !any_is_replicated,
    };
    let candidates: Vec<_> =
        open.iter().filter(|view| fits(view)).map(|view| &view.info).filter(is_wanted).collect();

    let members: Vec<_> = candidates.iter().flat_map(|info| info.pool.members()).collect();
    let mut sound = BTreeSet::new();
    for page in members.chunks(LIST_PAGE_LEN) {
        let standings = chain.view(at, api::standings(page.into())).await?;
        sound.extend(page.iter().zip(standings).filter(|(_, it)| it.is_sound()).map(|(&id, _)| id));
    }
    let is_sound = |info: &&&PoolInfo| {
        info.pool.members().filter(|id| sound.contains(id)).count() >= info.pool.quorum()
    };
    let offers: Vec<_> =
        candidates.iter().filter(is_sound).map(|info| (info.id, info.price())).collect();
    let market: Vec<_> = open.iter().map(|view| view.info.price()).collect();
    Ok(nearest_fair_pool(first, &offers, &market))
}
