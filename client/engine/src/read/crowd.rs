//! Counting the versions whose reads look the same as one that was made.

use super::{
    Wanted,
    plan::{Planner, Step},
    shapes::Route,
};
use crate::catalogue::{Filed, PoolView};
use alloc::{collections::BTreeMap, vec::Vec};
use tacet_core::{Version, limits::MAX_PLAN_VERSIONS};

/// A file's versions, by their base.
type Dependents<'a> = BTreeMap<Option<u32>, Vec<&'a Version>>;

/// How many of the pool's versions would be read in the same steps as `wanted`, by each of the `routes`
/// that its miners have seen it take.
pub fn size(pool: &PoolView, planner: &Planner<'_>, wanted: &[Wanted], routes: &[Route]) -> usize {
    let seen = routes.iter().filter_map(|&route| Some((route, planner.steps(wanted, route)?)));
    let mut census = Census { pool, planner, seen: seen.collect(), needs: Vec::new() };
    let count = |filed: &Filed| {
        let mut dependents = Dependents::new();
        for version in filed.versions.values() {
            dependents.entry(version.body.base).or_default().push(version);
        }
        census.count(filed, &dependents, None, 0)
    };
    pool.files.values().map(count).sum()
}

/// Walks from bases to their dependents, so that each version's records are looked up only once.
struct Census<'a> {
    pool: &'a PoolView,
    planner: &'a Planner<'a>,
    seen: Vec<(Route, Vec<Step>)>,
    /// The records of the versions from a whole copy down to the present one.
    needs: Vec<Wanted>,
}

impl Census<'_> {
    /// The look-alikes among the versions that build on `base`.
    fn count(
        &mut self,
        filed: &Filed,
        all: &Dependents<'_>,
        base: Option<u32>,
        depth: usize,
    ) -> usize {
        let (mut count, before) = (0, self.needs.len());
        for version in all.get(&base).into_iter().flatten().filter(|_| depth < MAX_PLAN_VERSIONS) {
            // One that needs a shelf which the read left alone differs, and so do all that build on it.
            let place =
                |&fid| self.pool.place(filed.file.owner, fid).filter(|it| self.has_read(it.shelf));
            let places: Option<Vec<_>> = version.body.records.iter().map(place).collect();
            let Some(places) = places else { continue };
            self.needs.extend(places.into_iter().map(Wanted::whole));
            let is_alike = |(route, steps): &(_, _)| {
                self.planner.steps(&self.needs, *route).as_ref() == Some(steps)
            };
            count += usize::from(self.seen.iter().all(is_alike));
            count += self.count(filed, all, Some(version.id.number), depth + 1);
            self.needs.truncate(before);
        }
        count
    }

    fn has_read(&self, shelf: tacet_core::ShelfId) -> bool {
        self.seen.iter().all(|(_, steps)| steps.iter().any(|step| step.shelves().contains(&shelf)))
    }
}
