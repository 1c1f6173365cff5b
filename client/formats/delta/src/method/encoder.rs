//! Coding a window's changed bytes in one way.

use super::BYTES;
#[cfg(feature = "std")]
use super::{SCRIPT, bsdiff, myers, script};
use crate::block;
use crate::error::Result;
use crate::layout::Layout;
use alloc::{vec, vec::Vec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// zstd with the context as its prefix, or the bytes themselves when that is shorter.
    Zstd,
    #[cfg(feature = "std")]
    Myers,
    #[cfg(feature = "std")]
    Bsdiff,
}

impl Method {
    /// Their libraries need `std`.
    #[cfg(not(feature = "std"))]
    pub fn script_for(_: &[u8]) -> Option<Self> {
        None
    }

    /// Myers for text and bsdiff for anything else.
    #[cfg(feature = "std")]
    pub fn script_for(changed: &[u8]) -> Option<Self> {
        let is_control = |byte: &&u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
        let is_text = changed.iter().filter(is_control).count() <= changed.len() / 50;
        Some(if is_text && changed.contains(&b'\n') { Self::Myers } else { Self::Bsdiff })
    }

    /// A whole window. `level` gives the zstd level for a number of bytes.
    pub fn window(
        self,
        layout: &Layout,
        context: &[u8],
        changed: &[u8],
        level: impl Fn(usize) -> i32,
    ) -> Result<Vec<u8>> {
        let mut out = vec![BYTES];
        layout.put(&mut out);
        #[cfg(feature = "std")]
        if self != Self::Zstd {
            let edits = match self {
                Self::Myers => myers::edits(context, changed),
                _ => bsdiff::edits(context, changed)?,
            };
            out[0] = SCRIPT;
            script::put(&mut out, &edits, context, changed, level);
            return Ok(out);
        }
        out.extend(block::compress(changed, context, level(context.len() + changed.len())));
        Ok(out)
    }
}
