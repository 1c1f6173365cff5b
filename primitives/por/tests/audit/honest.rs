//! An honest miner always passes.

use ark_bls12_381::{Fr, G1Affine, G1Projective};
use ark_ec::{AffineRepr, PrimeGroup};
use ark_ff::Field;
use codec::{Encode, MaxEncodedLen};
use tacet_por::{
    AuditKey, CHUNK_LEN, ChunkId, POWERS_LEN, Powers, Proof, Secret, TAG_LEN, chunk_count, verify,
};

use crate::fixture::*;

#[test]
fn records_of_odd_lengths_pass() {
    for len in [0u32, 1, 30, 31, 32, 62, 1000, 65_534, 65_535, 65_536, 65_537, 200_001] {
        let held = OWNERS[0].put(random_bytes(len as usize));
        assert_eq!(held.tags.len(), chunk_count(len) as usize * TAG_LEN);
        assert_eq!((held.check(), held.audit()), (Ok(()), Ok(())), "{len} bytes");
    }
    assert_eq!([0, 1, 65_536, 65_537, u32::MAX].map(chunk_count), [0, 1, 1, 2, 65_536]);
}

#[test]
fn all_zero_chunks_pass_with_the_identity_as_witness() {
    let held = OWNERS[0].put(vec![0; 2 * CHUNK_LEN + 5]);
    assert_eq!(held.prove().p, encode(G1Affine::zero()));
    assert_eq!((held.check(), held.audit()), (Ok(()), Ok(())));
}

#[test]
fn many_chunks_of_all_ones_pass() {
    let held = OWNERS[0].put(vec![0xFF; 40 * CHUNK_LEN]);
    assert_eq!((held.check(), held.audit()), (Ok(()), Ok(())));
}

#[test]
fn several_keys_pass_together_and_one_bad_part_fails_them() {
    let held = [0, 1, 2, 0].map(|owner| OWNERS[owner].put(random_bytes(500 + owner)));
    let ids = held.each_ref().map(Held::ids);
    let parts = [0, 1, 2, 3].map(|i| (*held[i].powers.key(), &ids[i][..], held[i].prove()));
    for count in 0..=parts.len() {
        assert_eq!(verify(&SEED, &parts[..count]), Ok(()));
    }
    for bad in 0..parts.len() {
        let mut parts = parts.clone();
        parts[bad].2.y[0] ^= 1;
        assert!(verify(&SEED, &parts).is_err());
    }
}

#[test]
fn a_sample_is_a_set_that_may_span_records_and_shrink() {
    let owner = &OWNERS[0];
    let (short, long) = (owner.put(random_bytes(99)), owner.put(random_bytes(CHUNK_LEN + 9)));
    let mut chunks = [short.chunks(), long.chunks(), short.chunks()].concat();
    while let Some(dropped) = chunks.pop() {
        let proof = owner.powers.prove(&SEED, &chunks).unwrap();
        let ids: Vec<_> = chunks.iter().rev().chain(&chunks).map(|chunk| chunk.0).collect();
        assert_eq!(verify(&SEED, &[(owner.key, &ids, proof.clone())]), Ok(()));
        if chunks.contains(&dropped) {
            let with_twin = [&chunks[..], &[dropped]].concat();
            assert_eq!(owner.powers.prove(&SEED, &with_twin), Ok(proof));
        }
    }
}

#[test]
fn padding_a_short_chunk_changes_nothing() {
    let mut held = OWNERS[0].put(random_bytes(100));
    let proof = held.prove();
    held.bytes.resize(CHUNK_LEN, 0);
    assert_eq!(held.prove(), proof);
}

#[test]
fn an_owner_with_degenerate_secrets_cannot_fail_a_miner() {
    let g1 = G1Projective::generator();
    // With t = ±1 the powers repeat or cancel, which trips careless point addition.
    for (a, t) in [(Fr::ONE, Fr::ONE), (-Fr::ONE, -Fr::ONE)] {
        let key = key_of(a, t);
        let powers = Powers::check(&key, &powers_of(g1, t)).unwrap();
        for bytes in [vec![0xFF; 62], vec![1; 31 * 20], vec![0xFF; CHUNK_LEN], random_bytes(5000)] {
            let id = ChunkId { fid: blake3::hash(&bytes).into(), number: 0 };
            let tag = encode::<48>((g1 * evaluate(&bytes, t) + hash_id(&key, &id)) * a);
            let held = Held { powers: &powers, fid: id.fid, bytes, tags: tag.to_vec() };
            assert_eq!((held.check(), held.audit()), (Ok(()), Ok(())));
        }
    }
}

#[test]
fn a_proof_follows_the_documented_derivations() {
    let (key, held) = (&OWNERS[0].key, OWNERS[0].put(random_bytes(CHUNK_LEN + 40)));
    let (chunks, r) = (held.chunks(), challenge_point(key));
    let s: G1Projective = chunks.iter().map(|c| decode::<G1Affine>(&c.2) * weight(key, &c.0)).sum();
    let y: Fr = chunks.iter().map(|c| evaluate(c.1, r) * weight(key, &c.0)).sum();
    let proof = held.prove();
    assert_eq!((proof.s, proof.y), (encode(s), encode(y)));
}

/// A change here would cut every owner off from the records it has stored.
#[test]
fn a_seed_always_gives_the_same_key_and_tags() {
    let secret = Secret::from_seed(&[1; 32]);
    let all = (secret.key().id(), secret.tag(&[2; 32], &[3; CHUNK_LEN + 1])).encode();
    assert_eq!(
        blake3::hash(&all).to_hex().as_str(),
        "03bd1dfa4d5a9524f817ff850a6d50e52f8368b47f743ea054c02340f80def78"
    );
}

#[test]
fn sizes_are_fixed_and_provers_can_be_shared() {
    fn shared<T: Send + Sync>() {}
    shared::<(Secret, Powers)>();
    assert_eq!((Proof::max_encoded_len(), AuditKey::max_encoded_len()), (128, 192));
    assert_eq!((OWNERS[0].power_bytes.len(), POWERS_LEN), (101_520, 101_520));
}
