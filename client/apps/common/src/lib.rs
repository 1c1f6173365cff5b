//! What `tacet` and its servers share, so that all read the same units and give the same JSON.
//!
//! This crate is internal. Programs use `tacet-sdk`.

pub mod http;
pub mod json;
pub mod pool;
pub mod units;

use std::{
    fmt,
    io::{self, Write},
};

/// Unlike `eprintln!`, does not panic when standard error is closed.
pub fn to_stderr(line: fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// "1, 2, 3".
pub fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
