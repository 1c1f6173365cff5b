//! A WebSocket to a node that outlasts the node's restart.

use crate::Error;
use std::{net::IpAddr, time::Duration};
use subxt::{
    ext::jsonrpsee::client_transport::ws::Url,
    rpcs::{
        self, RpcClient,
        client::{RawRpcFuture, RawRpcSubscription, RawValue, RpcClientT},
    },
};
use tacet_engine::Printable;
use tokio::{
    sync::Mutex,
    time::{Instant, sleep, timeout},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// How long a node that was there may stay away.
const RESTART_ALLOWANCE: Duration = Duration::from_secs(60);
const RETRY_PAUSE: Duration = Duration::from_millis(250);

/// Substrate's error for a request beyond `--rpc-rate-limit`.
const RATE_LIMITED: i32 = -32999;

/// How often such a request is made again. The pauses double up to 8 s, and come to about 5 minutes.
const RATE_LIMIT_PAUSES: u32 = 40;

/// A request that meets a broken socket is sent again on a new one. All of ours are safe to repeat.
pub struct Socket {
    url: Url,
    socket: Mutex<RpcClient>,
}

impl Socket {
    /// Connects once: a node that is down to begin with is an error at once.
    pub async fn open(typed: &str) -> Result<Self, Error> {
        let typed = tacet_text::tidy(typed);
        let url = match typed.split_once("://") {
            Some((scheme, rest)) => {
                format!("{}://{rest}", scheme.to_lowercase().replace("http", "ws"))
            }
            None => format!("ws://{typed}"),
        };
        let url = Url::parse(&url).map_err(|error| node_down(typed, &error))?;
        let socket = dial(&url).await.map_err(|error| node_down(url.as_str(), &error))?;
        Ok(Self { url, socket: Mutex::new(socket) })
    }

    pub fn url(&self) -> &str {
        self.url.as_str()
    }

    pub fn is_loopback(&self) -> bool {
        let host = self.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    }

    async fn redial(&self) -> bool {
        let Ok(fresh) = dial(&self.url).await else { return false };
        *self.socket.lock().await = fresh;
        true
    }
}

impl RpcClientT for Socket {
    fn request_raw<'a>(
        &'a self,
        method: &'a str,
        params: Option<Box<RawValue>>,
    ) -> RawRpcFuture<'a, Box<RawValue>> {
        let attempt = move || {
            let params = params.clone();
            async move {
                let socket = self.socket.lock().await.clone();
                socket.request_raw(method, params).await
            }
        };
        Box::pin(persist(RESTART_ALLOWANCE, attempt, || self.redial()))
    }

    fn subscribe_raw<'a>(
        &'a self,
        method: &'a str,
        params: Option<Box<RawValue>>,
        unsubscribe: &'a str,
    ) -> RawRpcFuture<'a, RawRpcSubscription> {
        Box::pin(async move {
            let socket = self.socket.lock().await.clone();
            socket.subscribe_raw(method, params, unsubscribe).await
        })
    }
}

/// Repeats `attempt` on a new socket each time that it breaks. The allowance runs from the first
/// failure, since a silent socket takes as long as that to fail.
async fn persist<
    T,
    Answer: Future<Output = Result<T, rpcs::Error>>,
    Dialled: Future<Output = bool>,
>(
    allowance: Duration,
    attempt: impl Fn() -> Answer,
    redial: impl Fn() -> Dialled,
) -> Result<T, rpcs::Error> {
    let (mut failed_at, mut pauses) = (None, 0..RATE_LIMIT_PAUSES);
    loop {
        let failure = match attempt().await {
            Err(rpcs::Error::User(refusal))
                if refusal.code == RATE_LIMITED
                    && let Some(count) = pauses.next() =>
            {
                sleep(RETRY_PAUSE * (1 << count.min(5))).await;
                continue;
            }
            Err(failure @ rpcs::Error::Client(_)) => failure,
            answer => return answer,
        };
        let failed_at = *failed_at.get_or_insert_with(Instant::now);
        loop {
            if failed_at.elapsed() >= allowance {
                return Err(failure);
            }
            sleep(RETRY_PAUSE).await;
            if redial().await {
                break;
            }
        }
    }
}

async fn dial(url: &Url) -> Result<RpcClient, rpcs::Error> {
    let dialled = timeout(CONNECT_TIMEOUT, RpcClient::from_insecure_url(url)).await;
    dialled.map_err(|_| rpcs::Error::Client("it did not answer in time".into()))?
}

pub fn node_down(url: &str, error: &dyn std::error::Error) -> Error {
    // The layers of RPC library each put their own name before the system's words.
    let text = error.to_string();
    let cause = Printable(text.rsplit(": ").next().unwrap_or_default().as_bytes()).to_string();
    Error::NodeDown { url: Printable(tacet_text::origin_of(url).as_bytes()).to_string(), cause }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{cell::Cell, future::ready};

    #[tokio::test]
    async fn a_socket_that_is_silent_for_the_whole_allowance_is_dialled_again() {
        let is_fresh = Cell::new(false);
        let attempt = || async {
            if is_fresh.get() {
                return Ok(());
            }
            sleep(2 * RETRY_PAUSE).await;
            Err(rpcs::Error::Client("timed out".into()))
        };
        assert!(persist(RETRY_PAUSE, attempt, || ready(false)).await.is_err());
        assert!(persist(RETRY_PAUSE, attempt, || ready(!is_fresh.replace(true))).await.is_ok());
    }

    #[tokio::test]
    async fn only_a_rate_limit_is_waited_out() {
        for (code, succeeds) in [(RATE_LIMITED, true), (1010, false)] {
            let refusals = Cell::new(2);
            let attempt = || {
                let refusal = rpcs::UserError { code, message: String::new(), data: None };
                ready(if refusals.replace(refusals.get() - 1) > 0 {
                    Err(rpcs::Error::User(refusal))
                } else {
                    Ok(())
                })
            };
            assert_eq!(persist(Duration::ZERO, attempt, || ready(false)).await.is_ok(), succeeds);
        }
    }

    #[tokio::test]
    async fn a_node_that_takes_the_connection_and_says_nothing_is_given_up() {
        let mute = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let error = Socket::open(&mute.local_addr().unwrap().to_string()).await.err().unwrap();
        assert!(error.to_string().contains("cannot reach a node"), "{error}");
    }
}
