//! The one operation that reads of files are made of, and when it starts afresh.

use super::{Read, Spool, Via, Wanted, Way, crowd, shapes::Route};
use crate::{
    Host, MinerFailures, Store,
    catalogue::{self, Catalogue, LookupError, PoolView},
};
use alloc::{collections::BTreeSet, vec::Vec};
use core::iter;
use tacet_core::{PoolId, VersionId};
use tacet_wire::{MinerError, Refusal};

/// How often a read starts afresh because miners are down, or no longer have the state that it began with.
const MAX_RESTARTS: usize = 2;

/// What has been fetched, and how that went.
pub struct Fetched<S: Store> {
    /// The bytes.
    pub spool: Spool<S>,
    pub(super) via: Via,
    pub(super) attempts: Attempts,
    pub(super) sent_bytes: u64,
    pub(super) received_bytes: u64,
    /// Those of the last attempt, and the lies of all.
    pub(super) failures: MinerFailures,
}

/// All that the miners have seen of a read, the attempts that failed included.
#[derive(Default)]
pub(super) struct Attempts {
    /// The catalogues that it started afresh with, if it had to.
    synced: Vec<Catalogue>,
    made: Vec<Attempt>,
}

/// What one attempt was planned from.
struct Attempt {
    /// How often the read had started afresh by then.
    restarts: usize,
    wanted: Vec<Wanted>,
    route: Route,
}

impl Attempts {
    /// The newest catalogue of a read that began with `first`.
    pub fn latest<'a>(&'a self, first: &'a Catalogue) -> &'a Catalogue {
        self.synced.last().unwrap_or(first)
    }

    /// The versions of `pool` that look alike in every attempt.
    pub fn crowd(
        &self,
        first: &Catalogue,
        pool: PoolId,
        way: Option<Way>,
    ) -> Result<BTreeSet<VersionId>, LookupError> {
        let views = iter::once(first).chain(&self.synced).map(|it| it.pool(pool));
        let views = views.collect::<Result<Vec<_>, _>>()?;
        let seen = self.made.iter().map(|it| (views[it.restarts], &it.wanted[..], it.route));
        Ok(crowd::members(seen, way))
    }
}

/// Fetches ranges of a pool's records privately. It may have to start afresh from a later block, so
/// `wanted` says what it wants of any view of the pool.
pub async fn fetch_ranges<H: Host>(
    host: &H,
    catalogue: &Catalogue,
    pool: PoolId,
    wanted: &(dyn Fn(&PoolView) -> Result<Vec<Wanted>, LookupError> + Sync),
    way: Option<Way>,
) -> Result<Fetched<H::Store>, H::Error> {
    let (mut attempts, mut route) = (Attempts::default(), Route::Pages);
    let (mut sent_bytes, mut received_bytes, mut liars) = (0, 0, Vec::new());
    loop {
        let latest = attempts.latest(catalogue);
        let view = latest.pool(pool)?;
        // A miner can hold a read until some record has gone, and see whether it asks again. So one
        // whose record has gone reads a look-alike. Every read finds one, to take the same time.
        let stand_in = crowd::stand_in(&attempts.crowd(catalogue, pool, way)?, view);
        let (wanted, gone) = match (wanted(view), stand_in) {
            (Ok(wanted), _) => (wanted, None),
            (Err(gone), Some(stand_in)) => (stand_in, Some(gone)),
            (Err(gone), None) => return Err(gone.into()),
        };
        let mut read = Read::new(host, view, latest.at);
        let outcome = read.run(wanted.clone(), way, route).await?;
        let (faults, Read { mut failures, sent, received, .. }) = (view.info.pool.faults(), read);
        attempts.made.push(Attempt { restarts: attempts.synced.len(), wanted, route });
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
        let can_fall_back = way != Some(Way::Rlwe) || faults == 0;
        match outcome {
            Err(_) if is_older && can_fall_back && route == Route::Pages => route = Route::Records,
            Err(_) if (has_moved_on || is_down) && attempts.synced.len() < MAX_RESTARTS => {
                attempts.synced.push(catalogue::sync(host, catalogue.only).await?);
            }
            outcome => {
                let (spool, via) = gone.map_or(outcome, |gone| Err(gone.into()))?;
                failures.0.extend(liars.into_iter().map(|liar| (liar, MinerError::WrongReply)));
                return Ok(Fetched { spool, via, attempts, sent_bytes, received_bytes, failures });
            }
        }
    }
}
