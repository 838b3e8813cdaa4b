//! Where a run is, as far as the tight loops over ordinary steps need to know.

use koop_core::number::{Lanes, Real};

use super::{Gear, Grid, Pacing};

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
    #[inline]
    pub(crate) fn count(&mut self, gear: Gear) {
        self.steps += 1;
        self.implicit += u64::from(gear == Gear::Implicit);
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
    /// Or when this many are pending.
    pub(crate) room: usize,
    /// Or when the pressure of stiffness passes this.
    pub(crate) patience: T,
}

impl<T: Copy> Goal<T> {
    /// One that asks for nothing beyond this time.
    #[inline(always)]
    pub(crate) fn at(t: T) -> Self {
        Self { limit: t, watch: t, until: 0, room: 0, patience: t }
    }
}

impl<V: Lanes, Count> Goal<V, Count> {
    /// Whether a step that ends at `t` has reached the watched time.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn is_seen(&self, t: V, direction: V) -> V::Mask {
        (self.watch * direction).less_eq(t * direction)
    }
}

/// When a step began, and the pacing and the count of rejections that it left.
#[derive(Clone, Copy)]
pub struct Mark<T> {
    pub(crate) t: T,
    pub(crate) pacing: Pacing<T>,
    pub(crate) rejected: u64,
}

/// How far a run has come.
#[derive(Clone, Copy)]
pub(crate) struct Progress<T> {
    pub(crate) t: T,
    pub(crate) pacing: Pacing<T>,
    pub(crate) stats: Stats,
    /// How many steps have been taken but not yet looked into. Their polynomials are made together, to fill the lanes.
    /// Those past an action are taken back, and leave no trace.
    pub(crate) pending: usize,
    /// Whether the last step must be searched.
    pub(crate) in_doubt: bool,
    /// Whether the next is not an ordinary one.
    pub(crate) is_unusual: bool,
}

impl<T: Copy> Progress<T> {
    /// That of a step from here which has just been accepted.
    #[inline(always)]
    pub(crate) fn mark(&self) -> Mark<T> {
        Mark { t: self.t, pacing: self.pacing, rejected: self.stats.rejected }
    }
}

/// A run, as a tight loop sees it. *Ordinary* steps are explicit, and well above the resolution of time.
pub struct Ordinary<'a, T> {
    pub(crate) goal: &'a Goal<T>,
    pub(crate) progress: &'a mut Progress<T>,
    pub(crate) now: &'a mut [T],
    /// What rounding has left out of `now`.
    pub(crate) carry: &'a mut [T],
    /// Where each pending step began. With none pending, the first holds where the last step did.
    pub(crate) starts: &'a mut [T],
    pub(crate) marks: &'a mut [Mark<T>],
}

impl<T: Real> Ordinary<'_, T> {
    /// Notes the start of a step that has been accepted, after so many pending ones.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn note(&mut self, pending: usize, mark: Mark<T>, u: &[T]) {
        self.marks[pending] = mark;
        spill(u, &mut self.starts[pending * u.len()..]);
    }
}

/// Writes a row to the start of some memory, number by number. A copy as a whole would keep the row out of registers.
#[cfg_attr(optimized, inline(always))]
#[expect(clippy::manual_memcpy, reason = "that is its purpose")]
pub(crate) fn spill<T: Copy>(row: &[T], memory: &mut [T]) {
    let memory = &mut memory[..row.len()];
    for i in 0..row.len() {
        memory[i] = row[i];
    }
}

/// The work of a composition's compiled kernel: steps of the grid's own length.
pub struct FixedSteps<'a, 'r, T: Real> {
    pub(crate) equations: &'a crate::kernel::Equations<'r, T>,
    pub(crate) grid: &'a Grid<T>,
    /// The point of the grid that the run stands on, and the most steps to take.
    pub(crate) index: u64,
    pub(crate) steps: u64,
    pub(crate) run: Ordinary<'a, T>,
}
