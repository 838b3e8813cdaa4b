//! One step's equations, solved by Newton's method with one Jacobian.
//!
//! In the modes of D the linear system falls apart into (λₖ − h·J)·xₖ = rₖ, one in each complex lane.

use koop_core::number::{Complex, Lanes, Real, Scalar};
use koop_core::program::Kind;

use super::collocation::{Collocation, Solved, vectors};
use super::linear::Factors;
use super::linearised::{Linearised, Shape};
use super::tableau::{
    Column, END, ESTIMATE, FROM_MODES, MIDDLE, MINUS_SLOPES, NODES, SAMPLE, SLOTS, START_WEIGHT, TIMES, TO_MODES,
};
use crate::kernel::Equations;
use crate::memory::Scratch;
use crate::method::{Tolerance, Trial};

/// More iterations than this would cost more than a shorter step.
const MOST_ITERATIONS: u32 = 12;
/// The share of the tolerance that the iteration may leave, which adds up over the steps.
const LEFT: f64 = 0.01;
/// The share that its last correction may be. The estimate is made before that, and is blurred by it.
const LAST: f64 = 0.2;
/// A step whose iteration contracts at this rate is as long as is worth taking.
const MOST_RATE: f64 = 0.2;
/// Corrections below this share of the tolerance that no longer shrink are the field's rounding.
const STALLED: f64 = 0.1;
/// The rate of contraction from which corrections count as no longer shrinking.
const SLOW: f64 = 0.5;
/// The strain of a step whose iteration failed, which cuts it to a little under half.
const FAILED: f64 = 2.0;
/// A correction within this share of the one before has not changed.
const UNCHANGED: f64 = 0.05;
/// A correction of fewer units of a coordinate's rounding than this cannot be expected to move it.
const ROUNDING: f64 = 16.0;
/// A change is noise if its error is more than this share of it.
const MOSTLY_ERROR: f64 = 0.03;

/// Adds `columns` times the slots of `x` to `sum`, but for column `skip`.
#[cfg_attr(optimized, inline(always))]
fn transform<V: Lanes, const COUNT: usize>(columns: &[Column; COUNT], x: &[V; 2], skip: usize, sum: [V; 2]) -> [V; 2] {
    // Two chains for each vector, so that the multiply-adds overlap.
    let mut sums = [sum, [V::of(-0.0); 2]];
    for j in 0..COUNT {
        if j != skip {
            let (column, factor) = (vectors::<V>(&columns[j]), V::splat(x[j / 4].lane(j % 4)));
            sums[j % 2] = [column[0].mul_add(factor, sums[j % 2][0]), column[1].mul_add(factor, sums[j % 2][1])];
        }
    }
    [sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]]
}

/// A step to solve for.
pub(super) struct Newton<'a, T: Real> {
    pub(super) equations: &'a Equations<'a, T>,
    pub(super) tolerance: &'a Tolerance<'a, T>,
    pub(super) t: T,
    /// The state at its start, with any derivatives.
    pub(super) u: &'a [T],
    pub(super) h: T,
}

/// What an iteration did at the step's end.
#[derive(Clone, Copy)]
pub(super) struct Move<T> {
    residual: T,
    correction: T,
    before: T,
}

/// The rows that an iteration works on.
struct Rows<'a, V: Lanes> {
    /// The changes from the start at the slots, and the field there.
    z: &'a mut [[V; 2]],
    rates: &'a mut [[V; 2]],
    start_rates: &'a [V::Elem],
    /// One for each unknown of a column.
    modes: &'a mut [Complex<V>],
    moves: &'a mut [Move<V::Elem>],
}

impl<T: Real> Newton<'_, T> {
    /// The step. `last` gives the first guess, and becomes the new polynomial if there is one.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn solve<V: Lanes<Elem = T>>(
        &self,
        system: &impl Linearised<V>,
        last: &mut Collocation<'_, T>,
        trial: &mut Trial<'_, T>,
        scratch: Scratch<'_>,
    ) {
        // Bound afresh, its lifetime shortens to that of the factors.
        let mut scratch = scratch;
        let Self { equations, tolerance, t, u, h } = *self;
        let (Shape { n, width, entries, unknowns, .. }, zero) = (system.shape(), V::of(0.0));
        let (u, kept) = (&u[..width], &mut last.rows[..width]);
        let (du, error) = (&mut trial.du[..width], &mut trial.error[..width]);
        let z = scratch.take(width, [zero; 2]);
        last.solved.inspect(
            #[inline(always)]
            |last| last.predict(kept, (t, h), z),
        );
        // The Jacobian is taken inside the step, where it is nearest to all the stages' own. That saves a fifth.
        let row = scratch.take_with(
            width,
            #[inline(always)]
            |i| u[i] + z[i][1].lane(MIDDLE - 4),
        );
        let jacobian = scratch.take(entries, T::of(0.0));
        system.jacobian(t + h * T::of(NODES[MIDDLE][0]), row, jacobian);
        for i in 0..n.min(trial.slopes.len()) {
            trial.slopes[i] = jacobian[system.pivot(i)];
        }
        let factors = Factors::new(system, jacobian, h, &mut scratch);
        system.field(t, u, row);

        let mut rows = Rows {
            z,
            rates: scratch.take(width, [zero; 2]),
            start_rates: row,
            modes: scratch.take(unknowns, Complex::real(zero)),
            moves: scratch.take(n, Move { residual: h, correction: T::of(0.0), before: h }),
        };
        // The derivatives solve linear equations with the state's own factors, once the state is known.
        let mut rate = 0.0f64;
        for part in 0..1 + usize::from(width > n) {
            let places = if part == 0 { 0..n } else { n..width };
            let Some(slowest) = self.iterate(system, &factors, places, &mut rows, error) else {
                // The guess may be at fault, if it was reached for beyond its own step.
                last.solved.take_if(|last| last.t != t);
                du.fill(T::of(f64::NAN));
                error.fill(T::of(0.0));
                trial.strain = T::of(FAILED);
                return;
            };
            rate = rate.max(slowest);
        }
        let mut miss = 0.0f64;
        for column in 0..width / n {
            let first = column * n;
            let (mut total, mut worst) = (f64::MIN_POSITIVE, 0.0f64);
            for i in first..first + n {
                let kept = &mut kept[i];
                rows.z[i][0].store(&mut kept[..4]);
                rows.z[i][1].store(&mut kept[4..]);
                du[i] = kept[END];
                let is_noise = kept[END].abs().greatest(kept[MIDDLE].abs()) * T::of(MOSTLY_ERROR) < error[i].abs();
                kept[SLOTS] = T::of(f64::from(u8::from(is_noise)));
                let excess = tolerance.excess(i - first, error[i], u[i] + du[i]).to_f64();
                (total, worst) = (total + excess, koop_core::number::higher(worst, excess));
            }
            // Steps are judged by the mean, and this estimate has no margin to spare for the worst coordinate.
            let to_worst = T::of(Scalar::sqrt(n as f64 * (worst / total)));
            error[first..first + n].iter_mut().for_each(|error| *error = *error * to_worst);
            miss = miss.max(total);
        }
        last.solved = Some(Solved { t, h, miss: Scalar::sqrt(miss / n as f64) * tolerance.rtol.to_f64() });
        trial.strain = T::of(
            factors.growth(system, &equations.program.linear, [rows.start_rates, du]).max((rate / MOST_RATE).min(1.0)),
        );
    }

    /// Corrects `z` in some whole columns until it solves the equations, and gives the rate at which that went.
    #[cfg_attr(optimized, inline(always))]
    fn iterate<V: Lanes<Elem = T>>(
        &self,
        system: &impl Linearised<V>,
        factors: &Factors<'_, V>,
        places: core::ops::Range<usize>,
        rows: &mut Rows<'_, V>,
        error: &mut [T],
    ) -> Option<f64> {
        let Self { tolerance, t, u, h, .. } = *self;
        let (n, shares, zero, step) = (system.shape().n, vectors::<V>(&TIMES), V::of(0.0), V::splat(h));
        let times = [shares[0].mul_add(step, V::splat(t)), shares[1].mul_add(step, V::splat(t))];
        let start_weight = V::select(shares[1].equal(V::of(NODES[SAMPLE][0])), step * V::of(START_WEIGHT), zero);
        let (mut previous, mut slowest, end) = (f64::INFINITY, 0.0f64, places.end);
        for iteration in 0..MOST_ITERATIONS {
            system.stages(&times, &u[..end], &rows.z[..end], &mut rows.rates[..end]);
            let mut total = 0.0;
            let mut first = places.start;
            while first < end {
                let (z, rates, u) = (&mut rows.z[first..][..n], &rows.rates[first..][..n], &u[first..][..n]);
                let (start_rates, moves, error) =
                    (&rows.start_rates[first..][..n], &mut rows.moves[..n], &mut error[first..][..n]);
                let (x, shared) = rows.modes.split_at_mut(n);
                for i in 0..n {
                    let start = start_weight * V::splat(start_rates[i]);
                    let slopes = transform(&MINUS_SLOPES, &z[i], SLOTS, [V::of(-0.0), start]);
                    let residual = [step.mul_add(rates[i][0], slopes[0]), step.mul_add(rates[i][1], slopes[1])];
                    let [re, im] = transform(&TO_MODES, &residual, SLOTS, [V::of(-0.0); 2]);
                    (x[i], moves[i].residual) = (Complex::new(re, im), residual[0].lane(END));
                }
                if !shared.is_empty() {
                    shared.fill(Complex::real(zero));
                }
                system.solve(factors.entries, rows.modes);
                let (x, mut sum) = (&rows.modes[..n], zero);
                for i in 0..n {
                    let change = transform(&FROM_MODES, &[x[i].0.re, x[i].0.im], ESTIMATE, [V::of(-0.0); 2]);
                    (z[i], error[i]) = ([z[i][0] + change[0], z[i][1] + change[1]], x[i].0.im.lane(ESTIMATE - 4));
                    (moves[i].before, moves[i].correction) = (moves[i].correction, change[0].lane(END));
                    let value = V::splat(u[i] + z[i][0].lane(END));
                    sum = sum + V::excess(change[0], value, V::splat(tolerance.atol(i)), V::splat(tolerance.rtol));
                }
                total = Scalar::greatest(total, sum.sum().to_f64());
                first += n;
            }

            let size = Scalar::sqrt(total * (0.25 / n as f64));
            let rate = size / previous;
            let small = size <= LAST && size * rate <= LEFT * (1.0 - rate);
            if iteration > 0 && (small || size <= LEFT || (size <= STALLED && rate > SLOW)) {
                if places.start > 0 || !self.is_held(rows) {
                    return Some(slowest);
                }
            } else if iteration > 0 || !size.is_finite() {
                // What is left must be within reach of the iterations that are left. The first rate is
                // often the worst, so only divergence counts then.
                let left = if iteration == 1 { 1.0 } else { size * powi(rate, MOST_ITERATIONS - 1 - iteration) / LAST };
                if !(rate < 1.0 && left <= 1.0) {
                    return None;
                }
                slowest = rate;
            }
            previous = size;
        }
        None
    }

    /// Whether a coordinate only seems to have converged. A slope that is far steeper at one point than
    /// over the step, as near the zero of a root, makes each correction tiny and leaves the residual as it was.
    #[cfg_attr(optimized, inline(always))]
    fn is_held<V: Lanes<Elem = T>>(&self, rows: &Rows<'_, V>) -> bool {
        for (i, (&Move { residual, correction, before }, (z, &start))) in
            rows.moves.iter().zip(rows.z.iter().zip(self.u)).enumerate()
        {
            let (size, change) = (start.abs(), z[0].lane(END));
            // Beyond an edge the field is flat, so a guess there is corrected to no change at all. However small the
            // coordinate is, it must not linger for that, since an event may wait at the edge.
            if size < correction.abs()
                && change.abs() < size * T::of(UNCHANGED)
                && self.equations.program.guards.iter().any(|guard| guard.kind == Kind::Edge)
            {
                return true;
            }
            if (correction - before).abs() < correction.abs() * T::of(UNCHANGED)
                && correction.abs() > (start + change).abs() * T::of(ROUNDING * T::EPSILON)
                && !self.tolerance.allows(i, residual, start + change)
            {
                return true;
            }
        }
        false
    }
}

#[inline]
fn powi(x: f64, n: u32) -> f64 {
    (0..n).fold(1.0, |power, _| power * x)
}
