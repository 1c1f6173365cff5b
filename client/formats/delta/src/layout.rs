//! Which bytes of a window are copies from the base, and what the others were diffed against.

use crate::block;
use crate::context::MAX_CONTEXT;
use crate::error::{Result, ensure};
use crate::io::Read;
use crate::source::total_len;
use crate::window::MAX_CHANGED;
use crate::wire;
use alloc::vec::Vec;
use core::ops::Range;

/// The most bytes in a layout. The encoder's longest takes less than half of this.
const MAX_LEN: usize = 2 << 20;

/// `gap` changed bytes, and then a range of the base.
#[derive(Clone, Debug)]
pub struct Step {
    pub gap: usize,
    pub copy: Range<u64>,
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub steps: Vec<Step>,
    pub last_gap: usize,
    pub context: Vec<Range<u64>>,
}

impl Layout {
    pub fn changed_len(&self) -> usize {
        self.steps.iter().map(|step| step.gap).sum::<usize>() + self.last_gap
    }

    /// How many bytes the window makes.
    pub fn output_len(&self) -> u64 {
        let copies = self.steps.iter().map(|step| step.copy.end - step.copy.start);
        copies.fold(self.changed_len() as u64, u64::saturating_add)
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        let (mut bytes, mut cursor) = (Vec::new(), 0);
        wire::put_len(&mut bytes, self.steps.len());
        for step in &self.steps {
            wire::put_len(&mut bytes, step.gap);
            wire::put_range(&mut bytes, &mut cursor, &step.copy);
        }
        wire::put_len(&mut bytes, self.last_gap);
        cursor = 0;
        for range in &self.context {
            wire::put_range(&mut bytes, &mut cursor, range);
        }
        out.extend(block::compress(&bytes, &[], crate::effort::STEADY));
    }

    pub fn read(input: &mut dyn Read) -> Result<Self> {
        let bytes = block::read(input, &[], MAX_LEN)?;
        let (bytes, mut cursor) = (&mut bytes.as_slice(), 0);
        let (mut layout, mut room) = (Self::default(), MAX_CHANGED);
        for _ in 0..wire::number(bytes)? {
            let gap = wire::len(bytes, room)?;
            room -= gap;
            layout.steps.push(Step { gap, copy: nonempty_range(bytes, &mut cursor)? });
        }
        layout.last_gap = wire::len(bytes, room)?;
        cursor = 0;
        while !bytes.is_empty() {
            layout.context.push(nonempty_range(bytes, &mut cursor)?);
        }
        ensure(total_len(&layout.context) <= MAX_CONTEXT as u64, "its context is too long")?;
        Ok(layout)
    }
}

fn nonempty_range(bytes: &mut &[u8], cursor: &mut u64) -> Result<Range<u64>> {
    let range = wire::range(bytes, cursor)?;
    ensure(!range.is_empty(), "it lists an empty range")?;
    Ok(range)
}
