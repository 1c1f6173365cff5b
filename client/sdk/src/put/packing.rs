//! Choosing how a content is stored: as an increment, whole, or not at all.

use super::cutting::Footprint;
use crate::{
    Error,
    blob::Blob,
    content::{Content, unreadable},
    history::Layer,
};
use std::{io, path::Path};
use tacet_core::{Encoding, Kind, limits::MAX_FILE_RECORDS};

/// A content, as some layers that are stored already and perhaps one more.
pub struct Packing {
    pub below: Vec<Layer>,
    pub top: Option<(Blob, Encoding)>,
    pub footprint: Footprint,
}

impl Packing {
    /// For content that these layers make already.
    pub fn same_as(below: Vec<Layer>) -> Self {
        Self { below, top: None, footprint: Footprint::default() }
    }

    /// `base` is what `below` makes, and `whole_len` what the first of them stores. This blocks.
    pub fn against(
        (below, base, whole_len): (Vec<Layer>, Blob, u64),
        content: &Content,
        is_public: bool,
        home: &Path,
    ) -> Result<Self, Error> {
        let needed: usize = below.iter().map(|layer| layer.records.len()).sum();
        let increment = (increment(&base, content, home)?, Encoding::Increment);
        let packing = Self::new(below, increment, is_public)?;
        if needed + packing.footprint.records as usize > MAX_FILE_RECORDS as usize {
            return Self::whole(content, is_public, home);
        }
        // Finding out what a whole copy takes is a pass of its own, and seldom worth it.
        let len = packing.footprint.bytes;
        if 2 * len < whole_len.min(content.bytes.len()) {
            return Ok(packing);
        }
        // At about the same size a whole copy is the better one, since reading it needs no base.
        let whole = Self::whole(content, is_public, home)?;
        Ok(if whole.footprint.bytes <= len + len / 32 { whole } else { packing })
    }

    /// A public byte string stays as it is, so that its FID names its record. This blocks.
    pub fn whole(content: &Content, is_public: bool, home: &Path) -> Result<Self, Error> {
        let is_tree = content.kind == Kind::Tree;
        let may_shrink = || tacet_delta::is_compressible(&mut content.bytes.rewound());
        if is_tree || (!is_public && may_shrink().map_err(unreadable)?) {
            let packed = increment(&Blob::default(), content, home)?;
            if is_tree || packed.len() < content.bytes.len() {
                return Self::new(Vec::new(), (packed, Encoding::Increment), is_public);
            }
        }
        Self::new(Vec::new(), (content.bytes.clone(), Encoding::Plain), is_public)
    }

    fn new(below: Vec<Layer>, top: (Blob, Encoding), is_public: bool) -> Result<Self, Error> {
        Ok(Self { below, footprint: Footprint::of(top.0.len(), !is_public)?, top: Some(top) })
    }
}

/// How many of the layers that are stored in `lens` bytes a content of `size` should build on.
pub fn layers_to_keep(lens: &[u64], size: u64) -> usize {
    let keep = tacet_delta::choose_base(lens);
    // A read should not have to fetch far more than it yields, as after a large file has shrunk.
    let fetched: u64 = lens[..keep].iter().sum();
    if fetched > size.saturating_mul(4).saturating_add(1 << 20) { 0 } else { keep }
}

/// It is applied before it is trusted, since the content's file may change while it is read.
fn increment(base: &Blob, content: &Content, home: &Path) -> Result<Blob, Error> {
    let failed = |error| match error {
        tacet_delta::Error::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
            Error::io("make an increment", error)
        }
        _ => Error::Changed,
    };
    let (mut base, mut new) = (base.rewound(), content.bytes.rewound());
    let (increment, ()) =
        Blob::make(home, |out| tacet_delta::encode(&mut base, &mut new, out).map_err(failed))?;
    let mut hasher = blake3::Hasher::new();
    tacet_delta::apply(&mut base, &mut increment.rewound(), new.len(), &mut hasher)
        .map_err(failed)?;
    if hasher.finalize() == content.fid.0 { Ok(increment) } else { Err(Error::Changed) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_whose_bases_leave_no_room_is_stored_whole_if_that_fits() {
        let (home, mut bytes) = (Path::new(""), vec![0; 100_000]);
        blake3::Hasher::new().finalize_xof().fill(&mut bytes);
        let [base, new] =
            [&bytes[..99_990], &bytes[..]].map(|bytes| Content::of_bytes(home, bytes).unwrap());
        for (records, kept) in [(4095, 1), (4096, 0)] {
            let (records, size) = (vec![base.fid; records], base.bytes.len());
            let below = Layer { records, encoding: Encoding::Plain, size, key: None, makes: None };
            let packing =
                Packing::against((vec![below], base.bytes.clone(), size), &new, true, home);
            assert_eq!(packing.unwrap().below.len(), kept);
        }
        for (most, is_sealed) in [(32 << 30, false), ((32 << 30) - 4096 * 41, true)] {
            assert_eq!(Footprint::of(most, is_sealed).unwrap().records, 4096);
            assert!(matches!(Footprint::of(most + 1, is_sealed), Err(Error::TooLarge)));
        }
    }
}
