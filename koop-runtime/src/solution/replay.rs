//! What a solution keeps of its problem: enough to take steps again, and to work out observables.
//!
//! The system's own switches and `when`s are met again as its steps are. The user's events are not kept, so there is a
//! checkpoint wherever one has acted or has ended a step.

use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::{Held, Program, Text};

use super::recorder::{Saved, reserve};
use crate::driver::{Cursor, Output, Problem, Run, Settings, Sink, Store, Vectors};
use crate::error::Error;
use crate::events::rounding;
use crate::kernel::{Kernels, Table};
use crate::memory::with_scratch;
use crate::method::{Family, Gear};
use crate::system::Values;

/// A finished run. It is a trait so that a solution need put no bound on its scalar.
pub(super) trait Replay<T>: Send + Sync + std::panic::RefUnwindSafe {
    /// Writes the state at any time, and gives whether it could. `saved` is the last saved point before `t`.
    fn at(&self, saved: Option<(T, &[T])>, t: T, u: &mut [T]) -> bool;
    /// The observables' names.
    fn observables(&self) -> &[Text];
    /// The observable with this number.
    fn observe(&self, number: usize, t: T, u: &[T]) -> T;
    /// Visits points along the whole run in order: so many in a step of each length, both ends included.
    #[cfg(feature = "plot")]
    fn trace(&self, record: &super::Record<T>, points: &dyn Fn(T) -> usize, visit: &mut dyn FnMut(T, &[T]));
}

pub(super) struct Replayer<T: Real> {
    program: Held<Program>,
    kernels: &'static Kernels<T>,
    family: Family,
    tables: Vec<Table>,
    /// The start, and then the parameters.
    given: Vec<T>,
    settings: Settings<'static, T>,
    atols: Vec<f64>,
    /// Whether every step is a saved point, and has the same equations. One partial step then reaches any time.
    pub(super) has_every_step: bool,
    /// If so: the gear and the share of the absolute tolerances from each of these times on.
    contexts: Vec<(T, (Gear, T))>,
    /// If not: places from which the steps can be taken again, beside the start, and their stores.
    pub(super) checkpoints: Vec<Cursor<T>>,
    stores: Vectors<T>,
    /// The time of each jump that came after its point was saved, and the states on its two sides.
    jumps: Vec<T>,
    sides: Vec<T>,
}

// It holds plain numbers, and never changes.
impl<T: Real> std::panic::RefUnwindSafe for Replayer<T> {}

/// The states before and after a jump.
type Sides<'a, T> = (&'a [T], &'a [T]);

/// Takes points until one has reached a time.
struct Until<T> {
    saved: Saved<T>,
    end: T,
    direction: T,
}

impl<T: Real> Sink<T> for Until<T> {
    fn room(&mut self, count: u64) -> Result<(&mut [T], &mut [T]), Error> {
        self.saved.room(count)
    }
    fn keep(&mut self, count: usize) {
        self.saved.keep(count);
    }
    fn is_waiting(&self) -> bool {
        self.saved.times.last().is_some_and(|&t| t * self.direction >= self.end * self.direction)
    }
}

impl<T: Real> Replayer<T> {
    #[inline]
    pub(super) fn new(problem: &Problem<'_, T>, program: Held<Program>) -> Self {
        let Problem { kernels, family, tables, start, params, settings, atols, .. } = *problem;
        Self {
            has_every_step: matches!(settings.output, Output::Steps) && program.switches.is_empty(),
            program,
            kernels,
            family,
            tables: tables.to_vec(),
            given: [start, params].concat(),
            settings: settings.unborrowed(),
            atols: if matches!(settings.atol, Some(crate::driver::Atol::Each)) { atols.to_vec() } else { Vec::new() },
            contexts: Vec::new(),
            checkpoints: Vec::new(),
            stores: Vectors::default(),
            jumps: Vec::new(),
            sides: Vec::new(),
        }
    }

    /// Notes the last step's context, if it is the first that is not the plain one, or its gear has changed.
    #[inline]
    pub(super) fn note_gear(&mut self, run: &Run<'_, T>) -> Result<(), Error> {
        let gear = self.contexts.last().map_or(Gear::Explicit, |(_, context)| context.0);
        if self.has_every_step && gear != run.cursor.gear {
            reserve(&mut self.contexts, 1, 1)?;
            let since =
                if run.cursor.progress.stats.steps == 0 { run.cursor.progress.t } else { run.states.marks[0].t };
            self.contexts.push((since, (run.cursor.gear, run.cursor.progress.pacing.scale)));
        }
        Ok(())
    }

    pub(super) fn note_jump(&mut self, before: &[T], run: &Run<'_, T>) -> Result<(), Error> {
        reserve(&mut self.sides, 2, before.len()).and_then(|()| reserve(&mut self.jumps, 1, 1))?;
        self.jumps.push(run.cursor.progress.t);
        self.sides.extend(before.iter().chain(&*run.states.now));
        Ok(())
    }

    pub(super) fn note_checkpoint(&mut self, run: &Run<'_, T>) -> Result<(), Error> {
        reserve(&mut self.checkpoints, 1, 1)?;
        run.checkpoint(&mut self.stores, &mut self.checkpoints)
    }

    fn before(&self, a: T, b: T) -> bool {
        a * self.settings.direction() < b * self.settings.direction()
    }

    /// Lends `work` a run with this output: from the checkpoint with this number, or else from the start.
    fn with_run<R>(
        &self,
        checkpoint: Option<usize>,
        output: Output<'_, T>,
        work: impl FnOnce(&mut Run<'_, T>) -> R,
    ) -> Option<R> {
        let (program, settings) = (&*self.program, &Settings { output, ..self.settings });
        let (start, params) = self.given.split_at(program.coordinates.len());
        let Self { kernels, family, ref tables, ref atols, .. } = *self;
        let problem = Problem { program, kernels, family, tangents: None, tables, params, start, settings, atols };
        let sizes = problem.sizes(1);
        with_scratch(sizes.lines::<T>() + problem.lines(), |mut scratch| {
            let mut store = Store::within(&mut scratch, sizes);
            checkpoint.inspect(|&number| self.stores.restore(number, &mut store));
            let mut run = Run::open(&problem, store, &mut [], scratch).ok()?;
            match checkpoint {
                Some(number) => run.replay(&self.checkpoints[number]),
                None => run.start(&problem, &mut ()),
            }
            .ok()?;
            run.cursor.review.max_steps = u64::MAX;
            Some(work(&mut run))
        })
    }

    /// The points of an output as far as the first that reaches `end`. The run took these steps, so only what lies
    /// beyond can fail.
    fn points(&self, checkpoint: Option<usize>, output: Output<'_, T>, end: T) -> Saved<T> {
        let mut sink =
            Until { saved: Saved::new(self.program.coordinates.len()), end, direction: self.settings.direction() };
        self.with_run(checkpoint, output, |run| {
            // A lone time gets the same digits as it does where every step was saved.
            run.cursor.sampler.takes_partial_steps = matches!(output, Output::At([_]));
            run.go(&mut (), &mut sink)
        });
        sink.saved.trim();
        sink.saved
    }

    /// The latest jump by time `t`, with its two sides.
    fn jump(&self, t: T) -> Option<(T, Sides<'_, T>)> {
        let (number, n) =
            (self.jumps.partition_point(|&jump| !self.before(t, jump)).checked_sub(1)?, self.program.coordinates.len());
        Some((self.jumps[number], self.sides[2 * n * number..][..2 * n].split_at(n)))
    }

    /// Where every step is a saved point: the start and the context of the step from one.
    fn origin<'a>(&'a self, (t, u): (T, &'a [T])) -> ((T, &'a [T]), (Gear, T)) {
        let begun = self.contexts.partition_point(|&(since, _)| !self.before(t, since));
        let context = self.contexts[..begun].last().map_or((Gear::Explicit, T::of(1.0)), |&(_, context)| context);
        ((t, self.jump(t).filter(|&(time, _)| time == t).map_or(u, |(_, sides)| sides.1)), context)
    }
}

impl<T: Real> Replay<T> for Replayer<T> {
    fn at(&self, saved: Option<(T, &[T])>, t: T, u: &mut [T]) -> bool {
        if let Some((_, (before, _))) =
            self.jump(t).filter(|&(jump, _)| (t - jump).abs() <= rounding(jump, self.settings.span[0]))
        {
            u.copy_from_slice(before);
            return true;
        } else if let Some((from, context)) = saved.filter(|_| self.has_every_step).map(|saved| self.origin(saved)) {
            return self.with_run(None, Output::Nothing, |run| run.step_from(context, from, t, u)).is_some();
        }
        let checkpoint = self.checkpoints.partition_point(|cursor| !self.before(t, cursor.progress.t)).checked_sub(1);
        self.points(checkpoint, Output::At(&[t]), t)
            .states
            .get(..u.len())
            .map(|found| u.copy_from_slice(found))
            .is_some()
    }

    fn observables(&self) -> &[Text] {
        &self.program.observable_names
    }

    fn observe(&self, number: usize, t: T, u: &[T]) -> T {
        let (values, mut value) =
            (Values { program: &self.program, params: &self.given[u.len()..], tables: &self.tables }, [t]);
        values.block(&self.program.observables[number], t, u, &mut value);
        value[0]
    }

    #[cfg(feature = "plot")]
    fn trace(&self, record: &super::Record<T>, points: &dyn Fn(T) -> usize, visit: &mut dyn FnMut(T, &[T])) {
        let n = self.program.coordinates.len();
        // The shortest steps have nothing inside, and may hold a blow-up that no partial step can follow.
        let inside = |start: T, end: T| {
            let gaps = if (end - start).abs() <= crate::method::shortest(end) * T::of(2.0) {
                0
            } else {
                points(end - start).saturating_sub(1)
            };
            (1..gaps).map(move |k| start + (end - start) * T::of(k as f64 / gaps as f64))
        };
        if self.has_every_step {
            self.with_run(None, Output::Nothing, |run| {
                let mut u = record.final_state().to_vec();
                for (saved, &end) in record.points().zip(record.times.iter().skip(1)) {
                    let (from, context) = self.origin(saved);
                    visit(from.0, from.1);
                    for t in inside(from.0, end) {
                        run.step_from(context, from, t, &mut u);
                        visit(t, &u);
                    }
                }
            });
            return;
        }
        let starts = || self.checkpoints.iter().map(|cursor| cursor.progress.t);
        let stretches = [record.span[0]].into_iter().chain(starts()).zip(starts().chain([record.span[1]]));
        for (number, (start, end)) in stretches.enumerate().filter(|(_, (start, end))| start != end) {
            let mut joints = self.points(number.checked_sub(1), Output::Steps, end).times;
            joints.retain(|&t| self.before(start, t) && self.before(t, end));
            let ends = [start].into_iter().chain(joints.iter().copied()).zip(joints.iter().copied().chain([end]));
            let times = Vec::from_iter(ends.flat_map(|(start, end)| [start].into_iter().chain(inside(start, end))));
            let found = self.points(number.checked_sub(1), Output::At(&times), times[times.len() - 1]);
            for (&t, u) in found.times.iter().zip(found.states.chunks(n)) {
                visit(t, self.jump(t).filter(|&(time, _)| time == t).map_or(u, |(_, sides)| sides.1));
            }
        }
    }
}
