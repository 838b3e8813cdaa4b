//! The solvers of other Rust crates. Each gets its model through `black_box`, as koop does.

mod bdf;
pub mod derivatives;
pub mod explicit;
pub mod output;
mod radau;

use std::hint::black_box;

use crate::problems::stiff::{Problem, StiffModel};
use crate::solver::Solver;

const MAX_STEPS: usize = 10_000_000;

/// Whether a solver's name is that of one of these crates.
pub fn is_rust(solver: &str) -> bool {
    ["differential-equations", "ivp", "diffsol", "ode_solvers"].iter().any(|name| solver.starts_with(name))
}

/// The implicit methods, with exact Jacobians. Radau's polynomial has a lower order than its steps, so
/// each Radau is tried both ways: reading the times off the polynomial, and stopping at them.
pub fn implicit<const N: usize, M: StiffModel<N>>(problem: &Problem<N>, model: M, digits: [i32; 2]) -> Vec<Solver<'_>> {
    type Solve<const N: usize, M> = fn(&Problem<N>, M, f64) -> Option<Vec<f64>>;
    let peers: [(&str, Solve<N, M>); _] = [
        ("diffsol BDF", bdf::diffsol),
        ("ivp Radau", radau::ivp_interpolating),
        ("ivp Radau stopping", radau::ivp_stopping),
        ("differential-equations Radau", radau::differential_equations_interpolating),
        ("differential-equations Radau stopping", radau::differential_equations_stopping),
    ];
    let solver = |(name, solve): (_, Solve<N, M>)| {
        Solver::new(name, digits, move |tolerance| solve(problem, black_box(model), tolerance), |states| states)
    };
    peers.map(solver).into()
}
