//! The length of the next step, from the error of the last. It serves one run, or lanes of runs.

use core::f64::consts::LN_2;

use super::{Tolerance, largest, split};
use crate::kernel::Equations;
use koop_core::number::{Element, Lanes, Real, Scalar, higher, lower};

/// How much of the fall in the best step is expected to continue.
const TREND: f64 = 0.8;
/// The trend when none is known: so steep a rise that no fall is predicted.
pub(crate) const NO_TREND: f64 = 1e3;
/// log₂ of the most that an error can shorten a step by. So large an error says little of its order.
const MOST_CUT: f64 = -2.0;

/// What step control knows of a method.
#[derive(Clone, Copy)]
pub struct Estimator {
    /// The power of the step in the error estimate.
    pub(crate) order: f64,
    /// The part of the tolerance that the estimate may use.
    pub(crate) margin: f64,
    /// The units of rounding that the estimate is always allowed.
    pub(crate) floor: f64,
    /// log₂ of the safety factor on each new step.
    pub(crate) safety: f64,
    /// log₂ of the most that a step may grow by. At most 3.
    pub(crate) growth: f64,
    /// A typical step at tolerance 1, in units of the solution's time scale.
    pub(crate) reach: f64,
    /// The estimate holds while the step times the rate of every exact flow's relaxation is below this.
    pub(crate) trusted: f64,
    /// The most that the square of the estimate is multiplied by, in a step near the limit of stability.
    pub(crate) wariness: f64,
}

impl Estimator {
    /// For a method with no estimate, and the usual values for one that has.
    pub(crate) const NONE: Self = Self {
        order: 1.0,
        margin: 1.0,
        floor: 2.0,
        safety: 0.0,
        growth: 2.0,
        reach: 1.0,
        trusted: f64::INFINITY,
        wariness: 1.0,
    };

    /// The step to try after one whose `total` of excesses over `count` coordinates was
    /// `accurate` or not, and the new trend.
    ///
    /// It works on rough logarithms, with no `powf`. It follows Gustafsson (ACM TOMS 20, 1994; Hairer and Wanner,
    /// Solving Ordinary Differential Equations II, IV.8) in continuing a fall in
    /// the best step, which saves most rejections. NaN counts as a huge error.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn next<V: Lanes>(&self, step: V, total: V, count: usize, accurate: V::Mask, trend: V) -> (V, V) {
        let slope = -0.5 / self.order;
        let ideal = total.rough_log2().mul_add(V::of(slope), V::of(self.safety - slope * (count as f64).rough_log2()));
        let ideal = lower(V::of(self.growth), ideal);
        let predicted = ideal.mul_add(V::of(1.0 + TREND), trend * V::of(TREND));
        let change = lower(ideal, V::select(accurate, predicted, ideal));
        let change = higher(change, V::of(MOST_CUT));
        // 2ˣ as the square of a parabola, which is within 7% for |x| ≤ 2, and 17% short at 3.
        let root = change.mul_add(V::of(0.125 * LN_2 * LN_2), V::of(0.5 * LN_2)).mul_add(change, V::of(1.0));
        ((step * root) * root, V::select(accurate, change - ideal, trend + change))
    }
}

/// The shortest step that still moves `t` by several units in its last place.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn shortest<V: Lanes>(t: V) -> V {
    t.abs().mul_add(V::of(4.0 * V::EPSILON), V::of(<V::Elem as Element>::TINY))
}

/// A first step, from the state's first two derivatives, after Hairer, Nørsett and Wanner (volume I, II.4). The field is
/// only read inside the span. `room` has three rows.
#[inline]
pub(crate) fn first_step<T: Real>(
    estimator: &Estimator,
    tolerance: &Tolerance<'_, T>,
    [t0, t1]: [T; 2],
    ([u, rate], room): ([&[T]; 2], &mut [T]),
    equations: &Equations<'_, T>,
) -> T {
    /// A coordinate is measured against at least this share of the largest, since it may start at zero.
    const LEAST_SIZE: f64 = 1e-3;
    /// The second derivative is a difference over this share of the solution's time scale.
    const NUDGE: f64 = 1e-3;
    /// A state that would change by less than this over the span is at rest, and says nothing of
    /// what is to come. It gets `BLIND` of the span.
    const AT_REST: f64 = 1e-2;
    const BLIND: f64 = 1.0 / 16.0;
    /// The least share of the span. Rejections shorten a step faster than successes lengthen it.
    const LEAST: f64 = 1e-9;

    let (rtol, span) = (tolerance.rtol.to_f64(), (t1 - t0).to_f64());
    let (floor, inverse, [weights, moved, ahead]) = (LEAST_SIZE * largest(u).to_f64(), 1.0 / rtol, split(room));
    let (n, mut speed, mut bend) = (u.len(), 0.0, 0.0);
    let (rate, weights, moved, ahead) = (&rate[..n], &mut weights[..n], &mut moved[..n], &mut ahead[..n]);
    for i in 0..n {
        weights[i] = T::of(1.0 / (u[i].to_f64().abs() + higher(floor, tolerance.atol(i).to_f64() * inverse)));
        speed = higher(speed, (rate[i] * weights[i]).to_f64().abs());
    }
    let nudge = T::of(span * NUDGE / higher(1.0, speed * span.abs()));
    (0..n).for_each(|i| moved[i] = u[i] + nudge * rate[i]);
    equations.field(t0 + nudge, moved, ahead);
    (0..n).for_each(|i| bend = higher(bend, ((ahead[i] - rate[i]) * weights[i]).to_f64().abs()));
    let frequency = higher(speed, Scalar::sqrt(bend / nudge.to_f64().abs()));
    let length = if frequency * span.abs() < AT_REST {
        span.abs() * BLIND
    } else {
        estimator.reach * Scalar::exp(rtol.rough_log2() * (LN_2 / estimator.order)) / frequency
    };
    T::of(length.max(LEAST * span.abs()))
}
