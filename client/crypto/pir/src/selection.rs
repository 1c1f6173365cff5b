//! The reader's choice, in a form that can be used without branching on it.

use core::hint::black_box;

/// 1 if `index` is the `chosen` one, and otherwise 0.
pub(crate) fn indicator(index: usize, chosen: usize) -> u8 {
    // Hides from the optimiser that this is a truth value, which it might turn into a jump.
    black_box(u8::from(index == chosen))
}

/// The slot that a dummy query chooses. No layout has it, or its row.
pub(crate) const NO_SLOT: usize = u32::MAX as usize;
