//! The nodes that a client asks, and the chain that it takes them to serve.

mod connect;
#[cfg(test)]
pub mod fake;
mod options;
mod pin;
mod prompt;
mod runtime;
mod socket;
mod transport;

pub use options::ConnectOptions;
pub use runtime::Runtime;

use crate::{Cache, Error, Native, Warning};
use codec::DecodeAll;
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Value, json};
use socket::Socket;
use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};
use tacet_core::{Hash, MinerId};
use tacet_engine::chain::{
    Block, LightClient, Node, NodeError, Rotation, RpcRefusal, Stale, from_hex,
};
use tacet_wire::{SignedNotice, is_signed};

/// A way to the nodes, and what is known of their chain.
#[derive(Clone)]
pub struct Connection {
    socket: Arc<Socket>,
    chain: Arc<Chain>,
}

#[derive(Default)]
struct Chain {
    genesis: Hash,
    is_development: bool,
    /// None if the user has chosen to trust the nodes.
    light: Option<LightClient>,
    /// The one that was last used, as its metadata is slow to decode.
    runtime: Mutex<Option<Runtime>>,
}

impl Connection {
    pub fn route(&self) -> &tacet_wire::Route {
        &self.socket.route
    }

    pub fn hang_up(&self) {
        self.socket.hang_up();
    }
}

impl Native {
    /// Whether this is a development chain on this machine.
    pub fn is_development(&self) -> bool {
        self.node.chain.is_development
    }

    /// The same host for one read. Behind a proxy, no node can link what it asks to what this one does.
    pub fn apart(&self) -> Result<Self, Error> {
        let Some(socket) = self.node.socket.apart()? else { return Ok(self.clone()) };
        let Chain { genesis, is_development, ref light, .. } = *self.node.chain;
        let chain = Chain {
            genesis,
            is_development,
            light: light.as_ref().map(LightClient::apart),
            ..Chain::default()
        };
        Ok(Self { node: Connection { socket: socket.into(), chain: chain.into() }, ..self.clone() })
    }

    /// Connects to any other host that the user has named, through the proxy if there is one.
    pub async fn dial(&self, host: &str, port: u16) -> std::io::Result<tokio::net::TcpStream> {
        self.node.route().apart()?.connect(host, port).await
    }

    /// Every miner that has signed that it listens elsewhere than the chain has it, as far as the node knows.
    pub(crate) async fn moved_miners(
        &self,
        at: Block,
    ) -> Result<BTreeMap<MinerId, SignedNotice>, Error> {
        // A node may keep this method from the public, and most miners are found without it.
        let reply = self.try_request("tacet_addresses", json!([])).await?.unwrap_or_default();
        let checked = |item: &Value| {
            let bytes = from_hex(item["notice"].as_str()?).ok()?;
            let (notice, signature) = SignedNotice::decode_all(&mut &bytes[..]).ok()?;
            let holds = notice.expires > at.number
                && is_signed(&notice, self.genesis(), notice.key, &signature);
            holds.then_some((MinerId::deserialize(&item["miner"]).ok()?, (notice, signature)))
        };
        Ok(reply["items"].as_array().into_iter().flatten().filter_map(checked).collect())
    }
}

impl Node for Native {
    type Error = Error;
    type Timer = Self;

    fn genesis(&self) -> &Hash {
        &self.node.chain.genesis
    }

    fn light_client(&self) -> Option<&LightClient> {
        self.node.chain.light.as_ref()
    }

    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Error> {
        self.node.socket.request(method, &params, &*self.listener).await
    }

    fn wall_clock(&self) -> Duration {
        UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    async fn recall(&self, name: &str) -> Option<Vec<u8>> {
        Cache::of_chain(&self.home, self.genesis()).read(name)
    }

    fn remember(&self, name: &str, bytes: &[u8]) {
        Cache::of_chain(&self.home, self.genesis()).write(name, bytes);
    }

    fn report_stale(&self, Stale { block, age }: Stale) {
        self.warn(Warning::StaleHead { block, age });
    }

    fn rotation(&self) -> Rotation {
        self.node.socket.rotation()
    }

    fn fail_over(&self, turn: usize, fault: &NodeError) {
        self.node.socket.leave(turn, fault, &*self.listener);
    }
}
