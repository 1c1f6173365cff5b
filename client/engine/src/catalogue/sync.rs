//! Fetching the catalogue. What is asked for depends on the chain and the cache alone, and never
//! on what the caller is looking for.

use super::{Catalogue, PoolView, Shelf};
use crate::{Chain, Error, Host, list};
use alloc::{format, vec, vec::Vec};
use codec::{DecodeAll, Encode};
use core::cmp::Reverse;
use futures_util::{StreamExt, TryStreamExt, stream};
use tacet_aca::{Forest, State};
use tacet_core::{
    Entry, Index, Leaf, PageDigest, PoolId, PoolInfo, ShelfId, TABLE_PAGE_LEN, api, page_digest,
};

/// How many requests are under way at one time.
const IN_FLIGHT: usize = 8;

type Page = Vec<(u32, Entry)>;
type Block<H> = <<H as Host>::Chain as Chain>::Block;

/// The catalogue at a block: of one pool, or of all.
pub async fn sync<H: Host>(
    host: &H,
    at: Block<H>,
    only: Option<PoolId>,
) -> Result<Catalogue, H::Error> {
    let Some(id) = only else { return sync_where(host, at, |_| true).await };
    host.report_syncing();
    let info = host.chain().view(at, api::pool(id)).await?.ok_or(Error::UnknownPool(id))?;
    Ok(Catalogue(vec![pool_view(host, at, info, true).await?]))
}

/// Every pool, but those that are not wanted look empty.
pub async fn sync_where<H: Host>(
    host: &H,
    at: Block<H>,
    is_wanted: impl Fn(PoolId) -> bool,
) -> Result<Catalogue, H::Error> {
    host.report_syncing();
    let mut pools =
        list(host.chain(), at, |from| api::pools(PoolId(from)), |info| info.id.0).await?;
    pools.sort_by_key(|info| (Reverse(info.pool.faults() > 0), info.id));
    let mut views = Vec::new();
    for info in pools {
        let is_wanted = is_wanted(info.id);
        views.push(pool_view(host, at, info, is_wanted).await?);
    }
    Ok(Catalogue(views))
}

async fn pool_view<H: Host>(
    host: &H,
    at: Block<H>,
    info: PoolInfo,
    is_wanted: bool,
) -> Result<PoolView, H::Error> {
    if !(is_wanted && info.pool.has_served) {
        return Ok(PoolView::new(info, Default::default(), []));
    }
    let (pool, chain) = (info.id, host.chain());
    // One at a time. Substrate's RPC server holds a second short reply back for an ACK: 40 ms.
    let mut states = chain.view(at, api::shelves(pool)).await?;
    let digests = chain.view(at, api::table(pool)).await?;

    // A lost pool's shelves are being cleared, and there is nobody to read them from.
    if info.pool.is_lost() {
        states.clear();
    }
    let shelves = stream::iter(states).map(|state| shelf(host, at, pool, state));
    let shelves = shelves.buffered(IN_FLIGHT).try_collect().await?;
    let pages = stream::iter(digests).map(|digest| page(host, at, pool, digest));
    let entries: Page = pages.buffered(IN_FLIGHT).try_concat().await?;
    Ok(PoolView::new(info, shelves, entries.into_iter().map(|(_, entry)| entry)))
}

async fn shelf<H: Host>(
    host: &H,
    at: Block<H>,
    pool: PoolId,
    (id, state): (ShelfId, State),
) -> Result<(ShelfId, Shelf), H::Error> {
    let name = format!("shelf-{id}");
    let checked = |index: Vec<(Index, Leaf)>| {
        let leaves = Forest::rebuild(&state, index)?.leaves().clone();
        Ok::<_, tacet_aca::ForestError>((id, Shelf { root: state.root(), leaves }))
    };
    if let Some(Ok(cached)) = cached(host, pool, &name).await.map(checked) {
        return Ok(cached);
    }
    let index = host.chain().view(at, api::shelf_index(pool, id)).await?;
    host.cache(pool, &name, index.encode()).await;
    Ok(checked(index).map_err(Error::bad_node)?)
}

async fn page<H: Host>(
    host: &H,
    at: Block<H>,
    pool: PoolId,
    (number, digest): PageDigest,
) -> Result<Page, H::Error> {
    let name = format!("page-{number}");
    let matches = |page: &Page| {
        let digests: Vec<_> = page.iter().map(|(at, entry)| (*at, entry.digest())).collect();
        page_digest(&digests) == digest
    };
    if let Some(cached) = cached(host, pool, &name).await.filter(matches) {
        return Ok(cached);
    }
    let (mut page, mut next) = (Page::new(), number.checked_mul(TABLE_PAGE_LEN));
    while let Some(from) = next {
        let part = host.chain().view(at, api::table_page(pool, from)).await?;
        page.extend(part.entries);
        next = part.next.filter(|&next| next > from && next / TABLE_PAGE_LEN == number);
    }
    if !matches(&page) {
        return Err(Error::bad_node("a page of a pool's table does not match its hash").into());
    }
    host.cache(pool, &name, page.encode()).await;
    Ok(page)
}

async fn cached<T: DecodeAll>(host: &impl Host, pool: PoolId, name: &str) -> Option<T> {
    T::decode_all(&mut &host.cached(pool, name).await?[..]).ok()
}
