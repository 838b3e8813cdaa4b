//! Measures of time and of error.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// How often rivals take turns. Noise comes in spells, so many short turns are fairer than one long one.
pub const ROUNDS: usize = 7;
/// How long one turn repeats its call. The outside peers keep to the same.
const TURN: Duration = Duration::from_millis(3);
/// Shorter calls are timed in batches of this many seconds, which hides the cost of reading the clock.
const BATCH: f64 = 2e-5;

/// The least seconds that a call takes in one turn.
pub fn best_time<R>(mut call: impl FnMut() -> R) -> f64 {
    let begun = Instant::now();
    let (mut best, mut batch) = (f64::INFINITY, 1);
    loop {
        let start = Instant::now();
        (0..batch).for_each(|_| drop(black_box(call())));
        best = best.min(start.elapsed().as_secs_f64() / f64::from(batch));
        if begun.elapsed() >= TURN {
            return best;
        }
        batch = (BATCH / best).ceil() as u32;
    }
}

/// The least of each rival's times, when `round` times each of them once. Long rounds are cut to two,
/// or to as many as begin within `patience`.
pub fn in_turn<const K: usize>(patience: Duration, mut round: impl FnMut() -> [f64; K]) -> [f64; K] {
    let begun = Instant::now();
    (0..ROUNDS).take_while(|&done| done < 2 || begun.elapsed() < patience).fold([f64::INFINITY; K], |best, _| {
        let times = round();
        std::array::from_fn(|k| best[k].min(times[k]))
    })
}

pub fn norm(vector: impl IntoIterator<Item = f64>) -> f64 {
    vector.into_iter().fold(0.0, f64::hypot)
}

/// The distance between two states, relative to the size of the second.
pub fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    worst([norm(found.iter().zip(exact).map(|(a, b)| a - b)) / norm(exact.iter().copied())])
}

/// The largest error. `f64::max` alone would pass over a NaN.
pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max)
}
