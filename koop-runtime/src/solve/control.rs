//! Step control, written once for a single run and for lanes of runs.

use super::{Settings, compensated};
use crate::error::Error;
use crate::number::{Lanes, Mask, Real, Scalar};

/// What the controller knows of a method.
#[derive(Clone, Copy)]
pub(crate) struct Estimator {
    /// The power of the step in the error estimate.
    pub(crate) order: f64,
    /// The part of the tolerance that the estimate may use.
    pub(crate) margin: f64,
    /// log₂ of the safety factor on each new step.
    pub(crate) safety: f64,
    /// A typical step at tolerance 1, in units of the solution's time scale.
    pub(crate) reach: f64,
}

/// The constants of step control.
#[derive(Clone, Copy)]
pub(crate) struct Control<V> {
    pub(crate) atol: V,
    pub(crate) rtol: V,
    /// No step is longer.
    pub(crate) longest: V,
    /// The length of the whole run.
    pub(crate) span: V,
    pub(crate) estimator: Estimator,
}

/// An attempted step: the change in the state, and an estimate of its error.
pub(crate) struct Trial<V, const N: usize> {
    pub(crate) du: [V; N],
    pub(crate) error: [V; N],
}

impl<T: Real, const N: usize> Trial<T, N> {
    /// Whether its error is of the size of the state itself, so that even a fixed step must fail.
    #[inline]
    pub(crate) fn is_wild(&self, u: &[T; N]) -> bool {
        let size = |row: &[T; N]| row.iter().fold(T::of(0.0), |sum, x| sum + x.abs());
        size(&self.error) > (size(u) + size(&self.du)) * T::of(0.05)
    }
}

/// What becomes of a trial.
pub(crate) struct Verdict<V: Scalar, const N: usize> {
    pub(crate) u: [V; N],
    pub(crate) carry: [V; N],
    pub(crate) accurate: V::Mask,
    /// The next step to try.
    pub(crate) h: V,
    pub(crate) memory: V,
}

/// The controller's memory when it has none: it then predicts no trend.
pub(crate) const NO_MEMORY: f64 = 1e3;

impl<T: Real> Control<T> {
    #[inline]
    pub(crate) fn new(settings: &Settings<'_, T>, estimator: Estimator) -> Result<Self, Error> {
        let [atol, rtol] = settings.tolerances()?;
        // The margin gives way where the estimate would be rounding noise. Whether the tolerance
        // itself can be met is checked as the run goes.
        let margin = estimator.margin.max((6.0 * T::EPSILON / atol.max(rtol)).min(0.5));
        let span = (settings.span[1] - settings.span[0]).abs();
        Ok(Self {
            atol: T::of((atol * margin).max(T::TINY)),
            rtol: T::of((rtol * margin).max(2.0 * T::EPSILON)),
            longest: settings.max_step.map_or(span, |longest| longest.least(span)),
            span,
            estimator,
        })
    }

    /// The same constants in every lane.
    #[cfg(feature = "std")]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn spread<V: Lanes<Elem = T>>(&self) -> Control<V> {
        Control {
            atol: V::splat(self.atol),
            rtol: V::splat(self.rtol),
            longest: V::splat(self.longest),
            span: V::splat(self.span),
            estimator: self.estimator,
        }
    }

    /// Whether the tolerance allows this error at this value.
    pub(crate) fn allows(&self, error: T, value: T) -> bool {
        T::excess(error, value, self.atol, self.rtol) <= T::of(1.0)
    }

    /// A first step, from the state's first two derivatives. `field` is only called inside the span.
    #[inline]
    pub(crate) fn first_step<const N: usize>(
        &self,
        [t0, t1]: [T; 2],
        u: &[T; N],
        rate: &[T; N],
        field: impl Fn(T, &[T; N]) -> [T; N],
    ) -> T {
        let (atol, rtol, span) = (self.atol.to_f64(), self.rtol.to_f64(), (t1 - t0).to_f64());
        let floor = (atol / rtol).max(1e-3 * super::largest(u).to_f64());
        let weights = u.map(|x| 1.0 / (x.to_f64().abs() + floor));
        let norm = |row: [T; N]| (0..N).fold(0.0f64, |most, i| most.max(row[i].to_f64().abs() * weights[i]));
        let speed = norm(*rate);
        let nudge = T::of(span * 1e-3 / (speed * span.abs()).max(1.0));
        let ahead = field(t0 + nudge, &core::array::from_fn(|i| u[i] + nudge * rate[i]));
        let bend = norm(core::array::from_fn(|i| ahead[i] - rate[i])) / nudge.to_f64().abs();
        let frequency = speed.max(Scalar::sqrt(bend));
        // A start at rest says nothing of what is to come.
        let length = if frequency * span.abs() < 1e-2 {
            span.abs() / 16.0
        } else {
            self.estimator.reach * Scalar::exp(rtol.rough_log2() * (core::f64::consts::LN_2 / self.estimator.order))
                / frequency
        };
        T::of(length.max(1e-9 * span.abs()))
    }
}

/// The shortest step that still moves `t` by several units in its last place.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn shortest<V: Lanes>(t: V) -> V {
    t.abs().mul_add(V::of(4.0 * V::EPSILON), V::of(<V::Elem as crate::number::Element>::TINY))
}

impl<V: Lanes> Control<V> {
    /// Where a step of about `h` from `t` ends, and whether that is `limit`.
    ///
    /// The step taken is the difference of the two times, which is exact, so time needs no carry.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn aim(&self, t: V, h: V, limit: V) -> (V, V::Mask) {
        let left = (limit - t).abs();
        let last =
            (left * V::of(0.99)).less_eq(h.abs()).and(left.less_eq(self.longest * V::of(1.0 + 8.0 * V::EPSILON)));
        (V::select(last, limit, t + h), last)
    }

    /// Weighs a trial of length `step`, and chooses the next.
    ///
    /// The controller works on rough logarithms, with no `powf`. It follows Gustafsson in
    /// continuing a fall in the best step, which saves most rejections. NaN counts as a huge error.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn judge<const N: usize>(
        &self,
        u: &[V; N],
        carry: &[V; N],
        trial: &Trial<V, N>,
        step: V,
        memory: V,
    ) -> Verdict<V, N> {
        let (u, carry) = compensated(u, carry, &trial.du);
        let mut sums = [V::of(-0.0); 4];
        for i in 0..N {
            sums[i % 4] = sums[i % 4] + V::excess(trial.error[i], u[i], self.atol, self.rtol);
        }
        let excess = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        let accurate = excess.less_eq(V::of(N as f64));

        let slope = -0.5 / self.estimator.order;
        let ideal =
            excess.rough_log2().mul_add(V::of(slope), V::of(self.estimator.safety - slope * (N as f64).rough_log2()));
        let ideal = at_most(ideal, V::of(2.0));
        let predicted = ideal.mul_add(V::of(1.0 + TREND), memory * V::of(TREND));
        let change = at_most(V::select(accurate, predicted, ideal), ideal);
        let change = V::select(change.less(V::of(-2.0)), V::of(-2.0), change);
        // 2ˣ as the square of a parabola, which is within 7% for |x| ≤ 2.
        let root = change
            .mul_add(
                V::of(0.125 * core::f64::consts::LN_2 * core::f64::consts::LN_2),
                V::of(0.5 * core::f64::consts::LN_2),
            )
            .mul_add(change, V::of(1.0));
        let length = at_most((step.abs() * root) * root, self.longest);
        let h = V::select(step.less(V::of(0.0)), -length, length);
        let memory = V::select(accurate, change - ideal, memory + change);
        Verdict { u, carry, accurate, h, memory }
    }
}

/// How much of the fall in the best step is expected to continue.
const TREND: f64 = 0.8;

#[cfg_attr(not(debug_assertions), inline(always))]
fn at_most<V: Scalar>(x: V, most: V) -> V {
    V::select(x.less(most), x, most)
}
