//! The events of one step, in order of time.

use super::fire::{Sink, due, each, fire};
use super::probe::Probe;
use super::search::{Search, WIDENING, side_of};
use super::{Events, Watched};
use crate::error::Error;
use crate::method::{Curve, Piece, Point, Stepper};
use crate::number::Real;
use crate::number::series::SHARES;
use crate::run::Read;
use crate::run::Stride;
use crate::system::Kernel;

/// A function is clear of zero if it stays this many of its own swings away.
const CLEARANCE: f64 = 2.0;

/// Whether a rough piece shows the function to be far from zero all along it.
fn is_clear<T: Real, const N: usize>(event: &mut dyn Watched<T, N>, piece: &Piece<T, N>) -> bool {
    let side = T::of(f64::from(event.tracker().side));
    if piece.h.abs() > event.tracker().reach {
        return false;
    }
    let (mut clearance, mut swing, mut previous) = (T::of(f64::INFINITY), T::of(0.0), None);
    for theta in SHARES {
        let t = piece.from.t + piece.h * T::of(theta);
        let value = event.value(t, &piece.at(t));
        clearance = clearance.least(value * side);
        swing = swing.greatest((value - previous.replace(value).unwrap_or(value)).abs());
    }
    // What the piece's own error could do to the function, one coordinate at a time.
    let t = piece.from.t + piece.h * T::of(0.5);
    let mut u = piece.at(t);
    let middle = event.value(t, &u);
    for i in 0..N {
        let kept = u[i];
        u[i] = kept + piece.miss[i];
        swing = swing + (event.value(t, &u) - middle).abs();
        u[i] = kept;
    }
    let (clear, tracker) = (clearance > swing * T::of(CLEARANCE), event.tracker());
    if clear {
        tracker.reach = tracker.reach.greatest(piece.h.abs() * T::of(WIDENING));
    }
    clear
}

/// Fires the events of a step, up to the first that interrupts it or to `cut`. Gives that point, and the width
/// of its piece. What is due there has not fired yet.
#[inline]
pub(crate) fn scan<St: Stepper<T, N>, T: Real, const N: usize>(
    stride: &Stride<'_, St, T, N>,
    cut: Option<&Point<T, N>>,
    events: &mut dyn Events<T, N>,
    sink: Sink<'_, T, N>,
) -> Result<Option<(Point<T, N>, T)>, Error> {
    let course = Course { names: St::Kernel::NAMES, end: cut.unwrap_or(stride.ends[1]), is_cut: cut.is_some() };
    match stride.polynomial.filter(|_| St::TAKES_SERIES) {
        Some(polynomial) => {
            course.scan(&|times, states| polynomial.read(times, states), [stride.ends[0].t, course.end.t], events, sink)
        }
        None => scan_by_steps(stride, &course, events, sink),
    }
}

#[inline(never)]
fn scan_by_steps<St: Stepper<T, N>, T: Real, const N: usize>(
    Stride { last, ends: [from, to], .. }: &Stride<'_, St, T, N>,
    course: &Course<'_, T, N>,
    events: &mut dyn Events<T, N>,
    sink: Sink<'_, T, N>,
) -> Result<Option<(Point<T, N>, T)>, Error> {
    let (setup, mut curve) = (last.stepper.setup(), Curve::new(from, to));
    while setup.before(curve.end().t, course.end.t) {
        let mut all_clear = |piece: &Piece<T, N>| {
            (0..events.count()).all(|i| events.get(i).is_some_and(|event| is_clear(event, piece)))
        };
        let is_fitted = curve.extend(last, &mut all_clear);
        let end = if setup.before(course.end.t, curve.end().t) { course.end } else { curve.end() };
        if !is_fitted {
            each(events, end.t, |event| {
                event.tracker().last = (end.t, event.value(end.t, &end.u));
                Ok(())
            })?;
        } else if let Some(stop) =
            course.scan(&|times, states| curve.read(last, times, states), [curve.covers()[0], end.t], events, sink)?
        {
            return Ok(Some(stop));
        }
    }
    Ok(None)
}

/// What events need of a system and a step. It names neither, so that systems of one size share the search.
struct Course<'a, T, const N: usize> {
    names: &'static [&'static str; N],
    end: &'a Point<T, N>,
    /// Whether a trigger has cut the step short there.
    is_cut: bool,
}

impl<T: Real, const N: usize> Course<'_, T, N> {
    /// As [`scan`], for a piece of the step.
    #[inline(never)]
    fn scan(
        &self,
        read: Read<'_, T, N>,
        piece @ [start, end]: [T; 2],
        events: &mut dyn Events<T, N>,
        sink: Sink<'_, T, N>,
    ) -> Result<Option<(Point<T, N>, T)>, Error> {
        let (mut probe, mut first) = (Probe::new(read, self.end), None);
        let earlier = |first: Option<T>, other: Option<T>| match (first, other) {
            (Some(a), Some(b)) if (b < a) == (start < end) => other,
            _ => first.or(other),
        };
        each(events, start, |event| {
            Search::run(event, &mut probe, piece).map(|pending| first = earlier(first, pending))
        })?;
        while let Some(t) = first.take() {
            let (before, width) = (Point { t, u: probe.at(t) }, end - start);
            if (self.is_cut && t == self.end.t) || due(events, 0, &before, width).is_some() {
                return Ok(Some((before, width)));
            }
            fire(self.names, events, (&before, width), &mut { before }, sink)?;
            each(events, t, |event| {
                let tracker = event.tracker();
                let mut pending = tracker.pending;
                if tracker.fired == Some(t) && pending.is_none() {
                    tracker.side = side_of(tracker.last.1, tracker.floor);
                    pending = Search::run(event, &mut probe, piece)?;
                }
                first = earlier(first, pending);
                Ok(())
            })?;
        }
        Ok(None)
    }
}
