//! Dividing the scanner's time between stamped reads and the others.

use std::time::Duration;

/// Stamped reads go first, but while both kinds wait the others get a set part of the time.
pub struct Shares {
    free_percent: u8,
    /// What the others are owed, in hundredths of a second of scanning.
    credit: f64,
}

impl Shares {
    pub fn new(free_percent: u8) -> Self {
        Self { free_percent, credit: 0.0 }
    }

    /// Whether the next pass is for a stamped read, if both kinds wait.
    pub fn is_stampeds_turn(&self) -> bool {
        self.credit <= 0.0
    }

    /// Counts a pass. Time that the other kind did not want is nobody's debt.
    pub fn count(&mut self, was_stamped: bool, time: Duration, has_other_waited: bool) {
        let rate = f64::from(self.free_percent) - if was_stamped { 0.0 } else { 100.0 };
        self.credit = if has_other_waited { self.credit + rate * time.as_secs_f64() } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unstamped_reads_get_their_share_of_the_time_however_long_either_kinds_passes_take() {
        for (percent, millis) in [(25, [10, 10]), (1, [70, 3]), (25, [500, 7]), (60, [2, 300])] {
            let (mut shares, mut used) = (Shares::new(percent), [0.0; 2]);
            assert!(shares.is_stampeds_turn());
            for _ in 0..100_000 {
                let is_stamped = shares.is_stampeds_turn();
                let time = Duration::from_millis(millis[usize::from(is_stamped)]);
                used[usize::from(is_stamped)] += time.as_secs_f64();
                shares.count(is_stamped, time, true);
            }
            assert!((100.0 * used[0] / (used[0] + used[1]) - f64::from(percent)).abs() < 0.2);
            shares.count(false, Duration::from_secs(9), false);
            assert!(shares.is_stampeds_turn());
        }
    }
}
