mod liars;
mod privacy;
mod refusals;
mod round_trips;
mod stripes;

use rand::Rng;

use super::decode::decode_from;
use super::share::share_with;
use super::{Decoded, answer};
use crate::Error;
use crate::testing::{random_bytes, slices};

fn seeded_share(rng: &mut impl Rng, f: usize, slots: usize, wanted: Option<usize>) -> Vec<Vec<u8>> {
    share_with(f, 1, slots, &[wanted], &random_bytes(rng, f * slots)).unwrap()
}

fn seeded_decode(
    rng: &mut impl Rng,
    f: usize,
    len: usize,
    answers: &[Option<Vec<u8>>],
) -> Result<Decoded, Error> {
    let answers: Vec<_> = answers.iter().map(Option::as_deref).collect();
    decode_from(f, len, &answers, &rng.random())
}

fn answer_all(width: usize, shelf: &[Vec<u8>], queries: &[Vec<u8>]) -> Vec<Vec<u8>> {
    answer(width, &slices(shelf), &slices(queries)).unwrap()
}
