//! The polynomial of a step: values inside it, and a guess at the next.

use super::tableau::{AT_SAMPLE, Column, END, NODES, SAMPLE, SLOTS, STAGES, TIMES, lagrange_weights};
use super::turns;
use crate::method::{Piece, Point};
use crate::number::{Lanes, Real, Scalar, tabulate};

/// The changes from the start in each coordinate, at the slots of each of the two vectors.
pub(super) type Stages<V, const N: usize> = [[V; N]; 2];

/// The two vectors of a column.
#[cfg_attr(optimized, inline(always))]
pub(super) fn vectors<V: Lanes>([hi, lo]: &Column) -> [V; 2] {
    // Patterns cost a debug build nothing, unlike ranges.
    let ([_, _, _, _, late_hi @ ..], [_, _, _, _, late_lo @ ..]) = (hi, lo);
    [V::table(hi, lo), V::table(late_hi, late_lo)]
}

/// A step starts where the last ended if the two are within this share of its length, as rounding leaves them.
const JOINED: f64 = 1e-9;
/// The first vector's stages, through which a polynomial of lower degree is drawn.
const FEW: usize = 4;
/// A guess that is off by more than this share of the state is no better than none.
const USEFUL: f64 = 0.3;
/// Nor is the polynomial of lower degree, on a step more than this many times as long as its own.
const FARTHEST: f64 = 4.0;

/// A step whose equations were solved, whether or not it was then accepted.
#[derive(Clone, Copy)]
pub struct Collocation<T, const N: usize> {
    pub(super) t: T,
    pub(super) h: T,
    /// Its error, as a share of the state.
    pub(super) miss: f64,
    pub(super) changes: [[T; SLOTS]; N],
    /// The coordinates whose change is mostly error. Reaching out would only magnify that.
    pub(super) is_noise: [bool; N],
}

impl<T: Real, const N: usize> Collocation<T, N> {
    /// Sets `z` to a guess at a step of `h` from `t`, if this is the step before it or an attempt at the same.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn predict<V: Lanes<Elem = T>, const RARE: bool>(&self, t: T, h: T, z: &mut Stages<V, N>) {
        let (start, ratio) = (((t - self.t) / self.h).to_f64(), (h / self.h).to_f64());
        let follows = (start - 1.0).abs() < JOINED;
        if !follows && start != 0.0 {
            return;
        }
        // Outside its step an error grows as Chebyshev's polynomial of degree 8 does.
        let reach = (4.0 * (start + ratio) - 2.0) * (4.0 * (start + ratio) - 2.0);
        let growth = 0.5 * (reach * reach) * (reach * reach);
        if self.miss * growth < USEFUL {
            self.extend::<V, STAGES, RARE>(follows, ratio, z);
        } else if ratio < FARTHEST {
            self.extend::<V, FEW, RARE>(follows, ratio, z);
        }
    }

    /// Reads the polynomial through the first `COUNT` slots at the slots of a step `ratio` times as long.
    #[cfg_attr(optimized, inline(always))]
    fn extend<V: Lanes<Elem = T>, const COUNT: usize, const RARE: bool>(
        &self,
        follows: bool,
        ratio: f64,
        z: &mut Stages<V, N>,
    ) {
        let (start, times) = (V::of(f64::from(u8::from(follows))), vectors::<V>(&TIMES));
        for half in 0..turns::<RARE>(2) {
            let x = times[half].mul_add(V::of(ratio), start);
            // Each basis polynomial is the product of the factors before its own node, and those after.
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
            basis[END] = basis[END] - start;
            for i in 0..turns::<RARE>(N) {
                let mut sum = basis[0] * V::splat(self.changes[i][0]);
                for j in 1..COUNT {
                    sum = basis[j].weigh(V::splat(self.changes[i][j]), sum);
                }
                z[half][i] = if self.is_noise[i] { V::of(0.0) } else { sum };
            }
        }
        // The sample must lie on the stages' polynomial, and reaching out has magnified its rounding.
        let weights = vectors::<V>(&AT_SAMPLE);
        let spare = V::of(NODES[SAMPLE][0]).equal(times[1]);
        for i in 0..turns::<RARE>(N) {
            let sample = weights[0].mul_add(z[0][i], weights[1] * z[1][i]).sum();
            z[1][i] = V::select(spare, V::splat(sample), z[1][i]);
        }
    }

    /// Makes `piece` this polynomial.
    pub(super) fn copy_to(&self, from: &Point<T, N>, piece: &mut Piece<T, N>) {
        let nodes: [T; STAGES] = tabulate(|j| Scalar::constant(NODES[j][0], NODES[j][1]));
        piece.set_through(from, self.h, &nodes, |i, j| self.changes[i][j]);
    }
}
