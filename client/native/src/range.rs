//! Ranges of bytes, written as in HTTP (RFC 9110).

use std::{
    io::{self, Write},
    ops::Range,
    str::FromStr,
};

/// Some bytes of a content whose length is not known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteRange {
    /// Those from one offset to another, which is included.
    Between(u64, u64),
    /// So many at the end.
    Last(u64),
}

impl ByteRange {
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

/// Passes on only one range of the bytes that are written to it.
pub(crate) struct Window<W> {
    output: W,
    wanted: Range<u64>,
    position: u64,
}

impl<W> Window<W> {
    pub(crate) fn new(output: W, wanted: Range<u64>) -> Self {
        Self { output, wanted, position: 0 }
    }
}

impl<W: Write> Write for Window<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let [start, end] = [self.wanted.start, self.wanted.end].map(|offset| {
            let ahead = usize::try_from(offset.saturating_sub(self.position));
            ahead.unwrap_or(usize::MAX).min(bytes.len())
        });
        self.output.write_all(&bytes[start..end])?;
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_cut_out_of_writes_of_any_length() {
        for (typed, expected) in [
            ("0-0", "0"),
            ("2-6", "23456"),
            ("7-", "789"),
            ("8-99", "89"),
            ("-3", "789"),
            ("10-", ""),
        ] {
            for stride in 1..=10 {
                let range = typed.parse::<ByteRange>().unwrap().within(10);
                let mut window = Window::new(Vec::<u8>::new(), range);
                b"0123456789".chunks(stride).for_each(|part| window.write_all(part).unwrap());
                assert_eq!(window.output, expected.as_bytes(), "{typed} by {stride}");
            }
        }
    }
}
