//! Thousands of records, stored and deleted far faster than one `tacet put` each would.

use super::{ASYNC, AUDIT_SECRET, Chain, TERM, at_once, bytes, dial, wait_until};
use codec::Encode;
use futures::{StreamExt, stream};
use pallet_records::{Call, Event};
use std::ops::Range;
use subxt_signer::{
    DeriveJunction,
    sr25519::{Keypair, dev},
};
use tacet_core::{
    Account, BlockNumber, Body, Fid, FileId, Label, Miner, MinerId, Note, Order, PoolId, TOKEN,
    VersionId, api,
    limits::{MAX_ORDER_RECORDS, RECEIPT_LIFE},
    signed::{Message, Signature, Ticket},
};
use tacet_runtime::{RuntimeCall, RuntimeEvent};
use tacet_wire::ReceiptRequest;

const BATCH: usize = MAX_ORDER_RECORDS as usize;

/// So many are adopted side by side, which keeps blocks full and the transaction pool short.
const RECORDS_AT_ONCE: u32 = 4000;

pub fn account(signer: &Keypair) -> Account {
    Account(signer.public_key().0)
}

/// Each record holds just its number.
pub fn fid(number: u32) -> Fid {
    Fid::of(&number.to_le_bytes())
}

/// Sends up to 1,024 records to a quorum of the pool, and returns the calls that order them.
pub fn upload(
    chain: &Chain,
    owner: &Keypair,
    pool: PoolId,
    numbers: Range<u32>,
) -> Vec<RuntimeCall> {
    let (info, genesis) = (chain.view(api::pool(pool)).unwrap(), chain.genesis());
    let (expires, key) = (chain.best() + RECEIPT_LIFE, AUDIT_SECRET.key());
    let powers = [key.encode(), AUDIT_SECRET.powers()].concat();
    let send = async |miner: &Miner, number: u32, powers: &[u8]| -> (MinerId, Signature) {
        let ticket = Ticket { owner: account(owner), miner: miner.id, expires };
        let (signature, fid) = (owner.sign(&ticket.digest(&genesis)).0, fid(number));
        let request = ReceiptRequest { ticket, signature, fid, len: 4, key: key.id() };
        let record = number.to_le_bytes();
        let body = [&record[..], &AUDIT_SECRET.tag(&fid.0, &record), powers].concat();
        (miner.id, dial(miner).await.unwrap().upload(&request, body.into()).await.unwrap())
    };
    let order = async |number: u32, powers: &[u8]| {
        let receipts = info.members.iter().map(|miner| send(miner, number, powers));
        let mut receipts = futures::future::join_all(receipts).await;
        receipts.truncate(info.pool.quorum());
        Order { fid: fid(number), len: 4, expires, receipts }
    };
    ASYNC.block_on(order(numbers.start, &powers));
    let orders = stream::iter(numbers).map(|number| order(number, &[])).buffered(4);
    let orders: Vec<_> = ASYNC.block_on(orders.collect());
    let call = |orders: &[Order]| {
        Call::order { pool, key, term: TERM, orders: orders.to_vec().try_into().unwrap() }.into()
    };
    orders.chunks(BATCH).map(call).collect()
}

/// The calls that make records of `from` the caller's too.
pub fn adoptions(pool: PoolId, from: Account, numbers: Range<u32>) -> Vec<RuntimeCall> {
    in_batches(numbers, |fids| {
        Call::adopt { pool, from, term: TERM, fids: fids.try_into().unwrap() }.into()
    })
}

pub fn deletions(pool: PoolId, numbers: Range<u32>) -> Vec<RuntimeCall> {
    in_batches(numbers, |fids| Call::delete { pool, fids: fids.try_into().unwrap() }.into())
}

fn in_batches(numbers: Range<u32>, call: impl Fn(Vec<Fid>) -> RuntimeCall) -> Vec<RuntimeCall> {
    Vec::from_iter(numbers.map(fid)).chunks(BATCH).map(|fids| call(fids.into())).collect()
}

/// What each of the accounts that fill a pool stores. Each version has a record of its own.
#[derive(Clone, Copy)]
pub struct Filling {
    pub records: u32,
    pub files: u32,
    pub versions_each: u32,
    pub note_len: usize,
}

impl Filling {
    /// Has the accounts with these numbers store it. Number 0 uploads the records, and the others adopt them.
    pub fn store(self, chain: &Chain, pool: PoolId, numbers: Range<u32>) {
        let funding = |number| {
            let dest =
                frame_support::sp_runtime::AccountId32::new(account(&filler(number)).0).into();
            pallet_balances::Call::transfer_keep_alive { dest, value: 1000 * TOKEN }.into()
        };
        chain.transact_all(&dev::alice(), numbers.clone().map(funding)).unwrap();
        for first in (0..self.records).step_by(1000).filter(|_| numbers.contains(&0)) {
            let orders = upload(chain, &filler(0), pool, first..self.records.min(first + 1000));
            chain.transact_all(&filler(0), orders).unwrap();
        }
        for some in Vec::from_iter(numbers).chunks((RECORDS_AT_ONCE / self.records).max(1) as usize)
        {
            at_once(some, |&number| self.store_as(chain, pool, number));
        }
    }

    fn store_as(self, chain: &Chain, pool: PoolId, number: u32) {
        let (owner, adopted) = (filler(number), if number == 0 { 0 } else { self.records });
        // Behind these, the versions of all the accounts could overflow the pool's 2 MB for those that wait.
        chain.transact_all(&owner, adoptions(pool, account(&filler(0)), 0..adopted)).unwrap();
        let version = |record: u32| -> RuntimeCall {
            let salt = u128::from(record / self.versions_each).to_le_bytes();
            let note = Note::Private(bytes(record.into(), self.note_len));
            let body = Body { base: None, records: vec![fid(record)], note };
            let label = Label::Private { sealed_name: [&salt[..], &[1; 57]].concat() };
            let (file, number) =
                (FileId::new(account(&owner), &salt), record % self.versions_each + 1);
            match number {
                1 => pallet_versions::Call::create { pool, label, salt, body }.into(),
                _ => pallet_versions::Call::update { version: VersionId { file, number }, body }
                    .into(),
            }
        };
        let batch =
            |calls: &[RuntimeCall]| pallet_utility::Call::batch_all { calls: calls.into() }.into();
        let versions = Vec::from_iter((0..self.files * self.versions_each).map(version));
        chain.transact_all(&owner, versions.chunks(100).map(batch)).unwrap();
    }
}

fn filler(number: u32) -> Keypair {
    dev::ferdie().derive([DeriveJunction::hard(number)])
}

/// Waits until the pool has proved its whole queue, and that is finalized.
pub fn drain(chain: &Chain, pool: PoolId) {
    wait_until("the queue is proved", || chain.view(api::backlog(pool)).tasks.is_empty());
    chain.finalize(0);
}

/// How many records each block after `since` stored or deleted, from the first that did to the last.
pub fn proved_by_block(chain: &Chain, since: BlockNumber) -> Vec<usize> {
    let is_proof = |event: &RuntimeEvent| {
        matches!(event, RuntimeEvent::Records(Event::Stored { .. } | Event::Deleted { .. }))
    };
    let count = |block| chain.events(block).into_iter().filter(is_proof).count();
    let counts = (since + 1..=chain.finalized()).map(count);
    let mut counts: Vec<_> = counts.skip_while(|&count| count == 0).collect();
    while counts.pop_if(|count| *count == 0).is_some() {}
    counts
}
