//! What a solution keeps of its system: enough to take steps again, and to work out observables.

use std::vec::Vec;

use crate::error::Error;
use crate::method::{Context, LastStep, Point, Stepper};
use crate::number::Real;
use crate::number::series::Jet;
use crate::run::{Cursor, Desk, FinalState, Goal, Run, advance, rounding};
use crate::system::{Given, Kernel, with_table};

/// A finished run, with its system's type erased.
pub(super) trait Replay<T, const N: usize>: Send + Sync + std::panic::RefUnwindSafe {
    /// The state at any time. `saved` is the last saved point before `t`.
    fn at(&self, saved: Option<Point<T, N>>, t: T) -> Option<[T; N]>;
    /// The observables' names.
    fn observables(&self) -> &'static [&'static str];
    /// The observable with this number.
    fn observe(&self, number: usize, t: T, u: &[T; N]) -> T;
    /// Visits points along the whole run in order: so many in a step of each length, both ends included.
    #[cfg(feature = "plot")]
    fn trace(&self, solution: &super::Solution<T, N>, points: &dyn Fn(T) -> usize, visit: &mut dyn FnMut(T, &[T; N]));
}

/// A place from which the steps can be taken again, as far as the stop ahead of it.
pub(super) struct Checkpoint<T, M, const N: usize> {
    pub(super) cursor: Cursor<T, N>,
    pub(super) context: Context<T, M>,
    pub(super) stop: T,
}

/// What is shown each step that is taken again.
type Visitor<'a, T, M, const N: usize> = &'a mut dyn FnMut(&Cursor<T, N>, &Context<T, M>);
/// The start of a step, and its context.
type Origin<'a, T, M, const N: usize> = (Point<T, N>, &'a Context<T, M>);

pub(super) struct Replayer<St: Stepper<T, N>, T: Real, const N: usize> {
    stepper: St,
    given: Given<St::Kernel, T, N>,
    start: T,
    /// Empty if every step is a saved point.
    pub(super) checkpoints: Vec<Checkpoint<T, St::Memory, N>>,
    /// Where every step is a saved point: the context of the steps from each of these times on.
    pub(super) contexts: Vec<(T, Context<T, St::Memory>)>,
    /// The two sides of each jump that came after its point was saved.
    pub(super) jumps: Vec<[Point<T, N>; 2]>,
}

// It holds plain numbers, and never changes.
impl<St: Stepper<T, N>, T: Real, const N: usize> std::panic::RefUnwindSafe for Replayer<St, T, N> {}

impl<St: Stepper<T, N>, T: Real, const N: usize> Replayer<St, T, N> {
    pub(super) fn new<E>(run: &Run<'_, St, T, E, N>, given: &Given<St::Kernel, T, N>) -> Self {
        let (stepper, given, start) = (run.stepper.clone(), given.clone(), run.span[0]);
        Self { stepper, given, start, checkpoints: Vec::new(), contexts: Vec::new(), jumps: Vec::new() }
    }

    /// The state at `t`, by a partial step from a point of the same step.
    fn step_to(&self, context: &Context<T, St::Memory>, from: &Point<T, N>, t: T) -> [T; N] {
        if const { St::Kernel::LOOKUPS.is_empty() } {
            return LastStep { stepper: &self.stepper, context }.step_to(from, t, 1.0);
        }
        LastStep { stepper: &St::new(self.stepper.setup().on_pieces(&self.given, from).0), context }
            .step_to(from, t, 1.0)
    }

    /// Takes steps from a checkpoint until one reaches `t`. Those from the one that reaches `watch` on are visited.
    fn pass(
        &self,
        checkpoint: &Checkpoint<T, St::Memory, N>,
        [watch, t]: [T; 2],
        visit: Visitor<'_, T, St::Memory, N>,
    ) -> Option<()> {
        let (setup, mut cursor, mut context) = (self.stepper.setup(), checkpoint.cursor, checkpoint.context.clone());
        let mut visit = |cursor: &Cursor<T, N>, context: &_| {
            if !setup.before(cursor.now.t, watch) {
                visit(cursor, context);
            }
        };
        if const { St::Kernel::LOOKUPS.is_empty() } {
            while setup.before(cursor.now.t, t) {
                let goal = Goal { limit: checkpoint.stop, watch, until: u64::MAX };
                advance(&self.stepper, &mut cursor, &mut context, &goal, None).ok()?;
                visit(&cursor, &context);
            }
            return Some(());
        }
        // Knots get no checkpoints, since there may be millions, so the run must find them again.
        let mut run = Run::<St, T, (), N>::resume(setup, &self.given, (cursor, context), checkpoint.stop);
        with_table::<St::Jets, _, _>(Jet::zero(), |jets| {
            while setup.before(run.cursor.now.t, t) && !run.done {
                run.depart(&mut |_| Ok(()))?;
                run.advance(&Goal { watch, ..run.goal() }, None)?;
                run.look_back(&mut Desk::new(None, jets), &mut FinalState)?;
                visit(&run.cursor, &run.context);
            }
            Ok::<_, Error>(())
        })
        .ok()
    }

    /// The latest jump by time `t`.
    fn jump(&self, t: T) -> Option<&[Point<T, N>; 2]> {
        self.jumps[..self.jumps.partition_point(|[jump, _]| !self.stepper.setup().before(t, jump.t))].last()
    }

    /// Where every step is a saved point: the start and the context of the step from one.
    fn step_from(&self, saved: Point<T, N>) -> Option<Origin<'_, T, St::Memory, N>> {
        let begun = self.contexts.partition_point(|&(since, _)| !self.stepper.setup().before(saved.t, since));
        let from = self.jump(saved.t).map(|&[_, after]| after).filter(|after| after.t == saved.t).unwrap_or(saved);
        Some((from, &self.contexts[..begun].last()?.1))
    }
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Replay<T, N> for Replayer<St, T, N> {
    fn at(&self, saved: Option<Point<T, N>>, t: T) -> Option<[T; N]> {
        if let Some([before, _]) = self.jump(t).filter(|[jump, _]| (t - jump.t).abs() <= rounding(jump.t, self.start)) {
            return Some(before.u);
        }
        let passed =
            self.checkpoints.partition_point(|checkpoint| !self.stepper.setup().before(t, checkpoint.cursor.now.t));
        let Some(checkpoint) = self.checkpoints[..passed].last() else {
            return self.step_from(saved?).map(|(from, context)| self.step_to(context, &from, t));
        };
        let mut state = checkpoint.cursor.now.u;
        let mut read = |cursor: &Cursor<T, N>, context: &_| {
            state = if cursor.now.t == t { cursor.now.u } else { self.step_to(context, &cursor.from, t) };
        };
        self.pass(checkpoint, [t; 2], &mut read).map(|()| state)
    }

    fn observables(&self) -> &'static [&'static str] {
        St::Kernel::OBSERVABLES
    }

    fn observe(&self, number: usize, t: T, u: &[T; N]) -> T {
        if const { St::Kernel::LOOKUPS.is_empty() } {
            return St::Kernel::observable(number, &self.stepper.setup().constants, t, u);
        }
        St::Kernel::observable(number, &self.given.constants_at(t, u), t, u)
    }

    #[cfg(feature = "plot")]
    fn trace(&self, solution: &super::Solution<T, N>, points: &dyn Fn(T) -> usize, visit: &mut dyn FnMut(T, &[T; N])) {
        // Its end is stepped to, since an event may have moved what was kept of that.
        let mut step = |from: &Point<T, N>, context: &_, end: T| {
            // The shortest steps have nothing inside, and may hold a blow-up that no partial step can follow.
            let is_least = (end - from.t).abs() <= crate::method::shortest(end) * T::of(2.0);
            let gaps = if is_least { 0 } else { points(end - from.t).saturating_sub(1) };
            visit(from.t, &from.u);
            for k in 1..=gaps {
                let t = if k == gaps { end } else { from.t + (end - from.t) * T::of(k as f64 / gaps as f64) };
                visit(t, &self.step_to(context, from, t));
            }
        };
        let ends = self.checkpoints.iter().skip(1).map(|next| next.cursor.now.t).chain([solution.end.t]);
        for (checkpoint, end) in self.checkpoints.iter().zip(ends) {
            let mut each = |Cursor { from, now, .. }: &Cursor<T, N>, context: &_| {
                step(from, context, if self.stepper.setup().before(end, now.t) { end } else { now.t });
            };
            // The run took these steps, so they do not fail.
            self.pass(checkpoint, [checkpoint.cursor.now.t, end], &mut each).unwrap_or_default();
        }
        let saved = solution.times.windows(2).zip(&solution.states).filter(|_| self.checkpoints.is_empty());
        for (ends, &u) in saved {
            self.step_from(Point { t: ends[0], u }).inspect(|(from, context)| step(from, context, ends[1]));
        }
    }
}
