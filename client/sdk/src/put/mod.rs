//! Storing a file.
//!
//! Cutting and sealing are deterministic, and each step first asks whether it has been done. So a
//! put that was interrupted is resumed by running it again, with no state kept between the runs.

mod cutting;
mod ordering;
mod sending;

use crate::{
    Address, Client, Error, Keys, Name, Progress,
    catalogue::{Catalogue, Entry},
    chain::{Block, Call, VersionsCall},
    files::content_len,
};
use cutting::Cutter;
use futures::{StreamExt, TryStreamExt, future};
use sending::Sender;
use serde::Serialize;
use std::{collections::HashSet, io::Read};
use tacet_core::{
    BlockNumber, Fid, Index, Label, Order, PoolId, PoolInfo, RecordStatus, ShelfId, api,
    limits::MAX_ORDER_RECORDS,
};
use tokio::sync::mpsc;

/// How many records are on their way at one time. Each takes up to 8 MiB of memory.
const IN_FLIGHT: usize = 3;

/// How to store a file.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct PutOptions {
    /// The pool to use. By default, the first with room, and a replicated one before a solo one.
    pub pool: Option<PoolId>,
    /// Whether to leave the name and content unencrypted, for anyone to read.
    pub public: bool,
    /// The content's length, if known. A file that cannot fit is then refused before it is sent.
    pub size: Option<u64>,
}

/// A file that is stored and finalized.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stored {
    /// Its name.
    pub name: Name,
    /// Its owner.
    pub owner: Address,
    /// Its version, counted from 1.
    pub version: u32,
    /// The length of its content.
    pub size: u64,
    /// What one miner keeps for it.
    pub stored_bytes: u64,
    /// What this call sent to all miners together. A put that resumes sends only what is lacking.
    pub sent_bytes: u64,
    /// Whether the same file was there already.
    pub unchanged: bool,
    /// The hash of its content, if it is public.
    pub fid: Option<Fid>,
    /// The pool that holds it.
    pub pool: PoolId,
    /// Its records, in order.
    pub records: Vec<StoredRecord>,
}

/// One record of a stored file.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct StoredRecord {
    /// The hash of its bytes.
    pub fid: Fid,
    /// Its length.
    pub len: u32,
    /// Its shelf.
    pub shelf: ShelfId,
    /// Its ACA index there.
    pub index: Index,
    /// The block that verified its upload proof.
    pub block: BlockNumber,
}

/// A file that the chain has been told of, as of `block`.
struct Named {
    pool: PoolId,
    content: cutting::Content,
    block: Block,
    sent_bytes: u64,
}

impl Client {
    /// Stores what `source` yields under `name`, in bounded memory, and returns once that is
    /// finalized. If it is interrupted, the same call sends and pays only for what is lacking.
    pub async fn put(
        &self,
        keys: &Keys,
        name: &Name,
        source: impl Read + Send + 'static,
        options: PutOptions,
    ) -> Result<Stored, Error> {
        let key = (!options.public).then(|| keys.sealing.file(name.as_bytes()));
        let needed = cutting::stored_len(options.size.unwrap_or(0), key.is_some())?;
        let best = self.node.settle(keys).await?;
        let catalogue = self.catalogue(best, None).await?;
        let same_name = catalogue.find(Some(keys), keys.account(), name.as_bytes());
        let same_name = same_name.filter(|entry| entry.name == *name);

        let cutter = Cutter::start(source, key);
        let named = match &same_name {
            Some(entry) => self.confirm_same(entry, cutter, options, best).await?,
            None => {
                if self.node.view(best, api::funds(keys.account())).await?.0 == 0 {
                    return Err(Error::NoFunds(keys.address()));
                }
                let pool = choose_pool(&catalogue, keys, options.pool, needed)?;
                self.create(keys, name, cutter, pool.clone()).await?
            }
        };
        self.finish(keys, name, named, same_name.is_some()).await
    }

    async fn confirm_same(
        &self,
        entry: &Entry<'_>,
        mut cutter: Cutter,
        options: PutOptions,
        block: Block,
    ) -> Result<Named, Error> {
        let (pool, taken) = (entry.pool.info.id, || Error::NameTaken(entry.name.clone()));
        let mut expected = entry.file.records.iter();
        while let Some(record) = cutter.try_next().await? {
            expected.next().filter(|&&fid| fid == record.fid).ok_or_else(taken)?;
            self.report(Progress::Sending { done: record.end });
        }
        let content = cutter.finish();
        let same_pool = options.pool.is_none_or(|asked| asked == pool);
        if expected.next().is_some() || content.fid != entry.public_fid() || !same_pool {
            return Err(taken());
        }
        Ok(Named { pool, content, block, sent_bytes: 0 })
    }

    async fn create(
        &self,
        keys: &Keys,
        name: &Name,
        mut cutter: Cutter,
        info: PoolInfo,
    ) -> Result<Named, Error> {
        let (pool, sender) = (info.id, Sender::new(self, keys, info));
        let (receipts, to_order) = mpsc::channel(MAX_ORDER_RECORDS as usize);
        let sending = self.send_all(&sender, &mut cutter, receipts);
        let ((), last_orders) =
            futures::try_join!(sending, self.order_full_batches(keys, pool, to_order))?;

        self.report(Progress::Finalizing);
        let content = cutter.finish();
        let label = match content.fid {
            Some(fid) => Label::Public { name: name.as_bytes().into(), fid },
            None => Label::Private { sealed_name: keys.sealing.seal_name(name.as_bytes()) },
        };
        let create = Call::Versions(VersionsCall::Create { pool, label, records: content.fids() });
        let block = self.order(keys, pool, last_orders, Some(create)).await?;
        Ok(Named { pool, content, block, sent_bytes: sender.sent_bytes() })
    }

    async fn send_all(
        &self,
        sender: &Sender<'_>,
        cutter: &mut Cutter,
        receipts: mpsc::Sender<Order>,
    ) -> Result<(), Error> {
        // A public file may repeat a record, as one full of zeros does.
        let mut seen = HashSet::new();
        let distinct = cutter.try_filter(move |record| future::ready(seen.insert(record.fid)));
        let sends =
            distinct.map_ok(|record| async move { Ok((sender.send(&record).await?, record.end)) });
        let mut sends = sends.try_buffered(IN_FLIGHT);
        self.report(Progress::Sending { done: 0 });
        while let Some((order, done)) = sends.next().await.transpose()? {
            self.report(Progress::Sending { done });
            if let Some(order) = order {
                // The other end goes away only with an error of its own, which ends the put.
                let _ = receipts.send(order).await;
            }
        }
        Ok(())
    }

    async fn finish(
        &self,
        keys: &Keys,
        name: &Name,
        named: Named,
        unchanged: bool,
    ) -> Result<Stored, Error> {
        let Named { pool, content, block, sent_bytes } = named;
        self.report(Progress::Finalizing);
        let statuses =
            self.node.until_proved(block, (pool, keys.account()), &content.fids()).await?;
        let stored = |(&(fid, len), status): (&(Fid, u32), RecordStatus)| match status {
            RecordStatus::Stored(at) => {
                Ok(StoredRecord { fid, len, shelf: at.shelf, index: at.index, block: at.block })
            }
            // It was removed as soon as it was made.
            _ => Err(Error::UnknownName(name.clone())),
        };
        let distinct: HashSet<_> = content.records.iter().collect();
        Ok(Stored {
            name: name.clone(),
            owner: keys.address(),
            version: 1,
            size: content_len(content.records.iter().map(|&(_, len)| len), content.fid.is_some()),
            stored_bytes: distinct.into_iter().map(|&(_, len)| u64::from(len)).sum(),
            sent_bytes,
            unchanged,
            fid: content.fid,
            pool,
            records: content.records.iter().zip(statuses).map(stored).collect::<Result<_, _>>()?,
        })
    }
}

fn choose_pool<'a>(
    catalogue: &'a Catalogue,
    keys: &Keys,
    asked: Option<PoolId>,
    needed: u64,
) -> Result<&'a PoolInfo, Error> {
    let mut pools = catalogue.0.iter().map(|view| {
        // What an interrupted run of this put has ordered needs no room a second time.
        let resumed: u64 = view.unheld(keys.account()).iter().map(|leaf| u64::from(leaf.len)).sum();
        (&view.info, view.info.room().saturating_add(resumed))
    });
    let Some(pool) = asked else {
        let fits = pools.find(|(info, room)| info.pool.is_open() && *room >= needed);
        return fits.map(|(info, _)| info).ok_or(Error::NoPool(needed));
    };
    match pools.find(|(info, _)| info.id == pool) {
        None => Err(Error::UnknownPool(pool)),
        Some((info, _)) if !info.pool.is_open() => Err(Error::PoolNotOpen(pool)),
        Some((info, room)) if room < needed => {
            Err(Error::PoolFull { pool, room: info.room(), needed })
        }
        Some((info, _)) => Ok(info),
    }
}
