//! Sending pieces to a pool, while their orders and versions go to the chain.

use super::{
    committing::{self, Work},
    cutting::{Cutter, Record},
    draft::Draft,
    packing::Packing,
    sending::Sender,
};
use crate::{
    Error, Progress,
    chain::{Block, VersionsCall},
    content::Content,
    history::Layer,
};
use futures::{Stream, TryStreamExt, stream};
use std::pin::pin;
use tacet_core::{Balance, Encoding, Fid};
use tokio::sync::mpsc;

/// How many records are on their way at one time. Each takes up to 8 MiB of memory.
const IN_FLIGHT: usize = 3;

/// The way to a pool and the chain. What is given to it is committed in order.
pub struct Upload<'a> {
    sender: &'a Sender<'a>,
    queue: mpsc::Sender<Work>,
}

/// What an upload took.
#[derive(Clone, Copy)]
pub struct Uploaded {
    /// The block that has the last of it.
    pub block: Block,
    pub sent_bytes: u64,
    pub cost: Balance,
}

impl<'a> Sender<'a> {
    /// Commits what `work` gives to its upload, and returns once that is finalized.
    pub async fn run<T, Working: Future<Output = Result<T, Error>>>(
        &'a self,
        work: impl FnOnce(Upload<'a>) -> Working,
    ) -> Result<(T, Uploaded), Error> {
        let (queue, queued) = committing::queue();
        let working = async {
            let outcome = work(Upload { sender: self, queue }).await?;
            self.client.report(Progress::Finalizing);
            Ok(outcome)
        };
        let (outcome, block) = futures::try_join!(working, self.commit_all(queued))?;

        // A record shared with another file may have been paid for a shorter time.
        let (sent, info) = (self.sent(), self.info());
        let lapsing = self.client.lapsing(block, self.keys, &info, &sent.reused, self.term.blocks);
        let lapsing = lapsing.await?;
        let renewed = self.client.extend(self.keys, info.id, &lapsing.fids, self.term).await?;
        let cost = info.rent(sent.chunks, self.term.blocks).saturating_add(lapsing.cost);
        Ok((
            outcome,
            Uploaded { block: renewed.unwrap_or(block), sent_bytes: sent.sent_bytes, cost },
        ))
    }
}

impl Upload<'_> {
    /// Sends what is new in `packing`, and returns all the layers that make `content`.
    pub async fn send(
        &self,
        draft: &mut Draft,
        content: &Content,
        packing: Packing,
    ) -> Result<Vec<Layer>, Error> {
        let Packing { below: mut layers, top, .. } = packing;
        let Some((piece, encoding)) = top else { return Ok(layers) };
        let key = draft.record_key(self.sender.keys, content);
        let cutter = Cutter::new(&piece, key, (encoding == Encoding::Plain).then_some(content.fid));
        let sent = self.send_records(stream::try_unfold(cutter, Cutter::next), piece.len()).await?;
        let records = sent.iter().map(|&(fid, _)| fid).collect();
        draft.lens.extend(sent);
        layers.push(Layer { records, encoding, size: content.bytes.len(), key, makes: None });
        Ok(layers)
    }

    /// Sends records that hold `total` bytes, and returns the FID and length of each.
    pub async fn send_records(
        &self,
        records: impl Stream<Item = Result<Record, Error>>,
        total: u64,
    ) -> Result<Vec<(Fid, u32)>, Error> {
        let sender = self.sender;
        let sends = records.map_ok(|record| async move {
            Ok((sender.send(&record).await?, record.fid, record.len, record.end))
        });
        let (mut sends, mut sent) = (pin!(sends.try_buffered(IN_FLIGHT)), Vec::new());
        let report = |done| sender.client.report(Progress::Sending { done, total });
        report(0);
        while let Some((order, fid, len, done)) = sends.try_next().await? {
            report(done);
            sent.push((fid, len));
            if let Some(order) = order {
                self.commit(Work::Order(order)).await;
            }
        }
        Ok(sent)
    }

    pub async fn call(&self, call: VersionsCall) {
        self.commit(Work::Call(call)).await;
    }

    async fn commit(&self, work: Work) {
        // The other end goes away only with an error of its own, which ends the upload.
        let _ = self.queue.send(work).await;
    }
}
