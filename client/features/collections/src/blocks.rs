//! A collection's encrypted blocks and its rows, in nameless files. All of it blocks, and talks to
//! nobody.

use crate::manifest::Manifest;
use std::{
    fs::File,
    io::{self, Read},
    ops::Range,
    os::unix::fs::FileExt,
    path::Path,
};
use tacet_core::Fid;
use tacet_encryption::Position;
use tacet_fountain::{Vector, combine, invert};
use tacet_native::{
    Error,
    blob::{Blob, nameless_file, no_room},
};

/// Blocks, or rows, of one length.
pub struct Stack {
    file: File,
    len: usize,
}

impl Stack {
    pub fn new(home: &Path, len: usize) -> Result<Self, Error> {
        Ok(Self { file: nameless_file(home).map_err(no_room)?, len })
    }

    /// Writes `bytes` at `offset` in block `number`. They may run on into the next blocks.
    pub fn write(&self, number: usize, offset: usize, bytes: &[u8]) -> Result<(), Error> {
        self.file.write_all_at(bytes, self.place(number, offset)).map_err(no_room)
    }

    pub fn read(&self, number: usize, offset: usize, buffer: &mut [u8]) -> Result<(), Error> {
        self.file.read_exact_at(buffer, self.place(number, offset)).map_err(no_room)
    }

    fn place(&self, number: usize, offset: usize) -> u64 {
        number as u64 * self.len as u64 + offset as u64
    }

    /// Cuts the `spans` of a packed tree into encrypted blocks, and returns those and their hashes.
    pub fn encrypt(
        home: &Path,
        manifest: &Manifest,
        packed: &Blob,
        spans: &[Range<u64>],
    ) -> Result<(Self, Vec<Fid>), Error> {
        let (blocks, block_len) = (Self::new(home, manifest.row_len())?, manifest.block_len);
        let (mut spans, mut span, mut hashes) = (spans.iter().cloned(), 0..0, Vec::new());
        for number in 0..manifest.blocks() {
            let mut block = Vec::with_capacity(block_len as usize);
            while let room @ 1.. = u64::from(block_len) - block.len() as u64
                && let Some(next) =
                    Some(span.clone()).filter(|left| !left.is_empty()).or_else(|| spans.next())
            {
                let end = next.end.min(next.start + room);
                block.extend(packed.read_range(next.start..end).map_err(no_room)?);
                span = end..next.end;
            }
            block.resize(block_len as usize, 0);
            let encrypted = manifest.key.encrypt(position(manifest, number), &block);
            blocks.write(number, 0, &encrypted)?;
            hashes.push(Fid::of(&encrypted));
        }
        Ok((blocks, hashes))
    }

    /// Makes the rows of several members in one pass over these blocks.
    pub fn encode(&self, home: &Path, members: &[Vec<Vector>]) -> Result<Vec<Blob>, Error> {
        let stacks = members.iter().map(|_| Self::new(home, self.len));
        let stacks = stacks.collect::<Result<Vec<_>, _>>()?;
        let places = stacks
            .iter()
            .zip(members)
            .flat_map(|(stack, vectors)| (0..vectors.len()).map(move |row| (stack, row)));
        let places = Vec::from_iter(places);
        combine(
            &members.concat(),
            self.len,
            |block, offset, buffer| self.read(block, offset, buffer),
            |row, offset, bytes| places[row].0.write(places[row].1, offset, bytes),
        )?;
        let blob = |(stack, vectors): (Self, &Vec<Vector>)| {
            let len = stack.place(vectors.len(), 0);
            Blob::of_file(stack.file, len)
        };
        Ok(stacks.into_iter().zip(members).map(blob).collect())
    }

    /// Makes all blocks from the m independent rows that have these `numbers` and `vectors`. There are
    /// none if they do not match the manifest's hashes.
    pub fn decode(
        &self,
        home: &Path,
        hashes: &[Fid],
        numbers: &[usize],
        vectors: &[Vector],
    ) -> Result<Option<Self>, Error> {
        let blocks = Self::new(home, self.len)?;
        combine(
            &invert(vectors).ok_or(tacet_fountain::Error::Unsound)?,
            self.len,
            |row, offset, buffer| self.read(numbers[row], offset, buffer),
            |block, offset, bytes| blocks.write(block, offset, bytes),
        )?;
        let is_sound = blocks.has(0, hashes.iter().map(|&hash| (hash, self.len)))?;
        Ok(is_sound.then_some(blocks))
    }

    /// Whether, from the one with this number on, it holds pieces with these hashes and lengths.
    pub fn has(
        &self,
        number: usize,
        pieces: impl Iterator<Item = (Fid, usize)>,
    ) -> Result<bool, Error> {
        let (mut offset, mut piece) = (0, Vec::new());
        for (hash, len) in pieces {
            piece.resize(len, 0);
            self.read(number, offset, &mut piece)?;
            if Fid::of(&piece) != hash {
                return Ok(false);
            }
            offset += len;
        }
        Ok(true)
    }

    /// The files' bytes from `start` on, if it has the blocks that hold them.
    pub fn plaintext<'a>(&'a self, manifest: &'a Manifest, start: u64) -> impl Read + 'a {
        Plaintext { blocks: self, manifest, position: start, open: io::Cursor::default() }
    }
}

struct Plaintext<'a> {
    blocks: &'a Stack,
    manifest: &'a Manifest,
    /// Where the bytes after the open block begin.
    position: u64,
    open: io::Cursor<Vec<u8>>,
}

impl Read for Plaintext<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.open.position() >= self.open.get_ref().len() as u64 {
            let block_len = u64::from(self.manifest.block_len);
            let number = usize::try_from(self.position / block_len).map_err(io::Error::other)?;
            let mut encrypted = vec![0; self.blocks.len];
            self.blocks.read(number, 0, &mut encrypted).map_err(io::Error::other)?;
            let block = self.manifest.key.decrypt(position(self.manifest, number), &mut encrypted);
            self.open = io::Cursor::new(block.map_err(io::Error::other)?.to_vec());
            self.open.set_position(self.position % block_len);
            self.position += block_len - self.position % block_len;
        }
        self.open.read(buffer)
    }
}

pub fn position(manifest: &Manifest, number: usize) -> Position {
    let is_last = number + 1 == manifest.blocks();
    Position { number: number.try_into().unwrap_or(u32::MAX), is_last }
}
