//! Taking records in. A receipt is signed only once the record and the promise are both durable.

use crate::{Error, Membership, Miner};
use std::sync::Arc;
use tacet_core::{
    api,
    limits::{MAX_RECORD_LEN, RECEIPT_LIFE},
    signed::{Message, Receipt, Signature},
};
use tacet_store::{AuditFile, Promise};
use tacet_wire::{ReceiptRequest, Refusal};

/// Disk space that uploads leave alone, so that the node can go on following the chain.
pub const DISK_RESERVE: u64 = 256 << 20;

/// A request whose ticket is valid, and for which there was room when it came.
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
        // Twice a receipt's life is allowed, because the owner's node may be ahead of this one.
        let timely = best.number + 1..=best.number.saturating_add(2 * RECEIPT_LIFE);
        let digest = ticket.digest(&self.genesis);
        let signed = self.chain.is_signed_by(ticket.owner, &digest, &request.signature);
        if ticket.miner != seat.miner || !timely.contains(&ticket.expires) || !signed {
            return Err(Refusal::BadTicket);
        }
        // An empty account is refused: anyone could get around the quota by making new ones.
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
        // Only an earlier promise to this same owner counts. Otherwise anyone could find out
        // whether the miner holds some bytes.
        let promised = || self.ledger.lock().get(&leaf).is_some();
        if promised() && self.storage.store.is_sound(&leaf) {
            return self.promise(admitted, || Ok(()));
        }
        self.check_disk(leaf.len)?;
        let powers =
            self.storage.store.audit_file(AuditFile::Powers(leaf.key)).map_err(Error::from)?;
        Err(if powers.is_some() { Refusal::NotSent } else { Refusal::NoPowers })
    }

    /// Checks and stores a tagged record, and signs its receipt.
    pub(crate) fn accept(&self, admitted: &Admitted, bytes: &[u8]) -> Result<Signature, Refusal> {
        let tagged = self.storage.check(admitted.promise.leaf, bytes)?;
        self.check_disk(admitted.promise.leaf.len)?;
        self.promise(admitted, || self.storage.keep(&tagged))
    }

    fn promise(
        &self,
        Admitted { seat, promise }: &Admitted,
        store_record: impl FnOnce() -> Result<(), Error>,
    ) -> Result<Signature, Refusal> {
        let Promise { leaf, expires } = *promise;
        {
            // The promise enters the ledger before the record is stored, so that no sweep erases
            // the record in between.
            let mut ledger = self.ledger.lock();
            ledger.check_room(&leaf, seat.info.room())?;
            ledger.extend(*promise);
        }
        store_record()?;

        // Written under the lock, so that of two concurrent requests the later expiry is on disk.
        let mut ledger = self.ledger.lock();
        if !self.storage.store.has_all(&leaf) {
            return Err(Refusal::NotSent);
        }
        self.storage.store.promise(ledger.extend(*promise)).map_err(Error::from)?;
        Ok(self.identity.sign(&Receipt { pool: seat.info.id, leaf, expires }, &self.genesis))
    }

    pub(crate) fn check_disk(&self, len: u32) -> Result<(), Refusal> {
        let free = self.storage.store.free_bytes().map_err(Error::from)?;
        if free < DISK_RESERVE + u64::from(len) { Err(Refusal::Full) } else { Ok(()) }
    }
}
