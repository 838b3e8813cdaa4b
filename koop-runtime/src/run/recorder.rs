//! What records a run, and the loop that feeds it.

use super::{Crossing, Events, Goal, Run, Settings};
use crate::error::Error;
use crate::method::{Point, Stepper};
use crate::number::Real;
use crate::system::Kernel;

/// What is kept of a run.
pub(crate) trait Recorder<'a, St: Stepper<T, N>, T: Real, const N: usize>: Sized {
    type Output;

    /// Starts recording.
    fn start<E: Events<T, N>>(run: &Run<'a, St, T, E, N>, settings: &Settings<'a, T, N>) -> Result<Self, Error>;
    /// The result of a run that never began.
    fn refused(error: Error, start: Point<T, N>) -> Self::Output;
    /// Brings the goal forward to the next step that it wants to see.
    fn narrow(&self, _goal: &mut Goal<T>) {}
    fn crossing(&mut self, _crossing: Crossing<T, N>) -> Result<(), Error> {
        Ok(())
    }
    /// Sees the run after one or more steps.
    fn record<E>(&mut self, _run: &Run<'a, St, T, E, N>) -> Result<(), Error> {
        Ok(())
    }
    fn finish<E>(self, run: &Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output;

    /// The run's next goal.
    #[inline]
    fn goal<E: Events<T, N>>(&self, run: &Run<'a, St, T, E, N>) -> Goal<T> {
        let mut goal = run.goal();
        self.narrow(&mut goal);
        goal
    }

    /// Everything that follows a stretch of steps.
    #[inline]
    fn conclude<E: Events<T, N>>(&mut self, run: &mut Run<'a, St, T, E, N>) -> Result<(), Error> {
        run.conclude(&mut |crossing| self.crossing(crossing))?;
        self.record(run)?;
        run.review()
    }

    /// Steps toward the goal, and concludes.
    #[inline]
    fn step<E: Events<T, N>>(&mut self, run: &mut Run<'a, St, T, E, N>, goal: &Goal<T>) -> Result<(), Error> {
        run.advance(goal).and_then(|()| self.conclude(run))
    }

    /// Records a run to its end.
    #[inline]
    fn complete<E: Events<T, N>>(mut self, run: &mut Run<'a, St, T, E, N>) -> Self::Output {
        let mut outcome = Ok(());
        while outcome.is_ok() && !run.done {
            outcome = self.step(run, &self.goal(run));
        }
        self.finish(run, outcome.map_err(|error| run.dated(error)))
    }

    /// A whole run. `checked` is the settings' own check.
    #[inline]
    fn solve<E: Events<T, N>>(
        params: &<St::Kernel as Kernel<N>>::Params<T>,
        start: &[T; N],
        settings: &Settings<'a, T, N>,
        checked: Result<(), Error>,
        events: E,
    ) -> Self::Output {
        let refused = |error| Self::refused(error, Point { t: settings.span[0], u: *start });
        if let Err(error) = checked {
            return refused(error);
        }
        // The run stays where it is: to move it would add a tenth to a short one.
        match &mut Run::start(params, start, settings, events) {
            Ok(run) => Self::start(run, settings).map_or_else(refused, |recorder| recorder.complete(run)),
            Err(error) => refused(*error),
        }
    }
}

/// Keeps nothing but where the run ends.
pub(crate) struct FinalState;

impl<'a, St: Stepper<T, N>, T: Real, const N: usize> Recorder<'a, St, T, N> for FinalState {
    type Output = Result<[T; N], Error>;

    #[inline]
    fn start<E>(_: &Run<'a, St, T, E, N>, _: &Settings<'a, T, N>) -> Result<Self, Error> {
        Ok(Self)
    }
    fn refused(error: Error, _: Point<T, N>) -> Self::Output {
        Err(error)
    }
    #[inline]
    fn finish<E>(self, run: &Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output {
        outcome.map(|()| run.cursor.now.u)
    }
}
