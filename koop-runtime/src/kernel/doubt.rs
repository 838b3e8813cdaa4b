//! Whether a step may have passed anything: bounds over a box that holds its path.

use koop_core::number::{Interval, Lanes, Mask, Real, higher, lower};
use koop_core::program::{Kind, at};

use super::Equations;
use crate::memory::with_row;

/// A step's samples are rough, and its path bends between them. Each is a few hundredths of the range that they cover.
pub(crate) const PADDING: f64 = 0.125;

/// The range of a coordinate over a step, from that of its samples. It goes from `start` by `change`.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn padded<V: Lanes>([low, high]: [V; 2], start: V, change: V) -> Interval<V> {
    let end = start + change;
    let (low, high) = (lower(low, end), higher(high, end));
    // What rounding has left out so far may move it, unless it is at rest.
    let rounded = end.abs().mul_add(V::of(2.0 / PADDING * V::EPSILON), high - low);
    let width = V::select(change.equal(V::of(0.0)), high - low, rounded);
    Interval::new(width.mul_add(V::of(-PADDING), low), width.mul_add(V::of(PADDING), high))
}

/// The samples of coordinate `i` over a fixed step, whose path lies near the parabola that starts along the field.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn tangent_range<V: Lanes>(u: &[V], rates: &[V], h: V, i: usize) -> [V; 2] {
    let middle = rates[i].mul_add(h * V::of(0.5), u[i]);
    [lower(u[i], middle), higher(u[i], middle)]
}

/// The times of a step.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn times<V: Lanes>(t: V, h: V) -> Interval<V> {
    let (end, rounding) = (t + h, (t + h).abs() * V::of(4.0 * V::EPSILON));
    Interval::new(lower(t, end - rounding), higher(t, end + rounding))
}

/// Whether a switch's argument with this range may pass its limits.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn may_leave<V: Lanes>(range: Interval<V>, limits: &[V]) -> V::Mask {
    range.low.less(limits[0]).or(limits[1].less(range.high))
}

/// Whether a guard whose outputs come first among these ranges may be crossed or swept.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn may_pass<V: Lanes>(kind: Kind, ranges: &[Interval<V>]) -> V::Mask {
    kind.is_crossed(ranges[0]).or(kind.is_swept(ranges[0], ranges[kind.outputs() - 1].high))
}

impl<'a, T: Real> Equations<'a, T> {
    #[inline]
    pub(crate) fn bounded_switches(&self) -> usize {
        (self.limits.len() - self.program.positivity.coordinates.len()) / 2
    }

    /// Whether anything is in doubt over a time in which the probes have these ranges. Unless `bounds` is empty, it
    /// gets the program's.
    pub(crate) fn doubts(&self, t: Interval<T>, probes: &[Interval<T>], bounds: &mut [Interval<T>]) -> bool {
        match self.kernels.doubts {
            Some(compiled) => return compiled(self, t, probes, bounds),
            None if bounds.len() < self.program.bounds.outputs.len() => {
                return with_row(self.program.bounds.outputs.len(), t, |bounds| self.doubts(t, probes, bounds));
            }
            None => self.bound((&self.program.bounds, 0), t, &|k| probes[k], bounds),
        }
        self.may_switch(bounds) || self.guards_in(bounds).any(|(kind, ranges)| may_pass(kind, ranges))
    }

    fn may_switch(&self, bounds: &[Interval<T>]) -> bool {
        (0..self.bounded_switches()).any(|k| may_leave(bounds[k], &self.limits[2 * k..]))
    }

    /// The kind of each guard, and its outputs among the bounds.
    pub(crate) fn guards_in<'b>(
        &self,
        bounds: &'b [Interval<T>],
    ) -> impl Iterator<Item = (Kind, &'b [Interval<T>])> + use<'a, 'b, T> {
        let mut rest = &bounds[self.bounded_switches()..];
        self.program
            .guards
            .iter()
            .map(move |guard| (guard.kind, rest.split_off(..guard.kind.outputs()).unwrap_or(rest)))
    }

    /// Whether a step that changes `u` by `du` ends below the floor of a coordinate.
    #[inline]
    pub(crate) fn is_below_floor(&self, u: &[T], du: &[T]) -> bool {
        let (coordinates, floors) = (&self.program.positivity.coordinates, &self.limits[2 * self.bounded_switches()..]);
        coordinates.iter().zip(floors).any(|(&i, &floor)| u[at(i)] + du[at(i)] < floor)
    }

    /// Whether a step of `h` from a point, which changes the state by `du`, must be searched. `samples` gives the range
    /// of the samples of each bounded coordinate, by its place among those. A fixed step has only switches to heed.
    #[inline]
    pub(crate) fn is_in_doubt(
        &self,
        (t, u): (T, &[T]),
        h: T,
        du: &[T],
        is_fixed: bool,
        samples: &dyn Fn(usize) -> [T; 2],
    ) -> bool {
        if self.sliding > 0 || self.is_below_floor(u, du) {
            return true;
        } else if self.bounded_switches() == 0 && (is_fixed || self.program.guards.is_empty()) {
            return false;
        }
        match self.kernels.doubt.filter(|_| !is_fixed) {
            Some(compiled) => compiled(self, (t, u), h, du, samples),
            None => self.interpret_doubt((t, u), h, du, is_fixed, samples),
        }
    }

    #[inline(never)]
    fn interpret_doubt(
        &self,
        (t, u): (T, &[T]),
        h: T,
        du: &[T],
        is_fixed: bool,
        samples: &dyn Fn(usize) -> [T; 2],
    ) -> bool {
        let (program, t) = (self.program, times(t, h));
        let state = |i: usize| padded(samples(program.bounded.partition_point(|&other| at(other) < i)), u[i], du[i]);
        with_row(program.probes.outputs.len() + program.bounds.outputs.len(), t, |rows| {
            let (probes, bounds) = rows.split_at_mut(program.probes.outputs.len());
            self.bound((&program.probes, 0), t, &state, probes);
            self.doubts(t, probes, bounds) && (!is_fixed || self.may_switch(bounds))
        })
    }
}
