//! Starting a file from a version of another, without storing a byte.

use crate::{
    Name, Owner, Progress, attachments,
    catalogue::Reach,
    chain::{self, Call, Node, RecordsCall},
    cost,
    history::{History, Layer},
    put::{self, Draft, Footprint, Plan, PutOptions, Snapshot, Stored, Uploaded},
    read, target,
};
use alloc::{collections::BTreeMap, string::String, vec::Vec};
use core::time::Duration;
use tacet_core::{Fid, Leaf, RecordStatus, limits::MAX_ORDER_RECORDS};

/// How to fork.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ForkOptions {
    /// For how long to prepay the fork. By default as long as the caller's own source, and a year
    /// for another account's.
    pub keep: Option<Duration>,
    /// Why it was made.
    pub message: String,
}

/// Why a fork cannot be made.
#[derive(Debug, thiserror::Error)]
pub enum ForkError {
    /// The account has a file of the fork's name.
    #[error("this account already has a file called `{0}`")]
    NameTaken(Name),
}

/// Makes the file `name`, whose first version is `source`. It adopts the records that the owner lacks.
pub async fn fork<O: Owner<Error: From<ForkError>>>(
    owner: &O,
    source: &Name,
    name: &Name,
    options: ForkOptions,
) -> Result<Stored, O::Error> {
    let mut snapshot = Snapshot::take(owner, name, Reach::All).await?;
    let catalogue = &snapshot.catalogue;
    let found = target::resolve(catalogue, owner.host().genesis(), Some(owner.keys()), source)?;
    attachments::check_not_frozen(catalogue, &found.history)?;
    let (recipe, source) = (found.recipe()?, found.history.id(found.number));
    if catalogue.namesake(owner.keys(), name)?.is_some() {
        return Err(ForkError::NameTaken(name.clone()).into());
    }
    let details = put::details(owner, recipe.details.kind, recipe.details.fid, &options.message)?;
    let (pool, from) = (recipe.pool, recipe.owner);
    let places = read::places(owner.host(), catalogue, &recipe).await?;
    let leaves: BTreeMap<Fid, Leaf> =
        places.iter().map(|record| (record.leaf.fid, record.leaf)).collect();
    let mut draft = Draft::new(owner.keys(), name, found.history.is_public())?;
    // The fork's note has the keys of its source's records, and must not be the easier one to open.
    let own = History::open(pool, &found.history.filed, Some(owner.keys()));
    if recipe.is_framed() || own.is_some_and(|own| own.is_seed_keyed(owner.keys())) {
        draft.key_from_seed(owner.keys());
    }
    draft.lens = leaves.values().map(|leaf| (leaf.fid, leaf.len)).collect();

    let statuses = owner.records(pool).until_proved(snapshot.head, &draft.records()).await?;
    let is_absent = |(_, status): &(_, _)| matches!(status, RecordStatus::Absent { .. });
    let lacking: Vec<Leaf> =
        leaves.into_values().zip(statuses).filter(is_absent).map(|(leaf, _)| leaf).collect();
    snapshot.catch_up(owner.host()).await?;
    snapshot.track(owner, pool, draft.records()).await?;
    draft.expires = snapshot.expiry(&draft.records()).filter(|_| from == owner.account());
    let keep = PutOptions { keep: options.keep, ..PutOptions::default() };
    let plan =
        Plan::new(owner.host(), &snapshot, &draft, pool, Footprint::of_records(&lacking), &keep)
            .await?;

    let adopt = |leaves: &[Leaf]| {
        let fids = leaves.iter().map(|leaf| leaf.fid).collect();
        Call::Records(RecordsCall::Adopt { pool, from, term: plan.term, fids })
    };
    let adoptions = &Vec::from_iter(lacking.chunks(MAX_ORDER_RECORDS as usize).map(adopt));
    let layers =
        Vec::from_iter(recipe.layers.into_iter().map(|layer| Layer { makes: None, ..layer }));
    let sheets = &found.history.filed.sheets;
    let is_small = places.len() <= MAX_ORDER_RECORDS as usize;

    let (snapshot, draft, plan, layers, details) = (&snapshot, &draft, &plan, &layers, &details);
    let carry_out = |owner: O| async move {
        let (owner, mut draft, mut calls) = (&owner, draft.clone(), adoptions.clone());
        plan.prepare(owner, snapshot, &mut draft).await?;
        owner.report(Progress::Finalizing);
        for label in layers.iter().flat_map(|layer| &layer.records) {
            if !sheets.packs(label).is_empty() && draft.history.filed.sheets.packs(label).is_empty()
            {
                calls.push(Call::Versions(draft.add_sheet(owner, sheets.packs(label))?));
            }
        }
        // A small fork is made whole or not at all. A large one would not fit a block.
        if !is_small {
            for call in calls.drain(..) {
                chain::transact(owner, &call).await?;
            }
        }
        calls.push(Call::Versions(draft.append(layers, details.clone(), Some(source))));
        let block = chain::transact(owner, &Call::all_of(calls)).await?;
        put::confirm(
            owner,
            &draft,
            &[],
            Uploaded { block, sent_bytes: 0, blocks: plan.term.blocks },
        )
        .await
    };
    cost::afford(owner, carry_out).await
}
