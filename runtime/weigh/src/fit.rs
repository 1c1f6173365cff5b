//! From measurements to straight lines.

use crate::Result;
use frame_benchmarking::{Analysis, BenchmarkResult, BenchmarkSelector};

/// `base + slope * n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Line {
    pub base: u128,
    pub slope: u128,
}

/// What a call or a hook takes.
#[derive(Debug, Default)]
pub struct Cost {
    pub nanos: Line,
    pub reads: Line,
    pub writes: Line,
}

impl Cost {
    /// Fits one result for each step, the lowest first.
    pub fn fit(results: &Vec<BenchmarkResult>) -> Result<Self> {
        let slope = |selector| -> Result<u128> {
            Ok(Analysis::min_squares_iqr(results, selector)?.slopes.first().copied().unwrap_or(0))
        };
        // A fitted intercept is mostly the noise of the longest run, so the shortest sets the base.
        let nanos = slope(BenchmarkSelector::ExtrinsicTime)?.div_ceil(1000);
        Ok(Self {
            nanos: Line::over(&results[..1], nanos, |run| run.extrinsic_time),
            reads: Line::over(results, slope(BenchmarkSelector::Reads)?, |run| run.reads.into()),
            writes: Line::over(results, slope(BenchmarkSelector::Writes)?, |run| run.writes.into()),
        })
    }

    /// Raises this cost until it is nowhere below `other`.
    pub fn cover(&mut self, other: &Self) {
        self.nanos.cover(other.nanos);
        self.reads.cover(other.reads);
        self.writes.cover(other.writes);
    }
}

impl Line {
    /// The lowest line of this slope that no result lies above.
    fn over(results: &[BenchmarkResult], slope: u128, value: fn(&BenchmarkResult) -> u128) -> Self {
        let base = |run: &BenchmarkResult| {
            let n = run.components.first().map_or(0, |&(_, n)| n);
            value(run).saturating_sub(slope * u128::from(n))
        };
        Self { base: results.iter().map(base).max().unwrap_or(0), slope }
    }

    fn cover(&mut self, other: Self) {
        (self.base, self.slope) = (self.base.max(other.base), self.slope.max(other.slope));
    }
}
