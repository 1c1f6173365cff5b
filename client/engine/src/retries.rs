//! Trying a miner again, for reasons that have nothing to do with what it answered.

use crate::Timer;
use core::time::Duration;
use tacet_wire::{MinerError, Refusal};

/// How long to keep at a miner that is busy, or that went away in mid-reply and may be restarting.
const ALLOWANCE: Duration = Duration::from_secs(30);

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// Decides, after each failure, whether to try once more.
pub struct Retries {
    deadline: Option<Duration>,
    pause: Duration,
}

impl Default for Retries {
    fn default() -> Self {
        Self { deadline: None, pause: FIRST_PAUSE }
    }
}

impl Retries {
    /// Makes attempts until one succeeds, or the miner is worth no more.
    pub async fn run<C: Timer, T, Attempt: Future<Output = Result<T, MinerError>>>(
        mut attempt: impl FnMut() -> Attempt,
    ) -> Result<T, MinerError> {
        let mut retries = Self::default();
        loop {
            match attempt().await {
                Ok(reply) => return Ok(reply),
                Err(error) => retries.after::<C>(error).await?,
            }
        }
    }

    /// Returns after a pause if the miner is worth another try, and with `error` if not.
    /// One that is down to begin with is given up at once.
    pub(crate) async fn after<C: Timer>(&mut self, error: MinerError) -> Result<(), MinerError> {
        let deadline = match error {
            MinerError::Refused(Refusal::Busy) | MinerError::Broken => {
                Some(*self.deadline.get_or_insert_with(|| C::now() + ALLOWANCE))
            }
            MinerError::Unreachable(_) | MinerError::Refused(Refusal::NoPool) => self.deadline,
            _ => None,
        };
        if deadline.is_none_or(|deadline| C::now() >= deadline) {
            return Err(error);
        }
        C::sleep(self.pause).await;
        self.pause = LONGEST_PAUSE.min(2 * self.pause);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fake::{self, NOW};
    use std::future::ready;

    #[test]
    fn a_busy_miner_is_asked_for_thirty_seconds_and_one_that_is_down_once() {
        for (error, seconds) in [
            (MinerError::Refused(Refusal::Busy), 30),
            (MinerError::Broken, 30),
            (MinerError::Unreachable("down".into()), 0),
        ] {
            NOW.set(Duration::ZERO);
            let attempts = Retries::run::<fake::Chain, (), _>(|| ready(Err(error.clone())));
            let outcome = fake::run(attempts);
            assert_eq!((outcome, NOW.get().as_secs()), (Err(error), seconds));
        }
    }
}
