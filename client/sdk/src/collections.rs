//! Collections: folders that are fountain-coded across groups of solo pools, and read by XOR PIR.

pub use tacet_collections::{
    CollectionEntry, CollectionOptions, CollectionPlan, CollectionRead, CollectionReadOptions,
    CollectionStatus, DEFAULT_COLLUDING, Health, MemberStatus, NewCollection, Repaired,
    Replacement,
};
pub use tacet_fountain::Error as CodeError;
pub use tacet_native::error::CollectionError;

use crate::{Balance, Client, Error, FileInfo, Item, Keys, Listing, Name, PoolId};
use std::path::Path;

impl Client {
    /// Reads a folder, and chooses the pools for it. If a collection of this name has this content
    /// already, the plan is to finish that one as it was begun.
    pub async fn plan_collection(
        &self,
        keys: &Keys,
        name: &Name,
        folder: &Path,
        options: CollectionOptions,
    ) -> Result<NewCollection, Error> {
        tacet_collections::plan(&self.host.owner(keys), name, folder, options).await
    }

    /// Stores a collection, and returns the rent once all of it is finalized. If it is interrupted,
    /// planning and creating it again sends and pays only for what is lacking.
    pub async fn create_collection(
        &self,
        keys: &Keys,
        new: NewCollection,
    ) -> Result<Balance, Error> {
        tacet_collections::create(&self.host.owner(keys), new).await
    }

    /// The collections of `keys`' account, by their own names. The sizes are their manifests'.
    pub async fn collections(&self, keys: &Keys) -> Result<Listing, Error> {
        let listing = self.list(keys).await?;
        let renamed = |file: FileInfo| {
            Some(FileInfo { name: tacet_collections::name_of(file.name.as_bytes())?, ..file })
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
        tacet_collections::list(&self.host, keys, target, path).await
    }

    /// Reads the file or folder at `path` in a collection; an empty path is all of it. `target` is
    /// `NAME`, `OWNER/NAME` or a share link.
    pub async fn read_collection(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        path: &[u8],
        options: CollectionReadOptions,
    ) -> Result<(Item, CollectionRead), Error> {
        self.read_collection_if(keys, target, path, options, |_, _| Ok(())).await
    }

    /// The same, if `check` accepts the item's name and whether it is a folder. That comes before any
    /// block is read.
    #[doc(hidden)]
    pub async fn read_collection_if<E: From<Error>>(
        &self,
        keys: Option<&Keys>,
        target: &Name,
        path: &[u8],
        options: CollectionReadOptions,
        check: impl FnOnce(&Name, bool) -> Result<(), E>,
    ) -> Result<(Item, CollectionRead), E> {
        let part = tacet_collections::locate(&self.host, keys, target, path).await?;
        check(&part.name, part.is_folder)?;
        Ok(tacet_collections::read(&self.host, part, options).await?)
    }

    /// Asks every member of a collection for random blocks. Anybody who can read it can do this.
    pub async fn collection_status(
        &self,
        keys: Option<&Keys>,
        target: &Name,
    ) -> Result<CollectionStatus, Error> {
        tacet_collections::status(&self.host, keys, target).await
    }

    /// Makes fresh rows, from the sound ones, for every member that is not sound and for those whose
    /// pools are `unwanted`. It needs none of the original files.
    pub async fn repair_collection(
        &self,
        keys: &Keys,
        name: &Name,
        unwanted: &[PoolId],
    ) -> Result<Repaired, Error> {
        tacet_collections::repair(&self.host.owner(keys), name, unwanted).await
    }

    /// Removes a collection and all its rows. The rest of their term is refunded.
    pub async fn remove_collection(&self, keys: &Keys, name: &Name) -> Result<(), Error> {
        tacet_collections::remove(&self.host.owner(keys), name).await
    }
}
