//! Fixed steps: the grid of times, and the loop over it.

use super::{Cursor, Goal, Halt, Point, all_finite, compensated};
use crate::number::Real;

/// The times `t0 + i·h`, ending exactly on `t1`. Each is computed afresh, so none drifts.
#[derive(Clone, Copy)]
pub(crate) struct Grid<T> {
    pub(crate) span: [T; 2],
    /// Signed.
    pub(crate) h: T,
    /// The number of steps.
    pub(crate) count: u64,
    /// How many of them have length `h`: all, or all but the last.
    full: u64,
}

impl<T: Real> Grid<T> {
    pub(crate) fn of_count(span: [T; 2], count: u64) -> Self {
        Self { span, h: (span[1] - span[0]) / T::of(count as f64), count, full: count }
    }

    /// `None` if there would be too many steps to count.
    pub(crate) fn of_size(span: [T; 2], size: T) -> Option<Self> {
        let length = span[1] - span[0];
        let ratio = (length.abs() / size).to_f64();
        // A remainder within the rounding of the inputs is no step. They may have come from f64.
        let rounding = T::EPSILON.max(f64::EPSILON) * ratio + T::EPSILON * (super::largest(&span) / size).to_f64();
        let count = libm::ceil(ratio - (2.0 * rounding).min(0.25)).max(if length == T::of(0.0) { 0.0 } else { 1.0 });
        let h = if length < T::of(0.0) { -size } else { size };
        (ratio < 9e18).then(|| Self { span, h, count: count as u64, full: (count as u64).saturating_sub(1) })
    }

    #[inline]
    pub(crate) fn time(&self, index: u64) -> T {
        if index >= self.count { self.span[1] } else { self.span[0] + T::of(index.cast_signed() as f64) * self.h }
    }

    /// How far `a` lies past `b`.
    #[inline]
    fn lead(&self, a: T, b: T) -> T {
        if self.h < T::of(0.0) { b - a } else { a - b }
    }

    /// How near to a stop a grid point must be to count as it.
    fn slack(&self, stop: T) -> T {
        (stop.abs() * T::of(4.0 * T::EPSILON)).least(self.h.abs() * T::of(0.01))
    }

    /// How many steps of length `h` can be taken before the goal needs attention.
    #[inline]
    pub(crate) fn plain_steps<const N: usize>(&self, cursor: &Cursor<T, N>, goal: &Goal<T>) -> u64 {
        let zero = T::of(0.0);
        let allowed = |steps: u64| {
            let (start, end) = (self.time(cursor.index + steps - 1), self.time(cursor.index + steps));
            let clear =
                goal.limit == self.span[1] || end == goal.limit || self.lead(goal.limit, end) > self.slack(goal.limit);
            clear && (steps == 1 || self.lead(goal.watch, start) > zero)
        };
        let most = self.full.saturating_sub(cursor.index).min(goal.until - cursor.stats.steps);
        if !cursor.on_grid || most == 0 || !allowed(1) {
            return 0;
        }
        let (mut good, mut bad) = (1, if most == 1 || !allowed(2) { 2 } else { most + 1 });
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            *if allowed(middle) { &mut good } else { &mut bad } = middle;
        }
        good
    }

    /// Takes fixed steps toward the goal. `plain` gives the change over `h`, and `odd` over any length.
    #[inline]
    pub(crate) fn advance<const N: usize>(
        &self,
        cursor: &mut Cursor<T, N>,
        goal: &Goal<T>,
        plain: impl Fn(&Point<T, N>) -> [T; N],
        odd: impl FnOnce(&Point<T, N>, T) -> [T; N],
    ) -> Result<(), Halt> {
        let steps = self.plain_steps(cursor, goal);
        if steps > 0 {
            let mut local = *cursor;
            let outcome = (0..steps).try_for_each(|_| {
                let du = plain(&local.now);
                local.take(&du, self.time(local.index + 1), None)
            });
            *cursor = local;
            return outcome;
        }
        // Lengths come from the elapsed time, which a large start does not round.
        let past_grid = |t: T| (t - self.span[0]) - T::of(cursor.index as f64) * self.h;
        let (last, next, ahead) = (cursor.index + 1 == self.count, self.time(cursor.index + 1), past_grid(goal.limit));
        let whole = if last { past_grid(next) } else { self.h };
        let slack = if last { T::of(0.0) } else { self.slack(goal.limit) };
        let (reach, end, lag) = if goal.limit == self.span[1] {
            (whole, next, None)
        } else if self.lead(whole, ahead) > slack {
            (ahead, goal.limit, Some(ahead))
        } else {
            (whole, if self.lead(goal.limit, next) > slack { next } else { goal.limit }, None)
        };
        cursor.take(&odd(&cursor.now, reach - cursor.lag[1]), end, lag)
    }
}

impl<T: Real, const N: usize> Cursor<T, N> {
    /// Ends the last step early, at time `t`.
    pub(crate) fn cut_fixed_step(&mut self, t: T) {
        self.index -= u64::from(core::mem::take(&mut self.on_grid));
        self.lag[1] = self.lag[0] + (t - self.from.t);
    }

    /// Moves by `du` to time `t`, which is the next grid point or has this `lag`, unless the result is not finite.
    #[inline]
    fn take(&mut self, du: &[T; N], t: T, lag: Option<T>) -> Result<(), Halt> {
        let (u, carry) = compensated(&self.now.u, &self.carry, du);
        if !all_finite(&carry) {
            return Err(Halt::NotFinite);
        }
        (self.from, self.now, self.carry) = (self.now, Point { t, u }, carry);
        (self.on_grid, self.lag) = (lag.is_none(), [self.lag[1], lag.unwrap_or(T::of(0.0))]);
        self.index += u64::from(self.on_grid);
        self.stats.steps += 1;
        Ok(())
    }
}
