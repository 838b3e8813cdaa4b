//! Events on the clock. Steps end on their times, so they need no search.

use crate::error::Cause;
use crate::method::shortest;
use crate::number::Real;

/// The times of an event from [`Event::at`](super::Event::at) or [`Event::every`](super::Event::every).
#[derive(Clone, Copy, Debug)]
pub struct Clock<'a, T>(Times<'a, T>);

#[derive(Clone, Copy, Debug)]
enum Times<'a, T> {
    Rising(&'a [T]),
    Falling(&'a [T]),
    Unsorted(&'a [T]),
    Every(T),
}

/// How far a time may be from `t`, in a run that began at `start`, and differ from it only by rounding.
#[inline]
pub(crate) fn rounding<T: Real>(t: T, start: T) -> T {
    let size = t.abs().greatest(start.abs());
    // Times for a wider scalar may have come from f64.
    shortest(size).greatest(size * T::of(4.0 * f64::EPSILON))
}

impl<'a, T: Real> Clock<'a, T> {
    pub(super) fn at(times: &'a [T]) -> Self {
        Self(if times.is_sorted() {
            Times::Rising(times)
        } else if times.iter().rev().is_sorted() {
            Times::Falling(times)
        } else {
            Times::Unsorted(times)
        })
    }

    pub(super) fn every(period: T) -> Self {
        Self(Times::Every(period))
    }

    /// The same times in another scalar, of which `list` holds them.
    #[cfg(feature = "std")]
    pub(crate) fn converted<'b, U: Real>(self, convert: fn(T) -> U, list: &'b [U]) -> Clock<'b, U> {
        Clock(match self.0 {
            Times::Rising(_) => Times::Rising(list),
            Times::Falling(_) => Times::Falling(list),
            Times::Unsorted(_) => Times::Unsorted(list),
            Times::Every(period) => Times::Every(convert(period)),
        })
    }

    /// The times, if they were listed.
    pub(crate) fn list(self) -> &'a [T] {
        let (Times::Rising(times) | Times::Falling(times) | Times::Unsorted(times)) = self.0 else { return &[] };
        times
    }

    /// About how often it fires over a span, or what is wrong with it and the number that shows that.
    pub(super) fn check(self, [start, end]: [T; 2]) -> Result<u64, (Cause, f64)> {
        match self.0 {
            Times::Every(period) if period > T::of(0.0) && period.finite() => {
                Ok(((end - start).abs() / period).to_f64() as u64)
            }
            Times::Every(period) => Err((Cause::Period, period.to_f64())),
            // Nothing is in order with a NaN.
            Times::Rising(times @ [_]) | Times::Unsorted(times) if times.iter().any(|t| t.to_f64().is_nan()) => {
                Err((Cause::EventTime, f64::NAN))
            }
            _ => Ok(self.list().len() as u64),
        }
    }

    /// Its first time past `horizon` and before the end of the span, and how often it is listed. Fails, with the
    /// period, where time cannot resolve that.
    pub(super) fn after(self, horizon: T, [start, end]: [T; 2]) -> Result<Option<(T, usize)>, T> {
        let direction = (end - start).sign();
        let is_past = |t: &T| horizon * direction < *t * direction;
        let (ahead, origin) = match self.0 {
            Times::Every(period) if period <= rounding(horizon, start) * T::of(2.0) => return Err(period),
            Times::Every(period) => {
                let passed = ((horizon - start) * direction / period).floor().greatest(T::of(0.0)).steady();
                let times = [0.0, 1.0, 2.0].map(|more| start + (passed + T::of(more)) * period * direction);
                (times.into_iter().find(is_past).map(|t| (t, 1)), start)
            }
            Times::Unsorted(times) => {
                let first = times
                    .iter()
                    .copied()
                    .filter(is_past)
                    .reduce(|a, b| if b * direction < a * direction { b } else { a });
                (first.map(|first| (first, times.iter().filter(|&&t| t == first).count())), end)
            }
            Times::Rising(times) | Times::Falling(times) => {
                let repeats = |later: &mut dyn Iterator<Item = &T>| {
                    later.next().map(|first| (*first, 1 + later.take_while(|&t| t == first).count()))
                };
                if matches!(self.0, Times::Rising(_)) == (direction > T::of(0.0)) {
                    (repeats(&mut times[times.partition_point(|t| !is_past(t))..].iter()), end)
                } else {
                    (repeats(&mut times[..times.partition_point(is_past)].iter().rev()), end)
                }
            }
        };
        // A run that follows on will fire one that rounding has put just before its start.
        Ok(ahead.filter(|&(t, _)| (end - t) * direction > rounding(end, origin)))
    }
}
