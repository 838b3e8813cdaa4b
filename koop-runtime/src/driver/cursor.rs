//! Where a run is.

use koop_core::number::Real;

use super::gearbox::Gearbox;
use super::review::Review;
use super::sampler::Sampler;
use crate::curve::BATCH;
use crate::error::Cause;
use crate::events::{Place, Watchers};
use crate::method::{Gear, Mark, Pacing, Progress, Stats};

/// What a run does next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    Depart,
    Step,
    Survey,
    Arrive,
    Done,
}

/// What the times at the ends of the last step do not tell of it.
#[derive(Clone, Copy)]
pub(super) struct Shape<T> {
    pub(super) lag: T,
    pub(super) length: T,
    pub(super) is_straight: bool,
}

/// Where a run stands on a grid of fixed steps.
#[derive(Clone, Copy)]
pub(crate) struct OnGrid<T> {
    /// The last point of the grid that was reached.
    pub(crate) index: u64,
    /// How far past that point the last step began, and how far the run is unless it stands on it. Their times may be
    /// too coarse to tell.
    pub(super) began: T,
    pub(crate) past: Option<T>,
}

/// How many steps to take before looking into them. Those past an action are wasted.
#[derive(Clone, Copy, Default)]
pub(super) struct Lead {
    /// The steps between the last two actions, and since the last.
    expected: Option<u64>,
    last: u64,
}

impl Lead {
    pub(super) fn restart(&mut self, steps: u64) {
        (self.expected, self.last) = (Some(steps.saturating_sub(self.last)), steps);
    }

    /// The longer an action is overdue, the less it is waited for.
    #[inline]
    pub(super) fn room(self, steps: u64) -> usize {
        self.expected.map_or(BATCH, |expected| (self.last + expected).abs_diff(steps).clamp(1, BATCH as u64) as usize)
    }
}

/// How far the survey of the pending steps has come.
#[derive(Clone, Copy)]
pub(super) struct Survey<T> {
    /// The steps that are behind it.
    pub(super) passed: usize,
    /// The offset in the next one up to which events have fired, once it has begun on that.
    pub(super) offset: Option<T>,
    /// The offset up to which derivatives have been carried.
    pub(super) followed: Option<T>,
    /// The offset beyond which a switch could not be followed.
    pub(super) trusted: Option<T>,
    /// Whether that step holds so many saved points that a polynomial is cheaper than partial steps.
    pub(super) is_crowded: bool,
}

impl<T> Survey<T> {
    pub(super) const NEW: Self = Self { passed: 0, offset: None, followed: None, trusted: None, is_crowded: false };
}

/// With the store, everything that decides how a run goes on, so that a copy can replay it.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<T> {
    pub(crate) phase: Phase,
    pub(crate) progress: Progress<T>,
    /// The run is at `progress.t + lag`. The lag is what time is too coarse to hold, and is nearly always zero.
    pub(crate) lag: T,
    pub(crate) grid: OnGrid<T>,
    pub(crate) gearbox: Gearbox<T>,
    /// The gear of the last step.
    pub(crate) gear: Gear,
    pub(super) shape: Option<Shape<T>>,
    pub(super) survey: Survey<T>,
    pub(crate) sampler: Sampler<T>,
    pub(super) lead: Lead,

    /// Where a step must next end: the first of the next three, or the end of the span.
    pub(crate) limit: T,
    /// The next stop, the next event on the clock, and when a line in time next reaches an end of its cell.
    pub(crate) stop: Option<T>,
    pub(crate) alarm: Option<T>,
    pub(super) due: Option<T>,
    pub(super) stops: Place,
    /// How many events on the clock have times left.
    pub(crate) clocks: usize,
    pub(crate) watchers: Watchers,

    /// The most that the next step may last, and what it is to blame if that leads nowhere.
    pub(super) cap: Option<T>,
    pub(super) obstacle: Option<Cause>,
    /// The share of the absolute tolerances that the divisors allow.
    pub(crate) caution: T,
    /// A guard that is within the tolerance of its edge.
    pub(super) near_edge: Option<usize>,
    /// Whether the limits hold only coordinates that are proved not to become negative.
    pub(super) is_proved: bool,
    /// The attempts running that were shorter than time resolves, and the cuts running that came to nothing.
    pub(super) unresolved: u32,
    pub(super) stalls: u32,
    /// When an action last cut a step short.
    pub(super) last_cut: Option<T>,

    /// How often events have changed the state, how often those were the user's, and how often the field has switched.
    pub(crate) actions: u64,
    pub(crate) interventions: u64,
    pub(crate) switchings: u64,
    /// Whether the state or the field has changed since the last step.
    pub(super) has_turned: bool,
    /// Whether it has departed at all, and whether an event has ended it.
    pub(super) has_departed: bool,
    pub(crate) is_terminal: bool,
    /// Whether any could.
    pub(crate) may_stop: bool,
    pub(crate) review: Review<T>,
    /// What an open run keeps in its equations and in its implicit polynomial. See [`Run::close`](super::Run::close).
    pub(super) sliding: usize,
    pub(super) solved: Option<crate::method::implicit::Solved<T>>,
}

impl<T: Real> Cursor<T> {
    #[inline(always)]
    pub(super) fn new(t: T, direction: T, gear: Gear) -> Self {
        let (zero, pacing) = (T::of(0.0), Pacing::new(direction));
        Self {
            phase: Phase::Arrive,
            progress: Progress { t, pacing, stats: Stats::default(), pending: 0, in_doubt: false, is_unusual: false },
            lag: zero,
            grid: OnGrid { index: 0, began: zero, past: None },
            gearbox: Gearbox::new(gear, false, false, t),
            gear,
            shape: None,
            survey: Survey::NEW,
            sampler: Sampler::NONE,
            lead: Lead::default(),
            limit: t,
            stop: None,
            alarm: None,
            due: None,
            stops: Place::default(),
            clocks: 0,
            watchers: Watchers::default(),
            cap: None,
            obstacle: None,
            caution: T::of(1.0),
            near_edge: None,
            is_proved: false,
            unresolved: 0,
            stalls: 0,
            last_cut: None,
            actions: 0,
            interventions: 0,
            switchings: 0,
            has_turned: false,
            has_departed: false,
            is_terminal: false,
            may_stop: false,
            review: Review::new(t),
            sliding: 0,
            solved: None,
        }
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        self.phase == Phase::Done
    }
}

/// The state, and where the pending steps began.
pub(crate) struct States<'a, T> {
    pub(crate) now: &'a mut [T],
    /// What rounding has left out of `now`.
    pub(crate) carry: &'a mut [T],
    /// With no steps pending, the first of each is that of the last step.
    pub(crate) starts: &'a mut [T],
    pub(crate) marks: &'a mut [Mark<T>],
}

impl<T: Real> States<'_, T> {
    /// The start of the pending step with this number, or the end of the last.
    #[inline(always)]
    pub(super) fn point(&self, progress: &Progress<T>, number: usize) -> (T, &[T]) {
        let width = self.now.len();
        if number < progress.pending {
            (self.marks[number].t, &self.starts[number * width..][..width])
        } else {
            (progress.t, self.now)
        }
    }

    /// The start of the last step, when none is pending.
    #[inline]
    pub(super) fn from(&self) -> (T, &[T]) {
        (self.marks[0].t, &self.starts[..self.now.len()])
    }
}
