//! The compiled form of [`Equations::is_in_doubt`].

use koop_core::number::{Interval, Lanes, Mask, Real, Scalar, higher, lower};

use super::hot::convert;
use super::{FUSES, Hot, Row};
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

    /// The ranges of the probes over a step with these samples, which changes the state by `du`.
    #[cfg_attr(optimized, inline(always))]
    fn probes<K: Hot<N>>(&self, p: &K::Constants<V>, t: Interval<V>, u: &[V; N], du: &[V; N]) -> Ranges<K, V, N> {
        let mut states = [t; N];
        for &i in K::BOUNDED {
            states[i] = padded(self.0[i], u[i], du[i]);
        }
        K::probes(&convert!(K::Constants<Interval<V>>, p.items(), Interval::point), t, &states)
    }

    /// Whether such a step of `h` may take a switch past its `limits`, or may pass a guard if `GUARDS`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn is_in_doubt<K: Hot<N>, const GUARDS: bool>(
        &self,
        p: &K::Constants<V>,
        limit: impl Fn(usize) -> V,
        (t, u): (V, &[V; N]),
        h: V,
        du: &[V; N],
    ) -> V::Mask {
        judge::<K, V, N, GUARDS>(p, limit, times(t, h), &self.probes::<K>(p, times(t, h), u, du), &mut [])
    }
}

type Ranges<K, V, const N: usize> = <K as Hot<N>>::Probes<Interval<V>>;

/// As [`Equations::doubts`].
#[cfg_attr(optimized, inline(always))]
fn judge<K: Hot<N>, V: Lanes, const N: usize, const GUARDS: bool>(
    p: &K::Constants<V>,
    limit: impl Fn(usize) -> V,
    t: Interval<V>,
    probes: &Ranges<K, V, N>,
    bounds: &mut [Interval<V>],
) -> V::Mask {
    let ranges = K::bounds(&convert!(K::Constants<Interval<V>>, p.items(), Interval::point), t, probes);
    let (ranges, mut any, mut first) = (ranges.items(), V::of(0.0).less(V::of(0.0)), K::BOUNDED_SWITCHES);
    for k in 0..K::BOUNDED_SWITCHES {
        any = any.or(may_leave(ranges[k], &[limit(2 * k), limit(2 * k + 1)]));
    }
    for &kind in if GUARDS { K::KINDS } else { &[] } {
        any = any.or(may_pass(kind, &ranges[first..]));
        first += kind.outputs();
    }
    for (bound, range) in bounds.iter_mut().zip(ranges) {
        *bound = Interval::new(range.low, range.high);
    }
    any
}

/// Runs `work` in a function of its own, with what instructions all the compiled paths share.
#[inline(always)]
fn outline<T: Real, R>(work: impl FnOnce() -> R) -> R {
    if const { FUSES } { T::Fused::outline(work) } else { T::outline(work) }
}

#[inline]
pub(super) fn doubts<K: Hot<N>, T: Real, const N: usize>(
    equations: &Equations<'_, T>,
    t: Interval<T>,
    probes: &[Interval<T>],
    bounds: &mut [Interval<T>],
) -> bool {
    let limits = &equations.limits[..2 * K::BOUNDED_SWITCHES];
    outline::<T, _>(
        #[inline(always)]
        || {
            judge::<K, T, N, true>(
                Row::within(equations.constants),
                #[inline(always)]
                |k| limits[k],
                t,
                Row::within(probes),
                bounds,
            )
        },
    )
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
#[inline]
pub(super) fn shared<K: Hot<N>, T: Real, const N: usize>(
    equations: &Equations<'_, T>,
    hull: &Hull<T, N>,
    from: (T, &[T; N]),
    h: T,
    du: &[T; N],
) -> bool {
    let t = times(from.0, h);
    outline::<T, _>(
        #[inline(always)]
        || {
            doubts::<K, T, N>(
                equations,
                t,
                hull.probes::<K>(Row::within(equations.constants), t, from.1, du).items(),
                &mut [],
            )
        },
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
