//! Reading a file out of single pages, for a reader that gathers and keeps those itself.

use super::Opened;
use crate::read::{PAGE_LEN, Page, Pages};
use alloc::{collections::BTreeSet, vec, vec::Vec};
use core::ops::Range;
use tacet_frames::{Chunks, Entry, Error, Extent, Packs};

impl Opened {
    /// The pages that a `range` of one of its files needs, about in its order.
    pub fn pages(&self, file: &Entry, range: Range<u64>) -> Vec<Page> {
        let (chunks, mut seen) = (file.data_within(range), BTreeSet::new());
        let extents = chunks.flat_map(|(_, data)| self.index.storage.extents([data]));
        let pages = extents.flat_map(|Extent { record, range }| Page::covering(record, range));
        pages.filter(|&page| seen.insert(page)).collect()
    }

    /// That range, made of those `pages` and checked. It blocks.
    pub fn read_pages(
        &self,
        file: &Entry,
        range: Range<u64>,
        pages: Pages,
    ) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; (range.end - range.start).try_into().unwrap_or(0)];
        let mut chunks = Chunks::new(self.index.clone(), self.chunker.clone(), Paged(pages));
        chunks.read(file, range.start, &mut bytes).map(|()| bytes)
    }
}

struct Paged(Pages);

impl Packs for Paged {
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
