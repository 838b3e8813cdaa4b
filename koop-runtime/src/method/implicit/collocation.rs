//! The polynomial of a step: values inside it, and a guess at the next.

use super::tableau::{AT_SAMPLE, Column, END, NODES, SAMPLE, SLOTS, STAGES, TIMES, lagrange_weights};
use koop_core::number::{Lanes, Real};

/// The two vectors of a column.
#[cfg_attr(optimized, inline(always))]
pub(super) fn vectors<V: Lanes>([hi, lo]: &Column) -> [V; 2] {
    // Patterns cost a debug build nothing, unlike ranges.
    let ([_, _, _, _, late_hi @ ..], [_, _, _, _, late_lo @ ..]) = (hi, lo);
    [V::table(hi, lo), V::table(late_hi, late_lo)]
}

/// The polynomials that are zero at the start, and 1 at one of the first `COUNT` slots, at a share of the step.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn basis<V: Lanes, const COUNT: usize>(x: V) -> [V; COUNT] {
    // Each is the product of the factors before its own node, and those after.
    let (mut basis, mut before, mut after) = ([x; COUNT], x, V::of(1.0));
    for j in 0..COUNT {
        let [hi, lo] = const { lagrange_weights::<COUNT>() }[j];
        basis[j] = before * V::constant(hi, lo);
        before = before * (x - V::constant(NODES[j][0], NODES[j][1]));
    }
    for j in (0..COUNT).rev() {
        basis[j] = basis[j] * after;
        after = after * (x - V::constant(NODES[j][0], NODES[j][1]));
    }
    basis
}

/// A step starts where the last ended if the two are within this share of its length, as rounding leaves them.
const JOINED: f64 = 1e-9;
/// The first vector's stages, through which a polynomial of lower degree is drawn.
const FEW: usize = 4;
/// A guess that is off by more than this share of the state is no better than none.
const USEFUL: f64 = 0.3;
/// Nor is the polynomial of lower degree, on a step more than this many times as long as its own.
const FARTHEST: f64 = 4.0;

/// What a run keeps of the last step whose equations were solved, whether or not that was then accepted.
#[derive(Clone, Copy)]
pub(crate) struct Solved<T> {
    pub(crate) t: T,
    pub(crate) h: T,
    /// Its error, as a share of the state.
    pub(super) miss: f64,
}

/// The numbers that it keeps for each coordinate: the changes at the slots, and 1 if those are mostly error, which
/// reaching out would only magnify.
pub(crate) const KEPT: usize = SLOTS + 1;

/// The polynomial of that step.
pub(crate) struct Collocation<'a, T> {
    pub(crate) solved: Option<Solved<T>>,
    pub(crate) rows: &'a mut [[T; KEPT]],
}

impl<T: Real> Collocation<'_, T> {
    /// Where its nodes lie in the step. The first entries of each row are the changes there.
    pub(crate) fn nodes() -> [T; STAGES] {
        core::array::from_fn(|j| T::constant(NODES[j][0], NODES[j][1]))
    }
}

impl<T: Real> Solved<T> {
    /// Sets `z` to a guess at a step of `h` from `t`, if this is the step before it or an attempt at the same.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn predict<V: Lanes<Elem = T>>(&self, rows: &[[T; KEPT]], (t, h): (T, T), z: &mut [[V; 2]]) {
        let (start, ratio) = (((t - self.t) / self.h).to_f64(), (h / self.h).to_f64());
        let follows = (start - 1.0).abs() < JOINED;
        if !follows && start != 0.0 {
            return;
        }
        // Outside its step an error grows as Chebyshev's polynomial of degree 8 does.
        let reach = (4.0 * (start + ratio) - 2.0) * (4.0 * (start + ratio) - 2.0);
        let growth = 0.5 * (reach * reach) * (reach * reach);
        if self.miss * growth < USEFUL {
            Self::extend::<V, STAGES>(rows, follows, ratio, z);
        } else if ratio < FARTHEST {
            Self::extend::<V, FEW>(rows, follows, ratio, z);
        }
    }

    /// Reads the polynomial through the first `COUNT` slots at the slots of a step `ratio` times as long.
    #[cfg_attr(optimized, inline(always))]
    fn extend<V: Lanes<Elem = T>, const COUNT: usize>(rows: &[[T; KEPT]], follows: bool, ratio: f64, z: &mut [[V; 2]]) {
        let (start, times) = (V::of(f64::from(u8::from(follows))), vectors::<V>(&TIMES));
        for half in 0..2 {
            let x = times[half].mul_add(V::of(ratio), start);
            let mut basis = basis::<V, COUNT>(x);
            basis[END] = basis[END] - start;
            for (z, row) in z.iter_mut().zip(rows) {
                let mut sum = basis[0] * V::splat(row[0]);
                for j in 1..COUNT {
                    sum = basis[j].mul_add(V::splat(row[j]), sum);
                }
                z[half] = if row[SLOTS] > T::of(0.0) { V::of(0.0) } else { sum };
            }
        }
        // The sample must lie on the stages' polynomial, and reaching out has magnified its rounding.
        let weights = vectors::<V>(&AT_SAMPLE);
        let spare = V::of(NODES[SAMPLE][0]).equal(times[1]);
        for z in z {
            z[1] = V::select(spare, V::splat(weights[0].mul_add(z[0], weights[1] * z[1]).sum()), z[1]);
        }
    }
}
