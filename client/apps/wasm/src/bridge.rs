//! The module's imports and exports, and the executor of its one task.
//!
//! JavaScript calls `start`. For each question that is then asked, it writes the answer to the
//! memory that `reserve` returns, and calls `answer`. No import calls back into the module.

#![allow(unsafe_code)]

use alloc::{
    boxed::Box, collections::BTreeMap, string::String, sync::Arc, task::Wake, vec, vec::Vec,
};
use core::{
    cell::{Cell, RefCell},
    pin::Pin,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    task::{Context, Poll, Waker},
    time::Duration,
};
use serde::Serialize;

mod js {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        /// Reads both ranges before it returns.
        pub fn ask(id: u32, json: *const u8, json_len: usize, bytes: *const u8, len: usize);
        /// Reads both ranges before it returns.
        pub fn tell(json: *const u8, json_len: usize, bytes: *const u8, len: usize);
        /// Milliseconds since some fixed moment.
        pub safe fn now() -> f64;
    }
}

/// JavaScript could not answer.
pub struct Thrown {
    /// The JSON-RPC error code, if the node refused.
    pub code: Option<i32>,
    pub message: String,
}

type Answer = Result<Vec<u8>, Thrown>;

enum Slot {
    Waiting(Waker),
    Answered(Answer),
}

struct State {
    task: RefCell<Option<Pin<Box<dyn Future<Output = ()>>>>>,
    questions: RefCell<BTreeMap<u32, Slot>>,
    last_id: Cell<u32>,
    inbox: Cell<Vec<u8>>,
}

// SAFETY: the module's memory is not shared, so only one thread ever runs in it.
unsafe impl Sync for State {}

static STATE: State = State {
    task: RefCell::new(None),
    questions: RefCell::new(BTreeMap::new()),
    last_id: Cell::new(0),
    inbox: Cell::new(Vec::new()),
};

#[unsafe(no_mangle)]
extern "C" fn start() {
    STATE.task.replace(Some(Box::pin(crate::run())));
    run_until_blocked();
}

#[unsafe(no_mangle)]
extern "C" fn reserve(len: usize) -> *mut u8 {
    let mut inbox = vec![0; len];
    let start = inbox.as_mut_ptr();
    STATE.inbox.set(inbox);
    start
}

/// If it `failed`, the bytes are a message, and `code` is the node's or else 0.
#[unsafe(no_mangle)]
extern "C" fn answer(id: u32, failed: bool, code: i32) {
    let bytes = STATE.inbox.take();
    let answer = if failed {
        let message = String::from_utf8_lossy(&bytes).into();
        Err(Thrown { code: (code != 0).then_some(code), message })
    } else {
        Ok(bytes)
    };
    let mut questions = STATE.questions.borrow_mut();
    let waiting =
        questions.get_mut(&id).map(|slot| core::mem::replace(slot, Slot::Answered(answer)));
    drop(questions);
    if let Some(Slot::Waiting(waker)) = waiting {
        waker.wake();
        run_until_blocked();
    }
}

fn run_until_blocked() {
    struct Woken(AtomicBool);

    impl Wake for Woken {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Relaxed);
        }
    }

    let woken = Arc::new(Woken(AtomicBool::new(true)));
    let (waker, mut task) = (Waker::from(woken.clone()), STATE.task.borrow_mut());
    while woken.0.swap(false, Relaxed) {
        task.take_if(|task| task.as_mut().poll(&mut Context::from_waker(&waker)).is_ready());
    }
}

/// A question that has been asked. Once this is dropped, its answer is ignored.
pub struct Asked(u32);

impl Future for Asked {
    type Output = Answer;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Answer> {
        let waiting = Slot::Waiting(context.waker().clone());
        match STATE.questions.borrow_mut().insert(self.0, waiting) {
            Some(Slot::Answered(answer)) => Poll::Ready(answer),
            _ => Poll::Pending,
        }
    }
}

impl Drop for Asked {
    fn drop(&mut self) {
        STATE.questions.borrow_mut().remove(&self.0);
    }
}

pub fn ask(question: &crate::Question<'_>, bytes: &[u8]) -> Asked {
    let (id, json) = (STATE.last_id.get().wrapping_add(1), to_json(question));
    STATE.last_id.set(id);
    STATE.questions.borrow_mut().insert(id, Slot::Waiting(Waker::noop().clone()));
    // SAFETY: both ranges are borrowed for the length of the call.
    unsafe { js::ask(id, json.as_ptr(), json.len(), bytes.as_ptr(), bytes.len()) };
    Asked(id)
}

pub fn tell(notice: &impl Serialize, bytes: &[u8]) {
    let json = to_json(notice);
    // SAFETY: both ranges are borrowed for the length of the call.
    unsafe { js::tell(json.as_ptr(), json.len(), bytes.as_ptr(), bytes.len()) };
}

pub fn now() -> Duration {
    Duration::try_from_secs_f64(js::now() / 1000.0).unwrap_or_default()
}

fn to_json(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("no message has a map, or a part that can fail")
}
