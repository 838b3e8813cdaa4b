//! The search along a step's curve.
//!
//! The curve is sampled a window at a time. Over each gap between two samples the function gets a range: from interval
//! arithmetic where the compiler has seen it, and from the bends of its samples where it is known to be smooth. A gap
//! is passed if that range is harmless, or if the function cannot turn round there and its far sample is. Any other gap
//! becomes a window of its own.

use core::ops::Range;

use koop_core::number::{Interval, Real, higher, lower, tabulate};
use koop_core::program::Kind;

use super::root::narrow;
use super::subject::Noise;
use super::window::{Window, state_range};
use super::{Cell, Contact, Side, Subject};
use crate::curve::series::{CLEAR, GAPS};
use crate::curve::{Curve, NARROW};
use crate::method::Estimator;

/// The windows that one search may take with bounds, and with samples alone.
const MOST_BOUNDED: u32 = 300;
const MOST_SAMPLED: u32 = 125_000;
/// After this many, it ignores bends that are only rounding. A function that sinks flat onto zero has those all along
/// its last stretch, however closely that is sampled.
const PATIENCE: u32 = 64;
const BEND_ROUNDING: f64 = 64.0;
/// A window that was passed is followed by one this many times as wide.
const WIDENING: f64 = 8.0;
/// With samples alone, a window that has resolved a function vouches for one this many times as wide, which is as far
/// as a step can grow. The first covers `FIRST_REACH` of its step.
pub(crate) const VOUCHED: f64 = 4.0;
const FIRST_REACH: f64 = 4e-4;
/// It has resolved it if no bend is more than this share of the function's range. A sinusoid then has ten samples in a
/// period, and more than two in the wider window.
const RESOLVED: f64 = 0.1;
/// A gap of this many resolutions of time cannot be sampled. Exits that lie so near are one event.
pub(crate) const INDIVISIBLE: f64 = 16.0;
/// With samples alone, crossings closer than this share of a step are a touch.
const TOUCH: f64 = 2e-11;
/// Values beside a crossing that are this share of the function's range are a jump, and not noise.
const JUMP: f64 = 0.1;

/// Where a function leaves its cell.
#[derive(Clone, Copy)]
pub(crate) struct Exit<T> {
    /// The last offset at which it is inside, and the first at which it is not.
    pub(crate) before: T,
    pub(crate) offset: T,
    /// See [`Cell::side_of`].
    pub(crate) side: Option<Side>,
    /// The rounding of its values there, unless it jumps.
    pub(crate) slack: Option<T>,
    /// Whether it stood on that end where the search began, and has never been seen inside since.
    pub(crate) is_at_once: bool,
}

pub(crate) enum Found<T> {
    Nothing,
    Exit(Exit<T>),
    /// The step can be trusted only up to this offset.
    Until(T),
}

/// The bounds of a function over some gaps, and the most of its second output.
type Bounds<T> = Option<(Interval<T>, T)>;

/// A search for a function's exit from its cell; or for the offset by which a guard has swept as far as a step may.
pub(crate) struct Search<'a, 'c, 'w, T: Real> {
    curve: &'a mut Curve<'c, 'w, T>,
    subject: Subject<'a, T>,
    /// The cell, as far as the search has come.
    pub(crate) cell: Cell<T>,
    /// For a closure, a side through which its exits are of no interest, and only change its cell.
    pub(crate) ignored: Option<Side>,
    /// For a guard that has no cell, its kind.
    pub(crate) sweep: Option<Kind>,
    /// With samples alone: the widest window that they may judge, or zero before the first. It grows only from widths
    /// that have resolved the function, so that no period can hide in it.
    pub(crate) reach: Option<T>,
    /// The offset since which it has been in that cell.
    origin: T,
    /// How far beyond an end that it stands on the function may go, once its noise is known.
    floor: Option<T>,
    /// The widest range that it has shown in a window.
    spread: T,
    /// The bounds of a guard so far.
    swept: Bounds<T>,
}

impl<'a, 'c, 'w, T: Real> Search<'a, 'c, 'w, T> {
    #[inline(always)]
    pub(crate) fn new(curve: &'a mut Curve<'c, 'w, T>, subject: Subject<'a, T>, cell: Cell<T>) -> Self {
        let (origin, spread) = (T::of(0.0), T::of(0.0));
        Self { curve, subject, cell, ignored: None, sweep: None, reach: None, origin, floor: None, spread, swept: None }
    }

    /// Searches between two offsets.
    #[inline]
    pub(crate) fn run(&mut self, start: T, end: T) -> Found<T> {
        let (cell, found) = (self.cell, if start < end { self.cover(start, end) } else { Found::Nothing });
        // A function whose rate led inward may have come back within the tolerance, as after the last bounces of a ball.
        if let Found::Exit(Exit { is_at_once: true, .. }) = found
            && let Some(Contact { is_leaving: true, slack, .. }) = cell.contact
        {
            (self.cell, self.floor) = (cell, Some(slack));
            if let again @ Found::Exit(Exit { is_at_once: false, .. }) = self.cover(start, end) {
                return again;
            }
        }
        found
    }

    fn cover(&mut self, mut start: T, end: T) -> Found<T> {
        let (mut width, mut rounding, step) = (end - start, T::of(0.0), self.curve.step);
        self.reach = self.reach.map(|reach| if reach > T::of(0.0) { reach } else { step.length * T::of(FIRST_REACH) });
        'windows: for spent in 0..if self.reach.is_some() { MOST_SAMPLED } else { MOST_BOUNDED } {
            if let Some(reach) = self.reach {
                width = lower(width, higher(reach, step.time(start).abs() * T::of(NARROW * T::EPSILON)));
            }
            let (stop, mut values) = (if width < end - start { start + width } else { end }, [start; GAPS + 1]);
            self.curve.sample([start, stop], self.subject.reads());
            self.subject.values(self.curve, self.sweep.is_none(), &mut values);
            let mut window = Window::new(values);
            if spent == 0 {
                (self.origin, rounding) = (start, values[0].abs() * T::of(BEND_ROUNDING * T::EPSILON));
                if let Some(exit) = self.check_start(&window) {
                    return Found::Exit(exit);
                }
            } else if spent > PATIENCE {
                window.bends.iter_mut().filter(|bend| **bend <= rounding).for_each(|bend| *bend = T::of(0.0));
            }
            self.vouch(&window, stop - start);
            let whole = self.bounds(0..GAPS);
            for k in 0..GAPS {
                // Most gaps of a function that has only samples lie plainly inside.
                let (Interval { low, high, .. }, Cell { ends, contact }) = (window.range(k).0, &self.cell);
                if ends[0] < low && high < ends[1] && contact.is_none() && window.is_finite && whole.is_none() {
                    continue;
                }
                match self.judge(&window, k, whole) {
                    Some(Found::Nothing) => {}
                    Some(found) => return found,
                    None => {
                        let offsets = &self.curve.workspace.offsets;
                        (start, width) = (offsets[k], offsets[k + 1] - offsets[k]);
                        continue 'windows;
                    }
                }
            }
            if stop == end {
                return Found::Nothing;
            }
            (start, width) = (stop, width * T::of(WIDENING));
        }
        Found::Until(start)
    }

    /// Renews the spread and the reach after a window of this width.
    #[inline(always)]
    fn vouch(&mut self, window: &Window<T>, width: T) {
        let [low, high] = window.extremes();
        self.spread = higher(self.spread, high - low);
        let Some(reach) = self.reach else { return };
        let bend = window.bends.iter().fold(T::of(0.0), |most, &bend| higher(most, bend));
        let is_clear =
            || [low - bend * T::of(CLEAR), high + bend * T::of(CLEAR)].iter().all(|&x| self.cell.holds(x, bend));
        let is_resolved = bend <= (high - low) * T::of(RESOLVED) || is_clear();
        self.reach = Some(if is_resolved { higher(reach, width * T::of(VOUCHED)) } else { lower(reach, width) });
    }

    /// `None` if the function's samples are all that there is to know of it.
    #[inline]
    fn bounds(&self, gaps: Range<usize>) -> Bounds<T> {
        let Subject::Signal(signal, outputs) = self.subject else { return None };
        let (equations, workspace) = (&self.curve.stepper.equations, &*self.curve.workspace);
        (!signal.is_plain || outputs > 1).then(|| {
            let t = Interval::between(workspace.times[gaps.start], workspace.times[gaps.end]);
            let (state, mut found) = (|i| state_range(workspace.samples, equations.n, i, gaps.clone()), [t; 2]);
            equations.bound(
                (&equations.program.signals[signal.value[0]], signal.value[1]),
                t,
                &state,
                &mut found[..outputs],
            );
            (found[0], found[outputs - 1].high)
        })
    }

    /// The function's noise where the window begins.
    fn noise(&mut self) -> Noise<T> {
        let Curve { stepper, step, workspace, .. } = &*self.curve;
        let tolerance = stepper.control.tolerance(&Estimator::NONE, step.context.1);
        self.subject.noise(&stepper.equations, &tolerance, workspace.times[0], workspace.samples)
    }

    /// How far beyond an end that it stands on the function may go. Where it rests, that is its noise; but if all that it
    /// does is within the tolerance, its greatest move decides.
    #[inline]
    fn floor(&mut self, window: &Window<T>, is_needed: bool) -> T {
        let Some(Contact { level, slack, is_leaving }) = self.cell.contact else { return T::of(0.0) };
        if self.floor.is_none() && (is_needed || !is_leaving) {
            let [low, high] = window.extremes();
            let peak = higher((low - level).abs(), (high - level).abs());
            self.floor = (peak > slack).then(|| {
                let noise = self.noise();
                slack + higher(noise.rounding, lower(noise.blur, peak * T::of(0.5)))
            });
        }
        self.floor.unwrap_or(slack)
    }

    /// Ends any contact, if a sample is clearly inside.
    #[inline]
    fn release(&mut self, x: T, floor: T) {
        let Cell { ends, contact } = &mut self.cell;
        let is_clear = |own: &mut Contact<T>| (x - own.level).abs() > if own.is_leaving { own.slack } else { floor };
        contact.take_if(|own| ends[0] < x && x < ends[1] && is_clear(own));
    }

    /// Whether a sample is inside; or is beyond the side that is ignored, and so takes a closure into its own cell.
    #[inline]
    fn admits(&mut self, window: &Window<T>, k: usize, floor: T) -> bool {
        let (x, cell) = (window.values[k], &self.cell);
        let slips = cell.side_of(x).is_some_and(|side| self.ignored == Some(side) && !cell.touches(side));
        if slips {
            (self.cell, self.floor, self.origin) = (Cell::of_sign(x.sign()), None, self.curve.workspace.offsets[k]);
        }
        slips || self.cell.holds(x, floor)
    }

    /// The exit of a function that is outside from the start, as after a coordinate has been put on an edge.
    #[inline(always)]
    fn check_start(&mut self, window: &Window<T>) -> Option<Exit<T>> {
        let (x, slack) = (window.values[0], self.cell.contact.map_or(T::of(0.0), |contact| contact.slack));
        self.release(x, slack);
        if self.sweep.is_some() || self.cell.holds(x, slack) {
            return None;
        }
        let (floor, cell, offset) = (self.floor(window, true), self.cell, self.origin);
        let side = cell.side_of(x);
        // One that was leaving this end, and has sunk through it instead, has never been inside.
        let is_at_once = side.is_some_and(|side| cell.touches(side)) && cell.contact.is_some_and(|own| own.is_leaving);
        let slack = side.map(|side| (x - cell.end(side)).abs() * T::of(2.0));
        (!self.admits(window, 0, floor)).then_some(Exit { before: offset, offset, side, slack, is_at_once })
    }

    /// Passes a gap if the function is harmless within this range, and its second output within this.
    #[inline]
    fn allows(&mut self, (range, second): (Interval<T>, T), last: T, floor: T) -> bool {
        let Some(kind) = self.sweep else {
            return self.cell.holds(range.low, floor)
                && self.cell.holds(range.high, floor)
                && (self.release(last, floor), true).1;
        };
        let all = self.swept.map_or((range, second), |so_far| (so_far.0.hull(range), higher(second, so_far.1)));
        !kind.is_swept(all.0, all.1) && (self.swept = Some(all), true).1
    }

    /// Passes a gap if its range is harmless. If not, gives whether the function is monotone there.
    fn pass(&mut self, window: &Window<T>, k: usize, whole: Bounds<T>) -> Result<(), bool> {
        let (floor, (sampled, is_monotone)) = (self.floor(window, false), window.range(k));
        let (ends @ [_, last], mut bounds) = ([window.values[k], window.values[k + 1]], whole);
        // Bounds leave out what has no value, and so do the samples' extremes.
        if self.sweep.is_none() && ends.iter().any(|x| x.is_nan() != self.cell.ends[0].is_nan()) {
            return Err(true);
        }
        for is_last in [whole.is_none(), true] {
            // Bounds are loose where parts of a function move together. Samples are not, if nothing in it is sharp.
            let (second, is_smooth) =
                bounds.map_or((T::of(f64::NAN), true), |(range, second)| (second, range.sweep <= T::of(1.0)));
            let is_known = is_smooth && (self.sweep.is_none() || ends.iter().all(|x| x.finite()));
            if (is_known && self.allows((sampled, second), last, floor))
                || bounds.is_some_and(|own| self.allows(own, last, floor))
            {
                break;
            } else if is_last {
                return Err(is_monotone && is_known);
            }
            bounds = self.bounds(k..k + 1);
        }
        Ok(())
    }

    /// What there is in a gap, or `None` if that takes a closer look.
    #[inline(never)]
    fn judge(&mut self, window: &Window<T>, k: usize, whole: Bounds<T>) -> Option<Found<T>> {
        let Err(is_monotone) = self.pass(window, k, whole) else { return Some(Found::Nothing) };
        let ([start, end], step) = (tabulate(|end| self.curve.workspace.offsets[k + end]), self.curve.step);
        let is_sampled = self.reach.is_some() && self.cell.contact.is_none();
        let is_least = || {
            end - start
                <= higher(
                    step.length * T::of(if is_sampled { TOUCH } else { 0.0 }),
                    step.resolution(end) * T::of(INDIVISIBLE),
                )
        };
        if self.sweep.is_some() {
            let so_far = self.swept.take();
            if start > self.origin && self.pass(window, k, whole).is_ok() {
                return Some(Found::Until(start));
            }
            self.swept = so_far.filter(|_| !is_least());
            return is_least().then_some(Found::Nothing);
        }
        let is_new = self.cell.contact.is_some() && self.floor.is_none();
        let (floor, x) = (self.floor(window, true), window.values[k + 1]);
        if is_new && self.pass(window, k, whole).is_ok() {
            return Some(Found::Nothing);
        } else if !is_monotone && !is_least() {
            return None;
        } else if self.admits(window, k + 1, floor) {
            self.release(x, floor);
            return Some(Found::Nothing);
        }
        let (side, offset) = (self.cell.side_of(x), self.origin);
        Some(Found::Exit(match self.cell.contact.filter(|_| side.is_some_and(|side| self.cell.touches(side))) {
            Some(Contact { slack, .. }) => Exit { before: offset, offset, side, slack: Some(slack), is_at_once: true },
            None => self.locate(window, k, floor),
        }))
    }

    /// Narrows an exit in a gap down to neighbouring offsets.
    #[inline(always)]
    fn locate(&mut self, window: &Window<T>, k: usize, floor: T) -> Exit<T> {
        let (Self { curve, subject, cell, .. }, mut beyond) = (&mut *self, window.values[k + 1]);
        let (level, step) = (cell.side_of(beyond).map_or(T::of(0.0), |side| cell.end(side)), curve.step);
        let sample = |k: usize| (curve.workspace.offsets[k], window.values[k] - level);
        let (bracket, equations) =
            ([sample(k), sample(k + 1), sample(if k == 0 { 2 } else { k - 1 })], &curve.stepper.equations);
        let [near, far] = narrow(
            bracket,
            |offset| step.resolution(offset),
            |offset| {
                let offset = step.snapped(offset);
                let x = subject.value(equations, step.time(offset), curve.at(offset));
                let is_far = !cell.holds(x, floor);
                beyond = if is_far { x } else { beyond };
                ((offset, x - level), is_far)
            },
        );
        // The values on both sides show the function's rounding, unless it jumps there.
        let (side, slack, jump) =
            (cell.side_of(beyond), (near.1.abs() + far.1.abs()) * T::of(2.0), self.spread * T::of(JUMP));
        let is_plain = matches!(self.subject, Subject::Signal(signal, _) if signal.is_plain);
        let is_smooth = is_plain || slack < jump || slack <= self.noise().rounding;
        let slack = if is_smooth { Some(slack) } else { (far.1 == T::of(0.0)).then_some(jump) };
        Exit { before: near.0, offset: far.0, side, slack, is_at_once: false }
    }
}
