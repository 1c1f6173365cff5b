//! The runtime's latest answers. Miners on one node ask it the same things after every block.

use parking_lot::{Condvar, Mutex, MutexGuard};
use schnellru::{ByLength, LruMap};
use std::sync::{Arc, OnceLock};
use tacet_core::Hash;
use tacet_node_api::ChainError;

const MAX_ANSWERS: u32 = 128;

/// Longer answers are shared only among those who are waiting for them.
const MAX_KEPT_LEN: usize = 256 << 10;

/// How many questions are put to the runtime at a time. Each takes a Wasm instance, and after a block
/// every miner asks at once.
pub const MAX_OWN_CALLS: usize = 6;

type Answer = Result<Vec<u8>, String>;

pub struct RecentAnswers {
    answers: Mutex<LruMap<Hash, Arc<OnceLock<Answer>>>>,
    running: Mutex<usize>,
    finished: Condvar,
}

impl Default for RecentAnswers {
    fn default() -> Self {
        let answers = Mutex::new(LruMap::new(ByLength::new(MAX_ANSWERS)));
        Self { answers, running: Mutex::new(0), finished: Condvar::new() }
    }
}

impl RecentAnswers {
    /// `question` must name its block, whose state never changes.
    pub fn get_or(
        &self,
        question: impl codec::Encode,
        ask: impl FnOnce() -> Answer,
    ) -> Result<Vec<u8>, ChainError> {
        let key = question.using_encoded(sp_io::hashing::blake2_256);
        let slot =
            self.answers.lock().get_or_insert(key, Arc::default).cloned().unwrap_or_default();
        let answer = slot.get_or_init(|| self.in_turn(ask)).clone();
        if !answer.as_ref().is_ok_and(|bytes| bytes.len() <= MAX_KEPT_LEN) {
            self.answers.lock().remove(&key);
        }
        answer.map_err(ChainError)
    }

    fn in_turn(&self, ask: impl FnOnce() -> Answer) -> Answer {
        let mut running = self.running.lock();
        self.finished.wait_while(&mut running, |running| *running >= MAX_OWN_CALLS);
        *running += 1;
        let answer = MutexGuard::unlocked(&mut running, ask);
        *running -= 1;
        self.finished.notify_one();
        answer
    }
}
