//! How fast the coordinates relax, which is what makes a problem stiff.

use crate::number::{Lanes, Scalar, higher};
use crate::system::{Kernel, twin_places};

/// The fastest rates at which coordinates relax, each by itself, in the direction of the run.
#[derive(Clone, Copy)]
pub(crate) struct Damping<V> {
    /// Among them all.
    pub(crate) any: V,
    /// Among those that move by exact flows. When one of these relaxes many times in a step, every
    /// sub-integration can agree on a wrong value. A twin would become unstable, which shows.
    pub(crate) exact: V,
}

impl<V: Lanes> Damping<V> {
    /// An infinite slope, as at the zero of a root, lasts no time and does not count.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn at<K: Kernel<N>, const N: usize>(p: &K::Constants<V>, t: V, u: &[V; N], direction: V) -> Self {
        let (mut twinned, mut exact) = (V::of(0.0), V::of(0.0));
        if const { K::SELF_READING } {
            let slopes = K::diagonal(p, t, u);
            for i in 0..N {
                let most = if const { &twin_places::<K, N>() }[i].is_some() { &mut twinned } else { &mut exact };
                let rate = -slopes[i] * direction;
                *most = higher(*most, rate);
            }
        }
        let (twinned, exact) = (finite_size(twinned), finite_size(exact));
        Self { any: higher(twinned, exact), exact }
    }
}

/// The size, with no derivative, or zero if it is not finite.
#[cfg_attr(optimized, inline(always))]
fn finite_size<V: Scalar>(x: V) -> V {
    V::select(x.less(V::of(f64::INFINITY)), x.magnitude(), V::of(0.0))
}
