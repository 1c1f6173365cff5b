//! What a miner's rounds add up to. They are kept in the home folder, so confidence builds up from
//! one audit to the next.

use super::Scheme;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// How many of the latest rounds count.
const MAX_ROUNDS: usize = 1024;

#[derive(Default, Serialize, Deserialize)]
pub struct Tally {
    /// Those passed since the last that failed.
    passes: Vec<Pass>,
}

#[derive(Serialize, Deserialize)]
struct Pass {
    sample: u32,
    /// 1 for a prompt proof, and less in step with its delay.
    weight: f64,
}

impl Tally {
    pub fn pass(&mut self, sample: u32, latency: Duration, prompt: Duration) {
        let weight = if latency <= prompt { 1.0 } else { prompt.div_duration_f64(latency) };
        self.passes.push(Pass { sample, weight });
        self.passes.drain(..self.passes.len().saturating_sub(MAX_ROUNDS));
    }

    pub fn fail(&mut self) {
        self.passes.clear();
    }

    pub fn rounds(&self) -> usize {
        self.passes.len()
    }

    /// The chance that its rounds would have shown `lost` of `blocks` missing, and the same with
    /// each round weighted by its latency.
    pub fn confidence(&self, scheme: Scheme, blocks: u64, lost: u64) -> (f64, f64) {
        let (mut escape, mut weighted) = (1.0, 1.0);
        for Pass { sample, weight } in &self.passes {
            let caught = tacet_pdp::detection(scheme, blocks, lost, *sample);
            escape *= 1.0 - caught;
            weighted *= 1.0 - caught * weight.clamp(0.0, 1.0);
        }
        (1.0 - escape, 1.0 - weighted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PROMPT: Duration = Duration::from_secs(1);

    fn percents(tally: &Tally) -> String {
        let (plain, weighted) = tally.confidence(Scheme::SwPriv, 100, 1);
        format!("{:.1} {:.1}", 100.0 * plain, 100.0 * weighted)
    }

    #[test]
    fn passes_add_up_and_a_slow_one_lowers_only_the_score() {
        let mut tally = Tally::default();
        tally.pass(20, PROMPT / 2, PROMPT);
        assert_eq!(percents(&tally), "20.0 20.0");
        tally.pass(20, PROMPT * 4, PROMPT);
        assert_eq!(percents(&tally), "36.0 24.0");
        tally.fail();
        assert_eq!(percents(&tally), "0.0 0.0");
    }
}
