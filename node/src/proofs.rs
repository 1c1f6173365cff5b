//! The `tacet_prove*` methods, with which a light client checks all else that this node tells it.
//! `client/protocol/light` is the other end.

use crate::service::Client;
use codec::{DecodeAll, Encode};
use jsonrpsee::{RpcModule, core::RegisterMethodError, types::ErrorObjectOwned};
use sc_chain_spec::ChainSpec;
use sc_client_api::{
    AuxStore, BlockBackend, CallExecutor, ExecutorProvider, HeaderBackend, ProofProvider,
    StorageProof,
};
use sc_consensus_grandpa::{SharedAuthoritySet, best_justification};
use sp_consensus_grandpa::{GRANDPA_ENGINE_ID, GrandpaJustification};
use sp_core::{Blake2Hasher, Bytes, H256, storage::StateVersion, traits::CallContext};
use sp_io::hashing::{twox_64, twox_128};
use sp_state_machine::{InMemoryBackend, prove_read};
use std::{fmt::Display, sync::Arc};
use tacet_core::{BlockNumber, layout, limits::LIST_PAGE_LEN};
use tacet_rpc::Error;
use tacet_runtime::{Header, OpaqueBlock};

const FORMAT: u8 = 1;

/// The most changes of validators in one reply. With 100 validators those take about 1.2 MB.
const MAX_CHANGES: usize = 64;

/// No state has this key. The proof of that shows the hash of `:code`, and spares the code itself.
const BESIDE_CODE: &[u8] = b":code\0";

/// Where the proof of the first validators is kept, since the genesis state gets pruned.
const GENESIS_PROOF: &[u8] = b"tacet_genesis_proof_v1";

/// A proof, in base 64.
type Reply = Result<String, ErrorObjectOwned>;

type Step = (Header, GrandpaJustification<Header>);

pub struct Witness {
    client: Arc<Client>,
    voters: SharedAuthoritySet<H256, BlockNumber>,
    genesis: Result<Vec<u8>, Error>,
}

impl Witness {
    pub fn new(
        client: Arc<Client>,
        voters: SharedAuthoritySet<H256, BlockNumber>,
        spec: &dyn ChainSpec,
    ) -> Self {
        Self { genesis: genesis_proof(&client, spec), client, voters }
    }

    pub fn into_rpc(self) -> Result<RpcModule<Self>, RegisterMethodError> {
        let mut module = RpcModule::new(self);
        module.register_method("tacet_proveGenesis", |_, this, _| this.genesis())?;
        module.register_blocking_method("tacet_proveFinality", |params, this, _| {
            this.finality(params.one()?)
        })?;
        module.register_blocking_method("tacet_proveStorage", |params, this, _| {
            let (keys, at) = params.parse()?;
            this.storage(keys, at)
        })?;
        module.register_blocking_method("tacet_proveCall", |params, this, _| {
            let (method, args, at) = params.parse()?;
            this.call(method, args, at)
        })?;
        module.register_blocking_method("tacet_call", |params, this, _| {
            let (method, args, at) = params.parse()?;
            this.answer(method, args, at)
        })?;
        Ok(module)
    }

    /// The last block of each set from this one on that ended before `head`.
    fn changes(&self, set_id: u64, head: BlockNumber) -> Result<Vec<Step>, Error> {
        let lacks =
            |number| unreadable(number, "it has no proof that the validators changed there");
        // Its own iterator gives nothing on a node that has warped past the first change.
        let (present, changes) =
            (self.voters.set_id(), self.voters.authority_set_changes().encode());
        let all = Vec::<(u64, BlockNumber)>::decode_all(&mut &changes[..]).map_err(|_| lacks(0))?;
        if set_id < present && all.iter().all(|&(id, _)| id != set_id) {
            let cause = "it joined by warp sync after the validators had changed, and cannot prove that. \
                         Ask a node that has replayed the chain once, or trust this one if it is yours";
            return Err(unreadable(0, cause));
        }
        let wanted =
            all.iter().filter(|&&(id, last)| id >= set_id && last < head).take(MAX_CHANGES);
        let step = |number| {
            let hash = self.client.hash(number).ok()??;
            let votes =
                self.client.justifications(hash).ok()??.into_justification(GRANDPA_ENGINE_ID)?;
            Some((self.client.header(hash).ok()??, DecodeAll::decode_all(&mut &votes[..]).ok()?))
        };
        wanted.map(|&(_, last)| step(last).ok_or_else(|| lacks(last))).collect()
    }

    fn genesis(&self) -> Reply {
        Ok(text(&self.genesis.clone()?))
    }

    fn finality(&self, set_id: u64) -> Reply {
        let best = best_justification::<_, OpaqueBlock>(&*self.client);
        let Some(best) = best.map_err(|error| unreadable(0, error))? else {
            return match self.client.info().finalized_number {
                0 => Ok(reply((Vec::<Step>::new(), Some(StorageProof::empty())))),
                // To show the genesis would say that no file exists.
                head => {
                    Err(unreadable(head, "it has only just warped there, and has no votes yet")
                        .into())
                }
            };
        };
        let (number, hash) = best.target();
        let mut steps = self.changes(set_id, number)?;
        if steps.len() == MAX_CHANGES {
            return Ok(reply((steps, None::<StorageProof>)));
        }
        let first = 0u32.encode();
        let genesis = [&item("System", "BlockHash")[..], &twox_64(&first), &first].concat();
        let (header, state) = read(&self.client, hash, &[&item("Timestamp", "Now"), &genesis])?;
        steps.push((header, best.into()));
        Ok(reply((steps, Some(state))))
    }

    fn storage(&self, keys: Vec<Bytes>, at: H256) -> Reply {
        if keys.len() > LIST_PAGE_LEN {
            return Err(Error::BadParameter("a proof is of 256 keys at most").into());
        }
        Ok(reply(read(&self.client, at, &Vec::from_iter(keys.iter().map(|key| &key[..])))?))
    }

    fn call(&self, method: String, args: Bytes, at: H256) -> Reply {
        let (header, code) = read(&self.client, at, &[])?;
        let ran = self.client.execution_proof(at, &method, &args);
        let (_, state) = ran.map_err(|error| unreadable(header.number, error))?;
        Ok(reply((header, StorageProof::merge([code, state]))))
    }

    /// As `state_call`, in two thirds of the bytes. It is for answers whose hashes the client has.
    fn answer(&self, method: String, args: Bytes, at: H256) -> Reply {
        let header = self.client.header(at).ok().flatten().ok_or(Error::UnknownBlock)?;
        let ran = self.client.executor().call(at, &method, &args, CallContext::Offchain);
        Ok(text(&ran.map_err(|error| unreadable(header.number, error))?))
    }
}

/// A block's header, and the proof of `keys`, its code's hash and its layout.
fn read(client: &Client, at: H256, keys: &[&[u8]]) -> Result<(Header, StorageProof), Error> {
    let header = client.header(at).ok().flatten().ok_or(Error::UnknownBlock)?;
    let proof = client.read_proof(at, &mut keys.iter().copied().chain([BESIDE_CODE, layout::KEY]));
    let proof = proof.map_err(|error| unreadable(header.number, error))?;
    Ok((header, proof))
}

/// A database that an earlier release began has lost that state, so it is built again from the spec.
fn genesis_proof(client: &Client, spec: &dyn ChainSpec) -> Result<Vec<u8>, Error> {
    if let Ok(Some(kept)) = client.get_aux(GENESIS_PROOF) {
        return Ok(kept);
    }
    let (genesis, key) = (client.info().genesis_hash, item("Grandpa", "Authorities"));
    let rebuilt = |_| {
        let header = client.header(genesis).ok().flatten().ok_or(Error::UnknownBlock)?;
        let storage =
            spec.as_storage_builder().build_storage().map_err(|error| unreadable(0, error))?;
        let state = InMemoryBackend::<Blake2Hasher>::from((storage, StateVersion::V1));
        if *state.root() != header.state_root {
            return Err(unreadable(0, "its chain spec is not the one that the chain began with"));
        }
        Ok((
            header,
            prove_read(state, [&key[..], BESIDE_CODE, layout::KEY])
                .map_err(|error| unreadable(0, error))?,
        ))
    };
    let proof = (FORMAT, read(client, genesis, &[&key]).or_else(rebuilt)?).encode();
    client.insert_aux(&[(GENESIS_PROOF, &proof[..])], &[]).map_err(|error| unreadable(0, error))?;
    Ok(proof)
}

fn item(pallet: &str, item: &str) -> Vec<u8> {
    [pallet, item].map(|name| twox_128(name.as_bytes())).concat()
}

fn unreadable(block: BlockNumber, cause: impl Display) -> Error {
    Error::Unreadable(block, cause.to_string())
}

fn reply(proof: impl Encode) -> String {
    text(&(FORMAT, proof).encode())
}

fn text(bytes: &[u8]) -> String {
    data_encoding::BASE64.encode(bytes)
}
