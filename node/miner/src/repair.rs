//! Finding records that are damaged, and fetching those that are lacking from the rest of the pool.

use crate::{Miner, blocking, snapshots};
use futures::{StreamExt, stream};
use std::{collections::HashSet, sync::Arc, time::Duration};
use tacet_core::{Fid, Hash, Index, Leaf};
use tacet_wire::{MinerError, Refusal};
use tokio::time::sleep;

/// The pause before each pass over all records.
const SCRUB_PAUSE: Duration = Duration::from_secs(30);

/// How many bytes a second a pass reads, counting a seek as 256 KiB: a terabyte in under a day.
const SCRUB_RATE: u64 = 16 << 20;
const SEEK_BYTES: u64 = 256 << 10;

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// How many records are fetched at one time.
const FETCHES: usize = 4;

/// A wanted record, and where it stands on the best block.
#[derive(Clone, Copy)]
struct Wanted {
    root: Hash,
    index: Index,
    leaf: Leaf,
}

/// Hashes every record, slowly and for ever.
pub async fn scrub(miner: Arc<Miner>) {
    loop {
        sleep(SCRUB_PAUSE).await;
        let storage = miner.storage.clone();
        match blocking(move || storage.store.check_bucket()).await {
            Ok(true) => miner.storage.request_sweep(),
            Ok(false) => {}
            Err(error) => tracing::error!("{error}"),
        }
        let leaves: Vec<Leaf> = snapshots::leaves(&miner.snapshots.best()).copied().collect();
        for leaf in leaves {
            if !is_sound(&miner, leaf).await {
                miner.storage.want(leaf.fid);
            }
            sleep(Duration::from_millis((u64::from(leaf.len) + SEEK_BYTES) * 1000 / SCRUB_RATE))
                .await;
        }
    }
}

/// Fetches each record that becomes wanted, for ever.
pub async fn fetch_wanted(miner: Arc<Miner>) {
    loop {
        let mut wanted = locate_wanted(&miner).await;
        let Ok(seat) = miner.seat() else {
            sleep(RETRY_PAUSE).await;
            continue;
        };
        if seat.info.pool.faults() == 0 {
            for fid in wanted.iter().map(|it| it.leaf.fid) {
                tracing::error!(
                    "Miner {} has lost record {fid}; restore it from a backup",
                    seat.miner
                );
                miner.storage.stop_wanting(fid);
            }
            continue;
        }
        let count = wanted.len();
        for peer in seat.info.members.iter().filter(|peer| peer.id != seat.miner) {
            fetch_from(&miner, peer, &wanted).await;
            wanted = still_unsound(&miner, wanted).await;
        }
        if wanted.len() < count {
            tracing::info!(
                "Miner {} fetched {} records from its pool",
                seat.miner,
                count - wanted.len()
            );
        }
        if !wanted.is_empty() {
            sleep(RETRY_PAUSE).await;
        }
    }
}

/// Waits for wanted records, and returns those that are still on a shelf and still not sound.
async fn locate_wanted(miner: &Arc<Miner>) -> Vec<Wanted> {
    let fids = miner.storage.wanted().await;
    let mut places = Vec::new();
    for (_, snapshot) in miner.snapshots.best().values() {
        let leaves = snapshot.leaves.iter().filter(|(_, leaf)| fids.contains(&leaf.fid));
        places.extend(leaves.map(|(&index, &leaf)| Wanted { root: snapshot.root, index, leaf }));
    }
    let shelved: HashSet<Fid> = places.iter().map(|it| it.leaf.fid).collect();
    fids.difference(&shelved).for_each(|&fid| miner.storage.stop_wanting(fid));
    still_unsound(miner, places).await
}

/// Stops wanting each record once it is sound with the tags of all its owners.
async fn still_unsound(miner: &Arc<Miner>, places: Vec<Wanted>) -> Vec<Wanted> {
    let mut repaired: HashSet<Fid> = places.iter().map(|it| it.leaf.fid).collect();
    let mut unsound = Vec::new();
    for place @ Wanted { leaf, .. } in places {
        if !is_sound(miner, leaf).await {
            repaired.remove(&leaf.fid);
            unsound.push(place);
        }
    }
    repaired.into_iter().for_each(|fid| miner.storage.stop_wanting(fid));
    unsound
}

/// Fetches what `peer` has, until it shows itself to be down or dishonest.
async fn fetch_from(miner: &Arc<Miner>, peer: &tacet_core::Miner, wanted: &[Wanted]) {
    let fetches = stream::iter(wanted.to_vec()).map(|wanted| fetch(miner.clone(), peer, wanted));
    let mut fetches = fetches.buffer_unordered(FETCHES).boxed();
    while let Some(fetched) = fetches.next().await {
        match fetched {
            Ok(()) | Err(MinerError::Refused(Refusal::CatchingUp)) => {}
            Err(error @ MinerError::Private(_)) => {
                return tracing::debug!(
                    "miner {}: {error} without --allow-private-addresses",
                    peer.id
                );
            }
            Err(error) => return tracing::debug!("cannot fetch from miner {}: {error}", peer.id),
        }
    }
}

async fn fetch(
    miner: Arc<Miner>,
    peer: &tacet_core::Miner,
    Wanted { root, index, leaf }: Wanted,
) -> Result<(), MinerError> {
    miner.check_disk(leaf.len)?;
    let bytes =
        miner.chain.dialer().open(peer).await?.tagged_record(&root, index, leaf.len).await?;
    blocking(move || {
        let tagged = miner.storage.check(leaf, &bytes).map_err(|_| MinerError::WrongReply)?;
        miner.storage.keep(&tagged).map_err(Refusal::from)?;
        // The record may have been deleted on chain during the download.
        miner.storage.request_sweep();
        Ok(())
    })
    .await
}

async fn is_sound(miner: &Arc<Miner>, leaf: Leaf) -> bool {
    let storage = miner.storage.clone();
    blocking(move || storage.store.is_sound(&leaf)).await
}
