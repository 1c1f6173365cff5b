//! Dropping a bucket's old versions, of which it gains one every few seconds while it is written to.

use crate::{Bucket, Buckets, Failure, View};
use std::{collections::BTreeSet, time::Duration};
use tacet_engine::{
    Name, Owner,
    files::{self, Pruned},
    frames::cache_name,
    history::History,
};
use tacet_native::Error;

const HOUR: u64 = 3600;
const DAY: u64 = 24 * HOUR;

/// A bucket with so many outdated versions is pruned even while it is being written to. Each of them
/// slows every write.
const MAX_OUTDATED: usize = 256;

/// What the policy knows of a version.
#[derive(Clone, Copy)]
struct Version {
    number: u32,
    time: u64,
    is_by_gateway: bool,
}

/// All that gateways wrote and replaced, but for the last of each day within `history`, and of each hour
/// within a day. The first stays too, which is empty and tells when the bucket was made.
///
/// What anything else wrote or replaced is the user's to prune.
fn outdated(versions: &[Version], now: u64, history: Duration) -> BTreeSet<u32> {
    let is_outdated = |[this, next]: &&[Version; 2]| {
        let ends = |period: u64, within: u64| {
            this.time / period != next.time / period && now.saturating_sub(next.time) < within
        };
        let is_kept = ends(DAY, history.as_secs()) || ends(HOUR, history.as_secs().min(DAY));
        this.number > 1 && this.is_by_gateway && next.is_by_gateway && !is_kept
    };
    versions.array_windows().filter(is_outdated).map(|[this, _]| this.number).collect()
}

fn versions(file: &History) -> Vec<Version> {
    let version = |&number: &u32| Version {
        number,
        time: file.details(number).map_or(0, |details| details.time),
        is_by_gateway: file.is_by_gateway(number),
    };
    file.filed.versions.keys().map(version).collect()
}

impl Buckets {
    /// Prunes each bucket that has not been written to for the `quiet` time. Its writes wait meanwhile.
    pub async fn prune(
        &self,
        history: Duration,
        quiet: Duration,
    ) -> Result<Vec<(Name, Result<Pruned, Failure>)>, Error> {
        let (now, mut outcomes) = (self.shared.owner.unix_time(), Vec::new());
        for file in self.files().await? {
            let all = versions(&file);
            let count = outdated(&all, now, history).len();
            let is_quiet =
                all.last().is_some_and(|it| now.saturating_sub(it.time) >= quiet.as_secs());
            if count >= MAX_OUTDATED || count > 0 && is_quiet {
                let pruned = Box::pin(self.get(file.name.clone()).prune(now, history)).await;
                outcomes.push((file.name, pruned));
            }
        }
        Ok(outcomes)
    }
}

impl Bucket {
    async fn prune(&self, now: u64, history: Duration) -> Result<Pruned, Failure> {
        let (owner, _turn) = (&self.shared.owner, self.writes.turn().await);
        let before = self.view_by(&owner.host).await?;
        let rule = |file: &History| outdated(&versions(file), now, history);
        let report = files::prune_where::<_, Name>(owner, &self.name, &rule).await?;
        self.forget_records(&before).await;
        Ok(report.totals)
    }

    /// Clears the home folder of the indexes that the bucket had `before`, and has no longer.
    pub(crate) async fn forget_records(&self, before: &View) {
        let host = &self.shared.owner.host;
        let records = |view: &View| {
            BTreeSet::from_iter(
                self.file(&view.catalogue).iter().flat_map(|it| it.filed.records()).copied(),
            )
        };
        let left = match self.view_by(host).await {
            Ok(view) => records(&view),
            Err(Failure::NoSuchBucket) => BTreeSet::new(),
            Err(_) => return,
        };
        let cache = host.cache_of(before.contents.recipe.pool);
        records(before).difference(&left).for_each(|&fid| cache.forget(&cache_name(fid)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WEEK: Duration = Duration::from_secs(7 * DAY);

    #[test]
    fn a_bucket_that_is_written_daily_keeps_a_version_for_each_day_of_its_history() {
        let mut all = Vec::new();
        for number in 1..300 {
            let time = u64::from(number) * DAY / 5;
            all.push(Version { number, time, is_by_gateway: true });
            let dropped = outdated(&all, time, WEEK);
            all.retain(|it| !dropped.contains(&it.number));
            assert!(all.len() <= 14 && all[0].number == 1 && all[all.len() - 1].number == number);
        }
        let numbers = Vec::from_iter(all.iter().map(|it| it.number));
        assert_eq!(numbers, [1, 264, 269, 274, 279, 284, 289, 294, 295, 296, 297, 298, 299]);
        assert_eq!(outdated(&all, 100 * DAY, WEEK).len(), 11, "an idle bucket keeps no history");
    }

    #[test]
    fn what_a_put_wrote_or_replaced_is_never_dropped() {
        let all = (1..).zip([true, true, true, false, false, true, true]);
        let all = Vec::from_iter(all.map(|(number, is_by_gateway)| Version {
            number,
            time: 0,
            is_by_gateway,
        }));
        assert_eq!(outdated(&all, 100 * DAY, WEEK), [2, 6].into());
    }
}
