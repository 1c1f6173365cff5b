//! The progress bar. It draws on standard error, and only if that is a terminal.

use indicatif::{ProgressBar, ProgressStyle};
use std::time::Duration;
use tacet_sdk::Progress;

const WAITING: &str = "{spinner} {msg}";
const COUNTING: &str = "{spinner} {msg} {decimal_bytes} ({decimal_bytes_per_sec})";
const FILLING: &str =
    "{msg} {wide_bar} {decimal_bytes} of {decimal_total_bytes} ({decimal_bytes_per_sec}, {eta})";

#[derive(Clone)]
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        Self(ProgressBar::no_length())
    }

    /// Says how many bytes there are to send.
    pub fn expect(&self, bytes: u64) {
        self.0.set_length(bytes);
    }

    pub fn show(&self, progress: Progress) {
        let (message, template, done) = match progress {
            Progress::Syncing => ("Syncing indexes", WAITING, 0),
            Progress::Sending { done } if self.0.length().is_none() => ("Sending", COUNTING, done),
            Progress::Sending { done } => ("Sending", FILLING, done),
            Progress::Receiving { done, total } => {
                self.0.set_length(total);
                ("Receiving", FILLING, done)
            }
            _ => ("Waiting for the chain to finalize", WAITING, 0),
        };
        if self.0.message() != message
            && let Ok(style) = ProgressStyle::with_template(template)
        {
            self.0.set_style(style);
            self.0.reset();
            self.0.set_message(message);
            self.0.enable_steady_tick(Duration::from_millis(100));
        }
        self.0.set_position(done);
    }

    pub fn clear(&self) {
        // A bar that was never shown would otherwise be drawn once, to be cleared.
        if !self.0.message().is_empty() {
            self.0.finish_and_clear();
        }
    }
}
