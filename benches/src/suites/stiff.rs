//! Stiff problems, saved at four times. koop is given a tolerance and no other option.

use std::hint::black_box;

use super::{AVX2, MODEL};
use crate::Fallible;
use crate::bench::Bench;
use crate::problems::stiff::*;
use crate::report::{Column, Row, table};
use crate::rust_peers::{self, is_rust};
use crate::solver::Solver;

const TARGETS: [f64; 3] = [1e-3, 1e-6, 1e-9];
/// The range of relative tolerances. An error can lie decades to either side of its tolerance.
const DIGITS: [i32; 2] = [1, 14];

const CVODE: Column = ("CVODE", |solver| solver.starts_with("CVODE"));
const COLUMNS: [Column; 6] = [
    AVX2,
    MODEL,
    CVODE,
    ("diffsol BDF", |solver| solver == "diffsol BDF"),
    ("Rust Radau", |solver| is_rust(solver) && solver.contains("Radau")),
    ("Rosenbrock", |solver| solver.starts_with("Rosenbrock")),
];

macro_rules! rows {
    ($bench:ident, $system:ident, $problem:expr) => {{
        let (system, problem) = ($system::new(), &$problem);
        assert!(rates_agree(&system, |u| system.field(u)), "the two statements of {} differ", problem.name);
        assert!(jacobian_holds(&system), "the Jacobian of {} is wrong", problem.name);
        let mut solvers = Vec::from(super::PATHS.map(|(name, path)| {
            let solve = move |rtol| {
                let (system, start) = black_box((system, problem.start));
                let ivp = system.ivp(start, [0.0, problem.end()]).__path(path);
                ivp.rtol(rtol).atol(rtol * problem.floor).save_at(&problem.times).solve().ok()
            };
            Solver::new(name, DIGITS, solve, |solution| solution.states().concat())
        }));
        let model = koop::Model::parse($system::TEXT)?;
        let solve = move |rtol| {
            let ivp = model.ivp(&problem.start, [0.0, problem.end()]);
            ivp.rtol(rtol).atol(rtol * problem.floor).save_at(&problem.times).solve().ok()
        };
        solvers.push(Solver::new("koop Model", DIGITS, solve, |solution| solution.states().concat()));
        solvers.extend(rust_peers::implicit(problem, system, DIGITS));
        $bench.compare(&problem.job(&system), solvers, &TARGETS, |found| problem.error(found))?
    }};
}

/// koop's lead at the two smaller errors. A ratio that a row lacks is not passed over: the sentence is left out.
fn summary(rows: &[Row]) -> String {
    let rows: Vec<_> = rows.iter().filter(|row| row.target < TARGETS[0]).collect();
    let ratios =
        |takes| rows.iter().map(|row| row.ratio(takes)).collect::<Option<Vec<_>>>().filter(|all| !all.is_empty());
    let mut text = String::new();
    if let Some(ratios) = ratios(CVODE.1) {
        let mean = |targets: &[f64]| {
            let chosen = rows.iter().zip(&ratios).filter(|(row, _)| targets.contains(&row.target));
            let logs: Vec<_> = chosen.map(|(_, ratio)| ratio.ln()).collect();
            (logs.iter().sum::<f64>() / logs.len() as f64).exp()
        };
        let [_, middle, least] = TARGETS;
        text += &format!(
            "\nIn the geometric mean CVODE takes {:.1} times koop's time: {:.1} at {middle:e}, and {:.1} at {least:e}.",
            mean(&[middle, least]),
            mean(&[middle]),
            mean(&[least]),
        );
    }
    let fastest = ratios(|solver| !solver.starts_with("koop")).unwrap_or_default();
    if let Some((Row { problem, target, .. }, ratio)) = rows.iter().zip(fastest).min_by(|a, b| a.1.total_cmp(&b.1)) {
        text += &format!(
            "\nAt errors below {:e} the least ratio to the fastest peer is {ratio:.1}, on {problem} at {target:e}.\n",
            TARGETS[0],
        );
    }
    text
}

pub fn run(bench: &Bench) -> Fallible<String> {
    let mut rows = Vec::new();
    rows.extend(rows!(bench, Robertson, ROBERTSON));
    rows.extend(rows!(bench, VanDerPol, VAN_DER_POL));
    rows.extend(rows!(bench, Oregonator, OREGONATOR));
    rows.extend(rows!(bench, Hires, HIRES));
    rows.extend(rows!(bench, Pollution, POLLUTION));
    Ok(table("Stiff problems", &COLUMNS, &rows) + &summary(&rows))
}
