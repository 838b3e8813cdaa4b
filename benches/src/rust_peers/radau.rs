//! The three-stage Radau IIA of ivp and of differential-equations.
//!
//! Both get a tolerance for each coordinate. They loosen the tolerances in place, coordinate by
//! coordinate, so a single one would be loosened N times.

use differential_equations::ode::OrdinaryNumericalMethod;
use differential_equations::prelude::{IVP, ImplicitRungeKutta, Interpolation, ODE};
use ivp::dense::StepInterpolant;
use ivp::matrix::MatrixStorage;
use ivp::methods::RADAU;
use ivp::prelude::FirstOrderSystem;
use ivp::solout::{ControlFlag, SolOut};

use super::MAX_STEPS;
use super::explicit::Latest;
use crate::problems::stiff::{Problem, StiffModel};

struct Wrapped<M, const N: usize>(M);

impl<M: StiffModel<N>, const N: usize> Wrapped<M, N> {
    fn each_slope(&self, u: &[f64; N], mut set: impl FnMut((usize, usize), f64)) {
        for (i, row) in self.0.jacobian(u).iter().enumerate() {
            row.iter().enumerate().for_each(|(j, &slope)| set((i, j), slope));
        }
    }
}

impl<M: StiffModel<N>, const N: usize> FirstOrderSystem for Wrapped<M, N> {
    fn derivative(&self, t: f64, u: &[f64], rate: &mut [f64]) {
        rate.copy_from_slice(&self.0.rate(t, u.try_into().expect("N coordinates")));
    }

    fn jac(&self, _: f64, u: &[f64], jacobian: &mut ivp::matrix::Matrix) {
        self.each_slope(u.try_into().expect("N coordinates"), |at, slope| jacobian[at] = slope);
    }
}

impl<M: StiffModel<N>, const N: usize> ODE<f64, [f64; N]> for Wrapped<M, N> {
    fn diff(&self, t: f64, u: &[f64; N], rate: &mut [f64; N]) {
        *rate = self.0.rate(t, u);
    }

    fn jacobian(&self, _: f64, u: &[f64; N], jacobian: &mut differential_equations::prelude::Matrix<f64>) {
        self.each_slope(u, |at, slope| jacobian[at] = slope);
    }
}

/// Keeps only the states at some times.
struct Sampler<'a> {
    times: &'a [f64],
    states: Vec<f64>,
}

impl SolOut for Sampler<'_> {
    fn solout(&mut self, _: f64, t: &mut f64, u: &mut [f64], step: Option<&StepInterpolant<'_>>) -> ControlFlag {
        while let (Some(step), [next, later @ ..]) = (step, self.times)
            && *next <= *t * (1.0 + f64::EPSILON)
        {
            let filled = self.states.len();
            self.states.resize(filled + u.len(), 0.0);
            step.interpolate(*next, &mut self.states[filled..]);
            self.times = later;
        }
        ControlFlag::Continue
    }
}

fn ivp_method() -> RADAU {
    RADAU { max_steps: MAX_STEPS, mass_storage: MatrixStorage::Identity, ..RADAU::default() }
}

pub fn ivp_interpolating<const N: usize>(
    problem: &Problem<N>,
    model: impl StiffModel<N>,
    rtol: f64,
) -> Option<Vec<f64>> {
    let mut sampler = Sampler { times: &problem.times, states: Vec::with_capacity(problem.times.len() * N) };
    let (system, rtol, atol) = (Wrapped(model), [rtol; N], [rtol * problem.floor; N]);
    ivp_method()
        .solve(&system, 0.0, &problem.start, problem.end(), rtol.into(), atol.into(), Some(&mut sampler))
        .ok()?;
    Some(sampler.states)
}

pub fn ivp_stopping<const N: usize>(problem: &Problem<N>, model: impl StiffModel<N>, rtol: f64) -> Option<Vec<f64>> {
    let (system, rtol, atol) = (Wrapped(model), [rtol; N], [rtol * problem.floor; N]);
    let mut method = RADAU { dense_output: false, ..ivp_method() };
    let (mut t, mut u, mut states) = (0.0, problem.start, Vec::with_capacity(problem.times.len()));
    for end in problem.times {
        let start = u;
        let leg = method.solve(&system, t, &start, end, rtol.into(), atol.into(), Some(&mut Latest(&mut u))).ok()?;
        (t, method.first_step) = (end, Some(leg.h));
        states.push(leg.is_ok().then_some(u)?);
    }
    Some(states.into_flattened())
}

fn radau5<const N: usize>(
    problem: &Problem<N>,
    rtol: f64,
) -> impl OrdinaryNumericalMethod<f64, [f64; N]> + Interpolation<f64, [f64; N]> {
    // Zero makes Newton's tolerance follow `rtol`, as in Hairer's code. The default is fixed.
    let method = ImplicitRungeKutta::radau5().newton_tol(0.0).max_steps(MAX_STEPS).max_rejects(MAX_STEPS);
    method.rtol([rtol; N]).atol([rtol * problem.floor; N])
}

pub fn differential_equations_interpolating<const N: usize>(
    problem: &Problem<N>,
    model: impl StiffModel<N>,
    rtol: f64,
) -> Option<Vec<f64>> {
    let system = Wrapped(model);
    let ivp = IVP::ode(&system, 0.0, problem.end(), problem.start).method(radau5(problem, rtol));
    Some(ivp.t_eval(problem.times).solve().ok()?.y.into_flattened())
}

pub fn differential_equations_stopping<const N: usize>(
    problem: &Problem<N>,
    model: impl StiffModel<N>,
    rtol: f64,
) -> Option<Vec<f64>> {
    let system = Wrapped(model);
    let (mut t, mut u, mut states) = (0.0, problem.start, Vec::with_capacity(problem.times.len()));
    for end in problem.times {
        IVP::ode(&system, t, end, u).method(radau5(problem, rtol)).solout(Latest(&mut u)).solve().ok()?;
        t = end;
        states.push(u);
    }
    Some(states.into_flattened())
}
