//! A read's crowd while it is under way. It is known before each request, and only ever narrows.

use super::{
    Crowd, Wanted, Way,
    census::Census,
    crowd::{self, Members, Scope},
    exposure::Exposure,
    groups::Groups,
    plan::Planner,
};
use crate::{
    Host, MinerFailures, Name,
    catalogue::{self, Catalogue, LookupError, PoolView, Purpose},
    history::{ReadingKeys, Recipe, split_at_frames},
};
use alloc::{collections::BTreeSet, vec::Vec};
use core::mem::{self, Discriminant};
use tacet_core::{Account, PoolId, recovery_plan};

/// How a user wants a version to be read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Manner {
    /// By default, whichever moves fewer bytes.
    pub way: Option<Way>,
    /// The fewest files that the read may hide among.
    pub min_crowd: usize,
}

impl From<Option<Way>> for Manner {
    fn from(way: Option<Way>) -> Self {
        Self { way, min_crowd: 0 }
    }
}

impl Manner {
    /// The catalogue for such a read of `target`, in `only` this pool if one is given. A least crowd is
    /// drawn from whole tables.
    pub async fn catalogue<H: Host>(
        self,
        host: &H,
        keys: Option<&ReadingKeys>,
        target: &Name,
        only: Option<PoolId>,
    ) -> Result<Catalogue, H::Error> {
        match only.is_some() || self.min_crowd > 1 {
            true => catalogue::sync(host, only).await,
            false => catalogue::look_up(host, keys, target, Purpose::Read).await,
        }
    }

    /// Whether a part of a version is read alone. Parts hide only among versions in frames, so if those
    /// are too few, all of it is read. That is the same for each of them.
    pub fn reads_by_part(self, pool: &PoolView, recipe: &Recipe) -> bool {
        let has_crowd = || {
            let census = Census::of(pool, Scope::Index);
            twins(pool, recipe).iter().any(|id| census.has(id))
                && crowd::count_files(pool, &Vec::from_iter(census.ids())) >= self.min_crowd
        };
        recipe.is_read_by_part() && (self.min_crowd < 2 || has_crowd())
    }
}

/// What the miners have seen of one version's read, over all its fetches and their attempts. They remember
/// those that failed, and can bring one about on a state of their choosing.
///
/// The default is for a read that has no crowd to tell of, as one that a put makes.
#[derive(Clone, Default)]
pub struct Cover {
    pub(super) way: Option<Way>,
    pub(super) groups: Option<Groups>,
    own: Option<Own>,
    /// The versions that have looked alike so far, once anything has been asked.
    pub(super) members: Option<Members>,
    /// Those that a later fetch can leave, at most.
    ahead: Option<Members>,
    told: Option<Discriminant<Exposure>>,
    /// The members that are not waited for, as they have lately kept a read waiting.
    pub(super) slow: MinerFailures,
    /// How many further reads of one class share each fetch.
    pub(super) companions: usize,
}

/// What is read.
#[derive(Clone)]
struct Own {
    owner: Account,
    /// Its owner's versions that have just its records. A bare record may have none.
    twins: Members,
}

impl From<Option<Way>> for Cover {
    fn from(way: Option<Way>) -> Self {
        Self { way, ..Self::default() }
    }
}

impl Cover {
    /// That of so many `reads` of one class, which are fetched as one. It has room for any of its members.
    pub fn shared(way: Option<Way>, reads: usize) -> Self {
        Self { companions: reads.saturating_sub(1), ..way.into() }
    }

    /// That of a read of all of a recipe.
    pub(super) fn of_whole(pool: &PoolView, recipe: &Recipe, manner: Manner) -> Self {
        Self::new(pool, recipe, manner, Scope::Whole)
    }

    /// That of a read of an index and of parts, which `manner` must [allow](Manner::reads_by_part).
    pub fn of_parts(
        catalogue: &Catalogue,
        recipe: &Recipe,
        manner: Manner,
    ) -> Result<Self, LookupError> {
        Ok(Self::new(catalogue.pool(recipe.pool)?, recipe, manner, Scope::Index))
    }

    fn new(pool: &PoolView, recipe: &Recipe, manner: Manner, scope: Scope) -> Self {
        let (Manner { way, min_crowd }, twins) = (manner, twins(pool, recipe));
        let groups = (min_crowd > 1).then(|| {
            let needs = recipe.needs(pool).into_iter().flatten().map(Wanted::whole);
            Groups::new(&Planner::new(pool, way), scope, min_crowd, &twins, &Vec::from_iter(needs))
        });
        Self { way, groups, own: Some(Own { owner: recipe.owner, twins }), ..Self::default() }
    }

    /// Notes that a part is to follow the index, so that a warning about it comes before both.
    pub fn foresee_part(&mut self, catalogue: &Catalogue, recipe: &Recipe) {
        let Ok(pool) = catalogue.pool(recipe.pool) else { return };
        let (planner, Ok(records)) = (Planner::new(pool, self.way), recipe.places(pool)) else {
            return;
        };
        self.ahead = Some(match &self.groups {
            Some(groups) => groups.neighbours(&planner),
            None => crowd::neighbours(&planner, &records.iter().map(|it| it.shelf).collect()),
        });
    }

    /// Notes that [rounds](super::Rounds) follow the index, and warns if those hide little.
    pub fn expect_rounds(&mut self, host: &impl Host, pool: &PoolView) -> Result<(), LookupError> {
        if let Some(neighbours) = self.ahead.clone() {
            self.narrow(neighbours);
        }
        self.admit(host, pool)
    }

    /// Whether the user is told of its crowd.
    pub fn is_watched(&self) -> bool {
        self.own.is_some()
    }

    pub(super) fn min_files(&self) -> usize {
        self.groups.as_ref().map_or(0, |groups| groups.min_files)
    }

    /// Leaves only the versions that are `alike` in one more attempt.
    pub(super) fn narrow(&mut self, alike: Members) {
        self.members = Some(self.narrowed(&alike));
    }

    pub(super) fn narrowed(&self, alike: &Members) -> Members {
        self.members.as_ref().map_or_else(|| alike.clone(), |members| members & alike)
    }

    /// Fails if `members` are too few. The read's own version is not added to them: if that has gone, the
    /// read must still stop or go on just as the others do.
    pub(super) fn check(&self, pool: &PoolView, members: &Members) -> Result<(), LookupError> {
        match self.groups.as_ref().map(|_| crowd::count_files(pool, members)) {
            Some(files) if files < self.min_files() => Err(self.refusal(files)),
            _ => Ok(()),
        }
    }

    pub(super) fn refusal(&self, files: usize) -> LookupError {
        LookupError::SmallCrowd { wanted: self.min_files(), most: files.max(1) }
    }

    /// The last word before an attempt's first request.
    pub(super) fn admit(&mut self, host: &impl Host, pool: &PoolView) -> Result<(), LookupError> {
        let Some(members) = self.members.as_ref().filter(|_| self.is_watched()) else {
            return Ok(());
        };
        self.check(pool, members)?;
        let members = self.ahead.as_ref().map_or_else(|| members.clone(), |it| it & members);
        if let Some(exposure) = Exposure::of(self.count_among(pool, members).1)
            && self.told.replace(mem::discriminant(&exposure)) != Some(mem::discriminant(&exposure))
        {
            host.point_out_exposure(exposure);
        }
        Ok(())
    }

    /// How many versions the read hides among, and what they are of. If it has asked nothing, they are
    /// all those in format 2, any of which can be read from a cache with no miner's knowing.
    pub(super) fn count(&self, pool: &PoolView) -> (usize, Crowd) {
        let in_frames = || {
            let versions = pool.files.values().flat_map(|filed| filed.versions.values());
            let ids = versions.filter(|it| split_at_frames(&it.body).is_some()).map(|it| it.id);
            ids.filter(|id| pool.is_looked_up_alike(id)).collect()
        };
        self.count_among(pool, self.members.clone().unwrap_or_else(in_frames))
    }

    /// What is read always counts. It may be no member: part of its index was cached, or it is a bare record.
    fn count_among(&self, pool: &PoolView, mut members: Members) -> (usize, Crowd) {
        let mut bare = None;
        if let Some(own) = self.own.as_ref().filter(|own| members.is_disjoint(&own.twins)) {
            members.extend(own.twins.first());
            bare = own.twins.is_empty().then_some(own.owner);
        }
        let owner = self.own.as_ref().map(|own| own.owner);
        (members.len() + usize::from(bare.is_some()), Crowd::of(pool, &members, bare, owner))
    }
}

/// The versions of a recipe's owner that have its records, and no others.
fn twins(pool: &PoolView, recipe: &Recipe) -> Members {
    let (records, mut twins) = (recipe.records(), BTreeSet::new());
    for filed in pool.files.values().filter(|filed| filed.file.owner == recipe.owner) {
        for version in filed.versions.values().filter(|it| records.ends_with(&it.body.records)) {
            let plan = recovery_plan(version.id.number, |number| filed.versions.get(&number));
            if plan.iter().flatten().flat_map(|it| &it.body.records).eq(&records) {
                twins.insert(version.id);
            }
        }
    }
    twins
}
