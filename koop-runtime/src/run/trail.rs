//! Steps that have been taken, but not yet looked into.
//!
//! A run takes a few ordinary steps ahead, so that their polynomials can fill the lanes. Those past an
//! action are taken back, and leave no trace.

use super::Cursor;
use super::events::{Events, Role};
use super::rules::Pacing;
use super::whens::Interruption;
use crate::error::Error;
use crate::method::{BATCH, Point};
use crate::number::Real;

/// What a cursor holds after a step, beyond what its points tell.
#[derive(Clone, Copy)]
pub(super) struct Mark<T> {
    pub(super) pacing: Pacing<T>,
    pub(super) rejected: u64,
}

/// Why the steps after some step do not count.
pub(super) enum Stop<T, const N: usize> {
    Interrupted(Interruption<T, N>),
    /// An event failed within it, so it does not count either.
    EventFailed(Error),
    RecordFailed(Error),
}

/// How far to run ahead. An action is expected as many steps after the last as that came after its own.
#[derive(Clone, Copy, Default)]
pub(super) struct Lead {
    expected: Option<usize>,
    since: usize,
}

impl Lead {
    /// Notes steps in which nothing acted.
    #[inline]
    pub(super) fn pass(&mut self, steps: usize) {
        self.since = self.since.saturating_add(steps);
    }

    /// Notes steps of which the last had an action.
    #[inline]
    pub(super) fn restart(&mut self, steps: usize) {
        (self.expected, self.since) = (Some(self.since.saturating_add(steps)), 0);
    }

    /// The steps to take before looking. The longer an action is overdue, the less it is waited for.
    #[inline]
    pub(super) fn room(&self) -> usize {
        self.expected.map_or(BATCH, |expected| expected.abs_diff(self.since).clamp(1, BATCH))
    }
}

pub(crate) struct Trail<T, const N: usize> {
    /// Step j goes from point j to point j + 1.
    pub(super) points: [Point<T, N>; BATCH + 1],
    /// Each step's share of the absolute tolerances.
    pub(super) scales: [T; BATCH + 1],
    /// They are kept only if an event may make the run go on from one.
    pub(super) marks: Option<[Mark<T>; BATCH]>,
    pub(super) len: usize,
    /// How many steps it may take.
    pub(super) room: usize,
    /// The step to go back to, once they have been looked into.
    pub(super) stop: Option<(usize, Stop<T, N>)>,
}

impl<T: Real, const N: usize> Trail<T, N> {
    pub(crate) fn new(events: &impl Events<T, N>) -> Self {
        let zero = T::of(0.0);
        Self {
            points: [Point { t: zero, u: [zero; N] }; _],
            scales: [zero; _],
            marks: events.any(&Role::interrupts).then_some([Mark { pacing: Pacing::new(zero), rejected: 0 }; _]),
            len: 0,
            room: BATCH,
            stop: None,
        }
    }

    /// Adds a step, and gives whether that has filled it.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn push(
        &mut self,
        from: impl FnOnce() -> Point<T, N>,
        to: Point<T, N>,
        scale: T,
        mark: impl FnOnce() -> Mark<T>,
    ) -> bool {
        if self.len == 0 {
            self.points[0] = from();
        }
        (self.points[self.len + 1], self.scales[self.len]) = (to, scale);
        if let Some(marks) = &mut self.marks {
            marks[self.len] = mark();
        }
        self.len += 1;
        self.len >= self.room
    }

    /// Makes the step with this number the cursor's last, and forgets them all.
    pub(super) fn rewind(&mut self, step: usize, cursor: &mut Cursor<T, N>) {
        (cursor.from, cursor.now) = (self.points[step], self.points[step + 1]);
        cursor.stats.steps -= (core::mem::take(&mut self.len) - 1 - step) as u64;
        if let Some(marks) = &self.marks {
            (cursor.pacing, cursor.stats.rejected) = (marks[step].pacing, marks[step].rejected);
        }
    }
}
