//! An edition in content format 2, whose files are made of pages as they are asked for.

use super::name_lone_file;
use crate::{Content, Edition, Failure, Item, Pages};
use alloc::{boxed::Box, vec::Vec};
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
use tacet_frames::Entry;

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
        self.opened.pages(&self.opened.index.listing.entries[file], range)
    }

    fn read(
        &self,
        file: usize,
        range: Range<u64>,
        pages: Pages,
    ) -> LocalBoxFuture<'_, Result<Bytes, Failure>> {
        let opened = self.opened.clone();
        let read = H::compute(move || {
            Ok(opened.read_pages(&opened.index.listing.entries[file], range, pages))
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
