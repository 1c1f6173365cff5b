//! A record with what audits need of it, checked before any of it is kept. Whatever passes here
//! can be proved later, so no owner or peer can get an honest miner slashed.

use crate::{Error, storage::Storage};
use codec::Decode;
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc};
use tacet_core::{Fid, Hash, Leaf};
use tacet_por::{AuditKey, Powers};
use tacet_store::{AuditFile, Store};
use tacet_wire::{Refusal, tags_len};

/// One key's powers take 200 KB, and 40 ms to load.
const MAX_LOADED_KEYS: usize = 256;

/// Owners' powers, ready for use.
#[derive(Default)]
pub struct PowersCache(Mutex<HashMap<Hash, Arc<Powers>>>);

impl PowersCache {
    /// The powers of the key with this id, if the store has them undamaged.
    pub fn get(&self, store: &Store, id: Hash) -> Option<Arc<Powers>> {
        let file = store.audit_file(AuditFile::Powers(id)).ok()??;
        if let Some(powers) = self.0.lock().get(&id) {
            return Some(powers.clone());
        }
        let mut bytes = &file[..];
        let powers = Arc::new(Powers::load(&AuditKey::decode(&mut bytes).ok()?, bytes).ok()?);
        self.keep(id, powers.clone());
        Some(powers)
    }

    fn keep(&self, id: Hash, powers: Arc<Powers>) {
        let mut loaded = self.0.lock();
        if loaded.len() >= MAX_LOADED_KEYS {
            loaded.clear();
        }
        loaded.insert(id, powers);
    }
}

/// A record and its tags, checked and ready to store.
pub struct TaggedRecord<'a> {
    leaf: Leaf,
    record: &'a [u8],
    tags: &'a [u8],
    /// The key and its powers, if the store lacks them.
    powers: Option<&'a [u8]>,
}

impl Storage {
    /// Checks `bytes`: the record, its tags, and then perhaps its audit key and powers.
    pub fn check<'a>(&self, leaf: Leaf, bytes: &'a [u8]) -> Result<TaggedRecord<'a>, Refusal> {
        let (record, rest) = bytes.split_at_checked(leaf.len as usize).ok_or(Refusal::Malformed)?;
        let (tags, offered) =
            rest.split_at_checked(tags_len(leaf.len)).ok_or(Refusal::Malformed)?;
        if Fid::of(record) != leaf.fid {
            return Err(Refusal::WrongBytes);
        }
        let (powers, new_powers) = match self.powers.get(&self.store, leaf.key) {
            Some(powers) => (powers, None),
            None => (self.check_powers(leaf.key, offered)?, Some(offered)),
        };
        powers.check_tags(&leaf.fid.0, record, tags).map_err(blame)?;
        Ok(TaggedRecord { leaf, record, tags, powers: new_powers })
    }

    pub fn keep(
        &self,
        TaggedRecord { leaf, record, tags, powers }: &TaggedRecord<'_>,
    ) -> Result<(), Error> {
        if let Some(powers) = powers {
            self.store.put_audit_file(AuditFile::Powers(leaf.key), powers)?;
        }
        self.store.put_audit_file(AuditFile::Tags(leaf.fid, leaf.key), tags)?;
        Ok(self.store.put(leaf.fid, record)?)
    }

    fn check_powers(&self, id: Hash, mut offered: &[u8]) -> Result<Arc<Powers>, Refusal> {
        let key = AuditKey::decode(&mut offered).map_err(|_| Refusal::NoPowers)?;
        if key.id() != id {
            return Err(Refusal::BadTags);
        }
        let powers = Arc::new(Powers::check(&key, offered).map_err(blame)?);
        self.powers.keep(id, powers.clone());
        Ok(powers)
    }
}

fn blame(error: tacet_por::Error) -> Refusal {
    if error == tacet_por::Error::NoRandomness { Refusal::Failed } else { Refusal::BadTags }
}
