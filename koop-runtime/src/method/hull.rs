//! A box that holds a step's path, and what the guards make of it.

use super::{Point, inside, shortest};
use crate::number::{Interval, Lanes, Mask, Scalar, higher, lower};
use crate::system::{GuardSet, Kernel, Kind, OfField, OfTriggers, Row, any_between, convert};

/// A step's samples are rough, and its path bends between them. Each is a few hundredths of the range that they cover.
const PADDING: f64 = 0.125;
/// Guards of up to this many operations take about as long as a call to them would.
const MOST_INLINED: usize = 12;

/// What a step's bounds cannot rule out.
#[derive(Clone, Copy)]
pub(crate) struct Flags<V: Scalar> {
    /// That it has passed something that a guard of the field stands for.
    pub(crate) doubtful: V::Mask,
    /// That it has passed a trigger.
    pub(crate) alert: V::Mask,
}

impl<V: Scalar> Flags<V> {
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn none() -> Self {
        let never = V::of(0.0).less(V::of(0.0));
        Self { doubtful: never, alert: never }
    }
}

/// The least and the greatest sample of each coordinate that a guard reads.
pub(crate) struct Hull<V, const N: usize> {
    low: [V; N],
    high: [V; N],
}

impl<V: Lanes, const N: usize> Hull<V, N> {
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new(start: &[V; N]) -> Self {
        Self { low: *start, high: *start }
    }

    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn include<K: Kernel<N>>(&mut self, u: &[V; N]) {
        for &i in K::GUARDED {
            (self.low[i], self.high[i]) = (lower(self.low[i], u[i]), higher(self.high[i], u[i]));
        }
    }

    /// Twins count where there are edges, since one that is beyond an edge can hold its coordinate still.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn include_twins<K: Kernel<N>>(&mut self, twins: &[V]) {
        if const { any_between(K::GUARDS, Kind::Edge, Kind::Edge) } {
            for k in 0..K::TWINNED.len() {
                let i = K::TWINNED[k];
                (self.low[i], self.high[i]) = (lower(self.low[i], twins[k]), higher(self.high[i], twins[k]));
            }
        }
    }

    /// That of the last lane.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn last_lane<K: Kernel<N>>(&self) -> Hull<V::Elem, N> {
        let mut hull = Hull::new(&[Scalar::of(0.0); N]);
        for &i in K::GUARDED {
            (hull.low[i], hull.high[i]) = (self.low[i].lane(V::WIDTH - 1), self.high[i].lane(V::WIDTH - 1));
        }
        hull
    }

    /// What the guards make of a step of `h`, which has these samples and changes the state by `du`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn judge<K: Kernel<N>>(&self, p: &K::Constants<V>, from: &Point<V, N>, h: V, du: &[V; N]) -> Flags<V> {
        if const { K::GUARD_COST <= MOST_INLINED } {
            self.flags::<K>(p, from, h, du)
        } else {
            V::outline(
                #[inline(always)]
                || self.flags::<K>(p, from, h, du),
            )
        }
    }

    /// Whether a fixed step may have passed a trigger. Its path lies near the parabola that starts along the field.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn alerts<K: Kernel<N>>(p: &K::Constants<V>, from: &Point<V, N>, h: V, du: &[V; N]) -> V::Mask {
        V::outline(
            #[inline(always)]
            || {
                let (mut hull, mut ahead) = (Self::new(&from.u), K::vector_field(p, from.t, &from.u));
                for &i in K::GUARDED {
                    ahead[i] = ahead[i].mul_add(h * V::of(0.5), from.u[i]);
                }
                hull.include::<K>(&ahead);
                hull.flags::<K>(p, from, h, du).alert
            },
        )
    }

    #[cfg_attr(optimized, inline(always))]
    fn flags<K: Kernel<N>>(&self, p: &K::Constants<V>, from: &Point<V, N>, h: V, du: &[V; N]) -> Flags<V> {
        let (zero, end) = (V::of(0.0), from.t + h);
        let (mut states, mut flags) = ([Interval::point(zero); N], Flags::none());
        for &i in K::GUARDED {
            let end = from.u[i] + du[i];
            let (low, high) = (lower(self.low[i], end), higher(self.high[i], end));
            let mut width = high - low;
            if const { K::REACTS } {
                // What rounding has left out so far may move it, unless it is at rest.
                width =
                    V::select(du[i].equal(zero), width, end.abs().mul_add(V::of(2.0 / PADDING * V::EPSILON), width));
            }
            states[i] = Interval::new(width.mul_add(V::of(-PADDING), low), width.mul_add(V::of(PADDING), high));
        }
        let p = convert!(K::Constants<Interval<V>>, p.items(), Interval::point);
        if const { !K::GUARDS.is_empty() } {
            let (start, end) = (inside::<K, V, N>(from.t, h), inside::<K, V, N>(end, -h));
            flags.doubtful =
                any_stops::<K, OfField, V, N>(&p, Interval::new(lower(start, end), higher(start, end)), &states);
        }
        if const { K::REACTS } {
            let times = Interval::new(lower(from.t, end - shortest(end)), higher(from.t, end + shortest(end)));
            flags.alert = any_stops::<K, OfTriggers, V, N>(&p, times, &states);
        }
        flags
    }
}

/// Whether any of these guards may be crossed or swept within a box.
#[cfg_attr(optimized, inline(always))]
fn any_stops<K: Kernel<N>, G: GuardSet<K, N>, V: Lanes, const N: usize>(
    p: &K::Constants<Interval<V>>,
    t: Interval<V>,
    u: &[Interval<V>; N],
) -> V::Mask {
    let (ranges, zero) = (G::values(p, t, u), V::of(0.0));
    let mut any = zero.less(zero);
    for k in 0..G::KINDS.len() {
        let (kind, range) = (G::KINDS[k].kind, ranges.items()[k]);
        any = any.or(kind.is_crossed(range, zero)).or(kind.is_swept(range));
    }
    any
}
