//! No field of any proof can be changed.

use tacet_pdp::*;

use crate::fixture::*;

/// Runs `test` on an honest proof, with a judge that says whether other bytes are refused.
fn forge(scheme: Scheme, test: impl Fn(&[u8], &dyn Fn(&[u8]) -> bool)) {
    let mut miner = Miner::holding(1, &[70; 40]);
    let kit = miner.kit(scheme);
    let challenge = challenge(&[&kit], 3, 0);
    let proof = miner.answer(&[&kit], &challenge).unwrap();
    let secret = (!scheme.is_public()).then_some(&*OWNER);
    assert_eq!(verify(&[&kit], secret, &challenge, &proof), Ok(()));
    test(&proof, &|bytes| refused(verify(&[&kit], secret, &challenge, bytes)));
}

/// Garbles each field at both ends, and fills it with zeros, with the number one, and with ones.
fn forge_fields(scheme: Scheme, lens: &[usize]) {
    forge(scheme, |proof, is_refused| {
        assert_eq!(proof.len(), lens.iter().sum::<usize>());
        let mut start = 0;
        for len in lens {
            for at in [start, start + len - 1] {
                assert!(is_refused(&flipped(proof, at, 1)), "byte {at}");
            }
            for (first, rest) in [(0, 0), (1, 0), (0xff, 0xff)] {
                let mut forged = proof.to_vec();
                forged[start..start + len].fill(rest);
                forged[start] = first;
                assert!(forged == proof || is_refused(&forged), "the field at {start}");
            }
            start += len;
        }
    });
}

#[test]
fn each_field_of_an_s_pdp_proof_counts() {
    forge_fields(Scheme::SPdp, &[1, 256, 32]);
}

#[test]
fn each_field_of_an_sw_priv_proof_counts() {
    forge_fields(Scheme::SwPriv, &[1, 32, 32, 32, 32]);
}

#[test]
fn each_field_of_an_sw_pub_proof_counts() {
    forge_fields(Scheme::SwPub, &[1, 48, 32, 48]);
}

#[test]
fn each_field_of_a_bjo_proof_counts() {
    forge_fields(Scheme::Bjo, &[1, 32]);
}

#[test]
fn each_byte_of_a_dpdp_proof_counts() {
    // That takes in every level, rank, label, id, length and tag, and the combined block.
    forge(Scheme::Dpdp, |proof, is_refused| {
        for at in 0..proof.len() {
            assert!(is_refused(&flipped(proof, at, 1)), "byte {at}");
        }
    });
}

#[test]
fn a_zero_product_does_not_pass_s_pdp() {
    // Zero stays zero under every secret exponent, so anyone knows the hash that goes with it.
    let rho = blake3::derive_key("tacet pdp s-pdp rho v1", &[0; 256]);
    forge(Scheme::SPdp, |_, is_refused| assert!(is_refused(&[&[1][..], &[0; 256], &rho].concat())));
}

#[test]
fn dpdp_refuses_true_paths_to_other_blocks() {
    let mut miner = Miner::holding(2, &[0; 40]);
    let kit = miner.kit(Scheme::Dpdp);
    // Empty blocks have no sum that could differ, so only the ranks tell these proofs apart.
    let rounds: Vec<_> = (0..20).map(|_| challenge(&[&kit], 1, 0)).collect();
    let proofs: Vec<_> = rounds.iter().map(|x| miner.answer(&[&kit], x).unwrap()).collect();
    for (round, own) in rounds.iter().zip(&proofs) {
        for proof in &proofs {
            assert_eq!(verify(&[&kit], None, round, proof).is_ok(), proof == own);
        }
    }
}

#[test]
fn a_proof_that_is_cut_short_or_padded_is_refused() {
    for scheme in Scheme::ALL {
        forge(scheme, |proof, is_refused| {
            for len in (0..proof.len()).rev().step_by(7).chain([0, 1]) {
                assert!(is_refused(&proof[..len]), "{scheme}, {len} bytes");
            }
            for extra in [1, 8, 32, MAX_PROOF_LEN] {
                assert!(is_refused(&[proof, &vec![0; extra]].concat()), "{scheme}");
            }
        });
    }
}
