//! The kernels that evaluate the equations at a point.

use koop_core::number::Real;

use super::{Hot, Row};
use crate::kernel::Kernels;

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
