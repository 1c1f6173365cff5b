//! What a read has fetched, kept aside until the talking is over.

use crate::{
    Store,
    catalogue::LookupError,
    history::{Layer, Recipe},
};
use alloc::{collections::BTreeMap, vec::Vec};
use core::ops::Range;
use tacet_core::{Fid, Leaf};
use tacet_encryption::Position;

/// The records of a read.
pub struct Spool<S: Store> {
    scratch: S::Scratch,
    end: u64,
    /// Where each record starts, and its length.
    records: BTreeMap<Fid, (u64, usize)>,
    /// PIR rows that have not been checked.
    rows: Vec<Row>,
}

struct Row {
    start: u64,
    width: usize,
    /// What it should hold before its padding. A dummy's row is all padding.
    leaf: Option<Leaf>,
}

impl<S: Store> Spool<S> {
    /// An empty one.
    pub fn new(store: &S) -> Result<Self, S::Error> {
        Ok(Self { scratch: store.scratch()?, end: 0, records: BTreeMap::new(), rows: Vec::new() })
    }

    /// Writes a checked record. Unless it is to be kept, the next one overwrites it.
    pub fn offer_record(&mut self, keep_as: Option<Leaf>, bytes: &[u8]) -> Result<(), S::Error> {
        S::write_at(&mut self.scratch, self.end, bytes)?;
        if let Some(leaf) = keep_as {
            self.records.insert(leaf.fid, (self.end, bytes.len()));
            self.end += bytes.len() as u64;
        }
        Ok(())
    }

    /// Writes a PIR row, to be judged later.
    pub(super) fn keep_row(&mut self, leaf: Option<Leaf>, row: &[u8]) -> Result<(), S::Error> {
        S::write_at(&mut self.scratch, self.end, row)?;
        self.records.extend(leaf.map(|leaf| (leaf.fid, (self.end, leaf.len as usize))));
        self.rows.push(Row { start: self.end, width: row.len(), leaf });
        self.end += row.len() as u64;
        Ok(())
    }

    /// Whether all of `fids` are here and right.
    /// Padding and dummies count too, or a miner could learn a record's length by spoiling them.
    pub(super) fn is_sound(&self, fids: &[Fid]) -> Result<bool, S::Error> {
        for Row { start, width, leaf } in &self.rows {
            let row = S::read_at(&self.scratch, *start, *width)?;
            let (record, padding) =
                row.split_at(leaf.map_or(0, |leaf| leaf.len as usize).min(*width));
            let is_zero = padding.chunks(ZEROS.len()).all(|part| *part == ZEROS[..part.len()]);
            if !is_zero || leaf.is_some_and(|leaf| Fid::of(record) != leaf.fid) {
                return Ok(false);
            }
        }
        Ok(fids.iter().all(|fid| self.records.contains_key(fid)))
    }

    /// What a record has of `range`, as the miners hold it.
    pub fn part(&self, fid: Fid, range: Range<u32>) -> Option<Result<Vec<u8>, S::Error>> {
        let &(start, len) = self.records.get(&fid)?;
        let left = len.saturating_sub(range.start as usize);
        Some(S::read_at(&self.scratch, start + u64::from(range.start), left.min(range.len())))
    }

    /// Gives `sink` what each of a layer's records holds, decrypted.
    pub fn open_layer(
        &self,
        recipe: &Recipe,
        layer: &Layer,
        mut sink: impl FnMut(&[u8]) -> Result<(), S::Error>,
    ) -> Result<(), S::Error> {
        for (number, fid) in (0..).zip(&layer.records) {
            let lacking = || LookupError::NotReady(recipe.name.clone());
            let &(start, len) = self.records.get(fid).ok_or_else(lacking)?;
            let mut record = S::read_at(&self.scratch, start, len)?;
            let position = Position { number, is_last: number as usize + 1 == layer.records.len() };
            let payload = match &layer.key {
                Some(key) => key.decrypt(position, &mut record),
                None => Ok(&record[..]),
            };
            sink(payload.map_err(|error| LookupError::Undecryptable(recipe.name.clone(), error))?)?;
        }
        Ok(())
    }
}

static ZEROS: [u8; 4096] = [0; 4096];
