//! Timings, and the table that shows them.

use std::fmt;
use std::hint::black_box;
use std::ops::Div;
use std::time::Instant;

#[derive(Clone, Copy)]
pub struct Timing {
    pub bytes: usize,
    pub seconds: f64,
}

impl Timing {
    pub fn faster(self, other: Self) -> Self {
        if self.seconds <= other.seconds { self } else { other }
    }
}

impl Div for Timing {
    type Output = f64;

    fn div(self, other: Self) -> f64 {
        self.seconds / other.seconds
    }
}

/// The shortest of `runs` runs over `bytes` bytes, and what the last one made.
pub fn best_of<T, E>(
    runs: usize,
    bytes: usize,
    mut run: impl FnMut() -> Result<T, E>,
) -> Result<(Timing, T), E> {
    let mut timed = || {
        let start = Instant::now();
        let output = black_box(run()?);
        Ok((Timing { bytes, seconds: start.elapsed().as_secs_f64() }, output))
    };
    let (mut best, mut output) = timed()?;
    for _ in 1..runs {
        drop(output);
        let timing;
        (timing, output) = timed()?;
        best = best.faster(timing);
    }
    Ok((best, output))
}

#[derive(Default)]
pub struct Report(Vec<Line>);

#[derive(Default)]
pub struct Line {
    label: String,
    timing: Option<Timing>,
    ratio: Option<(f64, &'static str)>,
    limit: Option<f64>,
}

impl Report {
    pub fn label(&mut self, label: &str) -> &mut Line {
        self.0.push_mut(Line { label: label.into(), ..Line::default() })
    }

    pub fn speed(&mut self, label: &str, timing: Timing) -> &mut Line {
        self.0.push_mut(Line { label: label.into(), timing: Some(timing), ..Line::default() })
    }
}

impl Line {
    pub fn ratio(&mut self, ratio: f64, unit: &'static str) -> &mut Self {
        self.ratio = Some((ratio, unit));
        self
    }

    pub fn at_most(&mut self, limit: f64) {
        self.limit = Some(limit);
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:24}{:>9}{:>8}{:>8}{:18}target", "", "ms", "GB/s", "ratio", "")?;
        self.0.iter().try_for_each(|line| writeln!(f, "{}", line.to_string().trim_end()))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:24}", self.label)?;
        match self.timing {
            Some(Timing { bytes, seconds }) => {
                write!(f, "{:9.1}{:8.2}", seconds * 1e3, bytes as f64 / seconds / 1e9)?;
            }
            None => write!(f, "{:17}", "")?,
        }
        let Some((ratio, unit)) = self.ratio else { return Ok(()) };
        write!(f, "{ratio:8.2} {unit:17}")?;
        let Some(limit) = self.limit else { return Ok(()) };
        write!(f, "at most {limit:<5} {}", if ratio <= limit { "met" } else { "MISSED" })
    }
}
