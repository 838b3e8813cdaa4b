//! What a run leaves: the solution, its files, its plots, and comparisons.

mod files;
#[cfg(feature = "plot")]
mod plot;
mod record;
mod recorder;
mod replay;
#[cfg(feature = "serde")]
mod stored;
mod work_precision;

use core::fmt;
use std::boxed::Box;
use std::vec::Vec;

#[cfg(feature = "plot")]
pub use plot::Plot;
pub(crate) use record::Record;
pub(crate) use recorder::{Recorder, Saved, reserve};
pub use work_precision::{Measurement, WorkPrecision, rmse};

use koop_core::number::Real;

use crate::compiled::Row;
use crate::error::{Error, ErrorKind};
use crate::events::Crossing;
use crate::method::Stats;

/// A solved problem: the saved points, the events, and the state at any time between.
#[derive(Clone)]
pub struct Solution<T, const N: usize> {
    record: Record<T>,
    events: Vec<Crossing<T, N>>,
}

impl<T: Real, const N: usize> Solution<T, N> {
    fn of(record: Record<T>) -> Self {
        let events = record.events().map(|(time, u, index)| Crossing { time, state: *Row::within(u), index }).collect();
        Self { record, events }
    }

    /// What `solve` gives for a run with this record and this outcome.
    #[inline]
    pub(crate) fn result((record, outcome): (Record<T>, Result<(), Error>)) -> Result<Self, SolveError<T, N>> {
        match outcome {
            Ok(()) => Ok(Self::of(record)),
            Err(error) => Err(SolveError { error, solution: Box::new(Self::of(record)) }),
        }
    }

    /// The coordinates' names.
    #[must_use]
    pub fn names(&self) -> [&str; N] {
        core::array::from_fn(|i| &*self.record.names[i])
    }

    /// The saved times.
    #[must_use]
    pub fn times(&self) -> &[T] {
        &self.record.times
    }

    /// The state at each saved time.
    #[must_use]
    pub fn states(&self) -> &[[T; N]] {
        self.record.states().as_chunks().0
    }

    /// A coordinate or an observable at each saved time. An entry of an array is named as in `"q[2]"`.
    ///
    /// # Errors
    ///
    /// If nothing has that name. A solution that was deserialised has no observables.
    pub fn column(&self, name: &str) -> Result<Vec<T>, Error> {
        self.record.column(name)
    }

    /// The time at which the run ended, whatever was saved.
    #[must_use]
    pub fn final_time(&self) -> T {
        self.record.span[1]
    }

    /// The state in which the run ended, whatever was saved.
    #[must_use]
    pub fn final_state(&self) -> [T; N] {
        *Row::within(self.record.final_state())
    }

    /// The events that fired, in order.
    #[must_use]
    pub fn events(&self) -> &[Crossing<T, N>] {
        &self.events
    }

    /// The work that the run did.
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.record.stats
    }

    /// The state at any time of the run, as accurate as at its steps.
    ///
    /// This takes a partial step. It replays some steps first if not all were saved, or the system has switches. For many times,
    /// `save_at` is faster. At the time of an action, it gives the state after the action; but before
    /// it, for an event on the clock.
    ///
    /// # Errors
    ///
    /// If `t` lies outside the part of the span that was solved; and, in a solution that was
    /// deserialised, if `t` is not a saved time.
    pub fn at(&self, t: T) -> Result<[T; N], Error> {
        let mut u = [t; N];
        self.record.at(t, &mut u).map(|()| u)
    }
}

impl<T: Real, const N: usize> fmt::Debug for Solution<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
    }
}

/// The failure of `solve`: an [`Error`], with the solution up to it.
#[derive(Clone)]
pub struct SolveError<T, const N: usize> {
    error: Error,
    solution: Box<Solution<T, N>>,
}

impl<T, const N: usize> SolveError<T, N> {
    /// The broad cause.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.error.kind()
    }

    /// The time that the run reached, or `None` if it never began.
    #[must_use]
    pub fn time(&self) -> Option<f64> {
        self.error.time()
    }

    /// The solution so far. It has no saved points if the run never began.
    #[must_use]
    pub fn solution(&self) -> &Solution<T, N> {
        &self.solution
    }

    /// The solution so far, to keep.
    #[must_use]
    pub fn into_solution(self) -> Solution<T, N> {
        *self.solution
    }
}

impl<T, const N: usize> From<SolveError<T, N>> for Error {
    fn from(failure: SolveError<T, N>) -> Self {
        failure.error
    }
}

impl<T, const N: usize> fmt::Display for SolveError<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.error, f)
    }
}

impl<T, const N: usize> fmt::Debug for SolveError<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.error, f)
    }
}

impl<T, const N: usize> core::error::Error for SolveError<T, N> {}
