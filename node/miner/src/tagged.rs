//! A record with what audits need of it, checked before any of it is kept. Whatever passes here
//! can be proved later, so no owner or peer can get an honest miner slashed.

use crate::{Error, powers, storage::Storage};
use tacet_core::{Fid, Leaf};
use tacet_store::AuditFile;
use tacet_wire::{Refusal, tags_len};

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
        let (powers, new_powers) = match powers::stored(&self.store, leaf.key) {
            Some(powers) => (powers, None),
            None => (powers::check(leaf.key, offered)?, Some(offered)),
        };
        powers.check_tags(&leaf.fid.0, record, tags).map_err(powers::blame)?;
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
}
