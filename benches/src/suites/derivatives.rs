//! Derivatives by 4 and by 20 parameters at 50 saved times, and the gradient of a loss over those times.

use std::hint::black_box;
use std::time::Duration;

use koop::{Derivatives, Gradient};

use crate::Fallible;
use crate::bench::Bench;
use crate::measure::{best_time, in_turn, relative_error, worst};
use crate::problems::stiff::{POLLUTION, Pollution};
use crate::problems::*;
use crate::report::{Column, Row, table};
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

/// The gradient of half the sum of the squares of the states, by the logarithm of every parameter. It is raced against
/// the peers, and timed beside a plain solve with the same options.
macro_rules! gradient {
    ($bench:ident, $title:literal, $system:expr, $state:literal, $names:expr, $start:expr, $end:expr, $floor:expr) => {{
        let (system, mut padded) = ($system, $start.to_vec());
        let (params, times) =
            (system.parameters(), Vec::from_iter((1..=TIMES).map(|m| $end * (m as f64 / TIMES as f64))));
        // The length of the start tells a peer how many numbers to give.
        padded.resize(params.len(), 0.0);
        let job =
            Job { suite: "gradient", problem: $title, params, starts: vec![padded], times: vec![$end], floor: $floor };
        let problem =
            |rtol: f64| black_box(system).ivp($start, [0.0, $end]).rtol(rtol).atol(rtol * job.floor).save_at(&times);
        let gradient = |rtol| problem(rtol).gradient([$state], $names, |_, u| (half_square(&u, &$start), u));
        let scaled =
            |found: Gradient| Vec::from_iter(found.values.iter().zip(&job.params).map(|(slope, param)| slope * param));
        let (exact, solver) =
            (scaled(gradient(1e-12)?), Solver::new("koop", DIGITS, |rtol| gradient(rtol).ok(), scaled));
        let rows = $bench.compare(&job, vec![solver], &[TARGET], |found| relative_error(found, &exact))?;
        let solves = [1e-6, 1e-9].map(|rtol| {
            let [whole, plain] =
                in_turn(Duration::MAX, || [best_time(|| gradient(rtol)), best_time(|| problem(rtol).solve())]);
            whole / plain
        });
        (rows, format!("{:.1} and {:.1} for {}", solves[0], solves[1], $title))
    }};
}

/// The second array only names the length.
fn half_square<const N: usize>(u: &[f64; N], _: &[f64; N]) -> f64 {
    u.iter().map(|x| x * x / 2.0).sum()
}

fn gradients(bench: &Bench) -> Fallible<String> {
    let (start, end, floor) = (POLLUTION.start, POLLUTION.end(), POLLUTION.floor);
    let (rows, solves): (Vec<Vec<Row>>, Vec<_>) = [
        gradient!(bench, "Network by 162", Network::trained(), "x", &["w", "b", "v", "c"], [1.0, 0.0], 20.0, 1.0),
        gradient!(bench, "Pollution by 25", Pollution::new(), "u", &["k"], start, end, floor),
    ]
    .into_iter()
    .unzip();
    let text = table("Gradients", &COLUMNS, &Vec::from_iter(rows.into_iter().flatten()));
    Ok(format!("{text}\nAt tolerances of 1e-6 and 1e-9 a gradient costs this many solves: {}.\n", solves.join("; ")))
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
    Ok(table("Derivatives at 50 times", &COLUMNS, &rows) + "\n" + &gradients(bench)?)
}
