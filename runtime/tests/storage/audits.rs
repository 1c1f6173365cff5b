//! Challenges, and the responses that pass and fail them.

use crate::{audited::*, chain::*};
use codec::{Decode, Encode};
use frame_support::{assert_noop, assert_ok};
use pallet_miners::invalid_payload;
use pallet_records::Auditable;
use sp_runtime::transaction_validity::InvalidTransaction;
use std::collections::{BTreeSet, HashSet};
use tacet_core::{Fid, Leaf, MinerId, audit::Response, limits::UNIFORM_LEN};
use tacet_runtime::{Records, Runtime};

#[test]
fn a_response_that_is_forged_borrowed_or_old_is_rejected() {
    on_chain(|| {
        store(REPLICATED, (0..4).flat_map(|number| [leaf(ALICE, number), leaf(BOB, number)]));
        let old = response(&next_assignment(1), content);
        assert_ok!(respond(1, old.clone()));
        assert_eq!(respond(1, old.clone()), Err(invalid_payload(AuditsError::NoChallenge)));

        let assignment = next_assignment(1);
        let honest = response(&assignment, content);
        let changed = |at: usize| {
            let mut bytes = honest.encode();
            // Skips the set of chunks left out, and the count of proofs.
            bytes[3 + at] ^= 1;
            Response::decode(&mut &bytes[..]).unwrap()
        };
        let with = |proofs: &[usize]| Response {
            left_out: 0,
            proofs: proofs.iter().map(|&at| honest.proofs[at].clone()).collect(),
        };
        let another_miners = response(&next_assignment(2), content);
        let from_tags_and_hashes = response(&assignment, |fid| fid.to_vec());
        // `s`, `y` and `p`, of each of the two owners.
        let fields = [20, 60, 100, 148, 188, 228].map(changed);
        let others = [old, another_miners, from_tags_and_hashes, with(&[1, 0])];
        for forged in fields.into_iter().chain(others) {
            assert_eq!(respond(1, forged), Err(REJECTED));
            pallet_audits::FailedResponses::<Runtime>::remove(MinerId(1));
        }
        for forged in [with(&[0]), with(&[])] {
            assert_eq!(respond(1, forged), Err(invalid_payload(AuditsError::BadProof)));
        }
        let shirking = Response { left_out: 1, ..honest.clone() };
        assert_eq!(respond(1, shirking), Err(invalid_payload(AuditsError::ChunkLeftOut)));
        assert_ok!(respond(1, honest));
        assert_eq!(standing(1).passed, 2);
    });
}

#[test]
fn a_miner_gets_two_wrong_responses_a_period_and_nobody_can_spend_them_for_it() {
    on_chain(|| {
        store(SOLO, [leaf(ALICE, 0)]);
        let earlier = response_call(0, response(&next_assignment(0), content));
        assert_ok!(authorize_and_dispatch(earlier.clone()));
        let (assignment, stale) = (next_assignment(0), Err(InvalidTransaction::Stale.into()));
        assert_eq!(authorize_and_dispatch(earlier), stale);

        // The transaction pool verifies no proof, so a flood of these costs it a signature each.
        let (wrong, right) = (response(&assignment, |_| vec![1]), response(&assignment, content));
        for _ in 0..2 {
            let call = response_call(0, wrong.clone());
            assert_eq!(respond(0, wrong.clone()), Err(REJECTED));
            run_blocks(1, &[]);
            assert_eq!(authorize_and_dispatch(call), stale);
        }
        assert_eq!(respond(0, right.clone()), Err(invalid_payload(AuditsError::OutOfTries)));
        run_blocks(PERIOD, &[]);
        assert_eq!((respond(0, right), standing(0).missed), (Ok(()), 1));
    });
}

#[test]
fn an_audit_key_that_is_not_in_the_group_is_rejected() {
    on_chain(|| {
        let identity = [&[0xc0][..], &[0; 95]].concat().repeat(2);
        for bytes in [identity, vec![0x9f; 192]] {
            let key = tacet_por::AuditKey::decode(&mut &bytes[..]).unwrap();
            let order =
                signed_order(&receipt(SOLO, Leaf { key: key.id(), ..leaf(ALICE, 0) }), &[0]);
            let orders = vec![order].try_into().unwrap();
            assert_noop!(
                Records::order(by(ALICE), SOLO, key, TERM, orders),
                RecordsError::BadAuditKey
            );
        }
    });
}

#[test]
fn no_owner_action_fails_an_honest_miner() {
    on_chain(|| {
        store(SOLO, (0..6).map(|number| leaf(ALICE, number)));
        // A deletion lands while the response is on its way.
        let on_its_way = response(&next_assignment(0), content);
        assert_ok!(delete(SOLO, leaf(ALICE, 0)));
        assert_ok!(respond(0, on_its_way));

        // Everything is deleted and erased, and some of the same bytes are stored again.
        next_assignment(0);
        (1..6).for_each(|number| delete(SOLO, leaf(ALICE, number)).unwrap());
        drain(SOLO);
        pass_blocks(1);
        [leaf(ALICE, 1), leaf(BOB, 7)].into_iter().for_each(|leaf| order(SOLO, leaf));
        drain(SOLO);
        assert_ok!(respond(
            0,
            response(&assignment(0).unwrap(), |_| unreachable!("it has none of them"))
        ));

        run_blocks(3 * PERIOD, &[0]);
        assert_ok!(renew(SOLO, leaf(ALICE, 1), 2 * TERM.blocks));
        run_blocks(PERIOD, &[0]);
        assert!(standing(0).passed >= 5 && standing(0).missed == 0);
        do_try_state();
    });
}

#[test]
fn members_get_a_period_to_fetch_a_record_before_it_is_sampled() {
    on_chain(|| {
        order(SOLO, leaf(ALICE, 0));
        drain(SOLO);
        for population in [0; PERIOD as usize - 1].into_iter().chain([1]) {
            run_blocks(1, &[]);
            assert_eq!(Records::draw(SOLO, &[0; 32]).0, population);
        }
    });
}

/// The chance that a sample has at least one of the lost chunks.
fn hypergeometric(population: u32, lost: u32) -> f64 {
    let draws = (0..).take(UNIFORM_LEN);
    1.0 - draws
        .map(|n: u32| f64::from(population - lost - n) / f64::from(population - n))
        .product::<f64>()
}

#[test]
fn detection_agrees_with_the_hypergeometric_formula() {
    const ROUNDS: u32 = 3000;
    on_chain(|| {
        // 400 chunks of two owners, on shelves of all three sizes.
        let sizes = [[1; 20].as_slice(), &[10; 8], &[100; 3]].concat();
        let leaves: Vec<_> = (0..)
            .zip(sizes)
            .map(|(n, chunks)| padding([ALICE, BOB][n as usize % 2], n, chunks))
            .collect();
        store(SOLO, leaves.clone());
        let all =
            leaves.iter().flat_map(|leaf| (0..leaf.len >> 16).map(|number| (leaf.fid.0, number)));
        let all: Vec<_> = all.collect();
        let draw = |round: u32| {
            let (population, parts) = Records::draw(SOLO, &Fid::of(&round.to_le_bytes()).0);
            let sample: BTreeSet<_> =
                parts.iter().flat_map(|p| &p.chunks).map(|c| (c.fid, c.number)).collect();
            assert_eq!((population, sample.len()), (400, UNIFORM_LEN));
            sample
        };
        let samples: Vec<_> = (0..ROUNDS).map(draw).collect();
        assert_eq!(samples.iter().flatten().collect::<HashSet<_>>(), all.iter().collect());

        for percent in [1, 5, 10, 20] {
            let (count, expected) = (4 * percent, hypergeometric(400, 4 * percent));
            // The smallest records, and then the tail of the largest.
            for lost in [&all[..count as usize], &all[400 - count as usize..]] {
                let caught =
                    samples.iter().filter(|sample| lost.iter().any(|c| sample.contains(c))).count();
                let measured = caught as f64 / f64::from(ROUNDS);
                println!(
                    "{percent} % lost: caught {measured:.3} of the time, against {expected:.3}"
                );
                let deviation = (expected * (1.0 - expected) / f64::from(ROUNDS)).sqrt();
                assert!((measured - expected).abs() < 4.0 * deviation);
            }
        }
    });
}

#[test]
fn a_live_chain_catches_a_loss_of_one_percent_within_a_day() {
    sp_io::TestExternalities::default().execute_with(|| {
        let period = u64::from(pallet_audits::Period::<Runtime>::get());
        let audits_a_day = 86_400_000 / (period * pallet_validators::SlotMillis::<Runtime>::get());
        assert_eq!(audits_a_day, u64::from(pallet_audits::GracePeriods::<Runtime>::get()));
        let escape = 1.0 - hypergeometric(100_000_000, 1_000_000);
        assert!(escape.powi(audits_a_day.try_into().unwrap()) < 0.001);
    });
}
