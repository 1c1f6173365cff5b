//! Storing a folder that comes as a tar archive, or some of its files.

use crate::{Client, Error, Format, Keys, Name, PutOptions};
use std::io::Read;
use tacet_engine::{
    Owner,
    catalogue::Reach,
    frames::{self, Visit},
    put::Snapshot,
    read::{self, Cover},
};
use tacet_native::{
    blocking,
    content::{Payload, Staged},
    pieces::Pieces,
    scan,
};

impl Client {
    /// Reads the folder that a put or a quote of `name` is to take.
    #[doc(hidden)]
    pub async fn stage_archive(
        &self,
        keys: &Keys,
        name: &Name,
        archive: impl Read + Send + 'static,
        options: &PutOptions,
    ) -> Result<Staged, Error> {
        let pieces = self.unarchive(archive, options).await?;
        let key = frames::chunk_key(&self.host.owner(keys), name, options).await?;
        let (home, format) = (self.host.home.clone(), options.format);
        blocking(move || {
            Ok(Payload::of_packed(pieces.pack(&home)?, key, pieces.attributes, format)?.into())
        })
        .await
    }

    /// The same for the newest version of the folder `name`, with the archive's files added or replaced.
    /// `options` then name that version, as the result would undo a later one.
    #[doc(hidden)]
    pub async fn stage_overlay(
        &self,
        keys: &Keys,
        name: &Name,
        archive: impl Read + Send + 'static,
        options: &mut PutOptions,
    ) -> Result<Staged, Error> {
        let (host, owner) = (&self.host, &self.host.owner(keys));
        let pieces = self.unarchive(archive, options).await?;
        let snapshot = Snapshot::take(owner, name, Reach::File(None)).await?;
        let draft = snapshot.draft_of(snapshot.catalogue.own(owner.keys(), name)?)?;
        let (recipe, catalogue) =
            (draft.history.recipe(draft.history.latest())?, &snapshot.catalogue);
        if !recipe.is_tree() {
            return Err(Error::NotTree(recipe.name.into()));
        }
        options.if_version.get_or_insert(draft.history.latest());
        let (key, home) = (draft.chunk_key(owner.keys())?, host.home.clone());
        let format = options.format.or(recipe.is_framed().then_some(Format::Frames));

        // A public version's FID is the hash of all its bytes, so that one must be read whole.
        if key.is_some() && recipe.is_framed() && format == Some(Format::Frames) {
            let base = Visit::begin(host, catalogue, &recipe, Cover::default()).await?.opened.index;
            return blocking(move || {
                let own = scan::packed(&pieces.pack(&home)?, key, Default::default())?;
                Ok(Payload::Frames(pieces.over_listing(own, &base.listing)?.into()).into())
            })
            .await;
        }
        let base = read::contents(host, catalogue, &[recipe]).await?;
        blocking(move || {
            let all = pieces.over(&base[0])?;
            Ok(Payload::of_packed(all.pack(&home)?, key, all.attributes, format)?.into())
        })
        .await
    }

    async fn unarchive(
        &self,
        archive: impl Read + Send + 'static,
        options: &PutOptions,
    ) -> Result<Pieces, Error> {
        options.check(&self.host).await?;
        let (host, is_public) = (self.host.clone(), options.public);
        blocking(move || host.unarchive(archive, is_public)).await
    }
}
