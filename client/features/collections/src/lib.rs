//! Collections: folders that are fountain-coded across groups of solo pools, and read by XOR PIR.
//!
//! A collection is the file `collection/NAME`, which holds its manifest. Each member's rows are an
//! attachment of that file, in the member's own pool.
//!
//! This crate is internal, and has no stable API. Programs use `tacet-sdk`.

mod blocks;
mod create;
mod gathering;
mod layout;
mod manifest;
mod outline;
mod read;
mod repair;
mod retrieval;
mod site;
mod status;
mod storing;

pub use create::{CollectionOptions, CollectionPlan, NewCollection, create, plan};
pub use read::{CollectionRead, CollectionReadOptions, Part, locate, read};
pub use repair::{Repaired, Replacement, repair};
pub use site::CollectionSite;
pub use status::{CollectionStatus, Health, MemberStatus, status};

use manifest::{Manifest, Member};
use outline::Outline;
use serde::{Serialize, Serializer};
use std::sync::Arc;
use tacet_core::{Fid, Miner};
use tacet_engine::{
    Printable, address, attachments,
    catalogue::{self, Catalogue},
    files,
    history::{History, Recipe, size_of},
    kind::{FileKind, Role},
    read::contents,
    target::Found,
};
use tacet_fountain::Code;
use tacet_native::{
    Error, Keys, Name, Native, NativeOwner, blocking,
    error::collection::{CollectionError, MAX_MANIFEST_LEN},
};

/// How many colluding operators a collection is made for and read against, unless another is asked.
pub const DEFAULT_COLLUDING: usize = 1;

/// A file, symlink or empty folder of a collection.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CollectionEntry {
    /// Its path, exactly.
    #[serde(serialize_with = "serialize_path")]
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
        manifest: Arc<Manifest>,
        catalogue: &Catalogue,
    ) -> Result<Self, Error> {
        let (code, size, attached) =
            (manifest.code()?, manifest.group_size(), attachments::of(catalogue, &file));
        let holder = |(at, &member): (usize, &Member)| {
            let pool = catalogue.pool(member.pool).ok();
            let miner = pool.filter(|pool| pool.info.pool.faults() == 0);
            let len = code.rows_at(at % size).len() as u64 * manifest.row_len() as u64;
            let role = Role::Rows(member.serial);
            let rows =
                attached.iter().find(|rows| rows.history.pool == member.pool && rows.role == role);
            let records = rows.and_then(|rows| {
                let recipe =
                    rows.history.recipe(rows.history.latest()).ok().filter(Recipe::is_plain)?;
                let places = recipe.places(pool?).ok()?;
                let records = Vec::from_iter(places.iter().map(|at| (at.leaf.fid, at.leaf.len)));
                (records.iter().map(|&(_, len)| u64::from(len)).sum::<u64>() == len)
                    .then_some(records)
            });
            let miner = miner.and_then(|pool| pool.info.members.first().cloned());
            Holder { member, group: at / size, place: at % size, miner, records }
        };
        let holders = manifest.members.iter().enumerate().map(holder).collect();
        Ok(Self { name, file, manifest, code, holders })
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

/// The name of the collection whose manifest is the file called `file`, if that is a manifest's name.
pub fn name_of(file: &[u8]) -> Option<Name> {
    let FileKind::Manifest(name) = FileKind::decode(file, false) else { return None };
    Name::new(name).ok()
}

/// What a collection has at or beneath `path`.
pub async fn list(
    host: &Native,
    keys: Option<&Keys>,
    target: &Name,
    path: &[u8],
) -> Result<Vec<CollectionEntry>, Error> {
    let outline = Collection::find(host, keys, target).await?.outline()?;
    let entries = outline.entries(path)?.map(|(path, kind, extent)| CollectionEntry {
        path: path.into(),
        kind: kind.as_str(),
        size: extent.map(|extent| extent.end - extent.start),
    });
    Ok(entries.collect())
}

/// Removes a collection and all its rows.
pub async fn remove(owner: &NativeOwner, name: &Name) -> Result<(), Error> {
    let file = file_name(name)?;
    files::remove(owner, &file, None).await.map(drop).map_err(|error| unknown(error, name))
}

impl Collection {
    /// The collection that the user means, as of the last finalized block.
    async fn find(host: &Native, keys: Option<&Keys>, target: &Name) -> Result<Collection, Error> {
        let catalogue = catalogue::sync(host, None).await?;
        Self::open(host, &catalogue, Self::resolve(host, &catalogue, keys, target)?).await
    }

    /// The newest version of its manifest.
    fn resolve(
        host: &Native,
        catalogue: &Catalogue,
        keys: Option<&Keys>,
        target: &Name,
    ) -> Result<Found, Error> {
        let typed = target.as_bytes();
        let is_owner =
            |at: &usize| str::from_utf8(&typed[..*at]).ok().and_then(address::parse).is_some();
        let slash = typed.iter().position(|&byte| byte == b'/').filter(is_owner);
        let (owner, name) = typed.split_at(slash.map_or(0, |at| at + 1));
        Name::new([owner, &FileKind::Manifest(name).encode()].concat())
            .and_then(|full| host.resolve(catalogue, keys, &full))
            .or_else(|_| host.resolve(catalogue, keys, target))
            .map_err(|error| unknown(error, target))
    }

    /// Fetches all of the manifest, so that looking a path up tells nobody.
    async fn open(host: &Native, catalogue: &Catalogue, found: Found) -> Result<Collection, Error> {
        let (recipe, file) = ([found.recipe()?], found.history);
        let name = name_of(file.name.as_bytes()).unwrap_or_else(|| file.name.clone().into());
        let too_long = || CollectionError::NotCollection(name.clone());
        if size_of(&recipe[0].details) > MAX_MANIFEST_LEN as u64 {
            return Err(too_long().into());
        }
        // Only a public one is cached, since a private one holds a key and names.
        let bytes = if file.is_public() {
            attachments::read_cached(host, catalogue, &recipe).await?.concat()
        } else {
            contents(host, catalogue, &recipe).await?[0]
                .to_vec(MAX_MANIFEST_LEN)?
                .ok_or_else(too_long)?
        };
        let named = name.clone();
        let manifest = blocking(move || Manifest::from_bytes(&named, &bytes)).await?;
        Self::new(name, file, manifest.into(), catalogue)
    }
}

fn file_name(collection: &Name) -> Result<Name, Error> {
    let name = collection.as_bytes();
    Name::new(FileKind::Manifest(name).encode())
        .map_err(|_| CollectionError::LongName(name.len()).into())
}

fn unknown(error: Error, name: &Name) -> Error {
    match error {
        Error::UnknownName(_) | Error::UnknownPublic(_) => {
            CollectionError::Unknown(name.clone()).into()
        }
        other => other,
    }
}

fn serialize_path<S: Serializer>(path: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    Printable(path).serialize(serializer)
}
