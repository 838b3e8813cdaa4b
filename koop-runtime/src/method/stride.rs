//! The body of the tight loop over ordinary steps, which compiled kernels and the interpreter share.

use koop_core::number::Real;

use super::{Aim, Damping, Goal, Ordinary, Pacing, Progress, Rules, Stats, compensated, shortest, spill};

/// An ordinary step is at least this many shortest steps, so that no rule for those concerns it or the next.
pub(crate) const CLEAR_OF_FLOOR: f64 = 8.0;

/// Ordinary steps under way. It works on copies, which can stay in registers.
pub(crate) struct Stride<'a, T: Real> {
    rules: Rules<'a, T>,
    goal: Goal<T>,
    progress: Progress<T>,
}

impl<'a, T: Real> Stride<'a, T> {
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new(rules: Rules<'a, T>, run: &Ordinary<'_, T>) -> Self {
        Self { rules, goal: *run.goal, progress: *run.progress }
    }

    /// For a kernel that is to make only one attempt from this time, and judge nothing.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn lone(rules: Rules<'a, T>, t: T) -> Self {
        let progress = Progress {
            t,
            pacing: Pacing::new(t),
            stats: Stats::default(),
            pending: 0,
            in_doubt: false,
            is_unusual: false,
        };
        Self { rules, goal: Goal::at(t), progress }
    }

    #[inline(always)]
    pub(crate) fn t(&self) -> T {
        self.progress.t
    }

    /// The next attempt, if that is ordinary.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn aim(&mut self) -> Option<Aim<T>> {
        let Progress { t, pacing, .. } = self.progress;
        let aim = self.rules.aim(t, self.rules.trusted(&pacing), self.goal.limit);
        self.progress.is_unusual = aim.step.abs() < shortest(t) * T::of(CLEAR_OF_FLOOR);
        if self.progress.is_unusual { None } else { Some(aim) }
    }

    /// Judges an attempt, and moves `u` and its carry if it is accepted. The next two rows are
    /// room. Both functions are given a state: `is_in_doubt` the first, and `damping` the last. Gives whether to go on.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn settle(
        &mut self,
        run: &mut Ordinary<'_, T>,
        aim: &Aim<T>,
        is_in_doubt: impl FnOnce(&[T]) -> bool,
        [u, carry, sum, rest]: [&mut [T]; 4],
        [du, error]: [&[T]; 2],
        damping: impl FnOnce(&[T]) -> Damping<T>,
    ) -> bool {
        let Self { rules, goal, progress } = self;
        let is_finite = compensated([u, carry, du], [sum, rest]);
        let tolerance = rules.control.tolerance(rules.estimator, progress.pacing.scale);
        let verdict =
            rules.judge(&progress.pacing, aim, (tolerance.total(error, sum), u.len()), is_finite, damping(sum));
        progress.pacing = rules.settle(&progress.pacing, aim, &verdict, sum);
        let (moves, mut in_doubt) = (verdict.accepted, false);
        if moves {
            in_doubt = is_in_doubt(u);
            run.note(progress.pending, progress.mark(), u);
        }
        // With a branch here the compiler makes a loop of the retries, and spills the state to feed it.
        for i in 0..u.len() {
            (u[i], carry[i]) = (T::select(moves, sum[i], u[i]), T::select(moves, rest[i], carry[i]));
        }
        (progress.t, progress.in_doubt) = (T::select(moves, aim.end, progress.t), in_doubt);
        progress.stats.steps += u64::from(moves);
        progress.stats.rejected += u64::from(!moves);
        progress.pending += usize::from(moves & (in_doubt | goal.is_seen(aim.end, rules.direction)));
        let is_met = progress.in_doubt
            | (moves & aim.last)
            | (progress.pending >= goal.room)
            | (progress.stats.steps >= goal.until);
        !(is_met | (progress.pacing.pressure > goal.patience))
    }

    /// Gives the run its copies back.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn finish(self, run: &mut Ordinary<'_, T>, u: &[T], carry: &[T]) {
        *run.progress = self.progress;
        spill(u, run.now);
        spill(carry, run.carry);
    }
}
