//! One trajectory, to more digits than `f64` has.

use std::hint::black_box;

use koop::prelude::*;

use super::EXPLICIT;
use crate::Fallible;
use crate::bench::Bench;
use crate::measure::norm;
use crate::problems::{LORENZ, Lorenz};
use crate::report::table;
use crate::solver::{Job, Solver};

/// Lorenz from (1, 1, 1) at t = 1.
const LORENZ_AT_1: [&str; 3] =
    ["-9.378570010925062360842324544305", "-8.357033788426644732902416616334", "29.36232533736342818033597031766"];

pub fn run(bench: &Bench) -> Fallible<String> {
    let exact = LORENZ_AT_1.map(str::parse::<DoubleDouble>).into_iter().collect::<Result<Vec<_>, _>>()?;
    let size = norm(exact.iter().map(|x| x.to_f64()));
    let error = |found: &[DoubleDouble]| norm(found.iter().zip(&exact).map(|(&a, &b)| (a - b).to_f64())) / size;

    let system = Lorenz::<DoubleDouble>::default();
    let (start, span) = (LORENZ.start.map(DoubleDouble::from), [0.0, 1.0].map(DoubleDouble::from));
    let job = Job {
        suite: "precise",
        problem: LORENZ.name,
        params: vec![system.sigma, system.rho, system.beta],
        starts: vec![start.into()],
        times: vec![span[1]],
        floor: 1.0,
    };
    let solve = |tolerance| black_box(system).ivp(start, span).tol(tolerance).final_state().ok();
    let solvers = vec![Solver::new("koop", [17, 28], solve, Vec::from)];
    Ok(table("32 digits", &EXPLICIT, &bench.compare(&job, solvers, &[1e-24], error)?))
}
