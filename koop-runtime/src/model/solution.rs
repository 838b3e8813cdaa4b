//! What a model's run leaves.

use core::fmt;
use std::boxed::Box;
use std::io::{self, Write};
use std::sync::OnceLock;
use std::vec::Vec;

use crate::error::{Error, ErrorKind};
use crate::method::Stats;
#[cfg(feature = "plot")]
use crate::solution::Plot;
use crate::solution::Record;

/// An event that fired.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// When.
    pub time: f64,
    /// The state then, before the event's action.
    pub state: Vec<f64>,
    /// Which event, counted from 0: the `when`s as written, and then the others in the order given.
    pub index: usize,
}

/// A model's solved problem: the saved points, the events, and the state at any time between.
#[derive(Clone)]
pub struct Solution {
    record: Record<f64>,
    /// The record has these laid flat. They are copied out only for a caller who asks.
    states: OnceLock<Vec<Vec<f64>>>,
    events: OnceLock<Vec<Crossing>>,
}

impl Solution {
    fn of(record: Record<f64>) -> Self {
        Self { record, states: OnceLock::new(), events: OnceLock::new() }
    }

    /// What `solve` gives for a run with this record and this outcome.
    pub(super) fn result((record, outcome): (Record<f64>, Result<(), Error>)) -> Result<Self, SolveError> {
        let solution = Self::of(record);
        match outcome {
            Ok(()) => Ok(solution),
            Err(error) => Err(SolveError { error, solution: Box::new(solution) }),
        }
    }

    /// The coordinates' names.
    #[must_use]
    pub fn names(&self) -> Vec<&str> {
        self.record.names().collect()
    }

    /// The saved times.
    #[must_use]
    pub fn times(&self) -> &[f64] {
        &self.record.times
    }

    /// The state at each saved time.
    #[must_use]
    pub fn states(&self) -> &[Vec<f64>] {
        self.states.get_or_init(|| self.record.states().chunks(self.record.names.len()).map(<[f64]>::to_vec).collect())
    }

    /// A coordinate or an observable at each saved time. An entry of an array is named as in `"q[2]"`.
    ///
    /// # Errors
    ///
    /// If nothing has that name.
    pub fn column(&self, name: &str) -> Result<Vec<f64>, Error> {
        self.record.column(name)
    }

    /// The time at which the run ended, whatever was saved.
    #[must_use]
    pub fn final_time(&self) -> f64 {
        self.record.span[1]
    }

    /// The state in which the run ended, whatever was saved.
    #[must_use]
    pub fn final_state(&self) -> Vec<f64> {
        self.record.final_state().to_vec()
    }

    /// The events that fired, in order.
    #[must_use]
    pub fn events(&self) -> &[Crossing] {
        self.events.get_or_init(|| {
            self.record.events().map(|(time, u, index)| Crossing { time, state: u.to_vec(), index }).collect()
        })
    }

    /// The work that the run did.
    #[must_use]
    pub fn stats(&self) -> Stats {
        self.record.stats
    }

    /// The state at any time of the run, as from [a compiled system](crate::Solution::at).
    ///
    /// # Errors
    ///
    /// If `t` lies outside the part of the span that was solved.
    pub fn at(&self, t: f64) -> Result<Vec<f64>, Error> {
        let mut u = self.final_state();
        self.record.at(t, &mut u).map(|()| u)
    }

    /// Writes the saved points as CSV: a header of `t` and the names, then numbers that read back exactly.
    ///
    /// # Errors
    ///
    /// Whatever the writer reports.
    pub fn write_csv(&self, mut writer: impl Write) -> io::Result<()> {
        self.record.write_csv(&mut writer)
    }

    /// Writes the saved points as a NumPy array with one row for each: the time, then the state.
    ///
    /// # Errors
    ///
    /// Whatever the writer reports.
    pub fn write_npy(&self, mut writer: impl Write) -> io::Result<()> {
        self.record.write_npy(&mut writer)
    }
}

#[cfg(feature = "plot")]
impl Solution {
    /// Every coordinate against time. It shows the whole run, whatever was saved, and both sides of each jump.
    pub fn plot(&self) -> Plot {
        self.plot_of(&self.names())
    }

    /// Coordinates and observables against time, by name.
    pub fn plot_of(&self, names: &[&str]) -> Plot {
        self.record.plot_of(names)
    }

    /// The path of two or three coordinates, observables or `t`, by name.
    pub fn phase_plot(&self, coordinates: &[&str]) -> Plot {
        self.record.phase_plot(coordinates)
    }

    /// As [`Plot::ensemble`], for a model's solutions.
    pub fn plot_ensemble<'a>(solutions: impl IntoIterator<Item = &'a Self>, names: &[&str]) -> Plot {
        Plot::of_records(&Vec::from_iter(solutions.into_iter().map(|solution| &solution.record)), names)
    }
}

/// It has the form of a compiled system's, so each can be read as the other.
#[cfg(feature = "serde")]
impl serde::Serialize for Solution {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.record.serialize(serializer)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Solution {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Record::read(deserializer, None).map(Self::of)
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
    }
}

/// The failure of a model's `solve`: an [`Error`], with the solution up to it.
#[derive(Clone)]
pub struct SolveError {
    error: Error,
    solution: Box<Solution>,
}

impl SolveError {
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
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The solution so far, to keep.
    #[must_use]
    pub fn into_solution(self) -> Solution {
        *self.solution
    }
}

impl From<SolveError> for Error {
    fn from(failure: SolveError) -> Self {
        failure.error
    }
}

impl fmt::Display for SolveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.error, f)
    }
}

impl fmt::Debug for SolveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.error, f)
    }
}

impl core::error::Error for SolveError {}
