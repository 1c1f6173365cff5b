//! Writes a packed tree from entries given in canonical order.

use crate::{
    Error, Kind,
    blob::{self, BUFFER_LEN},
    format::{self, Headers},
    path,
};
use std::{
    io::{self, BufWriter, Read, Write},
    ops::Range,
};

/// An output that can be corrected. An entry's length comes before its bytes, and a file may turn
/// out to have fewer.
pub trait Scratch: Write {
    /// How many bytes it has.
    fn written(&self) -> u64;

    /// Puts `bytes` in the place of `range`, which is at least as long, and closes the gap.
    fn replace(&mut self, range: Range<u64>, bytes: &[u8]) -> io::Result<()>;
}

impl Scratch for Vec<u8> {
    fn written(&self) -> u64 {
        self.len() as u64
    }

    fn replace(&mut self, range: Range<u64>, bytes: &[u8]) -> io::Result<()> {
        let index = |at: u64| usize::try_from(at).map_err(io::Error::other);
        self.splice(index(range.start)?..index(range.end)?, bytes.iter().copied());
        Ok(())
    }
}

pub struct Writer<'a, W: Write + ?Sized = dyn Write + 'a> {
    out: BufWriter<&'a mut W>,
    headers: Headers,
    /// A folder that gets an entry of its own only if nothing turns out to be in it.
    open_folder: Option<Vec<u8>>,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write) -> Result<Self, Error> {
        Self::over(out)
    }
}

impl<'a, W: Write + ?Sized> Writer<'a, W> {
    /// Like `new`, but it keeps the type of `out`.
    pub fn over(out: &'a mut W) -> Result<Self, Error> {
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

impl<S: Scratch> Writer<'_, S> {
    /// Writes an entry with `len` bytes of `content`, or all if it has fewer, and returns how many.
    /// The inner error is that of `content`, and then the tree is as if this had not been called.
    pub fn up_to(
        &mut self,
        kind: Kind,
        path: &[u8],
        len: u64,
        content: &mut dyn Read,
    ) -> Result<io::Result<u64>, Error> {
        let parent = self.open_folder.clone().filter(|folder| path::is_beneath(path, folder));
        self.close_folder_before(path)?;
        let (start, mut headers) = (self.position(), self.headers.clone());
        self.header(kind, path, len)?;
        let body = self.position();

        let mut buffer = vec![0; blob::at_most(len, BUFFER_LEN)];
        let mut left = len;
        while left > 0 {
            match content.read(&mut buffer[..blob::at_most(left, BUFFER_LEN)]) {
                Ok(0) => {
                    self.replace(start..body, &headers.encode(kind, path, len - left)?)?;
                    break;
                }
                Ok(count) => {
                    self.out.write_all(&buffer[..count]).map_err(Error::Write)?;
                    left -= count as u64;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    self.replace(start..self.position(), &[])?;
                    (self.headers, self.open_folder) = (headers, parent);
                    return Ok(Err(error));
                }
            }
        }
        Ok(Ok(len - left))
    }

    fn position(&self) -> u64 {
        self.out.get_ref().written() + self.out.buffer().len() as u64
    }

    fn replace(&mut self, range: Range<u64>, bytes: &[u8]) -> Result<(), Error> {
        self.out.flush().map_err(Error::Write)?;
        self.out.get_mut().replace(range, bytes).map_err(Error::Write)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("a bad sector"))
        }
    }

    #[test]
    fn file_whose_reading_fails_halfway_leaves_no_trace() {
        let pack = |broken: &[u8]| {
            let mut packed = Vec::new();
            let mut writer = Writer::over(&mut packed).unwrap();
            for folder in ["a", "b", "c"] {
                writer.folder(folder.as_bytes()).unwrap();
                if path::is_beneath(broken, folder.as_bytes()) {
                    let mut content = io::repeat(1).take(100_000).chain(Broken);
                    let read = writer.up_to(Kind::File, broken, 200_000, &mut content).unwrap();
                    assert!(read.is_err());
                }
            }
            writer.bytes(Kind::File, b"c/y", b"last").unwrap();
            writer.finish().unwrap();
            packed
        };
        for broken in ["a/x", "b/x", "c/x"] {
            assert_eq!(pack(broken.as_bytes()), pack(b""), "{broken}");
        }
    }
}
