//! How a composition's generated code is called: in line or not, and on which numbers.

use core::marker::PhantomData;

use crate::catalogue::Composition;
use crate::method::{Gear, Point, Walker};
use crate::number::{Lanes, Scalar};
use crate::system::{Unrolled, convert};

/// A step's tables, compiled once and called.
#[cfg_attr(optimized, inline(always))]
pub(super) fn prepare<K: Unrolled<M, N>, M: Composition, S: Scalar, const N: usize>(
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
pub(super) fn increments<K: Unrolled<M, N>, M: Composition, S: Scalar, const N: usize>(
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

/// The steps of one trajectory, worked in `V`, which has one lane.
pub(super) struct Lone<K, M, V, const N: usize>(PhantomData<(K, M, V)>);

impl<K: Unrolled<M, N>, M: Composition, V: Lanes, const N: usize> Lone<K, M, V, N> {
    #[inline]
    pub(super) fn prepare(p: &K::Constants<V::Elem>, h: V::Elem) -> K::Prepared<V> {
        prepare::<K, M, V, N>(&convert!(K::Constants<V>, crate::system::Row::items(p), V::splat), V::splat(h))
    }

    #[cfg_attr(optimized, inline(always))]
    fn step<const IN_LINE: bool>(prepared: &K::Prepared<V>, from: &Point<V::Elem, N>) -> [V::Elem; N] {
        let (t, u) = (V::splat(from.t), convert!([V; N], &from.u, V::splat));
        let du = if IN_LINE { K::increments(prepared, t, &u) } else { increments::<K, M, V, N>(prepared, t, &u) };
        convert!([V::Elem; N], &du, V::sum)
    }

    /// The change over one step of length `h`.
    #[inline]
    pub(super) fn change(p: &K::Constants<V::Elem>, from: &Point<V::Elem, N>, h: V::Elem) -> [V::Elem; N] {
        V::outline(
            #[inline(always)]
            || Self::step::<false>(&Self::prepare(p, h), from),
        )
    }

    /// `IN_LINE` compiles the step once more, within the loop, where a call would add a fifth to a few factors.
    #[inline]
    pub(super) fn walk<const IN_LINE: bool, W: Walker<V::Elem, N>>(prepared: &K::Prepared<V>, walker: W) -> W::Output {
        V::outline(
            #[inline(always)]
            || {
                walker.walk(
                    #[inline(always)]
                    |from| (Self::step::<IN_LINE>(prepared, from), Gear::Explicit),
                )
            },
        )
    }
}
