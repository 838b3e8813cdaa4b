//! The high-order explicit methods of other Rust crates, each with its leanest output.

use std::hint::black_box;

use differential_equations::interpolate::Interpolation;
use differential_equations::prelude::{ControlFlag, ExplicitRungeKutta, IVP, Solution};
use differential_equations::solout::Solout;
use diffsol::{NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};
use ivp::prelude::{FirstOrderSystem, Ivp, Method};
use ode_solvers::{OutputType, SVector};

use super::MAX_STEPS;
use crate::problems::{Model, Problem};
use crate::solver::Solver;

const DIGITS: [i32; 2] = [5, 15];

pub(super) struct Wrapped<M, const N: usize>(pub M);

impl<M: Model<N>, const N: usize> FirstOrderSystem for Wrapped<M, N> {
    fn derivative(&self, t: f64, u: &[f64], rate: &mut [f64]) {
        rate.copy_from_slice(&self.0.rate(t, u.try_into().expect("N coordinates")));
    }
}

impl<M: Model<N>, const N: usize> ode_solvers::System<f64, SVector<f64, N>> for Wrapped<M, N> {
    fn system(&self, t: f64, u: &SVector<f64, N>, rate: &mut SVector<f64, N>) {
        *rate = self.0.rate(t, &u.data.0[0]).into();
    }
}

/// Keeps only the latest state.
pub(super) struct Latest<'a>(pub &'a mut [f64]);

impl ivp::solout::SolOut for Latest<'_> {
    fn solout(
        &mut self,
        _: f64,
        _: &mut f64,
        u: &mut [f64],
        _: Option<&ivp::dense::StepInterpolant<'_>>,
    ) -> ivp::solout::ControlFlag {
        self.0.copy_from_slice(u);
        ivp::solout::ControlFlag::Continue
    }
}

impl<const N: usize> Solout<f64, [f64; N]> for Latest<'_> {
    fn solout<I: Interpolation<f64, [f64; N]> + ?Sized>(
        &mut self,
        _: f64,
        _: f64,
        u: &[f64; N],
        _: &[f64; N],
        _: &mut I,
        _: &mut Solution<f64, [f64; N]>,
    ) -> ControlFlag<f64, [f64; N]> {
        self.0.copy_from_slice(u);
        ControlFlag::Continue
    }
}

/// A solver for each high-order method of differential-equations. `$output` solves `$ivp`.
macro_rules! differential_equations {
    ($problem:ident, $model:ident, |$ivp:ident| $output:expr) => {
        differential_equations!($problem, $model, |$ivp| $output; dop853 "DOP853", rkv878e "Verner 8(7)", rkv989e "Verner 9(8)")
    };
    ($problem:ident, $model:ident, |$ivp:ident| $output:expr; $($method:ident $name:literal),*) => {
        vec![$(peer(concat!("differential-equations ", $name), move |tolerance| {
            let method = ExplicitRungeKutta::$method().rtol(tolerance).atol(tolerance).max_steps(MAX_STEPS);
            let rate = move |t: f64, u: &[f64; N], rate: &mut [f64; N]| *rate = $model.rate(t, u);
            let $ivp = IVP::ode_from_fn(rate, 0.0, $problem.end, $problem.start).method(method);
            $output
        })),*]
    };
}

pub(super) fn peer<'a>(name: &str, solve: impl Fn(f64) -> Option<Vec<f64>> + 'a) -> Solver<'a> {
    Solver::new(name, DIGITS, solve, |states| states)
}

/// The DOP853 of two crates, started afresh for each model and its length of time. Each first tries one whole step.
pub fn restarted<const N: usize>(start: [f64; N], legs: &[(impl Model<N>, f64)]) -> Vec<Solver<'_>> {
    type Leg<'a, const N: usize> = &'a dyn Fn(usize, [f64; N], Latest<'_>) -> Option<()>;
    let chain = move |solve: Leg<'_, N>| {
        let end = (0..legs.len()).try_fold(start, |mut u, leg| solve(leg, u, Latest(&mut u)).map(|()| u));
        end.map(Vec::from)
    };
    vec![
        peer("differential-equations DOP853", move |tolerance| {
            chain(&|leg, u, latest| {
                let (model, length) = black_box(legs[leg]);
                let method = ExplicitRungeKutta::dop853().rtol(tolerance).atol(tolerance).h0(length);
                let rate = move |t: f64, u: &[f64; N], rate: &mut [f64; N]| *rate = model.rate(t, u);
                IVP::ode_from_fn(rate, 0.0, length, u).method(method).solout(latest).solve().ok().map(drop)
            })
        }),
        peer("ivp DOP853", move |tolerance| {
            chain(&|leg, u, mut latest| {
                let (model, length) = black_box(legs[leg]);
                let method = ivp::methods::DOP853::builder().first_step(length).dense_output(false).build();
                method
                    .solve(&Wrapped(model), 0.0, &u, length, tolerance.into(), tolerance.into(), Some(&mut latest))
                    .ok()
                    .map(drop)
            })
        }),
    ]
}

fn ode_solvers<const N: usize>(
    problem: &Problem<N>,
    model: impl Model<N>,
    tolerance: f64,
    interval: Option<f64>,
) -> Option<Vec<SVector<f64, N>>> {
    let (end, output) = (problem.end, if interval.is_some() { OutputType::Dense } else { OutputType::Sparse });
    let mut solver = ode_solvers::Dop853::from_param(
        Wrapped(model),
        0.0,
        end,
        interval.unwrap_or(end),
        problem.start.into(),
        tolerance,
        tolerance,
        0.9,
        0.0,
        0.333,
        6.0,
        end,
        0.0,
        u32::MAX,
        u32::MAX,
        output,
    );
    solver.integrate().ok()?;
    Some(if interval.is_some() { solver.y_out().clone() } else { vec![*solver.y_out().last()?] })
}

fn diffsol<const N: usize>(problem: &Problem<N>, model: impl Model<N>, tolerance: f64) -> Option<Vec<f64>> {
    let start = problem.start;
    let equations = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(tolerance)
        .atol([tolerance])
        .rhs(move |u, _, t, rate| Wrapped(model).derivative(t, u, rate))
        .init(move |_, _, u| u.copy_from_slice(&start), N)
        .build()
        .ok()?;
    let mut solver = equations.tsit45().ok()?;
    solver.set_stop_time(problem.end).ok()?;
    while !matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached) {}
    Some((0..N).map(|i| solver.state().y[i]).collect())
}

/// Peers that give the final state.
pub fn final_state<const N: usize>(problem: &Problem<N>, model: impl Model<N>) -> Vec<Solver<'_>> {
    let model = black_box(model);
    let mut peers = differential_equations!(problem, model, |ivp| {
        let mut end = vec![0.0; N];
        ivp.solout(Latest(&mut end)).solve().ok()?;
        Some(end)
    });
    peers.push(peer("ivp DOP853", move |tolerance| {
        let (method, mut end) =
            (ivp::methods::DOP853::builder().max_steps(MAX_STEPS).dense_output(false).build(), vec![0.0; N]);
        method
            .solve(
                &Wrapped(model),
                0.0,
                &problem.start,
                problem.end,
                tolerance.into(),
                tolerance.into(),
                Some(&mut Latest(&mut end)),
            )
            .ok()?;
        Some(end)
    }));
    peers.push(peer("diffsol Tsit45", move |tolerance| diffsol(problem, model, tolerance)));
    // ode_solvers' DOP853 is inaccurate where the field reads the time, so it is left out there.
    if model.rate(0.0, &problem.start) == model.rate(1.0, &problem.start) {
        peers.push(peer("ode_solvers DOP853", move |tolerance| {
            Some(ode_solvers(problem, model, tolerance, None)?[0].as_slice().to_vec())
        }));
    }
    peers
}

/// Peers that give the states at evenly spaced times from zero.
pub fn dense<'a, const N: usize>(problem: &'a Problem<N>, model: impl Model<N>, times: &'a [f64]) -> Vec<Solver<'a>> {
    let model = black_box(model);
    let mut peers =
        differential_equations!(problem, model, |ivp| Some(ivp.t_eval(times).solve().ok()?.y.into_flattened()));
    peers.push(peer("ivp DOP853", move |tolerance| {
        let system = Wrapped(model);
        let solution = Ivp::first_order(&system, 0.0, problem.end, &problem.start)
            .method(Method::DOP853)
            .rtol(tolerance)
            .atol(tolerance)
            .t_eval(times.to_vec())
            .solve();
        Some(solution.ok()?.y.concat())
    }));
    peers.push(peer("ode_solvers DOP853", move |tolerance| {
        Some(
            ode_solvers(problem, model, tolerance, Some(times[1]))?
                .iter()
                .map(|u| u.data.0[0])
                .collect::<Vec<_>>()
                .into_flattened(),
        )
    }));
    peers
}
