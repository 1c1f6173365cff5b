//! What a node and its miners see of each other.

use crate::{
    discovery::Discovery,
    recent::RecentAnswers,
    service::{Client, TransactionPool},
};
use futures::{FutureExt, StreamExt, future::BoxFuture, stream::BoxStream};
use pallet_audits::HostedMiners;
use sc_client_api::{BlockchainEvents, CallExecutor, ExecutorProvider, HeaderBackend};
use sc_transaction_pool_api::{TransactionPool as _, TransactionSource};
use sp_api::RuntimeApiInfo;
use sp_consensus::SyncOracle;
use sp_core::traits::CallContext;
use sp_runtime::{MultiSignature, traits::Verify};
use std::sync::Arc;
use tacet_core::{
    Account, BlockNumber, Hash, MinerId, api,
    audit::{Assignment, SignedResponse},
    signed::{AddressNotice, Signature},
};
use tacet_miner::Prover;
use tacet_node_api::{Block, Chain, ChainError, Submission};
use tacet_runtime::{OpaqueBlock, RuntimeCall, authorized_transaction};
use tacet_wire::Dialer;

/// This node's miners, for its off-chain worker.
pub struct Provers(pub Vec<Prover>);

impl HostedMiners for Provers {
    fn seated(&self) -> Vec<MinerId> {
        self.0.iter().filter_map(Prover::seated).collect()
    }

    fn respond(&self, assignment: &Assignment) -> Option<SignedResponse> {
        self.0.iter().find(|prover| prover.seated() == Some(assignment.miner))?.respond(assignment)
    }
}

/// This node's view of the chain, for its miners and its RPC server.
pub struct Host {
    pub client: Arc<Client>,
    pub pool: Arc<TransactionPool>,
    pub sync: Arc<dyn SyncOracle + Send + Sync>,
    pub answers: RecentAnswers,
    pub discovery: Arc<Discovery>,
}

impl Host {
    /// Refuses a newer runtime API: a miner that misread it might erase what it should keep.
    fn check_api(&self, at: Block) -> Result<(), String> {
        let runtime = self.client.runtime_version_at(at.hash.into(), CallContext::Offchain);
        let runtime = runtime.map_err(|error| error.to_string())?;
        match runtime.api_version(&<dyn api::TacetApi<OpaqueBlock>>::ID) {
            Some(found) if found > api::VERSION => Err(format!(
                "the chain has version {found} of TacetApi, and this node knows {}; upgrade tacet-node",
                api::VERSION
            )),
            _ => Ok(()),
        }
    }
}

impl Chain for Host {
    fn genesis(&self) -> Hash {
        self.client.info().genesis_hash.0
    }

    fn best(&self) -> Block {
        let info = self.client.info();
        Block { hash: info.best_hash.0, number: info.best_number }
    }

    fn finalized(&self) -> Block {
        let info = self.client.info();
        Block { hash: info.finalized_hash.0, number: info.finalized_number }
    }

    fn block(&self, number: BlockNumber) -> Option<Block> {
        Some(Block { hash: self.client.hash(number).ok()??.0, number })
    }

    fn find(&self, hash: Hash) -> Option<Block> {
        Some(Block { hash, number: self.client.number(hash.into()).ok()?? })
    }

    fn is_syncing(&self) -> bool {
        self.sync.is_major_syncing()
    }

    fn changes(&self) -> BoxStream<'static, ()> {
        let imported = self.client.import_notification_stream().map(drop);
        let finalized = self.client.finality_notification_stream().map(drop);
        futures::stream::select(imported, finalized).boxed()
    }

    fn call(&self, at: Block, method: &str, args: &[u8]) -> Result<Vec<u8>, ChainError> {
        self.answers.get_or((at.hash, method, args), || {
            self.check_api(at)?;
            let answer =
                self.client.executor().call(at.hash.into(), method, args, CallContext::Offchain);
            answer.map_err(|error| error.to_string())
        })
    }

    fn is_signed_by(&self, account: Account, digest: &Hash, signature: &Signature) -> bool {
        // Browser wallets sign raw bytes only in this wrapper.
        let wrapped = [&b"<Bytes>"[..], digest, b"</Bytes>"].concat();
        let schemes = [
            MultiSignature::Sr25519((*signature).into()),
            MultiSignature::Ed25519((*signature).into()),
        ];
        let signed =
            |message| schemes.iter().any(|scheme| scheme.verify(message, &account.0.into()));
        signed(&digest[..]) || signed(&wrapped)
    }

    fn dialer(&self) -> &Dialer {
        &self.discovery.dialer
    }

    fn publish(&self, notice: AddressNotice, signature: Signature) {
        self.discovery.publish(notice, signature);
    }

    fn submit(&self, submission: Submission) -> BoxFuture<'static, Result<(), ChainError>> {
        let call: RuntimeCall = match submission {
            Submission::Announce(payload, signature) => {
                pallet_miners::Call::announce { duty: payload, signature }.into()
            }
            Submission::Vote(payload, signature) => {
                pallet_audits::Call::vote { duty: payload, signature }.into()
            }
            Submission::Complain(payload, signature) => {
                pallet_audits::Call::complain { duty: payload, signature }.into()
            }
            Submission::Declare(payload, signature) => {
                pallet_audits::Call::declare { payload, signature }.into()
            }
            Submission::Report(payload, signature) => {
                pallet_audits::Call::report { payload, signature }.into()
            }
            Submission::StampKey(payload, signature) => {
                pallet_stamps::Call::announce { payload, signature }.into()
            }
            Submission::Prove(payload, signature) => {
                pallet_records::Call::prove { duty: payload, signature }.into()
            }
        };
        let (pool, best) = (self.pool.clone(), self.client.info().best_hash);
        let transaction = authorized_transaction(call).into();
        async move {
            let submitted = pool.submit_one(best, TransactionSource::Local, transaction).await;
            submitted.map(drop).map_err(|error| ChainError(error.to_string()))
        }
        .boxed()
    }
}
