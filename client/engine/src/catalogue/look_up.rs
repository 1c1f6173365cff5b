//! The catalogue for one target, or for one account. On a small chain that is all of it. On a large one the
//! node learns a slice of the directory and a section of a table, and the read's crowd is counted within those.

use super::{
    Catalogue, Coverage, Filed, PoolView, Shelved,
    cohorts::{self, Contents, Places},
    directory::Directory,
    reach::heads,
    sync::{self, sync_at},
};
use crate::{
    Host, Name, Owner, Progress,
    ancestry::Ancestry,
    chain::{Block, Node},
    history::{ReadingKeys, split_at_frames},
    read::Exposure,
    sheets,
    target::{self, Found, Spellings},
};
use alloc::{
    boxed::Box,
    collections::{BTreeMap, BTreeSet},
    vec,
    vec::Vec,
};
use core::mem;
use tacet_aca::CAPACITY;
use tacet_core::{
    Account, Fid, File, FileId, Hash, Label, PoolId, PoolInfo, ShelfId, VersionId,
    api::{self, directory},
    directory::{Cohort, Tag},
    limits::{LIST_PAGE_LEN, MAX_POOL_RECORDS},
    recovery_plan,
};

/// A pool with up to so many records has all its indexes fetched, so that a read can take any shelf along.
const FEW_RECORDS: u32 = 2 * CAPACITY as u32;

/// What a target is looked up for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Its file's versions.
    Versions,
    /// Those, and its ancestors in other files.
    Ancestors,
    /// A read of it.
    Read,
}

/// What a read has of its pool.
#[derive(Clone)]
pub struct Section {
    pool: PoolId,
    cohorts: BTreeSet<u32>,
    /// Unless it has them all.
    shelves: Option<BTreeSet<ShelfId>>,
    alike: BTreeSet<VersionId>,
}

/// A catalogue in which `target` resolves as it would in that of the whole chain.
pub async fn look_up<H: Host>(
    host: &H,
    keys: Option<&ReadingKeys>,
    target: &Name,
    purpose: Purpose,
) -> Result<Catalogue, H::Error> {
    // On the heap, or the futures of the commands that read would be nested too deeply to compile.
    Box::pin(search(host, keys, target, purpose)).await
}

async fn search<H: Host>(
    host: &H,
    keys: Option<&ReadingKeys>,
    target: &Name,
    purpose: Purpose,
) -> Result<Catalogue, H::Error> {
    let at = host.finalized().await?;
    // Asked for any target, so that on a small chain all look alike.
    let directory = Directory::open(host, at).await?;
    let Some((directory, spellings)) = directory.zip(Spellings::of(keys, target)) else {
        return sync_at(host, at, None).await;
    };
    host.report(Progress::Syncing);
    let mut search = Search::new(host, at, directory);
    let mut own = search.directory.find(&spellings.files).await?;
    if own.is_empty() {
        own = search.directory.find(&spellings.collections).await?;
    }
    search.add_sections(own).await?;
    let resolve = |it: &Catalogue| target::resolve(it, host.genesis(), keys, target).ok();
    let Some(found) = resolve(&search.catalogue) else { return Ok(search.catalogue) };

    if purpose == Purpose::Ancestors {
        search.add_ancestors(found.history.id(found.number)).await?;
    }
    let labels = sheet_tags(search.catalogue.pool(found.history.pool)?, &found.history.filed);
    if purpose != Purpose::Versions && !labels.is_empty() {
        search.add(&labels).await?;
    }
    match resolve(&search.catalogue).filter(|_| purpose == Purpose::Read) {
        Some(found) => search.shelve(&found, spellings.tag_of).await,
        None => Ok(search.catalogue),
    }
}

/// A catalogue with all of an account's files and their pools' records of it. The node learns the account.
pub async fn of_owner<O: Owner>(owner: &O) -> Result<Catalogue, O::Error> {
    let (host, me) = (owner.host(), owner.account());
    let at = host.finalized().await?;
    let Some(mut directory) = Directory::open(host, at).await? else {
        return sync_at(host, at, None).await;
    };
    host.report(Progress::Syncing);
    let tags =
        Vec::from_iter(heads(owner, at).await?.iter().map(|it| Tag::of_name(me, &it.file.label)));
    let mut pools = Vec::new();
    for (pool, numbers) in by_pool(directory.find(&tags).await?) {
        let mut contents = cohorts::fetch(host, at, pool, &numbers, Places::None).await?;
        contents.places.clear();
        let mut after = None;
        for _ in 0..=MAX_POOL_RECORDS as usize / LIST_PAGE_LEN {
            let page = host.view(at, directory::places_of(pool, me, after)).await?;
            after = page.get(LIST_PAGE_LEN - 1).map(|&(fid, _)| fid);
            contents.places.extend(page.into_iter().filter_map(|(fid, it)| Some(((me, fid), it?))));
            if after.is_none() {
                break;
            }
        }
        pools.push(unshelved(host.pool(at, pool).await?, contents));
    }
    Ok(Catalogue { at, pools, ..Catalogue::default() })
}

/// The shelves that a look-up would give a reader of this record, if it is on one. It shows the node the record.
pub async fn around<H: Host>(
    host: &H,
    pool: PoolId,
    record: (Account, Fid),
) -> Result<Option<Catalogue>, H::Error> {
    let at = host.finalized().await?;
    let Some(Some(place)) = host.view(at, directory::places(pool, vec![record])).await?.pop()
    else {
        return Ok(None);
    };
    let shelves =
        (host.pool(at, pool).await?.pool.records > FEW_RECORDS).then(|| [place.shelf].into());
    Section { pool, cohorts: BTreeSet::new(), shelves, alike: BTreeSet::new() }
        .sync(host)
        .await
        .map(Some)
}

struct Search<'a, H> {
    host: &'a H,
    directory: Directory<'a, H>,
    cohorts: BTreeSet<Cohort>,
    /// Whether no other file's look-up is taken to be the same, as after a second section.
    is_alone: bool,
    /// What those cohorts have, with no shelves.
    catalogue: Catalogue,
}

impl<'a, H: Host> Search<'a, H> {
    fn new(host: &'a H, at: Block, directory: Directory<'a, H>) -> Self {
        let catalogue = Catalogue { at, ..Catalogue::default() };
        Self { host, directory, cohorts: BTreeSet::new(), is_alone: false, catalogue }
    }

    async fn add(&mut self, tags: &[Tag]) -> Result<(), H::Error> {
        // Even asking for another slice shows something.
        self.stand_out();
        let own = self.directory.find(tags).await?;
        self.add_sections(own).await
    }

    async fn add_ancestors(&mut self, version: VersionId) -> Result<(), H::Error> {
        let mut sought = BTreeSet::new();
        loop {
            let versions = |file| self.catalogue.versions(file);
            let tips = Vec::from_iter(Ancestry::of(version, &versions).tips().map(|tip| tip.file));
            let lacking =
                tips.into_iter().filter(|&it| versions(it).is_none() && sought.insert(it));
            match Vec::from_iter(lacking.map(Tag::of_id)) {
                tags if tags.is_empty() => return Ok(()),
                tags => self.add(&tags).await?,
            }
        }
    }

    /// Adds the sections of these cohorts.
    async fn add_sections(&mut self, own: BTreeSet<Cohort>) -> Result<(), H::Error> {
        let (host, at, mut changed) = (self.host, self.catalogue.at, BTreeSet::new());
        for cohort in own {
            if !self.cohorts.contains(&cohort) {
                if !self.cohorts.is_empty() {
                    self.stand_out();
                }
                self.cohorts.extend(self.directory.section(cohort).await?);
                changed.insert(cohort.pool);
            }
        }
        if self.directory.count(&self.cohorts) == 1 {
            self.stand_out();
        }
        for pool in changed {
            let contents =
                cohorts::fetch(host, at, pool, &self.numbers(pool), Places::Unknown).await?;
            self.replace(unshelved(host.pool(at, pool).await?, contents));
        }
        Ok(())
    }

    fn stand_out(&mut self) {
        if !mem::replace(&mut self.is_alone, true) {
            self.host.point_out_exposure(Exposure::LoneLookUp);
        }
    }

    fn numbers(&self, pool: PoolId) -> BTreeSet<u32> {
        self.cohorts.iter().filter(|it| it.pool == pool).map(|it| it.number).collect()
    }

    fn replace(&mut self, view: PoolView) {
        self.catalogue.pools.retain(|other| other.info.id != view.info.id);
        self.catalogue.pools.push(view);
    }

    /// Adds the indexes that a read of `found` needs, and notes whose look-ups have been the same.
    async fn shelve(
        mut self,
        found: &Found,
        tag_of: fn(&File) -> Tag,
    ) -> Result<Catalogue, H::Error> {
        let (host, at, pool) = (self.host, self.catalogue.at, found.history.pool);
        host.locate_miners(at).await?;
        let view = self.catalogue.pool(pool)?;
        let (info, filed, cohorts) = (view.info.clone(), &found.history.filed, self.numbers(pool));
        let shelves_of = |view: &PoolView, filed: &Filed, number| {
            let places = records(filed, number).filter_map(|fid| view.place(filed.file.owner, fid));
            let shelves = places.map(|it| it.shelf).collect();
            (info.pool.records > FEW_RECORDS).then_some(shelves)
        };
        let shelves = shelves_of(view, filed, found.number);
        let is_alike = |filed: &&Filed| {
            let mut listed = self.directory.cohorts(tag_of(&filed.file)).peekable();
            !self.is_alone
                && listed.peek().is_some()
                && listed.all(|cohort| self.cohorts.contains(&cohort))
                && sheet_tags(view, filed).is_empty()
        };
        let mut alike = BTreeSet::new();
        for filed in view.files.values().filter(is_alike) {
            let same = filed
                .versions
                .values()
                .filter(|it| shelves_of(view, filed, it.id.number) == shelves);
            alike.extend(same.map(|version| version.id));
        }
        let mut section = Section { pool, cohorts, shelves, alike };
        let mut shelved = section.shelved(host, at, info.clone(), view.files.clone()).await?;

        let is_placed =
            records(filed, found.number).all(|fid| shelved.place(filed.file.owner, fid).is_some());
        if section.shelves.is_some() && !info.pool.is_lost() && !is_placed {
            // A record may have been deleted, or stored again, since the home learnt of it.
            let contents = cohorts::fetch(host, at, pool, &section.cohorts, Places::All).await?;
            let view = unshelved(info.clone(), contents);
            (section.shelves, section.alike) =
                (shelves_of(&view, filed, found.number), BTreeSet::new());
            shelved = section.shelved(host, at, info.clone(), view.files).await?;
        }
        self.replace(shelved);
        Ok(Catalogue { coverage: Coverage::Section(section), ..self.catalogue })
    }
}

impl Section {
    /// The same cohorts and shelves, at the last finalized block.
    pub(super) async fn sync<H: Host>(&self, host: &H) -> Result<Catalogue, H::Error> {
        let at = host.finalized().await?;
        host.locate_miners(at).await?;
        let contents = cohorts::fetch(host, at, self.pool, &self.cohorts, Places::None).await?;
        let PoolView { info, files, .. } = unshelved(host.pool(at, self.pool).await?, contents);
        let pools = vec![self.shelved(host, at, info, files).await?];
        Ok(Catalogue { at, coverage: Coverage::Section(self.clone()), pools })
    }

    /// A view of `files` that has its shelves, and knows only the places on those.
    async fn shelved<H: Host>(
        &self,
        host: &H,
        at: Block,
        info: PoolInfo,
        files: BTreeMap<FileId, Filed>,
    ) -> Result<PoolView, H::Error> {
        let mut states = Vec::new();
        match &self.shelves {
            _ if info.pool.is_lost() => {}
            None => states = host.view(at, api::shelves(self.pool)).await?,
            Some(ids) => {
                for page in Vec::from_iter(ids.iter().copied()).chunks(LIST_PAGE_LEN) {
                    let found = host.view(at, directory::states(self.pool, page.into())).await?;
                    states.extend(page.iter().zip(found).filter_map(|(&id, it)| Some((id, it?))));
                }
            }
        }
        let empty = PoolView::new(info, sync::shelves(host, at, self.pool, states).await?, []);
        Ok(PoolView { files, looked_up_alike: Some(self.alike.clone()), ..empty })
    }
}

/// A view that knows places, and cannot be read from.
fn unshelved(info: PoolInfo, Contents { entries, places, .. }: Contents) -> PoolView {
    PoolView { places, ..PoolView::new(info, BTreeMap::new(), entries.into_values()) }
}

/// Those of a version and its bases.
fn records(filed: &Filed, number: u32) -> impl Iterator<Item = Fid> {
    let plan = recovery_plan(number, |number| filed.versions.get(&number)).into_iter().flatten();
    plan.flat_map(|version| filed.sheets.unfold(&version.body.records)).copied()
}

/// The tags of the sheets that a file may have. Only its length sets a label apart from a pack.
fn sheet_tags(view: &PoolView, filed: &Filed) -> Vec<Tag> {
    let File { id, owner, .. } = filed.file;
    let packs =
        filed.versions.values().filter_map(|it| split_at_frames(&it.body)).flat_map(|it| it.1);
    let is_label = |it: &Shelved| it.leaf.len as usize == size_of::<Hash>();
    let labels = BTreeSet::from_iter(
        packs.filter(|&&fid| view.place(owner, fid).is_some_and(|it| is_label(&it))),
    );
    let label = |fid| Label::Public { name: sheets::name_of(id, fid) };
    labels.into_iter().map(|fid| Tag::of_name(owner, &label(fid))).collect()
}

fn by_pool(cohorts: BTreeSet<Cohort>) -> BTreeMap<PoolId, BTreeSet<u32>> {
    let mut pools = BTreeMap::<_, BTreeSet<_>>::new();
    for Cohort { pool, number } in cohorts {
        pools.entry(pool).or_default().insert(number);
    }
    pools
}
