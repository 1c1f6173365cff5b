//! What an audit is of: a pin, or the records that one version of a file needs.

use super::{AuditError, members};
use crate::{
    Client, Error, Keys, Name,
    catalogue::Catalogue,
    get::Spool,
    history::{History, Recipe},
    ipfs::{Cid, Held, parse_cid},
};
use std::{
    collections::{BTreeMap, BTreeSet},
    io,
};
use tacet_core::{Fid, MinerId};
use tacet_wire::{CidIndex, locate};

pub struct Subject {
    pub history: History,
    pub recipe: Recipe,
    /// Its root, if it is a pin.
    pub root: Option<Cid>,
}

impl From<Held> for Subject {
    fn from(Held { root, history, recipe }: Held) -> Self {
        Self { history, recipe, root: Some(root) }
    }
}

impl Subject {
    pub fn name(&self) -> Name {
        self.history.name.clone().into()
    }

    /// `keys`, if they are its owner's.
    pub fn owner<'a>(&self, keys: Option<&'a Keys>) -> Option<&'a Keys> {
        keys.filter(|keys| keys.account() == self.history.owner())
    }

    /// The ids of a file's blocks, sorted.
    pub fn slices(&self, catalogue: &Catalogue) -> Result<Vec<Vec<u8>>, Error> {
        let places = self.recipe.places(catalogue.pool(self.history.pool)?)?;
        let ids = places.iter().flat_map(|at| tacet_wire::slice_ids(at.leaf.fid, at.leaf.len));
        Ok(ids.collect::<BTreeSet<_>>().into_iter().collect())
    }
}

impl Client {
    /// What `targets` name, each file once. No target means all of the account's pins. With a
    /// `miner`, they are those that it holds.
    pub(super) fn subjects_of(
        &self,
        catalogue: &Catalogue,
        (keys, targets): (Option<&Keys>, &[Name]),
        miner: Option<MinerId>,
    ) -> Result<Vec<Subject>, Error> {
        let mut subjects: Vec<Subject> = match keys.filter(|_| targets.is_empty()) {
            Some(keys) => {
                let pins = Held::own(catalogue, keys).into_iter();
                pins.filter(|pin| !pin.is_inline()).map(Into::into).collect()
            }
            None => {
                let named = targets.iter().map(|target| self.subject(catalogue, keys, target));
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

    pub(super) fn subject(
        &self,
        catalogue: &Catalogue,
        keys: Option<&Keys>,
        target: &Name,
    ) -> Result<Subject, Error> {
        let is_own_name = keys.is_some_and(|keys| catalogue.own(&keys.reading, &target.0).is_ok());
        let cid = str::from_utf8(target.as_bytes()).ok().and_then(|text| parse_cid(text).ok());
        let cid = cid.filter(|_| !is_own_name);
        let pin = cid.and_then(|cid| Held::claims(catalogue, keys, &cid).into_iter().next());
        if let Some(pin) = pin {
            return Ok(pin.into());
        }
        // A FID is a CID too.
        let found = self.resolve(catalogue, keys, target);
        let found =
            found.map_err(|error| cid.map_or(error, |cid| Error::UnknownCid(cid.to_string())))?;
        let recipe = found.recipe()?;
        let pin = Held::of(catalogue, found.history.clone());
        Ok(pin.map_or(Subject { history: found.history, recipe, root: None }, Into::into))
    }

    /// Privately reads the records that hold these blocks.
    pub(super) async fn read_blocks(
        &self,
        catalogue: &Catalogue,
        (subject, index): (&Subject, Option<CidIndex>),
        ids: impl Iterator<Item = &Vec<u8>>,
    ) -> Result<Fetched, Error> {
        let parts = ids.filter_map(|id| locate(id, &index)).flatten();
        let records = Vec::from_iter(parts.map(|(fid, _)| fid).collect::<BTreeSet<Fid>>());
        Ok(Fetched {
            spool: self.fetch_records(catalogue, &subject.history, records).await?,
            index,
        })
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
