//! Replacing a collection's lost members. The manifest changes last, so until then it reads as before.

use crate::{
    Collection, Health, Holder, file_name,
    layout::Search,
    manifest::{Manifest, Member},
    retrieval::Retrieval,
    status::{Survey, survey},
    storing::store_rows,
    unknown,
};
use serde::Serialize;
use std::{collections::BTreeMap, sync::Arc};
use tacet_core::{Balance, PoolId};
use tacet_engine::{
    Owner,
    attachments::{self, Parent},
    catalogue::{self, Catalogue, Reach},
    cost,
    history::History,
    kind::Role,
    put::{Change, PutOptions, Snapshot},
};
use tacet_native::{
    Error, Name, Native, NativeOwner, blocking, content::Content, error::CollectionError,
};

/// What a repair did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Repaired {
    /// The collection.
    pub name: Name,
    /// The members that needed it, group after group.
    pub replacements: Vec<Replacement>,
    /// The bytes of rows that were downloaded.
    pub received_bytes: u64,
    /// The bytes of rows that were stored.
    pub stored_bytes: u64,
    /// The rent that this call prepaid. What was left of the old rows' is refunded.
    #[serde(skip)]
    pub cost: Balance,
}

/// A member that needed to be replaced.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Replacement {
    /// Its group.
    pub group: usize,
    /// Its pool.
    pub from: PoolId,
    /// How it was doing.
    pub health: Health,
    /// The pool that has taken its place, unless none would do.
    pub to: Option<PoolId>,
}

/// Makes fresh rows for every member that is not sound, or whose pool is `unwanted`.
pub async fn repair(
    owner: &NativeOwner,
    name: &Name,
    unwanted: &[PoolId],
) -> Result<Repaired, Error> {
    let (host, file) = (&owner.host, file_name(name)?);
    let snapshot = Snapshot::take(owner, &file, Reach::File(None)).await?;
    let catalogue = &snapshot.catalogue;
    let history = catalogue.own(owner.keys(), &file).map_err(|it| unknown(it.into(), name))?;
    let term = snapshot.draft_of(history)?.blocks_left(snapshot.head.number).unwrap_or(0);
    let expires = snapshot.head.number.saturating_add(term);
    let collection =
        Collection::open(host, catalogue, host.resolve(catalogue, Some(&owner.keys), &file)?)
            .await?;
    let Collection { file: history, manifest: old, holders, .. } = &collection;
    if let Some(&other) =
        unwanted.iter().find(|&&pool| old.members.iter().all(|it| it.pool != pool))
    {
        return Err(CollectionError::NotAMember(other).into());
    }

    let mut survey = survey(host, &collection).await?;
    let is_due = |survey: &Survey, holder: &Holder| {
        survey.health(holder) != Health::Sound || unwanted.contains(&holder.member.pool)
    };
    let (name, retrieval) = (name.clone(), Retrieval::new(host, &collection, old.blocks()));
    if !holders.iter().any(|holder| is_due(&survey, holder)) {
        keep_only_rows_of(owner, catalogue, history, old.members.iter()).await?;
        return Ok(Repaired {
            name,
            replacements: Vec::new(),
            received_bytes: 0,
            stored_bytes: 0,
            cost: 0,
        });
    }
    // Only its records' FIDs show a liar among the suspects, or in a group that makes no blocks.
    let due = holders.iter().filter(|holder| is_due(&survey, holder));
    let (doubtful, suspect_groups) =
        (Vec::from_iter(due.map(|it| it.group)), std::mem::take(&mut survey.wrong));
    let is_doubtful = |holder: &Holder| doubtful.contains(&holder.group);
    let blocks = Arc::new(retrieval.gather(is_doubtful, &mut survey.failures).await?);
    for &group in &suspect_groups {
        if collection.group(group).iter().all(|holder| survey.health(holder) == Health::Sound) {
            survey.wrong.push(group);
        }
    }

    let due = (0..holders.len()).filter(|&at| is_due(&survey, &holders[at]));
    let due: BTreeMap<_, _> = due.map(|at| (at, survey.health(&holders[at]))).collect();
    let search = Search { catalogue, manifest: old, term };
    let pools = find_pools(host, &search, holders, &due, unwanted).await?;
    let manifest = with_members(&collection, &pools).await?;

    let places = Vec::from_iter(pools.keys().copied());
    // A member that stays is sent its own rows again, and their old records must make way.
    let is_resent =
        |at: &usize| pools.get(at) == Some(&old.members[*at].pool) && due[at] == Health::Lacking;
    let untouched =
        Vec::from_iter((0..holders.len()).filter(|at| !is_resent(at)).map(|at| old.members[at]));
    let (latest, parent) =
        (&catalogue::sync(host, None).await?, &Parent { file: history, expires });
    let (collection, manifest, untouched, blocks, places) =
        (&collection, &manifest, &untouched, &blocks, &places);
    let carry_out = |owner: NativeOwner| async move {
        keep_only_rows_of(&owner, latest, history, untouched.iter()).await?;
        let stored_bytes = store_rows(&owner, parent, manifest, blocks.clone(), places).await?;
        switch(&owner, collection, manifest, places).await.map(|()| stored_bytes)
    };
    let stored_bytes = cost::afford(owner, carry_out).await?;
    let cost = owner.purse().spent().await.rent;

    let replacement = |(at, health): (usize, Health)| {
        let Holder { group, member, .. } = holders[at];
        Replacement { group, from: member.pool, health, to: pools.get(&at).copied() }
    };
    let replacements = due.into_iter().map(replacement).collect();
    Ok(Repaired {
        name,
        replacements,
        received_bytes: retrieval.received.into_inner(),
        stored_bytes,
        cost,
    })
}

/// The pool for each member that is `due`, where there is one.
async fn find_pools(
    host: &Native,
    search: &Search<'_>,
    holders: &[Holder],
    due: &BTreeMap<usize, Health>,
    unwanted: &[PoolId],
) -> Result<BTreeMap<usize, PoolId>, Error> {
    let own_pool = |at: usize| {
        let pool = Some(holders[at].member.pool).filter(|pool| !unwanted.contains(pool))?;
        search.fits(&search.catalogue.pool(pool).ok()?.info).then_some(pool)
    };
    // One that was never sent its rows has done nothing wrong.
    let unstored = due.iter().filter(|(_, health)| **health == Health::Unstored);
    let mut pools: BTreeMap<_, _> =
        unstored.filter_map(|(&at, _)| Some((at, own_pool(at)?))).collect();

    let mut leaving = Vec::from_iter(due.iter().filter(|(at, _)| !pools.contains_key(at)));
    // One that only lost its rows can take them again, so the others have the spare pools first.
    leaving.sort_by_key(|(_, health)| **health == Health::Lacking);
    let taken = holders.iter().filter_map(|holder| Some(holder.miner.as_ref()?.operator));
    let mut spares = search.pools(host, leaving.len(), taken.collect()).await?.into_iter();
    for (&at, &health) in leaving {
        let pool = spares.next().or_else(|| own_pool(at).filter(|_| health == Health::Lacking));
        pools.extend(pool.map(|pool| (at, pool)));
    }
    Ok(pools)
}

/// Publishes `manifest`, and removes the rows that it leaves out. Another repair
/// may have removed the new rows at `places`, so those are looked for before each step.
async fn switch(
    owner: &NativeOwner,
    old: &Collection,
    manifest: &Manifest,
    places: &[usize],
) -> Result<(), Error> {
    let (file, content) =
        (file_name(&old.name)?, Content::of_bytes(&owner.host.home, &manifest.to_bytes()?)?);
    let look = async |version: u32| {
        let snapshot = Snapshot::take(owner, &file, Reach::File(None)).await?;
        let history = snapshot.catalogue.own(owner.keys(), &file)?;
        let new = Collection::new(
            old.name.clone(),
            history,
            manifest.clone().into(),
            &snapshot.catalogue,
        )?;
        let is_as_left = new.file.id(new.file.latest()) == old.file.id(version)
            && places.iter().all(|&at| new.holders[at].has_rows());
        if !is_as_left && !owner.purse().is_rehearsal() {
            return Err(CollectionError::Overtaken(new.name).into());
        }
        Ok::<_, Error>((snapshot.draft_of(new.file)?, snapshot))
    };
    let (draft, snapshot) = look(old.file.latest()).await?;
    if draft.ends_with((content.kind, content.fid), None) {
        return Ok(());
    }
    let stored = content.add(owner, snapshot, draft, &PutOptions::default(), None).await??;
    let catalogue = look(stored.version).await?.1.catalogue;
    keep_only_rows_of(owner, &catalogue, &old.file, manifest.members.iter()).await
}

/// Removes the rows of former members, and of those that an interrupted repair meant to add.
async fn keep_only_rows_of(
    owner: &NativeOwner,
    catalogue: &Catalogue,
    file: &History,
    members: impl Iterator<Item = &Member>,
) -> Result<(), Error> {
    let kept = Vec::from_iter(members.map(|member| member.serial));
    let is_unwanted = |role: &Role| matches!(role, Role::Rows(serial) if !kept.contains(serial));
    attachments::detach(owner, catalogue, file, is_unwanted).await
}

/// The collection's manifest once these pools have taken these places, with fresh vectors that make
/// their groups sound again. A pool that stays keeps its own, or it could come to hold rank m.
async fn with_members(
    collection: &Collection,
    pools: &BTreeMap<usize, PoolId>,
) -> Result<Manifest, Error> {
    let (mut manifest, code) = (Manifest::clone(&collection.manifest), collection.code);
    let last = manifest.members.iter().map(|member| member.serial).max().unwrap_or(0);
    let mut kept = Vec::from_iter(manifest.members.iter().map(|member| Some(member.serial)));
    for (&at, &pool) in pools {
        kept[at] = kept[at].filter(|_| manifest.members[at].pool == pool);
        manifest.members[at].pool = pool;
    }
    blocking(move || {
        let (size, mut fresh) = (manifest.group_size(), (last..=u32::MAX).skip(1));
        for (members, kept) in manifest.members.chunks_mut(size).zip(kept.chunks(size)) {
            if kept.contains(&None) {
                let serials = members.iter_mut().zip(code.complete(kept, &mut fresh)?);
                serials.for_each(|(member, serial)| *member = Member { serial, ..*member });
            }
        }
        Ok(manifest)
    })
    .await
}
