//! DPDP's insertions, modifications and deletions.

use codec::{DecodeAll, Encode};
use rand::Rng;
use tacet_pdp::*;

use crate::fixture::*;

/// The update to what `miner` now holds, after a trip over the wire.
fn update_to(kit: &Kit, miner: &Miner) -> Update {
    // The owner can read only the new blocks.
    let mut new = miner.clone();
    kit.blocks().for_each(|(id, _)| drop(new.blocks.remove(id)));
    let update = update(kit, &OWNER, &miner.ids(), &new, &mut |x| miner.reply(kit, x)).unwrap();
    Update::decode_all(&mut update.encode().as_slice()).unwrap()
}

fn named(ids: &[u8]) -> Miner {
    Miner { blocks: ids.iter().map(|&id| (vec![id], vec![id; 9])).collect(), parity: Vec::new() }
}

#[test]
fn any_history_agrees_with_a_list_built_afresh() {
    let (mut rng, mut miner) = (rng(1), Miner::holding(0, &[0; 30]));
    let mut kit = miner.kit(Scheme::Dpdp);
    for step in 1..300 {
        let staying = [0.0, 0.5, 0.9, 0.97, 1.0, 1.0][rng.random_range(0..6)];
        miner.blocks.retain(|_, _| rng.random_bool(staying));
        let coming = rng.random_range(usize::from(miner.blocks.is_empty())..25);
        // Most are empty, and so cost nothing to tag.
        let lens: Vec<_> = (0..coming).map(|_| 9 * usize::from(rng.random_bool(0.02))).collect();
        miner.blocks.extend(Miner::holding(step, &lens).blocks);

        kit.apply(&update_to(&kit, &miner)).unwrap();
        let afresh = miner.kit(Scheme::Dpdp);
        assert_eq!(kit.basis(), afresh.basis(), "step {step}");
        assert!(kit.blocks().eq(afresh.blocks()));
        if step % 30 == 0 {
            assert_eq!(miner.audit(&[&kit]), Ok(()));
        }
    }
}

#[test]
fn a_removal_and_an_addition_at_one_place_are_a_modification() {
    let kit = named(&[10, 20, 30, 40, 50]).kit(Scheme::Dpdp);
    assert_eq!(update_to(&kit, &named(&[5, 10, 21, 22, 30, 50])).counts(), (2, 1, 1));
    assert_eq!(update_to(&kit, &named(&[10, 20, 30, 40, 50])).counts(), (0, 0, 0));
}

#[test]
fn a_large_update_takes_few_round_trips() {
    let mut miner = Miner::holding(2, &[0; 3000]);
    let (mut kit, mut rng, mut trips) = (miner.kit(Scheme::Dpdp), rng(2), 0);
    miner.blocks.retain(|_, _| rng.random_bool(0.5));
    miner.blocks.extend(Miner::holding(3, &[0; 1000]).blocks);
    let mut ask = |challenge: &Challenge| {
        trips += 1;
        miner.reply(&kit, challenge)
    };
    let update = update(&kit, &OWNER, &miner.ids(), &miner, &mut ask).unwrap();
    kit.apply(&update).unwrap();
    assert_eq!((trips, kit.basis()), (3, miner.kit(Scheme::Dpdp).basis()));
}

#[test]
fn a_miner_that_keeps_the_old_version_fails() {
    let (mut before, after) = (named(&[10, 20, 30]), named(&[10, 20, 31]));
    let old = before.kit(Scheme::Dpdp);
    let mut new = old.clone();
    new.apply(&update_to(&old, &after)).unwrap();
    // This holds even where the sample misses the change.
    for sample in [1, 1, 1, 1, 3] {
        let challenge = challenge(&[&new], sample, 0);
        let stale = before.answer(&[&old], &challenge).unwrap();
        assert!(refused(verify(&[&new], None, &challenge, &stale)));
    }
    assert!(refused(update(&new, &OWNER, &[vec![10]], &after, &mut |x| before.reply(&old, x))));
}

#[test]
fn an_update_rests_on_no_byte_that_the_miner_can_change() {
    let mut miner = Miner::holding(4, &[0; 20]);
    let kit = miner.kit(Scheme::Dpdp);
    miner.blocks.pop_first();
    let attempt = |ask: &mut Ask| update(&kit, &OWNER, &miner.ids(), &miner, ask);
    let mut honest = Vec::new();
    attempt(&mut |x| miner.reply(&kit, x).inspect(|proof| honest.clone_from(proof))).unwrap();
    for at in 0..honest.len() {
        assert!(refused(attempt(&mut |_| Ok(flipped(&honest, at, 1)))), "byte {at}");
    }
    assert_eq!(attempt(&mut |_| Err("away".into())), Err(Error::NoAnswer("away".into())));
}

#[test]
fn an_update_applies_once_and_only_to_dpdp() {
    let mut kit = named(&[10, 20]).kit(Scheme::Dpdp);
    let update = update_to(&kit, &named(&[10]));
    assert_eq!(kit.apply(&update), Ok(()));
    assert_eq!(kit.apply(&update), Err(Error::StaleUpdate));
    let outcome = named(&[10, 20]).kit(Scheme::SwPriv).apply(&update);
    assert!(matches!(outcome, Err(Error::Unsupported { .. })));
}

#[test]
fn a_garbled_update_is_an_error_and_changes_nothing() {
    let mut kit = named(&[10, 20, 30, 40, 50]).kit(Scheme::Dpdp);
    let (basis, bytes) = (kit.basis(), update_to(&kit, &named(&[5, 10, 21, 30, 50])).encode());
    for at in 0..bytes.len() {
        assert!(Update::decode_all(&mut &bytes[..at]).is_err());
        for bits in [1, 2, 4, 0x80] {
            let garbled = Update::decode_all(&mut flipped(&bytes, at, bits).as_slice());
            assert!(garbled.is_err() || kit.apply(&garbled.unwrap()).is_err(), "byte {at}");
        }
    }
    assert_eq!((kit.basis(), kit.blocks().len()), (basis, 5));
}
