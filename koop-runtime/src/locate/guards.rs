//! What the guards make of a step: pulses, poles and the edges of domains.

use koop_core::number::{Real, Scalar, lower};
use koop_core::program::{Guard, Kind, at};

use super::root::narrow;
use super::{Cell, Exit, Found, Search, Subject};
use crate::curve::Curve;
use crate::error::Cause;
use crate::memory::with_row;
use crate::method::{Estimator, shortest, split};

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
pub(crate) struct Caution<T> {
    /// The offset that it must be taken again to, and why, should it come to be too short.
    pub(crate) retake: Option<(T, Cause)>,
    /// The share of the absolute tolerances that the divisors allow.
    pub(crate) scale: T,
    /// A guard that ends within the tolerance of its edge, on the inside.
    pub(crate) near_edge: Option<usize>,
}

impl<T: Real> Curve<'_, '_, T> {
    /// How far the tolerance can move a guard at the step's start.
    fn blur(&self, guard: &Guard, scale: T) -> T {
        let tolerance = self.stepper.control.tolerance(&Estimator::NONE, scale);
        Subject::Signal(&guard.signal, 1).noise(&self.stepper.equations, &tolerance, self.step.t, self.from).blur
    }

    /// Where a guard leaves a cell through one of its ends, before the offset `end`.
    fn exit(&mut self, guard: &Guard, cell: Cell<T>, end: T) -> Option<Exit<T>> {
        let found = Search::new(self, Subject::Signal(&guard.signal, 1), cell).run(T::of(0.0), end);
        if let Found::Exit(exit @ Exit { side: Some(_), .. }) = found { Some(exit) } else { None }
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

    /// Follows the guard with this number up to the offset `end`, in a run that has taken so many steps with this
    /// share of the absolute tolerances. `is_in_doubt` is whether its bounds over the step call for a search.
    pub(crate) fn heed(
        &mut self,
        (number, is_in_doubt): (usize, bool),
        end: T,
        (steps, scale): (u64, T),
        caution: &mut Caution<T>,
    ) -> Result<(), Cause> {
        let (equations, step, from, to) = (&self.stepper.equations, self.step, self.from, self.to);
        let (guard, end) = (&equations.program.guards[number], caution.retake.map_or(end, |(offset, _)| offset));
        let value = || equations.signal(&guard.signal, step.t, from);
        let last = || equations.signal(&guard.signal, step.end, to);
        if guard.kind == Kind::Edge {
            let (value, last, blur) = (value(), last(), self.blur(guard, scale));
            let outside = -(blur * T::of((1 + steps / STEPS_TO_A_TOLERANCE).min(MOST_OUTSIDE) as f64) + T::of(T::TINY));
            // Steps stop just inside the edge until they are there, and may then go as far outside as errors could.
            let level = if value > blur { blur * T::of(0.5) } else { outside };
            if value < outside {
                return Err(Cause::Outside);
            } else if !value.is_nan()
                && let Some(exit) = self.exit(guard, Cell { ends: [level, T::of(f64::INFINITY)], contact: None }, end)
                && !(value > blur && last >= level * T::of(0.25) && last <= level)
            {
                if value < outside * T::of(0.5) {
                    return Err(Cause::Outside);
                }
                let offset = if value > blur { exit.before } else { exit.before * T::of(1.0 - POLE_SHORTFALL) };
                caution.retake = Some((offset, Cause::Outside));
            }
            caution.near_edge = caution.near_edge.or((last > T::of(0.0) && last <= blur).then_some(number));
            return Ok(());
        }
        if matches!(guard.kind, Kind::Pole | Kind::VanishingSum) {
            let value = value();
            let cell = Cell::of_sign(value.sign());
            if is_in_doubt
                && value.abs() > T::of(0.0)
                && let Some(exit) = self.exit(guard, cell, end)
            {
                if self.is_pole(guard, [exit.before, exit.offset]) {
                    let offset = exit.before * T::of(1.0 - POLE_SHORTFALL);
                    let closer = equations.signal(&guard.signal, step.time(offset), self.at(offset));
                    // Neither time nor the state can come any nearer.
                    if closer == value && offset < shortest(step.t) {
                        return Err(Cause::Pole);
                    }
                    caution.retake = Some((offset, Cause::Pole));
                }
                return Ok(());
            }
            let allowed = lower(value.abs(), last().abs()) * T::of(DIVISOR_ERROR) / self.blur(guard, scale);
            caution.scale = if allowed > T::of(0.0) { lower(caution.scale, allowed) } else { caution.scale };
        }
        if is_in_doubt && guard.kind != Kind::Pole {
            let (start, subject) = (self.unresolved(guard), Subject::Signal(&guard.signal, guard.kind.outputs()));
            let mut search = Search::new(self, subject, Cell::of_sign(T::of(f64::NAN)));
            search.sweep = Some(guard.kind);
            if let Found::Until(offset) = search.run(start, end) {
                caution.retake = Some((offset, Cause::Vanished));
            }
        }
        Ok(())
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
