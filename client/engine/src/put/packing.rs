//! Choosing how a content is stored: as an increment, whole, or not at all.

use super::{Draft, Footprint, Format, PutOptions, cutting::Cutter};
use crate::{
    Host, Owner, Progress, Store,
    catalogue::{Catalogue, LookupError},
    history::{Layer, Recipe},
    read,
    store::Content,
};
use alloc::vec::Vec;
use tacet_core::{Encoding, Fid, Kind, limits::MAX_FILE_RECORDS};

/// What a content is stored against.
pub enum Basis {
    /// Nothing.
    Whole,
    /// The layers that make this very content.
    Same(Vec<Layer>),
    /// Whatever this makes.
    Base(Recipe),
}

impl Basis {
    /// The best one for a file's next version.
    pub fn choose<S: Store>(draft: &Draft, content: &Content<S>) -> Result<Self, LookupError> {
        if draft.is_new() {
            return Ok(Self::Whole);
        }
        if let Some(layers) = draft.earlier((content.kind, content.fid), Format::Stream) {
            return Ok(Self::Same(layers));
        }
        let mut recipe = draft.history.recipe(draft.history.latest())?;
        if recipe.is_framed() {
            return Ok(Self::Whole);
        }
        let lens: Vec<u64> =
            recipe.layers.iter().map(|layer| draft.len_of(&layer.records)).collect();
        let keep = tacet_delta::choose_base(&lens);
        // A read should not have to fetch far more than it yields, as after a large file has shrunk.
        let is_bloated = lens[..keep].iter().sum::<u64>()
            > content.size().saturating_mul(4).saturating_add(1 << 20);
        recipe.layers.truncate(keep);
        Ok(if keep == 0 || is_bloated { Self::Whole } else { Self::Base(recipe) })
    }
}

/// A content, as some layers that are stored already and perhaps one new piece on top.
pub struct Packing<S: Store> {
    pub(super) below: Vec<Layer>,
    pub(super) top: Option<(S::Blob, Encoding)>,
    /// What its new piece takes.
    pub footprint: Footprint,
}

impl<S: Store> Packing<S> {
    /// Packs a file's next version against its best basis, which is read from the pool.
    pub(super) async fn choose<H: Host<Store = S, Error = S::Error>>(
        host: &H,
        catalogue: &Catalogue,
        draft: &Draft,
        content: &Content<S>,
        options: &PutOptions,
    ) -> Result<Self, H::Error> {
        let basis = if options.is_whole { Basis::Whole } else { Basis::choose(draft, content)? };
        let base = match &basis {
            Basis::Base(recipe) => read::base(host, catalogue, recipe).await?,
            _ => S::Blob::default(),
        };
        Self::new(host, draft, content, basis, base).await
    }

    /// Packs `content` against `basis`. If that is a recipe, `base` is what it makes.
    pub async fn new<H: Host<Store = S, Error = S::Error>>(
        host: &H,
        draft: &Draft,
        content: &Content<S>,
        basis: Basis,
        base: S::Blob,
    ) -> Result<Self, H::Error> {
        host.report(Progress::Comparing);
        let packer = Packer {
            store: host.store(),
            content: content.clone(),
            is_public: draft.history.is_public(),
        };
        match basis {
            Basis::Same(below) => Ok(Self { below, top: None, footprint: Footprint::default() }),
            Basis::Whole => H::compute(move || packer.whole()).await,
            Basis::Base(Recipe { layers, .. }) => {
                let whole_len = layers.first().map_or(0, |first| draft.len_of(&first.records));
                H::compute(move || packer.against(layers, &base, whole_len)).await
            }
        }
    }

    /// Whether it has a piece to send.
    pub(super) fn is_new(&self) -> bool {
        self.top.is_some()
    }

    /// The hash of its new piece's first record, by which a pool is chosen.
    pub async fn first_record<O: Owner<Store = S, Error = S::Error>>(
        &self,
        owner: &O,
        draft: &Draft,
        content: &Content<S>,
    ) -> Result<Fid, O::Error> {
        let piece = self.top.as_ref().map_or(&content.bytes, |(piece, _)| piece).clone();
        let first = Cutter::<S>::new(piece, draft.record_key(owner.keys(), content.fid)?, None)
            .next::<O::Host>()
            .await?;
        Ok(first.map_or(content.fid, |(record, _)| record.fid))
    }
}

/// One content, on the thread that packs it.
struct Packer<S: Store> {
    store: S,
    content: Content<S>,
    is_public: bool,
}

impl<S: Store> Packer<S> {
    /// `base` is what `below` makes, and `whole_len` what the first of them stores.
    fn against(
        &self,
        below: Vec<Layer>,
        base: &S::Blob,
        whole_len: u64,
    ) -> Result<Packing<S>, S::Error> {
        let increment = self.store.increment(base, &self.content)?;
        let needed: usize = below.iter().map(|layer| layer.records.len()).sum();
        let packing = self.on_top(below, increment, Encoding::Increment)?;
        if needed + packing.footprint.records as usize > MAX_FILE_RECORDS as usize {
            return self.whole();
        }
        // Finding out what a whole copy takes is a pass of its own, and seldom worth it.
        let len = packing.footprint.bytes;
        if 2 * len < whole_len.min(self.content.size()) {
            return Ok(packing);
        }
        // At about the same size a whole copy is the better one, since reading it needs no base.
        let whole = self.whole()?;
        Ok(if whole.footprint.bytes <= len + len / 32 { whole } else { packing })
    }

    /// A public byte string is never compressed, so that its FID names its record.
    fn whole(&self) -> Result<Packing<S>, S::Error> {
        let (content, is_tree) = (&self.content, self.content.kind == Kind::Tree);
        if (is_tree || (!self.is_public && S::is_compressible(&content.bytes)?))
            && let packed = self.store.increment(&S::Blob::default(), content)?
            && (is_tree || S::len(&packed) < content.size())
        {
            return self.on_top(Vec::new(), packed, Encoding::Increment);
        }
        self.on_top(Vec::new(), content.bytes.clone(), Encoding::Plain)
    }

    fn on_top(
        &self,
        below: Vec<Layer>,
        piece: S::Blob,
        encoding: Encoding,
    ) -> Result<Packing<S>, S::Error> {
        let footprint = Footprint::of(S::len(&piece), !self.is_public)?;
        Ok(Packing { below, footprint, top: Some((piece, encoding)) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        fake::Error,
        store::{Memory, Sink},
    };
    use bytes::Bytes;

    /// Memory, in which every increment has ten bytes.
    #[derive(Clone)]
    struct Differ;

    impl Store for Differ {
        type Error = Error;
        type Blob = Bytes;
        type Scratch = ();

        fn increment(&self, _: &Bytes, _: &Content<Self>) -> Result<Bytes, Error> {
            Ok(vec![0; 10].into())
        }
        fn framed(&self, _: crate::frames::Reader<Self>) -> Result<Self::Blob, Self::Error> {
            unreachable!("packing reads no frames")
        }

        fn len(blob: &Bytes) -> u64 {
            Memory::<Error>::len(blob)
        }
        fn make(
            &self,
            _: impl FnOnce(&mut Sink<'_, Error>) -> Result<(), Error>,
        ) -> Result<Bytes, Error> {
            unreachable!()
        }
        fn read(_: &Bytes, _: u64, _: &mut [u8]) -> Result<(), Error> {
            unreachable!()
        }
        fn apply(
            &self,
            _: &Bytes,
            _: &Bytes,
            _: u64,
        ) -> Result<Result<Bytes, tacet_delta::Error>, Error> {
            unreachable!()
        }
        fn is_compressible(_: &Bytes) -> Result<bool, Error> {
            unreachable!()
        }
        fn scratch(&self) -> Result<(), Error> {
            unreachable!()
        }
        fn write_at((): &mut (), _: u64, _: &[u8]) -> Result<(), Error> {
            unreachable!()
        }
        fn read_at((): &(), _: u64, _: &mut [u8]) -> Result<(), Error> {
            unreachable!()
        }
    }

    #[test]
    fn a_version_whose_bases_leave_no_room_is_stored_whole_if_that_fits() {
        let (fid, size) = (Fid([0; 32]), 1000);
        let content = Content { kind: Kind::Bytes, bytes: vec![0; 1000].into(), fid };
        let packer = Packer { store: Differ, content, is_public: true };
        for (records, kept) in [(4095, 1), (4096, 0)] {
            let below = Layer {
                records: vec![fid; records],
                encoding: Encoding::Plain,
                size,
                key: None,
                makes: None,
            };
            assert_eq!(packer.against(vec![below], &Bytes::new(), size).unwrap().below.len(), kept);
        }
    }
}
