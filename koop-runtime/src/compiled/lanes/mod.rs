//! The kernels of an ensemble, with a member in each lane. They are compiled only if an ensemble is solved.

mod adaptive;
mod fixed;

use core::marker::PhantomData;

use koop_core::catalogue::Composition;
use koop_core::number::simd::{Job, Path, Registers};
use koop_core::number::{Lanes, Real};

use super::{Hot, HotStep, Row, SKIPS_PORTABLE};
use crate::method::lanes::{LaneKernel, LaneSteps, MOST_LANES};
use crate::method::{Adaptive, Family};

/// Up to this many coordinates, several registers of members are in flight. A larger system has work enough to hide
/// latency, and no registers to spare.
const MOST_IN_WIDE_LANES: usize = 8;
/// A larger state, or in wide lanes larger tables, would strain the stack. It would gain little, being bound by memory.
const MOST_BYTES: usize = 4096;

/// Whether states of this size get lanes on an instruction set.
const fn has_lanes<T, const N: usize>(path: Path) -> bool {
    size_of::<[T; N]>() <= MOST_BYTES && !(SKIPS_PORTABLE && matches!(path, Path::Portable))
}

/// The job of finding the kernel of a method that can adapt.
pub(super) struct OfAdaptive<K, M, T, const N: usize>(pub(super) PhantomData<(K, M, T)>);

impl<K: Hot<N>, M: Adaptive, T: Real, const N: usize> Job for OfAdaptive<K, M, T, N> {
    type Output = Option<LaneKernel<T>>;

    #[inline(always)]
    fn run<R: Registers>(self) -> Self::Output {
        const {
            if !has_lanes::<T, N>(R::PATH) || !matches!(M::FAMILY, Family::Extrapolation) {
                None
            } else if N <= MOST_IN_WIDE_LANES {
                Some(adaptive::kernel::<K, T::Wide<R>, N>())
            } else {
                Some(adaptive::kernel::<K, T::Narrow<R>, N>())
            }
        }
    }
}

/// And that of a composition.
pub(super) struct OfComposition<K, M, T, const N: usize>(pub(super) PhantomData<(K, M, T)>);

impl<K: HotStep<M, N>, M: Composition, T: Real, const N: usize> Job for OfComposition<K, M, T, N> {
    type Output = Option<LaneKernel<T>>;

    #[inline(always)]
    fn run<R: Registers>(self) -> Self::Output {
        const {
            if !has_lanes::<T, N>(R::PATH) {
                None
            } else if N <= MOST_IN_WIDE_LANES && size_of::<K::Prepared<T>>() <= MOST_BYTES {
                Some(fixed::kernel::<K, M, T::Wide<R>, N>())
            } else {
                Some(fixed::kernel::<K, M, T::Narrow<R>, N>())
            }
        }
    }
}

/// The kernel whose loop is `steps`.
const fn kernel_of<K: Hot<N>, V: Lanes, const N: usize>(steps: fn(&mut LaneSteps<'_, V::Elem>)) -> LaneKernel<V::Elem> {
    assert!(V::WIDTH <= MOST_LANES);
    LaneKernel { width: V::WIDTH, constants: K::Constants::<V>::LEN, steps }
}

/// The row with this number.
#[cfg_attr(optimized, inline(always))]
fn row<V: Lanes>(rows: &[V::Elem], number: usize) -> V {
    V::load(&rows[number * V::WIDTH..][..V::WIDTH])
}

/// The first rows.
#[cfg_attr(optimized, inline(always))]
fn load<V: Lanes, W: Row<V>>(rows: &[V::Elem]) -> W {
    let (mut loaded, rows) = (W::filled(V::of(0.0)), &rows[..W::LEN * V::WIDTH]);
    for i in 0..W::LEN {
        loaded.items_mut()[i] = row(rows, i);
    }
    loaded
}

#[cfg_attr(optimized, inline(always))]
fn store<V: Lanes, const N: usize>(rows: &mut [V::Elem], state: &[V; N]) {
    let rows = &mut rows[..N * V::WIDTH];
    for i in 0..N {
        state[i].store(&mut rows[i * V::WIDTH..][..V::WIDTH]);
    }
}
