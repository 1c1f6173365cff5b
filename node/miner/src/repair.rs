//! Finding records that are damaged, and fetching those that are lacking from the rest of the pool.

use crate::{Membership, Miner, blocking, snapshots};
use futures::future::join_all;
use parking_lot::Mutex;
use std::{collections::HashSet, sync::Arc, time::Duration};
use tacet_core::{Fid, Hash, Index, Leaf};
use tacet_wire::{MinerError, Refusal};
use tokio::time::{sleep, timeout};

/// The pause before each pass over all records.
const SCRUB_PAUSE: Duration = Duration::from_secs(30);

/// How many bytes a second a pass reads, counting a seek as 256 KiB: a terabyte in under a day.
const SCRUB_RATE: u64 = 16 << 20;
const SEEK_BYTES: u64 = 256 << 10;

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// The pause once all that is wanted is lost, so that only a backup can bring it.
const LOST_PAUSE: Duration = Duration::from_secs(5);

/// How many records are fetched from each peer at one time.
const FETCHES: usize = 4;

/// After this many records, those that an audit has sampled meanwhile go first.
const BATCH_LEN: usize = 64;

/// A wanted record, and where it stands on the best block.
#[derive(Clone, Copy)]
struct Wanted {
    root: Hash,
    index: Index,
    leaf: Leaf,
    /// The peers that have said that they lack it.
    lacking: Peers,
}

/// Bit `i` stands for the `i`th of a miner's peers.
type Peers = u32;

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
        let (count, mut left, down) = (wanted.len(), Vec::new(), Mutex::default());
        while !wanted.is_empty() {
            let sampled = miner.storage.take_sampled();
            if !sampled.is_empty() {
                wanted.sort_by_key(|it| sampled.contains(&it.leaf.fid));
            }
            let batch = wanted.split_off(wanted.len().saturating_sub(BATCH_LEN));
            left.extend(fetch_batch(&miner, &seat, batch, &down).await);
        }
        if left.len() < count {
            tracing::info!(
                "Miner {} fetched {} records from its pool",
                seat.miner,
                count - left.len()
            );
        }
        // What was fetched stops being wanted when it is found sound, at the start of the next round.
        if left.len() == count && count > 0 {
            let is_all_lost = notice_losses(&miner, &seat, left).await;
            let pause = if is_all_lost { LOST_PAUSE } else { RETRY_PAUSE };
            let _ = timeout(pause, miner.storage.newly_wanted()).await;
        }
    }
}

/// Fetches from all peers at once, each taking the next record as it is ready. A peer is `down` once it
/// shows itself to be that, or dishonest. Returns the records that none gave.
async fn fetch_batch(
    miner: &Arc<Miner>,
    seat: &Membership,
    batch: Vec<Wanted>,
    down: &Mutex<Peers>,
) -> Vec<Wanted> {
    let peers = Vec::from_iter(seat.info.members.iter().filter(|peer| peer.id != seat.miner));
    let queue = &Mutex::new(batch);
    let next_for = |peer: Peers| {
        let is_up = *down.lock() & peer == 0;
        queue.lock().iter().rposition(|wanted| is_up && wanted.lacking & peer == 0)
    };
    let work = async |at: usize| {
        let (peer, bit) = (peers[at], 1 << at);
        while let Some(next) = next_for(bit) {
            let mut wanted = queue.lock().remove(next);
            match fetch(miner.clone(), peer, wanted).await {
                Ok(()) => continue,
                Err(MinerError::Refused(Refusal::CatchingUp)) => wanted.lacking |= bit,
                Err(error) => {
                    let flag = matches!(error, MinerError::Private(_));
                    let flag = if flag { " without --allow-private-addresses" } else { "" };
                    tracing::debug!("cannot fetch from miner {}: {error}{flag}", peer.id);
                    *down.lock() |= bit;
                }
            }
            queue.lock().push(wanted);
        }
    };
    // A record may be put back after the other peers have run out of work.
    while (0..peers.len()).any(|at| next_for(1 << at).is_some()) {
        join_all((0..FETCHES * peers.len()).map(|worker| work(worker % peers.len()))).await;
    }
    std::mem::take(&mut queue.lock())
}

/// Notes the records that all but f peers lack as well, and returns whether that is all of them.
/// Peers that cannot be reached are an outage, and no loss.
async fn notice_losses(miner: &Arc<Miner>, seat: &Membership, left: Vec<Wanted>) -> bool {
    let peers = seat.info.members.iter().filter(|peer| peer.id != seat.miner).count();
    let (needed, id, miner) =
        (peers.saturating_sub(seat.info.pool.faults()), seat.miner, miner.clone());
    blocking(move || {
        let (storage, block) = (&miner.storage, miner.chain.best().number);
        let is_lost = |it: &&Wanted| it.lacking.count_ones() as usize >= needed;
        let lost = Vec::from_iter(left.iter().filter(is_lost).map(|it| it.leaf));
        for leaf in lost.iter().filter(|leaf| storage.losses.notice(leaf, block)) {
            tracing::error!(
                "Miner {id} has lost record {}; restore it from a backup, or it is declared lost and its \
                 owner is paid from the stake",
                leaf.fid
            );
        }
        lost.len() == left.len()
    })
    .await
}

/// Waits for wanted records, and returns those that are still on a shelf and still not sound.
async fn locate_wanted(miner: &Arc<Miner>) -> Vec<Wanted> {
    let fids = miner.storage.wanted().await;
    let mut places = Vec::new();
    for (_, snapshot) in miner.snapshots.best().values() {
        let leaves = snapshot.leaves.iter().filter(|(_, leaf)| fids.contains(&leaf.fid));
        let root = snapshot.root;
        places.extend(leaves.map(|(&index, &leaf)| Wanted { root, index, leaf, lacking: 0 }));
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

async fn fetch(
    miner: Arc<Miner>,
    peer: &tacet_core::Miner,
    Wanted { root, index, leaf, .. }: Wanted,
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
