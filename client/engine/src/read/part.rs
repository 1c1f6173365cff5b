//! Reading part of a version in content format 2: its index, and then some extents of its packs.

use super::{
    Cover, Fetched, Wanted,
    crowd::Scope,
    groups::{Groups, Padded},
    peers::Peers,
    places,
    plan::{Plan, Planner},
    restarts::{fetch_planned, fetch_records},
    shapes::Route,
};
use crate::{
    Host,
    catalogue::{Catalogue, LookupError, PoolView, Shelved},
    history::Recipe,
};
use alloc::{collections::BTreeMap, vec::Vec};
use tacet_core::Fid;

pub use tacet_frames::Extent;

/// Whole records of a recipe's index, checked against their FIDs. If there are none, no miner is asked.
pub async fn fetch_index<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipe: &Recipe,
    records: &[Fid],
    cover: &mut Cover,
) -> Result<Fetched<H::Store>, H::Error> {
    places(host, catalogue, recipe).await?;
    let wanted = |view: &PoolView| {
        let listed = by_fid(recipe.places(view)?);
        let whole = |fid| listed.get(fid).copied().map(Wanted::whole);
        records.iter().map(whole).collect::<Option<_>>().ok_or_else(|| unlisted(recipe))
    };
    fetch_records(host, catalogue, recipe.pool, Scope::Index, &wanted, cover).await
}

/// Fetches `wanted` in a shape that would also fit each of `peers`. Either may be empty.
///
/// The caller checks the bytes, and asks [`Fetched::wrong_bytes`] whose fault it is if they are wrong.
/// Once the talking is over, this fails if a wanted record is not the recipe's, or no miner gave it. That
/// depends on `wanted`, so a caller with more to fetch must go on before it looks at the error.
pub async fn fetch_extents<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    recipe: &Recipe,
    wanted: &[Extent],
    peers: &[Vec<Extent>],
    cover: &mut Cover,
) -> Result<Fetched<H::Store>, H::Error> {
    let listed = by_fid(places(host, catalogue, recipe).await?);
    let plan = |cover: &Cover, views: &[&PoolView], planner: &Planner<'_>, route| {
        plan_extents(cover, planner, views, recipe, wanted, peers, route)
    };
    let mut fetched =
        fetch_planned(host, catalogue, recipe.pool, Scope::Extents, &plan, cover).await?;
    for extent in wanted {
        // An extent with no bytes has no page, and reads as empty.
        fetched.spool.add_record(&listed.get(&extent.record).ok_or_else(|| unlisted(recipe))?.leaf);
    }
    Ok(fetched)
}

/// `views` are those of all attempts so far, and `planner` has the last. A read whose record has gone is
/// a dummy, with its peers where they last stood so that it keeps its shape.
pub(super) fn plan_extents(
    cover: &Cover,
    planner: &Planner<'_>,
    views: &[&PoolView],
    recipe: &Recipe,
    wanted: &[Extent],
    peers: &[Vec<Extent>],
    route: Route,
) -> Result<Plan, LookupError> {
    let mut gone = None;
    for view in views.iter().rev() {
        match recipe.places(view) {
            Err(error) => gone = gone.or(Some(error)),
            Ok(records) => {
                // If a peer covers `wanted`, adding that changes no shape.
                let peers = Peers::new(records, peers.iter().map(Vec::as_slice).chain([wanted]))
                    .with_companions(cover.companions);
                let placed = Planner::new(view, None);
                let (steps, alike) = match &cover.groups {
                    None => (planner.part_steps(&peers, &placed, route), None),
                    Some(groups) => {
                        let (padded, refusal) =
                            pad(cover, groups, [planner, &placed], route, &peers)?;
                        gone = gone.or(refusal);
                        (Some(padded.steps), Some(padded.alike))
                    }
                };
                let wanted =
                    peers.lists().next_back().filter(|_| gone.is_none()).unwrap_or_default();
                return Ok(Plan { steps, wanted, peers: Some(peers), alike, gone });
            }
        }
    }
    Err(gone.unwrap_or(LookupError::UnknownPool(recipe.pool)))
}

/// If too few files have so large a part, it gives the reason and the least fetch in its place. Ending
/// after the index would show the miners that much.
fn pad(
    cover: &Cover,
    groups: &Groups,
    [planner, placed]: [&Planner<'_>; 2],
    route: Route,
    peers: &Peers,
) -> Result<(Padded, Option<LookupError>), LookupError> {
    let pad =
        |peers: &Peers| groups.pad_part(planner, placed, route, peers).ok_or(cover.refusal(1));
    let padded = pad(peers)?;
    match cover.check(planner.pool, &cover.narrowed(&padded.alike)) {
        Ok(()) => Ok((padded, None)),
        Err(refusal) if cover.members.is_none() => Err(refusal),
        Err(refusal) => Ok((pad(&Peers::whole(Vec::new()))?, Some(refusal))),
    }
}

fn by_fid(records: Vec<Shelved>) -> BTreeMap<Fid, Shelved> {
    records.into_iter().map(|record| (record.leaf.fid, record)).collect()
}

fn unlisted(recipe: &Recipe) -> LookupError {
    let cause = "its index names a record that the version does not list".into();
    LookupError::Malformed { name: recipe.name.clone(), cause }
}
