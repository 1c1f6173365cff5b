//! Reading the chain through a node's RPC, waiting on it, and changing it.
//!
//! Every [`Block`] is final, and all state is read at one. The [`LightClient`] checks both, unless the user
//! has chosen to trust the node. What cannot be proved, such as its transaction pool, only ever guides a wait.

#![allow(async_fn_in_trait, reason = "a host's futures are `Send` only where it has threads")]

mod ask;
mod body;
mod calls;
pub mod faults;
mod head;
mod light;
pub mod pay;
mod records;
mod runtime;
mod storage;
mod transact;

pub(crate) use ask::{Fault, ask, from_any_node};
pub use calls::{
    AuditsCall, BalancesCall, Call, MinersCall, MultiAddress, RecordsCall, StampsCall, UtilityCall,
    VersionsCall,
};
pub use head::Stale;
pub use light::LightClient;
pub(crate) use light::{recall, remember};
pub use records::Records;
pub use runtime::{
    RuntimeVersion, check_api, directory_totals, has_guards, metadata, runtime_version,
};
pub use storage::{events, has_account};
pub use transact::{Reason, Rejection, settle, transact, try_transact};

use crate::{HostError, Printable, Timer, address, catalogue::LookupError};
use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};
use codec::{Decode, DecodeAll};
use core::{fmt::Display, time::Duration};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tacet_core::{
    Account, BlockNumber, Hash, PoolId, PoolInfo,
    api::{self, View},
    limits::LIST_PAGE_LEN,
};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// How long finality may stand still before a wait gives up.
const STALL_LIMIT: Duration = Duration::from_secs(300);

/// Why the chain could not be read or waited for.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message is its description")]
pub enum NodeError {
    #[error("the node's reply is not usable: {}", Printable(.0.as_bytes()))]
    BadReply(String),
    #[error("the node cannot prove what it says, as those of the first release cannot")]
    CannotProve,
    #[error("the node is at block {head}, and a later one, {seen}, has been seen")]
    Behind { head: BlockNumber, seen: BlockNumber },
    #[error("{0}")]
    Stale(Stale),
    #[error("this release cannot follow the chain, which has {}", Printable(.0.as_bytes()))]
    Unsupported(String),
    #[error("this chain has version {0} of TacetApi, and this release reads up to {known}", known = api::VERSION)]
    NewerApi(u32),
    #[error("the chain has finalized no block for {} s", .0.as_secs())]
    Stalled(Duration),
    #[error("the request is on chain, but pool {0} has proved nothing for {1} blocks")]
    PoolStalled(PoolId, BlockNumber),
}

impl NodeError {
    /// The node's reply fails a check.
    pub fn bad_reply(cause: impl Display) -> Self {
        Self::BadReply(cause.to_string())
    }
}

impl From<tacet_light::Error> for NodeError {
    fn from(error: tacet_light::Error) -> Self {
        match error {
            tacet_light::Error::Unproven(_) => Self::bad_reply(error),
            tacet_light::Error::Behind { head, seen } => Self::Behind { head, seen },
            tacet_light::Error::Unsupported(what) => Self::Unsupported(what),
        }
    }
}

/// A finalized block of the chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Block {
    /// Its hash.
    pub hash: Hash,
    /// Its height.
    pub number: BlockNumber,
}

/// The error with which a node answered a JSON-RPC request.
#[derive(Clone, Debug, Deserialize)]
pub struct RpcRefusal {
    /// What kind it is.
    pub code: i32,
    /// That kind, in words.
    pub message: String,
    /// The details, if there are any.
    #[serde(default)]
    pub data: Value,
}

/// The nodes that a host has, of which it asks one at a time.
#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    /// How many there are.
    pub nodes: usize,
    /// How often it has gone on to the next.
    pub turn: usize,
}

/// A node. A host supplies its JSON-RPC, and all else is built on that here.
pub trait Node: Sized {
    /// The host's error.
    type Error: HostError;
    /// The host's clock.
    type Timer: Timer;

    /// The hash of the chain's first block.
    fn genesis(&self) -> &Hash;

    /// What checks the node's replies. Without it they are believed.
    fn light_client(&self) -> Option<&LightClient>;

    /// Makes a request that the node may rightly refuse. `params` is an array.
    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Self::Error>;

    /// Now, since 1970.
    fn wall_clock(&self) -> Duration;

    /// What was last kept of this chain under `name`. It may be lost or damaged, but no node may have written it.
    async fn recall(&self, name: &str) -> Option<Vec<u8>>;

    /// Keeps something that has been proved, if it can.
    fn remember(&self, name: &str, bytes: &[u8]);

    /// Tells the user that what follows may be out of date.
    fn report_stale(&self, stale: Stale);

    /// Its nodes.
    fn rotation(&self) -> Rotation {
        Rotation { nodes: 1, turn: 0 }
    }

    /// Goes on to the next node because of `fault`, unless that of this `turn` has been left already.
    fn fail_over(&self, _turn: usize, _fault: &NodeError) {}

    /// Makes a request that a sound node answers. Nothing vouches for the reply.
    async fn request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: Value,
    ) -> Result<T, Self::Error> {
        from_any_node(self, || ask(self, method, params.clone())).await
    }

    /// The last finalized block.
    async fn finalized(&self) -> Result<Block, Self::Error> {
        if let Some(light) = self.light_client() {
            return light.finalized(self).await;
        }
        let hash: String = self.request("chain_getFinalizedHead", json!([])).await?;
        Ok(Block { hash: parse_hash(&hash)?, number: claimed_number(self, json!([hash])).await? })
    }

    /// The last finalized block, once it is later than `last`.
    async fn finalized_after(&self, last: Block) -> Result<Block, Self::Error> {
        let deadline = Self::Timer::now() + STALL_LIMIT;
        while Self::Timer::now() < deadline {
            let head = self.finalized().await?;
            if head.number > last.number {
                return Ok(head);
            }
            Self::Timer::sleep(POLL_INTERVAL).await;
        }
        Err(NodeError::Stalled(STALL_LIMIT).into())
    }

    /// The block with this number, which must be `head` or one of the 2,400 before it.
    async fn ancestor(&self, head: Block, number: BlockNumber) -> Result<Block, Self::Error> {
        let hash = match self.light_client() {
            _ if number == head.number => head.hash,
            Some(_) => storage::block_hash(self, head, number).await?,
            None => {
                parse_hash(&self.request::<String>("chain_getBlockHash", json!([number])).await?)?
            }
        };
        Ok(Block { hash, number })
    }

    /// Calls the runtime.
    async fn view<T: DecodeAll>(&self, at: Block, view: View<T>) -> Result<T, Self::Error> {
        call(self, at, view.method, &view.args).await
    }

    /// Every item of a list that comes in pages, each asked for by the id after the last one's.
    async fn list<T: Decode>(
        &self,
        at: Block,
        page_from: impl Fn(u32) -> View<Vec<T>>,
        id: impl Fn(&T) -> u32,
    ) -> Result<Vec<T>, Self::Error> {
        let (mut all, mut from) = (Vec::new(), Some(0));
        while let Some(start) = from {
            let page = self.view(at, page_from(start)).await?;
            let last = page.get(LIST_PAGE_LEN - 1).map(&id).filter(|&last| last >= start);
            from = last.and_then(|last| last.checked_add(1));
            all.extend(page);
        }
        Ok(all)
    }

    /// Every pool.
    async fn pools(&self, at: Block) -> Result<Vec<PoolInfo>, Self::Error> {
        self.list(at, |from| api::pools(PoolId(from)), |info| info.id.0).await
    }

    /// One pool.
    async fn pool(&self, at: Block, id: PoolId) -> Result<PoolInfo, Self::Error> {
        Ok(self.view(at, api::pool(id)).await?.ok_or(LookupError::UnknownPool(id))?)
    }

    /// The nonce after those of the account's transactions in the chain and in its pool, as the node has it.
    async fn next_nonce(&self, account: Account) -> Result<u32, Self::Error> {
        self.request("system_accountNextIndex", json!([address::format(account)])).await
    }
}

/// The height that the node gives for a block, or without one for the head of its best chain.
async fn claimed_number<N: Node>(node: &N, params: Value) -> Result<BlockNumber, N::Error> {
    let header: Value = node.request("chain_getHeader", params).await?;
    Ok(parse_number(header["number"].as_str().unwrap_or_default())?)
}

pub(crate) async fn call<N: Node, T: DecodeAll>(
    node: &N,
    at: Block,
    method: &str,
    args: &[u8],
) -> Result<T, N::Error> {
    let attempt = || async {
        match node.light_client() {
            Some(light) => Ok(decode(method, &light.call(node, at, method, args).await?)?),
            None => unproven(node, at, method, args).await,
        }
    };
    from_any_node(node, attempt).await
}

/// What the node says that the runtime answers. It is for answers whose hash is known.
pub(crate) async fn unproven<N: Node, T: DecodeAll>(
    node: &N,
    at: Block,
    method: &str,
    args: &[u8],
) -> Result<T, Fault<N::Error>> {
    let params = json!([method, to_hex(args), to_hex(&at.hash)]);
    let answer = match node.light_client() {
        Some(_) => ask::ask_bytes(node, "tacet_call", params).await?,
        None => from_hex(&ask::<_, String>(node, "state_call", params).await?)?,
    };
    Ok(decode(method, &answer)?)
}

fn decode<T: DecodeAll>(what: &str, mut bytes: &[u8]) -> Result<T, NodeError> {
    T::decode_all(&mut bytes).map_err(|error| NodeError::BadReply(format!("{what}: {error}")))
}

/// Bytes as JSON-RPC has them.
pub fn to_hex(bytes: &[u8]) -> String {
    format!("0x{}", hex::encode(bytes))
}

/// The bytes of such text.
pub fn from_hex(text: &str) -> Result<Vec<u8>, NodeError> {
    hex::decode(text.trim_start_matches("0x")).map_err(NodeError::bad_reply)
}

fn parse_hash(text: &str) -> Result<Hash, NodeError> {
    from_hex(text)?.try_into().map_err(|_| NodeError::bad_reply("a hash has another length"))
}

fn parse_number(text: &str) -> Result<BlockNumber, NodeError> {
    BlockNumber::from_str_radix(text.trim_start_matches("0x"), 16).map_err(NodeError::bad_reply)
}
