//! What a read will look like to the miners. Nothing here does any I/O.

use super::{
    Wanted,
    crowd::Members,
    peers::Peers,
    shapes::{Database, Menu, Reads, Route, Scan, Servers, ShelfPages, lens, scan_order},
};
use crate::{
    catalogue::{LookupError, PoolView},
    placement::is_dominated,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec,
    vec::Vec,
};
use codec::Encode;
use core::iter;
use tacet_core::{ShelfId, SizeClass, limits::MAX_RECORD_LEN};
use tacet_wire::{MAX_SHELVES, Method, PAGE_LENS, PirScheme, Shape};

/// The most shelves of large records in one scan.
const MAX_LARGE_SHELVES: usize = 4;

// PIR must take every shelf that the chain allows.
const _: () = assert!(
    tacet_pir::MAX_SLOTS >= tacet_aca::CAPACITY as usize
        && tacet_pir::MAX_WIDTH >= MAX_RECORD_LEN as usize
        && tacet_pir::MAX_PAGES
            >= MAX_LARGE_SHELVES * tacet_pir::MAX_SLOTS * (MAX_RECORD_LEN / PAGE_LENS[0]) as usize
);

/// Shelves of so many bytes take little time to scan, however small the read.
const CHEAP_BYTES: u64 = 64 << 20;

/// What only widens a read's crowd may cost this fraction of the rest.
const CHEAP_FRACTION: u64 = 4;

/// On the ladder for parts, every lane has room for so many pages, as a part's frames may lie apart.
const RUNG_TURNS: usize = 4;

/// A way to read a shelf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Way {
    /// Ask by private information retrieval.
    Pir,
    /// Download all of it.
    Shelf,
    /// Ask one miner by RLWE, so that the read stays private even if a pool's members are one party.
    Rlwe,
}

/// What a scan can fetch, in pages of the smallest size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Room {
    /// So many in a row.
    pub run: usize,
    /// So many anywhere.
    pub turns: usize,
}

/// One part of a read, as the miners see it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Scan(Scan),
    Download(Vec<ShelfId>),
}

/// All that miners see of some steps. The cheaper of two is the lesser.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Look {
    traffic: u64,
    /// The shelves of each scan with its encoded shape, and each downloaded shelf with none.
    requests: Vec<(Vec<ShelfId>, Vec<u8>)>,
}

/// One attempt at a fetch.
pub struct Plan {
    /// There are none if a shelf is beyond the protocol's limits.
    pub steps: Option<Vec<Step>>,
    pub wanted: Vec<Wanted>,
    /// The parts that it must look like, if it is one.
    pub peers: Option<Peers>,
    /// The versions that take the same steps, if those were padded for them.
    pub alike: Option<Members>,
    /// Why the fetch has already failed, if it goes on only so that the miners do not see that.
    pub gone: Option<LookupError>,
}

/// A page that a scan fetches.
#[derive(Clone, Copy)]
pub struct Pick {
    /// Its place in its lane.
    pub slot: usize,
    /// Which of the wanted records it is of.
    pub wanted: usize,
    /// Its number in that record.
    pub page: usize,
}

/// Plans reads of one pool.
pub struct Planner<'a> {
    pub pool: &'a PoolView,
    pub way: Option<Way>,
    pub servers: Servers,
    shelves: BTreeMap<ShelfId, ShelfPages>,
}

impl<'a> Planner<'a> {
    pub fn new(pool: &'a PoolView, way: Option<Way>) -> Self {
        let servers = match pool.info.pool.faults() {
            faults @ 1.. if way != Some(Way::Rlwe) && !is_dominated(&pool.info) => {
                Servers::All { faults }
            }
            _ => Servers::One,
        };
        let shelves = pool.shelves.iter().filter(|(_, shelf)| !shelf.leaves.is_empty());
        let shelves = shelves.map(|(&id, shelf)| (id, ShelfPages::new(&lens(shelf)))).collect();
        Self { pool, way, servers, shelves }
    }

    /// The steps come by size class, and not in the order of the content, which would tell files
    /// apart. There are none if a shelf is beyond the protocol's limits.
    pub fn steps(&self, wanted: &[Wanted], route: Route) -> Option<Vec<Step>> {
        self.steps_for_any(&iter::once(wanted), route)
    }

    /// The same, with room for any one of several `reads`.
    pub fn steps_for_any(&self, reads: &impl Reads, route: Route) -> Option<Vec<Step>> {
        let mut needed = BTreeSet::new();
        reads.clone().for_each(|it| needed.extend(it.as_ref().iter().map(|it| it.record.shelf)));
        match (self.way, route) {
            (Some(Way::Shelf), _) => Some(vec![Step::Download(needed.into_iter().collect())]),
            (_, Route::Records) => {
                let most = |shelf| reads.clone().map(|it| records_on(shelf, it.as_ref())).max();
                needed.iter().map(|&it| self.whole_records(it, most(it)?)).collect()
            }
            (_, Route::Pages) => self.pages(&needed, reads),
        }
    }

    /// The same for a read of any one of `peers`, whose records stand as they do for the planner `placed`.
    /// That is an earlier one if some have gone, and then a shelf may have gone with them.
    pub fn part_steps(&self, peers: &Peers, placed: &Self, route: Route) -> Option<Vec<Step>> {
        let own = peers.shelves();
        let live = own.iter().copied().filter(|id| self.shelves.contains_key(id));
        let scan = |shelves: &Vec<ShelfId>| {
            let (database, placed) = (self.database(shelves), placed.database(shelves));
            let demand = |page_len| peers.demand(&placed, page_len);
            Some(self.step(&database, database.cheapest_for(self.servers, Menu::Parts, demand)?))
        };
        match (self.way, route) {
            (Some(Way::Shelf), _) => Some(vec![Step::Download(live.collect())]),
            (_, Route::Records) => {
                live.map(|it| self.whole_records(it, peers.most_records(it))).collect()
            }
            (_, Route::Pages) => {
                let scans = self.scans(&self.widened(&own));
                scans.iter().filter(|it| !self.database(*it).0.is_empty()).map(scan).collect()
            }
        }
    }

    /// A `rung` of the ladder for parts of the versions on these shelves. Each has four times the room of
    /// the one below.
    pub fn rung(&self, own: &BTreeSet<ShelfId>, rung: u32, route: Route) -> Option<Vec<Step>> {
        let run = 4_usize.pow(rung);
        let records = |&shelf: &ShelfId| {
            self.whole_records(shelf, run.min(self.pool.shelves.get(&shelf)?.leaves.len()))
        };
        match (self.way, route) {
            (Some(Way::Shelf), _) => Some(vec![Step::Download(own.iter().copied().collect())]),
            (_, Route::Records) => own.iter().map(records).collect(),
            (_, Route::Pages) => self.with_room(own, Room { run, turns: RUNG_TURNS }),
        }
    }

    /// Steps with so much `room` for any version on these shelves.
    pub fn with_room(&self, own: &BTreeSet<ShelfId>, room: Room) -> Option<Vec<Step>> {
        let scan = |shelves: &Vec<ShelfId>| {
            let database = self.database(shelves);
            let mut scan = database.for_run(self.servers, room.run)?;
            let rounds = room.turns.div_ceil(scan.stripes()).try_into().ok()?;
            scan.shape.rounds = scan.shape.rounds.max(rounds);
            Some(self.step(&database, scan))
        };
        self.scans(&self.widened(own)).iter().map(scan).collect()
    }

    /// The shelves that are read for a part of a version which has its records on its `own`.
    pub fn reach(&self, own: &BTreeSet<ShelfId>) -> BTreeSet<ShelfId> {
        if self.way == Some(Way::Shelf) { own.clone() } else { self.widened(own) }
    }

    /// Whether `steps` bring all that is `wanted`.
    pub fn fetches(&self, steps: &[Step], wanted: &[Wanted]) -> bool {
        let shelves = BTreeSet::from_iter(steps.iter().flat_map(Step::shelves));
        wanted.iter().all(|it| shelves.contains(&it.record.shelf)) && self.has_room(steps, wanted)
    }

    /// The same, of what is wanted from their shelves.
    pub fn has_room(&self, steps: &[Step], wanted: &[Wanted]) -> bool {
        steps.iter().all(|step| match step {
            Step::Download(_) => true,
            Step::Scan(scan) if scan.route == Route::Records => {
                scan.shelves.iter().all(|&shelf| records_on(shelf, wanted) <= scan.turns())
            }
            Step::Scan(scan) => self.database(&scan.shelves).fits(scan, wanted),
        })
    }

    pub fn look(&self, steps: &[Step]) -> Look {
        let requests = steps.iter().flat_map(|step| match step {
            Step::Scan(scan) => vec![(scan.shelves.clone(), scan.shape.encode())],
            Step::Download(shelves) => shelves.iter().map(|&it| (vec![it], Vec::new())).collect(),
        });
        Look {
            traffic: steps.iter().map(|it| self.traffic(it)).sum(),
            requests: requests.collect(),
        }
    }

    /// A version's shelves, with all others of each class that cost little and take no further scan.
    fn widened(&self, own: &BTreeSet<ShelfId>) -> BTreeSet<ShelfId> {
        let (mut taken, mut scanned) = (own.clone(), 0);
        for class in SizeClass::ALL.into_iter().rev() {
            let (all, own) = (self.of_class(self.shelves.keys(), class), self.of_class(own, class));
            let wider = taken.iter().copied().chain(all.0.iter().map(|&(id, _)| id)).collect();
            if is_cheap(&all, &own, scanned) && self.scans(&wider).len() <= self.scans(&taken).len()
            {
                taken = wider;
            }
            scanned += self.of_class(&taken, class).bytes();
        }
        taken
    }

    /// `shelves`, cut into as many as one request takes. Classes are mixed, so that a frame and its
    /// increment come in one round.
    fn scans(&self, shelves: &BTreeSet<ShelfId>) -> Vec<Vec<ShelfId>> {
        let mut shelves = Vec::from_iter(shelves.iter().copied());
        shelves.sort_unstable_by_key(|&id| scan_order(id));
        let (mut scans, mut room) = (Vec::<Vec<ShelfId>>::new(), 0);
        for id in shelves {
            let pages = self.shelves.get(&id).map_or(0, |shelf| shelf.pages(0));
            match scans.last_mut() {
                Some(scan) if scan.len() < MAX_SHELVES && pages <= room => scan.push(id),
                _ => {
                    scans.push(vec![id]);
                    room = tacet_pir::MAX_PAGES;
                }
            }
            room = room.saturating_sub(pages);
        }
        scans
    }

    /// Each size class is scanned apart, so that a tail or an increment never crowds a lane of the bulk.
    fn pages(&self, needed: &BTreeSet<ShelfId>, reads: &impl Reads) -> Option<Vec<Step>> {
        let (mut steps, mut scanned, mut traffic) = (Vec::new(), 0, 0);
        for class in SizeClass::ALL.into_iter().rev() {
            let most = if class == SizeClass::Large { MAX_LARGE_SHELVES } else { MAX_SHELVES };
            let (all, own) =
                (self.of_class(self.shelves.keys(), class), self.of_class(needed, class));
            let takes_all = all.0.len() <= most && is_cheap(&all, &own, scanned);

            // With or without a tail or increments, a large read takes the same small steps.
            let standard = if takes_all { self.standard_step(&all, traffic, reads) } else { None };
            let mut added = Vec::from_iter(standard);
            if added.is_empty() && !own.0.is_empty() {
                for part in if takes_all { all.0.chunks(most) } else { own.0.chunks(most) } {
                    let part = Database(part.into());
                    added.push(self.step(&part, part.cheapest(self.servers, reads)?));
                }
            }
            // Only a read's bulk counts, so that what follows does not depend on its smaller parts.
            if steps.is_empty() {
                scanned =
                    added.iter().flat_map(Step::shelves).map(|id| self.shelves[id].bytes).sum();
                traffic = added.iter().map(|step| self.traffic(step)).sum();
            }
            steps.extend(added);
        }
        Some(steps)
    }

    /// A step with room for a few of any records, if that is cheap beside a bulk of so much `traffic`,
    /// and has room for each of the `reads`.
    fn standard_step(&self, all: &Database<'_>, traffic: u64, reads: &impl Reads) -> Option<Step> {
        if traffic == 0 {
            return None;
        }
        let one = all.for_longest(self.servers)?;
        let times = |rounds| Scan {
            shape: Shape { rounds: rounds * one.shape.rounds, ..one.shape },
            ..one.clone()
        };
        let mut steps = [4, 2, 1].into_iter().map(|rounds| self.step(all, times(rounds)));
        let step = steps.find(|step| self.traffic(step) <= traffic / CHEAP_FRACTION)?;
        (!matches!(&step, Step::Scan(scan) if !all.fits_any(scan, reads))).then_some(step)
    }

    fn whole_records(&self, shelf: ShelfId, count: usize) -> Option<Step> {
        let leaves = &self.pool.shelves.get(&shelf)?.leaves;
        let scheme = PirScheme::for_records(self.pool.info.pool.faults(), leaves)?;
        let shape = Shape {
            method: if self.servers == Servers::One { Method::Flat } else { Method::Shamir },
            page_len: scheme.width().try_into().ok()?,
            lanes: 1,
            rounds: count.next_power_of_two().try_into().ok()?,
        };
        let (shelves, servers) = (vec![shelf], self.servers);
        let scan = Scan { shelves, route: Route::Records, servers, shape, scheme };
        Some(self.step(&self.database([&shelf]), scan))
    }

    /// The choice rests on the padded shape, so that it shows no more than the shape itself does.
    fn step(&self, database: &Database<'_>, scan: Scan) -> Step {
        if self.way.is_none() && database.bytes() < scan.traffic() {
            return Step::Download(scan.shelves);
        }
        Step::Scan(scan)
    }

    /// Those of `shelves` that have any record.
    pub fn database<'s>(&self, shelves: impl IntoIterator<Item = &'s ShelfId>) -> Database<'_> {
        Database(shelves.into_iter().filter_map(|&id| Some((id, self.shelves.get(&id)?))).collect())
    }

    fn of_class<'s>(
        &self,
        shelves: impl IntoIterator<Item = &'s ShelfId>,
        class: SizeClass,
    ) -> Database<'_> {
        self.database(shelves.into_iter().filter(|id| id.class() == class))
    }

    /// The bytes that a step moves, both ways.
    pub fn traffic(&self, step: &Step) -> u64 {
        match step {
            Step::Scan(scan) => scan.traffic(),
            Step::Download(shelves) => self.database(shelves).bytes(),
        }
    }

    /// How many bytes will come back if every miner answers.
    pub fn expected_bytes(&self, steps: &[Step]) -> u64 {
        let bytes = |step: &Step| match step {
            Step::Scan(scan) => scan.answers_len(),
            Step::Download(_) => self.traffic(step),
        };
        steps.iter().map(bytes).sum()
    }
}

impl Step {
    pub fn shelves(&self) -> &[ShelfId] {
        match self {
            Self::Scan(scan) => &scan.shelves,
            Self::Download(shelves) => shelves,
        }
    }
}

/// How many of a shelf's records are `wanted`.
fn records_on(shelf: ShelfId, wanted: &[Wanted]) -> usize {
    let on_shelf = wanted.iter().filter(|it| it.record.shelf == shelf);
    BTreeSet::from_iter(on_shelf.map(|it| it.record.index)).len()
}

/// Whether `all` of a class's shelves add little to a read's `own`, when it has `scanned` larger records.
fn is_cheap(all: &Database<'_>, own: &Database<'_>, scanned: u64) -> bool {
    all.bytes() - own.bytes() <= CHEAP_BYTES.max((scanned + own.bytes()) / CHEAP_FRACTION)
}
