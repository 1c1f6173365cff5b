//! How likely a round is to catch a loss, and how much auditing an assurance takes.

use crate::{
    limits::{BJO_ROUND_BLOCKS, MAX_SAMPLE},
    scheme::Scheme,
};

/// Allows for floating-point error, by which 7 % of 100 blocks would round up to 8.
const SLACK: f64 = 1e-12;

/// How to audit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// The blocks in each round.
    pub sample: u32,
    /// The rounds. `u32::MAX` means that the assurance is out of reach.
    pub rounds: u32,
}

/// The chance that one round catches the loss of `lost` among `blocks`.
///
/// BJO's rounds have a fixed size, so there `sample` is ignored.
pub fn detection(scheme: Scheme, blocks: u64, lost: u64, sample: u32) -> f64 {
    let sample = if scheme == Scheme::Bjo { BJO_ROUND_BLOCKS } else { sample.min(MAX_SAMPLE) };
    1.0 - miss(blocks, lost, sample)
}

/// How many of `blocks` the fraction `loss` is: at least one.
#[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "the cast saturates")]
pub fn lost(blocks: u64, loss: f64) -> u64 {
    ((loss * blocks as f64 * (1.0 - SLACK)).ceil() as u64).clamp(1, blocks.max(1))
}

/// The fewest rounds, and then the smallest sample, that catch the loss of the fraction `loss`
/// with the chance `assurance`.
#[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "the casts saturate")]
pub fn plan(scheme: Scheme, blocks: u64, loss: f64, assurance: f64) -> Plan {
    let (blocks, lost) = (blocks.max(1), lost(blocks, loss));
    let risk = (1.0 - assurance.clamp(0.0, 1.0)) * (1.0 + SLACK);

    let most = if scheme == Scheme::Bjo { BJO_ROUND_BLOCKS } else { MAX_SAMPLE };
    let most = u64::from(most).min(blocks) as u32;
    let rounds = match miss(blocks, lost, most) {
        least if least <= risk => 1,
        1.0 => u32::MAX,
        least => ((risk.ln() / least.ln()).ceil() as u32).max(1),
    };
    let enough = |&sample: &u32| miss(blocks, lost, sample).powf(rounds.into()) <= risk;
    let reachable = scheme != Scheme::Bjo && rounds < u32::MAX;
    let sample = if reachable { (1..most).find(enough).unwrap_or(most) } else { most };
    Plan { sample, rounds }
}

/// The hypergeometric chance that a sample holds no lost block.
fn miss(blocks: u64, lost: u64, sample: u32) -> f64 {
    let left = |drawn: u64| blocks - drawn;
    let spared = |drawn| left(drawn).saturating_sub(lost) as f64 / left(drawn) as f64;
    (0..blocks.min(sample.into())).map(spared).product()
}
