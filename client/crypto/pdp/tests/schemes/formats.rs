//! What strangers send gives errors, never panics, and formats stay as they are.

use codec::{DecodeAll, Encode};
use tacet_pdp::*;

use crate::fixture::*;

#[test]
fn names_parse_in_any_case_and_with_stray_spaces() {
    assert_eq!(Scheme::ALL.map(|x| x.to_string()), ["s-pdp", "dpdp", "sw-priv", "sw-pub", "bjo"]);
    for scheme in Scheme::ALL {
        assert_eq!(format!(" {scheme}\n").to_uppercase().parse(), Ok(scheme));
    }
    assert_eq!("pdp".parse::<Scheme>(), Err(Error::UnknownScheme("pdp".into())));
}

#[test]
fn a_seed_always_gives_the_same_keys_and_tags() {
    // If one of these changes, kits that are already stored can no longer be audited.
    let mut miner = Miner { blocks: [(b"id".into(), vec![9; 99])].into(), parity: Vec::new() };
    let digests = [Scheme::SPdp, Scheme::Dpdp, Scheme::SwPriv, Scheme::SwPub]
        .map(|scheme| blake3::hash(&miner.kit_bytes(scheme)).to_hex()[..16].to_owned());
    assert_eq!(
        digests,
        ["e327a6c88e9168f3", "184c41102ea7cbde", "cb71935388517c9a", "5bb165f378af079d"]
    );
}

#[test]
fn a_kit_that_is_cut_short_or_padded_is_an_error() {
    for scheme in Scheme::ALL {
        let bytes = Miner::holding(1, &[10, 20]).kit_bytes(scheme);
        for len in (0..bytes.len()).filter(|len| *len < 1000 || len + 1000 > bytes.len()) {
            assert!(Kit::decode(&bytes[..len]).is_err(), "{scheme}, {len} bytes");
        }
        assert!(Kit::decode(&[&bytes[..], &[0]].concat()).is_err(), "{scheme}");
    }
}

#[test]
fn a_garbled_kit_never_panics() {
    for scheme in Scheme::ALL {
        let mut miner = Miner::holding(2, &[10, 20]);
        let bytes = miner.kit_bytes(scheme);
        let challenge = challenge(&[&Kit::decode(&bytes).unwrap()], 2, 0);
        let ends = (0..bytes.len()).filter(|at| *at < 700 || at + 700 > bytes.len());
        // Decoding is cheap, and so is tried far more often than a whole round.
        let stride = if matches!(scheme, Scheme::SwPriv | Scheme::Bjo) { 1 } else { 61 };
        for at in ends {
            let Ok(kit) = Kit::decode(&flipped(&bytes, at, 1 << (at % 8))) else { continue };
            if at % stride == 0 {
                let proof = miner.answer(&[&kit], &challenge).unwrap_or_default();
                let _ = verify(&[&kit], Some(&OWNER), &challenge, &proof);
            }
        }
    }
}

#[test]
fn a_garbled_challenge_never_panics() {
    for scheme in Scheme::ALL {
        let mut miner = Miner::holding(3, &[10, 20]);
        let kit = miner.kit(scheme);
        let audit = challenge(&[&kit], 2, 0).encode();
        let header = (1u8, scheme);
        let combine = (header, 3u8, [0u8; 32], vec![(0u32, 0u32), (1, 0)]).encode();
        let paths = (header, 4u8, vec![0u32, 2]).encode();
        for bytes in [audit, combine, paths] {
            assert!((0..bytes.len()).all(|len| Challenge::decode_all(&mut &bytes[..len]).is_err()));
            let places = (0..bytes.len().min(52)).filter(|at| !(12..35).contains(at));
            for garbled in places.flat_map(|at| [1, 0x80].map(|bits| flipped(&bytes, at, bits))) {
                let Ok(challenge) = Challenge::decode_all(&mut &garbled[..]) else { continue };
                let proof = miner.answer(&[&kit], &challenge).unwrap_or(vec![1]);
                let _ = verify(&[&kit], Some(&OWNER), &challenge, &proof);
            }
        }
    }
}

#[test]
fn requests_past_the_limits_are_errors() {
    let mut miner = Miner::holding(4, &[10]);
    let kit = miner.kit(Scheme::SwPriv);
    let out_of_range = |error| matches!(error, Some(Error::OutOfRange { .. }));
    for count in [0, MAX_SAMPLE + 1] {
        assert!(out_of_range(Challenge::with_secret(&[&kit], None, count, 0).err()));
        let bytes = (1u8, Scheme::SwPriv, 0u8, [0u8; 32], count).encode();
        let challenge = Challenge::decode_all(&mut &bytes[..]).unwrap();
        assert!(out_of_range(miner.answer(&[&kit], &challenge).err()));
    }
    let group = (1u8, Scheme::SwPriv, 3u8, [0u8; 32], vec![(0u32, 0u32); MAX_GROUP + 1]).encode();
    assert!(Challenge::decode_all(&mut &group[..]).is_err());
    assert!(out_of_range(Challenge::with_secret(&[&kit; MAX_KITS + 1], None, 1, 0).err()));
    let (round, long) = (challenge(&[&kit], 1, 0), vec![1; MAX_PROOF_LEN + 1]);
    assert_eq!(verify(&[&kit], Some(&OWNER), &round, &long), Err(Error::Refused("it is too long")));

    let large = Miner::holding(5, &[MAX_BLOCK_LEN + 1]);
    let many = Vec::from_iter((0..=MAX_BLOCKS).map(|n| n.to_be_bytes().to_vec()));
    for ids in [large.ids(), vec![], vec![vec![0; MAX_ID_LEN + 1]], many] {
        assert!(out_of_range(prepare(Scheme::SwPriv, &OWNER, b"", &ids, &large, None).err()));
    }
}
