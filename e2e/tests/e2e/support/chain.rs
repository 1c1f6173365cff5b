//! The chain as a dapp or a dishonest miner reaches it: raw RPC, and calls of the test's choosing.

use super::{ASYNC, wait_for};
use codec::{DecodeAll, Encode};
use serde_json::{Value, json};
use subxt::{
    OnlineClient, SubstrateConfig,
    backend::LegacyBackend,
    config::SubstrateExtrinsicParamsBuilder,
    rpcs::{RpcClient, client::RpcParams},
};
use subxt_signer::sr25519::Keypair;
use tacet_core::{BlockNumber, Hash, api::View};
use tacet_runtime::{RuntimeCall, duty_transaction};

pub struct Chain(RpcClient);

impl Chain {
    pub fn at(url: &str) -> Self {
        Self(ASYNC.block_on(RpcClient::from_url(url)).unwrap())
    }

    pub fn rpc(&self, method: &str, params: &[Value]) -> Result<Value, String> {
        let mut list = RpcParams::new();
        params.iter().for_each(|param| list.push(param).unwrap());
        ASYNC.block_on(self.0.request(method, list)).map_err(|error| format!("{error:?}"))
    }

    /// Makes `count` calls at once, and returns the errors.
    pub fn flood(&self, method: &str, count: usize) -> Vec<String> {
        let calls = (0..count).map(|_| self.0.request::<Value>(method, RpcParams::new()));
        let replies = ASYNC.block_on(futures::future::join_all(calls));
        replies.into_iter().filter_map(|reply| Some(format!("{:?}", reply.err()?))).collect()
    }

    pub fn genesis(&self) -> Hash {
        unhex(&self.rpc("chain_getBlockHash", &[json!(0)]).unwrap()).try_into().unwrap()
    }

    pub fn best(&self) -> BlockNumber {
        let header = self.rpc("chain_getHeader", &[]).unwrap();
        BlockNumber::from_str_radix(&header["number"].as_str().unwrap()[2..], 16).unwrap()
    }

    /// At the best block.
    pub fn view<T: DecodeAll>(&self, view: View<T>) -> T {
        let answer = self.rpc("state_call", &[json!(view.method), json!(hex::encode(&view.args))]);
        view.decode(&unhex(&answer.unwrap())).unwrap()
    }

    /// Every key and value of the state, and every block's transactions, in hex.
    pub fn everything(&self) -> String {
        let block = |number: BlockNumber| {
            let hash = self.rpc("chain_getBlockHash", &[json!(number)]).unwrap();
            self.rpc("chain_getBlock", &[hash]).unwrap().to_string()
        };
        let state = self.rpc("state_getPairs", &[json!("0x")]).unwrap().to_string();
        (1..=self.best()).map(block).chain([state]).collect()
    }

    /// Makes a call, waits until it is finalized, and returns its error if it failed.
    pub fn transact(&self, signer: &Keypair, call: impl Into<RuntimeCall>) -> Result<(), String> {
        ASYNC.block_on(async {
            let backend = LegacyBackend::builder().build(self.0.clone());
            let api = OnlineClient::<SubstrateConfig>::from_backend(std::sync::Arc::new(backend))
                .await
                .unwrap();
            let mut transactions = api.transactions().await.unwrap();
            let call = transactions.from_call_data_bytes(&call.into().encode()).unwrap();
            let params = SubstrateExtrinsicParamsBuilder::new().immortal().build();
            let sent =
                transactions.sign_and_submit_then_watch(&call, signer, params).await.unwrap();
            sent.wait_for_finalized_success().await.map(drop).map_err(|error| error.to_string())
        })
    }

    /// Offers a duty to the transaction pool.
    pub fn offer(&self, duty: impl Into<RuntimeCall>) -> Result<(), String> {
        let transaction = hex::encode(duty_transaction(duty.into()).encode());
        self.rpc("author_submitExtrinsic", &[json!(transaction)]).map(drop)
    }

    /// Returns once the block that is best now, and `more` after it, are finalized.
    pub fn finalize(&self, more: BlockNumber) {
        let target = self.best() + more;
        wait_for("more blocks are finalized", || {
            let head = self.rpc("chain_getFinalizedHead", &[]).unwrap();
            let header = self.rpc("chain_getHeader", &[head]).unwrap();
            let number = BlockNumber::from_str_radix(&header["number"].as_str()?[2..], 16).ok()?;
            (number >= target).then_some(())
        });
    }
}

fn unhex(value: &Value) -> Vec<u8> {
    hex::decode(&value.as_str().unwrap()[2..]).unwrap()
}
