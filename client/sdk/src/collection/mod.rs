//! Collections: folders that are fountain-coded across groups of solo pools, and read by XOR PIR.
//!
//! A collection is the file `collection/NAME`, which holds its manifest. Each member's rows are an
//! attachment of that file, in the member's own pool.

mod blocks;
mod create;
mod error;
mod gathering;
mod layout;
mod manifest;
mod outline;
mod read;
mod repair;
mod status;
mod storing;
mod talk;

pub use create::{CollectionOptions, CollectionPlan, NewCollection};
pub use error::CollectionError;
pub use read::{CollectionRead, CollectionReadOptions};
pub use repair::{Repaired, Replacement};
pub use status::{CollectionStatus, Health, MemberStatus};

use crate::{
    Client, Error, FileInfo, Keys, Listing, Name, attachments,
    blob::no_room,
    blocking,
    catalogue::Catalogue,
    history::{History, size_of},
    target::Found,
};
use manifest::{MAX_MANIFEST_LEN, Manifest, Member};
use outline::Outline;
use serde::Serialize;
use std::sync::Arc;
use tacet_core::{Fid, Miner};
use tacet_fountain::{Code, MAX_BLOCKS};
use tacet_wire::MAX_ROW_LEN;

const PREFIX: &[u8] = b"collection/";
const MAX_GROUPS: usize = 16;
const MAX_COLLECTION_LEN: u64 = MAX_BLOCKS as u64 * MAX_ROW_LEN as u64;

/// How many colluding operators a collection is made for and read against, unless another is asked.
pub const DEFAULT_COLLUDING: usize = 1;

/// A file, symlink or empty folder of a collection.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CollectionEntry {
    /// Its path, exactly.
    #[serde(serialize_with = "crate::name::serialize_bytes")]
    pub path: Vec<u8>,
    /// `file`, `executable`, `symlink` or `folder`.
    pub kind: &'static str,
    /// Its length, if it is a file.
    pub size: Option<u64>,
}

/// A collection, as of one block.
struct Collection {
    name: Name,
    file: History,
    manifest: Arc<Manifest>,
    code: Code,
    /// Group after group.
    holders: Vec<Holder>,
}

/// A member, as the chain has it.
struct Holder {
    member: Member,
    group: usize,
    place: usize,
    /// None once its pool is lost.
    miner: Option<Miner>,
    /// What its rows are in, unless they are not stored.
    records: Option<Vec<(Fid, u32)>>,
}

impl Collection {
    fn new(
        name: Name,
        file: History,
        manifest: Manifest,
        catalogue: &Catalogue,
    ) -> Result<Self, Error> {
        let (code, size, attached) =
            (manifest.code()?, manifest.group_size(), attachments::of(catalogue, &file));
        let holder = |(at, &member): (usize, &Member)| {
            let pool = catalogue.pool(member.pool).ok();
            let miner = pool.filter(|pool| pool.info.pool.faults() == 0);
            let len = code.rows_at(at % size).len() as u64 * manifest.row_len() as u64;
            let role = attachments::rows_role(member.serial);
            let rows = attached
                .iter()
                .find(|rows| rows.pool == member.pool && attachments::role_of(rows) == role);
            let records = rows.and_then(|rows| {
                let recipe = rows.recipe(rows.latest()).ok().filter(attachments::is_whole)?;
                let places = recipe.places(pool?).ok()?;
                let records = Vec::from_iter(places.iter().map(|at| (at.leaf.fid, at.leaf.len)));
                (records.iter().map(|&(_, len)| u64::from(len)).sum::<u64>() == len)
                    .then_some(records)
            });
            let miner = miner.and_then(|pool| pool.info.members.first().cloned());
            Holder { member, group: at / size, place: at % size, miner, records }
        };
        let holders = manifest.members.iter().enumerate().map(holder).collect();
        Ok(Self { name, file, manifest: manifest.into(), code, holders })
    }

    fn outline(&self) -> Result<Outline, Error> {
        Outline::open(&self.name, &self.manifest.outline, self.manifest.capacity())
    }

    fn group(&self, number: usize) -> &[Holder] {
        let size = self.manifest.group_size();
        &self.holders[number * size..][..size]
    }
}

impl Holder {
    fn has_rows(&self) -> bool {
        self.miner.is_some() && self.records.is_some()
    }
}

impl Client {
    /// The collections of `keys`' account, by their own names. The sizes are their manifests'.
    pub async fn collections(&self, keys: &Keys) -> Result<Listing, Error> {
        let listing = self.list(keys).await?;
        let renamed = |file: FileInfo| {
            Some(FileInfo {
                name: Name::new(file.name.as_bytes().strip_prefix(PREFIX)?).ok()?,
                ..file
            })
        };
        Ok(Listing { files: listing.files.into_iter().filter_map(renamed).collect(), ..listing })
    }

    /// What a collection has at or beneath `path`. `target` is `NAME`, `OWNER/NAME` or a share link.
    pub async fn list_collection(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        path: &[u8],
    ) -> Result<Vec<CollectionEntry>, Error> {
        let outline = self.collection(keys, target).await?.outline()?;
        let entries = outline.entries(path)?.map(|(path, kind, extent)| CollectionEntry {
            path: path.into(),
            kind: kind.as_str(),
            size: extent.map(|extent| extent.end - extent.start),
        });
        Ok(entries.collect())
    }

    /// Removes a collection and all its rows. The rest of their term is refunded.
    pub async fn remove_collection(&self, keys: &Keys, name: &Name) -> Result<(), Error> {
        self.remove(keys, &file_name(name)?).await.map(drop).map_err(|error| unknown(error, name))
    }

    /// The collection that the user means, as of the last finalized block.
    async fn collection(&self, keys: Option<&Keys>, target: &Name) -> Result<Collection, Error> {
        let catalogue = self.catalogue(self.node.finalized().await?, None).await?;
        let typed = target.as_bytes();
        let is_owner = |at: &usize| {
            str::from_utf8(&typed[..*at]).ok().and_then(tacet_engine::parse_address).is_some()
        };
        let slash = typed.iter().position(|&byte| byte == b'/').filter(is_owner);
        let (owner, name) = typed.split_at(slash.map_or(0, |at| at + 1));
        let found = Name::new([owner, PREFIX, name].concat())
            .and_then(|full| self.resolve(&catalogue, keys, &full))
            .or_else(|_| self.resolve(&catalogue, keys, target));
        self.open_collection(&catalogue, found.map_err(|error| unknown(error, target))?).await
    }

    /// Fetches all of the manifest, so that looking a path up tells nobody.
    async fn open_collection(
        &self,
        catalogue: &Catalogue,
        found: Found,
    ) -> Result<Collection, Error> {
        let (recipe, file) = ([found.recipe()?], found.history);
        let name =
            Name::new(file.name.as_bytes().strip_prefix(PREFIX).unwrap_or(file.name.as_bytes()))?;
        let fits = |len: u64| {
            let is_short = len <= MAX_MANIFEST_LEN as u64;
            is_short.then_some(0..len).ok_or_else(|| CollectionError::NotCollection(name.clone()))
        };
        fits(size_of(&recipe[0].details))?;
        // Only a public one is cached, since a private one holds a key and names.
        let bytes = if file.is_public() {
            self.attached(catalogue, &recipe).await?.concat()
        } else {
            let content = self.contents(catalogue, &recipe).await?.swap_remove(0).bytes;
            content.read_range(fits(content.len())?).map_err(no_room)?
        };
        let named = name.clone();
        let manifest = blocking(move || Manifest::from_bytes(&named, &bytes)).await?;
        Collection::new(name, file, manifest, catalogue)
    }
}

/// Refuses a file that has rows, which a new version or a fork would cut off from their manifest.
pub(crate) fn check_not_manifest(catalogue: &Catalogue, file: &History) -> Result<(), Error> {
    if attachments::of(catalogue, file).iter().any(attachments::holds_rows) {
        return Err(CollectionError::IsManifest(file.name.clone().into()).into());
    }
    Ok(())
}

fn file_name(collection: &Name) -> Result<Name, Error> {
    let name = collection.as_bytes();
    Name::new([PREFIX, name].concat()).map_err(|_| CollectionError::LongName(name.len()).into())
}

fn unknown(error: Error, name: &Name) -> Error {
    match error {
        Error::UnknownName(_) | Error::UnknownPublic(_) => {
            CollectionError::Unknown(name.clone()).into()
        }
        other => other,
    }
}
