//! The `Range` and `If-Range` headers of RFC 9110.

use crate::guard::header_text;
use axum::http::{HeaderMap, HeaderValue, header};
use std::ops::Range;
use tacet_sdk::ByteRange;

/// One range that a request asks for.
pub struct Asked {
    pub range: ByteRange,
    if_range: Option<HeaderValue>,
}

impl Asked {
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        let range = ByteRange::of_header(header_text(headers, header::RANGE)?)?;
        Some(Self { range, if_range: headers.get(header::IF_RANGE).cloned() })
    }

    /// The bytes that it asks for out of `len`, which are none if it starts past the end. It is void
    /// if it was meant for other content than has this `etag`.
    pub fn within(&self, len: u64, etag: &str) -> Option<Range<u64>> {
        self.if_range.as_ref().is_none_or(|known| known == etag).then(|| self.range.within(len))
    }

    /// Whether it is `FIRST-`.
    pub fn is_open_ended(&self) -> bool {
        matches!(self.range, ByteRange::Between(_, u64::MAX))
    }
}
