//! Recording a whole solution, with what it takes to answer `at` later.

use std::boxed::Box;
use std::sync::Arc;

use super::replay::{Checkpoint, Replayer};
use super::{Names, Solution, SolveError};
use crate::error::Error;
use crate::method::{Context, Pace, Point, Stepper};
use crate::number::Real;
use crate::run::{Crossing, Escort, Events, Goal, Observer, Recorder, Run, Saved, Settings, Stride, push, reserve};
use crate::system::{Given, Kernel};

/// Checkpoints are at least this many steps apart, so that they cost little beside the steps.
const LEAST_GAP: u64 = 32;
/// And this share of the steps so far, so that their number grows as the logarithm of the steps.
const GAP_DIVISOR: u64 = 512;

/// Keeps the saved points, the events, and checkpoints between them.
pub(crate) struct Whole<'a, St: Stepper<T, N>, T: Real, const N: usize> {
    saved: Saved<'a, T, N>,
    solution: Solution<T, N>,
    replayer: Replayer<St, T, N>,
    /// The run's count of actions at the last checkpoint.
    actions: u64,
    /// The step count at which the next checkpoint is due: never, if every step is a saved point.
    due: u64,
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Whole<'_, St, T, N> {
    /// Keeps the context of the steps from `t` on, if there are no checkpoints and the gear has changed.
    #[inline]
    fn note_gear(&mut self, t: T, context: &Context<T, St::Memory>) -> Result<(), Error> {
        let contexts = &mut self.replayer.contexts;
        if self.due == u64::MAX && contexts.last().is_none_or(|(_, last)| last.gear != context.gear) {
            core::hint::cold_path();
            push(contexts, (t, context.clone()))?;
        }
        Ok(())
    }
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Observer<St, T, N> for Whole<'_, St, T, N> {
    #[inline]
    fn looks_inside(&self, end: T) -> bool {
        self.saved.sampler.has_before(end)
    }

    fn crossing(&mut self, crossing: Crossing<T, N>) -> Result<(), Error> {
        push(&mut self.solution.events, crossing)
    }

    #[inline]
    fn record(&mut self, stride: &Stride<'_, St, T, N>, reached: &Point<T, N>) -> Result<(), Error> {
        let outcome = self.saved.save(stride, reached);
        self.note_gear(stride.ends[0].t, stride.last.context).and(outcome)
    }
}

impl<'a, St: Stepper<T, N>, T: Real, const N: usize> Escort<'a, St, T, N> for Whole<'a, St, T, N> {
    const KEEPS_STEPS: bool = true;

    fn narrow(&self, goal: &mut Goal<T>) {
        self.saved.sampler.narrow(goal);
        goal.until = goal.until.min(self.due);
    }

    fn before_clock(&mut self, now: &Point<T, N>, slack: T) -> Result<(), Error> {
        self.saved.save_near(now, slack)
    }

    fn pause<E>(&mut self, run: &Run<'a, St, T, E, N>, left: Option<Point<T, N>>) -> Result<(), Error> {
        let (steps, Replayer { checkpoints, jumps, .. }) = (run.cursor.stats.steps, &mut self.replayer);
        left.map_or(Ok(()), |left| push(jumps, [left, run.cursor.now]))?;
        let diverted = checkpoints.last().is_some_and(|last| last.stop != run.stop || self.actions != run.actions);
        if steps >= self.due || diverted {
            push(checkpoints, Checkpoint { cursor: run.cursor, context: run.context.clone(), stop: run.stop })?;
            (self.due, self.actions) = (steps + (steps / GAP_DIVISOR).max(LEAST_GAP), run.actions);
        }
        Ok(())
    }
}

impl<'a, St: Stepper<T, N>, T: Real, const N: usize> Recorder<'a, St, T, N> for Whole<'a, St, T, N> {
    type Output = Result<Solution<T, N>, SolveError<T, N>>;

    fn start<E: Events<T, N>>(
        run: &Run<'a, St, T, E, N>,
        given: &Given<St::Kernel, T, N>,
        settings: &Settings<'a, T, N>,
    ) -> Result<Self, Error> {
        let mut saved = Saved::new(settings)?;
        let solution = Solution::empty(Names::Static(St::Kernel::NAMES), run.cursor.now);
        let steps =
            if let Pace::Fixed(grid) = run.stepper.setup().pace { Some(grid.count.saturating_add(1)) } else { None };
        // With an event that may end the run early, the request need not fit as a whole.
        if let Some(points) = saved.sampler.len().or(steps).filter(|_| !run.may_stop()) {
            reserve(&mut saved.states, points)?;
            reserve(&mut saved.times, points)?;
        }
        let due = if saved.sampler.len().is_some() { 0 } else { u64::MAX };
        let mut whole = Self { saved, solution, replayer: Replayer::new(run, given), actions: 0, due };
        whole.note_gear(run.cursor.now.t, &run.context)?;
        whole.saved.save_end(&run.cursor.now)?;
        whole.pause(run, None).map(|()| whole)
    }

    fn refused(error: Error, start: Point<T, N>) -> Self::Output {
        Err(SolveError { error, solution: Box::new(Solution::empty(Names::Static(St::Kernel::NAMES), start)) })
    }

    fn finish<E>(mut self, run: &Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output {
        (self.solution.end, self.solution.stats) = (run.cursor.now, run.cursor.stats);
        (self.solution.times, self.solution.states) = (self.saved.times, self.saved.states);
        self.solution.replay = Some(Arc::new(self.replayer));
        match outcome {
            Ok(()) => Ok(self.solution),
            Err(error) => Err(SolveError { error, solution: Box::new(self.solution) }),
        }
    }
}
