//! Counting BJO's sentinels. A round that was asked once proves nothing when asked again, so the
//! count is on chain, where a second machine or a lost home folder cannot rewind it.

use crate::kits::StoredKit;
use std::ops::Range;
use tacet_engine::{
    Owner, Progress,
    chain::{self, Call, VersionsCall},
    files::steps_at_once,
    history::History,
};
use tacet_native::{Error, NativeOwner, error::AuditError};

/// The rounds that a kit has left. Its newest version's message is the count of those spent.
pub fn left(stored: &StoredKit) -> Range<u32> {
    spent(&stored.attachment).unwrap_or(u32::MAX)..stored.kit.sentinels().unwrap_or(0)
}

fn spent(kit: &History) -> Option<u32> {
    match &kit.details(kit.latest()).ok()?.message[..] {
        [] => Some(0),
        count => str::from_utf8(count).ok()?.parse().ok(),
    }
}

/// Takes the next `count` rounds, which nobody else then can. It stores no bytes.
pub async fn spend(
    owner: &NativeOwner,
    stored: &StoredKit,
    count: u32,
) -> Result<Range<u32>, Error> {
    let (kit, left) = (&stored.attachment, left(stored));
    let supply = left.end;
    let end = left.start.checked_add(count).filter(|&end| end <= supply);
    let end = end.ok_or(AuditError::TooFewSentinels { needed: count, supply })?;
    record(owner, kit, end).await.map(|()| left.start..end)
}

/// Sets the count of a kit's spent rounds.
pub async fn record(owner: &NativeOwner, kit: &History, spent: u32) -> Result<(), Error> {
    let (last, next) = (kit.latest(), kit.latest().saturating_add(1));
    let mut recipe = kit.recipe(last)?;
    recipe.details.message = spent.to_string().into();
    let max_records = steps_at_once(recipe.records().len());
    let calls = [
        VersionsCall::Update {
            version: kit.id(next),
            body: kit.body(next, &recipe.layers, recipe.details),
        },
        VersionsCall::Prune { version: kit.id(last), max_records },
    ];
    owner.report(Progress::Finalizing);
    chain::transact(owner, &Call::all_of(calls.map(Call::Versions).into())).await.map(drop)
}
