//! Where a run is, and where it is going.

use super::gearbox::Gearbox;
use super::guards::Approach;
use super::rules::Pacing;
use crate::error::Cause;
use crate::method::{Gear, Point};
use crate::number::{Lanes, Real};

/// The work that a run has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Steps taken.
    pub steps: u64,
    /// Attempts that were thrown away and retried.
    pub rejected: u64,
    /// How many of the steps were implicit.
    pub implicit: u64,
}

impl Stats {
    /// Counts a step.
    #[inline(always)]
    pub(super) fn count(&mut self, gear: Gear) {
        self.steps += 1;
        self.implicit += u64::from(gear == Gear::Implicit);
    }
}

/// Where a run stands on a grid of fixed steps.
#[derive(Clone, Copy)]
pub(crate) struct OnGrid<T> {
    /// The last point of the grid that was reached.
    pub(crate) index: u64,
    /// How far past that point the last step began, and how far the run is unless it stands on it.
    /// Their times may be too coarse to tell.
    pub(crate) lag: (T, Option<T>),
}

/// Whether the last step may have passed a trigger.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Alert {
    Calm,
    Step,
    /// It was the hop over a switch, which has no curve.
    Hop,
    /// It has covered a blow-up, in which only its ends are known.
    Rush,
}

/// With the method's context, everything that decides a run's next step, so that a copy can replay it.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<T, const N: usize> {
    /// Where the run is.
    pub(crate) now: Point<T, N>,
    /// Where the last step began.
    pub(crate) from: Point<T, N>,
    /// What rounding has left out of `now.u`.
    pub(crate) carry: [T; N],
    pub(crate) pacing: Pacing<T>,
    pub(crate) gearbox: Gearbox<T>,
    pub(crate) approach: Approach<T>,
    pub(crate) grid: OnGrid<T>,
    pub(crate) alert: Alert,
    pub(crate) stats: Stats,
}

impl<T: Real, const N: usize> Cursor<T, N> {
    /// A run that is about to take a step of `h` from `now`.
    #[inline]
    pub(crate) fn new(now: Point<T, N>, h: T, gearbox: Gearbox<T>) -> Self {
        let zero = T::of(0.0);
        Self {
            now,
            from: now,
            carry: [zero; N],
            pacing: Pacing::new(h),
            gearbox,
            approach: Approach::new(),
            grid: OnGrid { index: 0, lag: (zero, None) },
            alert: Alert::Calm,
            stats: Stats::default(),
        }
    }

    /// Goes on from where an event has put it.
    #[inline]
    pub(super) fn jump_to(&mut self, point: &Point<T, N>) {
        (self.now, self.carry) = (*point, [T::of(0.0); N]);
        self.approach.reset();
    }
}

/// When stepping must pause. It takes one step at least, and may pause early.
#[derive(Clone, Copy)]
pub(crate) struct Goal<T, Count = u64> {
    /// A step must end here.
    pub(crate) limit: T,
    /// Steps are to be looked into from the one that reaches this time on, which does not affect them.
    pub(crate) watch: T,
    /// Pause when this many steps have been taken.
    pub(crate) until: Count,
}

impl<V: Lanes, Count> Goal<V, Count> {
    /// Whether a step that ends at `t` has reached the watched time.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn is_seen(&self, t: V, direction: V) -> V::Mask {
        (self.watch * direction).less_eq(t * direction)
    }
}

/// Why stepping could not go on. The cursor stands at the last good step.
#[derive(Clone, Copy)]
pub(crate) enum Halt {
    /// Even the shortest step is too inaccurate.
    Vanished,
    /// The next step is not finite, however short it may be made.
    NotFinite,
    /// The solution leaves the domain of a root.
    Edge,
    /// It runs into the zero of a divisor.
    Pole,
    /// It has no derivative at a switch, for this reason.
    Underived(Cause),
}
