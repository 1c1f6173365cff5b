//! Reading a version's pages a few at a time, for a reader that does not know yet which it will want.
//!
//! A request's shape follows from the version's shelves and from a [`Room`] alone. What does not fit
//! waits for the next.

use super::{
    Cover, Fetched, Wanted, Way,
    crowd::Scope,
    plan::{Plan, Planner, Room, Step},
    restarts::fetch_planned,
    shapes::Route,
};
use crate::{
    Host, MinerFailures, Store, Timer,
    catalogue::{Catalogue, LookupError, PoolView},
    history::Recipe,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use bytes::Bytes;
use core::{cell::RefCell, ops::Range, time::Duration};
use tacet_core::{Account, Fid, PoolId, ShelfId};
use tacet_wire::{MinerError, PAGE_LENS};

/// The bytes in a page. A record's last may have fewer.
pub const PAGE_LEN: u32 = PAGE_LENS[0];

/// For how long a member that has kept a request waiting is left out of later ones.
const SLOW_PAUSE: Duration = Duration::from_secs(60);

/// One page of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Page {
    /// The record.
    pub record: Fid,
    /// How many come before it there.
    pub number: u32,
}

/// Some pages, as the miners gave them.
pub type Pages = BTreeMap<Page, Bytes>;

impl Page {
    /// Those that have any of these `bytes` of a record.
    pub fn covering(record: Fid, bytes: Range<u32>) -> impl Iterator<Item = Self> {
        (bytes.start / PAGE_LEN..bytes.end.div_ceil(PAGE_LEN))
            .map(move |number| Self { record, number })
    }

    /// Which bytes of its record it is.
    pub fn bytes(self) -> Range<u32> {
        let start = self.number.saturating_mul(PAGE_LEN);
        start..start.saturating_add(PAGE_LEN)
    }
}

impl<S: Store> Fetched<S> {
    /// Those of the `wanted` pages that it has. They are unchecked.
    pub fn pages(&self, wanted: &[Page]) -> Result<Pages, S::Error> {
        let mut pages = Pages::new();
        for &page in wanted {
            let bytes = self.spool.part(page.record, page.bytes()).transpose()?;
            pages.extend(bytes.map(|bytes| (page, bytes.into())));
        }
        Ok(pages)
    }
}

/// The requests for one version's pages.
pub struct Rounds {
    pool: PoolId,
    owner: Account,
    way: Option<Way>,
    /// The version's. They are kept, so that requests go on unchanged if it is removed.
    shelves: BTreeSet<ShelfId>,
    /// The members that are left out, and until when.
    slow: RefCell<(MinerFailures, Duration)>,
}

impl Rounds {
    /// Those for the version that `recipe` makes.
    pub fn new(pool: &PoolView, recipe: &Recipe, way: Option<Way>) -> Result<Self, LookupError> {
        let shelves = recipe.places(pool)?.iter().map(|record| record.shelf).collect();
        Ok(Self { pool: recipe.pool, owner: recipe.owner, way, shelves, slow: RefCell::default() })
    }

    /// Makes one request, for as many of `wanted` as fit in their order. Returns those, which are unchecked,
    /// and the bytes that it moved. The first always fits, unless it is not on the version's shelves.
    pub async fn fetch<H: Host>(
        &self,
        host: &H,
        catalogue: &Catalogue,
        room: Room,
        wanted: &[Page],
    ) -> Result<(Pages, u64), H::Error> {
        let &Self { pool, owner, way, ref shelves, .. } = self;
        let plan = |_: &Cover, _: &[&PoolView], planner: &Planner<'_>, route| {
            let steps = steps(planner, shelves, room, route);
            let mut taken = Vec::new();
            for page in wanted {
                let Some(record) = planner.pool.place(owner, page.record) else { continue };
                taken.push(Wanted::part(record, page.bytes()));
                if !steps.as_ref().is_some_and(|steps| planner.fetches(steps, &taken)) {
                    taken.pop();
                }
            }
            Ok(Plan { steps, wanted: taken, peers: None, alike: None, gone: None })
        };
        let (mut cover, now) = (Cover::from(way), H::Timer::now());
        let (slow, until) = self.slow.borrow().clone();
        if now < until {
            cover.slow = slow;
        }
        let mut fetched =
            fetch_planned(host, catalogue, pool, Scope::Extents, &plan, &mut cover).await?;
        fetched.failures.0.retain(|_, error| matches!(error, MinerError::TimedOut(_)));
        if fetched.failures.silent() != cover.slow.silent() {
            self.slow.replace((fetched.failures.clone(), now + SLOW_PAUSE));
        }

        Ok((fetched.pages(wanted)?, fetched.sent_bytes + fetched.received_bytes))
    }

    /// Whether its requests go to the same shelves as the `other`'s.
    pub fn scans_as(&self, other: &Self) -> bool {
        (self.pool, &self.shelves) == (other.pool, &other.shelves)
    }

    /// The bytes on the shelves that each request scans.
    pub fn scanned(&self, pool: &PoolView) -> u64 {
        let planner = Planner::new(pool, self.way);
        planner.database(&planner.reach(&self.shelves)).bytes()
    }

    /// The bytes that one request moves, if every miner answers.
    pub fn traffic(&self, pool: &PoolView, room: Room) -> u64 {
        let planner = Planner::new(pool, self.way);
        let steps = steps(&planner, &self.shelves, room, Route::Pages);
        steps.iter().flatten().map(|step| planner.traffic(step)).sum()
    }
}

fn steps(
    planner: &Planner<'_>,
    shelves: &BTreeSet<ShelfId>,
    room: Room,
    route: Route,
) -> Option<Vec<Step>> {
    let live = planner.database(shelves).0.into_iter().map(|(id, _)| id).collect();
    match route {
        Route::Pages => planner.with_room(&live, room),
        Route::Records => planner.rung(&live, 0, route),
    }
}
