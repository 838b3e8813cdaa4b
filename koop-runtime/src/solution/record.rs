//! Recording a whole solution, with what it takes to answer `at` later.

use std::boxed::Box;
use std::sync::Arc;
use std::vec::Vec;

use super::{Names, Solution, SolveError};
use crate::error::{Cause, Error};
use crate::method::{Context, LastStep, Pace, Point, Stepper};
use crate::number::Real;
use crate::run::{Crossing, Cursor, Events, Goal, Observer, Recorder, Run, Sampler, Settings, Stride, advance};
use crate::system::Kernel;

/// Checkpoints are at least this many steps apart, so that they cost little beside the steps.
const LEAST_GAP: u64 = 32;
/// And this share of the steps so far, so that their number grows as the logarithm of the steps.
const GAP_DIVISOR: u64 = 512;

/// Gives the state at any time of a finished run.
pub(super) trait Replay<T, const N: usize>: Send + Sync + std::panic::RefUnwindSafe {
    /// `saved` is the last saved point before `t`.
    fn at(&self, saved: Option<Point<T, N>>, t: T) -> Option<[T; N]>;
}

/// A place from which the steps can be taken again, as far as the stop ahead of it.
struct Checkpoint<T, M, const N: usize> {
    cursor: Cursor<T, N>,
    context: Context<T, M>,
    limit: T,
}

struct Replayer<St: Stepper<T, N>, T: Real, const N: usize> {
    stepper: St,
    /// Empty if every step is a saved point.
    checkpoints: Vec<Checkpoint<T, St::Memory, N>>,
    /// Where every step is a saved point: the context of the steps from each of these times on.
    contexts: Vec<(T, Context<T, St::Memory>)>,
}

// It holds plain numbers, and never changes.
impl<St: Stepper<T, N>, T: Real, const N: usize> std::panic::RefUnwindSafe for Replayer<St, T, N> {}

impl<St: Stepper<T, N>, T: Real, const N: usize> Replay<T, N> for Replayer<St, T, N> {
    fn at(&self, saved: Option<Point<T, N>>, t: T) -> Option<[T; N]> {
        let setup = self.stepper.setup();
        let passed = self.checkpoints.partition_point(|checkpoint| !setup.before(t, checkpoint.cursor.now.t));
        let stepper = &self.stepper;
        let Some(checkpoint) = self.checkpoints[..passed].last() else {
            let begun = self.contexts.partition_point(|&(since, _)| !setup.before(t, since));
            let (_, context) = self.contexts[..begun].last()?;
            return Some(LastStep { stepper, context }.step_to(&saved?, t, 1.0));
        };
        let (mut cursor, mut context) = (checkpoint.cursor, checkpoint.context.clone());
        while setup.before(cursor.now.t, t) {
            let goal = Goal { limit: checkpoint.limit, watch: t, until: u64::MAX };
            advance(stepper, &mut cursor, &mut context, &goal, None).ok()?;
        }
        let last = LastStep { stepper, context: &context };
        Some(if cursor.now.t == t { cursor.now.u } else { last.step_to(&cursor.from, t, 1.0) })
    }
}

/// Keeps the saved points, the events, and checkpoints between them.
pub(crate) struct Whole<'a, St: Stepper<T, N>, T: Real, const N: usize> {
    sampler: Sampler<'a, T, N>,
    solution: Solution<T, N>,
    checkpoints: Vec<Checkpoint<T, St::Memory, N>>,
    contexts: Vec<(T, Context<T, St::Memory>)>,
    /// The step count at which the next checkpoint is due: never, if every step is a saved point.
    due: u64,
}

#[inline]
fn reserve<X>(list: &mut Vec<X>, more: u64) -> Result<(), Error> {
    let fits = usize::try_from(more).is_ok_and(|more| list.try_reserve(more).is_ok());
    if fits { Ok(()) } else { Err(Cause::Memory.with([list.len() as f64 + more as f64])) }
}

#[inline]
fn push<X>(list: &mut Vec<X>, item: X) -> Result<(), Error> {
    reserve(list, 1).map(|()| list.push(item))
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Observer<St, T, N> for Whole<'_, St, T, N> {
    #[inline]
    fn looks_inside(&self, end: T) -> bool {
        self.sampler.has_before(end)
    }

    fn crossing(&mut self, crossing: Crossing<T, N>) -> Result<(), Error> {
        push(&mut self.solution.events, crossing)
    }

    #[inline]
    fn record(&mut self, stride: &Stride<'_, St, T, N>, reached: &Point<T, N>) -> Result<(), Error> {
        let outcome = self.save(stride, reached);
        if outcome.is_err() {
            self.solution.times.truncate(self.solution.states.len());
        }
        let context = stride.last.context;
        if self.due == u64::MAX && self.contexts.last().is_none_or(|(_, last)| last.gear != context.gear) {
            push(&mut self.contexts, (stride.ends[0].t, context.clone()))?;
        }
        outcome
    }
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Whole<'_, St, T, N> {
    /// Saves the points of a step. If that fails, there may be more times than states.
    #[inline]
    fn save(&mut self, stride: &Stride<'_, St, T, N>, reached: &Point<T, N>) -> Result<(), Error> {
        let (Solution { times, states, .. }, sampler) = (&mut self.solution, &mut self.sampler);
        let first = times.len();
        if sampler.takes_steps() {
            stride.joints.iter().try_for_each(|joint| push(times, joint.t).and_then(|()| push(states, joint.u)))?;
        } else if sampler.has_before(reached.t) {
            let count = sampler.count_before(reached.t);
            reserve(states, count).and_then(|()| reserve(times, count))?;
            sampler.pass(count, times);
            states.resize(times.len(), [T::of(0.0); N]);
            sampler
                .read(stride, reached.t, &times[first..], &mut states[first..])
                .inspect_err(|_| states.truncate(first))?;
        }
        let inside = times.len();
        while sampler.takes_end(reached.t, times.len() == inside) {
            push(times, reached.t).and_then(|()| push(states, reached.u))?;
        }
        Ok(())
    }
}

impl<'a, St: Stepper<T, N>, T: Real, const N: usize> Recorder<'a, St, T, N> for Whole<'a, St, T, N> {
    type Output = Result<Solution<T, N>, SolveError<T, N>>;
    const KEEPS_STEPS: bool = true;

    fn start<E: Events<T, N>>(run: &Run<'a, St, T, E, N>, settings: &Settings<'a, T, N>) -> Result<Self, Error> {
        let sampler = Sampler::new(settings)?;
        let mut solution = Solution::empty(Names::Static(St::Kernel::NAMES), run.cursor.now);
        let steps =
            if let Pace::Fixed(grid) = run.stepper.setup().pace { Some(grid.count.saturating_add(1)) } else { None };
        // With an event that may end the run early, the request need not fit as a whole.
        if let Some(points) = sampler.len().or(steps).filter(|_| !run.events.any(&|role| role.terminal)) {
            reserve(&mut solution.states, points)?;
            reserve(&mut solution.times, points)?;
        }
        let due = if sampler.len().is_some() { 0 } else { u64::MAX };
        let mut whole = Self { sampler, solution, checkpoints: Vec::new(), contexts: Vec::new(), due };
        let (last, now) = (LastStep { stepper: &run.stepper, context: &run.context }, &run.cursor.now);
        whole.record(&Stride { last, ends: [now; 2], joints: &[], polynomial: None }, now)?;
        whole.pause(run).map(|()| whole)
    }

    fn refused(error: Error, start: Point<T, N>) -> Self::Output {
        Err(SolveError { error, solution: Box::new(Solution::empty(Names::Static(St::Kernel::NAMES), start)) })
    }

    fn narrow(&self, goal: &mut Goal<T>) {
        self.sampler.narrow(goal);
        goal.until = goal.until.min(self.due);
    }

    fn pause<E>(&mut self, run: &Run<'a, St, T, E, N>) -> Result<(), Error> {
        let steps = run.cursor.stats.steps;
        let diverted = self.checkpoints.last().is_some_and(|last| last.limit != run.limit || run.interrupted.is_some());
        if steps >= self.due || diverted {
            push(
                &mut self.checkpoints,
                Checkpoint { cursor: run.cursor, context: run.context.clone(), limit: run.limit },
            )?;
            self.due = steps + (steps / GAP_DIVISOR).max(LEAST_GAP);
        }
        Ok(())
    }

    fn finish<E>(mut self, run: &Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output {
        (self.solution.end, self.solution.stats) = (run.cursor.now, run.cursor.stats);
        self.solution.replay = Some(Arc::new(Replayer {
            stepper: run.stepper.clone(),
            checkpoints: self.checkpoints,
            contexts: self.contexts,
        }));
        match outcome {
            Ok(()) => Ok(self.solution),
            Err(error) => Err(SolveError { error, solution: Box::new(self.solution) }),
        }
    }
}
