//! The accept-or-retry rules of adaptive steps, for one run or for lanes of runs.
//!
//! An attempt goes through [`Rules::aim`], the method, [`Rules::judge`] and [`Rules::settle`]. What
//! is rare sits behind `any()`, which for a single run is a plain branch.

use koop_core::number::{Lanes, Mask, Scalar, higher};

use super::{BLIND_CUT, Control, Estimator, NO_TREND};

/// A step is stretched to the limit if it covers this much of the way, so that no sliver is left.
const STRETCH: f64 = 0.99;
/// The share of a stretched step that its retry takes at most, so that it is not stretched again.
const CLEAR_OF_STRETCH: f64 = 0.9;
/// How far past the estimator's trust a relaxation may rise within a step that began inside it.
const OVERRUN: f64 = 2.0;

/// A step is pressed when it lasts this many of the fastest relaxations. Steps that only the solution's
/// own pace limits seldom do so many times running. Those of a stiff problem do, even at a tight tolerance.
pub(crate) const PRESSED: f64 = 1.5;
/// From this many on, the limit of stability is near.
const NEAR_LIMIT: f64 = 2.5;

/// The fastest rates at which coordinates relax, each by itself, in the direction of the run.
#[derive(Clone, Copy)]
pub(crate) struct Damping<V> {
    /// Among them all.
    pub(crate) any: V,
    /// Among those that move by exact flows. When one of these relaxes many times in a step, every
    /// sub-integration can agree on a wrong value. A twin would become unstable, which shows.
    pub(crate) exact: V,
}

impl<V: Lanes> Damping<V> {
    /// From ∂Fᵢ/∂uᵢ. An infinite slope, as at the zero of a root, lasts no time and does not count.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn of(slopes: &[V], direction: V, mut is_twinned: impl FnMut(usize) -> bool) -> Self {
        let (mut twinned, mut exact) = (V::of(0.0), V::of(0.0));
        for i in 0..slopes.len() {
            let (most, rate) = (if is_twinned(i) { &mut twinned } else { &mut exact }, -slopes[i] * direction);
            *most = higher(*most, V::select(rate.less(V::of(f64::INFINITY)), rate, V::of(0.0)));
        }
        Self { any: higher(twinned, exact), exact }
    }
}

/// The state of step control.
#[derive(Clone, Copy)]
pub(crate) struct Pacing<V> {
    /// The next step, signed.
    pub(crate) h: V,
    /// What the controller knows of how the best step is changing.
    pub(crate) trend: V,
    /// The share of the absolute tolerances that holds. See [`Control::scale`].
    pub(crate) scale: V,
    pub(crate) damping: Damping<V>,
    /// The relaxations in all the latest steps that were pressed, and in the next.
    pub(crate) pressure: V,
}

impl<V: Lanes> Pacing<V> {
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new(h: V) -> Self {
        let zero = V::of(0.0);
        Self {
            h,
            trend: V::of(NO_TREND),
            scale: V::of(1.0),
            damping: Damping { any: zero, exact: zero },
            pressure: zero,
        }
    }

    /// The pressure, with the next step counted.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn pressed(&self) -> V {
        let relaxations = self.h.magnitude() * self.damping.any;
        V::select(V::of(PRESSED).less(relaxations), self.pressure + relaxations, V::of(0.0))
    }

    /// Its numbers, to move between a run and a lane.
    #[cfg(feature = "std")]
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn parts(&mut self) -> [&mut V; 6] {
        [
            &mut self.h,
            &mut self.trend,
            &mut self.scale,
            &mut self.damping.any,
            &mut self.damping.exact,
            &mut self.pressure,
        ]
    }
}

/// The step to attempt.
#[derive(Clone, Copy)]
pub(crate) struct Aim<V: Scalar> {
    /// The difference of the two times, which is exact, so time needs no carry.
    pub(crate) step: V,
    pub(crate) end: V,
    /// Whether it ends on the limit.
    pub(crate) last: V::Mask,
}

/// What becomes of an attempt.
pub(crate) struct Verdict<V: Scalar> {
    pub(crate) accepted: V::Mask,
    /// The next step to try, signed, and the controller's new trend.
    pub(crate) h: V,
    pub(crate) trend: V,
    /// At the step's end.
    pub(crate) damping: Damping<V>,
}

/// The rules, as they stand for one problem and one kind of step.
pub(crate) struct Rules<'a, V: Lanes> {
    pub(crate) control: &'a Control<'a, V::Elem>,
    pub(crate) estimator: &'a Estimator,
    pub(crate) direction: V,
    /// Whether exact flows may relax too fast for the estimate.
    pub(crate) flows_relax: bool,
    /// Whether twins may, and so meet the limit of their stability.
    pub(crate) twins_relax: bool,
}

impl<V: Lanes> Rules<'_, V> {
    /// The step that the pacing wants, or the longest that the estimate can be trusted on.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn trusted(&self, pacing: &Pacing<V>) -> V {
        let trusted = V::of(self.estimator.trusted);
        let too_long = trusted.less(pacing.h.abs() * pacing.damping.exact);
        if self.flows_relax && too_long.any() {
            core::hint::cold_path();
            return V::select(too_long, trusted / pacing.damping.exact * self.direction, pacing.h);
        }
        pacing.h
    }

    /// A step of about `h` from `t` that does not pass `limit`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn aim(&self, t: V, h: V, limit: V) -> Aim<V> {
        let (left, longest) = ((limit - t).abs(), V::splat(self.control.longest) * V::of(1.0 + 8.0 * V::EPSILON));
        let last = (left * V::of(STRETCH)).less_eq(h.abs()).and(left.less_eq(longest));
        let mut end = t + h;
        if last.any() {
            core::hint::cold_path();
            end = V::select(last, limit, end);
        }
        Aim { step: end - t, end, last }
    }

    /// What the squared estimate of a step that lasts so many `relaxations` is multiplied by. Near the limit
    /// of stability an extrapolated value is no better than its estimate. It costs little to ask for more
    /// there, since the error changes by decades where the step changes by a tenth.
    #[cfg_attr(optimized, inline(always))]
    fn wariness(&self, relaxations: V) -> V {
        let mut factor = (relaxations * V::of(1.0 / NEAR_LIMIT)).greatest(V::of(1.0));
        for _ in 0..4 {
            factor = factor * factor;
        }
        factor.least(V::of(self.estimator.wariness))
    }

    /// Weighs an attempt on `n` coordinates, given the `total` of its excesses, whether it is `finite`, and the damping
    /// where it ends; and chooses the next.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn judge(
        &self,
        pacing: &Pacing<V>,
        aim: &Aim<V>,
        (mut total, n): (V, usize),
        finite: V::Mask,
        damping: Damping<V>,
    ) -> Verdict<V> {
        let length = aim.step.abs();
        if self.twins_relax && V::of(NEAR_LIMIT).less(length * pacing.damping.any).any() {
            core::hint::cold_path();
            total = total * self.wariness(length * pacing.damping.any);
        }
        let mut accepted = total.less_eq(V::of(n as f64));
        let (mut h, trend) = self.estimator.next(aim.step, total, n, accepted, pacing.trend);

        let mut blind = finite.not();
        if self.flows_relax {
            blind = blind.or(accepted.and(V::of(OVERRUN * self.estimator.trusted).less(length * damping.exact)));
        }
        let longest = V::splat(self.control.longest);
        if blind.or(longest.less(h.abs())).any() {
            core::hint::cold_path();
            h = V::select(blind, length * V::of(BLIND_CUT), h.abs()).least(longest) * self.direction;
            accepted = accepted.and(blind.not());
        }
        Verdict { accepted, h, trend, damping }
    }

    /// The pacing of the next attempt, whether that is a retry or a new step from `end`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn settle(&self, pacing: &Pacing<V>, aim: &Aim<V>, verdict: &Verdict<V>, end: &[V]) -> Pacing<V> {
        let (accepted, mut next) = (verdict.accepted, Pacing { h: verdict.h, trend: verdict.trend, ..*pacing });
        if self.flows_relax || self.twins_relax {
            next.damping.any = V::select(accepted, verdict.damping.any, pacing.damping.any);
        }
        if self.flows_relax {
            next.damping.exact = V::select(accepted, verdict.damping.exact, pacing.damping.exact);
        }
        if pacing.scale.less(V::of(1.0)).any() {
            let grown = pacing.scale.greatest(Control::<V::Elem>::scale(end));
            next.scale = V::select(accepted, grown, pacing.scale);
        }
        if aim.last.any() {
            core::hint::cold_path();
            // A step cut short at a stop says little about the next.
            let (stopped, refused) = (aim.last.and(accepted), aim.last.and(accepted.not()));
            let stretches = (aim.step.abs() * V::of(0.999 * STRETCH)).less_eq(next.h.abs());
            next.h = V::select(stopped.and(next.h.abs().less(pacing.h.abs())), pacing.h, next.h);
            next.h = V::select(refused.and(stretches), aim.step * V::of(CLEAR_OF_STRETCH), next.h);
            next.trend = V::select(stopped, V::of(NO_TREND), next.trend);
        }
        if self.flows_relax || self.twins_relax {
            next.pressure = V::select(accepted, next.pressed(), next.pressure);
        }
        next
    }
}
