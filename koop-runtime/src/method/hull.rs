//! A box that holds a step's path, and what the guards make of it.

use super::{Point, inside};
use crate::number::{Interval, Lanes, Mask, Scalar, higher, lower};
use crate::system::{Kernel, Row, convert};

/// A step's samples are rough, and its path bends between them. Each is a few hundredths of the range that they cover.
const PADDING: f64 = 0.125;
/// Guards of up to this many operations take about as long as a call to them would.
const MOST_INLINED: usize = 12;

/// The least and the greatest sample of each coordinate that a guard reads.
pub(crate) struct Hull<V, const N: usize> {
    low: [V; N],
    high: [V; N],
}

impl<V: Lanes, const N: usize> Hull<V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new(start: &[V; N]) -> Self {
        Self { low: *start, high: *start }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn include<K: Kernel<N>>(&mut self, u: &[V; N]) {
        for &i in K::GUARDED {
            (self.low[i], self.high[i]) = (lower(self.low[i], u[i]), higher(self.high[i], u[i]));
        }
    }

    /// That of the last lane.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn last_lane<K: Kernel<N>>(&self) -> Hull<V::Elem, N> {
        let mut hull = Hull::new(&[Scalar::of(0.0); N]);
        for &i in K::GUARDED {
            (hull.low[i], hull.high[i]) = (self.low[i].lane(V::WIDTH - 1), self.high[i].lane(V::WIDTH - 1));
        }
        hull
    }

    /// Whether a step of `h`, which has these samples and changes the state by `du`, needs a closer look.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn is_doubtful<K: Kernel<N>>(
        &self,
        p: &K::Constants<V>,
        from: &Point<V, N>,
        h: V,
        du: &[V; N],
    ) -> V::Mask {
        if const { K::GUARD_COST <= MOST_INLINED } {
            self.doubt::<K>(p, from, h, du)
        } else {
            V::outline(
                #[inline(always)]
                || self.doubt::<K>(p, from, h, du),
            )
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn doubt<K: Kernel<N>>(&self, p: &K::Constants<V>, from: &Point<V, N>, h: V, du: &[V; N]) -> V::Mask {
        let zero = V::of(0.0);
        let (mut states, mut doubt) = ([Interval::point(zero); N], zero.less(zero));
        for &i in K::GUARDED {
            let end = from.u[i] + du[i];
            let (low, high) = (lower(self.low[i], end), higher(self.high[i], end));
            let width = high - low;
            states[i] = Interval::new(width.mul_add(V::of(-PADDING), low), width.mul_add(V::of(PADDING), high));
        }
        let (start, end) = (inside::<K, V, N>(from.t, h), inside::<K, V, N>(from.t + h, -h));
        let p = convert!(K::Constants<Interval<V>>, p.items(), Interval::point);
        let ranges = K::guards(&p, Interval::new(lower(start, end), higher(start, end)), &states);
        for k in 0..K::GUARDS.len() {
            let (kind, range) = (K::GUARDS[k].kind, ranges.items()[k]);
            doubt = doubt.or(kind.is_crossed(range, zero)).or(kind.is_swept(range));
        }
        doubt
    }
}
