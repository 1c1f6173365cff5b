//! Diffs content of any size, one window at a time.

mod encoder;

pub use encoder::encode;

use crate::error::{Result, ensure};
use crate::io::{Read, Write};
use crate::layout::{Layout, Step};
use crate::source::Source;
use crate::{method, wire};

/// The most changed bytes that a window may have.
pub const MAX_CHANGED: usize = 8 << 20;

/// Every window but the last makes at least this much. Otherwise a few bytes of increment could
/// make a reader load a whole context for every byte of output.
const MIN_OUTPUT: u64 = 64 << 10;

/// Reads windows until they have made `len` bytes.
pub fn apply(base: &mut Source, input: &mut dyn Read, len: u64, out: &mut dyn Write) -> Result<()> {
    let mut left = len;
    while left > 0 {
        let tag = wire::byte(input)?;
        let layout = Layout::read(input)?;
        let made = layout.output_len();
        ensure(made <= left, "it makes more than the version's size")?;
        ensure(made >= left.min(MIN_OUTPUT), "it makes less than the version's size")?;
        left -= made;

        let changed =
            method::read(tag, input, &base.gather(&layout.context)?, layout.changed_len())?;
        let mut changed = changed.as_slice();
        for Step { gap, copy } in layout.steps {
            out.write_all(wire::take(&mut changed, gap)?)?;
            base.copy_to(copy, out)?;
        }
        out.write_all(changed)?;
    }
    Ok(())
}
