//! Samples along steps, and the test that shows a function of them to stay clear of zero.

use super::{Jet, ORDER, POINTS};
use koop_core::number::higher;
use koop_core::number::simd::{Job, Path, Registers, dispatch};
use koop_core::number::{Element, Lanes, Mask, Scalar};

/// The gaps between the samples.
pub(crate) const GAPS: usize = 8;
/// Where they lie. Neighbouring gaps differ, so that no period fits them all, and mirrored samples share their work.
pub(crate) const SHARES: [f64; GAPS + 1] = [0.0, 0.107, 0.243, 0.359, 0.5, 0.641, 0.757, 0.893, 1.0];
/// A function cannot reach zero from this many of its bends away. A parabola would need a quarter of one.
pub(crate) const CLEAR: f64 = 2.0;
/// A function cannot turn round in a gap over which it changes by this many of its bends. A parabola would need one.
pub(crate) const MONOTONE: f64 = 4.0;

/// How far value `k + 1` lies from the line through its neighbours.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn bend<S: Scalar>(values: &[S; GAPS + 1], k: usize) -> S {
    let share = (SHARES[k + 1] - SHARES[k]) / (SHARES[k + 2] - SHARES[k]);
    (values[k + 2] - values[k]).mul_add(S::of(-share), values[k + 1] - values[k]).abs()
}

impl<T: Copy> Jet<T> {
    /// Takes the samples of a polynomial, but for the last, which is the next step's first. `a[0]` is its start.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn sample<V: Lanes<Elem = T>>(&mut self, lane: usize, a: &[V; ORDER + 1], b: &[V; ORDER + 1]) {
        self.set(0, lane, a[0]);
        for k in 1..GAPS / 2 + 1 {
            let (theta, rest) = (SHARES[k], 1.0 - SHARES[k]);
            let (w, mut early, mut late) = (V::of(theta * rest), a[ORDER], b[ORDER]);
            for j in (1..ORDER).rev() {
                (early, late) = (early.mul_add(w, a[j]), late.mul_add(w, b[j]));
            }
            let (early, late) = (early * w, late.mul_add(w, b[0]));
            self.set(k, lane, early.mul_add(V::of(rest), late.mul_add(V::of(theta), a[0])));
            self.set(GAPS - k, lane, early.mul_add(V::of(theta), late.mul_add(V::of(rest), a[0])));
        }
    }
}

/// Tells from a function's values at the samples over which steps it stays clear of zero.
///
/// It gives a bit for each step over which it stays below, and one for each over which it stays above.
#[inline(never)]
pub(crate) fn screen<T: Element>(path: Path, values: &Jet<T>) -> [u64; 2] {
    dispatch(path, Screening(values))
}

struct Screening<'a, T>(&'a Jet<T>);

impl<T: Element> Screening<'_, T> {
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(&self) -> [u64; 2] {
        let mut clear = [0; 2];
        for part in 0..POINTS / V::WIDTH {
            let lane = part * V::WIDTH;
            let mut values = [self.0.get::<V>(0, lane + 1); GAPS + 1];
            for k in 0..GAPS {
                values[k] = self.0.get(k, lane);
            }
            let mut most = V::of(0.0);
            for k in 0..GAPS - 1 {
                most = higher(most, bend(&values, k));
            }
            let (high, low) = (most * V::of(CLEAR), most * V::of(-CLEAR));
            let (mut below, mut above) = (values[0].less(low), high.less(values[0]));
            for k in 1..GAPS + 1 {
                (below, above) = (below.and(values[k].less(low)), above.and(high.less(values[k])));
            }
            clear = [clear[0] | V::bits(below) << lane, clear[1] | V::bits(above) << lane];
        }
        clear
    }
}

impl<T: Element> Job for Screening<'_, T> {
    type Output = [u64; 2];

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> [u64; 2] {
        self.in_lanes::<T::Narrow<R>>()
    }
}
