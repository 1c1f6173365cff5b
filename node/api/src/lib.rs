//! All that a miner, or the RPC server, needs of the node that hosts it.
//!
//! Internal, with no stable API: programs use `tacet-sdk`.

use codec::DecodeAll;
use futures::{future::BoxFuture, stream::BoxStream};
use tacet_core::{
    Account, BlockNumber, Endpoint, Hash,
    api::View,
    audit::Vote,
    fault::Declaration,
    profile::Report,
    signed::{AddressNotice, Batch, MinerPayload, Signature},
    stamp::KeyNotice,
    watch::Complaint,
};
use tacet_wire::Dialer;

/// A block that the node has imported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// Its hash.
    pub hash: Hash,
    /// Its height.
    pub number: BlockNumber,
}

/// A payload that a miner has signed, ready for the transaction pool.
#[derive(Clone, Debug)]
pub enum Submission {
    /// Where the miner listens.
    Announce(MinerPayload<Endpoint>, Signature),
    /// Proofs for the front of its pool's queue.
    Prove(MinerPayload<Batch>, Signature),
    /// Its own answer to a disputed probe.
    Vote(MinerPayload<Vote>, Signature),
    /// The records that it has lost, and found again.
    Declare(MinerPayload<Declaration>, Signature),
    /// That another miner has failed its check.
    Complain(Box<MinerPayload<Complaint>>, Signature),
    /// How others have answered its read, or that one leans on it.
    Report(MinerPayload<Report>, Signature),
    /// Its key for this epoch's stamps.
    StampKey(MinerPayload<KeyNotice>, Signature),
}

/// The node could not do as asked.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ChainError(pub String);

/// The chain, as the hosting node sees it.
pub trait Chain: Send + Sync + 'static {
    /// The hash of the first block.
    fn genesis(&self) -> Hash;

    /// The head of the best chain.
    fn best(&self) -> Block;

    /// The last finalized block.
    fn finalized(&self) -> Block;

    /// The block at this height of the best chain.
    fn block(&self, number: BlockNumber) -> Option<Block>;

    /// The block with this hash.
    fn find(&self, hash: Hash) -> Option<Block>;

    /// Whether the node is far behind its peers.
    fn is_syncing(&self) -> bool;

    /// Yields whenever the best or the finalized block may have changed.
    fn changes(&self) -> BoxStream<'static, ()>;

    /// Calls the runtime in the state after a block.
    fn call(&self, at: Block, method: &str, args: &[u8]) -> Result<Vec<u8>, ChainError>;

    /// Whether `account` signed `digest`, by any scheme that accounts may use.
    fn is_signed_by(&self, account: Account, digest: &Hash, signature: &Signature) -> bool;

    /// Opens connections to miners.
    fn dialer(&self) -> &Dialer;

    /// Puts a miner's address notice in the DHT.
    fn publish(&self, notice: AddressNotice, signature: Signature);

    /// Hands a miner's payload to the transaction pool.
    fn submit(&self, submission: Submission) -> BoxFuture<'static, Result<(), ChainError>>;
}

impl dyn Chain {
    /// Asks the runtime, and reads its answer.
    pub fn view<T: DecodeAll>(&self, at: Block, view: View<T>) -> Result<T, ChainError> {
        view.decode(&self.call(at, view.method, &view.args)?).map_err(|error| {
            ChainError(format!("{} has changed ({error}); upgrade this node", view.method))
        })
    }
}
