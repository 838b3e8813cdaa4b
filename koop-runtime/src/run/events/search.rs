//! Finding the next crossing of one event's function along a curve.

use super::Watched;
use crate::error::Cause;
use crate::number::Real;

/// Every interval is split this often before its shape may excuse it.
const LEAST_DEPTH: u32 = 3;
/// And this often if the function changes sign over it, in case it does so three times.
const CROSSING_DEPTH: u32 = 6;
/// Crossings closer than about 0.55 to this power of a piece are a touch.
const MOST_DEPTH: u32 = 40;
/// The evaluations that one search may spend.
const BUDGET: u32 = 1_000_000;
/// The share of its first piece that a function is trusted over. Each straight interval doubles that.
const FIRST_REACH: f64 = 1e-4;
/// Samples move outward from a zero by this factor, too little for a bounce to fit between two.
const OUTWARD: f64 = 4.0;
/// A function is straight over an interval if it stays this many of its bends from zero.
const STRAIGHT: f64 = 8.0;
/// An interval of this many units of time's rounding can hide nothing.
const NARROW: f64 = 1e3;
/// Every fourth round halves the bracket, so this many reach neighbouring times in any scalar.
const MOST_ROUNDS: u32 = 400;
/// Values beside a crossing that are this share of the function's size are a jump, and not noise.
const JUMP: f64 = 0.1;

/// What is known of an event's function as the run goes.
#[derive(Clone, Copy)]
pub struct Tracker<T> {
    /// Its sign, or 0 while it has not yet left zero.
    pub(super) side: i8,
    /// Values this small count as zero while `side` is 0.
    pub(super) floor: T,
    /// The widest interval that may be judged by three samples. It grows only from widths that
    /// have resolved the function, so that no period can hide in it.
    pub(super) reach: T,
    /// The largest that it has been.
    size: T,
    /// The side that an action has sent it back to, until it is seen there.
    pub(super) rebound: i8,
    /// Its next crossing in the current piece.
    pub(super) pending: Option<T>,
    /// When it last fired.
    pub(super) fired: Option<T>,
}

pub(super) fn side_of<T: Real>(value: T, floor: T) -> i8 {
    i8::from(value > floor) - i8::from(value < -floor)
}

impl<T: Real> Tracker<T> {
    pub(super) fn new() -> Self {
        Self { side: 0, floor: T::of(0.0), reach: T::of(0.0), size: T::of(0.0), rebound: 0, pending: None, fired: None }
    }
}

/// A time and the function's value then.
type Sample<T> = (T, T);

pub(super) struct Search<'a, T, const N: usize> {
    event: &'a mut dyn Watched<T, N>,
    curve: &'a dyn Fn(T) -> [T; N],
    last: Sample<T>,
    spent: u32,
}

impl<'a, T: Real, const N: usize> Search<'a, T, N> {
    /// Sets the event's `pending` to its first crossing from `start` to `end`, if there is one. Its
    /// `side` is then the one before that crossing, and else the one at `end`.
    pub(super) fn run(
        event: &'a mut dyn Watched<T, N>,
        curve: &'a dyn Fn(T) -> [T; N],
        [start, end]: [T; 2],
    ) -> Result<(), Cause> {
        let mut search = Self { event, curve, last: (start, start), spent: 0 };
        let tracker = search.event.tracker();
        if tracker.reach == T::of(0.0) {
            tracker.reach = (end - start).abs() * T::of(FIRST_REACH);
        }
        search.last = search.sample(start)?;
        let mut found = search.visit(search.last)?;
        // Off a zero, the function may come back at once: look outward from the smallest distance.
        let mut share = T::EPSILON * libm::sqrt(T::EPSILON);
        while search.event.tracker().side == 0 && found.is_none() && share < 1.0 {
            let t = start + (end - start) * T::of(share);
            if t != search.last.0 {
                let sample = search.sample(t)?;
                found = search.visit(sample)?;
            }
            share *= OUTWARD;
        }
        if found.is_none() {
            let far = search.sample(end)?;
            found = search.cover(search.last, far, 0)?;
        }
        search.event.tracker().pending = found;
        Ok(())
    }

    fn sample(&mut self, t: T) -> Result<Sample<T>, Cause> {
        self.spent += 1;
        let value = self.event.value(t, &(self.curve)(t));
        let tracker = self.event.tracker();
        if value.finite() {
            tracker.size = tracker.size.greatest(value.abs());
        }
        if self.spent > BUDGET { Err(Cause::Restless) } else { Ok((t, value)) }
    }

    /// Visits samples from `a` (not included) to `b`, more closely wherever the function bends enough to hide a zero.
    fn cover(&mut self, a: Sample<T>, b: Sample<T>, depth: u32) -> Result<Option<T>, Cause> {
        // Off centre, so that a periodic function cannot hide between even samples.
        const SPLIT: f64 = 0.453_125;
        let t = a.0 + (b.0 - a.0) * T::of(SPLIT);
        if t == a.0 || t == b.0 {
            return self.visit(b);
        }
        let middle = self.sample(t)?;
        let bend = (middle.1 - (a.1 + (b.1 - a.1) * T::of(SPLIT))).abs();
        let floor = if self.event.tracker().side == 0 { self.event.tracker().floor } else { T::of(0.0) };
        let sides = [a, middle, b].map(|sample| side_of(sample.1, floor));
        let (bound, least_depth) = if sides == [sides[0]; 3] {
            (a.1.abs().least(middle.1.abs()).least(b.1.abs()), LEAST_DEPTH)
        } else {
            ((b.1 - a.1).abs(), CROSSING_DEPTH)
        };
        let straight = sides == [0; 3] || bend * T::of(STRAIGHT) <= bound || (sides == [sides[0]; 3] && !bend.finite());
        let (width, reach) = ((b.0 - a.0).abs(), &mut self.event.tracker().reach);
        let trusted = width <= *reach || width <= t.abs() * T::of(NARROW * T::EPSILON);
        if trusted {
            *reach = if straight { reach.greatest(width * T::of(2.0)) } else { reach.least(width * T::of(4.0)) };
        }
        if (straight && trusted && depth >= least_depth) || depth >= MOST_DEPTH {
            self.visit(middle)?.map_or_else(|| self.visit(b), |root| Ok(Some(root)))
        } else {
            self.cover(a, middle, depth + 1)?.map_or_else(|| self.cover(middle, b, depth + 1), |root| Ok(Some(root)))
        }
    }

    /// Takes in the next sample, and gives the time of a crossing that fires before it.
    fn visit(&mut self, sample: Sample<T>) -> Result<Option<T>, Cause> {
        let (direction, tracker) = (self.event.role().direction, self.event.tracker());
        if sample.1.to_f64().is_nan() {
            // It fails when it comes to fire, unless another event ends the step first.
            return Ok(Some(sample.0));
        }
        if tracker.side == 0 {
            tracker.side = side_of(sample.1, tracker.floor);
            // It came back and fell through without ever clearing the rounding noise.
            if tracker.side != 0 && core::mem::take(&mut tracker.rebound) == -tracker.side {
                return Err(Cause::Accumulate);
            }
        } else if side_of(sample.1, T::of(0.0)) != tracker.side {
            if direction != tracker.side {
                return self.locate(self.last, sample).map(Some);
            }
            (tracker.side, tracker.floor) = (side_of(sample.1, T::of(0.0)), T::of(0.0));
        }
        self.last = sample;
        Ok(None)
    }

    /// Narrows a crossing down to neighbouring times by the Illinois method, and gives the far one.
    fn locate(&mut self, mut near: Sample<T>, mut far: Sample<T>) -> Result<T, Cause> {
        let side = self.event.tracker().side;
        let (mut weights, mut kept) = ([near.1, far.1], None);
        for round in 0..MOST_ROUNDS {
            let (width, least) = (far.0 - near.0, near.0.abs().greatest(far.0.abs()) * T::of(T::EPSILON));
            if width.abs() <= least * T::of(1.5) {
                break;
            }
            let (secant, edge) = (weights[0] / (weights[0] - weights[1]), (least / width.abs()).least(T::of(0.5)));
            let share = if round % 4 == 3 || !secant.finite() {
                T::of(0.5)
            } else {
                secant.greatest(edge).least(T::of(1.0) - edge)
            };
            let sample = self.sample(near.0 + width * share)?;
            let moved = usize::from(side_of(sample.1, T::of(0.0)) != side);
            *if moved == 0 { &mut near } else { &mut far } = sample;
            weights[moved] = sample.1;
            if kept.replace(moved) == Some(moved) {
                weights[1 - moved] = weights[1 - moved] * T::of(0.5);
            }
        }
        // The values on both sides show the function's noise, unless it jumps there.
        let (noise, tracker) = ((near.1.abs() + far.1.abs()) * T::of(4.0), self.event.tracker());
        tracker.floor = if noise < tracker.size * T::of(JUMP) { noise } else { T::of(0.0) };
        Ok(far.0)
    }
}
