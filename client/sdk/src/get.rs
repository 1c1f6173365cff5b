//! Reading a file so that nobody learns which, and letting others read it.

use crate::{ByteRange, Client, Error, FolderEntry, Item, Keys, Link, Name, PoolId, Way};
use tacet_engine::{
    catalogue::{Catalogue, Purpose, look_up},
    chain::Node,
    frames::{self, Visit},
    history::Recipe,
    read::{self, Cover, Manner, Outlook, Sought},
    target,
};
use tacet_frames::Index;
use tacet_native::{Native, blocking, content::Content};

/// What happened in a read.
pub type ReadReport = read::ReadReport<Name>;

/// How to read a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GetOptions {
    /// The only pool to look in. All its table is then fetched, however large.
    pub pool: Option<PoolId>,
    /// How to read each shelf. By default, whichever way moves fewer bytes.
    pub via: Option<Way>,
    /// The fewest files that the read may hide among. It is padded until so many are read alike, at the
    /// extreme to all of its pool, or else fails with [`Error::SmallCrowd`].
    pub min_crowd: usize,
}

/// A version whose records have been fetched and checked.
pub struct Download {
    pub(crate) report: ReadReport,
    pub(crate) item: Item,
}

impl Download {
    /// What happened in the read.
    pub fn report(&self) -> &ReadReport {
        &self.report
    }

    /// What was read.
    pub fn into_item(self) -> Item {
        self.item
    }
}

/// Which part of a version is wanted. No miner or node learns that, or whether the version has it.
#[derive(Clone, Debug)]
pub struct Part {
    /// None for all of it, one for what is at that path, or several for a folder that has only those.
    pub paths: Vec<Vec<u8>>,
    /// Only these bytes of that, which must then be a file.
    pub range: Option<ByteRange>,
}

/// A version that has been found, and is yet to be fetched.
pub struct Located<'a> {
    pub(crate) host: &'a Native,
    pub(crate) catalogue: Catalogue,
    pub(crate) recipe: Recipe,
    pub(crate) version: Option<u32>,
    pub(crate) manner: Manner,
    /// Whether a part of it is read alone.
    pub(crate) is_read_by_part: bool,
}

impl Located<'_> {
    /// Its file's name.
    pub fn name(&self) -> Name {
        self.recipe.name.clone().into()
    }

    /// Whether it is a directory tree.
    pub fn is_tree(&self) -> bool {
        self.recipe.is_tree()
    }

    /// What only this version has, under this name.
    pub fn fingerprint(&self) -> [u8; 32] {
        self.recipe.fingerprint(self.version).0
    }

    /// Reads it privately.
    pub async fn fetch(self) -> Result<Download, Error> {
        let (home, Self { host, catalogue, recipe, version, manner, .. }) =
            (self.host.home.clone(), self);
        let (spool, report) = read::read(host, &catalogue, &recipe, version, manner).await?;
        Ok(Download {
            report,
            item: blocking(move || Item::of_records(spool, recipe, &home)).await?,
        })
    }

    /// Reads a part of it privately. The read is the same whether or not the part is there.
    pub async fn fetch_part(self, part: &Part) -> Result<Download, Error> {
        let Download { report, mut item } = match self.reads_only(part) {
            true => self.fetch_frames(part.clone()).await?,
            false => self.fetch().await?,
        };
        item = match &part.paths[..] {
            [] => item,
            [path] => item.select(path)?,
            paths => item.select_all(paths)?,
        };
        if let Some(range) = part.range {
            item = item.select_range(range)?;
        }
        Ok(Download { report, item })
    }

    /// Privately reads what the folder at `path` holds, or else the file or link that is there.
    pub async fn list(self, path: &[u8]) -> Result<(Vec<FolderEntry>, ReadReport), Error> {
        let ((mut item, report), path) = (self.outline().await?, path.to_vec());
        Ok((blocking(move || item.list(&path)).await?, report))
    }

    /// Privately reads a folder's entries. Their bytes may be lacking.
    pub async fn outline(self) -> Result<(Item, ReadReport), Error> {
        if !self.is_tree() {
            return Err(Error::NotTree(self.name()));
        }
        let Download { report, item } = if self.is_read_by_part {
            let mut visit =
                Visit::begin(self.host, &self.catalogue, &self.recipe, self.cover()?).await?;
            self.download(visit.content(None).await?, visit.report(self.version)?).await?
        } else {
            self.fetch().await?
        };
        Ok((item, report))
    }

    /// What a read of it would take, and hide among. No miner is asked.
    pub async fn outlook(&self, sought: Sought) -> Result<Outlook, Error> {
        read::outlook(self.host, &self.catalogue, &self.recipe, sought).await
    }

    /// Whether `part` is read without the rest of the version.
    pub fn reads_only(&self, part: &Part) -> bool {
        self.is_read_by_part && !part.is_whole()
    }

    /// What a read of it by the part begins with.
    pub(crate) fn cover(&self) -> Result<Cover, Error> {
        Ok(Cover::of_parts(&self.catalogue, &self.recipe, self.manner)?)
    }

    async fn fetch_frames(&self, Part { paths, range }: Part) -> Result<Download, Error> {
        let choose = move |index: &Index| match (&paths[..], range) {
            ([] | [_], None) => frames::part_at(index, &paths.concat(), None),
            ([] | [_], Some(range)) => {
                frames::part_at(index, &paths.concat(), Some(&|len| range.within(len)))
            }
            (several, _) => {
                let entries = several.iter().flat_map(|path| index.listing.at_or_beneath(path));
                index.scattered(entries.flat_map(|entry| entry.data()))
            }
        };
        let Self { host, ref catalogue, ref recipe, version, .. } = *self;
        let (content, report) =
            frames::read_part(host, catalogue, recipe, version, self.cover()?, choose).await?;
        self.download(content, report).await
    }

    pub(crate) async fn download(
        &self,
        content: Content,
        report: ReadReport,
    ) -> Result<Download, Error> {
        let name = self.name();
        Ok(Download { report, item: blocking(move || Item::new(name, content)).await? })
    }
}

impl Part {
    fn is_whole(&self) -> bool {
        let is_top = |path: &Vec<u8>| tacet_tree::path::normalized(path).is_empty();
        self.range.is_none() && (self.paths.is_empty() || self.paths.iter().any(is_top))
    }
}

impl Client {
    /// Reads `target` privately, as of the last finalized block. It is `NAME` for a file of
    /// `keys`' account, `OWNER/NAME` or a FID for a public one, or a share link. All but a FID may
    /// end in `@VERSION`, or in a day as `@2026-03-01`: the newest version made by its end, in UTC.
    pub async fn get(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        options: GetOptions,
    ) -> Result<Download, Error> {
        self.locate(keys, target, options).await?.fetch().await
    }

    /// The first half of [`Self::get`], which asks no miner.
    #[doc(hidden)]
    pub async fn locate(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        options: GetOptions,
    ) -> Result<Located<'_>, Error> {
        let (host, reading) = (&self.host, keys.map(Keys::reading));
        let manner = Manner { way: options.via, min_crowd: options.min_crowd };
        let catalogue = manner.catalogue(host, reading, target, options.pool).await?;
        let (recipe, version) = target::recipe(&catalogue, host.genesis(), reading, target)?;
        host.warn_of_twin(&catalogue, keys, target);
        let is_read_by_part = manner.reads_by_part(catalogue.pool(recipe.pool)?, &recipe);
        Ok(Located { host, catalogue, recipe, version, manner, is_read_by_part })
    }

    /// A link to `target`: to one version if it names one, and else to the whole file. It is
    /// sent nowhere, and a link cannot be revoked except by removing what it opens.
    pub async fn share(&self, keys: Option<&Keys>, target: &Name) -> Result<Link, Error> {
        let catalogue =
            look_up(&self.host, keys.map(Keys::reading), target, Purpose::Versions).await?;
        let found = self.host.resolve(&catalogue, keys, target)?;
        if crate::split_suffix(target.as_bytes()).1.is_some()
            && found.history.is_by_gateway(found.number)
        {
            self.host.warn(crate::Warning::PassingVersion);
        }
        Ok(found.link(self.host.genesis()))
    }
}
