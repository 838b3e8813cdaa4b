//! What a `when` costs while it does not fire, what long lists of times cost, and a run that a long table drives.

use std::hint::black_box;
use std::time::Duration;

use koop::Table;
use koop::prelude::*;

use super::EXPLICIT;
use crate::Fallible;
use crate::bench::Bench;
use crate::measure::{best_time, in_turn, relative_error};
use crate::problems::*;
use crate::report::table;
use crate::rust_peers::explicit;
use crate::solver::Solver;

const ROWS: usize = 10_000;

/// A row for an ensemble with a `when` that never fires, as a multiple of the same without.
macro_rules! idle {
    ($problem:expr, [$($system:tt)*], [$($when:tt)*]) => {{
        koopman_system! {
            system Plain { $($system)* }
            system Watched { $($system)* $($when)* }
        }
        let (starts, span) = (&$problem.members(128), [0.0, $problem.end]);
        let [watched, plain] = in_turn(Duration::MAX, || {
            [
                best_time(|| black_box(Watched::new()).ensemble(starts, span).tol(1e-10).threads(1).final_states()),
                best_time(|| black_box(Plain::new()).ensemble(starts, span).tol(1e-10).threads(1).final_states()),
            ]
        });
        format!("{:.2} ({})", watched / plain, $problem.name)
    }};
}

koopman_system! {
    system Shaken {
        state q, p;
        params damping = 0.1;
        table force;
        dq/dt = p;
        dp/dt = force(t) - damping * p - q - q^3;
    }
}

/// The same between two rows, as the peers see it.
#[derive(Clone, Copy)]
struct Leg {
    damping: f64,
    force: f64,
    slope: f64,
}

impl Model<2> for Leg {
    fn parameters(&self) -> Vec<f64> {
        vec![self.damping]
    }

    fn rate(&self, t: f64, &[q, p]: &[f64; 2]) -> [f64; 2] {
        [p, self.force + self.slope * t - self.damping * p - q - q * q * q]
    }
}

fn driven(bench: &Bench) -> Fallible<String> {
    let problem = Problem { name: "Duffing", start: [1.0, 0.0], end: 500.0, target: 1e-8 };
    let times: Vec<_> = (0..ROWS).map(|k| problem.end * (k as f64 / (ROWS - 1) as f64)).collect();
    let forces: Vec<_> = (0..ROWS).map(|k| ((k * k) as f64).sin()).collect();
    let force = Table::linear(&times, &forces)?;
    let (system, span) = (Shaken::new(&force), [0.0, problem.end]);
    let precise = Shaken::with_tables(&force).ivp(problem.start.map(DoubleDouble::from), span.map(DoubleDouble::from));
    let exact = precise.tol(1e-22).final_state()?.map(DoubleDouble::to_f64);

    let leg = |k: usize| {
        let length = times[k + 1] - times[k];
        (Leg { damping: system.damping, force: forces[k], slope: (forces[k + 1] - forces[k]) / length }, length)
    };
    let legs: Vec<_> = (0..ROWS - 1).map(leg).collect();
    let solve = |tolerance| black_box(system).ivp(problem.start, span).tol(tolerance).final_state().ok();
    let solvers =
        [Solver::new("koop", [5, 12], solve, Vec::from)].into_iter().chain(explicit::restarted(problem.start, &legs));
    let rows = bench.compare(&problem.job("table", &legs[0].0), solvers.collect(), &[problem.target], |end| {
        relative_error(end, &exact)
    })?;
    Ok(table("Driven by a table of 10,000 rows", &EXPLICIT[2..3], &rows))
}

/// What it costs to have the times of events out of order, or each in an event of its own.
fn clocks() -> String {
    koopman_system! { system Tally { state x, n; dx/dt = 1; dn/dt = 0; } }
    let sorted: Vec<_> = (0..ROWS).map(|k| k as f64).collect();
    let shuffled: Vec<_> = (0..ROWS).map(|k| (k * 7 % ROWS) as f64).collect();
    let run = |times: &[f64], each| {
        let events = times.chunks(each).map(|times| Event::at(times).action(|_, u: &mut [f64; 2]| u[1] += 1.0));
        Tally::new().ivp([0.0; 2], [0.0, ROWS as f64]).events(events).final_state()
    };
    let [plain, unsorted, apart] = in_turn(Duration::MAX, || {
        [(&sorted, ROWS), (&shuffled, ROWS), (&shuffled, 1)].map(|(times, each)| best_time(|| run(times, each)))
    });
    format!(
        "Beside one sorted list, 10,000 times take {:.1} times as long out of order, and {:.1} as separate events.\n\n",
        unsorted / plain,
        apart / plain
    )
}

pub fn run(bench: &Bench) -> Fallible<String> {
    let multiples = [
        idle!(
            ROSSLER,
            [state x, y, z; params a = 0.2, b = 0.2, c = 5.7; dx/dt = -y - z; dy/dt = x + a * y; dz/dt = b + z * (x - c);],
            [when x > 1000 { stop; }]
        ),
        idle!(
            MILD_KEPLER,
            [state x, y, p, q; params gm = 1; let r = sqrt(x^2 + y^2); dx/dt = p; dy/dt = q; dp/dt = -gm * x / r^3; dq/dt = -gm * y / r^3;],
            [when r > 1000 { stop; }]
        ),
        idle!(
            DAMPED_PENDULUM,
            [state q, p; params gravity = 1, damping = 0.05; dq/dt = p; dp/dt = -gravity * sin(q) - damping * p;],
            [when abs(q) > pi { p = -p; }]
        ),
    ];
    let idle = format!(
        "With a `when` that never fires, an ensemble takes these multiples of its time: {}.\n\n",
        multiples.join(", ")
    );
    Ok(idle + &clocks() + &driven(bench)?)
}
