//! What the chain refuses.

use ark_bls12_381::{Bls12_381, Fq, Fq2, Fr, G1Affine, G1Projective, G2Affine, G2Projective};
use ark_ec::{AffineRepr, PrimeGroup, pairing::Pairing};
use ark_ff::{BigInteger, Field, PrimeField, Zero};
use tacet_por::{AuditKey, CHUNK_LEN, ChunkId, Error, Proof, verify};

use crate::fixture::*;

const WRONG: Result<(), Error> = Err(Error::WrongProof);
const MALFORMED: Result<(), Error> = Err(Error::MalformedProof { part: 0 });

fn changed(proof: &Proof, change: impl FnOnce(&mut Proof)) -> Proof {
    let mut proof = proof.clone();
    change(&mut proof);
    proof
}

#[test]
fn each_forged_field_is_rejected() {
    let held = OWNERS[0].put(random_bytes(1000));
    let (proof, g1) = (held.prove(), G1Projective::generator());
    assert_eq!(held.verify(changed(&proof, |x| shift(&mut x.s, 0, g1))), WRONG);
    assert_eq!(held.verify(changed(&proof, |x| shift(&mut x.p, 0, g1))), WRONG);
    assert_eq!(held.verify(changed(&proof, |x| x.y = encode(decode::<Fr>(&x.y) + Fr::ONE))), WRONG);
    let nothing = encode(G1Affine::zero());
    assert_eq!(held.verify(Proof { s: nothing, y: [0; 32], p: nothing }), WRONG);
}

#[test]
fn a_proof_for_another_seed_key_or_sample_is_rejected() {
    let held = OWNERS[0].put(random_bytes(CHUNK_LEN + 1));
    let (key, ids, proof) = (OWNERS[0].key, held.ids(), held.prove());
    assert_eq!(verify(&[8; 32], &[(key, &ids, proof.clone())]), WRONG);
    assert_eq!(verify(&SEED, &[(OWNERS[1].key, &ids, proof.clone())]), WRONG);
    assert_eq!(verify(&SEED, &[(key, &ids[..1], proof)]), WRONG);
    assert_eq!(held.verify(held.powers.prove(&SEED, &held.chunks()[1..]).unwrap()), WRONG);
}

#[test]
fn a_chunk_listed_twice_must_still_be_proved() {
    let held = OWNERS[0].put(random_bytes(10));
    let empty = held.powers.prove(&SEED, &[]).unwrap();
    assert_eq!(verify(&SEED, &[(OWNERS[0].key, &held.ids().repeat(2), empty)]), WRONG);
}

#[test]
fn a_point_off_the_subgroup_is_rejected() {
    let held = OWNERS[0].put(random_bytes(1000));
    let proof = held.prove();
    assert_eq!(held.verify(changed(&proof, |x| shift(&mut x.s, 0, torsion()))), MALFORMED);
    assert_eq!(held.verify(changed(&proof, |x| shift(&mut x.p, 0, torsion()))), MALFORMED);
}

#[test]
fn non_canonical_encodings_are_rejected() {
    // Zeros make y zero and p the identity, which have the most other spellings.
    let held = OWNERS[0].put(vec![0; 100]);
    let proof = held.prove();
    assert_eq!(held.verify(changed(&proof, |x| x.y = encode(Fr::MODULUS))), MALFORMED);
    assert_eq!(held.verify(changed(&proof, |x| x.y[31] = 0x80)), MALFORMED);
    assert_eq!(held.verify(changed(&proof, |x| x.s[0] &= 0x7F)), MALFORMED);
    assert_eq!(held.verify(changed(&proof, |x| x.p[47] = 1)), MALFORMED);
    for flags in [0x00, 0x40, 0x80, 0xE0] {
        assert_eq!(held.verify(changed(&proof, |x| x.p[0] = flags)), MALFORMED);
    }

    // A point of the subgroup, with the modulus added to its x.
    let unreduced = (1u8..).find_map(|k| {
        let point = G1Affine::from(G1Projective::generator() * Fr::from(k));
        let mut x = point.x.into_bigint();
        x.add_with_carry(&Fq::MODULUS);
        (x.num_bits() <= 381).then(|| x.to_bytes_be())
    });
    let mut p: [u8; 48] = unreduced.unwrap().try_into().unwrap();
    p[0] |= 0x80;
    assert_eq!(held.verify(Proof { p, ..proof }), MALFORMED);
}

#[test]
fn identity_and_malformed_keys_are_rejected() {
    let held = OWNERS[0].put(random_bytes(10));
    let good = OWNERS[0].key;
    assert_eq!(good.check(), Ok(()));
    let with = |point| [AuditKey { v: point, ..good }, AuditKey { w: point, ..good }];

    for key in [encode(G2Affine::zero()), [0; 96], [0xFF; 96]].into_iter().flat_map(with) {
        assert_eq!(key.check(), Err(Error::MalformedKey));
        assert_eq!(verify(&SEED, &[(key, &held.ids(), held.prove())]), Err(Error::MalformedKey));
    }
    let outside = (1u8..).find_map(|x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), true));
    for key in with(encode(outside.unwrap())) {
        assert_eq!(key.check(), Err(Error::MalformedKey));
        assert_eq!(verify(&SEED, &[(key, &held.ids(), held.prove())]), WRONG);
    }
}

#[test]
fn a_rogue_key_cannot_cancel_another_owner() {
    let (victim, ids) = (OWNERS[0].key, [ChunkId { fid: [9; 32], number: 0 }]);
    let (g2, v) = (G2Projective::generator(), decode::<G2Projective>(&victim.v));
    let rogue = AuditKey { v: encode(g2), w: encode(-v) };
    assert_eq!(rogue.check(), Ok(()));

    // With the victim's x as the rogue's witness, e(p, w) undoes the victim's e(x, v).
    let x = |key| hash_id(key, &ids[0]) * weight(key, &ids[0]);
    let p = x(&victim);
    let with_rogue_v = x(&rogue) - p * challenge_point(&rogue);
    let s = with_rogue_v;
    let added_up = Bls12_381::multi_pairing([-s, x(&victim), with_rogue_v, p], [g2, v, g2, -v]);
    assert!(added_up.is_zero());

    let nothing = encode(G1Affine::zero());
    let mut parts = [
        (victim, &ids[..], Proof { s: nothing, y: [0; 32], p: nothing }),
        (rogue, &ids[..], Proof { s: encode(s), y: [0; 32], p: encode(p) }),
    ];
    assert_eq!(verify(&SEED, &parts), WRONG);
    parts.reverse();
    assert_eq!(verify(&SEED, &parts), WRONG);
}

#[test]
fn errors_in_two_parts_do_not_cancel() {
    let held = [0, 1, 2].map(|owner| OWNERS[owner].put(random_bytes(100)));
    let ids = held[0].ids();
    for (first, second) in [(0, 1), (1, 2)] {
        let mut parts = held.each_ref().map(|held| (*held.powers.key(), &ids[..], held.prove()));
        shift(&mut parts[first].2.s, 0, G1Projective::generator());
        shift(&mut parts[second].2.s, 0, -G1Projective::generator());
        assert_eq!(verify(&SEED, &parts), WRONG);
    }
}

#[test]
fn a_miner_that_kept_only_tags_and_hashes_fails() {
    let held = OWNERS[0].put(random_bytes(2 * CHUNK_LEN));
    let chunks = held.chunks();
    let hashes: Vec<[u8; 32]> = chunks.iter().map(|chunk| blake3::hash(chunk.1).into()).collect();
    let kept: Vec<_> = chunks.iter().zip(&hashes).map(|(c, hash)| (c.0, &hash[..], c.2)).collect();
    let proof = held.powers.prove(&SEED, &kept).unwrap();
    assert_eq!(proof.s, held.prove().s);
    assert_eq!(held.verify(proof.clone()), WRONG);

    // Nor does it help to have kept the opening from an earlier challenge.
    let earlier = held.powers.prove(&[6; 32], &chunks).unwrap();
    assert_eq!(held.verify(Proof { s: proof.s, ..earlier }), WRONG);
}

#[test]
fn swapped_chunks_fail_even_with_their_tags() {
    let mut held = OWNERS[0].put(random_bytes(2 * CHUNK_LEN));
    held.bytes.rotate_left(CHUNK_LEN);
    assert_eq!(held.audit(), WRONG);
    held.tags.rotate_left(48);
    assert_eq!((held.check(), held.audit()), (Err(Error::WrongTags), WRONG));
}

#[test]
fn one_flipped_bit_fails_wherever_it_is() {
    let held = OWNERS[0].put(random_bytes(CHUNK_LEN + 33));
    for at in [0, 30, 31, CHUNK_LEN - 1, CHUNK_LEN + 32] {
        let mut held = held.clone();
        held.bytes[at] ^= 0x80;
        assert_eq!((held.check(), held.audit()), (Err(Error::WrongTags), WRONG), "byte {at}");
    }
}
