//! A collection as a site's source. Its pages are its blocks.

use crate::{
    Collection, DEFAULT_COLLUDING, blocks::position, manifest::Manifest, read::Findings,
    retrieval::Retrieval,
};
use bytes::Bytes;
use codec::Encode;
use futures::future::LocalBoxFuture;
use std::{
    cell::{Cell, RefCell},
    future::ready,
    ops::Range,
    rc::Rc,
    sync::Arc,
};
use tacet_browse::{Content, Edition, Failure, Item, Pager, Pages, Source, Status};
use tacet_core::Fid;
use tacet_engine::{
    Host, catalogue,
    chain::Node,
    read::{PAGE_LEN, Page, Room},
};
use tacet_native::{Error, Keys, Name, Native, blocking};
use tacet_tree::Kind;

/// A collection that is being followed.
pub struct CollectionSite {
    host: Native,
    keys: Option<Keys>,
    target: Name,
    served: RefCell<Served>,
    /// Why it is no longer served, if it is not.
    gone: RefCell<Option<Failure>>,
    findings: RefCell<Findings>,
    traffic: Cell<u64>,
}

#[derive(Clone)]
struct Served {
    collection: Rc<Collection>,
    edition: Rc<Edition>,
    paths: usize,
}

/// The files of one manifest.
struct Blocks {
    manifest: Arc<Manifest>,
    /// Where each item's bytes are.
    extents: Vec<Range<u64>>,
}

impl CollectionSite {
    /// Finds the collection, and reads its manifest.
    pub async fn open(host: Native, keys: Option<Keys>, target: Name) -> Result<Self, Error> {
        let served = Served::of(Collection::find(&host, keys.as_ref(), &target).await?)?.into();
        host.hang_up().await;
        let (gone, findings, traffic) = Default::default();
        Ok(Self { host, keys, target, served, gone, findings, traffic })
    }

    async fn look_again(&self) -> Result<Served, Error> {
        let (host, old) = (&self.host, self.served.borrow().clone());
        let catalogue = catalogue::sync(host, None).await?;
        let found = Collection::resolve(host, &catalogue, self.keys.as_ref(), &self.target);
        self.gone.replace(found.as_ref().err().map(Failure::of));
        let found = found?;
        let Collection { name, file, manifest, .. } = &*old.collection;
        if found.history.details(found.number)?.fid != file.details(file.latest())?.fid {
            return Served::of(Collection::open(host, &catalogue, found).await?);
        }
        let collection =
            Collection::new(name.clone(), found.history, manifest.clone(), &catalogue)?;
        Ok(Served { collection: collection.into(), ..old })
    }

    async fn blocks(&self, room: Room, wanted: &[Page]) -> Result<Pages, Error> {
        let collection = self.served.borrow().collection.clone();
        let manifest = &collection.manifest;
        // A block has at least the two pages of a round.
        let in_a_row = room.run * PAGE_LEN as usize / manifest.block_len as usize;
        let count = in_a_row.max(room.turns / 2).clamp(1, manifest.blocks());
        let is_own = |page: &&Page| manifest.hashes.get(page.number as usize) == Some(&page.record);
        let taken = Vec::from_iter(wanted.iter().filter(is_own).take(count).copied());
        let mut numbers = Vec::from_iter(taken.iter().map(|page| page.number as usize));
        numbers.resize(count, 0);

        // After a failure every member gets another chance.
        let (retrieval, mut findings) =
            (Retrieval::new(&self.host, &collection, 0), self.findings.take());
        let blocks = retrieval.read(&numbers, DEFAULT_COLLUDING, &mut findings).await?;
        self.findings.replace(findings);
        self.traffic
            .update(|it| it + retrieval.sent.into_inner() + retrieval.received.into_inner());
        let block = |page: Page| {
            let mut block = vec![0; manifest.row_len()];
            blocks.read(page.number as usize, 0, &mut block).map(|()| (page, block.into()))
        };
        taken.into_iter().map(block).collect()
    }
}

impl Served {
    fn of(collection: Collection) -> Result<Self, Error> {
        let mut outline = collection.outline()?;
        let item = |(path, kind, extent): (&[u8], Kind, Option<Range<u64>>)| {
            let extent = extent.unwrap_or_default();
            let size = extent.end - extent.start;
            (Item { path: path.into(), kind, size, target: Vec::new() }, extent)
        };
        let (mut items, extents): (Vec<_>, _) = outline.entries(b"")?.map(item).unzip();
        for link in items.iter_mut().filter(|item| item.kind == Kind::Symlink) {
            link.target = outline.target(&link.path)?;
        }
        let edition =
            Edition::new(items, Blocks { manifest: collection.manifest.clone(), extents });
        Ok(Self { collection: collection.into(), paths: edition.paths(), edition: edition.into() })
    }
}

impl Source for CollectionSite {
    fn status(&self) -> Status {
        let Served { collection, paths, .. } = &*self.served.borrow();
        let Collection { name, file, .. } = &**collection;
        Status {
            name: (**name).clone(),
            version: None,
            public: file.is_public(),
            whole: false,
            crowd: None,
            paths: *paths,
            traffic: self.traffic.get(),
            identity: Fid::of(&(self.host.genesis(), file.owner(), file.name.as_bytes()).encode()),
        }
    }

    fn refresh(&self) -> LocalBoxFuture<'_, ()> {
        Box::pin(async {
            if let Ok(served) = self.look_again().await {
                self.served.replace(served);
            }
            self.host.hang_up().await;
        })
    }

    fn edition<'a>(&'a self, _: &'a Pager) -> LocalBoxFuture<'a, Result<Rc<Edition>, Failure>> {
        let edition = self.served.borrow().edition.clone();
        Box::pin(ready(self.gone.borrow().clone().map_or(Ok(edition), Err)))
    }

    fn fetch<'a>(
        &'a self,
        room: Room,
        wanted: &'a [Page],
    ) -> LocalBoxFuture<'a, Result<Pages, Failure>> {
        Box::pin(async move { self.blocks(room, wanted).await.map_err(Failure::of) })
    }
}

impl Blocks {
    /// Where a `range` of a file is among all files' bytes.
    fn place(&self, file: usize, range: Range<u64>) -> Range<u64> {
        self.extents[file].start + range.start..self.extents[file].start + range.end
    }
}

impl Content for Blocks {
    fn page_len(&self) -> u64 {
        self.manifest.block_len.into()
    }

    fn tag(&self, file: usize) -> Fid {
        let Range { start, end } = self.extents[file];
        let hashes = Vec::from_iter(self.pages(file, 0..end - start).iter().map(|it| it.record));
        Fid::of(&(start, end, hashes).encode())
    }

    fn pages(&self, file: usize, range: Range<u64>) -> Vec<Page> {
        let (place, len) = (self.place(file, range), self.page_len());
        let page = |number: u64| {
            let number = u32::try_from(number).ok().filter(|_| !place.is_empty())?;
            Some(Page { record: *self.manifest.hashes.get(number as usize)?, number })
        };
        (place.start / len..place.end.div_ceil(len)).filter_map(page).collect()
    }

    fn read(
        &self,
        file: usize,
        range: Range<u64>,
        pages: Pages,
    ) -> LocalBoxFuture<'_, Result<Bytes, Failure>> {
        let (needed, place) = (self.pages(file, range.clone()), self.place(file, range));
        let manifest = self.manifest.clone();
        let read = blocking(move || {
            let mut bytes = Vec::new();
            for page in needed {
                let mut block = pages[&page].to_vec();
                let first = u64::from(page.number) * u64::from(manifest.block_len);
                let plain =
                    manifest.key.decrypt(position(&manifest, page.number as usize), &mut block);
                let Ok(plain) = plain else { return Ok(None) };
                let within = |at: u64| {
                    usize::try_from(at.saturating_sub(first)).unwrap_or(usize::MAX).min(plain.len())
                };
                bytes.extend_from_slice(&plain[within(place.start)..within(place.end)]);
            }
            Ok(Some(bytes.into()))
        });
        let damaged = || Failure::of("a block of this collection does not decrypt");
        Box::pin(async move { read.await.map_err(Failure::of)?.ok_or_else(damaged) })
    }
}
