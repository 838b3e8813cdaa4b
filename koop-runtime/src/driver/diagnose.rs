//! Errors that say why a run cannot go on.

use koop_core::number::Real;

use super::Run;
use crate::error::{Cause, Error};
use crate::kernel::Equations;
use crate::memory::with_row;
use crate::method::{Family, Gear, largest};

/// A coordinate is fast when a fixed step times its rate of relaxation exceeds this.
const FAST: f64 = 10.0;
/// A relaxation may be what holds steps back if each is at least this share of its time.
const HOLDS_BACK: f64 = 0.1;
/// And it is stiffness if the solution itself moves this many times more slowly.
const FAR_SLOWER: f64 = 30.0;
/// A failure is a blow-up if the state has grown by this factor.
const BLOWN_UP: f64 = 1e4;

/// The place and the value of the largest.
fn greatest(keys: impl Iterator<Item = f64>) -> (usize, f64) {
    keys.enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best }).unwrap_or_default()
}

impl<T: Real> Equations<'_, T> {
    /// An error that names the first rate which fails `usable`.
    #[inline]
    pub(crate) fn check_rates(&self, t: T, rates: &[T], usable: impl Fn(f64) -> bool) -> Result<(), Error> {
        match rates.iter().position(|rate| !usable(rate.to_f64())) {
            Some(i) => {
                Err(Cause::Undefined.with([rates[i].to_f64()]).about(&self.program.coordinates[i]).at(t.to_f64()))
            }
            None => Ok(()),
        }
    }
}

impl<T: Real> Run<'_, T> {
    /// The time and the values where it stands.
    fn values(&self) -> (T, &[T]) {
        (self.cursor.progress.t, &self.states.now[..self.stepper.equations.n])
    }

    /// How fast a coordinate with this slope relaxes in the direction of the run.
    fn relaxation(&self, slope: T) -> f64 {
        if slope.finite() { -(slope * self.stepper.direction).to_f64() } else { 0.0 }
    }

    /// The coordinate that relaxes fastest at a point, and its rate.
    fn fastest(&self, (t, u): (T, &[T])) -> (usize, f64) {
        self.stepper
            .equations
            .with_diagonal(t, u, |slopes| greatest(slopes.iter().map(|&slope| self.relaxation(slope))))
    }

    fn about(&self, i: usize, error: Error) -> Error {
        error.about(&self.stepper.equations.program.coordinates[i])
    }

    /// An error if steps of this length are held back by a relaxation far faster than the solution.
    pub(super) fn stiffness(&self, step: f64) -> Option<Error> {
        let ((t, u), (i, rate)) = (self.values(), self.fastest(self.values()));
        let speed = self.stepper.equations.with_field(t, u, |rates| largest(rates)).to_f64();
        (rate * step > HOLDS_BACK && rate * largest(u).to_f64() > FAR_SLOWER * speed)
            .then(|| self.about(i, Cause::Stiff.with([rate])))
    }

    fn too_stiff_to_fix(&self, (i, rate): (usize, f64)) -> Error {
        self.about(i, Cause::StiffFixed.with([rate, 1.0 / rate]))
    }

    /// An error if the last fixed step cannot be trusted: two fast coordinates drive each other, or a fast one has
    /// driven a slow one far from where the step took it.
    pub(super) fn check_fixed_step(&self) -> Result<(), Error> {
        let (equations, (t, u), (start, from)) = (&self.stepper.equations, self.values(), self.states.from());
        let (length, fastest) = (self.cursor.progress.pacing.h.abs().to_f64(), self.fastest((t, u)));
        if fastest.1 * length <= FAST {
            return Ok(());
        }
        let (from, rows) = (&from[..u.len()], &equations.program.linear.rows);
        let most = (largest(from) + largest(u)) * T::of(FAST);
        let is_unsound = equations.with_diagonal(t, u, |slopes| {
            let is_fast = |i: usize| self.relaxation(slopes[i]) * length > FAST;
            equations.with_field(start, from, |rates| {
                (0..u.len()).any(|i| {
                    if is_fast(i) {
                        (0..i).any(|j| is_fast(j) && rows[i][3] == rows[j][3])
                    } else {
                        (rates[i] * (t - start)).abs() > most
                    }
                })
            })
        });
        if is_unsound { Err(self.too_stiff_to_fix(fastest)) } else { Ok(()) }
    }

    /// Why no step can be taken, given what stopped the last attempt.
    #[cold]
    pub(super) fn explain(&self, cause: Cause) -> Error {
        let (stepper, (t, u), h) = (&self.stepper, self.values(), self.cursor.progress.pacing.h);
        let (i, size) = greatest(u.iter().map(|x| x.to_f64().abs()));
        let has_grown = size > (self.cursor.review.start_size.to_f64() + 1.0) * BLOWN_UP;
        if stepper.grid.is_some() && stepper.first_gear() == Gear::Explicit {
            // A fast reaction may only begin within the step, so look where the field points too.
            let ahead = with_row(u.len(), t, |ahead| {
                stepper.equations.field(t, u, ahead);
                ahead.iter_mut().zip(u).for_each(|(x, &start)| *x = start + h * *x);
                self.fastest((t, ahead))
            });
            let here = self.fastest((t, u));
            let fastest = if has_grown || here.1 >= ahead.1 { here } else { ahead };
            if fastest.1 * h.abs().to_f64() > FAST {
                return self.too_stiff_to_fix(fastest);
            }
        }
        match cause {
            Cause::Outside => cause.with([]),
            _ if has_grown => self.about(i, Cause::BlowUp.with([u[i].to_f64()])),
            Cause::FlowFailed if stepper.equations.program.has_solves => Cause::SolveFailed.with([]),
            Cause::Edge if self.cursor.may_stop => Cause::EdgeAhead.with([]),
            Cause::Vanished if stepper.family == Family::Rk45 => {
                self.stiffness(h.abs().to_f64()).unwrap_or(cause.with([]))
            }
            _ => cause.with([]),
        }
    }

    /// An error if the tolerance asks of a coordinate more digits than the scalar has.
    pub(super) fn check_reachable(&self) -> Result<(), Error> {
        let control = &self.stepper.control;
        for (i, (x, &atol)) in self.states.now.iter().zip(control.atols).enumerate() {
            let size = x.to_f64().abs();
            let (allowed, rounding) =
                ((atol * self.cursor.progress.pacing.scale).to_f64() + control.rtol * size, T::EPSILON * size);
            let cause = if T::EPSILON < f64::EPSILON { Cause::UnreachableAtAll } else { Cause::Unreachable };
            cause.unless(allowed >= rounding, [allowed, rounding]).map_err(|error| self.about(i, error))?;
        }
        Ok(())
    }
}
