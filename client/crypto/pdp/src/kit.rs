//! The kit: the list of blocks with their tags, and the scheme's public parameters.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use codec::{DecodeAll, Encode};
use tacet_por::{CHUNK_LEN, Powers};

use crate::{
    entry::{Entry, Item, check_entries},
    error::{Error, ensure, within},
    limits::{BJO_ROUNDS, MAX_BLOCK_LEN, MAX_BLOCKS, MAX_ID_LEN},
    scheme::Scheme,
    skip_list::{self, Heights, Link},
    wire::{Bounded, VERSION, Version},
};

/// All that a miner needs beside the blocks, and all that a verifier needs beside the secret.
#[derive(Clone)]
pub struct Kit {
    pub(crate) scheme: Scheme,
    pub(crate) root: Vec<u8>,
    /// What all of an owner's kits of this scheme have in common.
    pub(crate) key: Vec<u8>,
    /// DPDP's basis, SW-Pub's powers, or BJO's salt and sentinels.
    pub(crate) extra: Vec<u8>,
    /// The blocks, in the order of their ids.
    pub(crate) entries: Vec<Entry>,
    /// BJO's parity, as nameless blocks of one chunk each.
    pub(crate) segments: Vec<Entry>,
    /// DPDP's skip list. It is built on first use, since most verifiers do not need it.
    pub(crate) list: OnceLock<Result<Link, Error>>,
    /// SW-Pub's powers, decoded on first use for the same reason.
    pub(crate) powers: OnceLock<Result<Arc<Powers>, Error>>,
}

/// The parity is an eighth of the data. A seventh leaves room for rounding.
const MAX_SEGMENTS: usize = MAX_BLOCKS * (MAX_BLOCK_LEN / CHUNK_LEN) / 7;

impl Kit {
    /// Reads a kit, and makes the checks that all schemes share.
    pub(crate) fn parse(mut bytes: &[u8]) -> Result<Self, Error> {
        if let Some(&found) = bytes.first().filter(|&&found| found > VERSION) {
            return Err(Error::Newer { found });
        }
        type Lists = (Bounded<Entry, MAX_BLOCKS>, Bounded<Entry, MAX_SEGMENTS>);
        let (Version, scheme, root, key, extra, (entries, segments)) =
            <(Version, Scheme, Vec<u8>, Vec<u8>, Vec<u8>, Lists)>::decode_all(&mut bytes)
                .map_err(|_| Error::kit("it is cut short, garbled or too long"))?;

        let kit = Self { root, segments: segments.0, ..Self::new(scheme, key, extra, entries.0) };
        within("the length of a root", kit.root.len(), 0, MAX_ID_LEN)?;
        check_entries(scheme, &kit.entries)?;
        ensure(
            scheme == Scheme::Bjo || kit.segments.is_empty(),
            Error::kit("it has stray parity"),
        )?;
        Ok(kit)
    }

    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The root that the kit was prepared for. Updates leave it as it was.
    pub fn root(&self) -> &[u8] {
        &self.root
    }

    /// Each block's id and length, in the order of the ids.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = (&[u8], u32)> {
        self.entries.iter().map(|entry| (entry.id.as_slice(), entry.len))
    }

    /// BJO's supply of audit rounds, spent or not.
    pub fn sentinels(&self) -> Option<u32> {
        (self.scheme == Scheme::Bjo).then_some(BJO_ROUNDS)
    }

    /// The label at the start of DPDP's skip list.
    pub fn basis(&self) -> Option<[u8; 32]> {
        self.extra.as_slice().try_into().ok().filter(|_| self.scheme == Scheme::Dpdp)
    }

    pub(crate) fn new(scheme: Scheme, key: Vec<u8>, extra: Vec<u8>, entries: Vec<Entry>) -> Self {
        let (list, powers) = Default::default();
        Self { scheme, root: Vec::new(), key, extra, entries, segments: Vec::new(), list, powers }
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        (Version, self.scheme, &self.root, &self.key, &self.extra, &self.entries, &self.segments)
            .encode()
    }

    /// DPDP's whole skip list.
    pub(crate) fn skip_list(&self) -> Result<Link, Error> {
        let build = || {
            let list = skip_list::build(&Heights::new(&self.key), &self.entries)?;
            ensure(self.basis() == Some(list.label), Error::kit("its basis is not its list's"))?;
            Ok(list)
        };
        self.list.get_or_init(build).clone()
    }

    /// The block or segment of parity at `index`. The segments are numbered after the blocks.
    pub(crate) fn item(&self, index: usize) -> Option<Item<'_>> {
        let entry = match index.checked_sub(self.entries.len()) {
            None => self.entries.get(index),
            Some(segment) => self.segments.get(segment),
        };
        Some(Item { index, entry: entry? })
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = Item<'_>> {
        let entries = self.entries.iter().chain(&self.segments);
        entries.enumerate().map(|(index, entry)| Item { index, entry })
    }
}

impl fmt::Debug for Kit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut kit = f.debug_struct("Kit");
        kit.field("scheme", &self.scheme)
            .field("blocks", &self.entries.len())
            .finish_non_exhaustive()
    }
}
