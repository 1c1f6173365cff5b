//! The runtime's latest answers. Miners on one node ask it the same things after every block.

use parking_lot::Mutex;
use schnellru::{ByLength, LruMap};
use std::sync::{Arc, OnceLock};
use tacet_core::Hash;
use tacet_node_api::ChainError;

const MAX_ANSWERS: u32 = 128;

/// Longer answers are shared only among those who are waiting for them.
const MAX_KEPT_LEN: usize = 256 << 10;

type Answer = Result<Vec<u8>, String>;

pub struct RecentAnswers(Mutex<LruMap<Hash, Arc<OnceLock<Answer>>>>);

impl Default for RecentAnswers {
    fn default() -> Self {
        Self(Mutex::new(LruMap::new(ByLength::new(MAX_ANSWERS))))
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
        let slot = self.0.lock().get_or_insert(key, Arc::default).cloned().unwrap_or_default();
        let answer = slot.get_or_init(ask).clone();
        if !answer.as_ref().is_ok_and(|bytes| bytes.len() <= MAX_KEPT_LEN) {
            self.0.lock().remove(&key);
        }
        answer.map_err(ChainError)
    }
}
