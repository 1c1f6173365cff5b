//! Increments: the bytes that turn one version of a file into another.
//!
//! [`encode`] reads the new version in windows of 8 MiB. It finds the long runs that each window
//! shares with any part of the base, and spends its effort on the rest, the *changed* bytes: it
//! keeps the smallest of Myers' diff, bsdiff, zstd with parts of the base as its prefix, and the
//! bytes themselves, among those that are affordable. Changed members of zip containers are diffed
//! inflated. [`apply`] trusts nothing in an increment, and needs no decoder but zstd's.
//!
//! # Format
//!
//! Numbers are LEB128. A *seek* is a zigzag-coded distance from the end of the previous range.
//!
//! ```text
//! increment = 0x01 window*                 as many as make up the version's length
//!           | 0x01 0xFF members length window*
//! window    = method layout block*
//! layout    = block(count (gap seek length)*count gap (seek length)*)
//! block     = 2n   n bytes
//!           | 2n+1 n bytes of one zstd frame that states its size, less the magic number
//! ```
//!
//! A layout lists the copies from the base, with the number of changed bytes before each and after
//! the last, and then the ranges of the base that make up the *context*. The method gives the
//! changed bytes: 0 is one block of them, and 1 is a script of four blocks that edits the context
//! (`method/script.rs`). The last block of either has the context as its zstd prefix.
//!
//! After 0xFF, the windows turn the base with the listed members inflated into the new version with
//! its changed members inflated, which is `length` bytes long (`zip.rs`).
//!
//! There is no checksum: callers hash the result.
//!
//! # Limits
//!
//! - Memory stays under about 200 MB. A window has at most 8 MiB of changed bytes and 16 MiB of
//!   context. Repeats within the new version are found only inside one window.
//! - Myers and bsdiff are tried when up to about 64 MiB changed, and zstd's level falls from 19 to
//!   3 as more does.
//! - Zip members are inflated in contents of up to 1 GiB: those of up to 32 MiB inflated, and
//!   128 MiB of them a side. Others are diffed as they are. Past 8 MiB, the inflated contents wait
//!   in unnamed temporary files.
//! - Without the feature `std` all is in memory, and neither Myers nor bsdiff is tried.

#![cfg_attr(not(feature = "std"), no_std)]
#![cfg_attr(
    not(feature = "std"),
    allow(dead_code, reason = "making scripts shares the decoder's modules")
)]

extern crate alloc;

mod anchors;
mod block;
mod chain;
mod compressible;
mod context;
mod effort;
mod error;
mod io;
mod layout;
mod method;
mod source;
#[cfg(test)]
mod tests;
mod window;
mod wire;
mod zip;

pub use block::{compress, decompress};
pub use chain::{MAX_CHAIN, choose_base};
pub use error::Error;

use alloc::vec::Vec;
use error::{Result, ensure};
use io::{BufRead, Cursor, Read, Seek, Write};
use source::Source;
#[cfg(feature = "std")]
use std::io::{BufReader, BufWriter};

const VERSION: u8 = 1;

// The public functions only erase their types. Generic code is compiled in the calling crate, at
// that crate's level of optimisation.

/// Writes the increment that turns `base` into `new`.
///
/// An empty base gives the whole content, compressed. The same inputs give the same bytes.
pub fn encode(
    base: &mut (impl Read + Seek),
    new: &mut (impl Read + Seek),
    out: &mut impl Write,
) -> Result<()> {
    write_increment(&mut Source::new(base)?, &mut Source::new(new)?, out)
}

/// The same in memory.
pub fn encode_in_memory(base: &[u8], new: &[u8]) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    encode(&mut Cursor::new(base), &mut Cursor::new(new), &mut out).map(|()| out)
}

/// Writes the `len` bytes that `increment` turns `base` into.
///
/// A failure may leave fewer written, but never more.
#[cfg(feature = "std")]
pub fn apply(
    base: &mut (impl Read + Seek),
    increment: &mut impl Read,
    len: u64,
    out: &mut impl Write,
) -> Result<()> {
    read_buffered(&mut Source::new(base)?, increment, len, out)
}

/// The `len` bytes that `increment` turns `base` into.
pub fn apply_in_memory(base: &[u8], mut increment: &[u8], len: u64) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    read_increment(&mut Source::new(&mut Cursor::new(base))?, &mut increment, len, &mut out)?;
    Ok(out)
}

/// Whether compressing `content` alone is worth a pass, judged by at most 1 MiB of samples.
pub fn is_compressible(content: &mut (impl Read + Seek)) -> io::Result<bool> {
    compressible::samples_shrink(&mut Source::new(content)?)
}

/// The same in memory.
pub fn is_compressible_in_memory(content: &[u8]) -> bool {
    is_compressible(&mut Cursor::new(content)).unwrap_or(false)
}

fn write_increment(base: &mut Source, new: &mut Source, out: &mut dyn Write) -> Result<()> {
    out.write_all(&[VERSION])?;
    let Some(mut inflated) = zip::encode(base, new)? else {
        return window::encode(base, new, window::MAX_CHANGED, out);
    };
    let mut plain = io::scratch();
    window::encode(base, new, window::MAX_CHANGED, &mut plain)?;

    let (plain, inflated) = (Source::new(&mut plain)?, Source::new(&mut inflated)?);
    let mut smaller = if inflated.len() < plain.len() { inflated } else { plain };
    smaller.copy_to(0..smaller.len(), out)
}

#[cfg(feature = "std")]
fn read_buffered(
    base: &mut Source,
    increment: &mut dyn Read,
    len: u64,
    out: &mut dyn Write,
) -> Result<()> {
    let mut out = BufWriter::new(out);
    read_increment(base, &mut BufReader::new(increment), len, &mut out)?;
    Ok(out.flush()?)
}

fn read_increment(
    base: &mut Source,
    increment: &mut impl BufRead,
    len: u64,
    out: &mut dyn Write,
) -> Result<()> {
    let version = wire::byte(increment)?;
    if version > VERSION {
        return Err(Error::NewerFormat(version));
    }
    ensure(version == VERSION, "it is in no known format")?;

    if increment.fill_buf()?.first() == Some(&zip::MARK) {
        increment.consume(1);
        zip::apply(base, increment, len, out)?;
    } else {
        window::apply(base, increment, len, out)?;
    }
    ensure(increment.fill_buf()?.is_empty(), "bytes follow its end")
}
