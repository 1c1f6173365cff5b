//! A clock that a test puts forward, so that it need not sit out a wait of minutes.

use super::output_of;
use std::{fs, process::Command};
use tempfile::TempDir;

pub struct Clock {
    dir: TempDir,
    ahead: u64,
}

impl Clock {
    pub fn new() -> Self {
        let mut clock = Self { dir: tempfile::tempdir().unwrap(), ahead: 0 };
        clock.advance(0);
        clock
    }

    /// The environment in which a program goes by this clock, through libfaketime.
    pub fn variables(&self) -> Vec<(&'static str, String)> {
        let library =
            output_of(Command::new("faketime").args(["-m", "now", "printenv", "LD_PRELOAD"]));
        vec![
            ("LD_PRELOAD", library.trim().into()),
            ("FAKETIME_TIMESTAMP_FILE", self.dir.path().join("offset").display().to_string()),
            ("FAKETIME_NO_CACHE", "1".into()),
            ("FAKETIME_DONT_FAKE_MONOTONIC", "0".into()),
        ]
    }

    /// Puts the clock forward. A sleeping program notices only when it next wakes.
    pub fn advance(&mut self, seconds: u64) {
        self.ahead += seconds;
        let next = self.dir.path().join("next");
        fs::write(&next, format!("+{}\n", self.ahead)).unwrap();
        fs::rename(next, self.dir.path().join("offset")).unwrap();
    }
}
