//! Writing a CAR.

use super::Header;
use crate::{Error, MAX_BLOCKS, MAX_ROOTS, block, error::within};
use cid::{Cid, CidGeneric};
use std::io::{self, Write};
use unsigned_varint::encode;

/// Writes a CAR of version 1, within the limits that [`Car`](crate::Car) reads.
#[derive(Debug)]
pub struct CarWriter<W> {
    out: W,
    blocks: usize,
}

impl<W: Write> CarWriter<W> {
    /// Writes the header.
    pub fn new<const N: usize>(out: W, roots: &[CidGeneric<N>]) -> Result<Self, Error> {
        within(roots.len(), MAX_ROOTS, "roots", "the CAR")?;
        let header = Header { roots: Some(roots.to_vec()), version: 1 };
        let header = serde_ipld_dagcbor::to_vec(&header).map_err(io::Error::other)?;
        let mut writer = Self { out, blocks: 0 };
        writer.section(&header, &[])?;
        Ok(writer)
    }

    /// Writes a block, with no check of its hash or for repeats.
    pub fn put(&mut self, cid: &Cid, bytes: &[u8]) -> Result<(), Error> {
        block::check_len(cid, bytes.len())?;
        within(self.blocks + 1, MAX_BLOCKS, "blocks", "the CAR")?;
        self.blocks += 1;
        self.section(&cid.to_bytes(), bytes)
    }

    /// Flushes the output and hands it back.
    pub fn finish(mut self) -> Result<W, Error> {
        self.out.flush()?;
        Ok(self.out)
    }

    fn section(&mut self, head: &[u8], body: &[u8]) -> Result<(), Error> {
        let mut buffer = encode::usize_buffer();
        let len = encode::usize(head.len() + body.len(), &mut buffer);
        self.out.write_all(&[len, head].concat())?;
        Ok(self.out.write_all(body)?)
    }
}
