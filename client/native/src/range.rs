//! Cutting a range out of bytes as they are written.

use std::{
    io::{self, Write},
    ops::Range,
};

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
    use tacet_engine::ByteRange;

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
