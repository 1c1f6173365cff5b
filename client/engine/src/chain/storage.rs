//! Keys in the chain's storage, for the little that no runtime API gives.

use super::{Block, Node, to_hex};
use alloc::{string::String, vec::Vec};
use blake2::{Blake2b, Digest, digest::consts::U16};
use codec::Encode;
use tacet_core::{Account, Fid, PoolId};
use twox_hash::XxHash64;

/// Whether an account exists. One with just the least balance has no more funds than one that does not.
pub async fn has_account<N: Node>(node: &N, at: Block, account: Account) -> Result<bool, N::Error> {
    let key = (name(b"System"), name(b"Account"), blake(&account.0), account).encode();
    let value: Option<String> =
        node.request_at(at, "state_getStorage", &[to_hex(&key).into()]).await?;
    Ok(value.is_some())
}

/// A record's key in the map `Records.Records`.
pub fn record_key(pool: PoolId, owner: Account, fid: &Fid) -> Vec<u8> {
    let (records, by_pool) = (name(b"Records"), XxHash64::oneshot(0, &pool.encode()));
    (records, records, by_pool, pool, blake(&owner.0), owner, blake(&fid.0), fid).encode()
}

fn name(name: &[u8]) -> [u64; 2] {
    [0, 1].map(|seed| XxHash64::oneshot(seed, name))
}

fn blake(bytes: &[u8]) -> [u8; 16] {
    Blake2b::<U16>::digest(bytes).into()
}
