//! The points that the user asked for, drawn from each step in turn.

use super::{Goal, Output, Run, Settings};
use crate::error::{Cause, Error};
use crate::method::{Curve, Grid, LastStep, Point, Stepper};
use crate::number::Real;
use crate::system::all_finite;

/// A step with more points than this gets an interpolant; fewer are cheaper as partial steps.
const FEW: u64 = 5;

/// A curve is large, and a sampler is moved several times, so it goes on the heap where there is one.
#[cfg(feature = "std")]
type Held<X> = std::boxed::Box<X>;
#[cfg(not(feature = "std"))]
type Held<X> = X;

enum Schedule<'a, T> {
    Steps,
    At(&'a [T]),
    Every(Grid<T>),
}

pub(crate) struct Sampler<'a, T, const N: usize> {
    schedule: Schedule<'a, T>,
    /// How many points have been given.
    given: u64,
    start: T,
    curve: Option<Held<Curve<T, N>>>,
    /// The number of the step that the curve is for.
    step: u64,
}

impl<'a, T: Real, const N: usize> Sampler<'a, T, N> {
    pub(crate) fn new(settings: &Settings<'a, T, N>) -> Result<Self, Error> {
        let schedule = match settings.output {
            Output::Steps => Schedule::Steps,
            Output::At(times) => Schedule::At(times),
            Output::Every(interval) => {
                let points = ((settings.span[1] - settings.span[0]) / interval).abs().to_f64();
                Schedule::Every(Grid::of_size(settings.span, interval).ok_or(Cause::Memory.with([points]))?)
            }
        };
        Ok(Self { schedule, given: 0, start: settings.span[0], curve: None, step: 0 })
    }

    /// How many points there will be, unless every step is one.
    #[cfg(feature = "std")]
    pub(crate) fn len(&self) -> Option<u64> {
        match self.schedule {
            Schedule::Steps => None,
            Schedule::At(times) => Some(times.len() as u64),
            Schedule::Every(grid) => Some(grid.count + 1),
        }
    }

    #[inline]
    fn time(&self, index: u64) -> Option<T> {
        match &self.schedule {
            Schedule::Steps => Some(self.start),
            Schedule::At(times) => times.get(usize::try_from(index).ok()?).copied(),
            Schedule::Every(grid) => (index <= grid.count).then(|| grid.time(index)),
        }
    }

    /// Makes the stepper come back with the step that holds the next point.
    pub(crate) fn narrow(&self, goal: &mut Goal<T>) {
        goal.watch = self.time(self.given).unwrap_or(goal.watch);
    }

    /// Gives `sink` further points from the piece of the last one, a batch at a time.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn drain_piece(
        &mut self,
        mut sink: impl FnMut(&[T], &[[T; N]]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        /// Enough points side by side to hide the latency of a multiply-add.
        const BATCH: usize = 4;
        let Some((piece, end)) = self.curve.as_ref().and_then(|curve| Some((curve.piece()?, curve.covers()[1]))) else {
            return Ok(());
        };
        while self.time(self.given + BATCH as u64 - 1).is_some_and(|last| (end - last) * piece.h > T::of(0.0)) {
            let times = core::array::from_fn(|k| self.time(self.given + k as u64).unwrap_or(end));
            sink(&times, &piece.at_each::<BATCH>(times))?;
            self.given += BATCH as u64;
        }
        Ok(())
    }

    /// The next point, if the run has reached it.
    #[inline]
    pub(crate) fn next<St: Stepper<T, N>, E>(
        &mut self,
        run: &Run<'_, St, T, E, N>,
    ) -> Result<Option<Point<T, N>>, Error> {
        let (cursor, setup) = (&run.cursor, run.stepper.setup());
        if let Schedule::Steps = self.schedule {
            let unseen = self.given <= cursor.stats.steps;
            self.given = cursor.stats.steps + 1;
            return Ok(unseen.then_some(cursor.now));
        }
        let Some(t) = self.time(self.given).filter(|&t| !setup.before(cursor.now.t, t)) else { return Ok(None) };
        self.given += 1;
        if t == cursor.now.t {
            return Ok(Some(cursor.now));
        }
        if self.step != cursor.stats.steps
            && self.time(self.given + FEW - 1).is_some_and(|later| setup.before(later, cursor.now.t))
        {
            let end = Point { t: cursor.now.t, u: run.interrupted.unwrap_or(cursor.now.u) };
            self.curve.get_or_insert_with(|| Held::from(Curve::new(&cursor.from, &end))).reset(&cursor.from, &end);
            self.step = cursor.stats.steps;
        }
        let last = LastStep { stepper: &run.stepper, context: &run.context };
        let u = match self.curve.as_mut().filter(|_| self.step == cursor.stats.steps) {
            Some(curve) => {
                while !setup.before(t, curve.covers()[1]) && !curve.is_complete() {
                    curve.extend(&last, &mut |_| false);
                }
                curve.at(&last, t)
            }
            None => last.step_to(&cursor.from, t, 1.0),
        };
        if all_finite(&u) {
            Ok(Some(Point { t, u }))
        } else {
            Err(Cause::FlowFailed.with([]).at(cursor.from.t.to_f64()))
        }
    }
}
