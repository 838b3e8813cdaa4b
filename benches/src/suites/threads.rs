//! What a second thread gives an ensemble.

use std::hint::black_box;
use std::time::Duration;

use crate::Fallible;
use crate::bench::Bench;
use crate::measure::{best_time, in_turn};
use crate::problems::{LORENZ, Lorenz};

pub fn run(_: &Bench) -> Fallible<String> {
    let starts = LORENZ.members(20_000);
    let solve = |threads| black_box(Lorenz::new()).ensemble(&starts, [0.0, LORENZ.end]).threads(threads).final_states();
    let [one, two] = in_turn(Duration::MAX, || [1, 2].map(|threads| best_time(|| solve(threads))));
    Ok(format!("Two threads solve {} Lorenz members {:.2} times as fast as one.\n", starts.len(), one / two))
}
