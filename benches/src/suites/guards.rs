//! What guards cost away from a switch, and the steps that a crossing takes.

use std::f64::consts::PI;
use std::hint::black_box;
use std::time::Duration;

use koop::prelude::*;

use crate::Fallible;
use crate::bench::Bench;
use crate::measure::{best_time, in_turn};

const TOLERANCE: f64 = 1e-10;
const MEMBERS: usize = 128;
const PERIODS: f64 = 50.0;
const SPAN: [f64; 2] = [0.0, 2.0 * PI * PERIODS];
const START: [f64; 2] = [1.0, 0.01];

/// A row for an oscillator with this force, which reads a parameter `gap`. At 3 no guard is near its zero. If a gap
/// is given at which they are met, so is the number of switches in a period.
macro_rules! row {
    ($title:literal, [$($force:tt)*] $(, $near:literal, $switches:literal)?) => {{
        koopman_system! {
            system Guarded { state x, v; params gap = 3; dx/dt = v; dv/dt = $($force)*; }
            #[__unguarded]
            system Bare { state x, v; params gap = 3; dx/dt = v; dv/dt = $($force)*; }
        }
        let (guarded, bare, starts) = (Guarded::new(), Bare::new(), [START; MEMBERS]);
        let times = in_turn(Duration::MAX, || {
            [
                best_time(|| black_box(guarded).ivp(START, SPAN).tol(TOLERANCE).final_state()),
                best_time(|| black_box(bare).ivp(START, SPAN).tol(TOLERANCE).final_state()),
                best_time(|| black_box(guarded).ensemble(&starts, SPAN).tol(TOLERANCE).threads(1).final_states()),
                best_time(|| black_box(bare).ensemble(&starts, SPAN).tol(TOLERANCE).threads(1).final_states()),
            ]
        });
        let crossing = ["|".to_owned() $(, {
            let [far, near] = [guarded, Guarded { gap: $near }].map(|system| system.ivp(START, SPAN).tol(TOLERANCE));
            let turns = near.event(Event::new(|_, u| u[1]).rising()).solve()?.events().len();
            let [far, near] = [far.solve()?.stats(), near.solve()?.stats()];
            let each = |near: u64, far: u64| (near as f64 - far as f64) / (turns * $switches) as f64;
            format!("{:.1} | {:.1}", each(near.steps, far.steps), each(near.rejected, far.rejected))
        })?];
        let crossing = &crossing[crossing.len() - 1];
        format!("| {} | {:.2} | {:.2} | {crossing} |\n", $title, times[0] / times[1], times[2] / times[3])
    }};
}

pub fn run(_: &Bench) -> Fallible<String> {
    let rows = [
        row!("Dry friction, by `sign`", [-x - 0.002 * sign(v + gap)], 0.0, 2),
        row!("A wall, by `max`", [-x - max(0, x - gap)], 0.5, 2),
        row!("A dead zone, by `if` and `abs`", [if abs(x) > gap { -1.2 * x } else { -x }], 0.5, 4),
        row!("A pulse in time, by `if`", [-x + if sin(t / 2) > gap { 0.01 } else { 0 }]),
        row!("A Gaussian", [-x + exp(-(x - gap) ^ 2)]),
        row!("A front, by `tanh`", [-x + 0.1 * tanh(x - gap)]),
        row!("A divisor", [-x + 0.1 / (x + gap)]),
        row!("A root", [-x + 0.1 * sqrt(x + gap)]),
    ];
    Ok("### Guards\n\n| An oscillator with | Cost alone | In an ensemble | More steps for a crossing | And rejections |\n\
        |---|--:|--:|--:|--:|\n"
        .to_owned()
        + &rows.concat())
}
