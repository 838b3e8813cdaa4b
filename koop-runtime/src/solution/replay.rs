//! What a solution keeps of its system: enough to take steps again, and to work out observables.

use std::vec::Vec;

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
    /// The two sides of each jump that came after its point was saved.
    fn jumps(&self) -> &[[Point<T, N>; 2]];
}

/// A place from which the steps can be taken again, as far as the stop ahead of it.
pub(super) struct Checkpoint<T, M, const N: usize> {
    pub(super) cursor: Cursor<T, N>,
    pub(super) context: Context<T, M>,
    pub(super) stop: T,
}

pub(super) struct Replayer<St: Stepper<T, N>, T: Real, const N: usize> {
    stepper: St,
    given: Given<St::Kernel, T, N>,
    start: T,
    /// Empty if every step is a saved point.
    pub(super) checkpoints: Vec<Checkpoint<T, St::Memory, N>>,
    /// Where every step is a saved point: the context of the steps from each of these times on.
    pub(super) contexts: Vec<(T, Context<T, St::Memory>)>,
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

    /// Takes steps from a checkpoint until one reaches `t`.
    fn pass(&self, checkpoint: &Checkpoint<T, St::Memory, N>, t: T) -> Option<(Cursor<T, N>, Context<T, St::Memory>)> {
        let (setup, mut cursor, mut context) = (self.stepper.setup(), checkpoint.cursor, checkpoint.context.clone());
        if const { St::Kernel::LOOKUPS.is_empty() } {
            while setup.before(cursor.now.t, t) {
                let goal = Goal { limit: checkpoint.stop, watch: t, until: u64::MAX };
                advance(&self.stepper, &mut cursor, &mut context, &goal, None).ok()?;
            }
            return Some((cursor, context));
        }
        // Knots get no checkpoints, since there may be millions, so the run must find them again.
        let mut run = Run::<St, T, (), N>::resume(setup, &self.given, (cursor, context), checkpoint.stop);
        with_table::<St::Jets, _, _>(Jet::zero(), |jets| {
            while setup.before(run.cursor.now.t, t) && !run.done {
                run.depart(&mut |_| Ok(()))?;
                run.advance(&Goal { watch: t, ..run.goal() }, None)?;
                run.look_back(&mut Desk::new(None, jets), &mut FinalState)?;
            }
            Ok::<_, crate::error::Error>(())
        })
        .ok()?;
        Some((run.cursor, run.context))
    }
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Replay<T, N> for Replayer<St, T, N> {
    fn at(&self, mut saved: Option<Point<T, N>>, t: T) -> Option<[T; N]> {
        let setup = self.stepper.setup();
        if let Some([before, after]) =
            self.jumps[..self.jumps.partition_point(|[jump, _]| !setup.before(t, jump.t))].last()
        {
            if (t - before.t).abs() <= rounding(before.t, self.start) {
                return Some(before.u);
            }
            saved = saved.filter(|saved| setup.before(after.t, saved.t)).or(Some(*after));
        }
        let passed = self.checkpoints.partition_point(|checkpoint| !setup.before(t, checkpoint.cursor.now.t));
        let Some(checkpoint) = self.checkpoints[..passed].last() else {
            let begun = self.contexts.partition_point(|&(since, _)| !setup.before(t, since));
            return Some(self.step_to(&self.contexts[..begun].last()?.1, &saved?, t));
        };
        let (cursor, context) = self.pass(checkpoint, t)?;
        Some(if cursor.now.t == t { cursor.now.u } else { self.step_to(&context, &cursor.from, t) })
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

    fn jumps(&self) -> &[[Point<T, N>; 2]] {
        &self.jumps
    }
}
