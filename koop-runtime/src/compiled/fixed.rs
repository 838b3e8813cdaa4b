//! The kernels of a composition, and the step functions that users call.

use koop_core::catalogue::Composition;
use koop_core::number::simd::{Path, has_fma};
use koop_core::number::{Lanes, Mask, Real, Scalar, tabulate};

use super::bounds::Hull;
use super::hot::convert;
use super::{Hot, HotStep, pointwise};
use crate::kernel::{Kernels, tangent_range};
use crate::method::{FixedSteps, compensated};

/// Those for one trajectory, worked in `V`, which has one lane.
pub(super) const fn kernels<K: HotStep<M, N>, M: Composition, V: Lanes, const N: usize>() -> Kernels<V::Elem> {
    Kernels {
        change: Some(change::<K, M, V, N>),
        fixed: Some(steps::<K, M, V, N>),
        ..pointwise::kernels::<K, V::Elem, N>()
    }
}

/// A step's tables, compiled once and called.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn prepare<K: HotStep<M, N>, M: Composition, S: Scalar, const N: usize>(
    p: &K::Constants<S>,
    h: S,
) -> K::Prepared<S> {
    S::outline(
        #[inline(always)]
        || K::prepare(p, h),
    )
}

/// A step's increments: in line if it is short, and else compiled once and called.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn increments<K: HotStep<M, N>, M: Composition, S: Scalar, const N: usize>(
    prepared: &K::Prepared<S>,
    t: S,
    u: &[S; N],
) -> [S; N] {
    if const { K::SHORT } {
        K::increments(prepared, t, u)
    } else {
        S::outline(
            #[inline(always)]
            || K::increments(prepared, t, u),
        )
    }
}

/// Whether a fixed step may have taken a switch past its limits.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn may_switch<K: Hot<N>, V: Lanes, const N: usize>(
    p: &K::Constants<V>,
    limit: impl Fn(usize) -> V,
    from @ (t, u): (V, &[V; N]),
    h: V,
    du: &[V; N],
) -> V::Mask {
    if const { K::BOUNDED_SWITCHES == 0 } {
        return h.less(h);
    }
    let (mut hull, rates) = (Hull([[h; 2]; N]), K::field(p, t, u));
    for &i in K::BOUNDED {
        hull.0[i] = tangent_range(u, &rates, h, i);
    }
    hull.is_in_doubt::<K, false>(p, limit, from, h, du)
}

pub(super) fn change<K: HotStep<M, N>, M: Composition, V: Lanes, const N: usize>(
    p: &[V::Elem],
    t: V::Elem,
    u: &[V::Elem],
    h: V::Elem,
    du: &mut [V::Elem],
) {
    V::outline(
        #[inline(always)]
        || {
            let prepared = prepare::<K, M, V, N>(&convert!(K::Constants<V>, p, V::splat), V::splat(h));
            let found = increments::<K, M, V, N>(&prepared, V::splat(t), &convert!([V; N], u, V::splat));
            du[..N].copy_from_slice(&convert!([V::Elem; N], found, V::sum));
        },
    );
}

fn steps<K: HotStep<M, N>, M: Composition, V: Lanes, const N: usize>(job: &mut FixedSteps<'_, '_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || {
            let FixedSteps { equations, grid, index, steps, run } = job;
            let (p, h, limits) = (
                convert!(K::Constants<V>, equations.constants, V::splat),
                V::splat(grid.h),
                &equations.limits[..2 * K::BOUNDED_SWITCHES],
            );
            let (prepared, direction, goal, grid) = (prepare::<K, M, V, N>(&p, h), grid.h.sign(), *run.goal, **grid);
            let (mut u, mut carry, mut progress) =
                (convert!([V; N], run.now, V::splat), convert!([V; N], run.carry, V::splat), *run.progress);
            let last = *index + *steps;
            for index in *index..last {
                // It is compiled once more within the loop, where a call would add a fifth to a few factors.
                let du = K::increments(&prepared, V::splat(progress.t), &u);
                let (mut sum, mut rest) = (u, carry);
                if compensated([&u, &carry, &du], [&mut sum, &mut rest]).not().any() {
                    progress.is_unusual = true;
                    break;
                }
                progress.in_doubt = may_switch::<K, V, N>(
                    &p,
                    #[inline(always)]
                    |k| V::splat(limits[k]),
                    (V::splat(progress.t), &u),
                    h,
                    &du,
                )
                .any();
                let end = grid.time(index + 1);
                let is_seen = progress.in_doubt | goal.is_seen(end, direction);
                if is_seen || index + 1 == last {
                    run.note(progress.pending, progress.mark(), &convert!([V::Elem; N], u, V::sum));
                }
                (u, carry, progress.t, progress.stats.steps) = (sum, rest, end, progress.stats.steps + 1);
                progress.pending += usize::from(is_seen);
                if progress.in_doubt || progress.pending >= goal.room {
                    break;
                }
            }
            *run.progress = progress;
            run.now[..N].copy_from_slice(&convert!([V::Elem; N], u, V::sum));
            run.carry[..N].copy_from_slice(&convert!([V::Elem; N], carry, V::sum));
        },
    );
}

/// One of a system's `step_*` functions, as written and unrolled.
pub trait Step<const N: usize, const PARAMS: usize> {
    /// Whether it is so short that a call would show.
    const SHORT: bool;
    /// The change in the state.
    fn increments<S: Scalar>(params: &[S; PARAMS], t: S, u: &[S; N], h: S) -> [S; N];
}

/// Takes that step.
#[inline]
pub fn step<M: Step<N, PARAMS>, T: Real, const N: usize, const PARAMS: usize>(
    params: &[T; PARAMS],
    t: T,
    u: [T; N],
    h: T,
) -> [T; N] {
    #[inline]
    fn called<M: Step<N, PARAMS>, V: Lanes, const N: usize, const PARAMS: usize>(
        params: &[V::Elem],
        t: V::Elem,
        u: &[V::Elem],
        h: V::Elem,
    ) -> [V::Elem; N] {
        V::outline(
            #[inline(always)]
            || {
                let du = M::increments(
                    &convert!([V; PARAMS], params, V::splat),
                    V::splat(t),
                    &convert!([V; N], u, V::splat),
                    V::splat(h),
                );
                convert!([V::Elem; N], du, V::sum)
            },
        )
    }
    // In line, a short step has its tables hoisted out of the caller's loop, which gains more than fusing would.
    let du = if const { M::SHORT } {
        M::increments(params, t, &u, h)
    } else if has_fma(Path::Avx512) {
        called::<M, T::Fused, N, PARAMS>(params, t, &u, h)
    } else {
        called::<M, T, N, PARAMS>(params, t, &u, h)
    };
    tabulate(|i| u[i] + du[i])
}
