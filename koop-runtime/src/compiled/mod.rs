//! The kernels that are compiled in a user's crate: the few loops that must know the system to be fast.
//!
//! Everything here is generic over [`Hot`], and is all that a system adds to a build. The driver reaches it through a
//! table of function pointers.

mod bounds;
mod explicit;
mod fixed;
mod flows;
mod hot;
mod implicit;
#[cfg(feature = "std")]
mod lanes;
mod pointwise;
mod rk45;

use core::marker::PhantomData;

pub use fixed::{Step, step};
pub use flows::{Looped, Work, complex, hoist_each, real, unless_failed};
pub use hot::{Hot, HotStep, Row};
use koop_core::catalogue::Composition;
#[cfg(feature = "std")]
use koop_core::number::Dual;
use koop_core::number::Real;
use koop_core::number::simd::{Job, Path, Registers, dispatch, has_fma};

#[cfg(feature = "std")]
use crate::kernel::Change;
use crate::kernel::{Kernels, NewtonKernels};
#[cfg(feature = "std")]
use crate::method::lanes::LaneKernel;
use crate::method::{Adaptive, Family};

/// An x86 CPU without AVX2 is too rare to be worth a copy of every kernel, so it is interpreted. Without std there is
/// no choice at run time, and the one path is compiled.
const SKIPS_PORTABLE: bool = cfg!(all(any(target_arch = "x86", target_arch = "x86_64"), feature = "std"));

/// Whether every path that is compiled fuses multiply-adds. Only std can ask for that on a lone number.
const FUSES: bool = SKIPS_PORTABLE || cfg!(all(target_arch = "aarch64", feature = "std"));

/// What runs one method on one system.
pub trait Backend<const N: usize>: 'static {
    /// Its kernels, on the fastest instruction set up to `limit`.
    #[inline]
    fn kernels<T: Real>(_limit: Path) -> &'static Kernels<T> {
        const { &Kernels::NONE }
    }

    /// The step of a composition on dual numbers. A crate compiles it only if it asks for derivatives.
    #[cfg(feature = "std")]
    #[inline]
    fn dual_step<T: Real>(_limit: Path) -> Option<Change<Dual<T>>> {
        None
    }

    /// The one that steps the members of an ensemble on lanes, if it has one.
    #[cfg(feature = "std")]
    #[inline]
    fn lanes<T: Real>(_limit: Path) -> Option<LaneKernel<T>> {
        None
    }
}

/// The back end of a system that is not compiled.
pub struct Interpreted;

impl<const N: usize> Backend<N> for Interpreted {}

/// That of the system `K` with a method that can adapt.
pub struct Compiled<K, M>(PhantomData<(K, M)>);

impl<K: Hot<N>, M: Adaptive, const N: usize> Backend<N> for Compiled<K, M> {
    #[inline]
    fn kernels<T: Real>(limit: Path) -> &'static Kernels<T> {
        dispatch(limit, Table::<K, M, T, N>(PhantomData))
    }

    #[cfg(feature = "std")]
    #[inline]
    fn lanes<T: Real>(limit: Path) -> Option<LaneKernel<T>> {
        dispatch(limit, lanes::OfAdaptive::<K, M, T, N>(PhantomData))
    }
}

/// The job of finding the kernels for an instruction set.
struct Table<K, M, T, const N: usize>(PhantomData<(K, M, T)>);

impl<K: Hot<N>, M: Adaptive, T: Real, const N: usize> Job for Table<K, M, T, N> {
    type Output = &'static Kernels<T>;

    #[inline(always)]
    fn run<R: Registers>(self) -> Self::Output {
        const {
            &if SKIPS_PORTABLE && matches!(R::PATH, Path::Portable) {
                pointwise::kernels::<K, T, N>()
            } else {
                let (solves, is_explicit) =
                    (!matches!(M::FAMILY, Family::Rk45), !matches!(M::FAMILY, Family::Implicit));
                Kernels {
                    jacobian: if solves { Some(pointwise::jacobian::<K, T, N>) } else { None },
                    damping: if K::SELF_READING { Some(explicit::damping::<K, T, N>) } else { None },
                    doubt: if K::OUTPUTS > 0 && is_explicit { Some(bounds::doubt::<K, T, N>) } else { None },
                    doubts: if K::OUTPUTS > 0 { Some(bounds::doubts::<K, T, N>) } else { None },
                    explicit: match M::FAMILY {
                        Family::Extrapolation => Some(explicit::steps::<K, T::Narrow<R>, N>),
                        Family::Rk45 if FUSES => Some(rk45::steps::<K, T::Fused, N>),
                        Family::Rk45 => Some(rk45::steps::<K, T, N>),
                        _ => None,
                    },
                    newton: if solves { Some(const { &NewtonKernels::<T::Four<R>>::of::<K, N>() }) } else { None },
                    implicit: if solves { implicit::Whole::<K, T::Four<R>, N>::STEP } else { None },
                    ..pointwise::kernels::<K, T, N>()
                }
            }
        }
    }
}

/// That of the system `K` with a composition.
pub struct Composed<K, M>(PhantomData<(K, M)>);

impl<K: HotStep<M, N>, M: Composition, const N: usize> Backend<N> for Composed<K, M> {
    #[inline]
    fn kernels<T: Real>(limit: Path) -> &'static Kernels<T> {
        if cfg!(feature = "std") && has_fma(limit) {
            const { &fixed::kernels::<K, M, T::Fused, N>() }
        } else if const { FUSES } {
            const { &pointwise::kernels::<K, T, N>() }
        } else {
            const { &fixed::kernels::<K, M, T, N>() }
        }
    }

    #[cfg(feature = "std")]
    #[inline]
    fn dual_step<T: Real>(limit: Path) -> Option<Change<Dual<T>>> {
        Some(if has_fma(limit) { fixed::change::<K, M, Dual<T::Fused>, N> } else { fixed::change::<K, M, Dual<T>, N> })
    }

    #[cfg(feature = "std")]
    #[inline]
    fn lanes<T: Real>(limit: Path) -> Option<LaneKernel<T>> {
        dispatch(limit, lanes::OfComposition::<K, M, T, N>(PhantomData))
    }
}
