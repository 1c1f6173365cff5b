//! What a read will look like to the miners, and how many other reads look the same.

use super::Via;
use crate::{
    Error,
    catalogue::{PoolView, Shelf, Shelved},
};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use tacet_core::{Index, ShelfId};
use tacet_wire::Scheme;

/// A way to read a shelf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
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
        scheme: Scheme,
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
    pub fn new(
        pool: &PoolView,
        records: &[Shelved],
        method: Option<Method>,
    ) -> Result<Self, Error> {
        let wanted = by_shelf(records);
        let step = |(&shelf, indexes): (&ShelfId, &BTreeSet<Index>)| {
            Some((shelf, step(pool, shelf, padded(indexes), method)?))
        };
        let steps = wanted.iter().map(step).collect::<Option<_>>();
        let steps =
            steps.ok_or_else(|| Error::bad_node("a shelf is beyond the protocol's limits"))?;
        Ok(Self { steps, wanted })
    }

    pub fn wanted_on(&self, shelf: ShelfId) -> BTreeSet<Index> {
        self.wanted.get(&shelf).cloned().unwrap_or_default()
    }

    pub fn via(&self) -> Via {
        let pir = self.steps.values().find_map(|step| match step {
            Step::Query { scheme: Scheme::Rlwe(_), .. } => Some(Via::Rlwe),
            Step::Query { scheme: Scheme::Shamir { .. }, .. } => Some(Via::Shamir),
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

    /// How many of the pool's files would be read with the same steps.
    pub fn look_alikes(&self, pool: &PoolView, method: Option<Method>) -> usize {
        let mut known = HashMap::new();
        let mut matches = |(&shelf, indexes): (&ShelfId, &BTreeSet<Index>)| {
            let count = padded(indexes);
            let step =
                known.entry((shelf, count)).or_insert_with(|| step(pool, shelf, count, method));
            step.as_ref() == self.steps.get(&shelf)
        };
        let others = pool.files.values().filter_map(|file| Some(by_shelf(&pool.records_of(file)?)));
        others
            .filter(|other| other.len() == self.steps.len() && other.iter().all(&mut matches))
            .count()
    }
}

fn by_shelf(records: &[Shelved]) -> Wanted {
    let mut wanted = Wanted::new();
    for record in records {
        wanted.entry(record.shelf).or_default().insert(record.index);
    }
    wanted
}

fn padded(indexes: &BTreeSet<Index>) -> usize {
    indexes.len().next_power_of_two()
}

/// The choice rests on the padded count, so that it shows no more than the count itself does.
fn step(pool: &PoolView, shelf: ShelfId, count: usize, method: Option<Method>) -> Option<Step> {
    let shelf = pool.shelves.get(&shelf)?;
    let scheme = Scheme::new(pool.info.pool.faults(), &shelf.leaves)?;
    let traffic = (count * scheme.round_trip_len() * pool.info.members.len()) as u64;
    Some(match method {
        Some(Method::Shelf) => Step::Download,
        None if live_bytes(shelf) < traffic => Step::Download,
        Some(Method::Pir) | None => Step::Query { scheme, count },
    })
}

fn live_bytes(shelf: &Shelf) -> u64 {
    shelf.leaves.values().map(|leaf| u64::from(leaf.len)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use tacet_core::{Account, Fid, File, Label, Leaf, Pool, PoolId, PoolInfo, Seat};

    /// A solo pool with one shelf of 100 records of 1 MB, and a file for each list of indexes.
    fn pool(files: &[&[u16]]) -> PoolView {
        let (owner, fid) = (Account([0; 32]), |index: u16| Fid::of(&index.to_le_bytes()));
        let leaves = (1..=100)
            .map(|index| (index, Leaf { owner, fid: fid(index), len: 1_000_000, key: [0; 32] }));
        let shelf = Shelf { root: [0; 32], leaves: leaves.collect() };
        let file = |indexes: &&[u16]| File {
            owner,
            label: Label::Private { sealed_name: vec![] },
            records: indexes.iter().copied().map(fid).collect(),
            created: 0,
        };
        let miner = tacet_core::Miner {
            id: tacet_core::MinerId(0),
            operator: owner,
            key: tacet_core::MinerKey([0; 32]),
            endpoint: None,
            moved_at: 0,
            capacity: 0,
            price: Default::default(),
            leaving: false,
            stake: 0,
            pool: None,
        };
        let pool = Pool {
            seats: vec![Seat::Taken(miner.id)],
            formed: true,
            used: 0,
            records: 0,
            collateral: 0,
            has_served: true,
        };
        let info = PoolInfo { id: PoolId(0), pool, members: vec![miner], bond: 0, bounty: 0 };
        PoolView::new(
            info,
            [(ShelfId(1), shelf)].into(),
            (0..).zip(files.iter().map(file)).collect(),
        )
    }

    #[test]
    fn a_read_hides_only_among_files_with_its_padded_count() {
        let (many, more): (Vec<u16>, Vec<u16>) = ((1..=20).collect(), (1..=90).collect());
        let pool =
            pool(&[&[1], &[2], &[3, 3], &[4, 5], &[6, 7, 8], &[9, 10, 11, 12], &many, &more]);
        let plan = |entry, method| {
            let plan =
                Plan::new(&pool, &pool.records_of(&pool.files[&entry]).unwrap(), method).unwrap();
            (plan.via(), plan.look_alikes(&pool, method))
        };
        assert_eq!(plan(0, None), (Via::Rlwe, 3));
        assert_eq!(plan(3, None), (Via::Rlwe, 1));
        assert_eq!(plan(4, None), (Via::Rlwe, 2));
        assert_eq!(plan(6, None), (Via::Shelf, 2));
        assert_eq!(plan(6, Some(Method::Pir)), (Via::Rlwe, 1));
        assert_eq!(plan(0, Some(Method::Shelf)), (Via::Shelf, 8));
    }
}
