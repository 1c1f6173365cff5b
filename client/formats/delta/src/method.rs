//! The ways to code a window's changed bytes, given its context.

#[cfg(feature = "std")]
mod bsdiff;
mod encoder;
#[cfg(feature = "std")]
mod myers;
mod script;

pub use encoder::Method;

use crate::block;
use crate::error::{Error, Result, ensure};
use crate::io::Read;
use alloc::vec::Vec;

const BYTES: u8 = 0;
const SCRIPT: u8 = 1;

/// Reads the `len` changed bytes of a window that starts with `tag`.
pub fn read(tag: u8, input: &mut dyn Read, context: &[u8], len: usize) -> Result<Vec<u8>> {
    let changed = match tag {
        BYTES => block::read(input, context, len)?,
        SCRIPT => script::read(input, context, len)?,
        _ => return Err(Error::Damaged("it names an unknown method")),
    };
    ensure(changed.len() == len, "a window of it is cut short")?;
    Ok(changed)
}
