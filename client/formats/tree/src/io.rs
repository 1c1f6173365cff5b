//! Streams: the system's with `std`, and ones in memory without it.

#[cfg(not(feature = "std"))]
pub use in_memory::*;
#[cfg(feature = "std")]
pub use system::*;

#[cfg(feature = "std")]
mod system {
    use std::io::BufReader;
    pub use std::io::{Cursor, Error, ErrorKind, Read, Result, Seek, SeekFrom, Write};

    /// For reading headers, and skipping what lies between them.
    pub fn buffered(source: impl Read + Seek) -> impl Read + Seek {
        BufReader::with_capacity(crate::blob::BUFFER_LEN / 4, source)
    }

    /// Moves ahead without emptying the buffer, as a seek would.
    pub fn skip(source: &mut impl Seek, len: i64) -> Result<()> {
        source.seek_relative(len)
    }
}

#[cfg(not(feature = "std"))]
mod in_memory {
    pub use no_std_io2::io::{Cursor, Error, ErrorKind, Read, Result, Seek, SeekFrom, Write};

    pub fn buffered(source: impl Read + Seek) -> impl Read + Seek {
        source
    }

    pub fn skip(source: &mut impl Seek, len: i64) -> Result<()> {
        source.seek(SeekFrom::Current(len)).map(drop)
    }
}
