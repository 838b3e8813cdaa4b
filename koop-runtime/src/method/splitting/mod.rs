//! The stepper of the compositions.

use super::{Context, Method, Pace, Point, Setup, Stepper};
use crate::catalogue::{Composition, compositions, each_composition};
use crate::number::{Real, Scalar};
use crate::system::{Unrolled, requests};

macro_rules! methods {
    ($($type:ident $name:literal, $order:literal, $recipe:expr, $line:literal, $doc:literal;)*) => {$(
        impl<K: requests::$type<N>, const N: usize> Method<K, N> for compositions::$type {
            type Stepper<T: Real> = Splitting<K, Self, T, N>;
        }
    )*};
}

each_composition!(methods);

/// Fixed steps of the composition `M`.
#[derive(Clone)]
pub struct Splitting<K: Unrolled<M, N>, M: Composition, T: Real, const N: usize> {
    setup: Setup<K, T, N>,
    /// For the grid's own length.
    prepared: K::Prepared<T>,
}

/// A step's increments: in line if it is short, and else compiled once and called.
#[cfg_attr(not(debug_assertions), inline(always))]
fn increments<K: Unrolled<M, N>, M: Composition, S: Scalar, const N: usize>(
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

/// A step's tables, compiled once and called.
#[cfg_attr(not(debug_assertions), inline(always))]
fn prepare<K: Unrolled<M, N>, M: Composition, S: Scalar, const N: usize>(p: &K::Constants<S>, h: S) -> K::Prepared<S> {
    S::outline(
        #[inline(always)]
        || K::prepare(p, h),
    )
}

/// One step of `M` from `u`.
#[inline]
pub fn step<M: Composition, K: Unrolled<M, N>, T: Real, const N: usize>(
    p: &K::Constants<T>,
    t: T,
    u: [T; N],
    h: T,
) -> [T; N] {
    let prepared = if const { K::SHORT } { K::prepare(p, h) } else { prepare::<K, M, T, N>(p, h) };
    let du = increments::<K, M, T, N>(&prepared, t, &u);
    core::array::from_fn(|i| u[i] + du[i])
}

impl<K: Unrolled<M, N>, M: Composition, T: Real, const N: usize> Stepper<T, N> for Splitting<K, M, T, N> {
    type Kernel = K;
    type Memory = ();

    const ADAPTIVE: bool = false;

    fn new(setup: Setup<K, T, N>) -> Self {
        let h = if let Pace::Fixed(grid) = &setup.pace { grid.h } else { T::of(0.0) };
        Self { prepared: prepare::<K, M, T, N>(&setup.constants, h), setup }
    }

    fn setup(&self) -> &Setup<K, T, N> {
        &self.setup
    }

    fn probe(&self, _: &Context<T, ()>, from: &Point<T, N>, h: T, _: f64) -> [T; N] {
        increments::<K, M, T, N>(&prepare::<K, M, T, N>(&self.setup.constants, h), from.t, &from.u)
    }

    #[inline]
    fn grid_step(&self, _: &mut Context<T, ()>, from: &Point<T, N>, _: T) -> [T; N] {
        increments::<K, M, T, N>(&self.prepared, from.t, &from.u)
    }

    #[cfg(feature = "std")]
    fn march(&self, marshal: impl super::Marshal<K, T, N>) {
        marshal.fixed::<M>();
    }
}

#[cfg(feature = "std")]
impl<K: Unrolled<M, N>, M: Composition, const N: usize> super::FixedLanes<K, N> for M {
    type Prepared<V: crate::number::Lanes> = K::Prepared<V>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn prepare<V: crate::number::Lanes>(p: &K::Constants<V>, h: V) -> K::Prepared<V> {
        prepare::<K, M, V, N>(p, h)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn step<V: crate::number::Lanes>(prepared: &K::Prepared<V>, t: V, u: &[V; N]) -> [V; N] {
        increments::<K, M, V, N>(prepared, t, u)
    }
}
