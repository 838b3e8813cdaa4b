//! The stepper of the compositions.

use super::{Cursor, Goal, Halt, Method, Pace, Point, Settings, Setup, Stepper};
use crate::catalogue::{Composition, compositions, each_composition};
use crate::error::{Cause, Error};
use crate::number::{Real, Scalar};
use crate::system::{Unrolled, requests};

#[cfg(feature = "std")]
mod march;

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
    grid: super::Grid<T>,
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

    fn new(constants: K::Constants<T>, settings: &Settings<'_, T>) -> Result<Self, Error> {
        let grid = settings.grid()?.ok_or(Cause::NeedsSteps.with([]))?;
        let prepared = prepare::<K, M, T, N>(&constants, grid.h);
        Ok(Self { setup: Setup::new(constants, settings, Pace::Fixed(grid)), grid, prepared })
    }

    fn setup(&self) -> &Setup<K, T, N> {
        &self.setup
    }

    fn advance(&self, cursor: &mut Cursor<T, N>, goal: &Goal<T>) -> Result<(), Halt> {
        let plain = |from: &Point<T, N>| increments::<K, M, T, N>(&self.prepared, from.t, &from.u);
        self.grid.advance(cursor, goal, plain, |from, h| self.probe(from, h, 1.0))
    }

    fn probe(&self, from: &Point<T, N>, h: T, _: f64) -> [T; N] {
        increments::<K, M, T, N>(&prepare::<K, M, T, N>(&self.setup.constants, h), from.t, &from.u)
    }

    #[cfg(feature = "std")]
    fn march(&self, crew: &mut dyn crate::ensemble::Crew<K, T, N>) {
        crate::number::simd::dispatch(
            self.setup.path,
            march::March::<K, M, T, N> { grid: &self.grid, crew, method: core::marker::PhantomData },
        );
    }
}
