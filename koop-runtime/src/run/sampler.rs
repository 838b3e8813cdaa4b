//! The points that the user asked for, drawn from each step in turn.

use super::{Goal, Output, Settings, Stride};
use crate::error::{Cause, Error};
use crate::method::{Curve, Gear, Grid, Pace, Stepper};
use crate::number::Real;
use crate::system::all_finite;

/// With no polynomial at hand, a step with more points than this gets an interpolant; fewer are cheaper as partial steps.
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

impl<T: Real> Schedule<'_, T> {
    #[inline]
    fn time(&self, index: u64) -> Option<T> {
        match self {
            Self::Steps => None,
            Self::At(times) => times.get(usize::try_from(index).ok()?).copied(),
            Self::Every(grid) => (index <= grid.count).then(|| grid.time(index)),
        }
    }
}

pub(crate) struct Sampler<'a, T, const N: usize> {
    schedule: Schedule<'a, T>,
    /// How many points have been given.
    given: u64,
    /// The time of the next, if there is one.
    next: Option<T>,
    direction: T,
    curve: Option<Held<Curve<T, N>>>,
    /// The start of the step that the curve is for.
    curved: Option<T>,
}

impl<'a, T: Real, const N: usize> Sampler<'a, T, N> {
    pub(crate) fn new(settings: &Settings<'a, T, N>) -> Result<Self, Error> {
        let schedule = match settings.output {
            Output::Steps => Schedule::Steps,
            Output::At(times) => Schedule::At(times),
            Output::Every(interval) => {
                let points = ((settings.span[1] - settings.span[0]) / interval).abs().to_f64();
                Schedule::Every(Grid::of_size(settings.span, interval).ok_or(Cause::Uncountable.with([points]))?)
            }
        };
        let next = schedule.time(0).or(matches!(schedule, Schedule::Steps).then_some(settings.span[0]));
        Ok(Self { schedule, given: 0, next, direction: settings.direction(), curve: None, curved: None })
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
    fn before(&self, a: T, b: T) -> bool {
        a * self.direction < b * self.direction
    }

    /// Makes the run look into the step that holds the next point.
    #[inline]
    pub(crate) fn narrow(&self, goal: &mut Goal<T>) {
        goal.watch = self.next.filter(|&next| self.before(next, goal.watch)).unwrap_or(goal.watch);
    }

    /// Whether more than a few points, from number `first` on, come before `end`.
    fn is_crowded(&self, first: u64, end: T) -> bool {
        self.schedule.time(first + FEW).is_some_and(|later| self.before(later, end))
    }

    /// The next point, unless a step of `h` from `now` would hold so many that an interpolant is cheaper.
    #[cfg(feature = "std")]
    pub(crate) fn next_of_few(&self, now: T, h: T) -> Option<T> {
        self.next.filter(|&next| self.before(now, next) && !self.is_crowded(self.given, now + h))
    }

    /// Whether every step's end is a point, and nothing else is.
    #[inline]
    pub(crate) fn takes_steps(&self) -> bool {
        matches!(self.schedule, Schedule::Steps)
    }

    /// Whether a point that needs a value between steps comes before `end`.
    #[inline]
    pub(crate) fn has_before(&self, end: T) -> bool {
        !self.takes_steps() && self.next.is_some_and(|next| self.before(next, end))
    }

    /// How many points come before `end`, given that one does.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn count_before(&self, end: T) -> u64 {
        let is_before = |index| self.schedule.time(index).is_some_and(|t| self.before(t, end));
        // They number more than `low`, and at most `high`.
        let (mut low, mut high) = (0, 1);
        if let Schedule::Every(grid) = &self.schedule {
            let guess = (((end - grid.span[0]) / grid.h).to_f64() as u64).saturating_sub(self.given);
            (low, high) = if is_before(self.given + guess) { (guess, guess + 1) } else { (0, guess.max(1)) };
        }
        while is_before(self.given + high) {
            (low, high) = (high, 2 * high);
        }
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            *if is_before(self.given + middle) { &mut low } else { &mut high } = middle;
        }
        high
    }

    /// Passes so many points, all before the end of the span, and adds their times to `sink`.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn pass(&mut self, count: u64, sink: &mut std::vec::Vec<T>) {
        let places = self.given..self.given + count;
        match &self.schedule {
            Schedule::Steps => {}
            Schedule::At(times) => sink.extend_from_slice(&times[places.start as usize..places.end as usize]),
            Schedule::Every(grid) => sink.extend(places.map(|index| grid.multiple(index))),
        }
        self.skip(count);
    }

    #[inline]
    fn skip(&mut self, count: u64) {
        self.given += count;
        self.next = self.schedule.time(self.given);
    }

    /// Passes the next point, if `has_before` that `end`.
    #[inline]
    pub(crate) fn next_before(&mut self, end: T) -> Option<T> {
        self.next.filter(|_| self.has_before(end)).inspect(|_| self.skip(1))
    }

    /// Passes the next point, if it is the `end` of the step. `is_new` is whether none has been given there yet.
    #[inline]
    pub(crate) fn takes_end(&mut self, end: T, is_new: bool) -> bool {
        if self.takes_steps() {
            return is_new;
        }
        let takes = self.next == Some(end);
        if takes {
            self.skip(1);
        }
        takes
    }

    /// Passes the next point, if it is within `slack` of `now`.
    pub(crate) fn next_within(&mut self, now: T, slack: T) -> Option<T> {
        self.next.filter(|&next| !self.takes_steps() && (next - now).abs() <= slack).inspect(|_| self.skip(1))
    }

    /// Writes the states at the times that were last passed, inside a step that has reached `end`.
    #[inline]
    pub(crate) fn read<St: Stepper<T, N>>(
        &mut self,
        stride: &Stride<'_, St, T, N>,
        end: T,
        times: &[T],
        states: &mut [[T; N]],
    ) -> Result<(), Error> {
        match stride.polynomial.filter(|_| St::TAKES_SERIES) {
            Some(polynomial) => polynomial.read(times, states),
            None => self.read_by_steps(stride, end, times, states)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn read_by_steps<St: Stepper<T, N>>(
        &mut self,
        Stride { last, ends: [from, to], .. }: &Stride<'_, St, T, N>,
        end: T,
        times: &[T],
        states: &mut [[T; N]],
    ) -> Result<(), Error> {
        let has_own = last.context.gear == Gear::Implicit && matches!(last.stepper.setup().pace, Pace::Adaptive(_));
        if self.curved != Some(from.t) && (has_own || self.is_crowded(self.given - times.len() as u64, end)) {
            self.curve.get_or_insert_with(|| Held::from(Curve::new(from, to))).reset(from, to);
            self.curved = Some(from.t);
        }
        let (setup, mut done) = (last.stepper.setup(), 0);
        while done < times.len() {
            let Some(curve) = self.curve.as_mut().filter(|_| self.curved == Some(from.t)) else {
                (states[done], done) = (last.step_to(from, times[done], 1.0), done + 1);
                continue;
            };
            while !setup.before(times[done], curve.covers()[1]) && !curve.is_complete() {
                curve.extend(last, &mut |_| false);
            }
            let covered = done + times[done..].partition_point(|&t| setup.before(t, curve.covers()[1])).max(1);
            curve.read(last, &times[done..covered], &mut states[done..covered]);
            done = covered;
        }
        Cause::FlowFailed.unless(states.iter().all(all_finite), []).map_err(|error| error.at(from.t.to_f64()))
    }
}
