//! What the gateway tells its operator, on standard error.

use parking_lot::Mutex;
use schnellru::{ByLength, LruMap};
use std::{
    fmt::Display,
    time::{Duration, Instant},
};
use tacet_common::to_stderr;

/// How soon a warning is given again.
const PAUSE: Duration = Duration::from_secs(3600);

/// When each warning was last given.
pub struct Log(Mutex<LruMap<String, Instant>>);

impl Default for Log {
    fn default() -> Self {
        Self(LruMap::new(ByLength::new(256)).into())
    }
}

impl Log {
    /// Gives a warning, unless one on this `topic` has just been.
    pub fn warn(&self, topic: &str, text: impl Display) {
        let mut given = self.0.lock();
        if given.get(topic).is_none_or(|time| time.elapsed() >= PAUSE) {
            given.insert(topic.into(), Instant::now());
            to_stderr(format_args!("warning: {}", text.to_string().replace('\n', ". ")));
        }
    }
}
