//! A run with what records it.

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
    fn finish<E>(self, run: Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output;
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
    fn finish<E>(self, run: Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output {
        outcome.map(|()| run.cursor.now.u)
    }
}

/// A run with its recorder.
pub(crate) struct Trajectory<'a, St: Stepper<T, N>, T: Real, E, R, const N: usize> {
    pub(crate) run: Run<'a, St, T, E, N>,
    recorder: R,
}

impl<'a, St: Stepper<T, N>, T: Real, E: Events<T, N>, R: Recorder<'a, St, T, N>, const N: usize>
    Trajectory<'a, St, T, E, R, N>
{
    /// The settings have passed their own check.
    #[inline]
    pub(crate) fn start(
        params: &<St::Kernel as Kernel<N>>::Params<T>,
        start: &[T; N],
        settings: &Settings<'a, T, N>,
        events: E,
    ) -> Result<Self, Error> {
        let run = Run::start(params, start, settings, events)?;
        let recorder = R::start(&run, settings)?;
        Ok(Self { run, recorder })
    }

    #[inline]
    pub(crate) fn goal(&self) -> Goal<T> {
        let mut goal = self.run.goal();
        self.recorder.narrow(&mut goal);
        goal
    }

    /// Everything that follows a stretch of steps.
    #[inline]
    pub(crate) fn conclude(&mut self) -> Result<(), Error> {
        self.run.conclude(&mut |crossing| self.recorder.crossing(crossing))?;
        self.recorder.record(&self.run)?;
        self.run.review()
    }

    /// Steps toward the goal, and concludes.
    #[inline]
    pub(crate) fn step(&mut self, goal: &Goal<T>) -> Result<(), Error> {
        self.run.advance(goal)?;
        self.conclude()
    }

    #[inline]
    pub(crate) fn finish(self, outcome: Result<(), Error>) -> R::Output {
        let outcome = outcome.map_err(|error| self.run.dated(error));
        self.recorder.finish(self.run, outcome)
    }

    /// A whole run. `checked` is the settings' own check.
    #[inline]
    pub(crate) fn solve(
        params: &<St::Kernel as Kernel<N>>::Params<T>,
        start: &[T; N],
        settings: &Settings<'a, T, N>,
        checked: Result<(), Error>,
        events: E,
    ) -> R::Output {
        let refused = |error| R::refused(error, Point { t: settings.span[0], u: *start });
        if let Err(error) = checked {
            return refused(error);
        }
        match Self::start(params, start, settings, events) {
            Ok(trajectory) => trajectory.complete(),
            Err(error) => refused(error),
        }
    }

    /// Runs to the end.
    #[inline]
    pub(crate) fn complete(mut self) -> R::Output {
        let mut outcome = Ok(());
        while outcome.is_ok() && !self.run.done {
            outcome = self.step(&self.goal());
        }
        self.finish(outcome)
    }
}
