//! What a miner's rounds add up to. They are kept in the home folder, so confidence builds up from
//! one audit to the next.

use serde::{Deserialize, Serialize};
use std::time::Duration;
use tacet_core::MinerId;
use tacet_native::{Cache, Error};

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
    /// Has `change` add to a miner's rounds on what `subject` names, and keeps the result.
    pub fn update<T>(
        cache: &Cache,
        miner: MinerId,
        subject: &[u8],
        change: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(Self, T), Error> {
        let name = format!("tally-{miner}-{}", blake3::hash(subject));
        let kept = cache.read(&name).and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let mut tally: Self = kept.unwrap_or_default();
        let outcome = change(&mut tally)?;
        cache.write(&name, &serde_json::to_vec(&tally).unwrap_or_default());
        Ok((tally, outcome))
    }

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

    /// The chance that its rounds would have shown a loss, given each sample's chance, and the same
    /// with each round weighted by its latency.
    pub fn confidence(&self, detection: impl Fn(u32) -> f64) -> (f64, f64) {
        let (mut escape, mut weighted) = (1.0, 1.0);
        for Pass { sample, weight } in &self.passes {
            let caught = detection(*sample);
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
        let (plain, weighted) = tally.confidence(|sample| f64::from(sample) / 100.0);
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

    #[test]
    fn only_the_latest_1024_rounds_count() {
        let mut tally = Tally::default();
        tally.pass(50, PROMPT, PROMPT);
        (1..1024).for_each(|_| tally.pass(0, PROMPT, PROMPT));
        assert_eq!(percents(&tally), "50.0 50.0");
        tally.pass(0, PROMPT, PROMPT);
        assert_eq!((tally.rounds(), percents(&tally)), (1024, "0.0 0.0".into()));
    }
}
