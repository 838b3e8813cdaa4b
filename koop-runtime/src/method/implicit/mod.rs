//! Radau IIA of order 13, with its stages in lanes (Hairer and Wanner, volume II, IV.5 and IV.8).
//!
//! The estimate is the error of the step's polynomial, in stiff coordinates too, so that values between
//! steps hold the tolerance. The steps' ends are mostly far more accurate.

mod collocation;
pub mod eliminate;
mod linear;
mod linearised;
mod newton;
pub(crate) mod tableau;

#[cfg(feature = "std")]
pub(crate) use collocation::basis;
pub(crate) use collocation::{Collocation, KEPT, Solved};
use koop_core::number::simd::{Job, Registers, dispatch};
use koop_core::number::{Lanes, Real};
use koop_core::program::Program;
#[cfg(feature = "std")]
pub(crate) use linear::Factors;
pub(crate) use linearised::{Indirect, Linearised, Shape};
use newton::Newton;
pub(super) use tableau::{END, NODES, SAMPLE, SLOTS};

use super::{Adaptive, Control, Estimator, Family, NO_TREND, Stepper, Tolerance, Trial, largest};
use crate::kernel::Equations;
use crate::memory::{Scratch, allocates, with_row, with_scratch};

/// The estimate can fall a third short, which the margin covers. The floor is well above the rounding of
/// a stiff coordinate, which the estimate sees in full.
pub(crate) const ESTIMATOR: Estimator =
    Estimator { order: 8.0, margin: 0.5, floor: 16.0, safety: -0.3, growth: 3.0, reach: 2.0, ..Estimator::NONE };

/// The equations of a fixed step are solved to this many units of rounding, times what Newton's method leaves.
const FIXED_ROUNDING: f64 = 1e3;
/// The most attempts that may go into covering one step with shorter ones.
const MOST_PIECES: usize = 1000;

/// The implicit method throughout: Radau IIA of order 13, for stiff problems.
///
/// It needs no request, and the default solver turns to it by itself where it is cheaper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Implicit;

impl Adaptive for Implicit {
    const FAMILY: Family = Family::Implicit;
}

/// A step to take.
pub struct Step<'a, 'c, 't, T: Real> {
    newton: Newton<'a, T>,
    last: &'a mut Collocation<'c, T>,
    trial: &'a mut Trial<'t, T>,
}

impl<'a, T: Real> Step<'a, '_, '_, T> {
    #[inline(always)]
    pub(crate) fn equations(&self) -> &'a Equations<'a, T> {
        self.newton.equations
    }

    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn solve<V: Lanes<Elem = T>>(&mut self, system: &impl Linearised<V>, scratch: Scratch<'_>) {
        self.newton.solve(system, self.last, self.trial, scratch);
    }

    /// Instruction sets that have the same four lanes share this code.
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(&mut self, shape: Shape, scratch: Scratch<'_>) {
        V::outline(
            #[inline(always)]
            move || self.solve(&Indirect::<V>::new(self.equations(), shape), scratch),
        );
    }
}

struct AnyStep<'a, 'c, 't, 's, T: Real>(&'s mut Step<'a, 'c, 't, T>, Shape, Scratch<'s>);

impl<T: Real> Job for AnyStep<'_, '_, '_, '_, T> {
    type Output = ();

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) {
        self.0.in_lanes::<T::Four<R>>(self.1, self.2);
    }
}

/// A step with its error.
#[inline]
pub(super) fn attempt<T: Real>(
    equations: &Equations<'_, T>,
    tolerance: &Tolerance<'_, T>,
    last: &mut Collocation<'_, T>,
    (t, u): (T, &[T]),
    h: T,
    trial: &mut Trial<'_, T>,
) {
    let step = &mut Step { newton: Newton { equations, tolerance, t, u, h }, last, trial };
    match equations.kernels.implicit.filter(|_| equations.sliding == 0 && u.len() == equations.n) {
        Some(compiled) => compiled(step),
        None => any_step(step),
    }
}

#[inline(never)]
fn any_step<T: Real>(step: &mut Step<'_, '_, '_, T>) {
    let (path, shape) = (step.equations().path, Shape::of(step.equations(), step.newton.u.len()));
    with_scratch(shape.lines::<T>(), |scratch| dispatch(path, AnyStep(step, shape, scratch)));
}

/// Whether a step takes its memory from the heap.
#[inline]
pub(crate) fn is_on_heap<T: Real>(equations: &Equations<'_, T>) -> bool {
    equations.kernels.implicit.is_none() && allocates(Shape::of(equations, equations.n).lines::<T>())
}

/// Roughly the operations in an implicit step, counted as the sweep's are.
pub(super) fn cost(program: &Program) -> f64 {
    /// What every step costs in waiting, and the usual number of iterations.
    const OVERHEAD: f64 = 900.0;
    const ITERATIONS: f64 = 4.0;
    /// The changes of basis, for each coordinate; and a complex multiply-add, with its loads.
    const TRANSFORMS: f64 = 30.0;
    const PRODUCT: f64 = 4.0;
    let ([field, jacobian, products], entries) = (program.linear.costs, program.linear.columns.len() as f64);
    let iteration = field as f64 + TRANSFORMS * program.coordinates.len() as f64 + PRODUCT * entries;
    OVERHEAD + (field + jacobian) as f64 + PRODUCT * (products as f64 + entries) + ITERATIONS * iteration
}

impl<T: Real> Stepper<'_, T> {
    /// Writes the change over `h`, in as many implicit steps as the tolerance needs. NaN if that is too many.
    ///
    /// They keep their own time, so they can be shorter than the run's time resolves.
    #[inline(never)]
    pub(super) fn cover(&self, scale: T, (t, start): (T, &[T]), h: T, du: &mut [T]) {
        let (width, n) = (start.len(), self.equations.n);
        let scale = if self.grid.is_some() { Control::first_scale(&start[..n]) } else { scale };
        let tolerance = self.control.tolerance(&ESTIMATOR, scale);
        with_row((4 + KEPT) * width, T::of(0.0), |rows| {
            let (kept, rows) = rows.split_at_mut(KEPT * width);
            let [u, to, change, error] = super::split(rows);
            let (mut last, mut done, mut next) =
                (Collocation { solved: None, rows: kept.as_chunks_mut().0 }, T::of(0.0), h.abs());
            u.copy_from_slice(start);
            du.fill(T::of(0.0));
            for _ in 0..MOST_PIECES {
                let (left, mut trial) = (h.abs() - done, Trial::unjudged(change, error));
                let length = next.least(left);
                attempt(
                    &self.equations,
                    &tolerance,
                    &mut last,
                    (t + done * h.sign(), u),
                    length * h.sign(),
                    &mut trial,
                );
                (0..width).for_each(|i| to[i] = u[i] + trial.du[i]);
                let total = tolerance.worst_total(trial.error, to);
                let accepted = total <= T::of(n as f64) && trial.strain <= T::of(1.0);
                next = trial.eased(length, ESTIMATOR.next(length, total, n, accepted, T::of(NO_TREND)).0);
                if accepted {
                    (0..width).for_each(|i| (u[i], du[i]) = (to[i], du[i] + trial.du[i]));
                    if length == left {
                        return;
                    }
                    done = done + length;
                }
            }
            du.fill(T::of(f64::NAN));
        });
    }

    /// Writes the change over one fixed step, and gives whether that could be solved.
    pub(super) fn fixed_implicit_step(&self, from: (T, &[T]), h: T, trial: &mut Trial<'_, T>) -> bool {
        let (rtol, n) = (FIXED_ROUNDING * T::EPSILON, self.equations.n);
        with_row(n + KEPT * from.1.len(), T::of(rtol), |rows| {
            let (atols, kept) = rows.split_at_mut(n);
            let tolerance = Control::new(atols, rtol, h).tolerance(&ESTIMATOR, largest(from.1));
            attempt(
                &self.equations,
                &tolerance,
                &mut Collocation { solved: None, rows: kept.as_chunks_mut().0 },
                from,
                h,
                trial,
            );
        });
        trial.strain <= T::of(1.0)
    }
}
