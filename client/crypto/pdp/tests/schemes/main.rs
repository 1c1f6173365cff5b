//! The five schemes, through the public interface.

#![expect(clippy::unwrap_used, reason = "helpers of tests may panic too")]

mod audits;
mod detection;
mod extraction;
mod fixture;
mod forgeries;
mod formats;
mod matrix;
mod updates;
