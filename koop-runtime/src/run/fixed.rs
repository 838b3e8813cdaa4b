//! The fixed steps of a single run.

use super::{Alert, Cursor, Goal, Halt};
use crate::method::{Context, Gear, Grid, Hull, Point, Stepper, Walker};
use crate::number::Real;
use crate::system::{Kernel, all_finite, compensated};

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

    /// How many steps of length `h` can be taken before the goal needs attention.
    #[inline]
    pub(crate) fn plain_steps<const N: usize>(&self, cursor: &Cursor<T, N>, goal: &Goal<T>) -> u64 {
        let zero = T::of(0.0);
        let allowed = |steps: u64| {
            let (start, end) = (self.time(cursor.grid.index + steps - 1), self.time(cursor.grid.index + steps));
            let clear =
                goal.limit == self.span[1] || end == goal.limit || self.lead(goal.limit, end) > self.slack(goal.limit);
            clear && (steps == 1 || self.lead(goal.watch, start) > zero)
        };
        let most = self.full.saturating_sub(cursor.grid.index).min(goal.until - cursor.stats.steps);
        if cursor.grid.lag.1.is_some() || most == 0 || !allowed(1) {
            return 0;
        }
        let (mut good, mut bad) = (1, if most == 1 || !allowed(2) { 2 } else { most + 1 });
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            *if allowed(middle) { &mut good } else { &mut bad } = middle;
        }
        good
    }

    /// Takes fixed steps toward the goal.
    #[inline]
    pub(super) fn advance<St: Stepper<T, N>, const N: usize>(
        &self,
        stepper: &St,
        cursor: &mut Cursor<T, N>,
        context: &mut Context<T, St::Memory>,
        goal: &Goal<T>,
    ) -> Result<(), Halt> {
        let steps = self.plain_steps(cursor, goal);
        if steps > 0 {
            return stepper.walk(
                context,
                self.h,
                Walk::<St::Kernel, T, N> { grid: self, constants: &stepper.setup().constants, cursor, steps },
            );
        }
        // Lengths come from the elapsed time, which a large start does not round.
        let past_grid = |t: T| (t - self.span[0]) - T::of(cursor.grid.index as f64) * self.h;
        let (last, next, ahead) =
            (cursor.grid.index + 1 == self.count, self.time(cursor.grid.index + 1), past_grid(goal.limit));
        let whole = if last { past_grid(next) } else { self.h };
        let slack = if last { T::of(0.0) } else { self.slack(goal.limit) };
        let (reach, end, lag) = if goal.limit == self.span[1] {
            (whole, next, None)
        } else if self.lead(whole, ahead) > slack {
            (ahead, goal.limit, Some(ahead))
        } else {
            (whole, if self.lead(goal.limit, next) > slack { next } else { goal.limit }, None)
        };
        let h = reach - cursor.grid.lag.1.unwrap_or(T::of(0.0));
        cursor.alert = if St::Kernel::REACTS { Alert::Step } else { Alert::Calm };
        cursor.take(&stepper.fixed_step(context, &cursor.now, h), end, lag)
    }
}

/// So many steps of the grid's own length.
struct Walk<'a, K: Kernel<N>, T: Real, const N: usize> {
    grid: &'a Grid<T>,
    constants: &'a K::Constants<T>,
    cursor: &'a mut Cursor<T, N>,
    steps: u64,
}

impl<K: Kernel<N>, T: Real, const N: usize> Walker<T, N> for Walk<'_, K, T, N> {
    type Output = Result<(), Halt>;

    #[cfg_attr(optimized, inline(always))]
    fn walk(self, mut step: impl FnMut(&Point<T, N>) -> ([T; N], Gear)) -> Self::Output {
        let (mut local, mut outcome) = (*self.cursor, Ok(()));
        for _ in 0..self.steps {
            let change = step(&local.now);
            outcome = local.take(&change, self.grid.time(local.grid.index + 1), None);
            if outcome.is_err() {
                break;
            }
            if const { K::REACTS }
                && Hull::alerts::<K>(self.constants, &local.from, local.now.t - local.from.t, &change.0)
            {
                local.alert = Alert::Step;
                break;
            }
        }
        *self.cursor = local;
        outcome
    }
}

impl<T: Real, const N: usize> Cursor<T, N> {
    /// Ends the last step early, at time `t`.
    pub(crate) fn cut_fixed_step(&mut self, t: T) {
        self.grid.index -= u64::from(self.grid.lag.1.is_none());
        self.grid.lag.1 = Some(self.grid.lag.0 + (t - self.from.t));
    }

    /// Moves by `du` to time `t`, which is the next grid point or has this `lag`, unless the result is not finite.
    #[inline]
    fn take(&mut self, (du, gear): &([T; N], Gear), t: T, lag: Option<T>) -> Result<(), Halt> {
        let (u, carry) = compensated(&self.now.u, &self.carry, du);
        if !all_finite(&carry) {
            return Err(Halt::NotFinite);
        }
        (self.from, self.now, self.carry) = (self.now, Point { t, u }, carry);
        self.grid.lag = (self.grid.lag.1.unwrap_or(T::of(0.0)), lag);
        self.grid.index += u64::from(lag.is_none());
        self.stats.count(*gear);
        Ok(())
    }
}
