//! The stepper of the compositions.

mod code;

use super::{Context, Method, Pace, Point, Setup, Stepper, Walker};
use crate::catalogue::{Composition, compositions, each_composition};
use crate::number::series::Jet;
use crate::number::simd::{Path, has_fma};
use crate::number::{Real, tabulate};
use crate::system::{Unrolled, requests};
use code::Lone;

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
    prepared: Prepared<K::Prepared<T>, K::Prepared<T::Fused>>,
}

/// A step's tables, in the numbers that this CPU is best at.
#[derive(Clone)]
enum Prepared<Plain, Fused> {
    Plain(Plain),
    Fused(Fused),
}

/// One step of `M` from `u`.
#[inline]
pub fn step<M: Composition, K: Unrolled<M, N>, T: Real, const N: usize>(
    p: &K::Constants<T>,
    t: T,
    u: [T; N],
    h: T,
) -> [T; N] {
    // In line, a short step has its tables hoisted out of the caller's loop, which gains more than fusing would.
    let du = if const { K::SHORT } {
        K::increments(&K::prepare(p, h), t, &u)
    } else {
        change::<K, M, T, N>(Path::Avx512, p, &Point { t, u }, h)
    };
    tabulate(|i| u[i] + du[i])
}

/// The change over one step of any length, on a path up to `limit`.
#[inline]
fn change<K: Unrolled<M, N>, M: Composition, T: Real, const N: usize>(
    limit: Path,
    p: &K::Constants<T>,
    from: &Point<T, N>,
    h: T,
) -> [T; N] {
    if has_fma(limit) { Lone::<K, M, T::Fused, N>::change(p, from, h) } else { Lone::<K, M, T, N>::change(p, from, h) }
}

impl<K: Unrolled<M, N>, M: Composition, T: Real, const N: usize> Stepper<T, N> for Splitting<K, M, T, N> {
    type Kernel = K;
    type Memory = ();
    type Jets = [Jet<T>; 0];

    const ADAPTIVE: bool = false;

    fn new(setup: Setup<K, T, N>) -> Self {
        let h = if let Pace::Fixed(grid) = &setup.pace { grid.h } else { T::of(0.0) };
        let prepared = if has_fma(setup.path) {
            Prepared::Fused(Lone::<K, M, T::Fused, N>::prepare(&setup.constants, h))
        } else {
            Prepared::Plain(Lone::<K, M, T, N>::prepare(&setup.constants, h))
        };
        Self { setup, prepared }
    }

    fn setup(&self) -> &Setup<K, T, N> {
        &self.setup
    }

    fn probe(&self, _: &Context<T, ()>, from: &Point<T, N>, h: T, _: f64) -> [T; N] {
        change::<K, M, T, N>(self.setup.path, &self.setup.constants, from, h)
    }

    #[inline]
    fn walk<W: Walker<T, N>>(&self, _: &mut Context<T, ()>, _: T, walker: W) -> W::Output {
        match &self.prepared {
            Prepared::Plain(prepared) => Lone::<K, M, T, N>::walk::<false, W>(prepared, walker),
            Prepared::Fused(prepared) => Lone::<K, M, T::Fused, N>::walk::<true, W>(prepared, walker),
        }
    }

    #[cfg(feature = "std")]
    fn march(&self, marshal: impl super::Marshal<K, T, N>) {
        marshal.fixed::<M>();
    }
}

#[cfg(feature = "std")]
impl<K: Unrolled<M, N>, M: Composition, const N: usize> super::FixedLanes<K, N> for M {
    type Prepared<V: crate::number::Lanes> = K::Prepared<V>;

    #[cfg_attr(optimized, inline(always))]
    fn prepare<V: crate::number::Lanes>(p: &K::Constants<V>, h: V) -> K::Prepared<V> {
        code::prepare::<K, M, V, N>(p, h)
    }

    #[cfg_attr(optimized, inline(always))]
    fn step<V: crate::number::Lanes>(prepared: &K::Prepared<V>, t: V, u: &[V; N]) -> [V; N] {
        code::increments::<K, M, V, N>(prepared, t, u)
    }
}
