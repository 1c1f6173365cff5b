//! Storing a file.
//!
//! Cutting and sealing are deterministic, and each step first asks whether it has been done. So a
//! put that was interrupted is resumed by running it again, with no state kept between the runs.

mod cutting;
mod ordering;
mod quote;
mod sending;

pub use quote::Quote;

use crate::{
    Address, Client, Error, Keys, Name, Progress,
    catalogue::Entry,
    chain::{Block, Call, VersionsCall},
    files::content_len,
    terms::rent,
};
use cutting::Cutter;
use futures::{StreamExt, TryStreamExt, future};
use sending::Sender;
use serde::Serialize;
use std::{collections::HashSet, io::Read, time::Duration};
use tacet_core::{
    Balance, BlockNumber, Fid, Index, Label, Order, PoolId, PoolInfo, RecordStatus, ShelfId, Term,
    api,
    limits::{MAX_ORDER_RECORDS, RECEIPT_LIFE},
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
    /// For how long to prepay it. By default, a year.
    pub keep: Option<Duration>,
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
    /// The bytes of records that this call sent to all miners together.
    /// A put that resumes sends only what is lacking.
    pub sent_bytes: u64,
    /// Whether the same file was there already.
    pub unchanged: bool,
    /// The rent that this call prepaid for new records.
    #[serde(skip)]
    pub cost: Balance,
    /// The block in which its term ends.
    pub expires: BlockNumber,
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
    cost: Balance,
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
        let best = self.node.settle(keys).await?;
        let catalogue = self.catalogue(best, None).await?;
        let same_name = catalogue.find(Some(keys), keys.account(), name.as_bytes());
        let mut same_name = same_name.filter(|entry| entry.name == *name);
        // A file that has expired or been lost makes way.
        if let Some(old) = &same_name
            && self.expiry(best, keys, old.pool.info.id, &old.file.records).await?.is_none()
        {
            self.remove_entry(keys, old).await?;
            same_name = None;
        }

        let cutter = Cutter::start(source, key);
        let named = match &same_name {
            Some(entry) => self.confirm_same(entry, cutter, options, best).await?,
            None => {
                let (info, quote) = self.choose_pool(&catalogue, keys, options).await?;
                // A put that resumes has paid part already, and is left to the chain to judge.
                let (free, held) = self.node.view(best, api::funds(keys.account())).await?;
                if free == 0 || free.saturating_add(held) < quote.cost {
                    return Err(Error::NoFunds(keys.address()));
                }
                self.create(keys, name, cutter, info, quote.term(info)).await?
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
        Ok(Named { pool, content, block, sent_bytes: 0, cost: 0 })
    }

    async fn create(
        &self,
        keys: &Keys,
        name: &Name,
        mut cutter: Cutter,
        info: &PoolInfo,
        term: Term,
    ) -> Result<Named, Error> {
        let (pool, sender) = (info.id, Sender::new(self, keys, info.clone(), term));
        let (receipts, to_order) = mpsc::channel(MAX_ORDER_RECORDS as usize);
        let sending = self.send_all(&sender, &mut cutter, receipts);
        let ((), mut last_orders) =
            futures::try_join!(sending, sender.order_full_batches(to_order))?;

        self.report(Progress::Finalizing);
        let content = cutter.finish();
        // The longest list of records and a whole order do not fit one block together.
        if content.records.len() > MAX_ORDER_RECORDS as usize {
            sender.order(std::mem::take(&mut last_orders), None).await?;
        }
        let label = match content.fid {
            Some(fid) => Label::Public { name: name.as_bytes().into(), fid },
            None => Label::Private { sealed_name: keys.sealing.seal_name(name.as_bytes()) },
        };
        let create = Call::Versions(VersionsCall::Create { pool, label, records: content.fids() });
        let block = sender.order(last_orders, Some(create)).await?;

        // A record shared with another file may have been paid for a shorter time.
        let tally = sender.tally();
        let due = block.number.saturating_add(term.blocks).saturating_sub(RECEIPT_LIFE);
        let mut renewed = None;
        if self.expiry(block, keys, pool, &tally.reused).await?.is_some_and(|expires| expires < due)
        {
            renewed = self.extend(keys, pool, &tally.reused, term).await?;
        }
        let (block, cost) = (renewed.unwrap_or(block), rent(info, tally.chunks, term.blocks));
        Ok(Named { pool, content, block, sent_bytes: tally.sent_bytes, cost })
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
        let Named { pool, content, block, sent_bytes, cost } = named;
        self.report(Progress::Finalizing);
        let statuses =
            self.node.until_proved(block, (pool, keys.account()), &content.fids()).await?;
        let stored = |(&(fid, len), status): (&(Fid, u32), RecordStatus)| match status {
            RecordStatus::Stored(at) => {
                Ok(StoredRecord { fid, len, shelf: at.shelf, index: at.index, block: at.block })
            }
            _ => Err(Error::Gone(name.clone())),
        };
        let expires = self.expiry(self.node.best().await?, keys, pool, &content.fids()).await?;
        let distinct: HashSet<_> = content.records.iter().collect();
        Ok(Stored {
            name: name.clone(),
            owner: keys.address(),
            version: 1,
            size: content_len(content.records.iter().map(|&(_, len)| len), content.fid.is_some()),
            stored_bytes: distinct.into_iter().map(|&(_, len)| u64::from(len)).sum(),
            sent_bytes,
            unchanged,
            cost,
            expires: expires.ok_or_else(|| Error::Gone(name.clone()))?,
            fid: content.fid,
            pool,
            records: content.records.iter().zip(statuses).map(stored).collect::<Result<_, _>>()?,
        })
    }
}
