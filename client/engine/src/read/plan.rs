//! What a read will look like to the miners, and how many other reads look the same.

use super::Via;
use crate::{
    catalogue::{Filed, PoolView, Shelf, Shelved},
    chain::NodeError,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use tacet_core::{Index, ShelfId, Version, limits::MAX_PLAN_VERSIONS};
use tacet_wire::PirScheme;

// PIR must take every shelf that the chain allows.
const _: () = assert!(
    tacet_pir::MAX_SLOTS >= tacet_aca::CAPACITY as usize
        && tacet_pir::MAX_WIDTH >= tacet_core::limits::MAX_RECORD_LEN as usize
);

/// A way to read a shelf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Way {
    /// Ask by private information retrieval.
    Pir,
    /// Download all of it.
    Shelf,
}

/// All that miners see of the read of one shelf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// `count` queries, a power of two.
    Query {
        scheme: PirScheme,
        count: usize,
    },
    Download,
}

type Wanted = BTreeMap<ShelfId, BTreeSet<Index>>;

pub struct Plan {
    /// By rising shelf, and not in the order of the content, which would tell files apart.
    pub steps: BTreeMap<ShelfId, Step>,
    wanted: Wanted,
}

impl Plan {
    pub fn new(pool: &PoolView, records: &[Shelved], way: Option<Way>) -> Result<Self, NodeError> {
        let wanted = by_shelf(records);
        let step = |(&shelf, indexes): (&ShelfId, &BTreeSet<Index>)| {
            Some((shelf, step(pool, shelf, indexes.len().next_power_of_two(), way)?))
        };
        let steps = wanted.iter().map(step).collect::<Option<_>>();
        let steps =
            steps.ok_or_else(|| NodeError::bad_reply("a shelf is beyond the protocol's limits"))?;
        Ok(Self { steps, wanted })
    }

    pub fn wanted_on(&self, shelf: ShelfId) -> BTreeSet<Index> {
        self.wanted.get(&shelf).cloned().unwrap_or_default()
    }

    pub fn via(&self) -> Via {
        let pir = self.steps.values().find_map(|step| match step {
            Step::Query { scheme: PirScheme::Rlwe(_), .. } => Some(Via::Rlwe),
            Step::Query { scheme: PirScheme::Shamir { .. }, .. } => Some(Via::Shamir),
            Step::Download => None,
        });
        pir.unwrap_or(Via::Shelf)
    }

    /// How many bytes will come back if every miner answers.
    pub fn expected_bytes(&self, pool: &PoolView) -> u64 {
        let bytes = |(shelf, step): (&ShelfId, &Step)| match *step {
            Step::Query { scheme, count } => {
                (count * scheme.answer_len() * pool.info.members.len()) as u64
            }
            Step::Download => live_bytes(&pool.shelves[shelf]),
        };
        self.steps.iter().map(bytes).sum()
    }

    /// How many of the pool's versions would be read with the same steps.
    pub fn look_alikes(&self, pool: &PoolView, way: Option<Way>) -> usize {
        let mut census =
            Census { plan: self, pool, way, steps: BTreeMap::new(), needs: Needs::new() };
        let count = |filed: &Filed| {
            let mut dependents = Dependents::new();
            for version in filed.versions.values() {
                dependents.entry(version.body.base).or_default().push(version);
            }
            census.count(filed, &dependents, None, 0)
        };
        pool.files.values().map(count).sum()
    }
}

/// A file's versions, by their base.
type Dependents<'a> = BTreeMap<Option<u32>, Vec<&'a Version>>;

/// How many times the versions of one recovery plan list each record.
type Needs = BTreeMap<ShelfId, BTreeMap<Index, usize>>;

/// Walks from bases to their dependents, so that each version's records are looked at only once.
struct Census<'a> {
    plan: &'a Plan,
    pool: &'a PoolView,
    way: Option<Way>,
    steps: BTreeMap<(ShelfId, usize), Option<Step>>,
    needs: Needs,
}

impl Census<'_> {
    /// The look-alikes among the versions that build on `base`, whose records are in `needs`.
    fn count(
        &mut self,
        filed: &Filed,
        all: &Dependents<'_>,
        base: Option<u32>,
        depth: usize,
    ) -> usize {
        let mut count = 0;
        for version in all.get(&base).into_iter().flatten().filter(|_| depth < MAX_PLAN_VERSIONS) {
            let places =
                version.body.records.iter().map(|&fid| self.pool.place(filed.file.owner, fid));
            let Some(places) = places.collect::<Option<Vec<_>>>() else { continue };
            for record in &places {
                *self.needs.entry(record.shelf).or_default().entry(record.index).or_default() += 1;
            }
            count += usize::from(self.looks_alike());
            count += self.count(filed, all, Some(version.id.number), depth + 1);
            for record in &places {
                let indexes = self.needs.entry(record.shelf).or_default();
                if let Some(times @ 2..) = indexes.remove(&record.index) {
                    indexes.insert(record.index, times - 1);
                }
            }
            self.needs.retain(|_, indexes| !indexes.is_empty());
        }
        count
    }

    fn looks_alike(&mut self) -> bool {
        self.needs.len() == self.plan.steps.len()
            && self.needs.iter().all(|(&shelf, indexes)| {
                let count = indexes.len().next_power_of_two();
                let known = self.steps.entry((shelf, count));
                known.or_insert_with(|| step(self.pool, shelf, count, self.way)).as_ref()
                    == self.plan.steps.get(&shelf)
            })
    }
}

fn by_shelf(records: &[Shelved]) -> Wanted {
    let mut wanted = Wanted::new();
    for record in records {
        wanted.entry(record.shelf).or_default().insert(record.index);
    }
    wanted
}

/// The choice rests on the padded count, so that it shows no more than the count itself does.
fn step(pool: &PoolView, shelf: ShelfId, count: usize, way: Option<Way>) -> Option<Step> {
    let shelf = pool.shelves.get(&shelf)?;
    let scheme = PirScheme::new(pool.info.pool.faults(), &shelf.leaves)?;
    let traffic = (count * scheme.round_trip_len() * pool.info.members.len()) as u64;
    Some(match way {
        Some(Way::Shelf) => Step::Download,
        None if live_bytes(shelf) < traffic => Step::Download,
        Some(Way::Pir) | None => Step::Query { scheme, count },
    })
}

fn live_bytes(shelf: &Shelf) -> u64 {
    shelf.leaves.values().map(|leaf| u64::from(leaf.len)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use tacet_core::{Account, Body, Entry, Fid, File, FileId, Label, Leaf, Note, VersionId};

    /// A solo pool with one shelf of 100 records of 1 MB, and a version for each base and list of
    /// indexes.
    fn pool(versions: &[(Option<u32>, &[u16])]) -> PoolView {
        let (owner, fid) = (Account([0; 32]), |index: u16| Fid::of(&index.to_le_bytes()));
        let leaves = (1..=100)
            .map(|index| (index, Leaf { owner, fid: fid(index), len: 1_000_000, key: [0; 32] }));
        let shelf = Shelf { root: [0; 32], leaves: leaves.collect() };
        let (file, label) = (FileId([0; 16]), Label::Private { sealed_name: vec![] });
        let version = |(number, &(base, indexes)): (u32, &(_, &[u16]))| {
            let records = indexes.iter().copied().map(fid).collect();
            let body = Body { base, records, note: Note::Private(vec![]) };
            Entry::Version(Version {
                id: VersionId { file, number },
                parents: vec![],
                created: 0,
                body,
            })
        };
        let entries = [Entry::File(File { id: file, owner, label, created: 0 })];
        let entries = entries.into_iter().chain((0..).zip(versions).map(version));
        PoolView::new(crate::fake::pool(0, 1, 0), [(ShelfId(1), shelf)].into(), entries)
    }

    fn read(pool: &PoolView, number: u32, way: Option<Way>) -> (Via, usize) {
        let filed = pool.files.values().next().unwrap();
        let versions =
            tacet_core::recovery_plan(number, |number| filed.versions.get(&number)).unwrap();
        let records = versions.iter().flat_map(|version| &version.body.records);
        let places: Vec<_> =
            records.map(|&fid| pool.place(filed.file.owner, fid).unwrap()).collect();
        let plan = Plan::new(pool, &places, way).unwrap();
        (plan.via(), plan.look_alikes(pool, way))
    }

    #[test]
    fn a_read_hides_only_among_versions_with_its_padded_count() {
        let (many, more): (Vec<u16>, Vec<u16>) = ((1..=20).collect(), (1..=90).collect());
        let lists: [&[u16]; 8] =
            [&[1], &[2], &[3, 3], &[4, 5], &[6, 7, 8], &[9, 10, 11, 12], &many, &more];
        let pool = pool(&lists.map(|indexes| (None, indexes)));
        assert_eq!(read(&pool, 0, None), (Via::Rlwe, 3));
        assert_eq!(read(&pool, 3, None), (Via::Rlwe, 1));
        assert_eq!(read(&pool, 4, None), (Via::Rlwe, 2));
        assert_eq!(read(&pool, 6, None), (Via::Shelf, 2));
        assert_eq!(read(&pool, 6, Some(Way::Pir)), (Via::Rlwe, 1));
        assert_eq!(read(&pool, 0, Some(Way::Shelf)), (Via::Shelf, 8));
    }

    #[test]
    fn a_version_counts_with_the_distinct_records_of_its_bases() {
        // They need 1, 2, 3, 3, 2, 1 and 2 records.
        let pool = pool(&[
            (None, &[1]),
            (Some(0), &[2]),
            (Some(1), &[3]),
            (Some(2), &[1]),
            (Some(0), &[4]),
            (Some(0), &[1]),
            (None, &[5, 6]),
        ]);
        let hidden_among = [0, 1, 2, 3, 4, 5, 6].map(|number| read(&pool, number, None).1);
        assert_eq!(hidden_among, [2, 3, 2, 2, 3, 2, 3]);
    }
}
