//! Passing over the steps of a trail in which no event comes near to firing, with a step in each lane.

use super::Events;
use super::search::WIDENING;
use crate::method::{Point, Polynomials};
use crate::number::Real;
use crate::number::series::{Jet, Screening};
use crate::number::simd::Path;

/// Notes for each event the steps whose samples show it to be clear of zero.
pub(crate) fn screen<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    polynomials: &Polynomials<'_, T>,
    steps: usize,
    path: Path,
) {
    let mut values = Jet::zero();
    for index in 0..events.count() {
        if let (Some(event), Some(samples)) = (events.get(index), polynomials.samples()) {
            event.values_along(samples, steps, &mut values);
            event.tracker().clear = T::screen(path, Screening(&values));
        }
    }
}

/// Passes as many of the steps between `points` as every event is clear of, and gives their number.
/// The first has the number `first` among those that were screened.
pub(crate) fn pass_quiet<T: Real, const N: usize>(
    events: &mut dyn Events<T, N>,
    points: &[Point<T, N>],
    first: usize,
) -> usize {
    let mut quiet = points.len() - 1;
    // As a search would, each step must be within reach, and extends it.
    let within = |reach: T, steps: usize| {
        let lengths = points[..=steps].windows(2).map(|ends| (ends[1].t - ends[0].t).abs());
        let mut longest = reach * T::of(1.0 / WIDENING);
        let count = lengths.take_while(|&length| {
            let fits = length <= longest * T::of(WIDENING);
            longest = if fits && length > longest { length } else { longest };
            fits
        });
        (count.count(), longest * T::of(WIDENING))
    };
    for index in 0..events.count() {
        let Some(tracker) = events.get(index).map(|event| event.tracker()) else { continue };
        let clear = if tracker.side == 0 { 0 } else { tracker.clear[usize::from(tracker.side > 0)] };
        quiet = within(tracker.reach, quiet.min((clear >> first).trailing_ones() as usize)).0;
    }
    for index in 0..if quiet > 0 { events.count() } else { 0 } {
        let (Some(event), end) = (events.get(index), &points[quiet]) else { continue };
        let (value, tracker) = (event.value(end.t, &end.u), event.tracker());
        (tracker.last, tracker.reach) = ((end.t, value), within(tracker.reach, quiet).1);
    }
    quiet
}
