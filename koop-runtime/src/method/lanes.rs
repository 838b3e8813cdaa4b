//! The ordinary steps of many runs, with one in each SIMD lane: what a lane kernel and its scheduler share.
//!
//! They work in turns. The kernel steps until some lane needs attention, and the scheduler then gives it that. Between
//! turns the lanes lie in plain memory, so that the scheduler need not know their type and is compiled once.

use koop_core::number::Real;

use super::extrapolation::Rule;
use super::{Control, Grid};

/// The most lanes of any path.
pub(crate) const MOST_LANES: usize = 32;

/// A compiled loop over lanes.
#[derive(Clone, Copy)]
pub struct LaneKernel<T: Real> {
    /// The number of lanes.
    pub(crate) width: usize,
    /// How many of the constants it reads.
    pub(crate) constants: usize,
    pub(crate) steps: fn(&mut LaneSteps<'_, T>),
}

/// The work of that loop. All the runs have these options.
pub struct LaneSteps<'a, T: Real> {
    pub(crate) control: Control<'a, T>,
    pub(crate) rule: Rule,
    pub(crate) grid: Option<Grid<T>>,
    pub(crate) direction: T,
    pub(crate) scheduler: &'a mut dyn Turns<T>,
}

/// What gives a kernel its turns.
pub(crate) trait Turns<T> {
    /// Attends to the lanes after a turn, and gives the next unless all are empty.
    fn next(&mut self, report: &Report) -> Option<Turn<'_, T>>;
}

/// What a kernel is to do next.
pub(crate) struct Turn<'a, T> {
    pub(crate) rows: Rows<'a, T>,
    /// A bit for each lane that has a run.
    pub(crate) occupied: u64,
    /// Whether any constant differs from the last turn's.
    pub(crate) has_new_constants: bool,
    /// The most fixed steps to take.
    pub(crate) steps: u64,
}

/// How a turn ended, with a bit for each lane.
#[derive(Default)]
pub(crate) struct Report {
    /// The number of fixed steps that all have taken.
    pub(crate) steps: u64,
    /// Its last adaptive step is to be looked into.
    pub(crate) seen: u64,
    /// It has met the goal of its adaptive steps.
    pub(crate) met: u64,
    /// Its last step must be searched.
    pub(crate) in_doubt: u64,
    /// Its next is not an ordinary one.
    pub(crate) unusual: u64,
}

/// The places of a run's single numbers in [`Rows::head`].
pub(crate) mod head {
    /// Its time. With fixed steps, that at which it came to the lane.
    pub(crate) const TIME: usize = 0;
    /// When its last adaptive step began.
    pub(crate) const FROM_TIME: usize = 1;
    /// Its steps and its rejections since it came to the lane, which are few enough for `f32` to count.
    pub(crate) const STEPS: usize = 2;
    pub(crate) const REJECTED: usize = 3;
    /// The point of the grid that it stood on then.
    pub(crate) const INDEX: usize = 4;
    /// Its goal. The count of steps is also from when it came.
    pub(crate) const LIMIT: usize = 5;
    pub(crate) const WATCH: usize = 6;
    pub(crate) const UNTIL: usize = 7;
    pub(crate) const PATIENCE: usize = 8;
    /// The first of the parts of its pacing.
    pub(crate) const PACING: usize = 9;
    pub(crate) const LEN: usize = PACING + 6;
}

/// Those numbers. Their rows have one length on every path, so that no index into them needs a check.
pub(crate) type Head<T> = [[T; MOST_LANES]; head::LEN];

/// The runs side by side. Each row holds one number of every lane.
pub(crate) struct Rows<'a, T> {
    pub(crate) head: &'a mut Head<T>,
    pub(crate) now: &'a mut [T],
    pub(crate) carry: &'a mut [T],
    /// The state where the last step began.
    pub(crate) from: &'a mut [T],
    pub(crate) limits: &'a mut [T],
    pub(crate) constants: &'a mut [T],
}

impl<T> Rows<'_, T> {
    #[inline]
    pub(crate) fn reborrow(&mut self) -> Rows<'_, T> {
        let Self { head, now, carry, from, limits, constants } = self;
        Rows { head, now, carry, from, limits, constants }
    }
}
