//! Lyapunov exponents, by tangents that are made orthonormal again before they spread too far (Benettin, Galgani,
//! Giorgilli and Strelcyn, 1980).

use std::vec;
use std::vec::Vec;

use koop_core::number::{Real, Scalar};

use super::duals::{Duals, Input};
use super::{Differentiable, pass};
use crate::driver::{Keeps, Output, Problem, Run, Settings, Sink, Vectors};
use crate::error::{Cause, Error};
use crate::events::EventList;
use crate::memory::with_scratch;

/// The tangents are made orthonormal again when their lengths have spread by about e to this power.
const SPREAD: f64 = 3.0;
/// Past this spread the weakest has lost too many digits to the strongest.
const MOST_SPREAD: f64 = 7.5;
/// The first interval, as a share of the span. Each may be twice the last.
const FIRST: f64 = 1e-6;
/// An event has erased a direction if it leaves less of it than this power of the scalar's rounding.
const ERASED: f64 = 0.75;
/// An event spreads the tangents at once, so an interval that holds one is shortened no further than this share of the span.
const AT_ONCE: f64 = 1e-9;
/// A run works on some forty copies of its n² numbers, which for this many coordinates is over a gigabyte.
const MOST_COORDINATES: usize = 2000;

/// The sink of a run that is to wait at its pause.
struct Pause {
    has_come: bool,
}

impl<T: Real> Sink<T> for Pause {
    fn room(&mut self, _: u64) -> Result<(&mut [T], &mut [T]), Error> {
        Ok((&mut [], &mut []))
    }

    fn keep(&mut self, _: usize) {}

    fn is_waiting(&self) -> bool {
        self.has_come
    }

    fn arrives(&mut self, run: &Run<'_, T>) -> Result<(), Error> {
        self.has_come = run.pause.is_some_and(|pause| !run.stepper.before(run.point().0, pause));
        Ok(())
    }
}

/// The growth of the tangents so far.
struct Growth<T> {
    span: [T; 2],
    /// The time that it has been summed to, and how long the next interval is to be.
    now: T,
    interval: T,
    /// The logarithm for each direction that has not been erased.
    sums: Vec<T>,
}

impl<T: Real> Growth<T> {
    /// Where the next interval ends, unless that is the end of the span.
    fn target(&mut self) -> Option<T> {
        while self.interval != T::of(0.0) && self.now + self.interval == self.now {
            self.interval = self.interval * T::of(2.0);
        }
        let is_within = self.interval != T::of(0.0) && self.interval.abs() < (self.span[1] - self.now).abs();
        Some(self.now + self.interval).filter(|&target| is_within && target != self.span[1])
    }

    /// Makes the tangents of a run orthonormal, and counts their growth. Gives whether the interval was short enough.
    fn add(&mut self, run: &mut Run<'_, T>, has_acted: bool) -> Result<bool, Error> {
        let (n, t, zero) = (run.stepper.equations.n, run.point().0, T::of(0.0));
        let erased = if has_acted { Scalar::powf(T::EPSILON, ERASED) } else { 0.0 };
        let growth = orthonormalise(&mut run.states.now[n..][..self.sums.len() * n], n, erased);
        let (low, high) =
            growth.iter().flatten().fold((zero, zero), |(low, high), &x| (low.least(x), high.greatest(x)));
        let (spread, span) = ((high - low).to_f64(), (self.span[1] - self.span[0]).abs());
        if spread < MOST_SPREAD || (has_acted && spread.is_finite() && self.interval.abs() < span * T::of(AT_ONCE)) {
            self.sums = self.sums.iter().zip(growth).filter_map(|(&sum, growth)| Some(sum + growth?)).collect();
            run.states.carry[n..].fill(zero);
            (self.now, self.interval) = (t, self.interval * T::of((SPREAD / spread).min(2.0)));
            return Ok(true);
        }
        self.interval = (t - self.now) * T::of(0.25);
        Cause::Vanished
            .unless(self.now + self.interval != self.now, [])
            .map_err(|error| error.at(self.now.to_f64()))?;
        Ok(false)
    }

    fn spectrum(&self, n: usize) -> Result<Vec<T>, Error> {
        let time = (self.now - self.span[0]).abs();
        Cause::EmptySpan.unless(time > T::of(0.0), [])?;
        let mut spectrum: Vec<T> = self.sums.iter().map(|&sum| sum / time).collect();
        spectrum.sort_by(|a, b| b.to_f64().total_cmp(&a.to_f64()));
        spectrum.resize(n, T::of(f64::NEG_INFINITY));
        Ok(spectrum)
    }
}

impl<T: Real> Differentiable<'_, T> {
    /// The exponents, largest first.
    #[inline(never)]
    pub(crate) fn lyapunov_spectrum(&self, events: &mut dyn EventList<T>) -> Result<Vec<T>, Error> {
        self.problem.settings.check()?;
        let (n, settings) = (self.problem.start.len(), &Settings { output: Output::Nothing, ..*self.problem.settings });
        Cause::Spectrum.unless(n <= MOST_COORDINATES, [n as f64, MOST_COORDINATES as f64])?;
        let inputs: Vec<_> = (0..n).map(Input::Start).collect();
        let duals = Duals::new(self.problem.program, self.kernels, &inputs);
        let problem = Problem { tangents: Some(&duals), start: &self.start(&duals, &inputs), settings, ..self.problem };
        let (mut store, mut order) = (Vectors::new(problem.sizes(1)), vec![0; problem.unsorted(events)]);
        let mut cursor = with_scratch(problem.lines(), |scratch| {
            let mut run = Run::open(&problem, store.store(), &mut order, scratch)?;
            run.start(&problem, events).map(|()| run.close())
        })?;
        let span @ [t0, t1] = settings.span;
        let mut growth = Growth { span, now: t0, interval: (t1 - t0) * T::of(FIRST), sums: vec![T::of(0.0); n] };
        while !cursor.is_done() {
            let earlier = store.clone();
            let trackers: Vec<_> = (0..events.count()).map(|place| *events.tracker(place)).collect();
            let (is_sound, later) = with_scratch(problem.lines(), |scratch| {
                let mut run = Run::open(&problem, store.store(), &mut order, scratch)?;
                run.resume(&cursor);
                run.stepper.equations.renew();
                run.pause = growth.target();
                pass::go(&mut run, events, &mut Pause { has_come: false })?;
                let has_acted = run.cursor.actions != cursor.actions || run.cursor.switchings != cursor.switchings;
                growth.add(&mut run, has_acted).map(|is_sound| (is_sound, run.close()))
            })?;
            if is_sound {
                cursor = later;
            } else {
                // The weakest direction has drowned in the strongest: go back, keeping the count of steps.
                (store, cursor.progress.stats, cursor.review) = (earlier, later.progress.stats, later.review);
                trackers.into_iter().enumerate().for_each(|(place, tracker)| *events.tracker(place) = tracker);
            }
        }
        growth.spectrum(n)
    }
}

/// Modified Gram-Schmidt on vectors of length `n`. Gives the logarithm of each one's length beyond the earlier ones, but
/// drops one of which less than the share `erased` is left. The others then move up, and zeros follow them.
fn orthonormalise<T: Real>(vectors: &mut [T], n: usize, erased: f64) -> Vec<Option<T>> {
    let dot = |a: &[T], b: &[T]| a.iter().zip(b).fold(T::of(0.0), |sum, (&a, &b)| sum + a * b);
    let longest = vectors.chunks(n).fold(T::of(1.0), |most, vector| most.greatest(dot(vector, vector).sqrt()));
    let (mut growth, mut kept) = (Vec::with_capacity(vectors.len() / n), 0);
    for first in (0..vectors.len()).step_by(n) {
        vectors.copy_within(first..first + n, kept);
        let (units, vector) = vectors[..kept + n].split_at_mut(kept);
        for unit in units.chunks(n) {
            let overlap = dot(vector, unit);
            vector.iter_mut().zip(unit).for_each(|(x, &along)| *x = *x - overlap * along);
        }
        let length = dot(vector, vector).sqrt();
        if length < longest * T::of(erased) {
            growth.push(None);
        } else {
            vector.iter_mut().for_each(|x| *x = *x / length);
            growth.push(Some(length.ln()));
            kept += n;
        }
    }
    vectors[kept..].fill(T::of(0.0));
    growth
}
