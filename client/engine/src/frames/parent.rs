//! The version that a new one builds on.

use super::{Indexes, Opened, Reader, Scanned, Visit, content::damaged};
use crate::{
    Host, Store,
    catalogue::Catalogue,
    history::Recipe,
    put::{Draft, PlanError},
    read::Cover,
};
use alloc::{sync::Arc, vec::Vec};
use tacet_encryption::RecordKey;
use tacet_frames::{Bases, Clash, Listing};
use tacet_tree::path;

/// A file's newest version, with its index.
pub struct Parent<S: Store> {
    pub recipe: Recipe,
    pub indexes: Indexes<S>,
    pub opened: Opened,
}

impl<S: Store> Parent<S> {
    /// Reads its index, if it is in frames that were cut with `key`. One that is `known` is not decoded again.
    pub async fn open<H: Host<Store = S, Error = S::Error>>(
        host: &H,
        catalogue: &Catalogue,
        draft: &Draft,
        key: Option<RecordKey>,
        known: Option<&(Recipe, Opened)>,
    ) -> Result<Option<Self>, S::Error> {
        let Some(recipe) = draft.framed_parent().filter(|it| it.chunk_key() == key) else {
            return Ok(None);
        };
        let (indexes, _) =
            Indexes::fetch(host, catalogue, &[&recipe], &mut Cover::default()).await?;
        let known = known.filter(|(own, _)| own.fingerprint(None) == recipe.fingerprint(None));
        let known = known.map(|(_, opened)| opened.clone());
        H::compute(move || {
            let opened = known.map_or_else(|| indexes.open(&recipe), Ok)?;
            Ok(Some(Self { recipe, indexes, opened }))
        })
        .await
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

    /// A folder with the objects that were written to this version through S3, if there are any. A merge
    /// has seen them all, so it gets only their metadata.
    pub async fn with_objects<H: Host<Error = S::Error>, F: Clone + Send + 'static>(
        &self,
        host: &H,
        folder: &Scanned<F>,
        is_merge: bool,
    ) -> Result<Option<Scanned<F>>, S::Error> {
        let (index, name) = (self.opened.index.clone(), self.recipe.name.clone());
        // A public version's FID is the hash of bytes that are not at hand.
        if index.listing.objects().next().is_none()
            || folder.key.is_none()
            || !folder.listing.is_tree()
        {
            return Ok(None);
        }
        let folder = folder.clone();
        let (all, kept) = H::compute(move || {
            let mut listing = Listing::clone(&folder.listing);
            listing.take_metadata_of(&index.listing);
            let kept =
                if is_merge { Ok(Vec::new()) } else { listing.keep_objects_of(&index.listing) };
            let kept = kept.map_err(|clash| match clash {
                Clash::NoRoom(at) => {
                    PlanError::Displaces { name: name.clone(), path: path::quoted(&at) }
                }
                Clash::Newer(at) => {
                    PlanError::Reverts { name: name.clone(), path: path::quoted(&at) }
                }
            })?;
            let kept = kept.first().map(|first| (kept.len(), path::quoted(&first.path)));
            let fid = listing.digest().map_err(|error| damaged::<S::Error>(&name, error))?;
            Ok((Scanned { listing: listing.into(), fid, ..folder }, kept))
        })
        .await?;
        kept.into_iter().for_each(|(count, first)| host.point_out_objects(count, first));
        Ok(Some(all))
    }
}
