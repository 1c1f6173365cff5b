//! Seeded contents and round trips, shared by the tests.

mod chains;
mod damage;
mod golden;
mod methods;
mod texts;
mod windows;

pub use golden::ZIPS;

use crate::anchors::scramble;
use crate::{Error, apply, encode};
use proptest::test_runner::{Config, RngSeed};
use std::io::Cursor;

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    (0..).flat_map(|word| scramble((seed << 40) + word + 1).to_le_bytes()).take(len).collect()
}

/// Lines of words from a small vocabulary.
pub fn prose(seed: u64, len: usize) -> Vec<u8> {
    let letters: Vec<u8> = noise(0, 264).iter().map(|byte| b'a' + byte % 26).collect();
    let mut text = Vec::new();
    for &[word, pause] in noise(seed, len + 1).as_chunks().0 {
        text.extend(&letters[word.into()..][..usize::from(word % 7) + 2]);
        text.push(if pause < 32 { b'\n' } else { b' ' });
    }
    text.truncate(len);
    text
}

/// Imitates a program whose addresses moved: one byte in every 24 grows by 16.
pub fn relocated(code: &[u8]) -> Vec<u8> {
    let mut moved = code.to_vec();
    moved.iter_mut().step_by(24).for_each(|byte| *byte = byte.wrapping_add(16));
    moved
}

pub fn without_every_third_line(text: &[u8]) -> Vec<u8> {
    let lines = text.split_inclusive(|&byte| byte == b'\n').enumerate();
    lines.filter(|(number, _)| number % 3 != 1).flat_map(|(_, line)| line).copied().collect()
}

pub fn with_insertion(bytes: &[u8], at: usize, inserted: &[u8]) -> Vec<u8> {
    [&bytes[..at], inserted, &bytes[at..]].concat()
}

pub fn applied(base: &[u8], mut increment: &[u8], len: usize) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    let result = apply(&mut at_end(base), &mut increment, len as u64, &mut out);
    assert!(out.len() == len || (result.is_err() && out.len() < len));
    result.map(|()| out)
}

/// The increment, once it is seen to give `new`.
pub fn round_trip(base: &[u8], new: &[u8]) -> Vec<u8> {
    let mut increment = Vec::new();
    encode(&mut at_end(base), &mut at_end(new), &mut increment).unwrap();
    assert!(applied(base, &increment, new.len()).unwrap() == new);
    increment
}

fn at_end(bytes: &[u8]) -> Cursor<&[u8]> {
    let mut cursor = Cursor::new(bytes);
    cursor.set_position(bytes.len() as u64);
    cursor
}
