//! The one operation that reads of files are made of, and when it starts afresh.

use super::{
    Cover, Read, ReadError, Spool, Via, Wanted, Way,
    course::Course,
    crowd::{self, Members, Scope},
    journal::{Cursor, Notes},
    plan::{Plan, Planner},
    resume,
    shapes::{Route, Servers},
};
use crate::{
    Host, MinerFailures, Store,
    catalogue::{Catalogue, LookupError, PoolView},
    chain::NodeError,
    placement::is_dominated,
};
use alloc::{boxed::Box, vec::Vec};
use core::iter;
use tacet_core::PoolId;
use tacet_wire::{MinerError, Refusal};

/// How often a read starts afresh because miners are down, or no longer have the state that it began with.
const MAX_RESTARTS: usize = 2;

/// What a fetch wants of any view of its pool.
type Wants<'a> = dyn Fn(&PoolView) -> Result<Vec<Wanted>, LookupError> + Sync + 'a;

/// A fetch's next attempt, given its pool in each catalogue that it has had, the oldest first.
type Plans<'a> =
    dyn Fn(&Cover, &[&PoolView], &Planner<'_>, Route) -> Result<Plan, LookupError> + Sync + 'a;

/// What has been fetched, and how that went.
pub struct Fetched<S: Store> {
    /// The bytes.
    pub spool: Spool<S>,
    pub(super) via: Via,
    pub(super) sent_bytes: u64,
    pub(super) received_bytes: u64,
    pub(super) resumed_bytes: u64,
    /// Those of the last attempt, and the lies of all.
    pub(super) failures: MinerFailures,
    doubt: Option<ReadError>,
}

impl<S: Store> Fetched<S> {
    /// The error for bytes that the caller has found wrong, if the miners may be to blame. There is none
    /// if the bytes were held to their FIDs or to a replicated pool's agreement: their owner stored them so.
    pub fn wrong_bytes(&self) -> Option<ReadError> {
        self.doubt.clone()
    }
}

/// Fetches ranges of a pool's records privately. It may have to start afresh from a later block, so
/// `wanted` says what it wants of any view of the pool.
pub async fn fetch_ranges<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    wanted: &Wants<'_>,
    way: Option<Way>,
) -> Result<Fetched<H::Store>, H::Error> {
    fetch_records(host, catalogue, pool, Scope::Whole, wanted, &mut way.into()).await
}

/// The same, for what is in `scope` of a version.
pub(super) async fn fetch_records<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    scope: Scope,
    wanted: &Wants<'_>,
    cover: &mut Cover,
) -> Result<Fetched<H::Store>, H::Error> {
    let plan = |cover: &Cover, _: &[&PoolView], planner: &Planner<'_>, route| {
        plan_records(cover, planner, scope, route, wanted(planner.pool))
    };
    fetch_planned(host, catalogue, pool, scope, &plan, cover).await
}

pub(super) fn plan_records(
    cover: &Cover,
    planner: &Planner<'_>,
    scope: Scope,
    route: Route,
    wanted: Result<Vec<Wanted>, LookupError>,
) -> Result<Plan, LookupError> {
    // One whose record has gone reads a look-alike. Every read finds one, to take the same time.
    let stand_in = cover.members.as_ref().and_then(|it| crowd::stand_in(it, planner.pool, scope));
    let (wanted, gone) = match (wanted, stand_in) {
        (Ok(wanted), _) => (wanted, None),
        // Padded steps do not depend on what is wanted.
        (Err(gone), Some(_)) if cover.groups.is_some() => (Vec::new(), Some(gone)),
        (Err(gone), Some(stand_in)) => (stand_in, Some(gone)),
        (Err(gone), None) => return Err(gone),
    };
    let (steps, alike) = match &cover.groups {
        None => (planner.steps(&wanted, route), None),
        Some(groups) => {
            let padded = groups.pad(planner, scope, route, &wanted).ok_or(cover.refusal(1))?;
            (Some(padded.steps), Some(padded.alike))
        }
    };
    Ok(Plan { steps, wanted, peers: None, alike, gone })
}

/// Makes attempts until one is the last. A miner can hold a read until some record has gone, and see
/// whether it asks again, so `plan` should have something to ask for even then.
pub(super) async fn fetch_planned<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    scope: Scope,
    plan: &Plans<'_>,
    cover: &mut Cover,
) -> Result<Fetched<H::Store>, H::Error> {
    // The catalogues that it has started afresh with.
    let (mut synced, mut route, way) = (Vec::<Catalogue>::new(), Route::Pages, cover.way);
    let (mut sent_bytes, mut received_bytes, mut liars) = (0, 0, Vec::new());
    let (mut used_spool, mut resumed_bytes) = (None, None);
    if !cover.is_watched() {
        // Its last fetch may have been of other versions.
        cover.members = None;
    }
    loop {
        let latest = synced.last().unwrap_or(catalogue);
        let view = latest.pool(pool)?;
        if is_dominated(&view.info) {
            host.point_out_dominated(pool);
        }
        let planner = Planner::new(view, way);
        let views = iter::once(catalogue).chain(&synced).map(|it| it.pool(pool));
        let mut plan = plan(cover, &views.collect::<Result<Vec<_>, _>>()?, &planner, route)?;
        let beyond = || NodeError::bad_reply("a shelf is beyond the protocol's limits");
        let steps = plan.steps.take().ok_or_else(beyond)?;
        let mut spool = match used_spool {
            Some(spool) => spool,
            // An index is cached instead, and a part that went on from an earlier one would have no crowd.
            None if scope == Scope::Index || scope == Scope::Extents && cover.groups.is_some() => {
                Spool::new(&host.store())?
            }
            None => resume::spool(host, &planner, &plan, &steps, cover.min_files())?,
        };
        let rest = resume::go_on(&mut spool, &planner, &plan, route, cover)?;
        let Plan { wanted, alike, gone, .. } = plan;
        let is_hashed = scope != Scope::Extents && wanted.iter().all(Wanted::is_whole);

        // If nothing needs the crowd yet, it is counted only once the attempt has failed.
        let look_alikes = || crowd::look_alikes(&planner, scope, route, &steps);
        let is_seen = rest.is_none() && steps.iter().any(|step| !step.shelves().is_empty());
        let is_needed = cover.is_watched() || spool.journal.is_some();
        match alike {
            Some(alike) if rest.is_none() => cover.narrow(alike),
            _ if is_seen && is_needed => cover.narrow(look_alikes()),
            _ => {}
        }
        if let Err(refusal) = cover.admit(host, view) {
            return Err(gone.unwrap_or(refusal).into());
        }
        let course = match rest {
            Some(course) => course,
            None => {
                if let Some(journal) = &mut spool.journal {
                    // A part's crowd also rests on the read of its index, which a rerun cannot see.
                    let crowd = match scope {
                        Scope::Whole => cover.members.clone().unwrap_or_default(),
                        Scope::Index | Scope::Extents => Members::new(),
                    };
                    journal
                        .begin(&Notes::fresh(view, &steps, &wanted, crowd), Cursor::default())?;
                }
                Course::fresh(&planner, &steps, wanted)
            }
        };
        let (pir, kept_bytes) = (course.pir, course.kept_bytes);
        let resumed_bytes = *resumed_bytes.get_or_insert(kept_bytes);

        let mut read = Read::new(host, view, latest.at);
        read.failures = cover.slow.clone();
        // On the heap, or the futures of the commands that read would be nested too deeply to compile.
        let (spool, outcome) = match Box::pin(read.run(course, spool, scope)).await {
            Ok(ran) => ran,
            Err(error) => return Err(gone.map_or(error, Into::into)),
        };
        // Downloads are hashed. Nobody knows any more how the pages that were kept had been checked.
        let doubt = if kept_bytes > 0 { Some(read.wrong_bytes()) } else { read.doubt() };
        let doubt = doubt.filter(|_| pir.is_some() && !is_hashed);
        let (faults, Read { mut failures, sent, received, .. }) = (view.info.pool.faults(), read);
        sent_bytes += sent.into_inner();
        received_bytes += received.into_inner();
        liars.extend(failures.liars());

        // Only more than f members can change a read's course.
        let most = |whose: &dyn Fn(&MinerError) -> bool| failures.miners(whose).len() > faults;
        let is_older = most(&|error| *error == Refusal::Unsupported.into());
        let has_moved_on = most(&|error| *error == Refusal::UnknownRoot.into());
        // Miners that cannot be dialled may have stopped with the node, which the next sync waits for.
        let is_down = most(&|error| {
            matches!(error, MinerError::Unreachable(_) | MinerError::Refused(Refusal::NoPool))
        });
        // An older replicated pool answers only to shares, which it must not get by posing as one.
        let can_fall_back =
            planner.servers != Servers::One || faults == 0 || way == Some(Way::Shelf);
        if outcome.is_err() && is_seen && !is_needed && scope != Scope::Extents {
            cover.narrow(look_alikes());
        }
        match outcome {
            Err(_) if is_older && can_fall_back && route == Route::Pages => route = Route::Records,
            Err(_) if (has_moved_on || is_down) && synced.len() < MAX_RESTARTS => {
                synced.push(catalogue.coverage.sync(host).await?);
            }
            outcome => {
                gone.map_or(outcome, |gone| Err(gone.into()))?;
                failures.0.extend(liars.into_iter().map(|liar| (liar, MinerError::WrongReply)));
                return Ok(Fetched {
                    spool,
                    via: pir.unwrap_or(Via::Shelf),
                    sent_bytes,
                    received_bytes,
                    resumed_bytes,
                    failures,
                    doubt,
                });
            }
        }
        used_spool = Some(spool);
    }
}
