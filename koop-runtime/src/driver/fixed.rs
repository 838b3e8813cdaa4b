//! Fixed steps.

use koop_core::number::Real;

use super::Run;
use super::cursor::Shape;
use crate::error::{Cause, Error};
use crate::memory::with_row;
use crate::method::{Family, FixedSteps, Grid, compensated, split};

/// A grid point counts as a stop within this share of a step at most, however coarse time is.
const MOST_SLACK: f64 = 0.01;

impl<T: Real> Grid<T> {
    /// How far `a` lies past `b`.
    #[inline]
    fn lead(&self, a: T, b: T) -> T {
        if self.h < T::of(0.0) { b - a } else { a - b }
    }

    /// How near to a stop a grid point must be to count as it.
    fn slack(&self, stop: T) -> T {
        (stop.abs() * T::of(4.0 * T::EPSILON)).least(self.h.abs() * T::of(MOST_SLACK))
    }
}

impl<T: Real> Run<'_, T> {
    /// How many steps of the grid's own length a composition can take toward its goal.
    #[inline(never)]
    pub(crate) fn whole_steps(&self) -> u64 {
        let (cursor, stepper, goal) = (&self.cursor, &self.stepper, &self.goal);
        let is_plain = matches!(stepper.family, Family::Composition(_))
            && stepper.equations.sliding == 0
            && stepper.equations.kernels.fixed.is_some();
        let Some(grid) = stepper.grid.as_ref().filter(|_| is_plain && cursor.grid.past.is_none()) else { return 0 };
        if cursor.progress.is_unusual {
            return 0;
        }
        let most = grid.full.saturating_sub(cursor.grid.index).min(goal.until - cursor.progress.stats.steps);
        if goal.limit == grid.span[1] {
            return most;
        }
        let is_clear = |steps: u64| {
            let end = grid.time(cursor.grid.index + steps);
            end == goal.limit || grid.lead(goal.limit, end) > grid.slack(goal.limit)
        };
        let (mut good, mut bad) = (0, most + 1);
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            *if is_clear(middle) { &mut good } else { &mut bad } = middle;
        }
        good
    }

    /// Takes those steps.
    #[inline]
    pub(crate) fn take_fixed_steps(&mut self) {
        let (steps, index, before) = (self.whole_steps(), self.cursor.grid.index, self.cursor.progress.stats.steps);
        let (stepper, run) = self.ordinary();
        if let (Some(grid), Some(compiled)) = (&stepper.grid, stepper.equations.kernels.fixed) {
            compiled(&mut FixedSteps { equations: &stepper.equations, grid, index, steps, run });
        }
        self.cursor.grid.index += self.cursor.progress.stats.steps - before;
    }

    /// Takes steps of any method and any length, until one must be looked into.
    #[inline(never)]
    pub(super) fn take_odd_fixed_step(&mut self) -> Result<(), Error> {
        let Some(grid) = self.stepper.grid else { return Ok(()) };
        self.cursor.progress.is_unusual = false;
        with_row(3 * self.states.now.len(), T::of(0.0), |rows| {
            loop {
                self.step_on_grid(&grid, rows).map_err(|cause| self.explain(cause))?;
                let (progress, goal) = (&mut self.cursor.progress, &self.goal);
                progress.pending = usize::from(progress.in_doubt || goal.is_seen(progress.t, self.stepper.direction));
                let has_arrived =
                    self.cursor.grid.index == grid.count || (progress.t == goal.limit && goal.limit != grid.span[1]);
                if progress.pending > 0 || has_arrived || progress.stats.steps >= goal.until || self.whole_steps() > 0 {
                    return Ok(());
                }
            }
        })
    }

    /// Steps to the next point of the grid, or to the limit if that comes first.
    fn step_on_grid(&mut self, grid: &Grid<T>, rows: &mut [T]) -> Result<(), Cause> {
        let (stepper, cursor, states, [du, sum, rest]) =
            (&self.stepper, &mut self.cursor, &mut self.states, split(rows));
        let (index, limit, zero) = (cursor.grid.index, cursor.limit, T::of(0.0));
        // Lengths come from the elapsed time, which a large start does not round.
        let past_grid = |t: T| (t - grid.span[0]) - T::of(index as f64) * grid.h;
        let (is_last, next, ahead) = (index + 1 == grid.count, grid.time(index + 1), past_grid(limit));
        let whole = if index + 1 > grid.full { past_grid(next) } else { grid.h };
        let slack = if is_last { zero } else { grid.slack(limit) };
        let (reach, end, past) = if limit == grid.span[1] {
            (whole, next, None)
        } else if grid.lead(whole, ahead) > slack || is_last {
            (ahead, limit, Some(ahead))
        } else {
            (whole, if grid.lead(limit, next) > slack { next } else { limit }, None)
        };
        let (began, equations) = (cursor.grid.past.unwrap_or(zero), &stepper.equations);
        let (h, from @ (t, u)) = (reach - began, (cursor.progress.t, &*states.now));
        let (gear, values) = (stepper.fixed_gear((t, &u[..equations.n]), h), &u[..equations.n]);
        stepper.change((gear, T::of(1.0)), from, h, 1.0, du);
        if !compensated([u, states.carry, du], [sum, rest]) {
            return Err(Cause::FlowFailed);
        }
        cursor.progress.in_doubt = equations.bounded_switches() > 0
            && equations.with_field(t, values, |rates| {
                let samples = |place: usize| {
                    crate::kernel::tangent_range(
                        values,
                        rates,
                        h,
                        koop_core::program::at(equations.program.bounded[place]),
                    )
                };
                equations.is_in_doubt((t, values), h, du, true, &samples)
            });
        states.marks[0] = cursor.progress.mark();
        states.starts[..sum.len()].copy_from_slice(states.now);
        states.now.copy_from_slice(sum);
        states.carry.copy_from_slice(rest);
        (cursor.grid.began, cursor.grid.past, cursor.grid.index) = (began, past, index + u64::from(past.is_none()));
        (cursor.progress.t, cursor.gear, cursor.shape) =
            (end, gear, Some(Shape { lag: zero, length: h.abs(), is_straight: false }));
        cursor.progress.stats.count(gear);
        Ok(())
    }
}
