//! Whether a step may have passed anything: bounds over a box that holds its path.

use koop_core::number::{Interval, Lanes, Mask, Real, higher, lower};
use koop_core::program::{Kind, at};

use super::Equations;

/// A step's samples are rough, and its path bends between them. Each is a few hundredths of the range that they cover.
const PADDING: f64 = 0.125;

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

/// Whether a guard with these outputs may be crossed or swept.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn may_pass<V: Lanes>(kind: Kind, output: impl Fn(usize) -> Interval<V>) -> V::Mask {
    kind.is_crossed(output(0)).or(kind.is_swept(output(0), output(kind.outputs() - 1).high))
}

impl<T: Real> Equations<'_, T> {
    #[inline]
    pub(crate) fn has_bounded_switches(&self) -> bool {
        self.limits.len() > self.program.positivity.coordinates.len()
    }

    /// Tells `visit` whether each bounded switch, and then each guard, is in doubt over a time and a box of states.
    pub(crate) fn doubts(
        &self,
        t: Interval<T>,
        state: &dyn Fn(usize) -> Interval<T>,
        visit: &mut dyn FnMut(usize, bool),
    ) {
        let (program, count) = (self.program, (self.limits.len() - self.program.positivity.coordinates.len()) / 2);
        self.bound((&program.bounds, 0), t, state, &mut |output| {
            (0..count).for_each(|k| visit(k, may_leave(output(k), &self.limits[2 * k..])));
            let mut first = count;
            for (number, guard) in program.guards.iter().enumerate() {
                visit(count + number, may_pass(guard.kind, |k| output(first + k)));
                first += guard.kind.outputs();
            }
        });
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
        let program = self.program;
        let (cells, floors) = self.limits.split_at(self.limits.len() - program.positivity.coordinates.len());
        if self.sliding > 0
            || program.positivity.coordinates.iter().zip(floors).any(|(&i, &floor)| u[at(i)] + du[at(i)] < floor)
        {
            return true;
        }
        if cells.is_empty() && (is_fixed || program.guards.is_empty()) {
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
        let (program, cells) = (self.program, self.limits.len() - self.program.positivity.coordinates.len());
        let state = |i: usize| padded(samples(program.bounded.partition_point(|&other| at(other) < i)), u[i], du[i]);
        let mut any = false;
        self.doubts(times(t, h), &state, &mut |number, is_in_doubt| {
            any |= is_in_doubt && (!is_fixed || 2 * number < cells)
        });
        any
    }
}
