//! The search along a step's curve.
//!
//! The curve is sampled a window at a time. Over each gap between two samples the function gets a range: from interval
//! arithmetic where the compiler has seen it, and from the bends of its samples where it is known to be smooth. A gap
//! is passed if that range is harmless, or if the function cannot turn round there and its far sample is. Any other gap
//! becomes a window of its own.

use core::ops::Range;

use koop_core::number::{Interval, Real, higher, lower};
use koop_core::program::Kind;

use super::root::{Sample, narrow};
use super::subject::Noise;
use super::{Cell, Contact, Side, Subject};
use crate::curve::Curve;
use crate::curve::series::{CLEAR, GAPS, MONOTONE, SHARES, bend};
use crate::memory::with_row;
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
/// A window of this many units of time's rounding can hide nothing, and a gap of this many cannot be sampled.
const NARROW: f64 = 4e3;
const INDIVISIBLE: f64 = 8.0;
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

/// What a search looks for.
pub(crate) enum Target<T> {
    /// The function's exit from a cell. If a side is given, it is a closure whose exits through that side are of no
    /// interest, and only change its cell.
    Exit(Cell<T>, Option<Side>),
    /// The offset by which a guard has swept as far as a step may.
    Sweep(Kind),
}

pub(crate) struct Search<'a, 'c, 'w, T: Real> {
    curve: &'a mut Curve<'c, 'w, T>,
    subject: Subject<'a, T>,
    target: Target<T>,
    /// With samples alone: the widest window that they may judge. It grows only from widths that have resolved the
    /// function, so that no period can hide in it.
    pub(crate) reach: Option<T>,
    /// How far beyond an end that it stands on the function may go, once its noise is known.
    floor: Option<T>,
    has_slipped: bool,
    /// The widest range that the function has shown in a window.
    spread: T,
    /// The range of a guard so far, and the most of its second output.
    swept: (Interval<T>, T),
    /// The latest window.
    offsets: [T; GAPS + 1],
    values: [T; GAPS + 1],
    bends: [T; GAPS - 1],
    /// Whether its values are all finite, and all that there is to know of the function.
    is_plain: bool,
}

/// The range over gap `k` of a smooth function with these samples and bends, and whether it is monotone there.
#[inline]
fn range<T: Real>(values: &[T; GAPS + 1], bends: &[T; GAPS - 1], k: usize) -> (Interval<T>, bool) {
    // Each gap has two bends beside it, so that an inflection cannot pass for a straight line.
    let (near, [a, b]) = (k.clamp(1, GAPS - 2), [values[k], values[k + 1]]);
    let bend = higher(bends[near - 1], bends[near]);
    let is_monotone = (b - a).abs() >= bend * T::of(MONOTONE) || !a.finite() || !b.finite();
    let padding = if is_monotone { T::of(0.0) } else { bend * T::of(CLEAR) };
    (Interval::new(lower(b, a) - padding, higher(b, a) + padding), is_monotone)
}

/// Those that have no finite value count as none.
#[inline]
fn bends<T: Real>(values: &[T; GAPS + 1]) -> [T; GAPS - 1] {
    core::array::from_fn(|k| Some(bend(values, k)).filter(|bend| bend.finite()).unwrap_or(T::of(0.0)))
}

/// The range over some gaps of a coordinate, from the states of a window.
pub(super) fn state_range<T: Real>(samples: &[T], n: usize, i: usize, gaps: Range<usize>) -> Interval<T> {
    let values = core::array::from_fn(|k| samples[k * n + i]);
    let bends = bends(&values);
    gaps.map(|k| range(&values, &bends, k).0).fold(Interval::point(T::of(f64::NAN)), Interval::hull)
}

impl<T: Real> Curve<'_, '_, T> {
    /// Whether time is so fine that the state hardly moves from one to the next. Offsets then fall on times.
    #[inline]
    pub(crate) fn is_fine(&self) -> bool {
        let (step, share) = (&self.step, self.stepper.control.rtol.max(NARROW * T::EPSILON));
        self.stepper.grid.is_none()
            && step.lag == T::of(0.0)
            && step.t.abs() * T::of(T::EPSILON) <= step.length * T::of(share)
    }

    /// How finely offsets near this one can be told apart.
    #[inline]
    pub(crate) fn resolution(&self, offset: T) -> T {
        let size = if self.is_fine() { higher(self.step.time(offset).abs(), offset) } else { offset };
        higher(size, self.step.length * T::of(T::EPSILON)) * T::of(T::EPSILON)
    }

    /// The nearest offset that a step can be cut at.
    #[inline]
    pub(crate) fn snapped(&self, offset: T) -> T {
        if self.is_fine() { (self.step.time(offset) - self.step.t).abs() } else { offset }
    }

    /// Samples the window between two offsets, and gives the offsets of the samples.
    pub(super) fn sample(&mut self, start: T, end: T) -> [T; GAPS + 1] {
        let offsets = core::array::from_fn(|k| if k < GAPS { start + (end - start) * T::of(SHARES[k]) } else { end });
        if self.workspace.sampled.replace([start, end]) != Some([start, end]) {
            let (samples, n) = (core::mem::take(&mut self.workspace.parts().0.samples), self.step.from.len());
            let (first, later) = samples[..(GAPS + 1) * n].split_at_mut(n);
            if start == T::of(0.0) {
                first.copy_from_slice(self.step.from)
            } else {
                self.read(&[start], first)
            }
            self.read(&offsets[1..], later);
            self.workspace.parts().0.samples = samples;
        }
        offsets
    }
}

impl<'a, 'c, 'w, T: Real> Search<'a, 'c, 'w, T> {
    /// `reach` is zero for a function that has never been searched, and `None` for one that can be bounded.
    #[inline]
    pub(crate) fn new(
        curve: &'a mut Curve<'c, 'w, T>,
        subject: Subject<'a, T>,
        target: Target<T>,
        reach: Option<T>,
    ) -> Self {
        let (zero, nothing) = (T::of(0.0), T::of(f64::NAN));
        let reach = reach.map(|reach| if reach == zero { curve.step.length * T::of(FIRST_REACH) } else { reach });
        let swept = (Interval::point(nothing), nothing);
        Self {
            curve,
            subject,
            target,
            reach,
            floor: None,
            has_slipped: false,
            spread: zero,
            swept,
            offsets: [zero; _],
            values: [zero; _],
            bends: [zero; _],
            is_plain: false,
        }
    }

    /// The function's cell, as far as the search has come.
    pub(crate) fn cell(&self) -> Option<&Cell<T>> {
        if let Target::Exit(cell, _) = &self.target { Some(cell) } else { None }
    }

    fn ignored(&self) -> Option<Side> {
        if let Target::Exit(_, side) = self.target { side } else { None }
    }

    fn contact(&self) -> Option<Contact<T>> {
        self.cell()?.contact
    }

    /// Searches between two offsets.
    pub(crate) fn run(&mut self, start: T, end: T) -> Found<T> {
        let cell = self.cell().copied();
        let found = self.cover(start, end);
        // A function whose rate led inward may have come back within the tolerance, as after the last bounces of a ball.
        if let (Found::Exit(Exit { is_at_once: true, .. }), Some(cell), Target::Exit(own, _)) =
            (&found, cell, &mut self.target)
            && let Some(Contact { is_leaving: true, slack, .. }) = cell.contact
        {
            (*own, self.floor) = (cell, Some(slack));
            if let again @ Found::Exit(Exit { is_at_once: false, .. }) = self.cover(start, end) {
                return again;
            }
        }
        found
    }

    fn cover(&mut self, origin: T, end: T) -> Found<T> {
        let (mut start, mut width, mut first) = (origin, end - origin, T::of(0.0));
        'windows: for spent in 0..if self.reach.is_some() { MOST_SAMPLED } else { MOST_BOUNDED } {
            if let Some(reach) = self.reach {
                width = lower(width, higher(reach, self.curve.step.time(start).abs() * T::of(NARROW * T::EPSILON)));
            }
            let stop = if width < end - start { start + width } else { end };
            self.sample(start, stop);
            if spent == 0 {
                first = self.values[0];
                if let Some(exit) = self.check_start(origin) {
                    return Found::Exit(exit);
                }
            } else if spent > PATIENCE {
                let rounding = first.abs() * T::of(BEND_ROUNDING * T::EPSILON);
                self.bends.iter_mut().filter(|bend| **bend <= rounding).for_each(|bend| *bend = T::of(0.0));
            }
            let plain = self.plain_gaps();
            let is_passed = if plain == 0 { self.passes(0..GAPS).is_ok() } else { plain == u8::MAX };
            self.vouch(stop - start, is_passed || plain | 1 == u8::MAX);
            for k in 0..if is_passed { 0 } else { GAPS } {
                // A closure that has slipped is in another cell by now.
                if plain >> k & 1 == 1 && self.contact().is_none() && !self.has_slipped {
                    continue;
                }
                let gap = self.offsets[k + 1] - self.offsets[k];
                let Err(is_monotone) = self.passes(k..k + 1) else { continue };
                match self.judge(k, is_monotone, origin) {
                    Some(Found::Nothing) => {}
                    Some(found) => return found,
                    None => {
                        (start, width) = (self.offsets[k], gap);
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

    fn sample(&mut self, start: T, end: T) {
        self.offsets = self.curve.sample(start, end);
        let (times, equations) =
            (self.offsets.map(|offset| self.curve.step.time(offset)), &self.curve.stepper.equations);
        self.subject.values(equations, &times, self.curve.workspace.parts().0.samples, &mut self.values);
        self.bends = bends(&self.values);
        let [low, high] = self.extremes();
        self.spread = higher(self.spread, high - low);
        self.is_plain = !self.subject.has_bounds() && self.values.iter().fold(T::of(0.0), |sum, &x| sum + x).finite();
    }

    /// A bit for each gap over which a plain function is strictly inside its cell. That settles most windows at once.
    #[inline]
    fn plain_gaps(&self) -> u8 {
        let Some(cell) = self.cell().filter(|_| self.is_plain) else { return 0 };
        let mut bits = 0;
        for k in 0..GAPS {
            let (range, _) = range(&self.values, &self.bends, k);
            bits |= u8::from((cell.ends[0] < range.low) & (range.high < cell.ends[1])) << k;
        }
        // A contact ends only as its gaps are passed in turn.
        if cell.contact.is_some() { bits & !1 } else { bits }
    }

    /// The least and the greatest sample.
    fn extremes(&self) -> [T; 2] {
        self.values.iter().fold([self.values[0]; 2], |[low, high], &x| [lower(low, x), higher(high, x)])
    }

    /// Renews the reach after a window of this width.
    fn vouch(&mut self, width: T, is_clear: bool) {
        let Some(reach) = self.reach else { return };
        let ([low, high], bend) = (self.extremes(), self.bends.into_iter().fold(T::of(0.0), higher));
        let is_resolved = is_clear || bend <= (high - low) * T::of(RESOLVED);
        self.reach = Some(if is_resolved { higher(reach, width * T::of(VOUCHED)) } else { lower(reach, width) });
    }

    /// The function's noise where the window begins.
    fn noise(&mut self) -> Noise<T> {
        let (stepper, step, samples) = (self.curve.stepper, &self.curve.step, &*self.curve.workspace.parts().0.samples);
        let tolerance = stepper.control.tolerance(&Estimator::NONE, step.context.1);
        self.subject.noise(&stepper.equations, &tolerance, step.time(self.offsets[0]), samples)
    }

    /// How far beyond an end that it stands on the function may go. Where it rests, that is its noise; but if all that it
    /// does is within the tolerance, its greatest move decides.
    fn floor(&mut self, is_needed: bool) -> T {
        let Some(Contact { level, slack, is_leaving }) = self.contact() else { return T::of(0.0) };
        if let Some(floor) = self.floor {
            return floor;
        }
        if is_leaving && !is_needed {
            return slack;
        }
        let [low, high] = self.extremes();
        let peak = higher((low - level).abs(), (high - level).abs());
        if peak <= slack {
            return slack;
        }
        let noise = self.noise();
        *self.floor.insert(slack + higher(noise.rounding, lower(noise.blur, peak * T::of(0.5))))
    }

    /// Whether a sample of a function in contact is clearly inside.
    fn is_released(&self, x: T, floor: T) -> bool {
        let is_clear =
            |contact: Contact<T>| (x - contact.level).abs() > if contact.is_leaving { contact.slack } else { floor };
        self.cell().is_some_and(|cell| cell.contact.is_some_and(is_clear) && cell.ends[0] < x && x < cell.ends[1])
    }

    /// Ends the contact, if it is.
    fn release(&mut self, x: T, floor: T) {
        if let (true, Target::Exit(cell, _)) = (self.is_released(x, floor), &mut self.target) {
            cell.contact = None;
        }
    }

    /// Lets a closure into the cell of a value that is outside, if that exit is of no interest.
    fn slips(&mut self, x: T) -> bool {
        let Target::Exit(cell, ignored) = &mut self.target else { return false };
        let slips = cell.side_of(x).is_some_and(|side| *ignored == Some(side) && !cell.touches(side));
        if slips {
            (*cell, self.floor, self.has_slipped) = (Cell::of_sign(x.sign()), None, true);
        }
        slips
    }

    /// The exit of a function that is outside from the start, as after a coordinate has been put on an edge.
    fn check_start(&mut self, origin: T) -> Option<Exit<T>> {
        let (x, slack) = (self.values[0], self.contact().map_or(T::of(0.0), |contact| contact.slack));
        self.release(x, slack);
        let cell = *self.cell()?;
        let is_inside = cell.holds(x, slack) || cell.holds(x, self.floor(true)) || self.slips(x);
        let side = cell.side_of(x);
        let slack = side.map(|side| (x - cell.end(side)).abs() * T::of(2.0));
        // One that was leaving this end, and has sunk through it instead, has never been inside.
        let is_at_once =
            side.is_some_and(|side| cell.touches(side)) && cell.contact.is_some_and(|contact| contact.is_leaving);
        (!is_inside).then_some(Exit { before: origin, offset: origin, side, slack, is_at_once })
    }

    /// Whether a function with this range, and a second output up to this, is harmless.
    #[inline]
    fn allows(&self, range: Interval<T>, second: T, floor: T) -> bool {
        match &self.target {
            Target::Exit(cell, _) => cell.holds(range.low, floor) && cell.holds(range.high, floor),
            Target::Sweep(kind) => !kind.is_swept(self.swept.0.hull(range), higher(second, self.swept.1)),
        }
    }

    /// Passes some gaps if their range is harmless. If not, gives whether the function is monotone over the last.
    #[inline]
    fn passes(&mut self, gaps: Range<usize>) -> Result<(), bool> {
        let (floor, curve) = (self.floor(false), &mut *self.curve);
        let (equations, samples) = (&curve.stepper.equations, &*curve.workspace.parts().0.samples);
        let times =
            Interval::between(curve.step.time(self.offsets[gaps.start]), curve.step.time(self.offsets[gaps.end]));
        let bounds = self.subject.bounds(equations, times, &|i| state_range(samples, equations.n, i, gaps.clone()));
        let (mut sampled, mut is_monotone) = range(&self.values, &self.bends, gaps.start);
        for k in gaps.start + 1..gaps.end {
            let (next, _) = range(&self.values, &self.bends, k);
            sampled = Interval::new(lower(sampled.low, next.low), higher(sampled.high, next.high));
        }
        // Bounds leave out what has no value, and so do the samples' extremes.
        let ends = &self.values[gaps.start..=gaps.end];
        if self.cell().is_some_and(|cell| ends.iter().any(|x| x.is_nan() != cell.ends[0].is_nan())) {
            return Err(true);
        }
        // Bounds are loose where parts of a function move together. Samples are not, if nothing in it is sharp.
        let (second, is_smooth) =
            bounds.map_or((T::of(f64::NAN), true), |(range, second)| (second, range.sweep <= T::of(1.0)));
        let is_known = is_smooth && (self.cell().is_some() || ends.iter().all(|x| x.finite()));
        is_monotone &= is_known;
        let candidates = [is_known.then_some(sampled), bounds.map(|(range, _)| range)];
        let range =
            candidates.into_iter().flatten().find(|&range| self.allows(range, second, floor)).ok_or(is_monotone)?;
        if self.cell().is_none() {
            self.swept = (self.swept.0.hull(range), higher(second, self.swept.1));
        } else if self.contact().is_some() {
            // The floor ends with the contact, so the gaps after that must be judged without it.
            if (gaps.start + 1..gaps.end).any(|k| self.is_released(self.values[k], floor)) {
                return Err(false);
            }
            self.release(self.values[gaps.end], floor);
        }
        Ok(())
    }

    /// What there is in a gap that could not be passed, or `None` if that takes a closer look.
    fn judge(&mut self, k: usize, is_monotone: bool, origin: T) -> Option<Found<T>> {
        let (start, end, x) = (self.offsets[k], self.offsets[k + 1], self.values[k + 1]);
        let touch = if self.reach.is_some() && self.contact().is_none() {
            self.curve.step.length * T::of(TOUCH)
        } else {
            T::of(0.0)
        };
        let is_least = end - start <= higher(touch, self.curve.resolution(end) * T::of(INDIVISIBLE));
        let Some(&cell) = self.cell() else {
            let so_far = core::mem::replace(&mut self.swept, (Interval::point(T::of(f64::NAN)), T::of(f64::NAN)));
            if start > origin && self.passes(k..k + 1).is_ok() {
                return Some(Found::Until(start));
            }
            self.swept = if is_least { self.swept } else { so_far };
            return is_least.then_some(Found::Nothing);
        };
        let is_new = cell.contact.is_some() && self.floor.is_none();
        let floor = self.floor(true);
        if is_new && self.passes(k..k + 1).is_ok() {
            return Some(Found::Nothing);
        } else if !is_monotone && !is_least {
            return None;
        } else if cell.holds(x, floor) || self.slips(x) {
            self.release(x, floor);
            return Some(Found::Nothing);
        }
        let side = cell.side_of(x);
        if let Some(contact) = cell.contact.filter(|_| side.is_some_and(|side| cell.touches(side))) {
            // A closure that slipped onto zero on the way leaves it as it does from rest: unnoticed.
            if self.has_slipped {
                (self.target, self.floor) = (Target::Exit(Cell::of_sign(x.sign()), self.ignored()), None);
                return Some(Found::Nothing);
            }
            return Some(Found::Exit(Exit {
                before: origin,
                offset: origin,
                side,
                slack: Some(contact.slack),
                is_at_once: true,
            }));
        }
        Some(Found::Exit(self.locate(&cell, k, floor)))
    }

    /// Narrows an exit in a gap down to neighbouring offsets.
    fn locate(&mut self, cell: &Cell<T>, k: usize, floor: T) -> Exit<T> {
        let (mut beyond, jump) = (self.values[k + 1], self.spread * T::of(JUMP));
        let is_smooth = matches!(self.subject, Subject::Signal(signal, _) if signal.is_plain);
        let level = cell.side_of(beyond).map_or(T::of(0.0), |side| cell.end(side));
        let sample = |k: usize| -> Sample<T> { (self.offsets[k], self.values[k] - level) };
        let bracket = [sample(k), sample(k + 1), sample(if k == 0 { 2 } else { k - 1 })];
        let Self { curve, subject, .. } = self;
        let (equations, resolution) = (&curve.stepper.equations, curve.resolution(bracket[1].0));
        let is_near_start = k == 0 && bracket[0].0 == T::of(0.0) && (!curve.is_fine() || curve.step.t == T::of(0.0));
        let least = curve.resolution(T::of(0.0));
        let resolution = |offset: T| if is_near_start { higher(least, offset * T::of(T::EPSILON)) } else { resolution };
        let [near, far] = with_row(equations.n, level, |u| {
            narrow(bracket, resolution, &mut |offset| {
                let offset = curve.snapped(offset);
                curve.read(&[offset], u);
                let x = subject.value(equations, curve.step.time(offset), u);
                let is_far = !cell.holds(x, floor);
                beyond = if is_far { x } else { beyond };
                ((offset, x - level), is_far)
            })
        });
        // The values on both sides show the function's rounding, unless it jumps there.
        let slack = (near.1.abs() + far.1.abs()) * T::of(2.0);
        let is_smooth = is_smooth || (slack >= jump && slack <= self.noise().rounding);
        let slack =
            if is_smooth { Some(slack) } else { (slack < jump || far.1 == T::of(0.0)).then(|| lower(slack, jump)) };
        Exit { before: near.0, offset: far.0, side: cell.side_of(beyond), slack, is_at_once: false }
    }
}
