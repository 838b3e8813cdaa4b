//! The DOP853 of two crates, with saved points or an event, from each of some starts.
//!
//! An event is sought only where a step's ends differ in sign, which is the least that a solver can do.

use std::hint::black_box;

use differential_equations::interpolate::Interpolation;
use differential_equations::prelude::{ControlFlag, ExplicitRungeKutta, IVP, Solution};
use differential_equations::solout::Solout;
use ivp::dense::StepInterpolant;
use ivp::methods::DOP853;
use ivp::solout::{ControlFlag as Flag, SolOut};

use super::MAX_STEPS;
use super::explicit::{Wrapped, peer};
use crate::problems::{Model, Watch};
use crate::solver::Solver;

/// What to output: the states at some times, or what an event gives and then the final state.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    Times(&'a [f64]),
    Event(Watch),
}

struct Output<'a, const N: usize> {
    wanted: Wanted<'a>,
    states: &'a mut Vec<f64>,
    latest: &'a mut (f64, [f64; N]),
}

impl<const N: usize> Output<'_, N> {
    /// Sees a step to `t`. Gives whether it has moved `latest` to a bounce.
    #[inline]
    fn step(&mut self, t: f64, u: [f64; N], mut at: impl FnMut(f64) -> [f64; N]) -> bool {
        let (from, before) = std::mem::replace(self.latest, (t, u));
        match &mut self.wanted {
            Wanted::Times(times) => {
                while let Some((&next, later)) = times.split_first().filter(|(next, _)| **next <= t) {
                    self.states.extend(if next == t { u } else { at(next) });
                    *times = later;
                }
                false
            }
            Wanted::Event(watch) if watch.value(&before) < 0.0 && watch.value(&u) >= 0.0 => {
                let time = root([(from, watch.value(&before)), (t, watch.value(&u))], |t| watch.value(&at(t)));
                let mut state = at(time);
                if *watch == Watch::Bounce {
                    (state[0], state[1]) = (-state[0], f64::MIN_POSITIVE);
                    *self.latest = (time, state);
                } else {
                    self.states.extend(state);
                }
                *watch == Watch::Bounce
            }
            Wanted::Event(_) => false,
        }
    }
}

/// A rising zero, by secants that stay in the bracket.
fn root(mut bracket: [(f64, f64); 2], mut f: impl FnMut(f64) -> f64) -> f64 {
    let [mut older, mut newer] = bracket;
    while newer.1 != 0.0 && (newer.0 - older.0).abs() > 4.0 * f64::EPSILON * newer.0.abs() {
        let secant = newer.0 - newer.1 * (newer.0 - older.0) / (newer.1 - older.1);
        let is_inside = secant == newer.0 || (bracket[0].0 < secant && secant < bracket[1].0);
        let t = if is_inside { secant } else { bracket[0].0.midpoint(bracket[1].0) };
        (older, newer) = (newer, (t, f(t)));
        bracket[usize::from(newer.1 >= 0.0)] = newer;
    }
    newer.0
}

impl<const N: usize> SolOut for Output<'_, N> {
    fn solout(&mut self, _: f64, t: &mut f64, u: &mut [f64], curve: Option<&StepInterpolant<'_>>) -> Flag {
        let at = |t| {
            let mut state = [0.0; N];
            curve.expect("dense output is on").interpolate(t, &mut state);
            state
        };
        if !self.step(*t, (*u).try_into().expect("N coordinates"), at) {
            return Flag::Continue;
        }
        *t = self.latest.0;
        u.copy_from_slice(&self.latest.1);
        Flag::ModifiedSolution
    }
}

impl<const N: usize> Solout<f64, [f64; N]> for Output<'_, N> {
    fn solout<I: Interpolation<f64, [f64; N]> + ?Sized>(
        &mut self,
        t: f64,
        _: f64,
        u: &[f64; N],
        _: &[f64; N],
        curve: &mut I,
        _: &mut Solution<f64, [f64; N]>,
    ) -> ControlFlag<f64, [f64; N]> {
        if self.step(t, *u, |t| curve.interpolate(t).unwrap_or([f64::NAN; N])) {
            ControlFlag::ModifyState(self.latest.0, self.latest.1)
        } else {
            ControlFlag::Continue
        }
    }
}

pub fn dop853<'a, const N: usize>(
    model: impl Model<N>,
    starts: &'a [[f64; N]],
    end: f64,
    wanted: Wanted<'a>,
) -> Vec<Solver<'a>> {
    let model = black_box(model);
    let each = move |solve: &dyn Fn([f64; N], Output<'_, N>) -> Option<()>| {
        let points = if let Wanted::Times(times) = wanted { times.len() } else { 1 };
        let mut states = Vec::with_capacity(starts.len() * points * N);
        for &start in starts {
            let mut latest = (0.0, start);
            solve(start, Output { wanted, states: &mut states, latest: &mut latest })?;
            if let Wanted::Event(_) = wanted {
                states.extend(latest.1);
            }
        }
        Some(states)
    };
    vec![
        peer("differential-equations DOP853", move |tolerance| {
            each(&|start, output| {
                let method = ExplicitRungeKutta::dop853().rtol(tolerance).atol(tolerance).max_steps(MAX_STEPS);
                let rate = move |t: f64, u: &[f64; N], rate: &mut [f64; N]| *rate = model.rate(t, u);
                IVP::ode_from_fn(rate, 0.0, end, start).method(method).solout(output).solve().ok().map(drop)
            })
        }),
        peer("ivp DOP853", move |tolerance| {
            each(&|start, mut output| {
                let (method, system) = (DOP853::builder().max_steps(MAX_STEPS).build(), Wrapped(model));
                method
                    .solve(&system, 0.0, &start, end, tolerance.into(), tolerance.into(), Some(&mut output))
                    .ok()
                    .map(drop)
            })
        }),
    ]
}
