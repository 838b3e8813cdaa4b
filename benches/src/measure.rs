//! Timing, and the time to reach an error.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// One solver at one tolerance.
pub struct Run {
    pub suite: String,
    pub problem: String,
    pub solver: String,
    pub error: f64,
    pub seconds: f64,
}

/// Tolerances in quarter decades, loosest first.
pub fn tolerances(loosest: i32, tightest: i32) -> impl Iterator<Item = f64> {
    (4 * loosest..=4 * tightest).map(|quarter| 10f64.powf(-f64::from(quarter) / 4.0))
}

/// The best time of several, with short calls timed in batches.
pub fn best_time<R>(mut call: impl FnMut() -> R) -> f64 {
    let begun = Instant::now();
    let (mut best, mut batch, mut rounds) = (f64::INFINITY, 1, 0);
    while rounds < 3 || begun.elapsed() < Duration::from_millis(12) {
        let start = Instant::now();
        (0..batch).for_each(|_| drop(black_box(call())));
        best = best.min(start.elapsed().as_secs_f64() / f64::from(batch));
        (batch, rounds) = ((2e-5 / best).ceil() as u32, rounds + 1);
    }
    best
}

/// The distance between two states, relative to the size of the second.
pub fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    let distance = found.iter().zip(expected).fold(0.0_f64, |norm, (a, b)| norm.hypot(a - b));
    distance / expected.iter().fold(0.0_f64, |norm, x| norm.hypot(*x))
}

/// The least time among runs that reach the target when the next tighter tolerance does too, so
/// that no solver wins by a lucky cancellation. The runs are in order of tightening tolerance.
pub fn time_to_reach(runs: &[&Run], target: f64) -> Option<f64> {
    let reaches = |k: &usize| runs[*k..].iter().take(2).all(|run| run.error <= target);
    (0..runs.len()).filter(reaches).map(|k| runs[k].seconds).reduce(f64::min)
}
