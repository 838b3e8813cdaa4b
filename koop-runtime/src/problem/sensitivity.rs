//! Derivatives of a run, by dual numbers in the same flows: sensitivities and Lyapunov exponents.

use std::boxed::Box;
use std::vec::Vec;

use super::Ivp;
use crate::error::{Cause, Error};
use crate::method::{Method, Pace, Stepper};
use crate::number::{Dual, Interval, Real, TANGENTS};
use crate::run::{Cursor, Events, Role, Run, Settings, guard_values};
use crate::system::{Kernel, Kind, Row, any_between, convert};

/// The final state with its derivatives, from [`Ivp::sensitivities`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivities<T, const N: usize> {
    /// The final state.
    pub state: [T; N],
    /// `wrt_start[i][j]` is the derivative of coordinate `i` by coordinate `j` of the start.
    pub wrt_start: Vec<[T; N]>,
    /// `wrt_params[i][k]` is the derivative of coordinate `i` by parameter `k`, in declared order
    /// with arrays laid flat.
    pub wrt_params: Vec<Vec<T>>,
}

/// Boxed, because a debug build would keep several copies on the stack beneath every step.
type DualRun<'a, K, T, const N: usize, M> = Box<Run<'a, <M as Method<K, N>>::Stepper<Dual<T>>, Dual<T>, (), N>>;

/// Runs as far as `target`, which need not be a stop.
fn run_to<St: Stepper<T, N>, T: Real, const N: usize>(run: &mut Run<'_, St, T, (), N>, target: T) -> Result<(), Error> {
    // Adaptive steps look for jumps themselves.
    let watch_jumps =
        any_between(St::Kernel::GUARDS, Kind::Jump, Kind::Jump) && matches!(run.stepper.setup().pace, Pace::Fixed(_));
    while !run.done && (run.stepper.setup().before(run.cursor.now.t, target) || target == run.end) {
        let mut goal = run.goal();
        if run.stepper.setup().before(target, goal.limit) {
            goal.limit = target;
        }
        if watch_jumps {
            goal.until = run.cursor.stats.steps + 1;
        }
        let outcome = run.advance(&goal, None).map(|()| run.arrive()).and_then(|()| run.review());
        if outcome.is_err() || run.done {
            let (now, rates) = (&run.cursor.now, run.stepper.setup().field(run.cursor.now.t, &run.cursor.now.u));
            let at_fault = now
                .u
                .iter()
                .chain(rates.iter().filter(|_| outcome.is_err()))
                .any(|x| x.to_f64().is_finite() && !x.finite());
            Cause::NoDerivative.unless(!at_fault, []).and(outcome).map_err(|error| run.dated(error))?;
        }
        if watch_jumps {
            let [early, late] =
                [run.cursor.from, run.cursor.now].map(|point| guard_values(run.stepper.setup(), point.t, &point.u));
            let jumped = early.items().iter().zip(late.items()).zip(St::Kernel::GUARDS).any(|((&a, &b), guard)| {
                guard.kind == Kind::Jump && a.varies() && guard.kind.is_crossed(Interval::between(a, b), a)
            });
            Cause::Jump.unless(!jumped, []).map_err(|error| run.dated(error))?;
        }
    }
    Ok(())
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> Ivp<'_, K, T, N, M, E> {
    /// Checks the problem, and gives its stops as dual numbers.
    fn differentiable(&self) -> Result<Vec<Dual<T>>, Error> {
        self.settings.check()?;
        Cause::Interrupted.unless(!self.events.any(&Role::interrupts), [])?;
        Ok(self.settings.stops.iter().copied().map(Dual::fixed).collect())
    }

    /// A run whose tangents start along the inputs from `first` on: coordinates, then `params` parameters.
    fn seeded<'b>(
        &self,
        settings: &Settings<'b, Dual<T>, N>,
        first: usize,
        params: usize,
    ) -> Result<DualRun<'b, K, T, N, M>, Error> {
        let mut start = self.start.map(Dual::fixed);
        let mut values = convert!(K::Params<Dual<T>>, self.params.items(), Dual::fixed);
        let inputs = start.iter_mut().chain(&mut values.items_mut()[..params]);
        for (k, input) in inputs.skip(first).take(TANGENTS).enumerate() {
            input.tangents[k] = T::of(1.0);
        }
        Run::start(&values, &start, settings, ()).map(Box::new)
    }

    /// The final state, and its derivatives by the start and by the parameters.
    ///
    /// Adaptive steps hold the derivatives to the tolerance too. The cost is that of a few runs for
    /// every three coordinates and parameters.
    ///
    /// # Errors
    ///
    /// As for `final_state`; and if an event has an action or is terminal, or the run crosses an
    /// `if` or `sign` whose moment depends on the inputs.
    pub fn sensitivities(self) -> Result<Sensitivities<T, N>, Error> {
        let stops = self.differentiable()?;
        let (settings, params) = (self.settings.converted(Dual::fixed, &stops), K::Params::<T>::LEN);
        let mut rows = std::vec![Vec::new(); N];
        let mut state = self.start;
        for first in (0..N + params).step_by(TANGENTS) {
            let mut run = self.seeded(&settings, first, params)?;
            run_to(&mut run, settings.span[1])?;
            state = run.cursor.now.u.map(|x| x.value);
            rows.iter_mut().zip(run.cursor.now.u).for_each(|(row, x)| row.extend(x.tangents));
        }
        Ok(Sensitivities {
            state,
            wrt_start: rows.iter().map(|row| core::array::from_fn(|j| row[j])).collect(),
            wrt_params: rows.iter().map(|row| row[N..N + params].to_vec()).collect(),
        })
    }

    /// The Lyapunov exponents, largest first, averaged over the whole span.
    ///
    /// Start on the attractor, or make the span long beside the transient. Backward in time they
    /// are those of the reversed flow.
    ///
    /// # Errors
    ///
    /// As for `sensitivities`; and if the span is empty.
    pub fn lyapunov_spectrum(self) -> Result<[T; N], Error> {
        /// The tangents are made orthonormal again when their lengths have spread by about e to this power.
        const SPREAD: f64 = 3.0;
        /// Past this spread the weakest has lost too many digits to the strongest.
        const MOST_SPREAD: f64 = 7.5;
        /// The first interval, as a share of the span. Each may be twice the last.
        const FIRST: f64 = 1e-6;
        let stops = self.differentiable()?;
        let settings = self.settings.converted(Dual::fixed, &stops);
        let [t0, t1] = self.settings.span;
        Cause::EmptySpan.unless(t0 != t1, [])?;
        let mut runs =
            (0..N).step_by(TANGENTS).map(|first| self.seeded(&settings, first, 0)).collect::<Result<Vec<_>, _>>()?;
        let (mut now, mut interval) = (t0, (t1 - t0) * T::of(FIRST));
        let mut sums = [T::of(0.0); N];
        while now != t1 {
            let target = if interval.abs() < (t1 - now).abs() { now + interval } else { t1 };
            if target == now {
                interval = interval * T::of(2.0);
                continue;
            }
            let saved: Vec<_> = runs.iter().map(|run| (run.cursor, run.limit)).collect();
            runs.iter_mut().try_for_each(|run| run_to(run, Dual::fixed(target)))?;
            let mut tangents: Vec<[T; N]> =
                (0..N).map(|j| runs[j / TANGENTS].cursor.now.u.map(|x| x.tangents[j % TANGENTS])).collect();
            let growth = orthonormalise(&mut tangents);
            let (low, high) =
                growth.iter().fold((T::of(0.0), T::of(0.0)), |(low, high), &x| (low.least(x), high.greatest(x)));
            let spread = (high - low).to_f64();
            if spread < MOST_SPREAD {
                sums.iter_mut().zip(growth).for_each(|(sum, x)| *sum = *sum + x);
                let (state, carry) = (runs[0].cursor.now.u, runs[0].cursor.carry);
                for (run, tangents) in runs.iter_mut().zip(tangents.chunks(TANGENTS)) {
                    let along =
                        |i: usize| core::array::from_fn(|k| tangents.get(k).map_or(T::of(0.0), |tangent| tangent[i]));
                    run.cursor.now.u = core::array::from_fn(|i| Dual { value: state[i].value, tangents: along(i) });
                    run.cursor.carry = carry.map(|x| Dual::fixed(x.value));
                }
                (now, interval) = (target, interval * T::of((SPREAD / spread).min(2.0)));
            } else {
                // The weakest direction has drowned in the strongest: go back, keeping the count of steps.
                interval = (target - now) * T::of(0.25);
                Cause::Vanished.unless(now + interval != now, []).map_err(|error| error.at(now.to_f64()))?;
                for (run, (cursor, limit)) in runs.iter_mut().zip(saved) {
                    (run.cursor, run.limit, run.done) = (Cursor { stats: run.cursor.stats, ..cursor }, limit, false);
                }
            }
        }
        let mut spectrum = sums.map(|sum| sum / (t1 - t0).abs());
        spectrum.sort_by(|a, b| b.to_f64().total_cmp(&a.to_f64()));
        Ok(spectrum)
    }
}

/// Modified Gram-Schmidt. Gives the logarithm of each vector's length beyond the earlier ones.
fn orthonormalise<T: Real, const N: usize>(vectors: &mut [[T; N]]) -> [T; N] {
    let dot = |a: &[T; N], b: &[T; N]| (0..N).fold(T::of(0.0), |sum, i| sum + a[i] * b[i]);
    core::array::from_fn(|j| {
        let length = dot(&vectors[j], &vectors[j]).sqrt();
        let unit = vectors[j].map(|x| x / length);
        vectors[j] = unit;
        for later in &mut vectors[j + 1..] {
            let overlap = dot(later, &unit);
            *later = core::array::from_fn(|i| later[i] - overlap * unit[i]);
        }
        length.ln()
    })
}
