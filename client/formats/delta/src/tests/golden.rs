//! Stored increments must read for ever. Add to these; never make them again.

use super::*;

pub struct Case {
    pub base: Vec<u8>,
    pub new: Vec<u8>,
    pub increment: &'static [u8],
}

/// Written by Python's `zipfile` to a stream, so with data descriptors. They hold a stored member,
/// an unchanged one, and changed ones at zlib's levels 1, 6 (as zip64) and 9.
pub const ZIPS: [&[u8]; 2] = [include_bytes!("golden/base.zip"), include_bytes!("golden/new.zip")];

pub fn cases() -> [Case; 7] {
    let (text, code) = (prose(1, 4000), noise(1, 4000));
    let case = |base: &[u8], new, increment| Case { base: base.to_vec(), new, increment };
    [
        case(&[], b"whole".to_vec(), b"\x01\x00\x04\x00\x05\x0Awhole"),
        case(&[], prose(2, 400), include_bytes!("golden/compressed.increment")),
        case(&code, with_insertion(&code, 2000, b"new"), include_bytes!("golden/copies.increment")),
        case(&text, prose(2, 400), include_bytes!("golden/prefix.increment")),
        case(&text, without_every_third_line(&text), include_bytes!("golden/myers.increment")),
        case(&code, relocated(&code), include_bytes!("golden/bsdiff.increment")),
        case(ZIPS[0], ZIPS[1].to_vec(), include_bytes!("golden/zip.increment")),
    ]
}

#[test]
fn increments_of_each_kind_still_read() {
    for (number, Case { base, new, increment }) in cases().into_iter().enumerate() {
        assert!(applied(&base, increment, new.len()).unwrap() == new, "case {number}");
    }
}
