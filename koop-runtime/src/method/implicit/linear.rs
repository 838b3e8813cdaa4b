//! The four matrices λₖ − h·J of a step, factored side by side.

use core::hint::black_box;
use core::marker::PhantomData;

use super::tableau::SHIFTS;
use super::turns;
use crate::number::{Complex, Lanes, Real, Scalar};
use crate::system::{Kernel, Linear, Pattern, eliminate};

/// The step times a rate of growth, up to which the method follows that growth to five digits. Far
/// beyond it the method damps growth, and would smooth away an ignition that is still below the tolerance.
const MOST_GROWTH: f64 = 4.0;
/// Less growth than this needs no closer look, and leaves the step free to double.
const SOME_GROWTH: f64 = 1.5;

/// The factors, with a matrix in each lane. The first lane's is real.
pub(super) struct Factors<'a, K, V: Lanes, const N: usize> {
    jacobian: &'a [V::Elem],
    h: V::Elem,
    entries: &'a [Complex<V>],
    system: PhantomData<K>,
}

impl<'a, K: Kernel<N>, T: Real, V: Lanes<Elem = T>, const N: usize> Factors<'a, K, V, N> {
    const PATTERN: &'static Pattern = K::Linear::PATTERN;

    /// A pivot that is too small makes Newton's method fail, which shortens the step and moves the pivot.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn new<const RARE: bool>(jacobian: &'a mut [T], h: T, entries: &'a mut [Complex<V>]) -> Self {
        let (rows, shifts) =
            (Self::PATTERN.rows, Complex::new(V::table(&SHIFTS[0], &[0.0; 4]), V::table(&SHIFTS[1], &[0.0; 4])));
        let coordinates = rows[N - 1].end as usize;
        for e in 0..turns::<RARE>(jacobian.len()) {
            // A slope can be infinite where the field is not. Any value serves Newton's method there.
            if !jacobian[e].finite() {
                core::hint::cold_path();
                jacobian[e] = T::of(0.0);
            }
            entries[e] = Complex::real(V::splat(if e < coordinates { -h * jacobian[e] } else { -jacobian[e] }));
        }
        for i in 0..turns::<RARE>(rows.len()) {
            let pivot = &mut entries[rows[i].pivot as usize];
            *pivot = *pivot + if i < N { shifts } else { Complex::of(1.0) };
        }
        K::Linear::factor(entries);
        Self { jacobian, h, entries, system: PhantomData }
    }

    /// Solves in place. A `RARE` instruction set reads even a small pattern as a table, which is less to compile.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn solve<const RARE: bool>(&self, x: &mut [Complex<V>]) {
        if const { RARE } {
            eliminate::solve(black_box(Self::PATTERN), self.entries, x)
        } else {
            K::Linear::solve(self.entries, x)
        }
    }

    /// The real lane's pivot of an unknown, as a share of what it would be with no Jacobian.
    #[inline(always)]
    fn pivot(&self, i: usize) -> f64 {
        let inverse = self.entries[Self::PATTERN.rows[i].pivot as usize].0.re.lane(0).to_f64();
        1.0 / if i < N { inverse * SHIFTS[0][0] } else { inverse }
    }

    /// h·∂Fᵢ/∂uᵢ, but for what passes through shared values.
    #[inline(always)]
    fn slope(&self, i: usize) -> f64 {
        (self.h * self.jacobian[Self::PATTERN.rows[i].pivot as usize]).to_f64()
    }

    /// The growth of any mode over the step, as a share of the most allowed, or zero if there is little.
    /// `rates` is the field at the start, and `du` the step.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn growth(&self, rates: &[T; N], du: &[T; N]) -> f64 {
        let mut calm = true;
        for i in 0..Self::PATTERN.rows.len() {
            let pivot = self.pivot(i);
            calm &= pivot > 1.0 - SOME_GROWTH / SHIFTS[0][0]
                && pivot < f64::INFINITY
                && (i >= N || self.slope(i) < SOME_GROWTH);
        }
        let moves = |i: usize| rates[i] != T::of(0.0) || du[i] != T::of(0.0);
        if calm { 0.0 } else { growth_by_blocks(Self::PATTERN, N, self.jacobian, self.h, &|i| self.pivot(i), &moves) }
    }
}

/// Each block of unknowns that drive one another has its own modes. Three things prove that one grows:
/// the determinant, which is Π (1 − h·μ/λ₀) over their rates μ; the trace; and, where all the
/// couplings are positive, any single pivot.
#[inline(never)]
fn growth_by_blocks<T: Real>(
    pattern: &Pattern,
    coordinates: usize,
    jacobian: &[T],
    h: T,
    pivot: &dyn Fn(usize) -> f64,
    is_moving: &dyn Fn(usize) -> bool,
) -> f64 {
    let Pattern { rows, columns, by_block, .. } = *pattern;
    let block = |i: u16| rows[usize::from(i)].block;
    let mut most = 0.0f64;
    for members in by_block.chunk_by(|&a, &b| block(a) == block(b)) {
        let (mut product, mut least, mut trace) = (1.0, f64::INFINITY, 0.0);
        let (mut positive, mut moves) = (true, false);
        for &member in members {
            let (i, row) = (usize::from(member), rows[usize::from(member)]);
            let pivot = pivot(i);
            if !pivot.is_finite() {
                // It overflowed, and hides its row from Newton's method.
                return f64::INFINITY;
            }
            (product, least) = (product * pivot, least.min(pivot));
            trace += if i < coordinates { (h * jacobian[row.pivot as usize]).to_f64() } else { f64::NEG_INFINITY };
            moves |= i < coordinates && is_moving(i);
            let sign = if i < coordinates { h } else { T::of(1.0) };
            let mut couplings = (row.start..row.end).filter(|&e| e != row.pivot).map(|e| e as usize);
            positive =
                positive && couplings.all(|e| block(columns[e]) != row.block || jacobian[e] * sign >= T::of(0.0));
        }
        // What rests exactly on an equilibrium stays there, however unstable that is.
        if moves {
            let shrunk = if positive { product.min(least) } else { product };
            most = most.max((1.0 - shrunk) * SHIFTS[0][0]).max(trace / members.len() as f64);
        }
    }
    most / MOST_GROWTH
}
