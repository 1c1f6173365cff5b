//! Owners' powers, ready for use. A node's miners share them, as checking one key's takes 0.2 s.

use codec::Decode;
use parking_lot::Mutex;
use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};
use tacet_core::{Fid, Hash};
use tacet_por::{AuditKey, Error, Powers};
use tacet_store::{AuditFile, Store};
use tacet_wire::Refusal;

/// One key's powers take 200 KB, and 40 ms to load.
const MAX_LOADED_KEYS: usize = 256;

type Outcome = Result<Arc<Powers>, Error>;

/// By the hash of a key and its powers, so that other bytes for the same key are checked anew.
static LOADED: Mutex<BTreeMap<Fid, Arc<OnceLock<Outcome>>>> = Mutex::new(BTreeMap::new());

/// The powers of the key with this id, if the store has them undamaged.
pub fn stored(store: &Store, id: Hash) -> Option<Arc<Powers>> {
    let file = store.audit_file(AuditFile::Powers(id)).ok()??;
    let mut points = &file[..];
    let key = AuditKey::decode(&mut points).ok()?;
    once_for(&file, || Powers::load(&key, points)).ok()
}

/// Checks that a stranger has `offered` the key with this id, and then its powers.
pub fn check(id: Hash, offered: &[u8]) -> Result<Arc<Powers>, Refusal> {
    let mut points = offered;
    let key = AuditKey::decode(&mut points).map_err(|_| Refusal::NoPowers)?;
    if key.id() != id {
        return Err(Refusal::BadTags);
    }
    once_for(offered, || Powers::check(&key, points)).map_err(blame)
}

pub fn blame(error: Error) -> Refusal {
    if error == Error::NoRandomness { Refusal::Failed } else { Refusal::BadTags }
}

fn once_for(bytes: &[u8], open: impl FnOnce() -> Result<Powers, Error>) -> Outcome {
    let hash = Fid::of(bytes);
    let slot = {
        let mut loaded = LOADED.lock();
        if loaded.len() >= MAX_LOADED_KEYS && !loaded.contains_key(&hash) {
            loaded.clear();
        }
        loaded.entry(hash).or_default().clone()
    };
    let outcome = slot.get_or_init(|| open().map(Arc::new)).clone();
    outcome.inspect_err(|_| drop(LOADED.lock().remove(&hash)))
}
