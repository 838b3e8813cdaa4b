//! Derivatives by 4 and by 20 parameters, at 50 saved times.

use std::hint::black_box;

use koop::Derivatives;

use crate::Fallible;
use crate::bench::Bench;
use crate::measure::worst;
use crate::problems::stiff::{POLLUTION, Pollution};
use crate::problems::*;
use crate::report::{Column, table};
use crate::rust_peers::derivatives::diffsol;
use crate::solver::{Job, Solver};

const TIMES: usize = 50;
const TARGET: f64 = 1e-6;
const DIGITS: [i32; 2] = [3, 11];
const COLUMNS: [Column; 2] =
    [("CVODES", |solver| solver.starts_with("CVODES")), ("diffsol", |solver| solver.starts_with("diffsol"))];

/// At each time: the state, and then its derivative by the logarithm of each parameter.
fn flat<const N: usize>(found: &Derivatives<f64, N>, params: &[f64]) -> Vec<f64> {
    let at = |(u, rows): (&[f64; N], &Vec<Vec<f64>>)| {
        let slopes = params.iter().enumerate().flat_map(|(k, param)| rows.iter().map(move |row| row[k] * param));
        u.iter().copied().chain(slopes).collect::<Vec<_>>()
    };
    found.states.iter().zip(&found.values).flat_map(at).collect()
}

macro_rules! rows {
    ($bench:ident, $system:ident, $start:expr, $end:expr, $floor:expr, $is_stiff:expr, $titles:expr) => {{
        let (system, n, mut rows) = ($system::new(), $start.len(), Vec::new());
        for (count, problem) in [4, 20].into_iter().zip($titles) {
            let (names, params): (Vec<_>, _) = ((0..count).map(|k| format!("k[{k}]")).collect(), &system.k[..count]);
            let names: Vec<_> = names.iter().map(String::as_str).collect();
            let times = (1..=TIMES).map(|m| $end * (m as f64 / TIMES as f64)).collect();
            let starts = vec![[&$start[..], &vec![0.0; n * count]].concat()];
            let job = Job { suite: "derivatives", problem, params: system.parameters(), starts, times, floor: $floor };
            let solve = |rtol: f64| {
                black_box(system)
                    .ivp($start, [0.0, $end])
                    .rtol(rtol)
                    .atol(rtol * job.floor)
                    .save_at(&job.times)
                    .derivatives(&names)
            };
            // The peers reach it too, which shows it to be right.
            let exact = flat(&solve(1e-12)?, params);
            let sizes: Vec<_> =
                (0..n).map(|i| job.floor + worst(exact.iter().skip(i).step_by(n).map(|x| x.abs()))).collect();
            let error = |found: &[f64]| {
                worst(found.iter().zip(&exact).zip(sizes.iter().cycle()).map(|((a, b), size)| (a - b).abs() / size))
            };
            let mut solvers = vec![Solver::new("koop", DIGITS, |rtol| solve(rtol).ok(), |found| flat(&found, params))];
            solvers.extend(diffsol(&job, system, $is_stiff, DIGITS));
            rows.extend($bench.compare(&job, solvers, &[TARGET], error)?);
        }
        rows
    }};
}

pub fn run(bench: &Bench) -> Fallible<String> {
    let mut rows = rows!(
        bench,
        Competition,
        COMPETITION.start,
        COMPETITION.end,
        1.0,
        false,
        ["Competition by 4", "Competition by 20"]
    );
    rows.extend(rows!(
        bench,
        Pollution,
        POLLUTION.start,
        POLLUTION.end(),
        POLLUTION.floor,
        true,
        ["Pollution by 4", "Pollution by 20"]
    ));
    Ok(table("Derivatives at 50 times", &COLUMNS, &rows))
}
