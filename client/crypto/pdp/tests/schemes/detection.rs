//! Losses are caught as often as the hypergeometric law says. `--nocapture` shows the tables.

use codec::{DecodeAll, Encode};
use rand::RngCore;
use tacet_pdp::*;

use crate::fixture::*;

/// Blocks lost out of 100, and the chance that a sample of 20 holds one.
const THEORY: [(u32, f64); 5] = [(1, 0.200), (5, 0.681), (10, 0.905), (15, 0.974), (20, 0.993)];

/// The miner answers over zeros in place of what it lost, so that the verifier must notice.
fn losing(miner: &Miner, lost: u32) -> Miner {
    let mut miner = miner.clone();
    miner.blocks.values_mut().take(lost as usize).for_each(|block| block.fill(0));
    miner
}

/// The share of rounds that are refused, which must be within `sigmas` of `chance`.
fn rate(miner: &Miner, kit: &Kit, rounds: &[Challenge], chance: f64, sigmas: f64) -> f64 {
    let caught = |challenge: &&Challenge| {
        let secret = (kit.scheme() != Scheme::SwPub).then_some(&*OWNER);
        refused(verify(&[kit], secret, challenge, &miner.answer(&[kit], challenge).unwrap()))
    };
    let trials = rounds.len() as f64;
    let rate = rounds.iter().filter(caught).count() as f64 / trials;
    let error = sigmas * (chance * (1.0 - chance) / trials).sqrt() + 1.0 / trials;
    assert!((rate - chance).abs() <= error, "{}: {rate} against {chance}", kit.scheme());
    rate
}

#[test]
fn measured_detection_follows_the_theory() {
    let mut table = String::from("N = 100, C = 20  trials     1 %    5 %   10 %   15 %   20 %\n");
    table += &format!("{:<24}", "theory");
    table.extend(THEORY.map(|(_, chance)| format!("{chance:7.3}")));
    // All four share the sampler, so the cheapest gives it the sharpest test.
    let runs =
        [(Scheme::SPdp, 30), (Scheme::Dpdp, 40), (Scheme::SwPub, 40), (Scheme::SwPriv, 3000)];
    let mut rng = rng(1);
    for (scheme, trials) in runs {
        let mut miner = Miner::holding(1, &[8; 100]);
        let kit = miner.kit(scheme);
        let mut bytes = challenge(&[&kit], 20, 0).encode();
        table += &format!("\n{scheme:<16}{trials:>7} ");
        for (lost, chance) in THEORY {
            let seeded = |_| {
                rng.fill_bytes(&mut bytes[3..35]);
                Challenge::decode_all(&mut bytes.as_slice()).unwrap()
            };
            let rounds: Vec<_> = (0..trials).map(seeded).collect();
            table += &format!("{:7.3}", rate(&losing(&miner, lost), &kit, &rounds, chance, 3.0));
        }
    }
    println!("{table}");
}

#[test]
fn bjo_detects_as_its_fixed_rounds_predict() {
    let mut table = String::from("BJO, every round:  blocks  lost  theory  measured");
    for (blocks, losses) in [(100, &[1][..]), (2000, &[1, 4, 20])] {
        let mut miner = Miner::holding(2, &vec![8; blocks]);
        let kit = miner.kit(Scheme::Bjo);
        let rounds: Vec<_> =
            (0..kit.sentinels().unwrap()).map(|x| challenge(&[&kit], 1, x)).collect();
        for &lost in losses {
            let chance = detection(Scheme::Bjo, blocks as u64, lost.into(), 20);
            // The salt cannot be seeded, hence the wide margin.
            let rate = rate(&losing(&miner, lost), &kit, &rounds, chance, 8.0);
            table += &format!("\n{blocks:>25}{lost:>6}{chance:8.3}{rate:10.3}");
        }
    }
    println!("{table}");
}

#[test]
fn the_formula_gives_the_known_figures() {
    for (lost, chance) in THEORY {
        assert!((detection(Scheme::SwPub, 100, lost.into(), 20) - chance).abs() < 0.0006);
    }
    assert_eq!(detection(Scheme::SPdp, 100, 0, 20), 0.0);
    assert_eq!(detection(Scheme::SPdp, 0, 0, 20), 0.0);
    assert_eq!(detection(Scheme::SPdp, 10, 1, 20), 1.0);
    assert_eq!(detection(Scheme::Bjo, 40, 1, 1), 1.0);
}

#[test]
fn a_plan_is_the_least_that_reaches_the_assurance() {
    let of = |sample, rounds| Plan { sample, rounds };
    assert_eq!(plan(Scheme::SwPub, 100, 0.01, 0.99), of(99, 1));
    assert_eq!(plan(Scheme::SwPub, 1_000_000, 0.01, 0.99), of(459, 1));
    assert_eq!(plan(Scheme::SwPub, 100, 0.07, 0.075), of(2, 1));
    assert_eq!(plan(Scheme::Bjo, 1_000_000, 0.01, 0.99), of(512, 1));
    assert_eq!(plan(Scheme::Bjo, 40, 0.01, 0.99), of(40, 1));
    assert_eq!(plan(Scheme::Dpdp, 40, 0.0, 1.0), of(40, 1));
    assert_eq!(plan(Scheme::Dpdp, 1_000_000, 0.01, 1.0), of(MAX_SAMPLE, u32::MAX));

    let Plan { sample, rounds } = plan(Scheme::SPdp, 1_000_000, 0.001, 0.99);
    let risk =
        |sample| (1.0 - detection(Scheme::SPdp, 1_000_000, 1000, sample)).powf(rounds.into());
    assert!(rounds == 5 && risk(sample) <= 0.01 && risk(sample - 1) > 0.01);
}
