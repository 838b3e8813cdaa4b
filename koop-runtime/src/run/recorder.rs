//! What records a run, and the loop that feeds it.

use super::events::has_any;
use super::{Desk, Events, Goal, Observer, Run, Settings, Trail};
use crate::error::Error;
use crate::method::{Point, Stepper};
use crate::number::Real;
use crate::number::series::Jet;
use crate::system::{Given, Kernel, with_table};

/// What goes along with a run: it sets the run's goals, and sees what happens between its steps.
pub(crate) trait Escort<'a, St: Stepper<T, N>, T: Real, const N: usize>: Observer<St, T, N> + Sized {
    /// Whether it keeps anything of the steps.
    const KEEPS_STEPS: bool;

    /// Brings the goal forward to the next step that it wants to see.
    fn narrow(&self, _goal: &mut Goal<T>) {}
    /// Sees the point at which an event on the clock is about to fire. Times within `slack` count as that one.
    fn before_clock(&mut self, _now: &Point<T, N>, _slack: T) -> Result<(), Error> {
        Ok(())
    }
    /// Sees the run whenever it is about to go on; and the point that it was at, if an event has just moved it.
    fn pause<E>(&mut self, _run: &Run<'a, St, T, E, N>, _left: Option<Point<T, N>>) -> Result<(), Error> {
        Ok(())
    }

    /// The run's next goal.
    #[inline]
    fn goal<E: Events<T, N>>(&self, run: &Run<'a, St, T, E, N>) -> Goal<T> {
        let mut goal = run.goal();
        self.narrow(&mut goal);
        goal
    }

    /// Does what is due before the next step.
    #[inline]
    fn depart<E: Events<T, N>>(&mut self, run: &mut Run<'a, St, T, E, N>) -> Result<(), Error> {
        if let Some(slack) = run.ringing() {
            self.before_clock(&run.cursor.now, slack)?;
        }
        let left = run.depart(&mut |crossing| self.crossing(crossing))?;
        self.pause(run, left)
    }

    /// Everything that follows a stretch of steps.
    #[inline]
    fn conclude<E: Events<T, N>>(
        &mut self,
        run: &mut Run<'a, St, T, E, N>,
        desk: &mut Desk<'_, T, N>,
    ) -> Result<(), Error> {
        if const { Self::KEEPS_STEPS || has_any::<E>() || St::Kernel::REACTS } {
            run.look_back(desk, self)?;
        }
        run.arrive();
        self.depart(run)?;
        run.review()
    }
}

/// What is kept of a whole run.
pub(crate) trait Recorder<'a, St: Stepper<T, N>, T: Real, const N: usize>: Escort<'a, St, T, N> {
    type Output;

    /// Starts recording.
    fn start<E: Events<T, N>>(
        run: &Run<'a, St, T, E, N>,
        given: &Given<St::Kernel, T, N>,
        settings: &Settings<'a, T, N>,
    ) -> Result<Self, Error>;
    /// The result of a run that never began.
    fn refused(error: Error, start: Point<T, N>) -> Self::Output;
    fn finish<E>(self, run: &Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output;

    /// Steps toward the goal, and concludes.
    #[inline]
    fn step<E: Events<T, N>>(
        &mut self,
        run: &mut Run<'a, St, T, E, N>,
        desk: &mut Desk<'_, T, N>,
        goal: &Goal<T>,
    ) -> Result<(), Error> {
        run.advance(goal, desk.trail.as_deref_mut()).and_then(|()| self.conclude(run, desk))
    }

    /// Records a run to its end.
    #[inline]
    fn complete<E: Events<T, N>>(mut self, run: &mut Run<'a, St, T, E, N>) -> Self::Output {
        let mut to_the_end = |run: &mut Run<'a, St, T, E, N>, desk: &mut Desk<'_, T, N>| {
            if const { has_any::<E>() } {
                self.depart(run)?;
            }
            while !run.done {
                self.step(run, desk, &self.goal(run))?;
            }
            Ok(())
        };
        let outcome = if const { St::TAKES_SERIES && (Self::KEEPS_STEPS || has_any::<E>() || St::Kernel::REACTS) } {
            let mut trail = Trail::new(&run.events);
            with_table::<St::Jets, _, _>(Jet::zero(), |jets| to_the_end(run, &mut Desk::new(Some(&mut trail), jets)))
        } else {
            to_the_end(run, &mut Desk::new(None, &mut []))
        };
        self.finish(run, outcome.map_err(|error| run.dated(error)))
    }

    /// A whole run. `checked` is the settings' own check.
    #[inline]
    fn solve<E: Events<T, N>>(
        given: &Given<St::Kernel, T, N>,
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
        match &mut Run::start(given, start, settings, events) {
            Ok(run) => Self::start(run, given, settings).map_or_else(refused, |recorder| recorder.complete(run)),
            Err(error) => refused(*error),
        }
    }
}

/// Keeps nothing but where the run ends.
pub(crate) struct FinalState;

impl<St: Stepper<T, N>, T: Real, const N: usize> Observer<St, T, N> for FinalState {}

impl<St: Stepper<T, N>, T: Real, const N: usize> Escort<'_, St, T, N> for FinalState {
    const KEEPS_STEPS: bool = false;
}

impl<'a, St: Stepper<T, N>, T: Real, const N: usize> Recorder<'a, St, T, N> for FinalState {
    type Output = Result<[T; N], Error>;

    #[inline]
    fn start<E>(_: &Run<'a, St, T, E, N>, _: &Given<St::Kernel, T, N>, _: &Settings<'a, T, N>) -> Result<Self, Error> {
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
