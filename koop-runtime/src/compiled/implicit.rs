//! The kernels of implicit steps: what a Newton iteration calls, and for a small system the whole step.

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use koop_core::number::{Complex, Lanes};

use super::hot::convert;
use super::{Hot, Row};
use crate::kernel::{ImplicitStep, NewtonKernels};
use crate::memory::Scratch;
use crate::method::implicit::{Linearised, Shape};

/// With more coordinates than this, loops over them cost little beside their work.
const MOST_WHOLE: usize = 8;
/// The lines of memory that a whole step has for each.
const LINES_EACH: usize = 20;

/// Writes a function of the system `K` at the stages.
macro_rules! at_stages {
    ($function:path, $constants:expr, $times:ident, $u:ident, $z:ident, $out:ident) => {{
        let (p, u, z) = (convert!(K::Constants<V>, $constants, V::splat), &$u[..N], &$z[..N]);
        for half in 0..2 {
            let mut x = [$times[half]; N];
            for i in 0..N {
                x[i] = V::splat(u[i]) + z[i][half];
            }
            let found = $function(&p, $times[half], &x);
            let (found, out) = (found.items(), &mut $out[..found.items().len()]);
            for i in 0..found.len() {
                out[i][half] = found[i];
            }
        }
    }};
}

impl<V: Lanes> NewtonKernels<V> {
    pub(super) const fn of<K: Hot<N>, const N: usize>() -> Self {
        let elimination =
            if K::PIVOTS.is_empty() { None } else { Some((factor::<K, V, N> as _, solve::<K, V, N> as _)) };
        Self { stages: stages::<K, V, N>, probes: probes::<K, V, N>, elimination }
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
        || Whole::<K, V, N>::new(p).stages(times, u, z, rates),
    );
}

fn probes<K: Hot<N>, V: Lanes, const N: usize>(
    p: &[V::Elem],
    times: &[V; 2],
    u: &[V::Elem],
    z: &[[V; 2]],
    values: &mut [[V; 2]],
) {
    V::outline(
        #[inline(always)]
        || at_stages!(K::probes, p, times, u, z, values),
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

/// A system whose every size is known, with its constants.
pub(super) struct Whole<'a, K, V: Lanes, const N: usize>(&'a [V::Elem], PhantomData<K>);

impl<'a, K: Hot<N>, V: Lanes, const N: usize> Whole<'a, K, V, N> {
    const SHAPE: Shape = Shape { n: N, width: N, entries: K::ENTRIES, own_entries: K::ENTRIES, unknowns: N };

    /// Its step, if it is small enough.
    pub(super) const STEP: Option<ImplicitStep<V::Elem>> =
        if N <= MOST_WHOLE && K::PIVOTS.len() == N && Self::SHAPE.lines::<V::Elem>() <= LINES_EACH * N {
            Some(step::<K, V, N>)
        } else {
            None
        };

    #[inline(always)]
    fn new(constants: &'a [V::Elem]) -> Self {
        Self(constants, PhantomData)
    }
}

fn step<K: Hot<N>, V: Lanes, const N: usize>(step: &mut crate::method::implicit::Step<'_, '_, '_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || {
            let mut room = [[MaybeUninit::uninit(); LINES_EACH]; N];
            step.solve(&Whole::<K, V, N>::new(step.equations().constants), Scratch::new(room.as_flattened_mut()));
        },
    );
}

impl<K: Hot<N>, V: Lanes, const N: usize> Linearised<V> for Whole<'_, K, V, N> {
    #[inline(always)]
    fn shape(&self) -> Shape {
        Self::SHAPE
    }

    #[inline(always)]
    fn pivot(&self, unknown: usize) -> usize {
        K::PIVOTS[unknown]
    }

    #[cfg_attr(optimized, inline(always))]
    fn field(&self, t: V::Elem, u: &[V::Elem], rates: &mut [V::Elem]) {
        super::pointwise::field::<K, V::Elem, N>(self.0, t, u, rates);
    }

    #[cfg_attr(optimized, inline(always))]
    fn jacobian(&self, t: V::Elem, u: &[V::Elem], entries: &mut [V::Elem]) {
        K::jacobian(Row::within(self.0), t, Row::within(u), entries);
    }

    #[cfg_attr(optimized, inline(always))]
    fn stages(&self, times: &[V; 2], u: &[V::Elem], z: &[[V; 2]], rates: &mut [[V; 2]]) {
        at_stages!(K::field, self.0, times, u, z, rates);
    }

    #[cfg_attr(optimized, inline(always))]
    fn factor(&self, entries: &mut [Complex<V>]) {
        K::factor(entries);
    }

    #[cfg_attr(optimized, inline(always))]
    fn solve(&self, entries: &[Complex<V>], x: &mut [Complex<V>]) {
        K::solve(entries, x);
    }
}
