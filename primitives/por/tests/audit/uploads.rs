//! What a miner refuses from an owner, and how it bears damage to its own disk.

use ark_bls12_381::{Fr, G1Affine, G1Projective, G2Affine};
use ark_ec::{AffineRepr, PrimeGroup};
use ark_ff::Field;
use tacet_por::{AuditKey, CHUNK_LEN, Error, POWERS_LEN, Powers};

use crate::fixture::*;

const LAST_POWER: usize = POWERS_LEN / 48 - 1;

fn check_shifted_tags(held: &Held, shifts: &[(usize, G1Projective)]) -> Result<(), Error> {
    let mut held = held.clone();
    shifts.iter().for_each(|(index, by)| shift(&mut held.tags, *index, *by));
    held.check()
}

fn check_shifted_powers(shifts: &[(usize, G1Projective)]) -> Option<Error> {
    let mut bytes = OWNERS[0].power_bytes.clone();
    shifts.iter().for_each(|(index, by)| shift(&mut bytes, *index, *by));
    Powers::check(&OWNERS[0].key, &bytes).err()
}

#[test]
fn one_bad_tag_among_many_is_refused() {
    let held = OWNERS[0].put(random_bytes(40 * CHUNK_LEN));
    for index in [0, 17, 39] {
        let shifts = [(index, G1Projective::generator())];
        assert_eq!(check_shifted_tags(&held, &shifts), Err(Error::WrongTags));
    }
}

#[test]
fn two_bad_tags_that_cancel_are_refused() {
    let (held, g1) = (OWNERS[0].put(random_bytes(3 * CHUNK_LEN)), G1Projective::generator());
    assert_eq!(check_shifted_tags(&held, &[(0, g1), (2, -g1)]), Err(Error::WrongTags));
}

#[test]
fn a_tag_off_the_subgroup_is_refused() {
    let held = OWNERS[0].put(random_bytes(2 * CHUNK_LEN));
    let refusal = check_shifted_tags(&held, &[(1, torsion())]);
    assert_eq!(refusal, Err(Error::MalformedTag { number: 1 }));
}

#[test]
fn tags_for_another_fid_or_key_are_refused() {
    let held = OWNERS[0].put(random_bytes(100));
    assert_eq!(Held { fid: [0; 32], ..held.clone() }.check(), Err(Error::WrongTags));
    assert_eq!(Held { powers: &OWNERS[1].powers, ..held }.check(), Err(Error::WrongTags));
}

#[test]
fn malformed_tags_and_chunks_give_errors() {
    let held = OWNERS[0].put(random_bytes(100));
    for found in [0, 47, 49, 96] {
        let refusal = Held { tags: vec![0; found], ..held.clone() }.check();
        assert_eq!(refusal, Err(Error::TagsLength { expected: 48, found }));
    }
    for tag in [[0; 48], [0xFF; 48], encode(G1Affine::zero())] {
        let held = Held { tags: tag.to_vec(), ..held.clone() };
        assert_eq!(held.check(), Err(Error::MalformedTag { number: 0 }));
        let refusal = held.powers.prove(&SEED, &held.chunks());
        assert_eq!(refusal, Err(Error::MalformedTag { number: 0 }));
    }
    let (id, _, tag) = held.chunks()[0];
    let refusal = held.powers.prove(&SEED, &[(id, &vec![0; CHUNK_LEN + 1], tag)]);
    assert_eq!(refusal, Err(Error::ChunkTooLong { number: 0, found: CHUNK_LEN + 1 }));
}

#[test]
fn a_wrong_power_is_refused_wherever_it_is() {
    let g1 = G1Projective::generator();
    for shifts in [&[(0, g1)][..], &[(1, g1)], &[(LAST_POWER, g1)], &[(5, g1), (900, -g1)]] {
        assert_eq!(check_shifted_powers(shifts), Some(Error::WrongPowers));
    }
}

#[test]
fn a_power_off_the_subgroup_is_refused() {
    let refusal = check_shifted_powers(&[(LAST_POWER, torsion())]);
    assert_eq!(refusal, Some(Error::MalformedPower { exponent: LAST_POWER }));
}

#[test]
fn powers_of_another_generator_are_refused() {
    let scaled = powers_of(G1Projective::generator() * Fr::from(2u8), Fr::ONE);
    let refusal = Powers::check(&key_of(Fr::from(5u8), Fr::ONE), &scaled).err();
    assert_eq!(refusal, Some(Error::WrongPowers));
}

#[test]
fn powers_of_another_key_or_length_are_refused() {
    let Owner { key, power_bytes, .. } = &*OWNERS[0];
    assert_eq!(Powers::check(&OWNERS[1].key, power_bytes).err(), Some(Error::WrongPowers));
    let identity = AuditKey { v: encode(G2Affine::zero()), w: encode(G2Affine::zero()) };
    assert_eq!(Powers::check(&identity, power_bytes).err(), Some(Error::MalformedKey));
    for found in [0, POWERS_LEN - 48, POWERS_LEN + 1] {
        let refusal = Powers::check(key, &vec![0; found]).err();
        assert_eq!(refusal, Some(Error::PowersLength { expected: POWERS_LEN, found }));
    }
}

#[test]
fn damaged_powers_give_an_error_or_a_failing_proof() {
    let Owner { key, power_bytes, .. } = &*OWNERS[0];
    let held = OWNERS[0].put(random_bytes(1000));
    let audit = |bytes: &[u8]| Held { powers: &Powers::load(key, bytes)?, ..held.clone() }.audit();
    assert_eq!(audit(power_bytes), Ok(()));
    for at in (0..1400).step_by(120) {
        let mut bytes = power_bytes.clone();
        bytes[at] ^= 0x20;
        assert!(audit(&bytes).is_err(), "byte {at}");
    }
}
