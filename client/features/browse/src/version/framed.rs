//! An edition in content format 2, whose files are made of pages as they are asked for.

use super::name_lone_file;
use crate::{Content, Edition, Failure, Item, Pages};
use alloc::{boxed::Box, vec, vec::Vec};
use bytes::Bytes;
use core::{fmt::Display, marker::PhantomData, ops::Range};
use futures_util::future::LocalBoxFuture;
use tacet_core::Fid;
use tacet_engine::{
    Host, Name,
    frames::Opened,
    history::Recipe,
    read::{PAGE_LEN, Page},
};
use tacet_frames::{Chunks, Entry, Error, Extent, Packs};

struct Framed<H> {
    name: Name,
    opened: Opened,
    host: PhantomData<H>,
}

pub fn edition<H: Host<Error: Display> + 'static>(recipe: &Recipe, opened: Opened) -> Edition {
    let item = |entry: &Entry| {
        let Entry { path, kind, target, .. } = entry;
        Item { path: path.clone(), kind: *kind, size: entry.size(), target: target.clone() }
    };
    let mut items = Vec::from_iter(opened.index.listing.entries.iter().map(item));
    name_lone_file(&mut items, recipe);
    Edition::new(items, Framed::<H> { name: recipe.name.clone(), opened, host: PhantomData })
}

impl<H: Host<Error: Display>> Content for Framed<H> {
    fn page_len(&self) -> u64 {
        PAGE_LEN.into()
    }

    fn tag(&self, file: usize) -> Fid {
        Fid(self.opened.index.listing.entries[file].digest())
    }

    fn pages(&self, file: usize, range: Range<u64>) -> Vec<Page> {
        let (index, mut pages) = (&self.opened.index, Vec::new());
        for (_, data) in index.listing.entries[file].data_within(range) {
            for Extent { record, range } in index.storage.extents([data]) {
                let new =
                    Vec::from_iter(Page::covering(record, range).filter(|it| !pages.contains(it)));
                pages.extend(new);
            }
        }
        pages
    }

    fn read(
        &self,
        file: usize,
        range: Range<u64>,
        pages: Pages,
    ) -> LocalBoxFuture<'_, Result<Bytes, Failure>> {
        let Opened { index, chunker } = self.opened.clone();
        let read = H::compute(move || {
            let mut bytes = vec![0; (range.end - range.start).try_into().unwrap_or(0)];
            let mut chunks = Chunks::new(index.clone(), chunker, Fetched(pages));
            Ok(chunks.read(&index.listing.entries[file], range.start, &mut bytes).map(|()| bytes))
        });
        let wrong = |cause| {
            Failure::of(format_args!(
                "either a miner returned wrong bytes, or `{}` was stored so: {cause}",
                self.name
            ))
        };
        Box::pin(async move { read.await.map_err(Failure::of)?.map(Bytes::from).map_err(wrong) })
    }
}

struct Fetched(Pages);

impl Packs for Fetched {
    type Error = Error;

    fn read(&self, Extent { record, range }: &Extent) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        for page in Page::covering(*record, range.clone()) {
            let first = page.number * PAGE_LEN;
            let (start, end) = (range.start.saturating_sub(first), PAGE_LEN.min(range.end - first));
            let part = self.0.get(&page).and_then(|it| it.get(start as usize..end as usize));
            bytes.extend_from_slice(part.ok_or(Error::Damaged("a frame lies beyond its pack"))?);
        }
        Ok(bytes)
    }

    fn damaged(&self, error: Error) -> Error {
        error
    }
}
