//! Ranges of bytes, written as in HTTP (RFC 9110).

use core::{ops::Range, str::FromStr};

/// Some bytes of a content whose length is not known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteRange {
    /// Those from one offset to another, which is included.
    Between(u64, u64),
    /// So many at the end.
    Last(u64),
}

impl ByteRange {
    /// That of a `Range` header. One that is malformed, or asks for several, is ignored, as the standard allows.
    pub fn of_header(header: &str) -> Option<Self> {
        let (unit, range) = header.split_once('=')?;
        range.parse().ok().filter(|_| unit.trim().eq_ignore_ascii_case("bytes"))
    }

    /// What it has of `len` bytes, which is nothing if it starts past the end.
    pub fn within(self, len: u64) -> Range<u64> {
        match self {
            Self::Between(first, last) => first.min(len)..last.saturating_add(1).min(len),
            Self::Last(count) => len.saturating_sub(count)..len,
        }
    }
}

impl FromStr for ByteRange {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (first, last) = text.split_once('-')?;
            Some(match (first.trim(), last.trim()) {
                ("", count) => Self::Last(number(count)?),
                (first, "") => Self::Between(number(first)?, u64::MAX),
                (first, last) => Self::Between(number(first)?, number(last)?),
            })
        };
        match parse() {
            Some(Self::Between(first, last)) if first > last => {
                Err("its last byte comes before its first")
            }
            range => range.ok_or("a range is FIRST-LAST, FIRST- or -COUNT, in bytes from 0"),
        }
    }
}

fn number(digits: &str) -> Option<u64> {
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u64::MAX))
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
            assert_eq!(
                ByteRange::of_header(header).map(|it| it.within(10)),
                Some(range),
                "{header}"
            );
        }
        for header in
            ["", "bytes=", "bytes=-", "bytes=4-2", "bytes=0-1,3-4", "rows=0-1", "bytes=+1-"]
        {
            assert_eq!(ByteRange::of_header(header), None, "{header}");
        }
    }
}
