//! Lyapunov exponents: tangents that are made orthonormal again before they spread too far.

use std::vec::Vec;

use super::Task;
use super::pass::{Pass, Problem};
use crate::error::{Cause, Error};
use crate::method::Stepper;
use crate::number::{Dual, Real, Scalar, TANGENTS};
use crate::run::Events;

/// The tangents are made orthonormal again when their lengths have spread by about e to this power.
const SPREAD: f64 = 3.0;
/// Past this spread the weakest has lost too many digits to the strongest.
const MOST_SPREAD: f64 = 7.5;
/// The first interval, as a share of the span. Each may be twice the last.
const FIRST: f64 = 1e-6;
/// An event has erased a direction if it leaves less of it than this power of the scalar's rounding.
const ERASED: f64 = 0.75;
/// An event spreads the tangents at once, so an interval that holds one is shortened no further than this share of the span.
const AT_ONCE: f64 = 1e-9;

pub(super) struct Spectrum;

impl<T: Real, const N: usize> Task<T, N> for Spectrum {
    type Output = [T; N];

    fn perform<'a, St: Stepper<Dual<T>, N>, E: Events<Dual<T>, N> + Clone>(
        self,
        problem: &Problem<'a, St::Kernel, T, N>,
        events: impl Fn() -> E,
    ) -> Result<[T; N], Error> {
        let ([t0, t1], inputs) = (problem.settings.span.map(|t| t.value), Vec::from_iter(0..N));
        let passes = inputs.chunks(TANGENTS).map(|inputs| Pass::<St, T, E, N>::new(problem, inputs, events()));
        let mut passes = passes.collect::<Result<Vec<_>, _>>()?;
        let (mut now, mut interval, mut sums) = (t0, (t1 - t0) * T::of(FIRST), std::vec![T::of(0.0); N]);
        while passes.iter().all(|pass| !pass.run.done) {
            let target = if interval.abs() < (t1 - now).abs() { now + interval } else { t1 };
            if target == now {
                interval = if interval == T::of(0.0) { t1 - now } else { interval * T::of(2.0) };
                continue;
            }
            let earlier: Vec<_> = passes.iter().map(|pass| pass.run.clone()).collect();
            passes.iter_mut().try_for_each(|pass| pass.run_to(Dual::fixed(target)))?;
            let has_acted = passes[0].run.actions != earlier[0].actions;
            let mut tangents: Vec<[T; N]> = (0..sums.len())
                .map(|j| passes[j / TANGENTS].run.cursor.now.u.map(|x| x.tangents[j % TANGENTS]))
                .collect();
            let growth = orthonormalise(&mut tangents, if has_acted { Scalar::powf(T::EPSILON, ERASED) } else { 0.0 });
            let (low, high) = growth
                .iter()
                .flatten()
                .fold((T::of(0.0), T::of(0.0)), |(low, high), &x| (low.least(x), high.greatest(x)));
            let spread = (high - low).to_f64();
            if spread < MOST_SPREAD
                || (has_acted && spread.is_finite() && interval.abs() < (t1 - t0).abs() * T::of(AT_ONCE))
            {
                sums = sums.iter().zip(growth).filter_map(|(&sum, growth)| Some(sum + growth?)).collect();
                let first = passes[0].run.clone();
                for (number, pass) in passes.iter_mut().enumerate() {
                    let along = |i: usize| {
                        core::array::from_fn(|k| {
                            tangents.get(number * TANGENTS + k).map_or(T::of(0.0), |tangent| tangent[i])
                        })
                    };
                    // All go on from one place, since they might not agree on which events have fired.
                    pass.run.clone_from(&first);
                    let cursor = &mut pass.run.cursor;
                    cursor.now.u = core::array::from_fn(|i| Dual { tangents: along(i), ..cursor.now.u[i] });
                    cursor.carry = cursor.carry.map(|x| Dual::fixed(x.value));
                }
                (now, interval) = (first.cursor.now.t.value, interval * T::of((SPREAD / spread).min(2.0)));
            } else {
                // The weakest direction has drowned in the strongest: go back, keeping the count of steps.
                interval = (target - now) * T::of(0.25);
                Cause::Vanished.unless(now + interval != now, []).map_err(|error| error.at(now.to_f64()))?;
                for (pass, mut run) in passes.iter_mut().zip(earlier) {
                    run.cursor.stats = pass.run.cursor.stats;
                    pass.run = run;
                }
            }
        }
        Cause::EmptySpan.unless(now != t0, [])?;
        let mut spectrum =
            core::array::from_fn(|j| sums.get(j).map_or(T::of(f64::NEG_INFINITY), |&sum| sum / (now - t0).abs()));
        spectrum.sort_by(|a, b| b.to_f64().total_cmp(&a.to_f64()));
        Ok(spectrum)
    }
}

/// Modified Gram-Schmidt. Gives the logarithm of each vector's length beyond the earlier ones, but drops one
/// of which less than the share `erased` is left.
fn orthonormalise<T: Real, const N: usize>(vectors: &mut Vec<[T; N]>, erased: f64) -> Vec<Option<T>> {
    let dot = |a: &[T; N], b: &[T; N]| (0..N).fold(T::of(0.0), |sum, i| sum + a[i] * b[i]);
    let longest = vectors.iter().fold(T::of(1.0), |most, vector| most.greatest(dot(vector, vector).sqrt()));
    let given = core::mem::take(vectors);
    let reduce = |mut vector: [T; N]| {
        for unit in vectors.iter() {
            let overlap = dot(&vector, unit);
            vector = core::array::from_fn(|i| vector[i] - overlap * unit[i]);
        }
        let length = dot(&vector, &vector).sqrt();
        if length < longest * T::of(erased) {
            return None;
        }
        vectors.push(vector.map(|x| x / length));
        Some(length.ln())
    };
    given.into_iter().map(reduce).collect()
}
