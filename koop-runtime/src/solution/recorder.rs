//! Recording a whole run, with what it takes to answer `at` later.

use std::sync::Arc;
use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::{Held, Program};

use super::Record;
use super::replay::Replayer;
use crate::curve::BATCH;
use crate::driver::{Output, Problem, Run, Sink};
use crate::error::{Cause, Error};
use crate::events::EventList;

/// Checkpoints are at least this many steps apart, so that they cost little beside the steps.
const LEAST_GAP: u64 = 2 * BATCH as u64;
/// A composition's steps are cheaper than adaptive ones, so more of them lie between.
const LEAST_COMPOSED_GAP: u64 = 2 * LEAST_GAP;
/// The gap is also at least this share of the steps so far, so that the number of checkpoints grows slowly.
const GAP_DIVISOR: u64 = 96;

/// The steps from where a run is to its next checkpoint. It ends a batch of steps, so it should leave none part full.
#[inline]
fn gap<T: Real>(run: &Run<'_, T>) -> u64 {
    let least = if run.stepper.composition.is_some() { LEAST_COMPOSED_GAP } else { LEAST_GAP };
    (run.cursor.progress.stats.steps / GAP_DIVISOR).next_multiple_of(BATCH as u64).max(least)
}

/// Makes room for so many more items of this width.
#[inline]
pub(crate) fn reserve<X>(list: &mut Vec<X>, more: u64, width: usize) -> Result<(), Error> {
    let fits = usize::try_from(more)
        .ok()
        .and_then(|more| more.checked_mul(width))
        .is_some_and(|more| list.try_reserve(more).is_ok());
    if fits { Ok(()) } else { Err(Cause::Memory.with([(list.len() / width) as f64 + more as f64])) }
}

/// Saved points in memory.
pub(crate) struct Saved<T> {
    pub(crate) times: Vec<T>,
    pub(crate) states: Vec<T>,
    width: usize,
    /// How many have been kept. The vectors may have been filled beyond that.
    len: usize,
}

impl<T: Real> Saved<T> {
    /// For states of so many numbers.
    #[inline]
    pub(crate) fn new(width: usize) -> Self {
        Self { times: Vec::new(), states: Vec::new(), width, len: 0 }
    }

    /// Makes room for all the points of a run that has started, and one more state, if their number is known. With an
    /// event that may end the run early, the request need not fit as a whole.
    #[inline]
    pub(crate) fn expect(&mut self, run: &Run<'_, T>) -> Result<(), Error> {
        let steps = run
            .stepper
            .grid
            .map(|grid| grid.count.saturating_add(1))
            .filter(|_| matches!(run.settings.output, Output::Steps));
        let Some(points) = run.cursor.sampler.len(run.settings).or(steps).filter(|_| !run.cursor.may_stop) else {
            return Ok(());
        };
        reserve(&mut self.times, points, 1).and_then(|()| reserve(&mut self.states, points + 1, self.width))
    }

    /// Forgets its points.
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.trim();
    }

    /// Drops what was not kept.
    #[inline]
    pub(crate) fn trim(&mut self) {
        self.times.truncate(self.len);
        self.states.truncate(self.len * self.width);
    }
}

impl<T: Real> Sink<T> for Saved<T> {
    #[inline]
    fn room(&mut self, count: u64) -> Result<(&mut [T], &mut [T]), Error> {
        self.trim();
        reserve(&mut self.states, count, self.width).and_then(|()| reserve(&mut self.times, count, 1))?;
        let len = self.len + count as usize;
        self.times.resize(len, T::of(0.0));
        self.states.resize(len * self.width, T::of(0.0));
        Ok((&mut self.times[self.len..], &mut self.states[self.len * self.width..]))
    }

    #[inline]
    fn keep(&mut self, count: usize) {
        self.len += count;
    }
}

/// Keeps the saved points, the events, and checkpoints between them.
pub(crate) struct Recorder<T: Real> {
    saved: Saved<T>,
    events: Vec<(T, usize)>,
    event_states: Vec<T>,
    replayer: Replayer<T>,
    /// At the last checkpoint: the next time that the user made a step end on, and the count of the user's actions.
    appointment: (Option<T>, u64),
    /// The step count at which the next checkpoint is due.
    due: u64,
    /// The state on arrival and the count of actions then, where any may act as the run departs.
    arrival: (Vec<T>, u64),
}

impl<T: Real> Recorder<T> {
    /// For a run of this problem that has started.
    #[inline]
    pub(crate) fn new(problem: &Problem<'_, T>, program: Held<Program>, run: &Run<'_, T>) -> Result<Self, Error> {
        let (mut saved, replayer) = (Saved::new(problem.start.len()), Replayer::new(problem, program));
        saved.expect(run)?;
        let due = if replayer.has_every_step { u64::MAX } else { gap(run) };
        Ok(Self {
            saved,
            events: Vec::new(),
            event_states: Vec::new(),
            replayer,
            appointment: (None, 0),
            due,
            arrival: (Vec::new(), 0),
        })
    }

    /// How many points and checkpoints it holds.
    #[inline]
    pub(crate) fn lengths(&self) -> [usize; 2] {
        [self.saved.len, self.replayer.checkpoints.len()]
    }

    /// Makes room for about so many, which spares it growing. It is only a guess, so it does not matter if that fails.
    #[inline]
    pub(crate) fn expect_about(&mut self, [points, checkpoints]: [usize; 2]) {
        let (Saved { times, states, width, .. }, points) = (&mut self.saved, (points + points / 8) as u64);
        if times.capacity() == 0 && points > 0 {
            _ = reserve(times, points, 1).and_then(|()| reserve(states, points + 1, *width));
        }
        _ = reserve(&mut self.replayer.checkpoints, checkpoints as u64, 1);
    }

    /// The record, once the run is done or has failed.
    #[inline]
    pub(crate) fn finish(mut self, run: &Run<'_, T>) -> Record<T> {
        self.saved.trim();
        let (Self { saved: Saved { times, mut states, .. }, events, event_states, replayer, .. }, (t, u)) =
            (self, run.point());
        states.reserve_exact(u.len());
        states.extend_from_slice(u);
        let (names, stats) = (run.stepper.equations.program.coordinates.clone(), run.cursor.progress.stats);
        let (span, replay) = ([run.settings.span[0], t], Some(Arc::new(replayer) as _));
        Record { names, times, states, events, event_states, span, stats, replay, is_stored: false }
    }
}

impl<T: Real> Sink<T> for Recorder<T> {
    fn room(&mut self, count: u64) -> Result<(&mut [T], &mut [T]), Error> {
        self.saved.room(count)
    }

    fn keep(&mut self, count: usize) {
        self.saved.keep(count);
    }

    fn until(&self) -> u64 {
        self.due
    }

    fn crossing(&mut self, index: usize, t: T, u: &[T]) -> Result<(), Error> {
        reserve(&mut self.event_states, 1, u.len()).and_then(|()| reserve(&mut self.events, 1, 1))?;
        self.events.push((t, index));
        self.event_states.extend_from_slice(u);
        Ok(())
    }

    fn arrives(&mut self, run: &Run<'_, T>) -> Result<(), Error> {
        if run.cursor.alarm.is_some() || !run.whens.is_empty() {
            self.arrival.0.clear();
            self.arrival.0.extend_from_slice(run.states.now);
        }
        self.arrival.1 = run.cursor.actions;
        self.replayer.note_gear(run)
    }

    fn departs(&mut self, run: &Run<'_, T>) -> Result<(), Error> {
        let (cursor, steps) = (&run.cursor, run.cursor.progress.stats.steps);
        if cursor.actions != self.arrival.1 {
            self.replayer.note_jump(&self.arrival.0, run)?;
        }
        let appointment = (run.appointment(), cursor.interventions);
        if !self.replayer.has_every_step && (steps >= self.due || appointment != self.appointment) {
            self.replayer.note_checkpoint(run)?;
            (self.due, self.appointment) = (steps + gap(run), appointment);
        }
        Ok(())
    }
}

impl<T: Real> Problem<'_, T> {
    /// The record of a run that never began.
    pub(crate) fn refused(&self) -> Record<T> {
        Record::empty(self.program.coordinates.clone(), self.settings.span[0], self.start)
    }

    /// Solves it. `program` is its own, for the record to keep.
    #[inline(never)]
    pub(crate) fn solve(
        &self,
        program: Held<Program>,
        events: &mut dyn EventList<T>,
    ) -> (Record<T>, Result<(), Error>) {
        let solved = self.settings.check().and_then(|()| {
            self.with_run(events, |run, events| {
                let mut recorder = Recorder::new(self, program, run)?;
                let outcome = run.go(events, &mut recorder);
                Ok((recorder.finish(run), outcome))
            })
        });
        solved.unwrap_or_else(|error| (self.refused(), Err(error)))
    }
}
