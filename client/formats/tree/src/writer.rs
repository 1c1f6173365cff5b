//! Writes a packed tree from entries given in canonical order.

use crate::{
    Error, Kind,
    blob::{self, BUFFER_LEN},
    format::{self, Headers},
    path,
};
use std::io::{self, BufWriter, Read, Write};

pub struct Writer<'a> {
    out: BufWriter<&'a mut dyn Write>,
    headers: Headers,
    /// A folder that gets an entry of its own only if nothing turns out to be in it.
    open_folder: Option<Vec<u8>>,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write) -> Result<Self, Error> {
        let mut out = BufWriter::with_capacity(BUFFER_LEN, out);
        out.write_all(&[format::VERSION]).map_err(Error::Write)?;
        Ok(Self { out, headers: Headers::default(), open_folder: None })
    }

    /// Makes sure that the tree has this folder, whether or not anything follows beneath it.
    pub fn folder(&mut self, path: &[u8]) -> Result<(), Error> {
        format::check_path_size(path)?;
        self.close_folder_before(path)?;
        self.open_folder = Some(path.to_vec());
        Ok(())
    }

    pub fn bytes(&mut self, kind: Kind, path: &[u8], content: &[u8]) -> Result<(), Error> {
        self.close_folder_before(path)?;
        self.header(kind, path, content.len() as u64)?;
        self.out.write_all(content).map_err(Error::Write)
    }

    pub fn stream(
        &mut self,
        kind: Kind,
        path: &[u8],
        len: u64,
        content: &mut dyn Read,
        unreadable: impl Fn(io::Error) -> Error,
    ) -> Result<(), Error> {
        self.close_folder_before(path)?;
        self.header(kind, path, len)?;
        blob::pump(content, len, unreadable, |piece| {
            self.out.write_all(piece).map_err(Error::Write)
        })
    }

    pub fn finish(mut self) -> Result<(), Error> {
        self.close_folder_before(b"")?;
        self.out.flush().map_err(Error::Write)
    }

    fn close_folder_before(&mut self, next: &[u8]) -> Result<(), Error> {
        match self.open_folder.take() {
            Some(empty) if !path::is_beneath(next, &empty) => self.header(Kind::Folder, &empty, 0),
            _ => Ok(()),
        }
    }

    fn header(&mut self, kind: Kind, path: &[u8], len: u64) -> Result<(), Error> {
        self.out.write_all(&self.headers.encode(kind, path, len)?).map_err(Error::Write)
    }
}
