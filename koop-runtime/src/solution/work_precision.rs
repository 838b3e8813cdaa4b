//! Comparing solutions, and methods by the time they take to reach an error.

use core::fmt;
use std::string::String;
use std::time::{Duration, Instant};
use std::vec::Vec;

use koop_core::number::Real;

use super::{Solution, SolveError};
use crate::error::{Cause, Error};

/// Each run is repeated for about this long, and its best time kept.
const PATIENCE: Duration = Duration::from_millis(20);

/// The root mean square of the distance between two solutions, over the saved times after the start.
///
/// # Errors
///
/// If the two were saved at times that differ by more than rounding, or at none after the start.
pub fn rmse<T: Real, const N: usize>(a: &Solution<T, N>, b: &Solution<T, N>) -> Result<f64, Error> {
    let slack = a.record.span[0].abs().greatest(a.final_time().abs()) * T::of(4.0 * T::EPSILON);
    let same =
        a.times().len() == b.times().len() && a.times().iter().zip(b.times()).all(|(&s, &t)| (s - t).abs() <= slack);
    Cause::TimesDiffer.unless(same, [])?;
    a.distance(|i, _| Ok(b.states()[i]))
}

impl<T: Real, const N: usize> Solution<T, N> {
    /// The RMSE from the states that `other` gives for each saved point's number and time.
    fn distance(&self, other: impl Fn(usize, T) -> Result<[T; N], Error>) -> Result<f64, Error> {
        let first = self.times().partition_point(|&t| t == self.record.span[0]);
        Cause::NothingToCompare.unless(first < self.times().len(), [])?;
        let mut norm = 0.0f64;
        for i in first..self.times().len() {
            norm = self.states()[i]
                .iter()
                .zip(other(i, self.times()[i])?)
                .fold(norm, |norm, (&x, y)| norm.hypot((x - y).to_f64()));
        }
        Ok(norm / ((self.times().len() - first) as f64).sqrt())
    }
}

/// One run of a [`WorkPrecision`] study.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The name that was given to the method.
    pub method: String,
    /// Its setting, as `Debug` prints it.
    pub setting: String,
    /// Its best time.
    pub seconds: f64,
    /// Its RMSE from the reference, or why it failed.
    pub error: Result<f64, Error>,
}

/// A work-precision study: error against time for several methods on one problem.
///
/// Print it for a table. Times mean something only in a release build.
#[derive(Clone)]
pub struct WorkPrecision<'a, T, const N: usize> {
    reference: &'a Solution<T, N>,
    measurements: Vec<Measurement>,
}

impl<'a, T: Real, const N: usize> WorkPrecision<'a, T, N> {
    /// A study against a solution that is more accurate than any to be measured.
    #[must_use]
    pub fn new(reference: &'a Solution<T, N>) -> Self {
        Self { reference, measurements: Vec::new() }
    }

    /// Times `solve` at each setting, such as a step count or a tolerance.
    ///
    /// The error is the [`rmse`](crate::rmse) over the times that the run saved.
    #[must_use]
    pub fn measure<S: Copy + fmt::Debug>(
        mut self,
        method: &str,
        settings: impl IntoIterator<Item = S>,
        mut solve: impl FnMut(S) -> Result<Solution<T, N>, SolveError<T, N>>,
    ) -> Self {
        for setting in settings {
            let (begun, mut best) = (Instant::now(), Duration::MAX);
            let outcome = loop {
                let start = Instant::now();
                let outcome = core::hint::black_box(solve(setting));
                best = best.min(start.elapsed());
                if outcome.is_err() || begun.elapsed() >= PATIENCE {
                    break outcome;
                }
            };
            let error =
                outcome.map_err(Error::from).and_then(|solution| solution.distance(|_, t| self.reference.at(t)));
            self.measurements.push(Measurement {
                method: method.into(),
                setting: std::format!("{setting:?}"),
                seconds: best.as_secs_f64(),
                error,
            });
        }
        self
    }

    /// The runs so far, in order.
    #[must_use]
    pub fn measurements(&self) -> &[Measurement] {
        &self.measurements
    }

    /// Error against time, on logarithmic axes. Failed runs are left out.
    #[cfg(feature = "plot")]
    pub fn plot(&self) -> super::Plot {
        let methods = self.measurements.chunk_by(|a, b| a.method == b.method);
        methods.fold(super::Plot::new("seconds", "RMSE").log_x().log_y(), |plot, runs| {
            plot.marked_line(&runs[0].method, runs.iter().map(|run| (run.seconds, run.error.unwrap_or(f64::NAN))))
        })
    }
}

impl<T, const N: usize> fmt::Display for WorkPrecision<'_, T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:<16} {:>10} {:>10}  RMSE", "method", "setting", "seconds")?;
        self.measurements.iter().try_for_each(|run| {
            write!(f, "{:<16} {:>10} {:>10.2e}  ", run.method, run.setting, run.seconds)?;
            match &run.error {
                Ok(error) => writeln!(f, "{error:.2e}"),
                Err(failure) => writeln!(f, "{failure}"),
            }
        })
    }
}

impl<T, const N: usize> fmt::Debug for WorkPrecision<'_, T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(&self.measurements).finish()
    }
}
