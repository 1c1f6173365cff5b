//! Importing a git history, one version to a commit.

use crate::{Client, EntryKind, Error, Format, Keys, Name, Progress, PutOptions, Warning};
use parking_lot::Mutex;
use serde::Serialize;
use std::{
    collections::HashSet,
    ffi::OsStr,
    future::ready,
    os::unix::ffi::OsStrExt,
    path::Path,
    sync::{Arc, OnceLock},
};
use tacet_core::{Balance, Details, Fid, Kind, PoolId};
use tacet_engine::{
    Host, Owner, attachments,
    catalogue::{self, Catalogue, Reach},
    cost, files,
    frames::Series,
    history::{MAX_MESSAGE_LEN, Recipe},
    put::{self, Basis, Draft, Footprint, Packing, Plan, Snapshot, Upload, UploadError},
    read,
};
use tacet_native::{
    Home, Native, NativeOwner,
    blob::Blob,
    blocking,
    content::{Content, open_tree},
    scan::{self, Scanned},
    survey::{MAX_SECRET_LEN, is_key_file},
};
use tacet_tree::{
    AttributesByPath, Tree,
    git::{Commit, Repository},
};

/// A tree of this size is stored in frames. Format 1 takes far less room for a history of smaller ones.
const LARGE_TREE: u64 = 64 << 20;

/// What to import, and how to store it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// `A..B` for the first-parent commits after A up to B, or `B` for all up to it. By default,
    /// all up to `HEAD`.
    pub range: Option<String>,
    /// How to store the versions. Each takes its message from its commit. By default they are in
    /// frames once a tree has 64 MiB, or the file's newest version is.
    pub storage: PutOptions,
}

/// A history that is stored and finalized.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The file's name.
    pub name: Name,
    /// How many versions it has now.
    pub versions: usize,
    /// How many of them this call added.
    pub added: usize,
    /// What one miner keeps for them all.
    pub stored_bytes: u64,
    /// What it keeps beside that, in tags for audits.
    pub tag_bytes: u64,
    /// What their entries take in the chain's table.
    pub table_bytes: usize,
    /// The rent that this call prepaid.
    #[serde(skip)]
    pub cost: Balance,
    /// The pool that holds them.
    pub pool: PoolId,
}

/// A repository, and the last of its trees that was packed.
#[derive(Clone)]
struct Trees {
    repository: Arc<Mutex<Repository>>,
    home: Home,
    is_public: bool,
    /// The one that was asked for.
    format: Option<Format>,
    last: Option<Content>,
}

impl Trees {
    async fn of(&self, commit: &[u8]) -> Result<Content, Error> {
        let (Self { repository, home, is_public, .. }, commit) = (self.clone(), commit.to_vec());
        blocking(move || {
            let (bytes, ()) = Blob::make_within(crate::MAX_CONTENT_LEN, &home, |out| {
                Ok(repository.lock().pack(&commit, out)?)
            })?;
            let content = Content::new(Kind::Tree, bytes)?;
            if is_public {
                check_for_keys(&content, &commit)?;
            }
            Ok(content)
        })
        .await
    }

    /// A tree's chunks, if it is to be the file's next version in frames.
    async fn scan(
        &self,
        owner: &NativeOwner,
        draft: &Draft,
        tree: &Content,
    ) -> Result<Option<Scanned>, Error> {
        let by_default = || tree.size() >= LARGE_TREE || draft.framed_parent().is_some();
        if !self.format.map_or_else(by_default, |asked| asked == Format::Frames) {
            return Ok(None);
        }
        let (tree, key) = (tree.clone(), draft.chunk_key(owner.keys())?);
        blocking(move || scan::packed(&tree, key, AttributesByPath::new()).map(Some)).await
    }

    /// The first record of a new file that begins with `commit`, and what that version takes.
    async fn foresee(
        &self,
        owner: &NativeOwner,
        draft: &Draft,
        commit: &[u8],
    ) -> Result<(Fid, Footprint), Error> {
        let content = &self.of(commit).await?;
        if let Some(scanned) = self.scan(owner, draft, content).await? {
            return Series::foresee(owner, draft, &scanned).await;
        }
        let packing =
            Packing::new(&owner.host, draft, content, Basis::Whole, Blob::default()).await?;
        Ok((packing.first_record(owner, draft, content).await?, packing.footprint))
    }

    /// A version's content, if it can be had without reading it from the pool.
    async fn recall(&self, version: &Details) -> Option<Blob> {
        let content = match self.last.clone().filter(|last| last.fid == version.fid) {
            None if !version.commit.is_empty() => self.of(&version.commit).await.ok(),
            last => last,
        };
        content.filter(|content| content.fid == version.fid).map(|content| content.bytes)
    }
}

impl Client {
    /// Adds to `name` one version for each first-parent commit of a repository, which may be bare.
    /// It begins after the last commit that the file has, so the same call resumes or catches up.
    pub async fn import_git(
        &self,
        keys: &Keys,
        repository: &Path,
        name: &Name,
        options: ImportOptions,
    ) -> Result<Imported, Error> {
        let (owner, lacking) = (&self.host.owner(keys), &OnceLock::new());
        put::replanning(|| self.import_rest(owner, repository, name, options.clone(), lacking))
            .await
    }

    /// `lacking` is how many commits the file lacked at the first attempt.
    async fn import_rest(
        &self,
        owner: &NativeOwner,
        repository: &Path,
        name: &Name,
        options: ImportOptions,
        lacking: &OnceLock<usize>,
    ) -> Result<Result<Imported, UploadError>, Error> {
        let (path, ImportOptions { range, mut storage }) = (repository.to_owned(), options);
        let (repository, mut commits, is_shallow) = blocking(move || {
            let repository = Repository::open(&path)?;
            let commits = repository.commits(range.as_deref())?;
            let is_shallow = repository.is_shallow()?;
            Ok((Arc::new(Mutex::new(repository)), commits, is_shallow))
        })
        .await?;
        let host = &self.host;
        let mut snapshot = Snapshot::take(owner, name, Reach::File(storage.pool)).await?;
        let draft = snapshot.draft(owner.keys(), name, &storage)?;
        attachments::check_not_frozen(&snapshot.catalogue, &draft.history)?;
        storage.keep = draft.keep(snapshot.head.number, storage.keep);
        let known: HashSet<_> = draft.history.all_details().map(|(_, d)| d.commit).collect();
        let last_known = commits.iter().rposition(|commit| known.contains(&commit.id));
        commits.drain(..last_known.map_or(0, |at| at + 1));

        let (added, mut pool) = (*lacking.get_or_init(|| commits.len()), draft.history.pool);
        if let Some(first) = commits.first() {
            // A clone that does not reach back to the file's last commit leaves a gap.
            if is_shallow && last_known.is_none() {
                host.warn(Warning::ShallowClone);
            }
            let trees = Trees {
                repository,
                home: self.host.home.clone(),
                is_public: storage.public,
                format: storage.format,
                last: None,
            };
            if let Some(last) = commits.last().filter(|_| storage.public) {
                warn_of_dangling_links(host, &trees.of(&last.id).await?)?;
            }
            pool = match storage.pool {
                None if draft.is_new() => {
                    let (record, footprint) = trees.foresee(owner, &draft, &first.id).await?;
                    put::pool_for(
                        owner,
                        &mut snapshot,
                        &draft,
                        footprint,
                        ready(Ok(record)),
                        &storage,
                    )
                    .await?
                }
                asked => asked.unwrap_or(draft.history.pool),
            };
            let plan =
                &Plan::new(&self.host, &snapshot, &draft, pool, Footprint::default(), &storage)
                    .await?;
            let (snapshot, draft, trees, commits) = (&snapshot, &draft, &trees, &commits);
            let carry_out = |owner: NativeOwner| async move {
                let (owner, mut draft) = (&owner, draft.clone());
                let upload = Upload::begin(owner, snapshot, &mut draft, plan).await?;
                let explain = draft.explain_rejection();
                let importing = add_commits(
                    owner,
                    &upload,
                    &snapshot.catalogue,
                    &mut draft,
                    trees.clone(),
                    commits.clone(),
                );
                let outcome = upload.run(Box::pin(importing)).await?;
                if let Ok(((), uploaded)) = &outcome {
                    owner.records(pool).until_proved(uploaded.block, &draft.records()).await?;
                }
                Ok(outcome.map_err(explain))
            };
            if let Err(refused) = cost::afford_if_limited(owner, carry_out).await? {
                return Ok(Err(refused));
            }
        } else if draft.is_new() {
            return Err(Error::NoCommits);
        } else {
            files::lengthen(owner, &snapshot, &draft.history, storage.keep).await?;
        }

        let catalogue = catalogue::sync(&self.host, Some(pool)).await?;
        let history = catalogue.own(owner.keys(), name)?;
        let leaves = catalogue.pool(history.pool)?.leaves_of(&history.filed);
        Ok(Ok(Imported {
            name: name.clone(),
            versions: history.filed.versions.len(),
            added,
            stored_bytes: Footprint::of_records(&leaves).bytes,
            tag_bytes: leaves.iter().map(|leaf| tacet_wire::tags_len(leaf.len) as u64).sum(),
            table_bytes: history.filed.versions.values().map(codec::Encode::encoded_size).sum(),
            cost: owner.purse().spent().await.rent,
            pool: history.pool,
        }))
    }
}

/// A commit is stored as it is or not at all, so one that has a key is refused.
fn check_for_keys(tree: &Content, commit: &[u8]) -> Result<(), Error> {
    for (path, _, place) in open_tree(tree)?.entries() {
        let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or(path);
        let is_short = place.end - place.start <= MAX_SECRET_LEN;
        if is_short && tree.bytes.read_range(place).is_ok_and(|bytes| is_key_file(name, &bytes)) {
            return Err(Error::WouldPublishSecret(format!(
                "{} in commit {}",
                crate::Printable(path),
                hex::encode(commit)
            )));
        }
    }
    Ok(())
}

fn warn_of_dangling_links(host: &Native, content: &Content) -> Result<(), Error> {
    let tree = open_tree(content)?;
    for (path, kind, place) in tree.entries() {
        if kind == EntryKind::Symlink
            && content.bytes.read_range(place).is_ok_and(|to| dangles(&tree, path, &to))
        {
            host.warn(Warning::DanglingLink(OsStr::from_bytes(path).into()));
        }
    }
    Ok(())
}

/// Whether the link at `path` leads out of the tree, or to nothing in it.
fn dangles(tree: &Tree<Blob>, path: &[u8], target: &[u8]) -> bool {
    let mut names = Vec::from_iter(path.split(|&byte| byte == b'/'));
    names.pop();
    if target.starts_with(b"/") {
        return true;
    }
    for name in target.split(|&byte| byte == b'/') {
        match name {
            b"" | b"." => {}
            b".." if names.is_empty() => return true,
            b".." => names.truncate(names.len() - 1),
            _ => names.push(name),
        }
        match tree.kind_of(&names.join(&b'/')) {
            // That link gets a warning of its own, if it needs one.
            Ok(EntryKind::Symlink) => return false,
            Ok(_) => {}
            Err(_) => return true,
        }
    }
    false
}

async fn add_commits(
    owner: &NativeOwner,
    upload: &Upload<'_, NativeOwner>,
    catalogue: &Catalogue,
    draft: &mut Draft,
    mut trees: Trees,
    commits: Vec<Commit>,
) -> Result<(), Error> {
    let (host, total) = (&owner.host, commits.len() as u64);
    let mut series = Series::new(owner)?;
    for (done, Commit { id, time, subject, .. }) in (0..).zip(commits) {
        host.report(Progress::Importing { done, total });
        let content = trees.of(&id).await?;
        let message = &subject[..subject.floor_char_boundary(MAX_MESSAGE_LEN)];
        let details =
            Details { time, commit: id, ..put::details(owner, Kind::Tree, content.fid, message)? };
        if let Some(scanned) = trees.scan(owner, draft, &content).await? {
            let details = Details { fid: scanned.fid, ..details };
            series = Box::pin(series.add(upload, catalogue, draft, &scanned, details)).await?;
            continue;
        }
        let basis = Basis::choose(draft, &content)?;
        let base = match &basis {
            Basis::Base(recipe) => base(host, catalogue, draft, &trees, recipe).await?,
            _ => Blob::default(),
        };
        let packing = Packing::new(host, draft, &content, basis, base).await?;
        let layers = upload.send(draft, &content, &packing).await?;
        upload.call(draft.append(&layers, details, None)).await;
        trees.last = Some(content);
    }
    Ok(())
}

/// What `recipe` makes. A version that this import has added is taken from the repository, since the
/// pool cannot serve it yet.
async fn base(
    host: &Native,
    catalogue: &Catalogue,
    draft: &Draft,
    trees: &Trees,
    recipe: &Recipe,
) -> Result<Blob, Error> {
    if let Some(number) = recipe.layers.last().and_then(|top| top.makes)
        && let Some(bytes) = trees.recall(&draft.history.details(number)?).await
    {
        return Ok(bytes);
    }
    read::base(host, catalogue, recipe).await
}
