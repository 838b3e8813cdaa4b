//! Coordinates that cannot become negative.
//!
//! A run first assumes that of each one that starts so, which costs nothing. Only when a step ends below zero does it
//! turn to the compiler's proof. If that holds, the value is the method's error, and is cleared.

use koop_core::number::{Real, lower};
use koop_core::program::at;

use super::Run;
use crate::kernel::Equations;
use crate::memory::with_row;
use crate::method::{Estimator, Tolerance, largest, split};

/// Clearing one coordinate can take its products below zero. They are cleared in turn, in up to this many passes.
const PASSES: usize = 4;

impl<T: Real> Equations<'_, T> {
    /// Visits each candidate with its flag, which is 1 while it is taken not to be negative, and its floor. That is then 0;
    /// or else −∞, or NaN if no proof can hold in this run.
    #[inline(always)]
    fn each_flag(&mut self, mut visit: impl FnMut(usize, &mut T, &mut T)) {
        let positivity = &self.program.positivity;
        let (flags, first) = (&mut self.params[positivity.flags..], self.limits.len() - positivity.coordinates.len());
        for ((&i, flag), floor) in positivity.coordinates.iter().zip(flags).zip(&mut self.limits[first..]) {
            visit(at(i), flag, floor);
        }
    }

    /// Flags those for which `holds`, given the same, and sets their floors.
    #[inline(always)]
    fn set_flags(&mut self, holds: impl Fn(usize, T, T) -> bool) {
        self.each_flag(|i, flag, floor| {
            (*flag, *floor) = match holds(i, *flag, *floor) {
                _ if floor.is_nan() => (T::of(0.0), *floor),
                true => (T::of(1.0), T::of(0.0)),
                false => (T::of(0.0), T::of(f64::NEG_INFINITY)),
            };
        });
    }

    /// Lowers the flags to the largest set that proves itself.
    #[cold]
    pub(crate) fn prove_signs(&mut self) {
        let positivity = &self.program.positivity;
        with_row(positivity.coordinates.len(), T::of(0.0), |holds| {
            let mut has_changed = true;
            while core::mem::take(&mut has_changed) {
                self.block(&positivity.proof, T::of(0.0), &[], holds);
                for (flag, &holds) in self.params[positivity.flags..].iter_mut().zip(&*holds) {
                    has_changed |= *flag > holds;
                    *flag = flag.least(holds);
                }
            }
        });
    }

    /// Whether any flagged coordinate is negative in some states of this width.
    #[inline]
    pub(crate) fn has_negatives(&self, states: &[T], width: usize) -> bool {
        let positivity = &self.program.positivity;
        let least = |i: usize| states.chunks_exact(width).fold(T::of(0.0), |least, u| lower(least, u[i]));
        let mut flagged = positivity.coordinates.iter().zip(&self.params[positivity.flags..]);
        flagged.any(|(&i, &flag)| flag > T::of(0.0) && least(at(i)) < T::of(0.0))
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
    #[inline]
    pub(super) fn assume_signs(&mut self) {
        let (is_adaptive, now) = (self.stepper.grid.is_none(), &*self.states.now);
        self.stepper.equations.set_flags(|i, _, _| is_adaptive && now[i] >= T::of(0.0));
        self.cursor.is_proved = false;
    }

    /// Lowers the flags and the floors to what is proved.
    #[cold]
    fn prove_floors(&mut self) {
        let equations = &mut self.stepper.equations;
        // What fails though all are assumed is never assumed again.
        equations.each_flag(|_, flag, floor| *flag = T::of(f64::from(u8::from(!floor.is_nan()))));
        equations.prove_signs();
        equations.each_flag(|_, flag, floor| *floor = if *flag > T::of(0.0) { *floor } else { T::of(f64::NAN) });
        equations.set_flags(|_, _, floor| floor == T::of(0.0));
        equations.prove_signs();
        equations.set_flags(|_, flag, _| flag > T::of(0.0));
    }

    /// Whether the last step has taken a coordinate that cannot be negative further below zero than the tolerance.
    pub(super) fn is_overdrawn(&mut self) -> bool {
        let Equations { program, limits, .. } = &self.stepper.equations;
        let floors = program.positivity.coordinates.iter().rev().zip(limits.iter().rev());
        if !floors.into_iter().any(|(&i, &floor)| self.states.now[at(i)] < floor) {
            return false;
        }
        if !core::mem::replace(&mut self.cursor.is_proved, true) {
            self.prove_floors();
        }
        let (u, (_, from)) = (&*self.states.now, self.states.point(&self.cursor.progress, self.cursor.survey.passed));
        let tolerance = self.stepper.control.tolerance(&Estimator::NONE, self.cursor.progress.pacing.scale);
        self.stepper.equations.negatives(u).any(|i| !tolerance.allows(i, u[i], from[i]))
    }

    /// Clears a state of the run of what is negative and cannot be. Gives whether there was any.
    #[inline]
    pub(super) fn clear(&mut self, t: T, u: &mut [T]) -> bool {
        let equations = &mut self.stepper.equations;
        if equations.negatives(u).next().is_none() {
            return false;
        } else if !self.cursor.is_proved {
            // The floors stay, so that what is saved does not change which steps are looked into.
            equations.prove_signs();
        }
        let has_any = equations.negatives(u).next().is_some();
        if has_any {
            equations.clear_negatives(&self.stepper.control.tolerance(&Estimator::NONE, T::of(1.0)), t, u);
        }
        has_any
    }
}
