//! Kits, challenges, proofs and updates of the five schemes.
//!
//! An input is a scheme, which message follows, and that message. The others are honest.
//! Each run draws its own challenges, so a proof that passed in one fails in the next.

#![no_main]

use codec::Encode;
use std::{io, ops::Range, sync::LazyLock};
use tacet_fuzz::{decode, plant};
use tacet_pdp::*;

static OWNER: LazyLock<Secret> = LazyLock::new(|| Secret::new([1; 32]));
static ROUNDS: LazyLock<[Round; 5]> = LazyLock::new(|| Scheme::ALL.map(Round::new));

/// Each block is its own id, three times.
struct Echo;

impl Blocks for Echo {
    fn read(&self, id: &[u8]) -> io::Result<Vec<u8>> {
        Ok(id.repeat(3))
    }
}

struct Round {
    prepared: Prepared,
    kit: Kit,
    challenge: Challenge,
    proof: Vec<u8>,
}

impl Parity for Round {
    fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let bytes = self.prepared.parity.get(range.start as usize..range.end as usize);
        bytes.map(Vec::from).ok_or(io::ErrorKind::UnexpectedEof.into())
    }
}

impl Round {
    fn new(scheme: Scheme) -> Self {
        let ids = ["a", "bb", "ccc"].map(Vec::from);
        let prepared = prepare(scheme, &OWNER, b"root", &ids, &Echo, None).unwrap();
        let kit = Kit::decode(&prepared.bytes).unwrap();
        let challenge = Challenge::with_secret(&[&kit], Some(&OWNER), 2, 0).unwrap();
        let mut round = Self { prepared, kit, challenge, proof: Vec::new() };
        round.proof = round.prove(&round.kit, &round.challenge).unwrap();
        round
    }

    fn prove(&self, kit: &Kit, challenge: &Challenge) -> Result<Vec<u8>, Error> {
        prove(&[kit], challenge, &Echo, self).inspect(|proof| assert!(proof.len() <= MAX_PROOF_LEN))
    }

    fn passes(&self, kit: &Kit, proof: &[u8]) -> bool {
        verify(&[kit], Some(&OWNER), &self.challenge, proof).is_ok()
    }
}

libfuzzer_sys::fuzz_target!(init: plant(seeds()), |input: &[u8]| run(input));

fn run(input: &[u8]) {
    let [scheme, which, bytes @ ..] = input else { return };
    let Some(round) = ROUNDS.get(usize::from(*scheme)) else { return };
    match which {
        0 => {
            let Ok(kit) = Kit::decode(bytes) else { return };
            _ = round.prove(&kit, &round.challenge);
            round.passes(&kit, &round.proof);
        }
        1 => _ = decode(bytes).map(|challenge| round.prove(&round.kit, &challenge)),
        2 => assert_eq!(round.passes(&round.kit, bytes), bytes == round.proof),
        3 => {
            let (Some(update), mut kit) = (decode(bytes), round.kit.clone()) else { return };
            assert!(kit.apply(&update).is_ok() || kit.basis() == round.kit.basis());
        }
        _ => {}
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (scheme, round) in (0..).zip(&*ROUNDS) {
        let mut seed = |which, bytes: &[u8]| seeds.push([&[scheme, which], bytes].concat());
        seed(0, &round.prepared.bytes);
        seed(1, &round.challenge.encode());
        seed(2, &round.proof);

        // Extractions and updates ask other kinds of question.
        let mut ask = |challenge: &Challenge| {
            seed(1, &challenge.encode());
            round.prove(&round.kit, challenge).map_err(|error| error.to_string())
        };
        if round.kit.scheme() == Scheme::SwPriv {
            extract(&round.kit, Some(&OWNER), &mut ask, &mut |_, _| Ok(())).unwrap();
        } else if round.kit.scheme() == Scheme::Dpdp {
            let ids = ["b", "bb", "bc", "bd"].map(Vec::from);
            let update = update(&round.kit, &OWNER, &ids, &Echo, &mut ask).unwrap();
            seed(3, &update.encode());
        }
    }
    seeds
}
