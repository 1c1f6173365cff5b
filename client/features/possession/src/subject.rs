//! What an audit is of: a pin, or the records that one version of a file needs.

use crate::members;
use std::{
    collections::{BTreeMap, BTreeSet},
    io,
};
use tacet_core::{Fid, MinerId};
use tacet_engine::{
    catalogue::Catalogue,
    history::{History, Recipe},
    read,
};
use tacet_ipfs::{Cid, parse_cid};
use tacet_native::{Error, Keys, Name, Native, Spool, error::AuditError};
use tacet_pins::StoredPin;
use tacet_wire::{CidIndex, locate};

pub struct Subject {
    pub history: History,
    pub recipe: Recipe,
    /// Its root, if it is a pin.
    pub root: Option<Cid>,
}

impl From<StoredPin> for Subject {
    fn from(StoredPin { root, history, recipe }: StoredPin) -> Self {
        Self { history, recipe, root: Some(root) }
    }
}

impl Subject {
    pub fn name(&self) -> Name {
        self.history.name.clone().into()
    }

    /// `keys`, if they are its owner's.
    pub fn owner<'a>(&self, keys: Option<&'a Keys>) -> Option<&'a Keys> {
        keys.filter(|keys| keys.reading().account == self.history.owner())
    }

    /// The ids of a file's blocks, sorted.
    pub fn slices(&self, catalogue: &Catalogue) -> Result<Vec<Vec<u8>>, Error> {
        let places = self.recipe.places(catalogue.pool(self.history.pool)?)?;
        let ids = places.iter().flat_map(|at| tacet_wire::slice_ids(at.leaf.fid, at.leaf.len));
        Ok(ids.collect::<BTreeSet<_>>().into_iter().collect())
    }

    /// What `targets` name, each file once. No target means all of the account's pins. With a
    /// `miner`, they are those that it holds.
    pub fn all(
        host: &Native,
        catalogue: &Catalogue,
        keys: Option<&Keys>,
        targets: &[Name],
        miner: Option<MinerId>,
    ) -> Result<Vec<Subject>, Error> {
        let mut subjects: Vec<Subject> = match keys.filter(|_| targets.is_empty()) {
            Some(keys) => {
                let pins = StoredPin::own(catalogue, keys).into_iter();
                pins.filter(|pin| !pin.is_inline()).map(Into::into).collect()
            }
            None => {
                let named = targets.iter().map(|target| Self::named(host, catalogue, keys, target));
                named.collect::<Result<_, _>>()?
            }
        };
        // A file has one kit for each scheme.
        let mut seen = BTreeMap::new();
        for one in &subjects {
            let records = one.recipe.records();
            if *seen.entry(one.history.filed.file.id).or_insert_with(|| records.clone()) != records
            {
                return Err(AuditError::TwoVersions(one.name()).into());
            }
        }
        subjects.retain(|one| seen.remove(&one.history.filed.file.id).is_some());
        if let Some(miner) = miner.filter(|_| !subjects.is_empty()) {
            subjects.retain(|one| members(catalogue, one.history.pool, Some(miner)).is_ok());
            subjects.first().ok_or(AuditError::NotAMember(miner))?;
        }
        match subjects.len() {
            0 => Err(AuditError::NoPins.into()),
            count if count > tacet_wire::MAX_AUDIT_SUBJECTS => Err(AuditError::TooMuch.into()),
            _ => Ok(subjects),
        }
    }

    pub fn named(
        host: &Native,
        catalogue: &Catalogue,
        keys: Option<&Keys>,
        target: &Name,
    ) -> Result<Subject, Error> {
        let is_own_name = keys.is_some_and(|keys| catalogue.own(keys.reading(), target).is_ok());
        let cid = str::from_utf8(target.as_bytes()).ok().and_then(|text| parse_cid(text).ok());
        let cid = cid.filter(|_| !is_own_name);
        let pin = cid.and_then(|cid| StoredPin::claims(catalogue, keys, &cid).into_iter().next());
        if let Some(pin) = pin {
            return Ok(pin.into());
        }
        // A FID parses as a CID too, so it may still name a file.
        let found = host.resolve(catalogue, keys, target);
        let found =
            found.map_err(|error| cid.map_or(error, |cid| Error::UnknownCid(cid.to_string())))?;
        let recipe = found.recipe()?;
        let pin = StoredPin::of(catalogue, found.history.clone());
        Ok(pin.map_or(Subject { history: found.history, recipe, root: None }, Into::into))
    }

    /// Privately reads the records that hold these blocks.
    pub async fn read_blocks(
        &self,
        host: &Native,
        catalogue: &Catalogue,
        index: Option<CidIndex>,
        ids: impl Iterator<Item = &Vec<u8>>,
    ) -> Result<Fetched, Error> {
        let parts = ids.filter_map(|id| locate(id, &index)).flatten();
        let records = Vec::from_iter(parts.map(|(fid, _)| fid).collect::<BTreeSet<Fid>>());
        Ok(Fetched { spool: read::records(host, catalogue, &self.history, records).await?, index })
    }
}

/// Blocks out of records that have been checked against their FIDs.
pub struct Fetched {
    spool: Spool,
    index: Option<CidIndex>,
}

impl tacet_pdp::Blocks for Fetched {
    fn read(&self, id: &[u8]) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for (fid, range) in locate(id, &self.index).ok_or(io::ErrorKind::NotFound)? {
            let part = self.spool.part(fid, range);
            bytes.extend(part.ok_or(io::ErrorKind::NotFound)?.map_err(io::Error::other)?);
        }
        Ok(bytes)
    }
}
