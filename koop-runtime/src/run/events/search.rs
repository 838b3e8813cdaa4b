//! Finding the next crossing of one event's function along a curve.
//!
//! The function is sampled a window at a time. A gap between two samples is settled if the function bends too
//! little there to turn round, or to reach zero. Any other gap becomes a window of its own.

use super::Watched;
use super::probe::Probe;
use crate::error::Cause;
use crate::number::series::{CLEAR, GAPS, MONOTONE, bend};
use crate::number::{Real, higher, tabulate};

/// Crossings closer than this share of a piece are a touch.
const TOUCH: f64 = 2e-11;
/// The evaluations that one search may spend.
const BUDGET: u32 = 1_000_000;
/// Once it has spent this many, it ignores bends that are only noise. A function that sinks flat onto zero has those
/// all along its last stretch, however closely that is sampled.
const PATIENCE: u32 = 10_000;
/// A bend is noise within this many units of the rounding of the search's first value.
const NOISE: f64 = 64.0;
/// The share of its first piece that a function's first window covers.
const FIRST_REACH: f64 = 4e-4;
/// A window that has resolved a function vouches for one this many times as wide, as far as a step can grow.
pub(super) const WIDENING: f64 = 4.0;
/// It has if no bend is more than this share of the function's range. A sinusoid then has ten samples in a
/// period, and more than two in the wider window.
const GENTLE: f64 = 0.1;
/// A window of this many units of time's rounding can hide nothing.
const NARROW: f64 = 4e3;
/// And a gap of this many cannot be sampled.
const INDIVISIBLE: f64 = 8.0;
/// Moves are halved at least every other round, so this many reach neighbouring times in any scalar.
const MOST_ROUNDS: u32 = 400;
/// Values beside a crossing that are this share of the function's size are a jump, and not noise.
const JUMP: f64 = 0.1;

/// A time and the function's value then.
type Sample<T> = (T, T);

/// What is known of an event's function as the run goes.
#[derive(Clone, Copy)]
pub struct Tracker<T> {
    /// Its number among the run's events, which begin with the `when`s.
    pub(super) index: usize,
    /// If it is on the clock: its next time, and how often that is listed.
    pub(super) alarm: Option<(T, usize)>,
    /// How far it has been searched. That is a little past its `pending` crossing, if it has one.
    pub(super) last: Sample<T>,
    /// Its sign, or 0 while it has not yet left zero. With a crossing pending, its sign before that.
    pub(super) side: i8,
    /// Values this small count as zero while `side` is 0.
    pub(super) floor: T,
    /// The widest window that may be judged by its samples. It grows only from widths that
    /// have resolved the function, so that no period can hide in it.
    pub(super) reach: T,
    /// The largest that it has been seen to be.
    size: T,
    /// The side that an action has sent it back to, until it is seen there.
    pub(super) rebound: i8,
    /// Its next crossing in the current piece.
    pub(super) pending: Option<T>,
    /// A bit for each screened step over which it stays below zero, and one for each over which it stays above.
    pub(super) clear: [u64; 2],
    /// When it last fired.
    pub(super) fired: Option<T>,
}

pub(super) fn side_of<T: Real>(value: T, floor: T) -> i8 {
    i8::from(value > floor) - i8::from(value < -floor)
}

impl<T: Real> Tracker<T> {
    pub(super) fn new() -> Self {
        let zero = T::of(0.0);
        Self {
            index: 0,
            alarm: None,
            last: (zero, zero),
            side: 0,
            floor: zero,
            reach: zero,
            size: zero,
            rebound: 0,
            pending: None,
            clear: [0; 2],
            fired: None,
        }
    }

    /// Whether the function does nothing between two values that they do not show, if it bends so much.
    fn is_settled(&self, [a, b]: [T; 2], bend: T) -> bool {
        let floor = if self.side == 0 { self.floor } else { T::of(0.0) };
        match [a, b].map(|value| side_of(value, floor)) {
            _ if (b - a).abs() >= bend * T::of(MONOTONE) => true,
            [0, 0] => bend <= floor * T::of(MONOTONE) && a.finite() && b.finite(),
            [first, second] => {
                first == second && (!a.finite() || !b.finite() || a.abs().least(b.abs()) > bend * T::of(CLEAR))
            }
        }
    }
}

/// The move from the last sample toward a zero, by Halley's method on the parabola through all three.
#[inline]
fn halley<T: Real>([a, b, c]: [Sample<T>; 3]) -> T {
    let (early, late, across) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0), T::of(1.0) / (c.0 - a.0));
    let curvature = (late - early) * across;
    let slope = late + curvature * (c.0 - b.0);
    c.1 / (c.1 / slope * curvature - slope)
}

pub(super) struct Search<'a, 'p, T, const N: usize> {
    event: &'a mut dyn Watched<T, N>,
    probe: &'a mut Probe<'p, T, N>,
    /// A copy of the event's own, while the search goes on.
    tracker: Tracker<T>,
    /// The length of the piece.
    length: T,
    /// The function's value where the search began.
    first: T,
    spent: u32,
}

impl<'a, 'p, T: Real, const N: usize> Search<'a, 'p, T, N> {
    /// The event's first crossing from where it has been searched to the end of the piece, which becomes `pending`.
    #[inline]
    pub(super) fn run(
        event: &'a mut dyn Watched<T, N>,
        probe: &'a mut Probe<'p, T, N>,
        [start, end]: [T; 2],
    ) -> Result<Option<T>, Cause> {
        let (mut tracker, length) = (*event.tracker(), (end - start).abs());
        if tracker.reach == T::of(0.0) {
            tracker.reach = length * T::of(FIRST_REACH);
        }
        let mut search = Self { event, probe, tracker, length, first: tracker.last.1, spent: 0 };
        search.tracker.pending = search.cover(end)?;
        *search.event.tracker() = search.tracker;
        Ok(search.tracker.pending)
    }

    /// The widest gap that is not worth splitting, near `t`. Off a zero the function may come back at once.
    fn least_gap(&self, t: T) -> T {
        let share = if self.tracker.side == 0 { T::EPSILON * T::EPSILON } else { TOUCH };
        higher(self.length * T::of(share), t.abs() * T::of(INDIVISIBLE * T::EPSILON))
    }

    /// Searches on to `end`, in windows that can be trusted.
    fn cover(&mut self, end: T) -> Result<Option<T>, Cause> {
        while self.tracker.last.0 != end {
            let (start, mut stop) = (self.tracker.last.0, end);
            if (end - start).abs() > self.tracker.reach {
                let least =
                    higher(self.least_gap(start) * T::of(GAPS as f64), start.abs() * T::of(NARROW * T::EPSILON));
                let reach = higher(self.tracker.reach, least);
                if (end - start).abs() > reach {
                    stop = start + reach.least((end - start).abs() * T::of(0.5)) * (end - start).sign();
                }
            }
            if let Some(root) = self.window(stop)? {
                return Ok(Some(root));
            }
        }
        Ok(None)
    }

    fn spend(&mut self, evaluations: usize) -> Result<(), Cause> {
        self.spent += evaluations as u32;
        if self.spent > BUDGET { Err(Cause::Restless) } else { Ok(()) }
    }

    /// Searches on to `end` as one window.
    #[inline]
    fn window(&mut self, end: T) -> Result<Option<T>, Cause> {
        let (start, first) = self.tracker.last;
        self.spend(GAPS)?;
        self.probe.sample(start, end);
        let later = self.event.values(&self.probe.times, &self.probe.states);
        let values: [T; GAPS + 1] = tabulate(|k| if k == 0 { first } else { later[k - 1] });
        let (mut bends, width) = (tabulate(|k| bend(&values, k)), (end - start).abs());
        let mut bend = bends.iter().fold(T::of(0.0), |most, &bend| higher(most, bend));
        if self.spent > PATIENCE && self.first.finite() && bend <= self.first.abs() * T::of(NOISE * T::EPSILON) {
            core::hint::cold_path();
            (bends, bend) = ([T::of(0.0); _], T::of(0.0));
        }
        let (side, clearance) = (T::of(f64::from(self.tracker.side)), bend * T::of(CLEAR));
        if values.iter().fold(true, |clear, &value| clear & (value * side > clearance)) {
            self.tracker.last = (end, values[GAPS]);
            self.tracker.reach = higher(self.tracker.reach, width * T::of(WIDENING));
            return Ok(None);
        }
        self.gaps(&values, &bends, bend, width)
    }

    /// Goes through the gaps of the latest window, whose greatest bend is `bend`.
    fn gaps(&mut self, values: &[T; GAPS + 1], bends: &[T; GAPS - 1], bend: T, width: T) -> Result<Option<T>, Cause> {
        let (times, first) = (self.probe.times, self.tracker.last.0);
        let [high, low] = [1.0, -1.0]
            .map(|sign| values.iter().fold(values[0] * T::of(sign), |most, &x| higher(most, x * T::of(sign))));
        let tracker = &mut self.tracker;
        if (high + low).finite() {
            tracker.size = higher(tracker.size, higher(high, low));
        }
        tracker.reach = if bend <= (high + low) * T::of(GENTLE) {
            higher(tracker.reach, width * T::of(WIDENING))
        } else {
            tracker.reach.least(width)
        };
        let clearance = bend * T::of(CLEAR);
        for k in 0..GAPS {
            let side = T::of(f64::from(self.tracker.side));
            if (values[k] * side > clearance) & (values[k + 1] * side > clearance) & (width <= self.tracker.reach) {
                self.tracker.last = (times[k], values[k + 1]);
                continue;
            }
            // Each gap has two bends beside it, so that an inflection cannot pass for a straight line.
            let (near, sample) = (k.clamp(1, GAPS - 2), (times[k], values[k + 1]));
            let (bend, start) = (bends[near - 1].greatest(bends[near]), self.tracker.last.0);
            let is_settled = (width <= self.tracker.reach && self.tracker.is_settled([values[k], sample.1], bend))
                || (sample.0 - start).abs() <= self.least_gap(start);
            let beside =
                if k == 0 { (times[1], values[2]) } else { (if k == 1 { first } else { times[k - 2] }, values[k - 1]) };
            if let Some(root) = if is_settled { self.visit(sample, beside)? } else { self.cover(sample.0)? } {
                return Ok(Some(root));
            }
        }
        Ok(None)
    }

    /// Takes in the next sample, and gives the time of a crossing that fires before it. A third lies `beside` the two.
    fn visit(&mut self, sample: Sample<T>, beside: Sample<T>) -> Result<Option<T>, Cause> {
        let tracker = &mut self.tracker;
        let earlier = core::mem::replace(&mut tracker.last, sample);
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
            if self.event.role().direction != tracker.side {
                return self.locate(earlier, sample, beside).map(Some);
            }
            (tracker.side, tracker.floor) = (side_of(sample.1, T::of(0.0)), T::of(0.0));
        }
        Ok(None)
    }

    /// Narrows a crossing down to neighbouring times, and gives the far one.
    fn locate(&mut self, mut near: Sample<T>, mut far: Sample<T>, beside: Sample<T>) -> Result<T, Cause> {
        let mut latest = if near.1.abs() < far.1.abs() { [beside, far, near] } else { [beside, near, far] };
        let (side, mut moves) = (T::of(f64::from(self.tracker.side)), [T::of(f64::INFINITY); 2]);
        for _ in 0..MOST_ROUNDS {
            let (width, least) = (far.0 - near.0, higher(near.0.abs(), far.0.abs()) * T::of(T::EPSILON));
            if width.abs() <= least * T::of(1.5) {
                break;
            }
            let inward = if (latest[2].0 == near.0) == (width > T::of(0.0)) { T::of(1.0) } else { T::of(-1.0) };
            // A guess that has converged still moves far enough to land beyond the crossing.
            let guess = halley(latest) * inward;
            let length = higher(least, guess);
            let converges = guess >= -least && length < width.abs() && length <= moves[0] * T::of(0.5);
            let length = if converges { length } else { width.abs() * T::of(0.5) };
            let t = latest[2].0 + length * inward;
            self.spend(1)?;
            let sample = (t, self.event.value(t, &self.probe.at(t)));
            *if sample.1 * side > T::of(0.0) { &mut near } else { &mut far } = sample;
            (latest, moves) = ([latest[1], latest[2], sample], [moves[1], length]);
        }
        // The values on both sides show the function's noise, unless it jumps there.
        let noise = (near.1.abs() + far.1.abs()) * T::of(4.0);
        self.tracker.floor = if noise < self.tracker.size * T::of(JUMP) { noise } else { T::of(0.0) };
        Ok(far.0)
    }
}
