//! Challenging one miner, and judging its proofs.

use crate::{challenger::Challenger, tally::Tally};
use serde::Serialize;
use std::{
    collections::HashMap,
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};
use tacet_core::{Miner, MinerId, PoolId};
use tacet_native::Error;
use tacet_pdp::{Challenge, Kit, Scheme, Secret};
use tacet_wire::{Dialer, Material};

/// What a round may take before it counts as slow: the network's part, ...
const PROMPT: Duration = Duration::from_secs(1);

/// ... reading and combining each MiB that is sampled, ...
const PROMPT_PER_MIB: Duration = Duration::from_millis(50);

/// ... and S-PDP's one exponentiation, for each MiB of the longest block.
const PROMPT_PER_EXPONENT_MIB: Duration = Duration::from_secs(20);

const MIB: f64 = (1 << 20) as f64;

/// How one miner did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MinerAudit {
    /// The miner.
    pub miner: MinerId,
    /// Its pool.
    pub pool: PoolId,
    /// Whether it passed every round.
    pub passed: bool,
    /// Why it did not.
    pub failure: Option<String>,
    /// How many distinct blocks it should hold.
    pub blocks: u64,
    /// How many of them a round samples.
    pub sample: u32,
    /// How many rounds it was asked.
    pub rounds: u32,
    /// The bytes of challenges, with the names of the kits' records.
    pub sent_bytes: u64,
    /// The bytes of proofs.
    pub proof_bytes: u64,
    /// The slowest round, in seconds.
    pub latency: f64,
    /// How many rounds it has passed since it last failed one, in this and earlier audits.
    pub streak: usize,
    /// The chance that those would have shown the loss that was asked about.
    pub confidence: f64,
    /// The same, with each slow round counting for less.
    pub score: f64,
}

/// The distinct blocks of some kits.
pub struct Population {
    pub blocks: u64,
    bytes: u64,
    longest: u32,
}

impl Population {
    pub fn of<'a>(kits: impl Iterator<Item = &'a Kit>) -> Self {
        let lens: HashMap<_, _> = kits.flat_map(Kit::blocks).collect();
        Self {
            blocks: lens.len() as u64,
            bytes: lens.values().map(|&len| u64::from(len)).sum(),
            longest: lens.values().copied().max().unwrap_or(0),
        }
    }

    /// How long a miner that has the blocks at hand should need for one round.
    pub fn prompt(&self, scheme: Scheme, sample: u32) -> Duration {
        let share = (f64::from(sample) / self.blocks.max(1) as f64).min(1.0);
        let exponent = if scheme == Scheme::SPdp { f64::from(self.longest) } else { 0.0 };
        PROMPT
            + PROMPT_PER_MIB.mul_f64(share * self.bytes as f64 / MIB)
            + PROMPT_PER_EXPONENT_MIB.mul_f64(exponent / MIB)
    }
}

/// What each member of one pool is asked.
pub struct Rounds {
    pub scheme: Scheme,
    pub pool: PoolId,
    pub kits: Vec<Arc<Kit>>,
    pub material: Vec<Material>,
    pub secret: Option<Secret>,
    pub blocks: u64,
    pub lost: u64,
    pub sample: u32,
    /// One for each round. For BJO they are its sentinels' numbers.
    pub numbers: Range<u32>,
    pub prompt: Duration,
}

impl Rounds {
    /// Stops at the first round that fails. This blocks.
    pub fn put_to(
        &self,
        dialer: &Dialer,
        miner: &Miner,
        tally: &mut Tally,
    ) -> Result<MinerAudit, Error> {
        let kits: Vec<&Kit> = self.kits.iter().map(Arc::as_ref).collect();
        let mut challenger = Challenger::new(dialer, miner, self.material.clone());
        let (mut rounds, mut slowest, mut failure) = (0, Duration::ZERO, None);
        for number in self.numbers.clone() {
            let challenge =
                Challenge::with_secret(&kits, self.secret.as_ref(), self.sample, number)?;
            let start = Instant::now();
            let (proof, latency) = (challenger.ask(&challenge), start.elapsed());
            (rounds, slowest) = (rounds + 1, slowest.max(latency));
            let verify =
                |proof: Vec<u8>| tacet_pdp::verify(&kits, self.secret.as_ref(), &challenge, &proof);
            failure = match proof.map(verify) {
                Ok(Ok(())) => None,
                Ok(Err(tacet_pdp::Error::Refused(_))) => Some("its proof is wrong".into()),
                Ok(Err(error)) => return Err(error.into()),
                Err(error) => Some(error.to_string()),
            };
            if failure.is_some() {
                tally.fail();
                break;
            }
            tally.pass(self.sample, latency, self.prompt);
        }
        let (confidence, score) = tally
            .confidence(|sample| tacet_pdp::detection(self.scheme, self.blocks, self.lost, sample));
        Ok(MinerAudit {
            miner: miner.id,
            pool: self.pool,
            passed: failure.is_none() && rounds > 0,
            failure,
            blocks: self.blocks,
            sample: self.sample,
            rounds,
            sent_bytes: challenger.sent_bytes,
            proof_bytes: challenger.received_bytes,
            latency: slowest.as_secs_f64(),
            streak: tally.rounds(),
            confidence,
            score,
        })
    }
}
