//! What a crowd is made of, and when it hides too little to pass over in silence.

use super::{
    Wanted,
    census::Census,
    crowd::{self, Members, Scope},
    plan::{Planner, Step},
    shapes::Route,
};
use crate::{
    Host,
    catalogue::{Catalogue, PoolView},
    history::Recipe,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use core::fmt;
use serde::Serialize;
use tacet_core::Account;

/// What a read hides among, its own included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Crowd {
    /// How many files have a version whose read looks the same.
    pub files: usize,
    /// How many accounts own those files.
    pub owners: usize,
    /// How many of the other files belong to the accounts that operate the pool's miners.
    pub operator_files: usize,
    /// For a read within a folder, how many of its paths are read alike.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths: Option<usize>,
}

impl Crowd {
    /// What is left of it once miners can tell which file is read.
    pub fn alone(self) -> Self {
        Self { files: 1, owners: 1, operator_files: 0, ..self }
    }

    /// That of `members`, and of a `bare` record with this owner, which counts as a file. What is read is
    /// one of `reading`'s.
    pub(super) fn of(
        pool: &PoolView,
        members: &Members,
        bare: Option<Account>,
        reading: Option<Account>,
    ) -> Self {
        let owned = |id| Some((crowd::file_of(pool, id), pool.files.get(&id.file)?.file.owner));
        let files = BTreeMap::from_iter(members.iter().filter_map(owned));
        let owners = Vec::from_iter(files.into_values().chain(bare));
        let operates = |owner: &&Account| pool.info.members.iter().any(|it| it.operator == **owner);
        let own = reading.iter().filter(operates).count();
        Self {
            files: owners.len(),
            owners: BTreeSet::from_iter(&owners).len(),
            operator_files: owners.iter().filter(operates).count().saturating_sub(own),
            paths: None,
        }
    }
}

/// What miners can tell from a read that is about to be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exposure {
    /// No other file is read alike, however many versions this one has.
    Alone,
    /// All files that are read alike have the same owner.
    OneOwner {
        /// How many they are.
        files: usize,
    },
    /// Half or more of the other files that are read alike belong to the pool's own operators.
    Padded {
        /// How many other files there are.
        others: usize,
        /// How many of those are the operators'.
        operator_files: usize,
    },
    /// No other path of the folder is read alike.
    LonePath,
    /// No other file is looked up alike in the directory, so the node learns which this is.
    LoneLookUp,
}

impl Exposure {
    pub(super) fn of(Crowd { files, owners, operator_files, .. }: Crowd) -> Option<Self> {
        match files.saturating_sub(1) {
            0 => Some(Self::Alone),
            others if 2 * operator_files >= others => Some(Self::Padded { others, operator_files }),
            _ => (owners == 1).then_some(Self::OneOwner { files }),
        }
    }
}

impl fmt::Display for Exposure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Alone => f.write_str("this read is alone: no other file's looks like it, so miners can tell which file it is of"),
            Self::OneOwner { files } => write!(f, "the {files} files that are read alike all have one owner, so miners can tell whose file this read is of"),
            Self::Padded { others, operator_files } => write!(f, "the pool's own operators own {operator_files} of the {others} other files that are read alike. They can rule those out, so the crowd is smaller than it seems"),
            Self::LonePath => f.write_str("no other path of this folder is read alike, so miners that know the folder may tell which path this read is of"),
            Self::LoneLookUp => f.write_str("no other file is looked up alike, so the node can tell which this is. A read with a least crowd, or of a given pool, fetches whole tables instead"),
        }
    }
}

/// Warns before a read of several versions, such as a diff's. Its crowd cannot be counted, but is at most
/// the files that the shelves which it reads have.
pub fn warn_of_shelves(host: &impl Host, catalogue: &Catalogue, recipes: &[&Recipe]) {
    let exposure = |pool: &PoolView| {
        let recipes = || recipes.iter().filter(|recipe| recipe.pool == pool.info.id);
        let records = recipes().flat_map(|recipe| recipe.places(pool)).flatten();
        let wanted =
            Some(Vec::from_iter(records.map(Wanted::whole))).filter(|it| !it.is_empty())?;
        let planner = Planner::new(pool, None);
        let steps = planner.steps(&wanted, Route::Pages)?;
        let mut shelves = BTreeSet::from_iter(steps.iter().flat_map(Step::shelves).copied());
        if recipes().any(|recipe| recipe.is_framed()) {
            shelves.extend(planner.reach(&wanted.iter().map(|it| it.record.shelf).collect()));
        }
        let members = Census::of(pool, Scope::Whole).within(&shelves).collect();
        // The operators' share of so many says nothing of their share of the crowd.
        Exposure::of(Crowd { operator_files: 0, ..Crowd::of(pool, &members, None, None) })
    };
    catalogue.pools.iter().filter_map(exposure).for_each(|it| host.point_out_exposure(it));
}
