//! Honest miners pass, and those that have lost something do not.

use codec::Encode;
use tacet_pdp::*;

use crate::fixture::*;

const LENS: [usize; 8] = [0, 1, 30, 31, 32, 200, 200, 4097];

fn each_scheme(test: impl Fn(Scheme, &Kit, Miner)) {
    for scheme in Scheme::ALL {
        let mut miner = Miner::holding(1, &LENS);
        test(scheme, &miner.kit(scheme), miner);
    }
}

#[test]
fn an_honest_miner_passes_before_a_verifier_on_a_new_machine() {
    each_scheme(|scheme, kit, miner| {
        assert_eq!((kit.scheme(), kit.root()), (scheme, &b"root"[..]));
        let listed = kit.blocks().map(|(id, len)| (id, len as usize));
        assert!(listed.eq(miner.blocks.iter().map(|(id, block)| (&id[..], block.len()))));

        let challenge = challenge(&[kit], 5, 7);
        let proof = miner.answer(&[kit], &challenge).unwrap();
        assert_eq!(
            verify(&[kit], Some(&Secret::new(SEED)), &challenge, &proof),
            Ok(()),
            "{scheme}"
        );
        let public = if scheme.is_public() { Ok(()) } else { Err(Error::NeedsSecret) };
        assert_eq!(verify(&[kit], None, &challenge, &proof), public, "{scheme}");
    });
}

#[test]
fn the_largest_block_passes_until_its_last_bit_flips() {
    for scheme in Scheme::ALL {
        let mut miner = Miner::holding(2, &[MAX_BLOCK_LEN]);
        let kit = miner.kit(scheme);
        assert_eq!(miner.audit(&[&kit]), Ok(()), "{scheme}");
        miner.block(MAX_BLOCK_LEN)[MAX_BLOCK_LEN - 1] ^= 0x80;
        assert!(refused(miner.audit(&[&kit])), "{scheme}");
    }
}

#[test]
fn blocks_that_are_empty_or_all_zeros_pass() {
    for (scheme, len) in Scheme::ALL.into_iter().flat_map(|scheme| [(scheme, 0), (scheme, 100)]) {
        let mut miner = Miner::holding(3, &[len]);
        miner.block(len).fill(0);
        let kit = miner.kit(scheme);
        assert_eq!(miner.audit(&[&kit]), Ok(()), "{scheme}");
    }
}

#[test]
fn a_lost_block_is_named() {
    each_scheme(|scheme, kit, mut miner| {
        let (id, _) = miner.blocks.pop_last().unwrap();
        assert_eq!(miner.audit(&[kit]), Err(Error::Unreadable { id }), "{scheme}");
    });
}

#[test]
fn swapped_blocks_are_refused() {
    each_scheme(|scheme, kit, mut miner| {
        let mut pair = miner.blocks.values_mut().filter(|block| block.len() == 200);
        std::mem::swap(pair.next().unwrap(), pair.next().unwrap());
        assert!(refused(miner.audit(&[kit])), "{scheme}");
    });
}

#[test]
fn a_changed_byte_is_refused_however_small_its_block() {
    each_scheme(|scheme, kit, miner| {
        for (len, at) in [(1, 0), (4097, 2000), (4097, 4096)] {
            let mut miner = miner.clone();
            miner.block(len)[at] ^= 1;
            assert!(refused(miner.audit(&[kit])), "{scheme}");
        }
    });
}

#[test]
fn trailing_zeros_cannot_be_dropped() {
    for scheme in Scheme::ALL {
        let mut miner = Miner::holding(4, &[50]);
        miner.block(50)[49] = 0;
        let kit = miner.kit(scheme);
        miner.block(50).pop();
        assert!(matches!(miner.audit(&[&kit]), Err(Error::Unreadable { .. })), "{scheme}");
    }
}

#[test]
fn a_replayed_proof_is_refused() {
    each_scheme(|scheme, kit, miner| {
        let proof = miner.answer(&[kit], &challenge(&[kit], 20, 0)).unwrap();
        assert!(
            refused(verify(&[kit], Some(&OWNER), &challenge(&[kit], 20, 1), &proof)),
            "{scheme}"
        );
    });
}

#[test]
fn another_owners_secret_does_not_verify() {
    each_scheme(|scheme, kit, miner| {
        let (challenge, other) = (challenge(&[kit], 3, 0), Secret::new([2; 32]));
        let proof = miner.answer(&[kit], &challenge).unwrap();
        let outcome = verify(&[kit], Some(&other), &challenge, &proof);
        assert_eq!(outcome, Err(Error::WrongSecret), "{scheme}");
    });
}

#[test]
fn a_kit_ignores_the_order_of_ids_their_repeats_and_the_machine() {
    for scheme in [Scheme::SPdp, Scheme::Dpdp, Scheme::SwPriv, Scheme::SwPub] {
        let mut miner = Miner::holding(5, &[10, 20, 30]);
        let bytes = miner.kit_bytes(scheme);
        let ids: Vec<_> = miner.ids().into_iter().rev().chain(miner.ids()).collect();
        let like = Kit::decode(&bytes).unwrap();
        let again =
            prepare(scheme, &Secret::new(SEED), b"root", &ids, &miner, Some(&like)).unwrap();
        assert_eq!(again, Prepared { bytes, parity: Vec::new() }, "{scheme}");
    }
}

#[test]
fn a_round_across_pins_catches_a_loss_in_any_of_them() {
    for scheme in Scheme::ALL.into_iter().filter(|scheme| scheme.crosses_pins()) {
        // The pins share one block, and each has two of its own.
        let pin = |seed| {
            let mut pin = Miner::holding(seed, &[10 + usize::try_from(seed).unwrap(), 90]);
            pin.blocks.insert(b"shared".into(), vec![7; 5]);
            pin
        };
        let mut pins = [0, 1, 2].map(pin);
        let kits = pins.each_mut().map(|pin| pin.kit(scheme));
        let blocks = pins.into_iter().flat_map(|pin| pin.blocks).collect();
        let miner = Miner { blocks, parity: Vec::new() };

        // A sample of seven covers every block only if the shared one counts once. The miner and
        // the verifier list the kits in different orders.
        let ([a, b, c], challenge) = (&kits, challenge(&kits.each_ref(), 7, 0));
        let audit = |miner: &Miner| {
            verify(&[a, b, c], Some(&OWNER), &challenge, &miner.answer(&[c, a, b], &challenge)?)
        };
        assert_eq!(audit(&miner), Ok(()), "{scheme}");
        for len in [5, 10, 11, 12] {
            let mut miner = miner.clone();
            miner.block(len).fill(0);
            assert!(refused(audit(&miner)), "{scheme}");
        }
    }
}

#[test]
fn kits_that_cannot_share_a_round_are_refused() {
    let mut miner = Miner::holding(6, &[10]);
    let [dpdp, private, bjo] =
        [Scheme::Dpdp, Scheme::SwPriv, Scheme::Bjo].map(|scheme| miner.kit(scheme));
    let other = prepare(Scheme::SwPriv, &Secret::new([2; 32]), b"", &miner.ids(), &miner, None);
    let other = Kit::decode(&other.unwrap().bytes).unwrap();

    assert_eq!(Challenge::with_secret(&[&private, &other], None, 1, 0), Err(Error::MixedKits));
    assert_eq!(Challenge::with_secret(&[&private, &bjo], None, 1, 0), Err(Error::MixedKits));
    for kit in [&dpdp, &bjo] {
        assert!(matches!(
            Challenge::with_secret(&[kit, kit], None, 1, 0),
            Err(Error::Unsupported { .. })
        ));
    }
    assert!(matches!(Challenge::with_secret(&[], None, 1, 0), Err(Error::OutOfRange { .. })));
    assert_eq!(miner.answer(&[&private], &challenge(&[&dpdp], 1, 0)), Err(Error::WrongChallenge));
}

#[test]
fn sentinels_are_secret_counted_and_new_in_each_kit() {
    let mut miner = Miner::holding(7, &[100]);
    let (old, kit) = (miner.kit(Scheme::Bjo), miner.kit(Scheme::Bjo));
    let supply = kit.sentinels().unwrap();
    assert_eq!(Challenge::with_secret(&[&kit], None, 1, 0), Err(Error::NeedsSecret));
    let spent = Challenge::with_secret(&[&kit], Some(&OWNER), 1, supply);
    assert_eq!(spent, Err(Error::SentinelsSpent { supply }));
    assert_ne!(challenge(&[&old], 1, 0).encode(), challenge(&[&kit], 1, 0).encode());
    for round in 0..supply {
        let challenge = challenge(&[&kit], 1, round);
        let proof = miner.answer(&[&kit], &challenge).unwrap();
        assert_eq!(verify(&[&kit], Some(&OWNER), &challenge, &proof), Ok(()));
    }
}

#[test]
fn damaged_or_missing_parity_fails_an_audit() {
    let mut miner = Miner::holding(8, &[5000; 8]);
    let kit = miner.kit(Scheme::Bjo);
    miner.parity[77] ^= 1;
    assert!(refused(miner.audit(&[&kit])));
    miner.parity.clear();
    assert_eq!(miner.audit(&[&kit]), Err(Error::UnreadableParity { offset: 0 }));
}
