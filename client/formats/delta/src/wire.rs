//! Numbers and ranges as they are stored.

use crate::error::{Error, Result, ensure};
use crate::io::{self, Read};
use alloc::vec::Vec;
use core::ops::Range;

pub const ENDS_EARLY: Error = Error::Damaged("it ends early");
const OUT_OF_RANGE: Error = Error::Damaged("a number in it is out of range");

pub fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number.to_le_bytes()[0] | 0x80);
        number >>= 7;
    }
    out.push(number.to_le_bytes()[0]);
}

pub fn put_len(out: &mut Vec<u8>, len: usize) {
    put_number(out, len as u64);
}

/// Writes `range` relative to `cursor`, and moves that to its end.
pub fn put_range(out: &mut Vec<u8>, cursor: &mut u64, range: &Range<u64>) {
    let seek = range.start.wrapping_sub(*cursor).cast_signed();
    put_number(out, ((seek << 1) ^ (seek >> 63)).cast_unsigned());
    put_number(out, range.end - range.start);
    *cursor = range.end;
}

pub fn byte(input: &mut (impl Read + ?Sized)) -> Result<u8> {
    let mut byte = [0];
    fill(input, &mut byte)?;
    Ok(byte[0])
}

pub fn number(input: &mut (impl Read + ?Sized)) -> Result<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = byte(input)?;
        let digit = u64::from(byte & 0x7F);
        if digit << shift >> shift != digit {
            break;
        }
        number |= digit << shift;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err(OUT_OF_RANGE)
}

pub fn len(input: &mut (impl Read + ?Sized), max: usize) -> Result<usize> {
    usize::try_from(number(input)?).ok().filter(|&len| len <= max).ok_or(OUT_OF_RANGE)
}

/// Undoes [`put_range`].
pub fn range(input: &mut &[u8], cursor: &mut u64) -> Result<Range<u64>> {
    let zigzag = number(input)?;
    let seek = (zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed();
    let start = cursor.checked_add_signed(seek).ok_or(OUT_OF_RANGE)?;
    *cursor = start.checked_add(number(input)?).ok_or(OUT_OF_RANGE)?;
    Ok(start..*cursor)
}

pub fn take<'a>(input: &mut &'a [u8], len: usize) -> Result<&'a [u8]> {
    input.split_off(..len).ok_or(ENDS_EARLY)
}

pub fn fill(input: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> Result<()> {
    input.read_exact(buffer).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => ENDS_EARLY,
        _ => error.into(),
    })
}

pub fn ensure_used_up(rest: &[u8]) -> Result<()> {
    ensure(rest.is_empty(), "a part of it is never used")
}
