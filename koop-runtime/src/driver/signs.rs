//! Coordinates that cannot become negative.
//!
//! A run first assumes that of each one that starts so, which costs nothing. Only when a step ends below zero does it
//! turn to the compiler's proof. If that holds, the value is the method's error, and is cleared.

use koop_core::number::Real;
use koop_core::program::at;

use super::Run;
use crate::kernel::Equations;
use crate::memory::with_row;
use crate::method::{Estimator, Tolerance, largest, split};

/// Clearing one coordinate can take its products below zero. They are cleared in turn, in up to this many passes.
const PASSES: usize = 4;

impl<T: Real> Equations<'_, T> {
    /// For each candidate, 1 while it is taken not to be negative; and one more, for the direction of time.
    fn flags(&mut self) -> &mut [T] {
        &mut self.params[self.program.positivity.flags..][..=self.program.positivity.coordinates.len()]
    }

    /// Lowers the flags to the largest set that proves itself.
    #[cold]
    pub(crate) fn prove_signs(&mut self) {
        let positivity = &self.program.positivity;
        with_row(positivity.coordinates.len(), T::of(0.0), |holds| {
            let mut has_changed = true;
            while core::mem::take(&mut has_changed) {
                self.block(&positivity.proof, T::of(0.0), &[], holds);
                for (flag, &holds) in self.flags().iter_mut().zip(&*holds) {
                    has_changed |= *flag > holds;
                    *flag = flag.least(holds);
                }
            }
        });
    }

    /// The flagged coordinates that are negative in a state.
    #[inline]
    pub(crate) fn negatives<'b>(&'b self, u: &'b [T]) -> impl Iterator<Item = usize> + 'b {
        let positivity = &self.program.positivity;
        let flagged = positivity.coordinates.iter().zip(&self.params[positivity.flags..]);
        flagged.filter(|&(&i, &flag)| u[at(i)] < T::of(0.0) && flag > T::of(0.0)).map(|(&i, _)| at(i))
    }

    /// Raises those to zero, once the flags are proved. Where totals are conserved, the reactions that overdrew a
    /// coordinate are undone.
    #[cold]
    pub(crate) fn clear_negatives(&self, tolerance: &Tolerance<'_, T>, t: T, u: &mut [T]) {
        let (n, positivity, zero) = (self.n, &self.program.positivity, T::of(0.0));
        let (u, flags) = (&mut u[..n], &self.params[positivity.flags..]);
        let rounding = largest(u) * T::of(T::EPSILON);
        with_row(2 * n, t, |rows| {
            let [empty, gain] = split(rows);
            for pass in (0..=if self.program.conserves { PASSES } else { 0 }).rev() {
                for i in positivity.coordinates.iter().zip(flags).filter(|(_, flag)| **flag > zero).map(|(&i, _)| at(i))
                {
                    let deficit = -u[i];
                    if deficit > rounding && pass > 0 {
                        for (level, rates) in [(deficit, &mut *gain), (zero, &mut *empty)] {
                            u[i] = level;
                            self.field(t, u, rates);
                        }
                        let share = deficit / (gain[i] - empty[i]);
                        let change = |j: usize| share * (gain[j] - empty[j]);
                        if (0..n).all(|j| {
                            j == i || change(j).abs() <= tolerance.allowed(j, u[j]).greatest(deficit + deficit)
                        }) {
                            (0..n).for_each(|j| u[j] = u[j] + change(j));
                        }
                    }
                    u[i] = if deficit > zero { zero } else { u[i] };
                }
            }
        });
    }
}

impl<T: Real> Run<'_, T> {
    /// Flags each candidate that is not negative now. Fixed steps keep their method's own result.
    pub(super) fn assume_signs(&mut self) {
        let (equations, is_adaptive) = (&mut self.stepper.equations, self.stepper.grid.is_none());
        let coordinates = &*equations.program.positivity.coordinates;
        if let [flags @ .., forward] = equations.flags() {
            *forward = T::of(f64::from(u8::from(self.stepper.direction > T::of(0.0))));
            for (flag, &i) in flags.iter_mut().zip(coordinates) {
                *flag = T::of(f64::from(u8::from(is_adaptive && self.states.now[at(i)] >= T::of(0.0))));
            }
        }
        self.cursor.is_proved = false;
        self.set_floors();
    }

    fn set_floors(&mut self) {
        let Equations { program, params, limits, .. } = &mut self.stepper.equations;
        let first = limits.len() - program.positivity.coordinates.len();
        for (floor, &flag) in limits[first..].iter_mut().zip(&params[program.positivity.flags..]) {
            *floor = T::of(if flag > T::of(0.0) { 0.0 } else { f64::NEG_INFINITY });
        }
    }

    /// Whether the last step has taken a coordinate that cannot be negative further below zero than the tolerance.
    pub(super) fn is_overdrawn(&mut self) -> bool {
        let Equations { program, limits, .. } = &self.stepper.equations;
        let floors = program.positivity.coordinates.iter().rev().zip(limits.iter().rev());
        if !floors.into_iter().any(|(&i, &floor)| self.states.now[at(i)] < floor) {
            return false;
        }
        if !core::mem::replace(&mut self.cursor.is_proved, true) {
            self.stepper.equations.prove_signs();
            self.set_floors();
        }
        let (u, (_, from)) = (&*self.states.now, self.states.point(&self.cursor.progress, self.cursor.survey.passed));
        let tolerance = self.stepper.control.tolerance(&Estimator::NONE, self.cursor.progress.pacing.scale);
        self.stepper.equations.negatives(u).any(|i| !tolerance.allows(i, u[i], from[i]))
    }

    /// Clears a state of the run of what is negative and cannot be. Gives whether there was any.
    #[inline]
    pub(super) fn clear(&mut self, t: T, u: &mut [T]) -> bool {
        let (equations, tolerance) =
            (&mut self.stepper.equations, self.stepper.control.tolerance(&Estimator::NONE, T::of(1.0)));
        if !self.cursor.is_proved && equations.negatives(u).next().is_some() {
            // The floors stay, so that what is saved does not change which steps are looked into.
            equations.prove_signs();
        }
        let has_any = equations.negatives(u).next().is_some();
        if has_any {
            equations.clear_negatives(&tolerance, t, u);
        }
        has_any
    }
}
