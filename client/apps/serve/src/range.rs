//! The `Range` header of RFC 9110.

use std::ops::Range;
use tacet_sdk::ByteRange;

/// The bytes that `header` asks for out of `len`, which are none if it starts past the end.
/// A header that is malformed, or asks for several ranges, is ignored, as the standard allows.
pub fn parse(header: &str, len: u64) -> Option<Range<u64>> {
    let (unit, range) = header.split_once('=')?;
    let range: ByteRange = range.parse().ok()?;
    unit.trim().eq_ignore_ascii_case("bytes").then(|| range.within(len))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_clipped_to_the_content_and_odd_ones_ignored() {
        for (header, range) in [
            ("bytes=0-0", 0..1),
            ("Bytes= 2 - 4", 2..5),
            ("bytes=7-", 7..10),
            ("bytes=-3", 7..10),
            ("bytes=-30", 0..10),
            ("bytes=5-99999999999999999999999", 5..10),
            ("bytes=10-", 10..10),
            ("bytes=-0", 10..10),
        ] {
            assert_eq!(parse(header, 10), Some(range), "{header}");
        }
        for header in
            ["", "bytes=", "bytes=-", "bytes=4-2", "bytes=0-1,3-4", "rows=0-1", "bytes=+1-"]
        {
            assert_eq!(parse(header, 10), None, "{header}");
        }
    }
}
