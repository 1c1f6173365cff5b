//! The version that a new one builds on.

use super::{Indexes, Opened, Reader, Scanned, Visit, content::damaged};
use crate::{
    Host, Store,
    catalogue::Catalogue,
    history::Recipe,
    put::{Draft, PlanError},
    read::Cover,
};
use alloc::sync::Arc;
use tacet_encryption::RecordKey;
use tacet_frames::{Bases, Listing};
use tacet_tree::path;

/// A file's newest version, with its index.
pub struct Parent<S: Store> {
    pub recipe: Recipe,
    pub indexes: Indexes<S>,
    pub opened: Opened,
}

impl<S: Store> Parent<S> {
    /// Reads its index, if it is in frames that were cut with `key`.
    pub async fn open<H: Host<Store = S, Error = S::Error>>(
        host: &H,
        catalogue: &Catalogue,
        draft: &Draft,
        key: Option<RecordKey>,
    ) -> Result<Option<Self>, S::Error> {
        let Some(recipe) = draft.framed_parent().filter(|it| it.chunk_key() == key) else {
            return Ok(None);
        };
        let (indexes, _) =
            Indexes::fetch(host, catalogue, &[&recipe], &mut Cover::default()).await?;
        H::compute(move || Ok(Some(Self { opened: indexes.open(&recipe)?, recipe, indexes }))).await
    }

    /// Reads those of its chunks that the new ones of `listing` may be increments to.
    pub async fn bases<H: Host<Store = S, Error = S::Error>>(
        &self,
        host: &H,
        catalogue: &Catalogue,
        listing: Arc<Listing>,
    ) -> Result<Option<(Bases, Reader<S>)>, S::Error> {
        let (Self { recipe, opened, .. }, index) = (self, self.opened.index.clone());
        let chosen = H::compute(move || Ok(Bases::choose(&index, &listing))).await?;
        let part = opened.index.scattered(chosen.chunks());
        if part.chunks.is_empty() {
            return Ok(None);
        }
        let mut visit = Visit::of(host, catalogue, recipe, Cover::default(), opened.clone());
        Ok(Some((chosen, visit.reader(Some(part)).await?)))
    }

    /// A folder with the objects that were written to this version through S3, and how many it lacked.
    pub async fn with_objects<H: Host<Error = S::Error>, F: Clone + Send + 'static>(
        &self,
        folder: &Scanned<F>,
    ) -> Result<Option<(Scanned<F>, usize)>, S::Error> {
        let (index, name) = (self.opened.index.clone(), self.recipe.name.clone());
        // A public version's FID is the hash of bytes that are not at hand.
        if index.listing.objects().next().is_none() || folder.key.is_none() {
            return Ok(None);
        }
        let folder = folder.clone();
        H::compute(move || {
            let displaced =
                |path: &[u8]| PlanError::Displaces { name: name.clone(), path: path::quoted(path) };
            let (listing, count) =
                folder.listing.keeping_objects_of(&index.listing).map_err(|it| displaced(&it.0))?;
            let fid = listing.digest().map_err(|error| damaged::<S::Error>(&name, error))?;
            Ok(Some((Scanned { listing: listing.into(), fid, ..folder }, count)))
        })
        .await
    }
}
