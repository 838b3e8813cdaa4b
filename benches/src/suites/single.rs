//! The final state of one trajectory.

use std::hint::black_box;

use koop::prelude::*;

use super::{EXPLICIT, MODEL, PATHS};
use crate::Fallible;
use crate::bench::Bench;
use crate::measure::relative_error;
use crate::problems::*;
use crate::report::table;
use crate::rust_peers::explicit;
use crate::solver::Solver;

macro_rules! rows {
    ($bench:ident, $system:ident, $problem:expr) => {{
        let (system, problem) = ($system::new(), &$problem);
        let exact = exact!($system, problem, problem.start).final_state()?.map(DoubleDouble::to_f64);
        let mut solvers = Vec::from(PATHS.map(|(name, path)| {
            let solve = move |tolerance| {
                let (system, start) = black_box((system, problem.start));
                system.ivp(start, [0.0, problem.end]).tol(tolerance).__path(path).final_state().ok()
            };
            Solver::new(name, [5, 15], solve, Vec::from)
        }));
        let model = koop::Model::parse($system::TEXT)?;
        let solve = move |tolerance| model.ivp(&problem.start, [0.0, problem.end]).tol(tolerance).final_state().ok();
        solvers.push(Solver::new("koop Model", [5, 15], solve, |end| end));
        solvers.extend(explicit::final_state(problem, system));
        $bench
            .compare(&problem.job("single", &system), solvers, &[problem.target], |end| relative_error(end, &exact))?
    }};
}

pub fn run(bench: &Bench) -> Fallible<String> {
    let mut rows = Vec::new();
    rows.extend(rows!(bench, LotkaVolterra, LOTKA_VOLTERRA));
    rows.extend(rows!(bench, VanDerPol, VAN_DER_POL));
    rows.extend(rows!(bench, Lorenz, LORENZ));
    rows.extend(rows!(bench, HenonHeiles, HENON_HEILES));
    rows.extend(rows!(bench, Kepler, KEPLER));
    rows.extend(rows!(bench, Pendulum, PENDULUM));
    rows.extend(rows!(bench, Duffing, DUFFING));
    rows.extend(rows!(bench, FitzHughNagumo, FITZHUGH_NAGUMO));
    rows.extend(rows!(bench, Chua, CHUA));
    rows.extend(rows!(bench, FiveBodies, five_bodies()));
    rows.extend(rows!(bench, Lorenz96, lorenz96()));
    rows.extend(rows!(bench, Lorenz, LORENZ_SHORT));
    Ok(table("One trajectory", &[&EXPLICIT[..1], &[MODEL], &EXPLICIT[1..]].concat(), &rows))
}
