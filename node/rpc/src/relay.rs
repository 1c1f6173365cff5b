//! Carries encrypted requests to miners, and their replies back, in pages that fit a message.
//!
//! The node gathers a whole request before it dials, so that a slow browser holds no place in a
//! miner's queue. It reads the reply no faster than the browser does.

use crate::{error::Error, runtime::Runtime};
use base64_simd::STANDARD as BASE64;
use jsonrpsee::{core::async_trait, proc_macros::rpc};
use parking_lot::Mutex;
use serde::Serialize;
use std::{collections::HashMap, sync::Arc, time::Duration};
use tacet_core::{Miner, MinerId, api};
use tacet_wire::{Dialer, MAX_SCAN_BYTES, MinerError, Refusal};
use tokio::{
    sync::{self, OwnedSemaphorePermit, Semaphore, mpsc},
    task::AbortHandle,
    time::timeout,
};

/// The most bytes in a page of a request.
const MAX_PAGE_LEN: usize = 4 << 20;

/// The bytes in a page of a reply. Each exchange holds up to two pages.
const REPLY_PAGE_LEN: usize = 1 << 20;

const MAX_EXCHANGES: usize = 256;

/// The most bytes of all requests together.
const MAX_HELD: usize = 4 * MAX_SCAN_BYTES;

/// How long a client may take over each page.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

/// How long a call waits for a page. Clients give up on calls that last as long as a scan may.
const POLL: Duration = Duration::from_secs(10);

#[rpc(server, namespace = "tacet")]
pub trait Relay {
    #[method(name = "relayOpen")]
    async fn open(&self, miner: MinerId, length: usize) -> Result<String, Error>;

    #[method(name = "relaySend")]
    async fn send(&self, id: String, data: String) -> Result<(), Error>;

    #[method(name = "relayReceive")]
    async fn receive(&self, id: String) -> Result<Page, Error>;

    #[method(name = "relayClose")]
    fn close(&self, id: String) -> Result<(), Error>;
}

#[derive(Clone, Default, Serialize)]
pub struct Page {
    data: String,
    done: bool,
}

/// Bytes of a request, and their share of [`MAX_HELD`].
type Held = (Vec<u8>, OwnedSemaphorePermit);

/// The client's ends of an exchange.
struct Exchange {
    request: mpsc::Sender<Held>,
    reply: sync::Mutex<mpsc::Receiver<Result<Page, Error>>>,
    task: AbortHandle,
}

pub struct Exchanges {
    runtime: Runtime,
    is_enabled: bool,
    open: Arc<Mutex<HashMap<String, Arc<Exchange>>>>,
    room: Arc<Semaphore>,
}

impl Exchanges {
    pub fn new(runtime: Runtime, is_enabled: bool) -> Self {
        Self { runtime, is_enabled, open: Arc::default(), room: Arc::new(Semaphore::new(MAX_HELD)) }
    }

    fn find(&self, id: &str) -> Result<Arc<Exchange>, Error> {
        self.open.lock().get(id).cloned().ok_or(Error::UnknownExchange)
    }
}

#[async_trait]
impl RelayServer for Exchanges {
    async fn open(&self, miner: MinerId, length: usize) -> Result<String, Error> {
        if !self.is_enabled {
            return Err(Error::NoRelay);
        }
        if !(1..=MAX_SCAN_BYTES).contains(&length) {
            return Err(Error::BadParameter("a request has 1 byte to 128 MiB"));
        }
        let miner = self.runtime.read(None, move |state| state.view(api::miner(miner))).await?;
        let miner = miner.filter(|miner| miner.pool.is_some()).ok_or(Error::NotFound("member"))?;

        // Whoever knows the id can use the exchange, so nobody else may guess it.
        let mut id = [0; 16];
        getrandom::fill(&mut id).map_err(|_| Error::Busy)?;
        let id = hex::encode(id);

        let mut open = self.open.lock();
        if open.len() >= MAX_EXCHANGES {
            return Err(Error::Busy);
        }
        let ((request, pages), (replies, reply)) = (mpsc::channel(1), mpsc::channel(1));
        let (all, own_id) = (self.open.clone(), id.clone());
        let dialer = self.runtime.dialer().clone();
        let task = tokio::spawn(async move {
            let outcome = carry(&dialer, &miner, length, pages, &replies).await;
            // A client that has been idle is not waited for again.
            if !matches!(outcome, Err(Error::UnknownExchange)) {
                if let Err(error) = outcome {
                    let _ = replies.send_timeout(Err(error), IDLE_TIMEOUT).await;
                }
                // There is room in the channel once the client has taken the last page.
                let _ = timeout(IDLE_TIMEOUT, replies.reserve()).await;
            }
            all.lock().remove(&own_id);
        });
        let exchange = Exchange { request, reply: reply.into(), task: task.abort_handle() };
        open.insert(id.clone(), Arc::new(exchange));
        Ok(id)
    }

    async fn send(&self, id: String, data: String) -> Result<(), Error> {
        let exchange = self.find(&id)?;
        let page = BASE64.decode_to_vec(data).ok();
        let page = page.filter(|page| (1..=MAX_PAGE_LEN).contains(&page.len()));
        let page = page.ok_or(Error::BadParameter("a page is 1 byte to 4 MiB, in base 64"))?;
        let share = u32::try_from(page.len()).ok();
        let share = share.and_then(|len| self.room.clone().try_acquire_many_owned(len).ok());
        let sent = exchange.request.send((page, share.ok_or(Error::Busy)?)).await;
        sent.map_err(|_| Error::BadParameter("this exchange's request is over"))
    }

    async fn receive(&self, id: String) -> Result<Page, Error> {
        let exchange = self.find(&id)?;
        match timeout(POLL, async { exchange.reply.lock().await.recv().await }).await {
            Ok(page) => page.ok_or(Error::UnknownExchange)?,
            Err(_) => Ok(Page::default()),
        }
    }

    fn close(&self, id: String) -> Result<(), Error> {
        if let Some(exchange) = self.open.lock().remove(&id) {
            exchange.task.abort();
        }
        Ok(())
    }
}

/// The node's part in one exchange.
async fn carry(
    dialer: &Dialer,
    miner: &Miner,
    length: usize,
    mut pages: mpsc::Receiver<Held>,
    replies: &mpsc::Sender<Result<Page, Error>>,
) -> Result<(), Error> {
    let (mut request, mut shares) = (Vec::new(), Vec::new());
    while request.len() < length {
        let page = timeout(IDLE_TIMEOUT, pages.recv()).await.ok().flatten();
        let (page, share) = page.ok_or(Error::UnknownExchange)?;
        // Without this, a byte now and then would keep an exchange open for ever.
        if request.len() + page.len() != length && page.len() < 64 << 10 {
            return Err(Error::BadParameter("every page but the last has 64 KiB at least"));
        }
        request.extend(page);
        shares.push(share);
    }
    drop(pages);
    if request.len() > length {
        return Err(Error::BadParameter("the request is longer than its exchange was opened for"));
    }

    let failure = |error| match error {
        MinerError::Refused(Refusal::Unsupported) => Error::OtherRelease(miner.id),
        MinerError::Refused(_) => Error::Unopened(miner.id),
        _ => Error::Unreachable(miner.id),
    };
    let mut connection = dialer.open(miner).await.map_err(failure)?;
    let mut reply = connection.relay(request.into()).await.map_err(failure)?;
    drop(shares);
    loop {
        let bytes = reply.up_to(REPLY_PAGE_LEN).await.map_err(failure)?;
        let done = bytes.len() < REPLY_PAGE_LEN;
        let page = Page { data: BASE64.encode_to_string(bytes), done };
        replies.send_timeout(Ok(page), IDLE_TIMEOUT).await.map_err(|_| Error::UnknownExchange)?;
        if done {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use jsonrpsee::types::ErrorObjectOwned;

    fn relay() -> Exchanges {
        Exchanges::new(Runtime::new(crate::fake::chain()), true)
    }

    fn code<T>(outcome: Result<T, Error>) -> Option<i32> {
        outcome.err().map(|error| ErrorObjectOwned::from(error).code())
    }

    async fn send(relay: &Exchanges, id: &str, len: usize) -> Option<i32> {
        code(relay.send(id.into(), BASE64.encode_to_string(vec![0u8; len])).await)
    }

    #[tokio::test]
    async fn a_request_or_a_page_of_the_wrong_size_is_refused() {
        let relay = relay();
        assert_eq!(code(relay.open(MinerId(0), (128 << 20) + 1).await), Some(-32602));
        for (len, on_sending, on_receiving) in [
            (4 << 20, None, None),
            ((4 << 20) + 1, Some(-32602), None),
            (64 << 10, None, None),
            ((64 << 10) - 1, None, Some(-32602)),
        ] {
            let id = relay.open(MinerId(0), 128 << 20).await.unwrap();
            assert_eq!(send(&relay, &id, len).await, on_sending, "{len}");
            // A sound page has no reply, and the call waits for one.
            let reply = timeout(Duration::from_millis(200), relay.receive(id)).await;
            assert_eq!(reply.ok().and_then(code), on_receiving, "{len}");
        }
    }

    #[tokio::test]
    async fn a_relay_that_holds_512_mebibytes_is_busy() {
        let relay = relay();
        let _others = relay.room.clone().try_acquire_many_owned((512 << 20) - 1).unwrap();
        for (len, refusal) in [(2, Some(9004)), (1, None)] {
            let id = relay.open(MinerId(0), len).await.unwrap();
            assert_eq!(send(&relay, &id, len).await, refusal);
        }
    }

    #[tokio::test]
    async fn a_state_that_is_pruned_has_its_own_code() {
        let outcome = relay().runtime.read(None, |state| state.view(api::parameters())).await;
        assert_eq!(code(outcome), Some(9003));
    }
}
