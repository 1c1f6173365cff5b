//! A version's content, read out of the frames that have been fetched.

use super::{Indexes, Opened};
use crate::{
    HostError, Name, Store,
    catalogue::LookupError,
    history::Recipe,
    read::{ReadError, Spool},
    store::Content,
};
use alloc::{string::ToString, sync::Arc, vec::Vec};
use tacet_frames::{Error, Extent, Packs};

/// Reads a version as the bytes that it packs to.
pub type Reader<S> = tacet_frames::Reader<Spooled<S>>;

/// What has been fetched of one file's packs.
#[derive(Clone)]
pub struct Spooled<S: Store> {
    pub(crate) spool: Arc<Spool<S>>,
    pub(crate) name: Name,
}

impl<S: Store> Packs for Spooled<S> {
    type Error = S::Error;

    fn read(&self, extent: &Extent) -> Result<Vec<u8>, S::Error> {
        let lacking = || self.damaged(Error::Damaged("its index names a record that it lacks"));
        self.spool.part(extent.record, extent.range.clone()).ok_or_else(lacking)?
    }

    fn damaged(&self, error: Error) -> S::Error {
        damaged(&self.name, error)
    }
}

/// The error for a version whose index or frames break the format.
pub fn damaged<E: HostError>(name: &Name, error: Error) -> E {
    let name = name.clone();
    match error {
        Error::NewerFormat(format) => ReadError::NewerIncrement { name, format }.into(),
        error => LookupError::Malformed { name, cause: error.to_string() }.into(),
    }
}

impl Opened {
    pub(super) fn reader<S: Store>(
        &self,
        spool: Arc<Spool<S>>,
        recipe: &Recipe,
    ) -> Result<Reader<S>, S::Error> {
        let packs = Spooled { spool, name: recipe.name.clone() };
        Reader::new(self.index.clone(), self.chunker.clone(), packs)
    }
}

/// What a recipe makes of all its records. A public one is checked against its FID, which anybody may
/// claim. A private tree's index is checked against its hash, and a private byte string's by its
/// encryption. An index vouches for each chunk. It blocks.
pub fn whole<S: Store>(
    store: &S,
    spool: &Arc<Spool<S>>,
    recipe: &Recipe,
) -> Result<Content<S>, S::Error> {
    let opened = Indexes::within(spool.clone()).open(recipe)?;
    let bytes = store.framed(opened.reader(spool.clone(), recipe)?)?;
    let (kind, fid) = (recipe.details.kind, recipe.details.fid);
    if recipe.chunk_key().is_none() && Content::<S>::hash(&bytes)? != fid {
        return Err(ReadError::WrongFid(recipe.name.clone()).into());
    }
    Ok(Content { kind, bytes, fid })
}
