//! What the guards make of a step: pulses, poles and the edges of domains.

use koop_core::number::{Interval, Real, Scalar, lower};
use koop_core::program::{Guard, Kind, at};

use super::Run;
use super::survey::curve;
use crate::curve::{Curve, Step};
use crate::error::Cause;
use crate::interpret::signal;
use crate::kernel::{PADDING, may_pass};
use crate::locate::{Cell, Exit, Found, Search, Subject, narrow};
use crate::memory::with_row;
use crate::method::{Estimator, Stepper, shortest, split};

/// The share of the way that a step leaves before a pole.
const POLE_SHORTFALL: f64 = 0.1;
/// A sweep is followed from this many of the shortest moves of time or of the state.
const UNRESOLVED: f64 = 4.0;
/// A pole grows at least as this power of the distance, a little less than an inverse cube root.
const WEAKEST: f64 = 0.3;
/// The share of a divisor by which errors may move it. The absolute tolerances shrink to keep to that.
const DIVISOR_ERROR: f64 = 0.01;
/// A state may be one more tolerance outside a domain for each so many steps, since errors add up; but no more than
/// `MOST_OUTSIDE`.
const STEPS_TO_A_TOLERANCE: u64 = 16;
const MOST_OUTSIDE: u64 = 100;

/// What the guards have found in a step.
pub(super) struct Caution<T> {
    /// The offset that it must be taken again to, and why, should it come to be too short.
    pub(super) retake: Option<(T, Cause)>,
    /// The share of the absolute tolerances that the divisors allow.
    pub(super) scale: T,
    /// A guard that ends within the tolerance of its edge, on the inside.
    pub(super) near_edge: Option<usize>,
}

impl<T: Real> Run<'_, T> {
    /// A guard's values at the ends of the step, and how far the tolerance can move the first. For a divisor only the
    /// absolute tolerances count, since only they can shrink.
    fn measure(&mut self, guard: &Guard) -> [T; 3] {
        let mut tolerance = self.stepper.control.tolerance(&Estimator::NONE, self.cursor.progress.pacing.scale);
        if guard.kind.divides() {
            tolerance.rtol = T::of(0.0);
        }
        let (Curve { stepper, step, from, to, .. }, mut subject) = (curve!(self), Subject::Signal(&guard.signal, 1));
        let [first, last] = [(step.t, from), (step.end, to)].map(|(t, u)| subject.value(&stepper.equations, t, u));
        [first, last, subject.noise(&stepper.equations, &tolerance, step.t, from).blur]
    }

    /// Where a guard with this range leaves a cell through one of its ends, before the offset `end`.
    fn exit(&mut self, guard: &Guard, range: Interval<T>, cell: Cell<T>, end: T) -> Option<Exit<T>> {
        if cell.holds(range.low, T::of(0.0)) && cell.holds(range.high, T::of(0.0)) {
            return None;
        }
        self.fit_series();
        let found = Search::new(&mut curve!(self), Subject::Signal(&guard.signal, 1), cell).run(T::of(0.0), end);
        if let Found::Exit(exit @ Exit { side: Some(_), .. }) = found { Some(exit) } else { None }
    }

    /// Writes the program's bounds over all that lies within the absolute tolerances of the step's start.
    fn blur(&mut self, bounds: &mut [Interval<T>]) {
        let tolerance = self.stepper.control.tolerance(&Estimator::NONE, self.cursor.progress.pacing.scale);
        let Curve { stepper: Stepper { equations, .. }, step, from, .. } = curve!(self);
        let (t, probes) = (Interval::new(step.t, step.t + shortest(step.t)), &equations.program.probes);
        with_row(probes.outputs.len(), t, |ranges| {
            let state = |i: usize| Interval::new(from[i] - tolerance.atol(i), from[i] + tolerance.atol(i));
            equations.bound((probes, 0), t, &state, ranges);
            equations.doubts(t, ranges, bounds);
        });
    }

    /// Follows each guard that its bounds leave in doubt, up to the offset `end`.
    pub(super) fn heed_all(&mut self, bounds: &[Interval<T>], end: T, caution: &mut Caution<T>) -> Result<(), Cause> {
        with_row(bounds.len(), Interval::point(end), |blurred| {
            let (mut place, mut is_blurred) = (self.stepper.equations.bounded_switches(), false);
            for (number, (kind, ranges)) in self.stepper.equations.guards_in(bounds).enumerate() {
                // Errors may come to matter to a divisor that falls fast, and every step then asks whether they still do.
                let (nearest, width) = (ranges[0].nearest_size(), ranges[0].high - ranges[0].low);
                let mut is_in_doubt = may_pass(kind, ranges);
                if !is_in_doubt
                    && kind.divides()
                    && (nearest < width * T::of(PADDING) || self.cursor.caution < T::of(1.0))
                {
                    if !core::mem::replace(&mut is_blurred, true) {
                        self.blur(blurred);
                    }
                    is_in_doubt = blurred[place].high - blurred[place].low > nearest * T::of(DIVISOR_ERROR);
                }
                if is_in_doubt {
                    self.heed((number, kind, ranges), end, caution)?;
                }
                place += kind.outputs();
            }
            Ok(())
        })
    }

    /// Follows the guard with this number, kind and bounds up to the offset `end`.
    fn heed(
        &mut self,
        (number, kind, ranges): (usize, Kind, &[Interval<T>]),
        end: T,
        caution: &mut Caution<T>,
    ) -> Result<(), Cause> {
        let (guard, end) = (&self.stepper.equations.program.guards[number], caution.retake.map_or(end, |own| own.0));
        if kind == Kind::Edge {
            let ([value, last, blur], steps) = (self.measure(guard), self.cursor.progress.stats.steps);
            let outside = -(blur * T::of((1 + steps / STEPS_TO_A_TOLERANCE).min(MOST_OUTSIDE) as f64) + T::of(T::TINY));
            // Steps stop just inside the edge until they are there, and may then go as far outside as errors could.
            let level = if value > blur { blur * T::of(0.5) } else { outside };
            let has_landed = value > blur && last >= level * T::of(0.25) && last <= level;
            if value < outside {
                return Err(Cause::Outside);
            } else if !value.is_nan()
                && !has_landed
                && let Some(exit) =
                    self.exit(guard, ranges[0], Cell { ends: [level, T::of(f64::INFINITY)], contact: None }, end)
            {
                if value < outside * T::of(0.5) {
                    return Err(Cause::Outside);
                }
                let offset = if value > blur { exit.before } else { exit.before * T::of(1.0 - POLE_SHORTFALL) };
                caution.retake = Some((offset, Cause::Outside));
            }
            let is_near = last > T::of(0.0) && last <= blur && last < value;
            caution.near_edge = caution.near_edge.or(is_near.then_some(number));
        } else if kind.divides() {
            let [value, last, blur] = self.measure(guard);
            if value.abs() > T::of(0.0)
                && let Some(exit) = self.exit(guard, ranges[0], Cell::of_sign(value.sign()), end)
            {
                let mut curve = curve!(self);
                if curve.is_pole(guard, [exit.before, exit.offset]) {
                    let (offset, step) = (exit.before * T::of(1.0 - POLE_SHORTFALL), curve.step);
                    let closer = curve.stepper.equations.signal(&guard.signal, step.time(offset), curve.at(offset));
                    // Neither time nor the state can come any nearer.
                    if closer == value && offset < shortest(step.t) {
                        return Err(Cause::Pole);
                    }
                    caution.retake = Some((offset, Cause::Pole));
                }
                return Ok(());
            }
            let allowed = lower(value.abs(), last.abs()) * T::of(DIVISOR_ERROR) / blur;
            caution.scale = if allowed > T::of(0.0) { lower(caution.scale, allowed) } else { caution.scale };
        }
        if kind.is_swept(ranges[0], ranges[kind.outputs() - 1].high) {
            // A step whose very ends are too far apart is taken again for sure, and its chord can tell how much shorter.
            let mut cut = None;
            if curve!(self).are_ends_swept(guard) {
                let chord = Step { is_straight: true, ..self.step };
                self.workspace.next_step();
                cut = Curve { step: &chord, series: None, ..curve!(self) }.sweep(guard, end);
                self.workspace.next_step();
            }
            if cut.is_none() {
                self.fit_series();
                cut = curve!(self).sweep(guard, end);
            }
            caution.retake = cut.map(|offset| (offset, Cause::Vanished)).or(caution.retake);
        }
        Ok(())
    }
}

impl<T: Real> Curve<'_, '_, T> {
    /// Whether a guard's values at the two ends alone sweep further than a step may.
    fn are_ends_swept(&self, guard: &Guard) -> bool {
        let ([block, output], equations) = (guard.signal.value, &self.stepper.equations);
        let [first, last] = [(self.step.t, self.from), (self.step.end, self.to)].map(|(t, u)| {
            [0, guard.kind.outputs() - 1]
                .map(|k| signal(equations.program, [block, output + k], &equations.inputs(t, u)))
        });
        guard.kind.is_swept(Interval::between(first[0], last[0]), first[1].greatest(last[1]))
    }

    /// The offset before `end` by which a guard has swept as far as a step may.
    fn sweep(&mut self, guard: &Guard, end: T) -> Option<T> {
        let (start, subject) = (self.unresolved(guard), Subject::Signal(&guard.signal, guard.kind.outputs()));
        let mut search = Search::new(self, subject, Cell::of_sign(T::of(f64::NAN)));
        search.sweep = Some(guard.kind);
        if let Found::Until(offset) = search.run(start, end) { Some(offset) } else { None }
    }

    /// The offset within which time, or the state that a guard reads, moves by no more than its rounding. No shorter
    /// step could follow a sweep there.
    fn unresolved(&self, guard: &Guard) -> T {
        let step = self.step;
        let waits = guard.signal.reads.iter().map(|&i| (self.from[at(i)], self.to[at(i)]));
        let waits =
            waits.map(|(from, to)| shortest(from) / (to - from).abs() * step.length).filter(|&wait| wait < step.length);
        waits.reduce(lower).map_or(shortest(step.t), |wait| wait.greatest(shortest(step.t))) * T::of(UNRESOLVED)
    }

    /// Whether the field grows without bound at the zero of a divisor between two neighbouring offsets. That of
    /// x/(1 − e⁻ˣ) or of 1/(1 + 1/x) is harmless.
    #[cold]
    fn is_pole(&mut self, guard: &Guard, offsets: [T; 2]) -> bool {
        let (equations, n) = (&self.stepper.equations, self.stepper.equations.n);
        let times = offsets.map(|offset| self.step.time(offset));
        with_row(5 * n, T::of(0.0), |rows| {
            let [near, far, u, close, off] = split(rows);
            self.read(&offsets[..1], near);
            self.read(&offsets[1..], far);
            // On the line between the two, the state is known more finely than time could place it.
            let place = |share: T, u: &mut [T]| {
                (0..n).for_each(|i| u[i] = near[i] + (far[i] - near[i]) * share);
                times[0] + (times[1] - times[0]) * share
            };
            let mut sample = |share: T| (share, equations.signal(&guard.signal, place(share, u), u));
            let ends = [0.0, 1.0, -1.0].map(|share| sample(T::of(share)));
            let [(share, value), _] = narrow(
                ends,
                |_| T::of(T::EPSILON),
                |share| {
                    let found = sample(share);
                    (found, found.1 / ends[0].1 <= T::of(0.0))
                },
            );
            // Rounding makes even a harmless quotient wild at the very zero, but no larger than it is beside it.
            let farther = 1.0 / Scalar::cbrt(T::EPSILON);
            let beside = share - T::of(farther) * value / (ends[0].1 - ends[1].1);
            let [steep, gentle] = [(share, &mut *close), (beside, &mut *off)].map(|(share, rates)| {
                let (t, mut size) = (place(share, u), [share]);
                equations.field(t, u, rates);
                equations.block(&equations.program.quotients, t, u, &mut size);
                size[0]
            });
            let grows =
                |close: T, off: T| close.abs() > off.abs() * T::of(Scalar::powf(farther, WEAKEST)) || !close.finite();
            grows(steep, gentle) && (0..n).any(|i| grows(close[i], off[i]))
        })
    }
}
