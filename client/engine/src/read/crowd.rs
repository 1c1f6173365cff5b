//! The versions whose reads look the same as one that was made.

use super::{
    Wanted, Way,
    plan::{Planner, Step},
    shapes::Route,
};
use crate::catalogue::{Filed, PoolView};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use tacet_core::{Version, VersionId, limits::MAX_PLAN_VERSIONS, recovery_plan};

/// A file's versions, by their base.
type Dependents<'a> = BTreeMap<Option<u32>, Vec<&'a Version>>;

/// The versions that would have been read in the same steps in each of a read's `attempts`. Miners
/// remember those that failed, and can bring one about on a state of their choosing.
pub fn members<'a>(
    attempts: impl IntoIterator<Item = (&'a PoolView, &'a [Wanted], Route)>,
    way: Option<Way>,
) -> BTreeSet<VersionId> {
    let crowds =
        attempts.into_iter().map(|(pool, wanted, route)| look_alikes(pool, wanted, route, way));
    crowds.reduce(|all, next| &all & &next).unwrap_or_default()
}

/// The records of some version of a `crowd` that `pool` still has.
pub fn stand_in(crowd: &BTreeSet<VersionId>, pool: &PoolView) -> Option<Vec<Wanted>> {
    crowd.iter().find_map(|id| {
        let filed = pool.files.get(&id.file)?;
        let plan = recovery_plan(id.number, |number| filed.versions.get(&number))?;
        let records = plan.iter().flat_map(|version| &version.body.records);
        records.map(|&fid| pool.place(filed.file.owner, fid).map(Wanted::whole)).collect()
    })
}

fn look_alikes(
    pool: &PoolView,
    wanted: &[Wanted],
    route: Route,
    way: Option<Way>,
) -> BTreeSet<VersionId> {
    let planner = &Planner::new(pool, way);
    let Some(seen) = planner.steps(wanted, route) else { return BTreeSet::new() };
    let mut census =
        Census { pool, planner, route, seen, needs: Vec::new(), alike: BTreeSet::new() };
    for filed in pool.files.values() {
        let mut dependents = Dependents::new();
        for version in filed.versions.values() {
            dependents.entry(version.body.base).or_default().push(version);
        }
        census.visit(filed, &dependents, None, 0);
    }
    census.alike
}

/// Walks from bases to their dependents, so that each version's records are looked up only once.
struct Census<'a> {
    pool: &'a PoolView,
    planner: &'a Planner<'a>,
    route: Route,
    seen: Vec<Step>,
    /// The records of the versions from a whole copy down to the present one.
    needs: Vec<Wanted>,
    alike: BTreeSet<VersionId>,
}

impl Census<'_> {
    /// Notes the look-alikes among the versions that build on `base`.
    fn visit(&mut self, filed: &Filed, all: &Dependents<'_>, base: Option<u32>, depth: usize) {
        let before = self.needs.len();
        for version in all.get(&base).into_iter().flatten().filter(|_| depth < MAX_PLAN_VERSIONS) {
            // One that needs a shelf which the read left alone differs, and so do all that build on it.
            let place =
                |&fid| self.pool.place(filed.file.owner, fid).filter(|it| self.has_read(it.shelf));
            let places: Option<Vec<_>> = version.body.records.iter().map(place).collect();
            let Some(places) = places else { continue };
            self.needs.extend(places.into_iter().map(Wanted::whole));
            if self.planner.steps(&self.needs, self.route).as_ref() == Some(&self.seen) {
                self.alike.insert(version.id);
            }
            self.visit(filed, all, Some(version.id.number), depth + 1);
            self.needs.truncate(before);
        }
    }

    fn has_read(&self, shelf: tacet_core::ShelfId) -> bool {
        self.seen.iter().any(|step| step.shelves().contains(&shelf))
    }
}
