//! What an operating system would provide: memory, randomness, and a place for last words.

#![allow(unsafe_code)]

use crate::{Failure, Notice, bridge};
use core::panic::PanicInfo;

#[global_allocator]
static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Fills the range from `crypto.getRandomValues`, or throws.
    fn random(start: *mut u8, len: usize);
}

/// The `getrandom` crate's source, which `scripts/build-js` selects.
#[unsafe(no_mangle)]
unsafe extern "Rust" fn __getrandom_v03_custom(
    start: *mut u8,
    len: usize,
) -> Result<(), getrandom::Error> {
    // SAFETY: `getrandom` passes a range that may be written.
    unsafe { random(start, len) };
    Ok(())
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    bridge::tell(&Notice::Failed(&Failure::crashed(info.message())), &[]);
    core::arch::wasm32::unreachable()
}
