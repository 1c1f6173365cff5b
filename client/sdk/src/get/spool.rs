//! What a read has fetched, kept in a nameless file until the talking is over.

use crate::{
    Error,
    blob::{nameless_file, no_room},
};
use std::{collections::HashMap, fs::File, io, os::unix::fs::FileExt, path::Path};
use tacet_core::{Fid, Leaf};

pub struct Spool {
    file: File,
    end: u64,
    /// Where each record starts, and its length.
    records: HashMap<Fid, (u64, usize)>,
    /// PIR rows that have not been checked.
    rows: Vec<Row>,
}

struct Row {
    start: u64,
    width: usize,
    /// What it should hold before its padding. A dummy's row is all padding.
    leaf: Option<Leaf>,
}

impl Spool {
    pub fn new(home: &Path) -> Result<Self, Error> {
        let file = nameless_file(home).map_err(no_room)?;
        Ok(Self { file, end: 0, records: HashMap::new(), rows: Vec::new() })
    }

    /// Writes a checked record. Unless it is to be kept, the next one overwrites it.
    pub fn offer_record(&mut self, keep_as: Option<Leaf>, bytes: &[u8]) -> Result<(), Error> {
        self.file.write_all_at(bytes, self.end).map_err(no_room)?;
        if let Some(leaf) = keep_as {
            self.records.insert(leaf.fid, (self.end, bytes.len()));
            self.end += bytes.len() as u64;
        }
        Ok(())
    }

    /// Writes a PIR row, to be judged later.
    pub fn keep_row(&mut self, leaf: Option<Leaf>, row: &[u8]) -> Result<(), Error> {
        self.file.write_all_at(row, self.end).map_err(no_room)?;
        self.records.extend(leaf.map(|leaf| (leaf.fid, (self.end, leaf.len as usize))));
        self.rows.push(Row { start: self.end, width: row.len(), leaf });
        self.end += row.len() as u64;
        Ok(())
    }

    /// Whether all of `fids` are here and right.
    /// Padding and dummies count too, or a miner could learn a record's length by spoiling them.
    pub fn is_sound(&self, fids: &[Fid]) -> Result<bool, Error> {
        for Row { start, width, leaf } in &self.rows {
            let row = self.read(*start, *width)?;
            let (record, padding) =
                row.split_at(leaf.map_or(0, |leaf| leaf.len as usize).min(*width));
            let is_zero = padding.chunks(ZEROS.len()).all(|part| *part == ZEROS[..part.len()]);
            if !is_zero || leaf.is_some_and(|leaf| Fid::of(record) != leaf.fid) {
                return Ok(false);
            }
        }
        Ok(fids.iter().all(|fid| self.records.contains_key(fid)))
    }

    pub fn record(&self, fid: Fid) -> Result<Vec<u8>, Error> {
        let lacking = || no_room(io::ErrorKind::NotFound.into());
        let &(start, len) = self.records.get(&fid).ok_or_else(lacking)?;
        self.read(start, len)
    }

    fn read(&self, start: u64, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; len];
        self.file.read_exact_at(&mut bytes, start).map_err(no_room)?;
        Ok(bytes)
    }
}

static ZEROS: [u8; 4096] = [0; 4096];
