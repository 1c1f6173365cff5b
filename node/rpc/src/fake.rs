//! A chain that has one seated miner, and has pruned all else.

use codec::Encode;
use futures::{future::BoxFuture, stream::BoxStream};
use std::sync::Arc;
use tacet_core::{
    Account, BlockNumber, Hash, Miner, MinerId, MinerKey, PoolId, Price,
    signed::{AddressNotice, Signature},
};
use tacet_node_api::{Block, Chain, ChainError, Submission};
use tacet_wire::Dialer;

pub const BLOCK: Block = Block { hash: [0; 32], number: 1 };

pub fn chain() -> Arc<dyn Chain> {
    Arc::new(Fake(Dialer::default()))
}

struct Fake(Dialer);

#[rustfmt::skip]
impl Chain for Fake {
    fn call(&self, _: Block, method: &str, _: &[u8]) -> Result<Vec<u8>, ChainError> {
        let miner = Miner {
            id: MinerId(0), operator: Account([0; 32]), key: MinerKey([0; 32]), endpoint: None,
            moved_at: 0, capacity: 1, price: Price(1), stake: 1, pool: Some(PoolId(0)), leaving: false,
        };
        (method == "TacetApi_miner").then(|| Some(miner).encode()).ok_or(ChainError("pruned".into()))
    }
    fn genesis(&self) -> Hash { BLOCK.hash }
    fn best(&self) -> Block { BLOCK }
    fn finalized(&self) -> Block { BLOCK }
    fn block(&self, _: BlockNumber) -> Option<Block> { None }
    fn find(&self, _: Hash) -> Option<Block> { None }
    fn is_syncing(&self) -> bool { false }
    fn changes(&self) -> BoxStream<'static, ()> { Box::pin(futures::stream::empty()) }
    fn is_signed_by(&self, _: Account, _: &Hash, _: &Signature) -> bool { false }
    fn dialer(&self) -> &Dialer { &self.0 }
    fn publish(&self, _: AddressNotice, _: Signature) {}
    fn submit(&self, _: Submission) -> BoxFuture<'static, Result<(), ChainError>> { Box::pin(async { Ok(()) }) }
}
