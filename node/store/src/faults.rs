//! Surviving a read of a map whose file has been cut short, or whose disk has failed.
//!
//! The kernel reports either as SIGBUS, which ends a process. For a map that is watched, the handler
//! puts zeros in its place instead, and marks it. Any other fault goes to the earlier handler.

#![allow(unsafe_code)]

use libc::{c_int, c_void, siginfo_t};
use parking_lot::Mutex;
use std::{
    io, ptr,
    sync::{
        LazyLock, OnceLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

/// As many maps as Linux allows a process by default.
const SLOTS: usize = 1 << 16;

/// A handler can take no lock, so it searches this.
static WATCHED: [Slot; SLOTS] = [const {
    Slot {
        start: AtomicUsize::new(0),
        len: AtomicUsize::new(0),
        has_failed: AtomicBool::new(false),
    }
}; SLOTS];

/// The slots that are not in use. The first use installs the handler.
static FREE: LazyLock<Mutex<Vec<&Slot>>> = LazyLock::new(|| {
    install();
    Mutex::new(WATCHED.iter().rev().collect())
});

static EARLIER: OnceLock<libc::sigaction> = OnceLock::new();

struct Slot {
    /// Zero while the slot is free.
    start: AtomicUsize,
    len: AtomicUsize,
    has_failed: AtomicBool,
}

/// Must be dropped before its map is.
pub struct Watch(&'static Slot);

impl Watch {
    pub fn new(map: &[u8]) -> io::Result<Self> {
        let slot = FREE.lock().pop().ok_or(io::ErrorKind::OutOfMemory)?;
        slot.has_failed.store(false, SeqCst);
        slot.len.store(map.len(), SeqCst);
        slot.start.store(map.as_ptr() as usize, SeqCst);
        Ok(Self(slot))
    }

    pub fn has_failed(&self) -> bool {
        self.0.has_failed.load(SeqCst)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.start.store(0, SeqCst);
        FREE.lock().push(self.0);
    }
}

fn install() {
    // SAFETY: all zeros are a valid `sigaction`, and `on_fault` has the type that SA_SIGINFO asks for.
    unsafe {
        let [mut action, mut earlier]: [libc::sigaction; 2] = std::mem::zeroed();
        libc::sigaction(libc::SIGBUS, ptr::null(), &mut earlier);
        EARLIER.get_or_init(|| earlier);
        action.sa_sigaction = on_fault as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, ptr::null_mut());
    }
}

/// When it returns, the instruction that faulted is run again.
extern "C" fn on_fault(signal: c_int, info: *mut siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`.
    let address = unsafe { (*info).si_addr() } as usize;
    for slot in &WATCHED {
        let (start, len) = (slot.start.load(SeqCst), slot.len.load(SeqCst));
        // Reading `start` again rules out the length of a map that has taken the slot meanwhile.
        if start != 0 && address.wrapping_sub(start) < len && slot.start.load(SeqCst) == start {
            slot.has_failed.store(true, SeqCst);
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
            // SAFETY: this is exactly one of our maps, which lives since this thread is reading it.
            if unsafe { libc::mmap(start as *mut c_void, len, libc::PROT_READ, flags, -1, 0) }
                != libc::MAP_FAILED
            {
                return;
            }
        }
    }
    // SAFETY: this puts back the action that `install` found, before it set ours.
    unsafe {
        libc::sigaction(signal, EARLIER.get().map_or(ptr::null(), ptr::from_ref), ptr::null_mut())
    };
}
