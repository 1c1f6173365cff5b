//! What one transaction takes from its signer, by the pallets' own rules.

use super::Cost;
use crate::{
    Owner,
    chain::{
        self, AuditsCall, BalancesCall, Block, Call, MinersCall, Node, NodeError, RecordsCall,
        StampsCall, UtilityCall, VersionsCall,
    },
};
use alloc::{collections::BTreeMap, vec::Vec};
use codec::{Compact, Encode};
use tacet_core::{Balance, BlockNumber, Body, Entry, File, FileId, Version, VersionId, api};
use tacet_por::chunk_count;

/// What `pallet-versions` adds to the length of an entry, for its keys and bookkeeping.
const BOOKKEEPING_LEN: usize = 256;

/// The runtime's constants that a cost depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tariff {
    /// `Records.RecordDeposit`.
    pub record_deposit: Balance,
    /// `Versions.ByteDeposit`.
    pub byte_deposit: Balance,
    /// `Audits.DisputeBond`.
    pub dispute_bond: Balance,
}

/// A transaction's cost if it is in the block after `at`.
pub struct Priced {
    pub cost: Cost,
    at: Block,
    /// A renewal refunds what is left of the old term, which shrinks by this with each block.
    refund_a_block: Balance,
    /// What a renewal takes for a moment beyond its cost.
    headroom: Balance,
}

impl Priced {
    /// What the account must have free, if that is more than the cost.
    pub fn peak(&self) -> Option<Cost> {
        (self.headroom > 0).then(|| self.cost + Cost { rent: self.headroom, ..Cost::default() })
    }

    /// Its cost, now that it is in `block`.
    pub fn in_block(&self, block: BlockNumber) -> Cost {
        let late = block.saturating_sub(self.at.number + 1);
        self.cost
            + Cost { rent: self.refund_a_block.saturating_mul(late.into()), ..Cost::default() }
    }
}

/// Prices `call`, and refuses a renewal or an adoption at a steep rise.
pub async fn price<O: Owner>(owner: &O, call: &Call) -> Result<Priced, O::Error> {
    let at = owner.host().finalized().await?;
    let cost = Cost { fee: fee(owner, at, call).await?, ..Cost::default() };
    let priced = Priced { cost, at, refund_a_block: 0, headroom: 0 };
    let mut pricer = Pricer {
        owner,
        priced,
        tariff: owner.tariff().await?,
        grace: None,
        versions: BTreeMap::new(),
    };
    let calls = match call {
        Call::Utility(UtilityCall::BatchAll { calls }) => calls,
        one => core::slice::from_ref(one),
    };
    for call in calls {
        let (rent, deposit, sent) = match call {
            Call::Balances(BalancesCall::TransferKeepAlive { amount, .. }) => (0, 0, *amount),
            Call::Miners(call) => (0, pricer.stake(call).await?, 0),
            Call::Records(call) => (pricer.rent(call).await?, pricer.record_deposits(call), 0),
            Call::Versions(call) => (0, pricer.entry_deposits(call).await?, 0),
            Call::Audits(AuditsCall::Accuse { .. }) => (0, pricer.tariff.dispute_bond, 0),
            Call::Stamps(StampsCall::Buy { count, max_price, requests, .. }) => {
                (0, 0, max_price.saturating_mul(Balance::from(*count) * requests.len() as Balance))
            }
            Call::Utility(_) => (0, 0, 0),
        };
        pricer.priced.cost = pricer.priced.cost + Cost { rent, deposit, fee: 0, sent };
    }
    Ok(pricer.priced)
}

/// The runtime's fee for a transaction of the same length, with no signature yet.
async fn fee<O: Owner>(owner: &O, at: Block, call: &Call) -> Result<Balance, O::Error> {
    const SIGNED_V4: u8 = 0x84;
    let (account, nonce) = (owner.account(), owner.host().next_nonce(owner.account()).await?);
    let (by_id, sr25519, mortal_era, tip) = (0u8, 1u8, [5u8, 0], Compact(0u8));
    let signed =
        (SIGNED_V4, by_id, account, sr25519, [0u8; 64], mortal_era, Compact(nonce), tip, call);
    let transaction = signed.encode().encode();
    let len = u32::try_from(transaction.len()).unwrap_or(u32::MAX);
    let args = [transaction, len.encode()].concat();
    let (_time, _proof_size, _class, fee): (Compact<u64>, Compact<u64>, u8, Balance) =
        chain::call(owner.host(), at, "TransactionPaymentApi_query_info", &args).await?;
    Ok(fee)
}

struct Pricer<'a, O> {
    owner: &'a O,
    priced: Priced,
    tariff: Tariff,
    /// The blocks that are prepaid beyond a term, once they have been asked for.
    grace: Option<BlockNumber>,
    /// Those that have been asked for. They come a page at a time.
    versions: BTreeMap<VersionId, Version>,
}

impl<O: Owner> Pricer<'_, O> {
    async fn stake(&self, call: &MinersCall) -> Result<Balance, O::Error> {
        Ok(match *call {
            MinersCall::Register { stake, .. } => stake,
            MinersCall::SetStake { miner, stake } => {
                let miner = self.owner.host().view(self.priced.at, api::miner(miner)).await?;
                miner.map_or(0, |miner| stake.saturating_sub(miner.stake))
            }
            _ => 0,
        })
    }

    async fn rent(&mut self, call: &RecordsCall) -> Result<Balance, O::Error> {
        let (owner, at) = (self.owner, self.priced.at);
        let grace = match self.grace {
            Some(grace) => grace,
            None => *self.grace.insert(chain::faults::term_grace(owner.host(), at).await?),
        };
        let (pool, term, holder, fids) = match *call {
            RecordsCall::Delete { .. } => return Ok(0),
            RecordsCall::Order { pool, term, ref orders, .. } => {
                let chunks = orders.iter().map(|order| chunk_count(order.len)).sum();
                return Ok(owner
                    .host()
                    .pool(at, pool)
                    .await?
                    .rent(chunks, term.blocks.saturating_add(grace)));
            }
            RecordsCall::Renew { pool, term, ref fids } => (pool, term, owner.account(), fids),
            RecordsCall::Adopt { pool, from, term, ref fids } => (pool, term, from, fids),
        };
        let info = owner.host().pool(at, pool).await?;
        let records = chain::Records { owner: holder, ..owner.records(pool) };
        let (seats, mut rent, mut refund) = (info.pool.seats.len() as Balance, 0u128, 0u128);
        let (blocks, mut peak) = (term.blocks.saturating_add(grace), 0u128);
        for paid in records.paid(at, fids).await? {
            let is_renewal = matches!(call, RecordsCall::Renew { .. });
            let price = if is_renewal { info.renewal_price(paid.price) } else { info.price() };
            owner.purse().budget().check_price(pool, paid.price, price)?;
            let (chunks, left) =
                (chunk_count(paid.len), paid.expires.saturating_sub(at.number + 1));
            let new_rent = price.pay(chunks, blocks).saturating_mul(seats);
            if is_renewal {
                if left >= blocks {
                    continue;
                }
                // The chain holds a record's whole new term before it refunds the old one.
                peak = peak.max(rent.saturating_add(new_rent).saturating_sub(refund));
                let a_block = paid.price.pay(chunks, 1).saturating_mul(seats);
                refund = refund.saturating_add(a_block.saturating_mul(left.into()));
                self.priced.refund_a_block = self.priced.refund_a_block.saturating_add(a_block);
            }
            rent = rent.saturating_add(new_rent);
        }
        let net = rent.saturating_sub(refund);
        self.priced.headroom = self.priced.headroom.max(peak.saturating_sub(net));
        Ok(net)
    }

    fn record_deposits(&self, call: &RecordsCall) -> Balance {
        let records = match call {
            RecordsCall::Order { orders, .. } => orders.len(),
            RecordsCall::Adopt { fids, .. } => fids.len(),
            RecordsCall::Delete { .. } | RecordsCall::Renew { .. } => 0,
        };
        self.tariff.record_deposit.saturating_mul(records as Balance)
    }

    async fn entry_deposits(&mut self, call: &VersionsCall) -> Result<Balance, O::Error> {
        use VersionsCall::*;
        let (id, owner) = (VersionId { file: FileId([0; 16]), number: 0 }, self.owner.account());
        let file = |label: &_| {
            Entry::File(File { id: id.file, owner, label: Clone::clone(label), created: 0 })
        };
        let version = |parents, body: &Body| {
            Entry::Version(Version {
                id,
                parents: alloc::vec![id; parents],
                created: 0,
                body: body.clone(),
            })
        };
        let entries: Vec<Entry> = match call {
            Create { label, body, .. } => [file(label), version(0, body)].into(),
            Fork { label, body, .. } => [file(label), version(1, body)].into(),
            Update { body, .. } => [version(1, body)].into(),
            Merge { body, .. } => [version(2, body)].into(),
            Repack { version: id, body, .. } => {
                [version(self.version(*id).await?.parents.len(), body)].into()
            }
            Copy { version: id, .. } => [Entry::Version(self.version(*id).await?)].into(),
            Remove { .. } | Prune { .. } | Settle { .. } | EnsureUnchanged { .. } => Vec::new(),
        };
        let len: usize = entries.iter().map(|entry| entry.encoded_size() + BOOKKEEPING_LEN).sum();
        Ok(self.tariff.byte_deposit.saturating_mul(len as Balance))
    }

    async fn version(&mut self, id: VersionId) -> Result<Version, O::Error> {
        if !self.versions.contains_key(&id) {
            let page =
                self.owner.host().view(self.priced.at, api::versions(id.file, id.number)).await?;
            self.versions
                .extend(page.into_iter().flat_map(|(page, _)| page).map(|one| (one.id, one)));
        }
        let gone = || NodeError::bad_reply("a version has been removed meanwhile");
        Ok(self.versions.get(&id).cloned().ok_or_else(gone)?)
    }
}
