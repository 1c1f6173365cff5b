//! Cutting a piece into records, and sealing them.

use crate::{Error, blob::Blob, blocking, content::unreadable};
use bytes::Bytes;
use std::io::Read;
use tacet_core::{
    Fid, Leaf,
    limits::{MAX_FILE_RECORDS, MAX_RECORD_LEN},
};
use tacet_encryption::{OVERHEAD, Position, RecordKey};

#[derive(Clone)]
pub struct Record {
    pub fid: Fid,
    pub len: u32,
    pub bytes: Bytes,
    /// How many bytes of the piece this record and those before it hold.
    pub end: u64,
}

/// What a miner keeps for a piece.
#[derive(Clone, Copy, Default)]
pub struct Footprint {
    pub records: u32,
    pub bytes: u64,
    pub chunks: u32,
}

impl Footprint {
    pub fn of_records(leaves: &[Leaf]) -> Self {
        Self {
            records: leaves.len().try_into().unwrap_or(u32::MAX),
            bytes: leaves.iter().map(|leaf| u64::from(leaf.len)).sum(),
            chunks: leaves.iter().map(|leaf| tacet_por::chunk_count(leaf.len)).sum(),
        }
    }

    /// An empty piece has one record.
    pub fn of(len: u64, is_sealed: bool) -> Result<Self, Error> {
        let records = u32::try_from(len.div_ceil(payload_len(is_sealed)).max(1)).ok();
        let records = records.filter(|&count| count <= MAX_FILE_RECORDS).ok_or(Error::TooLarge)?;
        let bytes = len + if is_sealed { u64::from(records) * OVERHEAD as u64 } else { 0 };
        // Every record but the last is a whole number of chunks.
        let chunks = bytes.div_ceil(tacet_por::CHUNK_LEN as u64);
        Ok(Self { records, bytes, chunks: chunks.try_into().map_err(|_| Error::TooLarge)? })
    }
}

/// Makes a piece's records, one at a time.
pub struct Cutter {
    piece: Blob,
    key: Option<RecordKey>,
    /// What the piece must hash to, if it is a file that somebody could change meanwhile.
    expected: Option<(Fid, Box<blake3::Hasher>)>,
    number: u32,
    end: u64,
}

impl Cutter {
    pub fn new(piece: &Blob, key: Option<RecordKey>, expected: Option<Fid>) -> Self {
        let expected = expected.map(|fid| (fid, Box::default()));
        Self { piece: piece.rewound(), key, expected, number: 0, end: 0 }
    }

    /// The next record, if there is one.
    pub async fn next(mut self) -> Result<Option<(Record, Self)>, Error> {
        if self.number > 0 && self.end == self.piece.len() {
            return Ok(None);
        }
        blocking(move || Ok(Some((self.cut()?, self)))).await
    }

    fn cut(&mut self) -> Result<Record, Error> {
        let len = payload_len(self.key.is_some()).min(self.piece.len() - self.end);
        let mut payload = vec![0; len.try_into().map_err(|_| Error::TooLarge)?];
        self.piece.read_exact(&mut payload).map_err(unreadable)?;
        self.end += len;
        let position = Position { number: self.number, is_last: self.end == self.piece.len() };
        self.number += 1;
        if let Some((fid, hasher)) = &mut self.expected
            && let hasher = hasher.update(&payload)
            && position.is_last
            && hasher.finalize() != fid.0
        {
            return Err(Error::Changed);
        }
        let bytes = match &self.key {
            Some(key) => key.encrypt(position, &payload),
            None => payload,
        };
        let (fid, len) = (Fid::of(&bytes), bytes.len().try_into().map_err(|_| Error::TooLarge)?);
        Ok(Record { fid, len, bytes: bytes.into(), end: self.end })
    }
}

/// How many bytes of a piece one record holds.
fn payload_len(is_sealed: bool) -> u64 {
    u64::from(MAX_RECORD_LEN) - if is_sealed { OVERHEAD as u64 } else { 0 }
}
