//! Fetching the catalogue. What is asked for depends on the chain and the cache alone, and never
//! on what the caller is looking for.

use super::{Catalogue, PoolView, Shelf, cache::Cache};
use crate::{Client, Error, Progress, chain::Block};
use futures::{StreamExt, TryStreamExt, stream};
use std::cmp::Reverse;
use tacet_aca::{Forest, State};
use tacet_core::{
    Entry, Index, Leaf, PageDigest, PoolId, PoolInfo, ShelfId, TABLE_PAGE_LEN, api, page_digest,
};

/// How many requests are under way at one time.
const IN_FLIGHT: usize = 8;

type Page = Vec<(u32, Entry)>;

impl Client {
    /// The catalogue at a block: of one pool, or of all.
    pub(crate) async fn catalogue(
        &self,
        at: Block,
        only: Option<PoolId>,
    ) -> Result<Catalogue, Error> {
        self.report(Progress::Syncing);
        let mut pools = match only {
            Some(pool) => vec![self.node.pool(at, pool).await?],
            None => self.node.pools(at).await?,
        };
        pools.sort_by_key(|info| (Reverse(info.pool.faults() > 0), info.id));
        let mut views = Vec::new();
        for info in pools {
            views.push(self.pool_view(at, info).await?);
        }
        Ok(Catalogue(views))
    }

    async fn pool_view(&self, at: Block, info: PoolInfo) -> Result<PoolView, Error> {
        if !info.pool.has_served {
            return Ok(PoolView::new(info, Default::default(), []));
        }
        let (pool, node) = (info.id, &self.node);
        let cache = &Cache::new(&self.home, &node.genesis, pool);
        let (states, digests) =
            futures::try_join!(node.view(at, api::shelves(pool)), node.view(at, api::table(pool)))?;

        // A lost pool's shelves are being cleared, and there is nobody to read them from.
        let states = states.into_iter().filter(|_| !info.pool.is_lost());
        let shelves = stream::iter(states).map(|state| self.shelf(at, pool, cache, state));
        let shelves = shelves.buffered(IN_FLIGHT).try_collect().await?;
        let pages = stream::iter(digests).map(|digest| self.page(at, pool, cache, digest));
        let entries: Page = pages.buffered(IN_FLIGHT).try_concat().await?;
        Ok(PoolView::new(info, shelves, entries.into_iter().map(|(_, entry)| entry)))
    }

    async fn shelf(
        &self,
        at: Block,
        pool: PoolId,
        cache: &Cache,
        (id, state): (ShelfId, State),
    ) -> Result<(ShelfId, Shelf), Error> {
        let name = format!("shelf-{id}");
        let checked = |index: Vec<(Index, Leaf)>| {
            let leaves = Forest::rebuild(&state, index)?.leaves().clone();
            Ok::<_, tacet_aca::ForestError>((id, Shelf { root: state.root(), leaves }))
        };
        if let Some(Ok(cached)) = cache.read(&name).map(checked) {
            return Ok(cached);
        }
        let index = self.node.view(at, api::shelf_index(pool, id)).await?;
        cache.write(&name, &index);
        checked(index).map_err(Error::bad_node)
    }

    async fn page(
        &self,
        at: Block,
        pool: PoolId,
        cache: &Cache,
        (number, digest): PageDigest,
    ) -> Result<Page, Error> {
        let name = format!("page-{number}");
        let matches = |page: &Page| {
            let digests: Vec<_> = page.iter().map(|(at, entry)| (*at, entry.digest())).collect();
            page_digest(&digests) == digest
        };
        if let Some(cached) = cache.read(&name).filter(matches) {
            return Ok(cached);
        }
        let (mut page, mut next) = (Page::new(), number.checked_mul(TABLE_PAGE_LEN));
        while let Some(from) = next {
            let part = self.node.view(at, api::table_page(pool, from)).await?;
            page.extend(part.entries);
            next = part.next.filter(|&next| next > from && next / TABLE_PAGE_LEN == number);
        }
        if !matches(&page) {
            return Err(Error::bad_node("a page of a pool's table does not match its hash"));
        }
        cache.write(&name, &page);
        Ok(page)
    }
}
