//! The final states of many trajectories, on one thread.

use std::hint::black_box;

use koop::prelude::*;

use super::{EXPLICIT, PATHS};
use crate::Fallible;
use crate::bench::Bench;
use crate::measure::relative_error;
use crate::problems::*;
use crate::report::table;
use crate::solver::{Job, Solver};

const MEMBERS: usize = 512;

fn median_error<const N: usize>(found: &[f64], exact: &[[f64; N]]) -> f64 {
    let mut errors: Vec<_> = found.chunks(N).zip(exact).map(|(found, exact)| relative_error(found, exact)).collect();
    *errors.select_nth_unstable_by(MEMBERS / 2, f64::total_cmp).1
}

macro_rules! rows {
    ($bench:ident, $system:ident, $problem:expr) => {{
        let (system, problem) = ($system::new(), &$problem);
        let starts = &problem.members(MEMBERS);
        let exact = starts
            .iter()
            .map(|start| Ok(exact!($system, problem, start).final_state()?.map(DoubleDouble::to_f64)))
            .collect::<Fallible<Vec<_>>>()?;
        let solvers = PATHS.map(|(name, path)| {
            let solve = move |tolerance| {
                let system = black_box(system);
                Some(system.ensemble(starts, [0.0, problem.end]).tol(tolerance).threads(1).__path(path).final_states())
            };
            Solver::new(name, [6, 15], solve, |ends| ends.iter().flat_map(|end| end.unwrap_or([f64::NAN; _])).collect())
        });
        let job = Job { starts: starts.iter().map(Vec::from).collect(), ..problem.job("ensemble", &system) };
        $bench.compare(&job, solvers.into(), &[problem.target], |ends| median_error(ends, &exact))?
    }};
}

pub fn run(bench: &Bench) -> Fallible<String> {
    let mut rows = Vec::new();
    rows.extend(rows!(bench, LotkaVolterra, LOTKA_VOLTERRA));
    rows.extend(rows!(bench, VanDerPol, VAN_DER_POL));
    rows.extend(rows!(bench, Lorenz, LORENZ));
    rows.extend(rows!(bench, HenonHeiles, HENON_HEILES));
    Ok(table("Ensembles, per member", &EXPLICIT, &rows))
}
