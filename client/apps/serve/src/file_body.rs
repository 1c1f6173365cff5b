//! A temporary file as a response's body.

use axum::body::Body;
use std::{fs::File, io, ops::Range, os::unix::fs::FileExt, sync::Arc};
use tacet_sdk::Error;
use tokio::task::spawn_blocking;

/// How many bytes are sent at a time.
const PART_LEN: u64 = 256 << 10;

pub fn body_of(file: Arc<File>, Range { start, end }: Range<u64>) -> Body {
    let parts = futures::stream::try_unfold((file, start), move |(file, start)| async move {
        if start == end {
            return io::Result::Ok(None);
        }
        let read = spawn_blocking(move || {
            let len = PART_LEN.min(end - start);
            let mut part = vec![0; len.try_into().map_err(io::Error::other)?];
            file.read_exact_at(&mut part, start)?;
            Ok(Some((part, (file, start + len))))
        });
        read.await?
    });
    Body::from_stream(parts)
}

pub fn unwritable(error: io::Error) -> Error {
    Error::io("keep the content in the home folder", error)
}
