//! Increments: the bytes that turn one version of a file into another.

mod chain;
mod error;

pub use chain::{MAX_CHAIN, choose_base};
pub use error::Error;
use error::{Result, ensure};
use std::io::{self, Read, Seek, Write};

/// Writes the increment that turns `base` into `new`.
pub fn encode(
    _base: &mut (impl Read + Seek),
    new: &mut (impl Read + Seek),
    out: &mut impl Write,
) -> Result<()> {
    new.rewind()?;
    out.write_all(&[0])?;
    io::copy(new, out)?;
    Ok(())
}

/// Writes the `len` bytes that `increment` turns `base` into.
pub fn apply(
    _base: &mut (impl Read + Seek),
    increment: &mut impl Read,
    len: u64,
    out: &mut impl Write,
) -> Result<()> {
    increment.read_exact(&mut [0])?;
    ensure(io::copy(&mut increment.take(len), out)? == len, "it ends early")
}

/// Whether compressing `content` alone is worth a pass.
pub fn is_compressible(_content: &mut (impl Read + Seek)) -> io::Result<bool> {
    Ok(false)
}
