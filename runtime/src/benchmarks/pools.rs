//! Set-up: accounts, miners and pools of the largest size.

use super::{Checked, by};
use crate::{Balances, Miners, Runtime, System};
use alloc::{format, vec::Vec};
use codec::{Decode, Encode};
use frame_benchmarking::account;
use frame_support::traits::fungible::Mutate;
use pallet_miners::{NextMiner, NextPool, Sanctions};
use sp_core::crypto::KeyTypeId;
use tacet_core::{
    Account, Balance, BlockNumber, Endpoint, Miner, MinerId, MinerKey, PoolId, Price, TOKEN,
    limits::{MAX_ENDPOINT_LEN, MAX_SEATS},
    signed::{Message, MinerPayload, Registration, Signature},
};

/// The block in which miners take their seats and records are stored.
pub const THEN: BlockNumber = 1;

/// The block that is measured. It leaves room for a whole history of audits.
pub const NOW: BlockNumber = 100_000;

pub const CAPACITY: u64 = 1 << 50;
pub const PRICE: Price = Price(1000);
pub const STAKE: Balance = 1_000_000 * TOKEN;

const KEY_TYPE: KeyTypeId = KeyTypeId(*b"tcet");

pub fn funded(role: &'static str, number: u32) -> Account {
    let account: Account = account(role, number, 0);
    if !System::account_exists(&account.0.into()) {
        Balances::set_balance(&account.0.into(), 100 * STAKE);
    }
    account
}

pub fn longest_endpoint(letter: &str) -> Checked<Endpoint> {
    let text = format!("{}:1", letter.repeat(MAX_ENDPOINT_LEN - 2));
    Ok(Endpoint::decode(&mut &text.encode()[..]).map_err(|_| "the endpoint is malformed")?)
}

pub fn sign(key: MinerKey, message: &impl Message) -> Checked<Signature> {
    let digest = message.digest(&System::block_hash(0).0);
    let signature = sp_io::crypto::ed25519_sign(KEY_TYPE, &key.0.into(), &digest);
    Ok(signature.ok_or("the keystore lacks the key")?.0)
}

pub fn payload<Work>(miner: &Miner, work: Work) -> Checked<(MinerPayload<Work>, Signature)>
where
    MinerPayload<Work>: Message,
{
    let payload = MinerPayload { miner: miner.id, block: NOW, work };
    let signature = sign(miner.key, &payload)?;
    Ok((payload, signature))
}

/// The next miner's operator, its key, and the key's proof.
pub fn applicant() -> Checked<(Account, MinerKey, Signature)> {
    // Checking the puzzle takes one hash, however hard it is.
    pallet_miners::Difficulty::<Runtime>::put(0);
    let number = NextMiner::<Runtime>::get().0;
    let operator = funded("operator", number);
    let seed = format!("0x{number:064x}").into_bytes();
    let key = MinerKey(sp_io::crypto::ed25519_generate(KEY_TYPE, Some(seed)).0);
    Ok((operator, key, sign(key, &Registration { operator })?))
}

pub fn stored(id: MinerId) -> Checked<Miner> {
    Ok(pallet_miners::Miners::<Runtime>::get(id).ok_or("no such miner")?)
}

pub fn registered(count: u32) -> Checked<Vec<Miner>> {
    let register = |_| {
        let (id, (operator, key, proof)) = (NextMiner::<Runtime>::get(), applicant()?);
        let endpoint = Some(longest_endpoint("a")?);
        Miners::register(by(operator), key, proof, endpoint, CAPACITY, PRICE, STAKE, false)?;
        stored(id)
    };
    (0..count).map(register).collect()
}

/// A pool with every seat taken since `THEN`, and its members. The chain is at `NOW` afterwards.
pub fn full_pool() -> Checked<(PoolId, Vec<Miner>)> {
    System::set_block_number(THEN);
    Balances::set_balance(&Miners::pot(), STAKE);
    let (pool, members) = (NextPool::<Runtime>::get(), registered(MAX_SEATS)?);
    let ids = super::bounded(MAX_SEATS, |seat| members[seat as usize].id)?;
    Miners::create_pool(by(members[0].operator), members[0].id, ids)?;
    for member in &members[1..] {
        Miners::join_pool(by(member.operator), member.id, pool)?;
    }
    System::reset_events();
    System::set_block_number(NOW);
    Ok((pool, members))
}
