use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{answer_all, seeded_decode, seeded_share};
use crate::Error;
use crate::shamir::Decoded;
use crate::shamir::field::{mul, point_of};
use crate::testing::{padded, random_bytes};

const WIDTH: usize = 300;
const RECORD_LEN: usize = 200;

#[derive(Clone, Copy, Debug)]
enum Lie {
    Garbage,
    /// All liars answer from one wrong polynomial, which f honest seats lie on too.
    Collusion,
    OneBit,
    Padding,
    OldShelf,
    WrongLength,
}

const LIES: [Lie; 6] =
    [Lie::Garbage, Lie::Collusion, Lie::OneBit, Lie::Padding, Lie::OldShelf, Lie::WrongLength];

/// The seats that lie and the seats that say nothing.
#[derive(Debug)]
struct Faults {
    liars: Vec<usize>,
    silent: Vec<usize>,
}

impl Faults {
    /// Every way to make each of 3f + 1 seats honest, lying or silent.
    fn all(f: usize) -> impl Iterator<Item = Self> {
        let seats = u32::try_from(3 * f + 1).unwrap();
        (0..3usize.pow(seats)).map(move |digits| {
            let with = |role| {
                let seats = (0..seats).filter(|&seat| digits / 3usize.pow(seat) % 3 == role);
                seats.map(|seat| seat as usize).collect()
            };
            Self { liars: with(1), silent: with(2) }
        })
    }

    fn weight(&self) -> usize {
        2 * self.liars.len() + self.silent.len()
    }

    fn spares(&self, seat: usize) -> bool {
        !self.liars.contains(&seat) && !self.silent.contains(&seat)
    }
}

/// One read of a short record from a pool.
struct Read {
    f: usize,
    rng: StdRng,
    record: Vec<u8>,
    honest: Vec<Vec<u8>>,
    outdated: Vec<Vec<u8>>,
}

impl Read {
    fn new(f: usize) -> Self {
        let mut rng = StdRng::seed_from_u64(f as u64);
        let mut shelf = [WIDTH, RECORD_LEN, 0, 77].map(|len| random_bytes(&mut rng, len));
        let queries = seeded_share(&mut rng, f, shelf.len(), Some(1));
        let outdated = answer_all(WIDTH, &shelf, &queries);
        shelf[0].clear();
        shelf[2] = random_bytes(&mut rng, 99);
        let honest = answer_all(WIDTH, &shelf, &queries);
        Self { f, rng, record: padded(&shelf, Some(1), WIDTH), honest, outdated }
    }

    fn decode(&mut self, faults: &Faults, lies: &[Lie]) -> Result<Decoded, Error> {
        let mut answers: Vec<_> = self.honest.iter().cloned().map(Some).collect();
        faults.silent.iter().for_each(|&seat| answers[seat] = None);
        for &seat in &faults.liars {
            let lie = lies[self.rng.random_range(0..lies.len())];
            answers[seat] = Some(self.tell(lie, seat, faults));
        }
        seeded_decode(&mut self.rng, self.f, WIDTH, &answers)
    }

    fn tell(&mut self, lie: Lie, seat: usize, faults: &Faults) -> Vec<u8> {
        let (rng, mut answer) = (&mut self.rng, self.honest[seat].clone());
        match lie {
            Lie::Garbage => answer = random_bytes(rng, WIDTH),
            Lie::Collusion => {
                let framed = (0..self.honest.len()).filter(|&other| faults.spares(other));
                let offsets = framed.take(self.f).map(|other| point_of(other) ^ point_of(seat));
                let shift = offsets.fold(1, mul);
                answer.iter_mut().zip(&self.record).for_each(|(byte, &x)| *byte ^= mul(shift, x));
            }
            Lie::OneBit => answer[rng.random_range(0..WIDTH)] ^= 1 << rng.random_range(0..8),
            Lie::Padding => answer[rng.random_range(RECORD_LEN..WIDTH)] ^= 0xff,
            Lie::OldShelf => answer.clone_from(&self.outdated[seat]),
            Lie::WrongLength => answer.resize([0, WIDTH - 1, WIDTH + 1][rng.random_range(0..3)], 0),
        }
        answer
    }
}

fn every_mix_within_the_bound_is_corrected(lies: &[Lie]) {
    for f in 1..=3 {
        let mut read = Read::new(f);
        for faults in Faults::all(f).filter(|faults| faults.weight() <= 2 * f) {
            let expected = Decoded { bytes: read.record.clone(), liars: faults.liars.clone() };
            assert_eq!(read.decode(&faults, lies), Ok(expected), "f = {f}, {faults:?}");
        }
    }
}

#[test]
fn liars_that_collude_on_a_wrong_polynomial_are_named() {
    every_mix_within_the_bound_is_corrected(&[Lie::Collusion]);
}

#[test]
fn liars_that_spoil_one_bit_are_named() {
    every_mix_within_the_bound_is_corrected(&[Lie::OneBit]);
}

#[test]
fn liars_that_spoil_only_padding_are_named() {
    every_mix_within_the_bound_is_corrected(&[Lie::Padding]);
}

#[test]
fn liars_that_answer_from_an_old_shelf_are_named() {
    every_mix_within_the_bound_is_corrected(&[Lie::OldShelf]);
}

#[test]
fn liars_that_send_the_wrong_length_are_named() {
    every_mix_within_the_bound_is_corrected(&[Lie::WrongLength]);
}

#[test]
fn liars_of_mixed_kinds_are_named() {
    every_mix_within_the_bound_is_corrected(&LIES);
}

#[test]
fn the_largest_pools_correct_f_liars() {
    for f in [4, 5] {
        let mut read = Read::new(f);
        let faults = Faults { liars: (0..f).map(|liar| 3 * liar).collect(), silent: vec![] };
        for lie in LIES {
            let expected = Decoded { bytes: read.record.clone(), liars: faults.liars.clone() };
            assert_eq!(read.decode(&faults, &[lie]), Ok(expected), "f = {f}, {lie:?}");
        }
    }
}

#[test]
fn independent_liars_past_the_bound_give_an_error() {
    for (f, stride) in [(1, 1), (2, 1), (3, 23)] {
        let mut read = Read::new(f);
        for faults in Faults::all(f).filter(|faults| faults.weight() > 2 * f).step_by(stride) {
            let (answered, needed) = (3 * f + 1 - faults.silent.len(), f + 1);
            let expected = match answered.checked_sub(needed) {
                None => Error::TooFewAnswers { answered, needed },
                // Any f + 1 answers fit some polynomial.
                Some(0) => continue,
                Some(spare) => Error::TooManyLiars { answered, correctable: spare / 2 },
            };
            let found = read.decode(&faults, &[Lie::Garbage, Lie::Garbage, Lie::WrongLength]);
            assert_eq!(found, Err(expected), "f = {f}, {faults:?}");
        }
    }
}

#[test]
fn one_wrong_bit_is_found_anywhere_in_a_long_answer() {
    let rng = &mut StdRng::seed_from_u64(1);
    let len = 100_003;
    let edges = (0..17).flat_map(|power| [(1 << power) - 1, 1 << power, len - (1 << power)]);
    for at in edges.chain((0..len).step_by(997)) {
        let mut answers = vec![Some(vec![0; len]); 4];
        answers[at % 4].as_mut().unwrap()[at] = 1 << (at % 8);
        let decoded = seeded_decode(rng, 1, len, &answers).unwrap();
        assert!(decoded == Decoded { bytes: vec![0; len], liars: vec![at % 4] }, "byte {at}");
    }
}
