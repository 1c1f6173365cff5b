//! Making and sending the packs and the index of a new version.

use super::{
    Indexes, Links, Maker, NewLink, Parent, Reader, Scanned, content::damaged, send_packs,
    sending::make,
};
use crate::{
    Host, Owner, Progress, Store,
    history::{Layer, Recipe},
    put::{Draft, Footprint, Record, Upload},
};
use alloc::{sync::Arc, vec::Vec};
use async_lock::Mutex;
use tacet_core::{Details, Fid, Kind};
use tacet_encryption::RecordKey;
use tacet_frames::{Bases, Chunker, Data, Entry, Packer, Source, Storage};
use tacet_tree::Attributes;

/// A version whose first record has been made. A clone makes the rest anew.
#[derive(Clone)]
pub struct Packing<F, S: Store> {
    packer: Packer,
    source: WithBases<F, S>,
    first: Option<Record>,
    key: Option<RecordKey>,
    /// The version whose chunks and index it builds on.
    parent: Option<(Recipe, Indexes<S>)>,
}

/// Files, and the older chunks that theirs may be increments to.
#[derive(Clone)]
struct WithBases<F, S: Store> {
    files: F,
    bases: Option<Arc<(Bases, Mutex<Reader<S>>)>>,
}

impl<F: Source<Error = S::Error> + Clone + Send + Sync + 'static, S: Store> Packing<F, S> {
    /// Begins on the chunks that its `parent` lacks.
    pub async fn begin<O: Owner<Store = S, Error = S::Error>>(
        owner: &O,
        draft: &Draft,
        scanned: &Scanned<F>,
        parent: Option<Parent<S>>,
        bases: Option<(Bases, Reader<S>)>,
    ) -> Result<Self, S::Error> {
        let (stored, parent) =
            parent.map(|it| (it.opened.index.storage.clone(), (it.recipe, it.indexes))).unzip();
        Ok(Self {
            parent,
            ..Self::new(owner, draft, scanned, stored.unwrap_or_default(), bases).await?
        })
    }

    /// Begins on the chunks that `stored` lacks.
    pub(super) async fn new<O: Owner<Store = S, Error = S::Error>>(
        owner: &O,
        draft: &Draft,
        scanned: &Scanned<F>,
        stored: Storage,
        bases: Option<(Bases, Reader<S>)>,
    ) -> Result<Self, S::Error> {
        owner.report(Progress::Comparing);
        let Scanned { listing, key, files, .. } = scanned.clone();
        let bases = bases.map(|(chosen, reader)| Arc::new((chosen, Mutex::new(reader))));
        let (source, sealer) = (WithBases { files, bases }, draft.sealer(owner.keys())?);
        let packing = O::Host::compute(move || {
            let packer = Packer::new(Chunker::new(key), listing, stored, sealer);
            Ok(Self { packer, source, first: None, key, parent: None })
        });
        let (first, packing) = make::<O::Host, _>(packing.await?).await?;
        Ok(Self { first, ..packing })
    }

    /// Its first record, what its packs will take, and whether all its chunks have been read. If not, the
    /// first record tells how the rest may compress. That is halved, so as to refuse no put that would fit.
    pub fn foresee(&self) -> (Option<Fid>, Footprint, bool) {
        let (done, total) = self.packer.progress();
        let first = self.first.as_ref().map_or(0, |record| u64::from(record.len));
        let footprint = Footprint::of_packs(first + first * (total - done) / done.max(1) / 2);
        (self.first.as_ref().map(|record| record.fid), footprint, done == total)
    }

    /// The bytes of the chunks that it has to store.
    pub(super) fn total(&self) -> u64 {
        self.packer.progress().1
    }

    /// Sends its packs and its index, and returns its layers.
    pub async fn send<O: Owner<Store = S, Error = S::Error>>(
        mut self,
        owner: &O,
        upload: &Upload<'_, O>,
        draft: &mut Draft,
        details: &mut Details,
    ) -> Result<Vec<Layer>, S::Error> {
        let (parent, total) = (self.parent.take(), self.total());
        let (packing, sent) = send_packs(upload, draft, self, total).await?;
        let (mut link, mut below) =
            (packing.link::<O::Host>(draft, sent, details).await?, Links(&[]));
        if let Some((recipe, indexes)) = &parent {
            below = Links(&recipe.layers).base_for(draft, &link.packs);
            link.base = indexes.made_by::<O::Host>(recipe, below).await?;
        }
        link.send(owner, upload, draft, below).await
    }

    /// Its link, once all its packs have been `sent`. Files may change until they are read, so a private
    /// tree's hash in `details` is brought up to date.
    pub(super) async fn link<H: Host<Error = S::Error>>(
        self,
        draft: &Draft,
        sent: Vec<Fid>,
        details: &mut Details,
    ) -> Result<NewLink, S::Error> {
        let (name, Self { packer, key, .. }) = (draft.history.name.clone(), self);
        let (mut link, digest) = H::compute(move || {
            let index = packer.finish();
            let made = NewLink::of(&index, key).and_then(|it| Ok((it, index.listing.digest()?)));
            made.map_err(|error| damaged(&name, error))
        })
        .await?;
        if key.is_some() && details.kind == Kind::Tree {
            details.fid = digest;
        }
        // A file that changed meanwhile may have left a pack that nothing uses, and `prune` frees that.
        link.packs.extend(sent);
        Ok(link)
    }
}

impl<F: Source<Error = S::Error> + Send + 'static, S: Store> Maker<S::Error> for Packing<F, S> {
    fn next(&mut self) -> Result<Option<Record>, S::Error> {
        if self.first.is_some() {
            return Ok(self.first.take());
        }
        let record = self.packer.next(&mut self.source)?;
        Ok(record.map(|bytes| Record::new(bytes, self.packer.progress().0)))
    }

    async fn load(&mut self) -> Result<bool, S::Error> {
        let Some((entry, start)) = self.packer.awaited() else { return Ok(false) };
        self.source.files.load(entry, start).await.map(|()| true)
    }
}

impl<F: Source<Error = S::Error>, S: Store> Source for WithBases<F, S> {
    type Error = S::Error;

    fn read(&mut self, entry: &Entry, start: u64, len: u32) -> Result<Vec<u8>, S::Error> {
        self.files.read(entry, start, len)
    }

    fn has(&self, entry: &Entry, start: u64, len: u32) -> bool {
        self.files.has(entry, start, len)
    }

    fn retake(&mut self, entry: &Entry) -> Result<Option<(Entry, Attributes)>, S::Error> {
        self.files.retake(entry)
    }

    fn base(&mut self, data: &Data) -> Result<Option<(Data, Vec<u8>)>, S::Error> {
        // A rehearsal and the put take turns, so the lock is free.
        let found = self.bases.as_deref().and_then(|(all, it)| all.of(data).zip(it.try_lock()));
        found.map(|(base, mut reader)| Ok((base, reader.chunk(base)?.into()))).transpose()
    }
}
