//! The four matrices λₖ − h·J of a step, factored side by side.

use koop_core::number::{Complex, Lanes, Real, Scalar};
use koop_core::program::{Index, Linear, at};

use super::linearised::{Linearised, Shape};
use super::tableau::SHIFTS;

/// The step times a rate of growth, up to which the method follows that growth to five digits. Far
/// beyond it the method damps growth, and would smooth away an ignition that is still below the tolerance.
const MOST_GROWTH: f64 = 4.0;
/// Less growth than this needs no closer look, and leaves the step free to double.
const SOME_GROWTH: f64 = 1.5;

/// The factors, with a matrix in each lane. The first lane's is real.
pub(crate) struct Factors<'a, V: Lanes> {
    jacobian: &'a [V::Elem],
    h: V::Elem,
    pub(crate) entries: &'a [Complex<V>],
}

impl<'a, T: Real, V: Lanes<Elem = T>> Factors<'a, V> {
    /// A pivot that is too small makes Newton's method fail, which shortens the step and moves the pivot.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new(
        system: &impl Linearised<V>,
        jacobian: &'a mut [T],
        h: T,
        scratch: &mut crate::memory::Scratch<'a>,
    ) -> Self {
        let shifts = Complex::new(V::table(&SHIFTS[0], &[0.0; 4]), V::table(&SHIFTS[1], &[0.0; 4]));
        let Shape { n, own_entries, unknowns, .. } = system.shape();
        let entries = scratch.take_with(
            jacobian.len(),
            #[inline(always)]
            |e| {
                // A slope can be infinite where the field is not. Any value serves Newton's method there.
                if !jacobian[e].finite() {
                    core::hint::cold_path();
                    jacobian[e] = T::of(0.0);
                }
                Complex::real(V::splat(if e < own_entries { -h * jacobian[e] } else { -jacobian[e] }))
            },
        );
        for i in 0..unknowns {
            let pivot = &mut entries[system.pivot(i)];
            *pivot = *pivot + if i < n { shifts } else { Complex::of(1.0) };
        }
        system.factor(entries);
        Self { jacobian, h, entries }
    }

    /// The real lane's pivot of an unknown, as a share of what it would be with no Jacobian.
    #[inline(always)]
    fn pivot(&self, system: &impl Linearised<V>, i: usize) -> f64 {
        let inverse = self.entries[system.pivot(i)].0.re.lane(0).to_f64();
        1.0 / if i < system.shape().n { inverse * SHIFTS[0][0] } else { inverse }
    }

    /// The growth of any mode over the step, as a share of the most allowed, or zero if there is little.
    /// `rates` is the field at the start, and `du` the step.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn growth(&self, system: &impl Linearised<V>, pattern: &Linear, [rates, du]: [&[T]; 2]) -> f64 {
        let (Shape { n, unknowns, .. }, mut calm) = (system.shape(), true);
        for i in 0..unknowns {
            let (pivot, slope) = (self.pivot(system, i), (self.h * self.jacobian[system.pivot(i)]).to_f64());
            calm &=
                pivot > 1.0 - SOME_GROWTH / SHIFTS[0][0] && pivot < f64::INFINITY && (i >= n || slope < SOME_GROWTH);
        }
        let moves = |i: usize| rates[i] != T::of(0.0) || du[i] != T::of(0.0);
        if calm { 0.0 } else { growth_by_blocks(pattern, n, self.jacobian, self.h, &|i| self.pivot(system, i), &moves) }
    }
}

/// Each block of unknowns that drive one another has its own modes. Three things prove that one grows:
/// the determinant, which is Π (1 − h·μ/λ₀) over their rates μ; the trace; and, where all the
/// couplings are positive, any single pivot.
#[inline(never)]
fn growth_by_blocks<T: Real>(
    pattern: &Linear,
    coordinates: usize,
    jacobian: &[T],
    h: T,
    pivot: &dyn Fn(usize) -> f64,
    is_moving: &dyn Fn(usize) -> bool,
) -> f64 {
    let Linear { rows, columns, by_block, .. } = pattern;
    let block = |i: Index| at(rows[at(i)][3]);
    let mut most = 0.0f64;
    for members in by_block.chunk_by(|&a, &b| block(a) == block(b)) {
        let (mut product, mut least, mut trace) = (1.0, f64::INFINITY, 0.0);
        let (mut positive, mut moves) = (true, false);
        for &member in members {
            let (i, [start, own, end, label]) = (at(member), rows[at(member)].map(at));
            let pivot = pivot(i);
            if !pivot.is_finite() {
                // It overflowed, and hides its row from Newton's method.
                return f64::INFINITY;
            }
            (product, least) = (product * pivot, least.min(pivot));
            trace += if i < coordinates { (h * jacobian[own]).to_f64() } else { f64::NEG_INFINITY };
            moves |= i < coordinates && is_moving(i);
            let sign = if i < coordinates { h } else { T::of(1.0) };
            let mut couplings = (start..end).filter(|&e| e != own);
            positive = positive && couplings.all(|e| block(columns[e]) != label || jacobian[e] * sign >= T::of(0.0));
        }
        // What rests exactly on an equilibrium stays there, however unstable that is.
        if moves {
            let shrunk = if positive { product.min(least) } else { product };
            most = most.max((1.0 - shrunk) * SHIFTS[0][0]).max(trace / members.len() as f64);
        }
    }
    most / MOST_GROWTH
}
