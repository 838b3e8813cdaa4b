//! The compiled form of [`Equations::is_in_doubt`].

use koop_core::number::{Interval, Lanes, Mask, Real, higher, lower};

use super::hot::convert;
use super::{Hot, Row};
use crate::kernel::{Equations, may_leave, may_pass, padded, times};

/// The least and the greatest sample of each coordinate that is bounded.
#[derive(Clone, Copy)]
pub(crate) struct Hull<V, const N: usize>(pub(crate) [[V; 2]; N]);

impl<V: Lanes, const N: usize> Hull<V, N> {
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new<K: Hot<N>>(start: &[V; N]) -> Self {
        let mut hull = Self([[V::of(0.0); 2]; N]);
        for &i in K::BOUNDED {
            hull.0[i] = [start[i]; 2];
        }
        hull
    }

    /// Takes in a sample of these coordinates.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn include(&mut self, i: usize, x: V) {
        self.0[i] = [lower(self.0[i][0], x), higher(self.0[i][1], x)];
    }

    /// Whether a step of `h` with these samples, which changes the state by `du`, may take a switch past its `limits`,
    /// or may pass a guard if `GUARDS`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn is_in_doubt<K: Hot<N>, const GUARDS: bool>(
        &self,
        p: &K::Constants<V>,
        limit: impl Fn(usize) -> V,
        (t, u): (V, &[V; N]),
        h: V,
        du: &[V; N],
    ) -> V::Mask {
        let mut states = [Interval::point(h); N];
        for &i in K::BOUNDED {
            states[i] = padded(self.0[i], u[i], du[i]);
        }
        let ranges = K::bounds(&convert!(K::Constants<Interval<V>>, p.items(), Interval::point), times(t, h), &states);
        let (ranges, mut any, mut first) = (ranges.items(), h.less(h), K::BOUNDED_SWITCHES);
        for k in 0..K::BOUNDED_SWITCHES {
            any = any.or(may_leave(ranges[k], &[limit(2 * k), limit(2 * k + 1)]));
        }
        for &kind in if GUARDS { K::KINDS } else { &[] } {
            any = any.or(may_pass(
                kind,
                #[inline(always)]
                |k| ranges[first + k],
            ));
            first += kind.outputs();
        }
        any
    }
}

/// Whether a step ends below the floor of a coordinate.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn is_below_floor<K: Hot<N>, V: Lanes, const N: usize>(
    limit: impl Fn(usize) -> V,
    u: &[V; N],
    du: &[V; N],
) -> V::Mask {
    let mut any = V::of(0.0).less(V::of(0.0));
    for k in 0..K::POSITIVE.len() {
        any = any.or((u[K::POSITIVE[k]] + du[K::POSITIVE[k]]).less(limit(2 * K::BOUNDED_SWITCHES + k)));
    }
    any
}

/// The one copy that all instruction sets share.
#[inline(never)]
pub(super) fn shared<K: Hot<N>, T: Real, const N: usize>(
    equations: &Equations<'_, T>,
    hull: &Hull<T, N>,
    from: (T, &[T; N]),
    h: T,
    du: &[T; N],
) -> bool {
    let limits = &equations.limits[..2 * K::BOUNDED_SWITCHES];
    hull.is_in_doubt::<K, true>(
        Row::within(equations.constants),
        #[inline(always)]
        |k| limits[k],
        from,
        h,
        du,
    )
}

pub(super) fn doubt<K: Hot<N>, T: Real, const N: usize>(
    equations: &Equations<'_, T>,
    (t, u): (T, &[T]),
    h: T,
    du: &[T],
    samples: &dyn Fn(usize) -> [T; 2],
) -> bool {
    let mut hull = Hull([[h; 2]; N]);
    for place in 0..K::BOUNDED.len() {
        hull.0[K::BOUNDED[place]] = samples(place);
    }
    shared::<K, T, N>(equations, &hull, (t, Row::within(u)), h, Row::within(du))
}
