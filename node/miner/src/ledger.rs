//! The receipts that a miner has signed and that can still be used.

use std::collections::BTreeMap;
use tacet_core::{Account, Fid, Leaf};
use tacet_store::Promise;
use tacet_wire::Refusal;

/// The most unordered records of one account: eight whole orders, for puts that run side by side.
const QUOTA: usize = 1024;

/// The most promises to all accounts together.
const MAX_PROMISES: usize = 16 * QUOTA;

#[derive(Default)]
pub struct Ledger(BTreeMap<(Account, Fid), Entry>);

struct Entry {
    promise: Promise,
    /// Whether the best block has the order, so that the pool's usage already counts the record.
    ordered: bool,
}

impl Ledger {
    pub fn new(promises: Vec<Promise>) -> Self {
        let mut ledger = Self::default();
        for promise in promises {
            ledger.extend(promise);
        }
        ledger
    }

    pub fn promises(&self) -> impl Iterator<Item = Promise> {
        self.0.values().map(|entry| entry.promise)
    }

    pub fn get(&self, leaf: &Leaf) -> Option<Promise> {
        self.0.get(&key(leaf)).map(|entry| entry.promise)
    }

    /// Whether one more record fits in `room` bytes beside those promised already.
    pub fn check_room(&self, leaf: &Leaf, room: u64) -> Result<(), Refusal> {
        if let Some(promise) = self.get(leaf) {
            return if promise.leaf == *leaf { Ok(()) } else { Err(Refusal::WrongBytes) };
        }
        let unordered = || self.0.values().filter(|e| !e.ordered).map(|e| e.promise.leaf);
        let promised: u64 = unordered().map(|leaf| u64::from(leaf.len)).sum();
        if promised + u64::from(leaf.len) > room {
            Err(Refusal::Full)
        } else if unordered().filter(|other| other.owner == leaf.owner).count() >= QUOTA {
            Err(Refusal::OverQuota)
        } else if self.0.len() >= MAX_PROMISES {
            Err(Refusal::Busy)
        } else {
            Ok(())
        }
    }

    /// Adds a promise. One made earlier is only ever lengthened, since its receipt still counts.
    pub fn extend(&mut self, promise: Promise) -> Promise {
        let entry = self.0.entry(key(&promise.leaf)).or_insert(Entry { promise, ordered: false });
        entry.promise.expires = entry.promise.expires.max(promise.expires);
        entry.promise
    }

    pub fn set_ordered(&mut self, leaf: &Leaf, ordered: bool) {
        self.0.entry(key(leaf)).and_modify(|entry| entry.ordered = ordered);
    }

    pub fn remove(&mut self, leaf: &Leaf) {
        self.0.remove(&key(leaf));
    }
}

fn key(leaf: &Leaf) -> (Account, Fid) {
    (leaf.owner, leaf.fid)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn promise(owner: u8, number: usize) -> Promise {
        let leaf = Leaf {
            owner: Account([owner; 32]),
            fid: Fid::of(&number.to_le_bytes()),
            len: 10,
            key: [0; 32],
        };
        Promise { leaf, expires: 100 }
    }

    #[test]
    fn unordered_promises_take_room_and_ordered_ones_do_not() {
        let mut ledger = Ledger::new(vec![promise(1, 0)]);
        assert_eq!(ledger.check_room(&promise(2, 1).leaf, 19), Err(Refusal::Full));
        assert_eq!(ledger.check_room(&promise(2, 1).leaf, 20), Ok(()));
        assert_eq!(ledger.check_room(&promise(1, 0).leaf, 0), Ok(()));
        ledger.set_ordered(&promise(1, 0).leaf, true);
        assert_eq!(ledger.check_room(&promise(2, 1).leaf, 10), Ok(()));
    }

    #[test]
    fn one_account_over_its_quota_leaves_the_others_theirs() {
        let ledger = Ledger::new((0..QUOTA).map(|number| promise(1, number)).collect());
        assert_eq!(ledger.check_room(&promise(1, QUOTA).leaf, u64::MAX), Err(Refusal::OverQuota));
        assert_eq!(ledger.check_room(&promise(2, QUOTA).leaf, u64::MAX), Ok(()));
    }

    #[test]
    fn a_promise_is_never_shortened() {
        let mut ledger = Ledger::new(vec![promise(1, 0)]);
        assert_eq!(ledger.extend(Promise { expires: 50, ..promise(1, 0) }).expires, 100);
        assert_eq!(ledger.extend(Promise { expires: 150, ..promise(1, 0) }).expires, 150);
    }

    #[test]
    fn past_16384_receipts_every_account_is_told_that_the_miner_is_busy() {
        let of = |owner| (0..1024).map(move |number| promise(owner, number));
        let mut ledger = Ledger::new((0..16).flat_map(of).collect());
        assert_eq!(ledger.check_room(&promise(16, 0).leaf, u64::MAX), Err(Refusal::Busy));
        ledger.remove(&promise(0, 0).leaf);
        assert_eq!(ledger.check_room(&promise(16, 0).leaf, u64::MAX), Ok(()));
    }
}
