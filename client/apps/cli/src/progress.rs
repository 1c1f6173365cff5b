//! The progress bar. It draws on standard error, and only if that is a terminal.

use indicatif::{ProgressBar, ProgressStyle};
use std::time::Duration;
use tacet_sdk::Progress;

const WAITING: &str = "{spinner} {msg}";
const SOLVING: &str = "{spinner} {msg}: {human_pos} keys tried; expect about {eta} more";
const IMPORTING: &str = "{msg} {wide_bar} {pos} of {len} commits ({eta})";
const FILLING: &str =
    "{msg} {wide_bar} {decimal_bytes} of {decimal_total_bytes} ({decimal_bytes_per_sec}, {eta})";

#[derive(Clone)]
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        Self(ProgressBar::no_length())
    }

    pub fn show(&self, progress: Progress) {
        let (message, template, done, total) = match progress {
            Progress::Importing { done, total } => ("Importing", IMPORTING, done, total),
            Progress::Finalizing => ("Waiting for the chain to finalize", WAITING, 0, 0),
            // During an import, the steps of each commit would flicker past too fast to read.
            _ if self.0.message() == "Importing" => return,
            Progress::Syncing => ("Syncing indexes", WAITING, 0, 0),
            Progress::Sending { done, total } => ("Sending", FILLING, done, total),
            Progress::Receiving { done, total } => ("Receiving", FILLING, done, total),
            Progress::Solving { tried, expected } => {
                ("Solving the identity puzzle", SOLVING, tried, tried.saturating_add(expected))
            }
            Progress::Hashing => ("Hashing blocks", WAITING, 0, 0),
            Progress::Tagging => ("Tagging blocks", WAITING, 0, 0),
            Progress::Coding => ("Coding blocks", WAITING, 0, 0),
            Progress::Challenging => ("Challenging miners", WAITING, 0, 0),
            _ => ("Working out the changes", WAITING, 0, 0),
        };
        self.0.set_length(total);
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
