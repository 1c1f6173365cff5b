//! Starting a write afresh because something that it built on was deleted meanwhile.

use super::UploadError;
use crate::chain::{Reason, Rejection};
use alloc::boxed::Box;

const MAX_REPLANS: usize = 3;

/// Counts the times that one write has been planned again.
#[derive(Default)]
pub struct Replans(usize);

impl Replans {
    /// Whether to answer this refusal with a new snapshot and a new plan.
    pub fn allow(&mut self, error: &UploadError) -> bool {
        self.0 += 1;
        self.0 <= MAX_REPLANS
            && matches!(
                error,
                UploadError::Rejected(Rejection::Refused { reason: Reason::Stale, .. })
            )
    }
}

/// Runs a write that can be resumed until its plan holds. Its inner error is the chain's refusal.
pub async fn replanning<T, E, Write>(write: impl Fn() -> Write) -> Result<T, E>
where
    E: From<UploadError>,
    Write: Future<Output = Result<Result<T, UploadError>, E>>,
{
    let mut replans = Replans::default();
    loop {
        match Box::pin(write()).await? {
            Err(error) if replans.allow(&error) => {}
            outcome => return Ok(outcome?),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fake;
    use std::{cell::Cell, future::ready};

    #[test]
    fn only_a_stale_plan_is_made_again_and_not_for_ever() {
        for (refusal, refusals, expected) in
            [("UnknownRecord", 1, 2), ("UnknownRecord", 9, 4), ("Outdated", 9, 1)]
        {
            let runs = Cell::new(0);
            let write = || {
                runs.set(runs.get() + 1);
                let refused = UploadError::Rejected(Rejection::named(refusal, ""));
                ready(Ok(if runs.get() > refusals { Ok(()) } else { Err(refused) }))
            };
            let outcome: Result<(), fake::Error> = fake::run(replanning(write));
            assert_eq!((runs.get(), outcome.is_ok()), (expected, refusals == 1), "{refusal}");
        }
    }
}
