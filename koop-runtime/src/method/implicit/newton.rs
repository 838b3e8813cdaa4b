//! One step's equations, solved by Newton's method with one Jacobian.
//!
//! In the modes of D the linear system falls apart into (λₖ − h·J)·xₖ = rₖ, one in each complex lane.

use super::collocation::{Collocation, Stages, vectors};
use super::linear::Factors;
use super::tableau::{
    Column, END, ESTIMATE, FROM_MODES, MIDDLE, MINUS_SLOPES, NODES, SAMPLE, SLOTS, START_WEIGHT, TIMES, TO_MODES,
};
use super::turns;
use crate::method::{Point, Setup, Tolerance, Trial, inside};
use crate::number::{Complex, Lanes, Real, Scalar, tabulate};
use crate::system::{Kernel, Kind, Linear, Row, any_between, convert};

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
const NOISE: f64 = 0.03;

/// Adds `columns` times the slots of `x` to `sum`, but for column `skip`.
#[cfg_attr(optimized, inline(always))]
fn transform<V: Lanes, const COUNT: usize>(columns: &[Column; COUNT], x: &[V; 2], skip: usize, sum: [V; 2]) -> [V; 2] {
    // Two chains for each vector, so that the multiply-adds overlap.
    let mut sums = [sum, [V::of(-0.0); 2]];
    for j in 0..COUNT {
        if j != skip {
            let (column, factor) = (vectors::<V>(&columns[j]), V::splat(x[j / 4].lane(j % 4)));
            sums[j % 2] = [column[0].weigh(factor, sums[j % 2][0]), column[1].weigh(factor, sums[j % 2][1])];
        }
    }
    [sums[0][0] + sums[1][0], sums[0][1] + sums[1][1]]
}

/// A step to solve for.
pub(super) struct Equations<'a, K: Kernel<N>, T: Real, const N: usize> {
    pub(super) setup: &'a Setup<K, T, N>,
    pub(super) tolerance: &'a Tolerance<'a, T, N>,
    pub(super) from: &'a Point<T, N>,
    pub(super) h: T,
}

/// What an iteration did at the step's end.
#[derive(Clone, Copy)]
struct Move<T> {
    residual: T,
    correction: T,
    before: T,
}

impl<K: Kernel<N>, T: Real, const N: usize> Equations<'_, K, T, N> {
    /// The step. `last` gives the first guess, and becomes the new polynomial if there is one.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn solve<V: Lanes<Elem = T>, const RARE: bool>(
        &self,
        last: &mut Option<Collocation<T, N>>,
        jacobian: &mut [T],
        entries: &mut [Complex<V>],
    ) -> Trial<T, N> {
        let Self { setup, from, h, .. } = *self;
        let mut z = [[V::of(0.0); N]; 2];
        if let Some(last) = last {
            last.predict::<V, RARE>(from.t, h, &mut z);
        }
        // The Jacobian is taken inside the step, where it is nearest to all the stages' own. That saves a fifth.
        let mut middle = from.u;
        for i in 0..turns::<RARE>(N) {
            middle[i] = middle[i] + z[1][i].lane(MIDDLE - 4);
        }
        self.jacobian(&middle, jacobian);
        let factors = Factors::<K, V, N>::new::<RARE>(jacobian, h, entries);

        let (rates, mut trial) = (setup.field_toward(from, h), Trial::new([T::of(f64::NAN); N], [T::of(0.0); N]));
        let Some(rate) = self.iterate::<V, RARE>(&factors, &rates, &mut z, &mut trial.error) else {
            // The guess may be at fault, if it was reached for beyond its own step.
            last.take_if(|last| last.t != from.t);
            trial.strain = T::of(FAILED);
            return trial;
        };
        let last = last.get_or_insert_with(|| Collocation {
            t: h,
            h,
            miss: 0.0,
            changes: [[h; SLOTS]; N],
            is_noise: [false; N],
        });
        let (mut total, mut worst) = (f64::MIN_POSITIVE, 0.0f64);
        for i in 0..turns::<RARE>(N) {
            for slot in 0..SLOTS {
                last.changes[i][slot] = z[slot / 4][i].lane(slot % 4);
            }
            trial.du[i] = last.changes[i][END];
            last.is_noise[i] =
                trial.du[i].abs().greatest(last.changes[i][MIDDLE].abs()) * T::of(NOISE) < trial.error[i].abs();
            let excess = self.tolerance.excess(i, trial.error[i], from.u[i] + trial.du[i]).to_f64();
            (total, worst) = (total + excess, worst.max(excess));
        }
        // Steps are judged by the mean, and this estimate has no margin to spare for the worst coordinate.
        let to_worst = T::of(Scalar::sqrt(N as f64 * (worst / total)));
        trial.error = tabulate(|i| trial.error[i] * to_worst);
        (last.t, last.h) = (from.t, h);
        last.miss = Scalar::sqrt(total / N as f64) * self.tolerance.rtol.to_f64();
        trial.strain = T::of(factors.growth(&rates, &trial.du).max((rate / MOST_RATE).min(1.0)));
        trial
    }

    /// It uses no lanes, so all instruction sets share it.
    #[inline(never)]
    fn jacobian(&self, middle: &[T; N], entries: &mut [T]) {
        K::Linear::jacobian(&self.setup.constants, self.from.t + self.h * T::of(NODES[MIDDLE][0]), middle, entries);
    }

    /// Corrects `z` until it solves the equations, and gives the rate at which that went.
    #[cfg_attr(optimized, inline(always))]
    fn iterate<V: Lanes<Elem = T>, const RARE: bool>(
        &self,
        factors: &Factors<'_, K, V, N>,
        start_rates: &[T; N],
        z: &mut Stages<V, N>,
        error: &mut [T; N],
    ) -> Option<f64> {
        let Self { setup, tolerance, from, h } = *self;
        let (p, shares) = (convert!(K::Constants<V>, setup.constants.items(), V::splat), vectors::<V>(&TIMES));
        let (zero, step) = (V::of(0.0), V::splat(h));
        let at_end = V::splat(inside::<K, T, N>(from.t + h, -h));
        let times = [
            V::select(shares[0].equal(V::of(1.0)), at_end, shares[0].mul_add(step, V::splat(from.t))),
            shares[1].mul_add(step, V::splat(from.t)),
        ];
        let start_weight = V::select(shares[1].equal(V::of(NODES[SAMPLE][0])), step * V::of(START_WEIGHT), zero);

        let mut moves = [Move { residual: h, correction: T::of(0.0), before: h }; N];
        let (mut previous, mut slowest) = (f64::INFINITY, 0.0f64);
        let mut modes = <K::Linear as Linear<K, N>>::Unknowns::<Complex<V>>::filled(Complex::real(zero));
        let mut rates = [[zero; N]; 2];
        for iteration in 0..MOST_ITERATIONS {
            for half in 0..turns::<RARE>(2) {
                field::<K, V, N>(&p, times[half], &from.u, &z[half], &mut rates[half]);
            }
            let x = modes.items_mut();
            for i in 0..turns::<RARE>(N) {
                let start = start_weight * V::splat(start_rates[i]);
                let slopes = transform(&MINUS_SLOPES, &[z[0][i], z[1][i]], SLOTS, [V::of(-0.0), start]);
                let residual = [step.mul_add(rates[0][i], slopes[0]), step.mul_add(rates[1][i], slopes[1])];
                let [re, im] = transform(&TO_MODES, &residual, SLOTS, [V::of(-0.0); 2]);
                (x[i], moves[i].residual) = (Complex::new(re, im), residual[0].lane(END));
            }
            x[N..].fill(Complex::real(zero));
            factors.solve::<RARE>(x);
            let mut total = zero;
            for i in 0..turns::<RARE>(N) {
                let change = transform(&FROM_MODES, &[x[i].0.re, x[i].0.im], ESTIMATE, [V::of(-0.0); 2]);
                (z[0][i], z[1][i]) = (z[0][i] + change[0], z[1][i] + change[1]);
                (moves[i].before, moves[i].correction) = (moves[i].correction, change[0].lane(END));
                let value = V::splat(from.u[i] + z[0][i].lane(END));
                total = total + V::excess(change[0], value, V::splat(tolerance.atol(i)), V::splat(tolerance.rtol));
            }

            let size = Scalar::sqrt(total.sum().to_f64() * (0.25 / N as f64));
            let rate = size / previous;
            let small = size <= LAST && size * rate <= LEFT * (1.0 - rate);
            if iteration > 0 && (small || size <= LEFT || (size <= STALLED && rate > SLOW)) {
                if !self.is_held(&moves, z) {
                    for i in 0..turns::<RARE>(N) {
                        error[i] = x[i].0.im.lane(ESTIMATE - 4);
                    }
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
    fn is_held<V: Lanes<Elem = T>>(&self, moves: &[Move<T>; N], z: &Stages<V, N>) -> bool {
        for i in 0..N {
            let Move { residual, correction, before } = moves[i];
            // Beyond an edge the field is flat, so a guess there is corrected to no change at all. However small the
            // coordinate is, it must not linger for that, since an event may wait at the edge.
            if const { any_between(K::GUARDS, Kind::Edge, Kind::Edge) } {
                let size = self.from.u[i].abs();
                if z[0][i].lane(END).abs() < size * T::of(UNCHANGED) && size < correction.abs() {
                    return true;
                }
            }
            if (correction - before).abs() < correction.abs() * T::of(UNCHANGED) {
                let value = self.from.u[i] + z[0][i].lane(END);
                if correction.abs() > value.abs() * T::of(ROUNDING * T::EPSILON)
                    && !self.tolerance.allows(i, residual, value)
                {
                    return true;
                }
            }
        }
        false
    }
}

/// The field at the stages of one vector.
#[cfg_attr(optimized, inline(always))]
fn field<K: Kernel<N>, V: Lanes, const N: usize>(
    p: &K::Constants<V>,
    t: V,
    u: &[V::Elem; N],
    z: &[V; N],
    rates: &mut [V; N],
) {
    let mut stage = *z;
    for i in 0..N {
        stage[i] = stage[i] + V::splat(u[i]);
    }
    *rates = K::vector_field(p, t, &stage);
}

#[inline]
fn powi(x: f64, n: u32) -> f64 {
    (0..n).fold(1.0, |power, _| power * x)
}
