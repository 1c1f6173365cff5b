//! Reading the chain through a node's RPC, waiting on it, and changing it.

#![allow(async_fn_in_trait, reason = "a host's futures are `Send` only where it has threads")]

mod calls;
pub mod faults;
mod records;
mod storage;
mod transact;

pub use calls::{
    AuditsCall, BalancesCall, Call, MinersCall, MultiAddress, RecordsCall, UtilityCall,
    VersionsCall,
};
pub use records::Records;
pub use storage::has_account;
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

/// A block of the chain.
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

/// A node. A host supplies its JSON-RPC, and all else is built on that here.
pub trait Node: Sized {
    /// The host's error.
    type Error: HostError;
    /// The host's clock.
    type Timer: Timer;

    /// The hash of the chain's first block.
    fn genesis(&self) -> &Hash;

    /// Makes a request that the node may rightly refuse. `params` is an array.
    async fn try_request(
        &self,
        method: &str,
        params: Value,
    ) -> Result<Result<Value, RpcRefusal>, Self::Error>;

    /// Makes a request that a sound node answers.
    async fn request<T: DeserializeOwned>(
        &self,
        method: &str,
        params: Value,
    ) -> Result<T, Self::Error> {
        Ok(parse(self.try_request(method, params).await?)?)
    }

    /// Makes a request about a block's state, whose hash follows `params`. A best block loses its state
    /// when another fork is finalized, and then the block that took its place answers.
    async fn request_at<T: DeserializeOwned>(
        &self,
        at: Block,
        method: &str,
        params: &[Value],
    ) -> Result<T, Self::Error> {
        let with_hash = |at: Block| [params, &[to_hex(&at.hash).into()]].concat().into();
        let mut answer = self.try_request(method, with_hash(at)).await?;
        if answer.is_err()
            && let Some(other) = self.replacement(at).await
        {
            answer = self.try_request(method, with_hash(other)).await?;
        }
        Ok(parse(answer)?)
    }

    /// The block that the best chain now has in place of this one, if a reorg has replaced it.
    async fn replacement(&self, block: Block) -> Option<Block> {
        let Ok(now) = self.block_at(block.number).await else {
            // The winning fork may be shorter. A node that is merely behind does not know the block.
            self::block(self, to_hex(&block.hash)).await.ok()?;
            return self.best().await.ok();
        };
        Some(now).filter(|now| *now != block)
    }

    /// The head of the best chain, which may yet be replaced.
    async fn best(&self) -> Result<Block, Self::Error> {
        block(self, self.request("chain_getBlockHash", json!([])).await?).await
    }

    /// The last finalized block.
    async fn finalized(&self) -> Result<Block, Self::Error> {
        block(self, self.request("chain_getFinalizedHead", json!([])).await?).await
    }

    /// The last finalized block, once it is later than `last`.
    async fn finalized_after(&self, last: Block) -> Result<Block, Self::Error> {
        let deadline = Self::Timer::now() + STALL_LIMIT;
        while Self::Timer::now() < deadline {
            let hash: String = self.request("chain_getFinalizedHead", json!([])).await?;
            if hash != to_hex(&last.hash)
                && let head = block(self, hash).await?
                && head.number > last.number
            {
                return Ok(head);
            }
            Self::Timer::sleep(POLL_INTERVAL).await;
        }
        Err(NodeError::Stalled(STALL_LIMIT).into())
    }

    /// The block of the best chain that has this number.
    async fn block_at(&self, number: BlockNumber) -> Result<Block, Self::Error> {
        let hash: String = self.request("chain_getBlockHash", json!([number])).await?;
        Ok(Block { hash: parse_hash(&hash)?, number })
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

    /// The nonce after those of the account's transactions in the chain and in the node's pool.
    async fn next_nonce(&self, account: Account) -> Result<u32, Self::Error> {
        self.request("system_accountNextIndex", json!([address::format(account)])).await
    }
}

fn parse<T: DeserializeOwned>(answer: Result<Value, RpcRefusal>) -> Result<T, NodeError> {
    let answer = answer.map_err(|refusal| NodeError::BadReply(refusal.message))?;
    serde_json::from_value(answer).map_err(NodeError::bad_reply)
}

async fn block<N: Node>(node: &N, hash: String) -> Result<Block, N::Error> {
    let header: Value = node.request("chain_getHeader", json!([hash])).await?;
    let digits = header["number"].as_str().unwrap_or_default().trim_start_matches("0x");
    let number = BlockNumber::from_str_radix(digits, 16).map_err(NodeError::bad_reply)?;
    Ok(Block { hash: parse_hash(&hash)?, number })
}

pub(crate) async fn call<N: Node, T: DecodeAll>(
    node: &N,
    at: Block,
    method: &str,
    args: &[u8],
) -> Result<T, N::Error> {
    let params = [method.into(), to_hex(args).into()];
    let answer = from_hex(&node.request_at::<String>(at, "state_call", &params).await?)?;
    let decoded = T::decode_all(&mut &answer[..]);
    Ok(decoded.map_err(|error| NodeError::BadReply(format!("{method}: {error}")))?)
}

/// Bytes as JSON-RPC has them.
pub fn to_hex(bytes: &[u8]) -> String {
    format!("0x{}", hex::encode(bytes))
}

fn from_hex(text: &str) -> Result<Vec<u8>, NodeError> {
    hex::decode(text.trim_start_matches("0x")).map_err(NodeError::bad_reply)
}

fn parse_hash(text: &str) -> Result<Hash, NodeError> {
    from_hex(text)?.try_into().map_err(|_| NodeError::bad_reply("a hash has another length"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fake;
    use std::{cell::RefCell, rc::Rc};

    #[test]
    fn only_a_block_that_was_reorged_out_is_answered_for_by_another() {
        let asked = Rc::new(RefCell::new(Vec::new()));
        let log = asked.clone();
        let node = fake::Chain::new(move |_, params| {
            let number = fake::number(&params[2])?;
            log.borrow_mut().push(number);
            fake::encoded(7u8).filter(|_| number == 1)
        });
        let ask = |at| fake::run(call::<_, u8>(&node, at, "Api_method", &[])).ok();
        assert_eq!(ask(Block { hash: [99; 32], number: 1 }), Some(7));
        assert_eq!(ask(fake::block(2)), None);
        assert_eq!(*asked.borrow(), [99, 1, 2]);
    }
}
