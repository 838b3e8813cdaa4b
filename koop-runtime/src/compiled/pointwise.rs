//! The kernels that evaluate the equations at a point, or at the stages of an implicit step.

use koop_core::number::{Complex, Lanes, Real};

use super::hot::convert;
use super::{Hot, Row};
use crate::kernel::{Kernels, NewtonKernels, StageKernel};

/// Those that every method has.
pub(super) const fn kernels<K: Hot<N>, T: Real, const N: usize>() -> Kernels<T> {
    Kernels {
        constants: if K::HAS_CONSTANTS { Some(K::constants::<T>) } else { None },
        field: Some(field::<K, T, N>),
        diagonal: if K::SELF_READING { Some(diagonal::<K, T, N>) } else { None },
        ..Kernels::NONE
    }
}

#[inline(never)]
pub(super) fn field<K: Hot<N>, T: Real, const N: usize>(p: &[T], t: T, u: &[T], rates: &mut [T]) {
    rates[..N].copy_from_slice(&K::field(Row::within(p), t, Row::within(u)));
}

#[inline(never)]
pub(super) fn diagonal<K: Hot<N>, T: Real, const N: usize>(p: &[T], t: T, u: &[T], slopes: &mut [T]) {
    slopes[..N].copy_from_slice(&K::diagonal(Row::within(p), t, Row::within(u)));
}

pub(super) fn jacobian<K: Hot<N>, T: Real, const N: usize>(p: &[T], t: T, u: &[T], entries: &mut [T]) {
    K::jacobian(Row::within(p), t, Row::within(u), entries);
}

impl<V: Lanes> NewtonKernels<V> {
    pub(super) const fn of<K: Hot<N>, const N: usize>() -> Self {
        let elimination = if K::ELIMINATES { Some((factor::<K, V, N> as _, solve::<K, V, N> as _)) } else { None };
        Self { stages: StageKernel(stages::<K, V, N>), elimination }
    }
}

fn stages<K: Hot<N>, V: Lanes, const N: usize>(
    p: &[V::Elem],
    times: &[V; 2],
    u: &[V::Elem],
    z: &[[V; 2]],
    rates: &mut [[V; 2]],
) {
    V::outline(
        #[inline(always)]
        || {
            let (p, u, z, rates) = (convert!(K::Constants<V>, p, V::splat), &u[..N], &z[..N], &mut rates[..N]);
            for half in 0..2 {
                let mut x = [times[half]; N];
                for i in 0..N {
                    x[i] = V::splat(u[i]) + z[i][half];
                }
                let found = K::field(&p, times[half], &x);
                for i in 0..N {
                    rates[i][half] = found[i];
                }
            }
        },
    );
}

fn factor<K: Hot<N>, V: Lanes, const N: usize>(entries: &mut [Complex<V>]) {
    V::outline(
        #[inline(always)]
        || K::factor(entries),
    );
}

fn solve<K: Hot<N>, V: Lanes, const N: usize>(entries: &[Complex<V>], x: &mut [Complex<V>]) {
    V::outline(
        #[inline(always)]
        || K::solve(entries, x),
    );
}
