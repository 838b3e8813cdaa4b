//! diffsol's forward sensitivities, by the logarithms of the parameters.

use std::hint::black_box;

use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod, Vector};

use super::MAX_STEPS;
use crate::problems::Fitted;
use crate::solver::{Job, Solver};

/// At each time: the state, and then its derivative by each parameter.
macro_rules! output {
    ($solver:expr, $job:expr) => {{
        let (mut solver, mut found) = ($solver.ok()?, Vec::new());
        for &t in &$job.times {
            while solver.state().t < t {
                solver.step().ok()?;
            }
            found.extend(solver.interpolate(t).ok()?.clone_as_vec());
            found.extend(solver.interpolate_sens(t).ok()?.clone_as_vec());
        }
        Some(found)
    }};
}

/// Its BDF, and unless the problem `is_stiff` its Tsit45; each with and without control of the derivatives' errors.
pub fn diffsol<const N: usize>(job: &Job, model: impl Fitted<N>, is_stiff: bool, digits: [i32; 2]) -> Vec<Solver<'_>> {
    let (count, model) = (job.starts[0].len() / N - 1, black_box(model));
    let solve = move |is_explicit: bool, is_controlled: bool, rtol: f64| {
        let (read, atol) = (|u: &[f64]| <[f64; N]>::try_from(u).expect("N coordinates"), rtol * job.floor);
        let builder = OdeBuilder::<NalgebraMat<f64>>::new().rtol(rtol).atol([atol]).p(vec![1.0; count]);
        let builder = if is_controlled {
            builder.sens_rtol(rtol).sens_atol([atol])
        } else {
            builder.turn_off_sensitivities_error_control()
        };
        let mut ivp = builder
            .rhs_sens_implicit(
                move |u, _, t, rate| rate.copy_from_slice(&model.rate(t, &read(u))),
                move |u, _, _, v, product| product.copy_from_slice(&model.along(&read(u), &read(v))),
                move |u, _, t, shares, rate| rate.copy_from_slice(&model.scaled(shares).rate(t, &read(u))),
            )
            .init_sens(|_, _, u| u.copy_from_slice(&job.starts[0][..N]), |_, _, _, slopes| slopes.fill(0.0), N)
            .build()
            .ok()?;
        ivp.ode_options.max_number_timesteps = MAX_STEPS;
        ivp.ode_options.max_nonlinear_solver_failures = MAX_STEPS;
        if is_explicit { output!(ivp.tsit45_sens(), job) } else { output!(ivp.bdf_sens::<NalgebraLU<f64>>(), job) }
    };
    let kinds = [("BDF", false), ("Tsit45", true)].into_iter().filter(|&(_, is_explicit)| !(is_explicit && is_stiff));
    let solvers = kinds.flat_map(|(name, is_explicit)| {
        [("", true), (" unchecked", false)].map(|(way, is_controlled)| {
            Solver::new(
                &format!("diffsol {name}{way}"),
                digits,
                move |rtol| solve(is_explicit, is_controlled, rtol),
                |found| found,
            )
        })
    });
    solvers.collect()
}
