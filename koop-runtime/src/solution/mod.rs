//! What a run leaves: the solution, its files, its plots, and comparisons.

mod files;
#[cfg(feature = "plot")]
mod plot;
mod record;
mod replay;
#[cfg(feature = "serde")]
mod stored;
mod work_precision;

use core::fmt;
use std::boxed::Box;
use std::sync::Arc;
use std::vec::Vec;

#[cfg(feature = "plot")]
pub use plot::Plot;
pub(crate) use record::Whole;
use replay::Replay;
pub use work_precision::{Measurement, WorkPrecision, rmse};

use crate::error::{Cause, Error, ErrorKind};
use crate::method::Point;
use crate::number::Real;
use crate::run::{Crossing, Stats, rounding, within};
use crate::system::all_finite;

#[derive(Clone)]
enum Names<const N: usize> {
    Static(&'static [&'static str; N]),
    #[cfg(feature = "serde")]
    Stored(Vec<std::string::String>),
}

impl<const N: usize> Names<N> {
    /// `None` for a solution that was stored, and so has no system.
    fn of_system(&self) -> Option<&'static [&'static str; N]> {
        match *self {
            Self::Static(names) => Some(names),
            #[cfg(feature = "serde")]
            Self::Stored(_) => None,
        }
    }
}

/// Gives a coordinate, an observable or the time.
type Reader<'a, T, const N: usize> = Box<dyn Fn(T, &[T; N]) -> T + 'a>;

/// A solved problem: the saved points, the events, and the state at any time between.
#[derive(Clone)]
pub struct Solution<T, const N: usize> {
    names: Names<N>,
    times: Vec<T>,
    states: Vec<[T; N]>,
    events: Vec<Crossing<T, N>>,
    start_time: T,
    end: Point<T, N>,
    stats: Stats,
    replay: Option<Arc<dyn Replay<T, N>>>,
}

impl<T: Real, const N: usize> Solution<T, N> {
    fn empty(names: Names<N>, start: Point<T, N>) -> Self {
        Self {
            names,
            times: Vec::new(),
            states: Vec::new(),
            events: Vec::new(),
            start_time: start.t,
            end: start,
            stats: Stats::default(),
            replay: None,
        }
    }

    /// The coordinates' names.
    #[must_use]
    pub fn names(&self) -> [&str; N] {
        match &self.names {
            Names::Static(names) => **names,
            #[cfg(feature = "serde")]
            Names::Stored(names) => core::array::from_fn(|i| names[i].as_str()),
        }
    }

    /// The saved times.
    #[must_use]
    pub fn times(&self) -> &[T] {
        &self.times
    }

    /// The state at each saved time.
    #[must_use]
    pub fn states(&self) -> &[[T; N]] {
        &self.states
    }

    /// A coordinate or an observable at each saved time. An entry of an array is named as in `"q[2]"`.
    ///
    /// # Errors
    ///
    /// If nothing has that name. A solution that was deserialised has no observables.
    pub fn column(&self, name: &str) -> Result<Vec<T>, Error> {
        let read = self.reader(name)?;
        Ok(self.times.iter().zip(&self.states).map(|(&t, u)| read(t, u)).collect())
    }

    /// The function of time and state that has this name.
    fn reader(&self, name: &str) -> Result<Reader<'_, T, N>, Error> {
        if let Some(i) = self.names().iter().position(|&known| known == name) {
            return Ok(Box::new(move |_, u| u[i]));
        } else if name == "t" {
            return Ok(Box::new(|t, _| t));
        }
        let coordinates =
            self.names.of_system().ok_or_else(|| Cause::NoStoredColumn.unknown(name, core::iter::empty()))?;
        let observables = self.replay.as_ref().map_or(&[][..], |replay| replay.observables());
        match self.replay.as_ref().zip(observables.iter().position(|&known| known == name)) {
            Some((replay, number)) => Ok(Box::new(move |t, u| replay.observe(number, t, u))),
            None => Err(Cause::NoColumn.unknown(name, coordinates.iter().chain(observables).copied())),
        }
    }

    /// The time at which the run ended, whatever was saved.
    #[must_use]
    pub fn final_time(&self) -> T {
        self.end.t
    }

    /// The state in which the run ended, whatever was saved.
    #[must_use]
    pub fn final_state(&self) -> [T; N] {
        self.end.u
    }

    /// The events that fired, in order.
    #[must_use]
    pub fn events(&self) -> &[Crossing<T, N>] {
        &self.events
    }

    /// The work that the run did.
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// The state at any time of the run, as accurate as at its steps.
    ///
    /// This takes a partial step, and replays some steps if not all were saved. For many times,
    /// `save_at` is faster. At the time of an action, it gives the state after the action; but before
    /// it, for an event on the clock.
    ///
    /// # Errors
    ///
    /// If `t` lies outside the part of the span that was solved; and, in a solution that was
    /// deserialised, if `t` is not a saved time.
    pub fn at(&self, t: T) -> Result<[T; N], Error> {
        if let Err(outside) = within(t, [self.start_time, self.end.t]) {
            return self.near(t).filter(|_| self.replay.is_none()).ok_or(outside);
        }
        let forward = self.start_time <= self.end.t;
        let passed = self.times.partition_point(|&saved| if forward { saved <= t } else { saved >= t });
        let saved = passed.checked_sub(1).map(|i| Point { t: self.times[i], u: self.states[i] });
        if let Some(point) = saved.into_iter().chain([self.end]).find(|point| point.t == t) {
            return Ok(point.u);
        }
        let Some(replay) = &self.replay else { return self.near(t).ok_or(Cause::NoSystem.with([t.to_f64()])) };
        replay.at(saved, t).filter(all_finite).ok_or(Cause::FlowFailed.with([]).at(t.to_f64()))
    }

    /// The saved or final state within rounding of `t`. A format of text may have moved a time that far.
    fn near(&self, t: T) -> Option<[T; N]> {
        let forward = self.start_time <= self.end.t;
        let next = self.times.partition_point(|&saved| (saved < t) == forward);
        let beside = (next.saturating_sub(1)..self.times.len().min(next + 1))
            .map(|i| Point { t: self.times[i], u: self.states[i] });
        beside.chain([self.end]).find(|point| (point.t - t).abs() <= rounding(point.t, point.t)).map(|point| point.u)
    }
}

impl<T: Real, const N: usize> fmt::Debug for Solution<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("names", &self.names())
            .field("points", &self.times.len())
            .field("events", &self.events.len())
            .field("final_time", &self.end.t)
            .field("final_state", &self.end.u)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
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
