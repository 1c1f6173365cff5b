//! Reading the chain through a node's RPC, and waiting on it.

mod calls;
#[cfg(test)]
pub mod fake;
mod fitness;
mod socket;
mod transact;

pub use calls::{AuditsCall, BalancesCall, Call, MinersCall, RecordsCall, VersionsCall};

use crate::Error;
use codec::DecodeAll;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use socket::Socket;
use std::{collections::BTreeMap, time::Duration};
use subxt::{
    SubstrateConfig,
    rpcs::{self, RpcClient, client::RpcParams},
    utils::H256,
};
use tacet_core::{
    Account, BlockNumber, Endpoint, Fid, Hash, MinerId, PoolId, PoolInfo, RecordStatus,
    api::{self, View},
    limits::LIST_PAGE_LEN,
};
use tokio::time::{Instant, sleep};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// How long finality may stand still before a wait gives up.
const STALL_LIMIT: Duration = Duration::from_secs(300);

/// For how many blocks a pool may prove nothing before a wait gives up. Every member of the
/// largest pool has had its turn by then.
const POOL_STALL_LIMIT: BlockNumber = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub hash: H256,
    pub number: BlockNumber,
}

pub struct Node {
    url: String,
    rpc: RpcClient,
    /// Keeps the runtime's metadata from one transaction to the next.
    config: SubstrateConfig,
    pub genesis: Hash,
    pub is_development: bool,
}

impl Node {
    pub async fn connect(url: &str) -> Result<Self, Error> {
        let socket = Socket::open(url).await?;
        let (url, is_local) = (socket.url().to_owned(), socket.is_loopback());
        let (rpc, config) = (RpcClient::new(socket), SubstrateConfig::new());
        let node = Self { url, rpc, config, genesis: Hash::default(), is_development: false };
        let genesis = node.hash_of(0).await?.0;
        let kind: Value = node.request("system_chainType", []).await?;
        // A stranger's node could claim this, to have files encrypted under a well-known key.
        let is_development = is_local && (kind == "Development" || kind == "Local");
        node.check_fitness().await?;
        Ok(Self { genesis, is_development, ..node })
    }

    pub async fn best(&self) -> Result<Block, Error> {
        self.block(self.request("chain_getBlockHash", []).await?).await
    }

    pub async fn finalized(&self) -> Result<Block, Error> {
        self.block(self.finalized_hash().await?).await
    }

    /// The finalized head, once it is later than `last`.
    pub async fn finalized_after(&self, last: Block) -> Result<Block, Error> {
        let deadline = Instant::now() + STALL_LIMIT;
        while Instant::now() < deadline {
            let hash = self.finalized_hash().await?;
            if hash != last.hash
                && let block = self.block(hash).await?
                && block.number > last.number
            {
                return Ok(block);
            }
            sleep(POLL_INTERVAL).await;
        }
        Err(Error::ChainStalled(STALL_LIMIT.as_secs()))
    }

    pub async fn view<T: DecodeAll>(&self, at: Block, view: View<T>) -> Result<T, Error> {
        let answer = self.call(at, view.method, &view.args).await?;
        view.decode(&answer).map_err(|error| Error::bad_node(format!("{}: {error}", view.method)))
    }

    /// Every item of a list that comes in pages, each asked for by the id after the last one's.
    pub async fn list<T: codec::Decode>(
        &self,
        at: Block,
        page_from: impl Fn(u32) -> View<Vec<T>>,
        id: impl Fn(&T) -> u32,
    ) -> Result<Vec<T>, Error> {
        tacet_engine::list(self, at, page_from, id).await
    }

    pub async fn pools(&self, at: Block) -> Result<Vec<PoolInfo>, Error> {
        self.list(at, |from| api::pools(PoolId(from)), |info| info.id.0).await
    }

    pub async fn pool(&self, at: Block, id: PoolId) -> Result<PoolInfo, Error> {
        self.view(at, api::pool(id)).await?.ok_or(Error::UnknownPool(id))
    }

    /// Every miner that listens elsewhere than the chain has it, as far as the node knows.
    pub async fn moved_miners(&self) -> Result<BTreeMap<MinerId, Endpoint>, Error> {
        // A node may keep this method from the public, and most miners are found without it.
        let reply: Value = self.try_request("tacet_addresses", []).await?.unwrap_or_default();
        let parse = |item: &Value| {
            Some((
                MinerId::deserialize(&item["miner"]).ok()?,
                item["endpoint"].as_str()?.parse().ok()?,
            ))
        };
        Ok(reply["items"].as_array().into_iter().flatten().filter_map(parse).collect())
    }

    /// An answer for each record. This shows the node which they are, so reads never use it.
    pub async fn about_records<T: codec::Decode>(
        &self,
        at: Block,
        (pool, owner): (PoolId, Account),
        fids: &[Fid],
        ask: impl Fn(PoolId, Vec<(Account, Fid)>) -> View<Vec<T>>,
    ) -> Result<Vec<T>, Error> {
        let mut answers = Vec::with_capacity(fids.len());
        for page in fids.chunks(LIST_PAGE_LEN) {
            answers.extend(
                self.view(at, ask(pool, page.iter().map(|&fid| (owner, fid)).collect())).await?,
            );
        }
        if answers.len() == fids.len() { Ok(answers) } else { Err(Error::bad_node("records")) }
    }

    pub async fn statuses(
        &self,
        at: Block,
        account: (PoolId, Account),
        fids: &[Fid],
    ) -> Result<Vec<RecordStatus>, Error> {
        self.about_records(at, account, fids, api::records).await
    }

    /// Waits until no record waits for its pool's proof, in a finalized block no earlier than
    /// `since`. Returns their statuses there.
    pub async fn until_proved(
        &self,
        since: Block,
        account @ (pool, _): (PoolId, Account),
        fids: &[Fid],
    ) -> Result<Vec<RecordStatus>, Error> {
        let mut block = self.finalized().await?;
        while block.number < since.number {
            block = self.finalized_after(block).await?;
        }
        let (mut front, mut moved_at) = (None, block.number);
        loop {
            let statuses = self.statuses(block, account, fids).await?;
            if !statuses.iter().any(|s| matches!(s, RecordStatus::Ordered | RecordStatus::Deleting))
            {
                return Ok(statuses);
            }
            let first = self.view(block, api::backlog(pool)).await?.first;
            if front.replace(first) != Some(first) {
                moved_at = block.number;
            } else if block.number - moved_at >= POOL_STALL_LIMIT {
                return Err(Error::PoolStalled(pool, POOL_STALL_LIMIT));
            }
            block = self.finalized_after(block).await?;
        }
    }

    async fn finalized_hash(&self) -> Result<H256, Error> {
        self.request("chain_getFinalizedHead", []).await
    }

    async fn hash_of(&self, number: BlockNumber) -> Result<H256, Error> {
        self.request("chain_getBlockHash", [json!(number)]).await
    }

    async fn block(&self, hash: H256) -> Result<Block, Error> {
        #[derive(Deserialize)]
        struct Header {
            number: String,
        }
        let Header { number } = self.request("chain_getHeader", [json!(hash)]).await?;
        let number = BlockNumber::from_str_radix(number.trim_start_matches("0x"), 16);
        Ok(Block { hash, number: number.map_err(Error::bad_node)? })
    }

    async fn call(&self, at: Block, method: &str, args: &[u8]) -> Result<Vec<u8>, Error> {
        let params = [json!(method), json!(to_hex(args)), json!(at.hash)];
        let answer: rpcs::methods::legacy::Bytes = self.request("state_call", params).await?;
        Ok(answer.0)
    }

    async fn request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: impl IntoIterator<Item = Value>,
    ) -> Result<T, Error> {
        self.try_request(method, params).await?.map_err(|error| Error::bad_node(error.message))
    }

    /// A request that the node may rightly refuse.
    async fn try_request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: impl IntoIterator<Item = Value>,
    ) -> Result<Result<T, rpcs::UserError>, Error> {
        let mut list = RpcParams::new();
        params.into_iter().try_for_each(|param| list.push(param)).map_err(Error::bad_node)?;
        match self.rpc.request(method, list).await {
            Ok(answer) => Ok(Ok(answer)),
            Err(rpcs::Error::User(refusal)) => Ok(Err(refusal)),
            Err(rpcs::Error::Client(cause)) => Err(socket::node_down(&self.url, &*cause)),
            Err(other) => Err(Error::bad_node(other)),
        }
    }
}

fn to_hex(bytes: &[u8]) -> String {
    format!("0x{}", hex::encode(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::{
        Arc,
        atomic::{AtomicU8, Ordering::Relaxed},
    };
    use tacet_core::Backlog;

    #[tokio::test]
    async fn a_pool_that_proves_nothing_is_given_up_after_a_hundred_blocks() {
        let last = Arc::new(AtomicU8::new(0));
        let head = last.clone();
        let node = fake::node(move |method, params| match (method, params[0].as_str()) {
            (_, Some("TacetApi_records")) => Some(fake::encoded(vec![RecordStatus::Ordered])),
            (_, Some("TacetApi_backlog")) => Some(fake::encoded(Backlog::default())),
            ("chain_getFinalizedHead", _) => {
                fake::finalized(head.fetch_add(1, Relaxed) + 1, method)
            }
            _ => fake::finalized(head.load(Relaxed), method),
        });
        let account = (PoolId(0), Account([1; 32]));
        let outcome = node.until_proved(fake::block(1), account, &[Fid::of(b"")]).await;
        assert!(matches!(outcome, Err(Error::PoolStalled(PoolId(0), 100))));
        assert_eq!(last.load(Relaxed), 101);
    }
}
