//! Pairs of versions, for seeds.

use std::io::Cursor;

const ZIPS: [&[u8]; 2] = [
    include_bytes!("../../client/formats/delta/src/tests/golden/base.zip"),
    include_bytes!("../../client/formats/delta/src/tests/golden/new.zip"),
];

/// A base and a new version for each way to code an increment.
pub fn pairs() -> [[Vec<u8>; 2]; 6] {
    let lines = |step| (0..60u32).step_by(step).map(|line| format!("line {}\n", line.pow(5)));
    let [text, fewer] = [1, 3].map(|step| lines(step).collect::<String>().into_bytes());
    let code = &ZIPS[0][500..2000];
    let moved: Vec<_> =
        code.iter().zip(0..).map(|(byte, at)| byte ^ u8::from(at % 40 == 0)).collect();
    let inserted = [&code[..700], b"new", &code[700..]].concat();
    let pairs: [[&[u8]; 2]; 6] =
        [[b"", b"whole"], [b"", &text], [&text, &fewer], [code, &moved], [code, &inserted], ZIPS];
    pairs.map(|pair| pair.map(Vec::from))
}

/// The increment that turns `base` into `new`.
pub fn encode(base: &[u8], new: &[u8]) -> Vec<u8> {
    let mut increment = Vec::new();
    tacet_delta::encode(&mut Cursor::new(base), &mut Cursor::new(new), &mut increment).unwrap();
    increment
}
