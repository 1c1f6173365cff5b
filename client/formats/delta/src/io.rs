//! Streams and temporary contents: the system's with `std`, and ones in memory without it.

#[cfg(not(feature = "std"))]
pub use in_memory::*;
#[cfg(feature = "std")]
pub use system::*;

#[cfg(feature = "std")]
mod system {
    pub use std::io::{
        BufRead, Cursor, Error, ErrorKind, Read, Result, Seek, SeekFrom, Write, copy,
    };
    use std::io::{BufReader, BufWriter, IntoInnerError};

    /// A temporary content, in memory while it is small.
    pub type Scratch = tempfile::SpooledTempFile;

    /// A [`Scratch`] that is being written a little at a time.
    pub type Draft = BufWriter<Scratch>;

    pub fn scratch() -> Scratch {
        Scratch::new(8 << 20)
    }

    pub fn draft() -> Draft {
        BufWriter::new(scratch())
    }

    pub fn finish(draft: Draft) -> Result<Scratch> {
        draft.into_inner().map_err(IntoInnerError::into_error)
    }

    pub fn buffered(reader: impl Read) -> impl Read {
        BufReader::new(reader)
    }
}

#[cfg(not(feature = "std"))]
mod in_memory {
    use alloc::vec::Vec;
    pub use no_std_io2::io::{
        BufRead, Cursor, Error, ErrorKind, Read, Result, Seek, SeekFrom, Write,
    };

    pub type Scratch = Cursor<Vec<u8>>;
    pub type Draft = Vec<u8>;

    pub fn scratch() -> Scratch {
        Cursor::new(Vec::new())
    }

    pub fn draft() -> Draft {
        Vec::new()
    }

    pub fn finish(draft: Draft) -> Result<Scratch> {
        Ok(Cursor::new(draft))
    }

    pub fn buffered(reader: impl Read) -> impl Read {
        reader
    }

    pub fn copy(from: &mut impl Read, to: &mut dyn Write) -> Result<u64> {
        no_std_io2::io::copy::<_, _, 8192>(from, to)
    }
}
