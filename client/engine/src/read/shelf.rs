//! Reading records by downloading their whole shelf.

use super::{Read, Wanted, spool::Spool};
use crate::{Host, Miners, Retries, Store, catalogue::Shelf, chain::faults, replies::GRACE};
use alloc::{collections::BTreeSet, vec::Vec};
use bytes::Bytes;
use core::time::Duration;
use futures_util::{StreamExt, stream::FuturesUnordered};
use tacet_core::{Fid, Index, Miner, ShelfId};
use tacet_wire::{MinerError, Reading, Refusal};

/// How long a miner may pause when there is no other to turn to.
const LAST_RESORT_PATIENCE: Duration = Duration::from_secs(20);

type Connection<H> = <<H as Host>::Miners as Miners>::Connection;

/// A download of one shelf, from as many miners as it takes.
struct Transfer<'a, S: Store> {
    shelf: &'a Shelf,
    wanted: &'a BTreeSet<Index>,
    spool: &'a mut Spool<S>,
    /// Every record not yet seen sound, wanted or not. Stopping once the wanted ones are in hand
    /// would let a miner find them out by spoiling others.
    unseen: BTreeSet<Index>,
}

impl<'a, H: Host> Read<'a, H> {
    pub(super) async fn download_all(
        &mut self,
        shelves: &[ShelfId],
        wanted: &[Wanted],
        spool: &mut Spool<H::Store>,
    ) -> Result<(), H::Error> {
        for id in shelves {
            let on_shelf = wanted.iter().filter(|it| it.record.shelf == *id);
            let indexes = BTreeSet::from_iter(on_shelf.map(|it| it.record.index));
            self.download(&self.pool.shelves[id], &indexes, spool).await?;
            // Without this a state that the miners have forgotten would be taken for lost bytes.
            let moved_on = self.failures.miners(|error| *error == Refusal::UnknownRoot.into());
            if moved_on.len() == self.pool.info.members.len() {
                return Err(self.failure().into());
            }
        }
        Ok(())
    }

    async fn download(
        &mut self,
        shelf: &Shelf,
        wanted: &BTreeSet<Index>,
        spool: &mut Spool<H::Store>,
    ) -> Result<(), H::Error> {
        let unseen = shelf.leaves.keys().copied().collect();
        let mut transfer = Transfer { shelf, wanted, spool, unseen };
        let members = &self.pool.info.members;
        let silent = self.failures.silent();

        // While there are others, a miner that pauses for longer than the grace is passed over.
        let mut untried: Vec<&Miner> = members.iter().filter(|m| !silent.contains(&m.id)).collect();
        while members.len() > 1
            && !transfer.unseen.is_empty()
            && let Some((miner, connection)) = self.first_to_connect(&mut untried).await
        {
            if let Err(error) = self.receive(connection, GRACE, &mut transfer).await? {
                self.blame(miner.id, error);
            }
        }

        let liars = self.failures.liars();
        for miner in members.iter().filter(|miner| members.len() == 1 || !liars.contains(&miner.id))
        {
            let mut retries = Retries::default();
            while !transfer.unseen.is_empty() {
                let outcome = match self.host.miners().connect(miner).await {
                    Ok(connection) => {
                        self.receive(connection, LAST_RESORT_PATIENCE, &mut transfer).await?
                    }
                    Err(error) => Err(error),
                };
                match outcome {
                    Ok(()) => {
                        self.failures.0.retain(|&id, _| id != miner.id || liars.contains(&id))
                    }
                    Err(error) => {
                        if let Err(error) = retries.after::<H::Timer>(error).await {
                            self.blame(miner.id, error);
                            break;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Takes out of `miners` the one that answers first, and any that fail before it does.
    async fn first_to_connect(
        &mut self,
        miners: &mut Vec<&'a Miner>,
    ) -> Option<(&'a Miner, Connection<H>)> {
        let way = self.host.miners();
        let open = |&miner: &&'a Miner| async move { (miner, way.connect(miner).await) };
        let mut connections: FuturesUnordered<_> = miners.iter().map(open).collect();
        while let Some((miner, connection)) = connections.next().await {
            miners.retain(|other| other.id != miner.id);
            match connection {
                Ok(connection) => return Some((miner, connection)),
                Err(error) => self.blame(miner.id, error),
            }
        }
        None
    }

    /// It asks for all of the pool's losses, which tells the node nothing of what is wanted.
    async fn is_lost(&self, fid: Fid) -> Result<bool, H::Error> {
        let ask = || async {
            let faults = faults::of_pool(self.host, self.at, self.pool.info.id).await?;
            Ok::<_, H::Error>(faults.iter().filter(|it| it.is_total).map(|it| it.fid).collect())
        };
        Ok(self.lost.get_or_try_init(ask).await?.contains(&fid))
    }

    /// Takes the whole shelf from one miner. The outer error is our own, and the inner the miner's.
    async fn receive(
        &self,
        mut connection: Connection<H>,
        patience: Duration,
        transfer: &mut Transfer<'_, H::Store>,
    ) -> Result<Result<(), MinerError>, H::Error> {
        let reading = Reading::Shelf(transfer.shelf.root);
        let mut download =
            match H::Miners::read(&mut connection, reading, Bytes::new(), patience).await {
                Ok(download) => download,
                Err(error) => return Ok(Err(error)),
            };
        let mut outcome = Ok(());
        // Every record is hashed and written alike, or the miner could time the pauses.
        for (index, leaf) in &transfer.shelf.leaves {
            let bytes = match H::Miners::take(&mut download, leaf.len as usize).await {
                Ok(bytes) => bytes,
                Err(error) => return Ok(outcome.and(Err(error))),
            };
            self.count_received(bytes.len());
            let is_sound = Fid::of(&bytes) == leaf.fid;
            let is_new = is_sound && transfer.unseen.remove(index);
            let keep_as = (is_new && transfer.wanted.contains(index)).then_some(*leaf);
            transfer.spool.offer_record(keep_as, &bytes)?;
            // Zeros are how a member that is catching up says that it lacks a record.
            let is_lacking =
                || self.pool.info.pool.faults() > 0 && bytes.iter().all(|&byte| byte == 0);
            if !is_sound && self.is_lost(leaf.fid).await? {
                transfer.unseen.remove(index);
            } else if !is_sound {
                outcome = if is_lacking() {
                    outcome.and(Err(Refusal::CatchingUp.into()))
                } else {
                    Err(MinerError::WrongReply)
                };
            }
        }
        Ok(outcome)
    }
}
