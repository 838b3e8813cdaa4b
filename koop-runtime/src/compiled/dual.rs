//! The kernels that carry derivatives. A crate compiles them only if it asks for derivatives.

use core::marker::PhantomData;

use koop_core::catalogue::Composition;
use koop_core::number::simd::{Job, Path, Registers};
use koop_core::number::{Dual, Lanes, Real};

use super::explicit::Sweep;
use super::hot::convert;
use super::{Hot, HotStep, SKIPS_PORTABLE, fixed, pointwise};
use crate::kernel::{DualKernels, DualStages, DualStep};
use crate::method::extrapolation::extrapolate;
use crate::method::{Adaptive, Family};

/// The job of finding those of a method that can adapt, for an instruction set.
pub(super) struct Table<K, M, T, const N: usize>(pub(super) PhantomData<(K, M, T)>);

impl<K: Hot<N>, M: Adaptive, T: Real, const N: usize> Job for Table<K, M, T, N> {
    type Output = &'static DualKernels<T>;

    #[inline(always)]
    fn run<R: Registers>(self) -> Self::Output {
        const {
            let has_lanes = !(SKIPS_PORTABLE && matches!(R::PATH, Path::Portable));
            let (solves, sweeps) = (!matches!(M::FAMILY, Family::Rk45), matches!(M::FAMILY, Family::Extrapolation));
            &DualKernels {
                field: Some(pointwise::field::<K, Dual<T>, N>),
                stages: if has_lanes && solves { stages::<K, T::Four<R>, N> } else { DualKernels::NONE.stages },
                step: if has_lanes && sweeps { step::<K, T::Narrow<R>, N> } else { DualKernels::NONE.step },
                ..DualKernels::NONE
            }
        }
    }
}

/// Those of a composition, worked in `V`, which has one lane.
pub(super) const fn composed<K: HotStep<M, N>, M: Composition, V: Lanes, const N: usize>() -> DualKernels<V::Elem> {
    DualKernels { change: Some(fixed::change::<K, M, Dual<V>, N>), ..DualKernels::NONE }
}

fn step<K: Hot<N>, V: Lanes, const N: usize>(job: &mut DualStep<'_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || {
            let p = convert!(K::Constants<Dual<V>>, job.constants, Dual::<V>::splat);
            extrapolate(
                &mut Sweep::<K, Dual<V>, N>(&p),
                job.rule,
                job.from,
                job.h,
                [&mut job.du[..N], &mut job.error[..N]],
                #[inline(always)]
                |batch| {
                    for place in 0..K::BOUNDED.len() {
                        let [low, high] = &batch.hull.0[K::BOUNDED[place]];
                        job.samples[place] = [low.value.lane(V::WIDTH - 1), high.value.lane(V::WIDTH - 1)];
                    }
                },
            );
        },
    );
}

fn stages<K: Hot<N>, V: Lanes, const N: usize>(job: &mut DualStages<'_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || {
            let p = convert!(K::Constants<Dual<V>>, job.constants, Dual::<V>::splat);
            for first in (0..8).step_by(V::WIDTH) {
                let t = Dual::fixed(V::load(&job.times[first..]));
                let mut u = [t; N];
                for i in 0..N {
                    u[i] = job.load((i, N), first);
                }
                let rates = K::field(&p, t, &u);
                for i in 0..N {
                    job.store((i, N), first, &rates[i]);
                }
            }
        },
    );
}
