//! Taking records in. A receipt is signed only once the record and the promise are both durable.

use crate::{Error, Membership, Miner};
use std::sync::Arc;
use tacet_core::{
    api,
    limits::{MAX_RECORD_LEN, RECEIPT_LIFE},
    signed::{Message, Receipt, Signature},
};
use tacet_store::{Companion, Promise};
use tacet_wire::{ReceiptRequest, Refusal};

/// Disk space that uploads leave alone, so that the node can go on following the chain.
const DISK_RESERVE: u64 = 256 << 20;

/// A request that is its owner's, and for which there was room when it came.
pub struct Admitted {
    seat: Arc<Membership>,
    promise: Promise,
}

impl Miner {
    /// Everything that can be checked before the bytes arrive.
    pub(crate) fn admit(&self, request: &ReceiptRequest) -> Result<Admitted, Refusal> {
        let (seat, best, ticket) = (self.seat()?, self.chain.best(), &request.ticket);
        if request.len > MAX_RECORD_LEN {
            return Err(Refusal::Malformed);
        }
        // The owner's node may be ahead of ours, hence the doubled life.
        let timely = best.number + 1..=best.number.saturating_add(2 * RECEIPT_LIFE);
        let digest = ticket.digest(&self.genesis);
        let signed = self.chain.is_signed_by(ticket.owner, &digest, &request.signature);
        if ticket.miner != seat.miner || !timely.contains(&ticket.expires) || !signed {
            return Err(Refusal::BadTicket);
        }
        // Keys cost nothing, so a quota means something only for accounts that hold tokens.
        let (free, _) = self.chain.view(best, api::funds(ticket.owner)).map_err(Error::from)?;
        if free == 0 {
            return Err(Refusal::NoFunds);
        }
        self.ledger.lock().check_room(&request.leaf(), seat.info.room())?;
        Ok(Admitted { seat, promise: Promise { leaf: request.leaf(), expires: ticket.expires } })
    }

    /// Signs again for a record that this owner sent earlier.
    pub(crate) fn renew(&self, admitted: &Admitted) -> Result<Signature, Refusal> {
        let leaf = admitted.promise.leaf;
        // Only this owner's own promise counts, or anyone could ask whether we hold some bytes.
        let promised = || self.ledger.lock().get(&leaf).is_some();
        if promised() && self.stock.store.is_sound(&leaf) {
            return self.promise(admitted, || Ok(()));
        }
        self.check_disk(leaf.len)?;
        let powers =
            self.stock.store.companion(Companion::Powers(leaf.key)).map_err(Error::from)?;
        Err(if powers.is_some() { Refusal::NotSent } else { Refusal::NoPowers })
    }

    /// Checks and stores a parcel, and signs for it.
    pub(crate) fn accept(&self, admitted: &Admitted, bytes: &[u8]) -> Result<Signature, Refusal> {
        let parcel = self.stock.check(admitted.promise.leaf, bytes)?;
        self.check_disk(admitted.promise.leaf.len)?;
        self.promise(admitted, || self.stock.keep(&parcel))
    }

    fn promise(
        &self,
        Admitted { seat, promise }: &Admitted,
        store_record: impl FnOnce() -> Result<(), Error>,
    ) -> Result<Signature, Refusal> {
        let Promise { leaf, expires } = *promise;
        {
            // Entering the promise first keeps erasure away from the record from here on.
            let mut ledger = self.ledger.lock();
            ledger.check_room(&leaf, seat.info.room())?;
            ledger.extend(*promise);
        }
        store_record()?;

        // Under the lock, so that of two requests at once the later expiry is the one on disk.
        let mut ledger = self.ledger.lock();
        if !self.stock.store.has_all(&leaf) {
            return Err(Refusal::NotSent);
        }
        self.stock.store.promise(ledger.extend(*promise)).map_err(Error::from)?;
        Ok(self.identity.sign(&Receipt { pool: seat.info.id, leaf, expires }, &self.genesis))
    }

    pub(crate) fn check_disk(&self, len: u32) -> Result<(), Refusal> {
        let free = self.stock.store.free_bytes().map_err(Error::from)?;
        if free < DISK_RESERVE + u64::from(len) { Err(Refusal::Full) } else { Ok(()) }
    }
}
