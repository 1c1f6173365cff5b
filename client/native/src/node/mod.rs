//! A node's JSON-RPC, over a WebSocket.

#[cfg(test)]
pub mod fake;
mod fitness;
mod socket;

use crate::{Error, Native};
use serde::Deserialize;
use serde_json::{Value, json};
use socket::Socket;
use std::{collections::BTreeMap, sync::Arc};
use subxt::{
    OnlineClient, SubstrateConfig,
    backend::LegacyBackend,
    rpcs::{self, RpcClient, client::RpcParams},
    utils::H256,
};
use tacet_core::{Endpoint, Hash, MinerId};
use tacet_engine::chain::{Node, RpcRefusal};
use tokio::sync::OnceCell;

pub type Api = OnlineClient<SubstrateConfig>;

pub struct Connection {
    url: String,
    rpc: RpcClient,
    /// It keeps the runtime's metadata from one transaction to the next.
    api: OnceCell<Api>,
    pub genesis: Hash,
    pub is_development: bool,
}

impl Connection {
    pub async fn open(url: &str) -> Result<Self, Error> {
        let socket = Socket::open(url).await?;
        let is_local = socket.is_loopback();
        let node = Self::over(socket.url().into(), RpcClient::new(socket));
        let genesis = node.try_request("chain_getBlockHash", json!([0])).await?.unwrap_or_default();
        let genesis = H256::deserialize(genesis).map_err(Error::bad_node)?.0;
        let kind = node.try_request("system_chainType", json!([])).await?;
        let kind = kind.map_err(|refusal| Error::bad_node(refusal.message))?;
        // A stranger's node could claim this, to have files encrypted under a well-known key.
        let is_development = is_local && (kind == "Development" || kind == "Local");
        Ok(Self { genesis, is_development, ..node })
    }

    fn over(url: String, rpc: RpcClient) -> Self {
        Self { url, rpc, api: OnceCell::new(), genesis: Hash::default(), is_development: false }
    }

    /// What signs calls and decodes events, by the runtime's metadata.
    pub async fn api(&self) -> Result<&Api, Error> {
        let backend = || Arc::new(LegacyBackend::builder().build(self.rpc.clone()));
        let connect = || Api::from_backend_with_config(SubstrateConfig::new(), backend());
        self.api.get_or_try_init(connect).await.map_err(Error::bad_node)
    }

    /// Every miner that listens elsewhere than the chain has it, as far as the node knows.
    pub async fn moved_miners(&self) -> Result<BTreeMap<MinerId, Endpoint>, Error> {
        // A node may keep this method from the public, and most miners are found without it.
        let reply = self.try_request("tacet_addresses", json!([])).await?.unwrap_or_default();
        let parse = |item: &Value| {
            Some((
                MinerId::deserialize(&item["miner"]).ok()?,
                item["endpoint"].as_str()?.parse().ok()?,
            ))
        };
        Ok(reply["items"].as_array().into_iter().flatten().filter_map(parse).collect())
    }

    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Error> {
        let mut list = RpcParams::new();
        params
            .as_array()
            .into_iter()
            .flatten()
            .try_for_each(|param| list.push(param))
            .map_err(Error::bad_node)?;
        match self.rpc.request(method, list).await {
            Ok(answer) => Ok(Ok(answer)),
            Err(rpcs::Error::User(rpcs::UserError { code, message, data })) => {
                let data = data.and_then(|raw| raw.get().parse().ok()).unwrap_or_default();
                Ok(Err(RpcRefusal { code, message, data }))
            }
            Err(rpcs::Error::Client(cause)) => Err(socket::node_down(&self.url, &*cause)),
            Err(other) => Err(Error::bad_node(other)),
        }
    }
}

impl Node for Native {
    type Error = Error;
    type Timer = Self;

    fn genesis(&self) -> &Hash {
        &self.node.genesis
    }

    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Error> {
        self.node.try_request(method, params).await
    }
}
