//! What a miner's latest audits say about it. The chain itself acts on none of this.

use crate::{
    BlockNumber,
    audit::{ChunkSet, Outcome, Standing},
};

/// The loss that confidence is stated against: one chunk in this many.
const ONE_IN: u32 = 100;

/// An answer within this many blocks is prompt. A later one may have been fetched from elsewhere.
const PROMPT: BlockNumber = 2;

impl Standing {
    /// The chance that its latest passes would have shown a loss of 1 % of its chunks.
    pub fn confidence(&self) -> f64 {
        let escapes = self.history.iter().map(|(_, outcome)| match *outcome {
            Outcome::Passed { sampled, population, .. } => escape(population, sampled),
            Outcome::Missed | Outcome::WrongAnswer => 1.0,
        });
        1.0 - escapes.product::<f64>()
    }

    /// The mean of its latest outcomes: 1 for a prompt pass, less for a slow one, 0 for the rest.
    pub fn score(&self) -> Option<f64> {
        let marks = self.history.iter().map(|(_, outcome)| match *outcome {
            Outcome::Passed { latency, .. } => f64::from(PROMPT) / f64::from(latency.max(PROMPT)),
            Outcome::Missed | Outcome::WrongAnswer => 0.0,
        });
        let count = self.history.len();
        (count > 0).then(|| marks.sum::<f64>() / count as f64)
    }
}

/// The hypergeometric chance that a sample has none of the lost chunks.
fn escape(population: u32, sampled: u32) -> f64 {
    let kept = population - population.div_ceil(ONE_IN);
    let draws = 0..sampled.min(population).min(ChunkSet::BITS);
    draws
        .map(|drawn| f64::from(kept.saturating_sub(drawn)) / f64::from(population - drawn))
        .product()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_escapes_by_the_hypergeometric_law() {
        assert!((escape(100, 16) - 0.84).abs() < 1e-12);
        assert!((escape(1 << 30, 16) - 0.99f64.powi(16)).abs() < 1e-6);
        assert_eq!((escape(10, 10), escape(0, 0)), (0.0, 1.0));
    }
}
