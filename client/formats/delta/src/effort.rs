//! How much work a window's changed bytes are worth.

/// Judges by sizes and never by the clock, so that the same inputs give the same increment.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How many windows the content has. Each is taken to be like the one in hand.
    pub windows: u64,
}

/// zstd's quickest level that still finds most repeats: hundreds of megabytes a second.
pub const QUICK: i32 = 3;
/// Tens of megabytes a second.
pub const STEADY: i32 = 9;
/// A few megabytes a second.
const THOROUGH: i32 = 19;

impl Effort {
    /// The zstd level for `len` bytes, prefix included.
    pub fn level(self, len: usize) -> i32 {
        if self.within(len, 6 << 20) {
            THOROUGH
        } else if self.within(len, 96 << 20) {
            STEADY
        } else {
            QUICK
        }
    }

    /// Whether Myers or bsdiff, at a few megabytes a second, may look at `changed` bytes.
    pub fn affords_script(self, changed: usize) -> bool {
        self.within(changed, 64 << 20)
    }

    fn within(self, len: usize, allowance: u64) -> bool {
        (len as u64).saturating_mul(self.windows) <= allowance
    }
}
