//! Getting a call into a finalized block exactly once.
//!
//! A transaction is followed by its nonce and not by a subscription, so nothing is lost when the
//! node restarts or drops it, or when another process of the same account takes the nonce.

use super::{Block, Call, Node, POLL_INTERVAL, to_hex};
use crate::{Error, Keys};
use codec::{Decode, Encode};
use serde_json::{Value, json};
use std::sync::Arc;
use subxt::{
    OnlineClient, SubstrateConfig, backend::LegacyBackend, config::SubstrateExtrinsicParamsBuilder,
    error::DispatchError, events::Phase, rpcs::UserError,
};
use tacet_core::BlockNumber;
use tokio::time::sleep;

/// For how many blocks a transaction is valid.
const LIFE: BlockNumber = 64;

/// How many nonces one call may lose to the account's other transactions.
const MAX_ATTEMPTS: usize = 200;

/// The RPC's codes for a transaction that is banned, is in the pool already, or lost to a rival.
const UNDECIDED: [i32; 3] = [1012, 1013, OUTBID];
const OUTBID: i32 = 1014;

/// A busy node's pool can be behind its finality, and refuses a transaction born after its view.
const POOL_LAG: BlockNumber = 8;

type Api = OnlineClient<SubstrateConfig>;

impl Node {
    /// Makes `call` from `keys`' account, and returns the finalized block that has it.
    pub async fn transact(&self, keys: &Keys, call: &Call) -> Result<Block, Error> {
        let backend = Arc::new(LegacyBackend::builder().build(self.rpc.clone()));
        let api = Api::from_backend_with_config(self.config.clone(), backend).await;
        let api = api.map_err(Error::bad_node)?;
        // A busy node can call a transaction outbid, and include it all the same.
        let (began, mut outbid) = (self.finalized().await?, Vec::new());
        for _ in 0..MAX_ATTEMPTS {
            let start = self.recently_finalized().await?;
            let (nonce, transaction) = self.sign(&api, start, keys, call).await?;
            match self.submit(&transaction).await? {
                Err(refusal) if refusal.code == OUTBID && call.works_once() => {
                    outbid.push(transaction);
                    sleep(POLL_INTERVAL).await;
                    continue;
                }
                // Its own first copy may be what outdated it, if the socket broke in between.
                Err(refusal)
                    if !UNDECIDED.contains(&refusal.code) && !says(&refusal, "outdated") =>
                {
                    return Err(refused_by_pool(keys, &refusal));
                }
                _ => {}
            }
            let Some((block, position)) = self.follow(start, keys, nonce, &transaction).await?
            else {
                continue;
            };
            let result = outcome(&api, keys, block, position).await;
            if result.is_err()
                && !outbid.is_empty()
                && let Some((block, position)) =
                    self.find(&outbid, began.number + 1..=block.number).await?
            {
                return outcome(&api, keys, block, position).await.map(|()| block);
            }
            return result.map(|()| block);
        }
        let advice = "this account's other transactions keep taking its turn. Run fewer at once.";
        Err(Error::Refused { name: "Outbid".into(), advice: advice.into() })
    }

    /// Waits for the account's transactions that are in the pool now, such as that of a command
    /// that was interrupted, to be finalized. Returns the finalized block.
    pub async fn settle(&self, keys: &Keys) -> Result<Block, Error> {
        let (next, start) = (self.next_nonce(keys).await?, self.finalized().await?);
        let mut block = start;
        while self.nonce(block, keys).await? < next && block.number - start.number <= LIFE {
            block = self.finalized_after(block).await?;
        }
        Ok(block)
    }

    /// A transaction's life starts at a finalized block, so finality must not be far behind.
    async fn recently_finalized(&self) -> Result<Block, Error> {
        let mut finalized = self.finalized().await?;
        while self.best().await?.number.saturating_sub(finalized.number) > LIFE / 2 {
            finalized = self.finalized_after(finalized).await?;
        }
        Ok(finalized)
    }

    async fn sign(
        &self,
        api: &Api,
        at: Block,
        keys: &Keys,
        call: &Call,
    ) -> Result<(u32, String), Error> {
        let transactions = api.at_block(at.hash).await.map_err(Error::bad_node)?.transactions();
        let call = transactions.from_call_data_bytes(&call.encode()).map_err(Error::bad_node)?;
        let birth = at.number.saturating_sub(POOL_LAG);
        let birth_hash = self.hash_of(birth).await?;
        let nonce = self.next_nonce(keys).await?;
        let params = SubstrateExtrinsicParamsBuilder::<SubstrateConfig>::new()
            .nonce(nonce.into())
            .mortal_from_unchecked(LIFE.into(), birth.into(), birth_hash);
        let signed = transactions
            .create_v4_signable_offline(&call, params.build())
            .and_then(|mut signable| signable.sign(&keys.signer));
        Ok((nonce, to_hex(signed.map_err(Error::bad_node)?.encoded())))
    }

    /// Finds the transaction's finalized block and its position there. There is none if another
    /// took its nonce or its life ran out, and then it can never be included.
    async fn follow(
        &self,
        start: Block,
        keys: &Keys,
        nonce: u32,
        transaction: &str,
    ) -> Result<Option<(Block, usize)>, Error> {
        let mut seen = start;
        while seen.number - start.number <= LIFE {
            let head = self.finalized_after(seen).await?;
            if self.nonce(head, keys).await? > nonce {
                return self.find(&[transaction.into()], seen.number + 1..=head.number).await;
            }
            // The node may have restarted or dropped it. If it has not, this changes nothing.
            let _ = self.submit(transaction).await?;
            seen = head;
        }
        Ok(None)
    }

    /// The first of `transactions` in these blocks.
    async fn find(
        &self,
        transactions: &[String],
        numbers: impl Iterator<Item = BlockNumber>,
    ) -> Result<Option<(Block, usize)>, Error> {
        for number in numbers {
            let hash = self.hash_of(number).await?;
            let body: Value = self.request("chain_getBlock", [json!(hash)]).await?;
            let all = body["block"]["extrinsics"].as_array();
            let all = all.ok_or_else(|| Error::bad_node("it keeps no bodies of recent blocks"))?;
            if let Some(position) =
                all.iter().position(|other| transactions.iter().any(|ours| other == ours))
            {
                return Ok(Some((Block { hash, number }, position)));
            }
        }
        Ok(None)
    }

    async fn submit(&self, transaction: &str) -> Result<Result<Value, UserError>, Error> {
        self.try_request("author_submitExtrinsic", [json!(transaction)]).await
    }

    /// The nonce after those of the account's transactions in the chain and in the node's pool.
    async fn next_nonce(&self, keys: &Keys) -> Result<u32, Error> {
        self.request("system_accountNextIndex", [json!(keys.address())]).await
    }

    async fn nonce(&self, at: Block, keys: &Keys) -> Result<u32, Error> {
        let nonce = self.call(at, "AccountNonceApi_account_nonce", &keys.account().0).await?;
        u32::decode(&mut &nonce[..]).map_err(Error::bad_node)
    }
}

fn says(refusal: &UserError, words: &str) -> bool {
    refusal.data.as_ref().is_some_and(|data| data.get().contains(words))
}

fn refused_by_pool(keys: &Keys, refusal: &UserError) -> Error {
    if says(refusal, "Inability to pay") {
        return Error::NoFunds(keys.address());
    }
    let advice = refusal.data.as_ref().map_or("", |data| data.get()).trim_matches('"');
    Error::Refused { name: refusal.message.clone(), advice: advice.into() }
}

/// Whether the call at `position` in `block` succeeded.
async fn outcome(api: &Api, keys: &Keys, block: Block, position: usize) -> Result<(), Error> {
    let at = api.at_block(block.hash).await.map_err(Error::bad_node)?;
    let events = at.events().fetch().await.map_err(Error::bad_node)?;
    for event in events.iter() {
        let event = event.map_err(Error::bad_node)?;
        let is_ours = matches!(event.phase(), Phase::ApplyExtrinsic(at) if at as usize == position);
        if !is_ours || (event.pallet_name(), event.event_name()) != ("System", "ExtrinsicFailed") {
            continue;
        }
        let error = DispatchError::decode_from(event.field_bytes(), at.metadata());
        return Err(match error.map_err(Error::bad_node)? {
            DispatchError::Token(subxt::error::TokenError::BelowMinimum) => Error::Refused {
                name: "BelowMinimum".into(),
                advice: "An account needs 0.01 tokens to exist. Send more.".into(),
            },
            DispatchError::Token(_) | DispatchError::Arithmetic(_) => {
                Error::NoFunds(keys.address())
            }
            DispatchError::Module(error) => {
                let variant = error.details().map_err(Error::bad_node)?.variant;
                Error::Refused { name: variant.name.clone(), advice: variant.docs.join(" ") }
            }
            other => Error::Refused { name: "Failed".into(), advice: other.to_string() },
        });
    }
    Ok(())
}
