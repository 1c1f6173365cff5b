//! Blocks come back from responses alone.

use std::{collections::BTreeMap, io};

use rand::Rng;
use tacet_pdp::*;

use crate::fixture::*;

const EXTRACTING: [Scheme; 3] = [Scheme::SwPriv, Scheme::SwPub, Scheme::Bjo];

type Found = BTreeMap<Vec<u8>, Vec<u8>>;

fn run(kit: &Kit, ask: &mut Ask) -> (Result<Extraction, Error>, Found) {
    let mut found = Found::new();
    let mut put = |id: &[u8], bytes: &[u8]| {
        assert!(found.insert(id.into(), bytes.into()).is_none());
        Ok(())
    };
    (extract(kit, (!kit.scheme().is_public()).then_some(&OWNER), ask, &mut put), found)
}

#[test]
fn a_miner_that_spoils_a_tenth_of_its_responses_still_yields_everything() {
    for scheme in EXTRACTING {
        let lens: Vec<_> = (0..400).chain([65_536, 65_537, 200_000]).collect();
        let mut miner = Miner::holding(1, &lens);
        let kit = miner.kit(scheme);
        let (mut rng, mut responses, mut spoiled, mut traffic) = (rng(1), 0, 0, 0);
        let (outcome, found) = run(&kit, &mut |challenge| {
            let response = miner.reply(&kit, challenge)?;
            (responses, traffic) = (responses + 1, traffic + response.len());
            if responses % 10 != 1 {
                return Ok(response);
            }
            spoiled += 1;
            match spoiled % 3 {
                0 => Err("timed out".into()),
                1 => Ok(flipped(&response, rng.random_range(0..response.len()), 1)),
                _ => Ok(response[..response.len() / 2].into()),
            }
        });
        assert_eq!(outcome, Ok(Extraction { responses, spoiled }), "{scheme}");
        assert!(spoiled >= 3 && found == miner.blocks, "{scheme}");
        assert!(traffic < 3 * lens.iter().sum::<usize>(), "{scheme} sent {traffic} bytes");
    }
}

#[test]
fn a_false_sum_of_tags_spoils_a_response() {
    for (scheme, sigma_len) in [(Scheme::SwPriv, 32), (Scheme::SwPub, 48)] {
        let mut miner = Miner::holding(2, &[31, 31]);
        let (kit, mut first) = (miner.kit(scheme), true);
        let (outcome, found) = run(&kit, &mut |challenge| {
            let mut response = miner.reply(&kit, challenge)?;
            if std::mem::take(&mut first) {
                // The second row's is well formed, but not the first's.
                response.copy_within(33 + sigma_len..33 + 2 * sigma_len, 1);
            }
            Ok(response)
        });
        assert_eq!((outcome.unwrap().spoiled, found), (1, miner.blocks), "{scheme}");
    }
}

#[test]
fn bjo_restores_blocks_that_are_lost_or_changed_for_good() {
    // The second set has several stripes, and loses part of its parity too.
    for (count, len) in [(40, 1001), (45, 200_003)] {
        let mut miner = Miner::holding(3, &vec![len; count]);
        let (kit, original) = (miner.kit(Scheme::Bjo), miner.blocks.clone());
        assert!((10..=15).contains(&(100 * miner.parity.len() / (count * len))));
        miner.blocks.pop_last();
        miner.block(len)[len / 2] ^= 1;
        miner.parity.iter_mut().skip(100_000).take(1).for_each(|byte| *byte ^= 1);

        let (outcome, found) = run(&kit, &mut |challenge| miner.reply(&kit, challenge));
        assert!(outcome.is_ok() && found == original, "{outcome:?}");
    }
}

#[test]
fn a_long_run_of_lost_blocks_is_not_taken_for_a_dead_miner() {
    let mut miner = Miner::holding(4, &[64; 300]);
    let (kit, original) = (miner.kit(Scheme::Bjo), miner.blocks.clone());
    miner.blocks = miner.blocks.into_iter().skip(30).collect();
    let (outcome, found) = run(&kit, &mut |challenge| miner.reply(&kit, challenge));
    assert!(outcome.is_ok() && found == original, "{outcome:?}");
}

#[test]
fn what_cannot_be_restored_is_counted_and_the_rest_is_given() {
    for scheme in EXTRACTING {
        let mut miner = Miner::holding(5, &[500; 4]);
        let kit = miner.kit(scheme);
        let mut damaged = miner.clone();
        damaged.block(500)[0] ^= 1;
        miner.blocks.pop_first();
        let (outcome, found) = run(&kit, &mut |challenge| damaged.reply(&kit, challenge));
        assert_eq!(
            (outcome, found),
            (Err(Error::Incomplete { lost: 1 }), miner.blocks),
            "{scheme}"
        );
    }
}

#[test]
fn a_miner_that_never_answers_well_is_given_up() {
    for scheme in EXTRACTING {
        let (kit, mut asked) = (Miner::holding(6, &[9; 100]).kit(scheme), 0);
        let (outcome, found) = run(&kit, &mut |_| {
            asked += 1;
            Ok(vec![1; 33])
        });
        assert!(matches!(outcome, Err(Error::GaveUp { .. })), "{scheme}");
        assert!(asked <= 64 && found.is_empty(), "{scheme}");
    }
}

#[test]
fn extraction_needs_a_scheme_that_can_its_secret_and_an_output() {
    for scheme in Scheme::ALL {
        let mut miner = Miner::holding(7, &[9]);
        let kit = miner.kit(scheme);
        let mut put = |_: &[u8], _: &[u8]| Err(io::Error::other("full"));
        let expected = match scheme {
            Scheme::SPdp | Scheme::Dpdp => Error::Unsupported { scheme, action: "extract" },
            Scheme::SwPriv | Scheme::Bjo => Error::NeedsSecret,
            _ => Error::Io("full".into()),
        };
        assert_eq!(extract(&kit, None, &mut |x| miner.reply(&kit, x), &mut put), Err(expected));
    }
}
