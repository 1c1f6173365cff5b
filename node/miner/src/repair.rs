//! Finding records that are damaged, and fetching those that are lacking from the rest of the pool.

use crate::{
    Membership, Miner, blocking,
    downloads::{self, Peers, Reply},
    snapshots,
};
use std::{collections::HashSet, sync::Arc, time::Duration};
use tacet_core::{Fid, Hash, Index, Leaf, profile::Introduction};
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

/// How long a peer has a record to itself, before an idle one is asked for it too.
const PATIENCE: Duration = Duration::from_secs(2);

/// A wanted record, and where it stands on the best block.
#[derive(Clone, Copy)]
struct Wanted {
    root: Hash,
    index: Index,
    leaf: Leaf,
    /// The peers that have said that they lack it.
    lacking: Peers,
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
        let wanted = locate_wanted(&miner).await;
        let Ok(seat) = miner.seat() else {
            sleep(RETRY_PAUSE).await;
            continue;
        };
        let count = wanted.len();
        let left = fetch_from_peers(&miner, &seat, wanted).await;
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

/// Fetches from all peers at once, and returns the records that none gave.
async fn fetch_from_peers(
    miner: &Arc<Miner>,
    seat: &Membership,
    wanted: Vec<Wanted>,
) -> Vec<Wanted> {
    let peers = Vec::from_iter(seat.info.members.iter().filter(|peer| peer.id != seat.miner));
    let fids = Vec::from_iter(wanted.iter().map(|it| it.leaf.fid));
    let sampled = || miner.storage.take_sampled();
    let ask_peer = |peer: usize, at: usize| ask(miner.clone(), peers[peer].clone(), wanted[at]);
    let left = downloads::fetch_all(fids, peers.len(), PATIENCE, sampled, ask_peer).await;
    left.into_iter().map(|(at, lacking)| Wanted { lacking, ..wanted[at] }).collect()
}

async fn ask(miner: Arc<Miner>, peer: tacet_core::Miner, wanted: Wanted) -> Reply {
    match fetch(miner, &peer, wanted).await {
        Ok(()) => Reply::Fetched,
        Err(MinerError::Refused(Refusal::CatchingUp)) => Reply::Lacking,
        Err(error) => {
            let flag = matches!(error, MinerError::Private(_));
            let flag = if flag { " without --allow-private-addresses" } else { "" };
            tracing::debug!("cannot fetch from miner {}: {error}{flag}", peer.id);
            Reply::Failed
        }
    }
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
    let introduction = Introduction { from: miner.seat()?.miner, to: peer.id };
    let member = Some((introduction, miner.identity.sign(&introduction, &miner.genesis)));
    let bytes = miner
        .chain
        .dialer()
        .open(peer)
        .await?
        .tagged_record(&root, index, leaf.len, member)
        .await?;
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
