//! Ordinary steps: explicit, well above the resolution of time, and clear of every guard.
//!
//! Nearly all steps are. They have tight loops, one for a single run and one for lanes, which leave
//! every other step to `careful`.

use super::rules::{Aim, Pacing, Rules, Verdict};
use super::trail::Mark;
use super::{Alert, Cursor, Goal, Trail};
use crate::method::{Control, Driver, Estimator, Point, Setup, Trial, shortest};
use crate::number::{Lanes, Mask, Real};
use crate::system::Kernel;

/// An ordinary step is at least this many shortest steps, so that no rule for those concerns it or the next.
const CLEAR_OF_FLOOR: f64 = 8.0;

/// An attempt that was meant to be ordinary.
pub(super) struct Attempt<V: Lanes, const N: usize> {
    pub(super) aim: Aim<V>,
    pub(super) verdict: Verdict<V, N>,
    /// Whether it turned out otherwise, and must be forgotten.
    pub(super) odd: V::Mask,
    /// Whether it may have passed a trigger.
    pub(super) alert: V::Mask,
}

impl<K: Kernel<N>, V: Lanes, const N: usize> Rules<'_, K, V, N> {
    /// Attempts a step from `now`, given its `carry`.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn attempt(
        &self,
        now: &Point<V, N>,
        carry: &[V; N],
        pacing: &Pacing<V>,
        limit: V,
        step: impl FnOnce(&Point<V, N>, V) -> Trial<V, N>,
    ) -> Attempt<V, N> {
        let aim = self.aim(now.t, self.trusted(pacing), limit);
        let trial = step(now, aim.step);
        let verdict = self.judge([&now.u, carry], pacing, &aim, &trial);
        let odd = aim.step.abs().less(shortest(now.t) * V::of(CLEAR_OF_FLOOR)).or(Self::is_in_doubt(&trial, &verdict));
        Attempt { aim, verdict, odd, alert: trial.flags.alert }
    }
}

/// Completes a step to `to` in the lanes of `mask`.
#[cfg_attr(optimized, inline(always))]
pub(super) fn move_to<V: Lanes, const N: usize>(
    mask: V::Mask,
    [from, now]: [&mut Point<V, N>; 2],
    carry: &mut [V; N],
    to: &Point<V, N>,
    new_carry: &[V; N],
) {
    (from.t, now.t) = (V::select(mask, now.t, from.t), V::select(mask, to.t, now.t));
    for i in 0..N {
        from.u[i] = V::select(mask, now.u[i], from.u[i]);
        now.u[i] = V::select(mask, to.u[i], now.u[i]);
        carry[i] = V::select(mask, new_carry[i], carry[i]);
    }
}

/// The ordinary steps of a single run, toward a goal. It gives whether that was met.
pub(super) struct Cruise<'a, K: Kernel<N>, T: Real, const N: usize> {
    pub(super) setup: &'a Setup<K, T, N>,
    pub(super) control: &'a Control<T, N>,
    pub(super) cursor: &'a mut Cursor<T, N>,
    pub(super) goal: &'a Goal<T>,
    pub(super) trail: Option<&'a mut Trail<T, N>>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Driver<T, N> for Cruise<'_, K, T, N> {
    #[cfg_attr(optimized, inline(always))]
    fn drive(self, estimator: &Estimator, step: impl Fn(&Point<T, N>, T) -> Trial<T, N>) -> bool {
        let Self { setup, control, cursor, goal, mut trail } = self;
        let rules = Rules::<K, T, N> { p: &setup.constants, control, estimator, direction: setup.direction };
        // Copies of their own can stay in registers.
        let (mut now, mut carry, mut pacing) = (cursor.now, cursor.carry, cursor.pacing);
        let met = loop {
            let Attempt { aim, verdict, odd, alert } = rules.attempt(
                &now,
                &carry,
                &pacing,
                goal.limit,
                #[inline(always)]
                |from, h| step(from, h),
            );
            if odd {
                cursor.approach.wary = true;
                break false;
            }
            pacing = rules.settle(&pacing, &aim, &verdict);
            // With a branch here the compiler makes a loop of the retries, and spills the state to feed it.
            let moved = verdict.accepted;
            move_to::<T, N>(moved, [&mut cursor.from, &mut now], &mut carry, &verdict.to, &verdict.carry);
            cursor.stats.steps += u64::from(moved);
            cursor.stats.rejected += u64::from(!moved);
            let mark = || Mark { pacing, rejected: cursor.stats.rejected };
            let is_full = (moved & goal.is_seen(aim.end, setup.direction))
                && trail.as_mut().is_none_or(|trail| trail.push(|| cursor.from, now, pacing.scale, mark));
            if const { K::REACTS } && moved && alert {
                cursor.alert = Alert::Step;
                break true;
            }
            if is_full || (moved && (aim.last || cursor.stats.steps >= goal.until)) {
                break true;
            }
            if cursor.gearbox.is_busy(&pacing, cursor.stats.steps) {
                break false;
            }
        };
        (cursor.now, cursor.carry, cursor.pacing) = (now, carry, pacing);
        met
    }
}
