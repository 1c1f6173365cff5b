//! Sending packs while the next ones are being made.

use crate::{
    Host, Owner,
    put::{Draft, Record, Upload},
    store::ContentError,
};
use alloc::{sync::Arc, vec::Vec};
use async_lock::Mutex;
use futures_util::stream;
use tacet_core::Fid;

/// Makes packs, one at a time.
pub trait Maker<E>: Send + 'static {
    /// The next, until there are no more or it has to wait. It blocks.
    fn next(&mut self) -> Result<Option<Record>, E>;

    /// Loads what it has to wait for, and returns whether there was anything.
    async fn load(&mut self) -> Result<bool, E> {
        Ok(false)
    }
}

/// A maker's next record, until there are no more.
pub async fn make<H: Host, M: Maker<H::Error>>(
    mut maker: M,
) -> Result<(Option<Record>, M), H::Error> {
    loop {
        let record;
        (record, maker) = H::compute(move || Ok((maker.next()?, maker))).await?;
        if record.is_some() || !maker.load().await? {
            return Ok((record, maker));
        }
    }
}

/// Sends all that `maker` makes, and gives it back with their FIDs. A record's `end` counts towards `total`.
pub async fn send_packs<O: Owner, M: Maker<O::Error>>(
    upload: &Upload<'_, O>,
    draft: &mut Draft,
    maker: M,
    total: u64,
) -> Result<(M, Vec<Fid>), O::Error> {
    let done = Arc::new(Mutex::new(None));
    let records = stream::try_unfold((maker, done.clone()), step::<O::Host, M>);
    let sent = upload.send_for(draft, records, total).await?;
    let maker = done.lock().await.take();
    Ok((maker.ok_or(ContentError::Changed)?, sent))
}

/// A maker, and where it goes after its last record.
type Making<M> = (M, Arc<Mutex<Option<M>>>);

async fn step<H: Host, M: Maker<H::Error>>(
    (maker, done): Making<M>,
) -> Result<Option<(Record, Making<M>)>, H::Error> {
    let (record, maker) = make::<H, M>(maker).await?;
    let Some(record) = record else {
        *done.lock().await = Some(maker);
        return Ok(None);
    };
    Ok(Some((record, (maker, done))))
}
