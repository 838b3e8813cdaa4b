//! One trajectory, saved at many more times than it has steps.

use std::hint::black_box;

use koop::prelude::*;

use super::EXPLICIT;
use crate::Fallible;
use crate::bench::Bench;
use crate::measure::{relative_error, worst};
use crate::problems::{LORENZ, Lorenz};
use crate::report::table;
use crate::rust_peers::explicit;
use crate::solver::{Job, Solver};

pub fn run(bench: &Bench) -> Fallible<String> {
    let (system, problem) = (Lorenz::new(), &LORENZ);
    let times: Vec<_> = (0..10_000).map(|i| f64::from(i) * 0.002).collect();
    let precise: Vec<_> = times.iter().map(|&t| DoubleDouble::from(t)).collect();
    let exact = exact!(Lorenz, problem, problem.start).save_at(&precise).solve()?;
    let error = |found: &[f64]| {
        let pairs = found.chunks(problem.start.len()).zip(exact.states());
        worst(pairs.map(|(found, exact)| relative_error(found, &exact.map(DoubleDouble::to_f64))))
    };

    let solve = |tolerance| {
        black_box(system).ivp(problem.start, [0.0, problem.end]).tol(tolerance).save_at(&times).solve().ok()
    };
    let mut solvers = vec![Solver::new("koop", [5, 15], solve, |solution| solution.states().concat())];
    solvers.extend(explicit::dense(problem, system, &times));
    let job = Job { times: times.clone(), ..problem.job("dense", &system) };
    Ok(table("10,000 saved points", &EXPLICIT, &bench.compare(&job, solvers, &[problem.target], error)?))
}
