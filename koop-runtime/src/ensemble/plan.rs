//! An ensemble with its types erased: chunks of members, solved on threads and delivered in order.

use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::{Held, Program};

use super::EventSource;
use super::members::{Chunk, Given, Members, chunk_size};
use super::queue::{Queue, Slot};
use super::results::{FinalStates, Records, Results, Solved};
use super::scheduler::Scheduler;
use super::threads;
use crate::curve::Workspace;
use crate::driver::{Output, Problem, Run, Settings, Store};
use crate::error::{Cause, Error};
use crate::kernel::Kernels;
use crate::memory::{Scratch, with_scratch};
use crate::method::Family;
use crate::method::lanes::LaneKernel;

/// What takes each member's number and final state.
type Visit<'a, T> = dyn FnMut(usize, Result<&[T], Error>) + 'a;

/// What all the members share.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a, T: Real> {
    pub(crate) program: &'a Program,
    pub(crate) kernels: &'static Kernels<T>,
    /// Without it, each thread solves its members one by one.
    pub(crate) lanes: Option<LaneKernel<T>>,
    pub(crate) family: Family,
    pub(crate) settings: Settings<'a, T>,
    /// The absolute tolerances, if the settings have one for each coordinate.
    pub(crate) atols: &'a [f64],
    pub(crate) events: &'a dyn EventSource<T>,
    /// The most threads to use, if the user said.
    pub(crate) threads: Option<usize>,
}

impl<T: Real> Plan<'_, T> {
    /// Gives `visit` each member's number and final state, in order; and `progress` the count so far, after each chunk.
    #[inline(never)]
    pub(crate) fn final_states(
        &self,
        members: &mut dyn Members<T>,
        progress: &mut dyn FnMut(usize),
        visit: &mut Visit<'_, T>,
    ) {
        self.final_states_from(0, members, progress, visit);
    }

    /// The same, where the first member has this number.
    pub(super) fn final_states_from(
        &self,
        mut next: usize,
        members: &mut dyn Members<T>,
        progress: &mut dyn FnMut(usize),
        visit: &mut Visit<'_, T>,
    ) {
        // Times to save are checked, though none is saved.
        let (checked, n) = (self.check(), self.program.coordinates.len());
        let plan = Plan { settings: Settings { output: Output::Nothing, ..self.settings }, ..*self };
        let work = |chunk: Chunk<T>| {
            let mut results = FinalStates::new(chunk.len, n);
            plan.solve_chunk(checked, &chunk, &mut results);
            results
        };
        self.stream(next, members, &work, |mut results| {
            for result in results.iter() {
                visit(next, result);
                next += 1;
            }
            progress(next);
        });
    }

    /// As [`final_states`](Self::final_states), with each member's record. `program` is its own, for those to keep.
    #[inline(never)]
    pub(crate) fn solve(
        &self,
        program: &Held<Program>,
        members: &mut dyn Members<T>,
        progress: &mut dyn FnMut(usize),
        visit: &mut dyn FnMut(usize, Solved<T>),
    ) {
        let (checked, mut next) = (self.check(), 0);
        let work = |chunk: Chunk<T>| {
            let mut results = Records::new(program, chunk.len);
            self.solve_chunk(checked, &chunk, &mut results);
            results.solved
        };
        self.stream(next, members, &work, |results| {
            for solved in results.into_iter().flatten() {
                visit(next, solved);
                next += 1;
            }
            progress(next);
        });
    }

    fn check(&self) -> Result<(), Error> {
        self.settings.check().and(Cause::NoThreads.unless(self.threads != Some(0), []))
    }

    /// The threads that it uses. One thread leaves rayon's pool unstarted.
    pub(super) fn threads(&self) -> usize {
        if self.threads == Some(1) { 1 } else { self.threads.unwrap_or(usize::MAX).clamp(1, threads::available()) }
    }

    /// Calls `deliver(work(chunk))` for each chunk, in order.
    fn stream<Done: Send>(
        &self,
        mut next: usize,
        members: &mut dyn Members<T>,
        work: &(dyn Fn(Chunk<T>) -> Done + Sync),
        deliver: impl FnMut(Done),
    ) {
        let threads = self.threads();
        let size = chunk_size(members.size_hint().1.unwrap_or(usize::MAX), threads);
        let chunks = core::iter::from_fn(|| {
            let mut chunk = Chunk::new(next);
            members.fill(size, &mut chunk);
            next += chunk.len;
            (chunk.len > 0).then_some(chunk)
        });
        threads::in_order(threads, chunks, work, deliver);
    }

    /// Solves a chunk that is not empty, given the outcome of the plan's own check.
    fn solve_chunk(&self, checked: Result<(), Error>, chunk: &Chunk<T>, results: &mut dyn Results<T>) {
        let (Self { program, kernels, family, ref settings, atols, events, .. }, Given { params, start, tables }) =
            (*self, chunk.get(0));
        let problem = Problem { program, kernels, family, tangents: None, tables, params, start, settings, atols };
        // The default solver's fixed steps are not ordinary ones.
        let kernel = self.lanes.filter(|_| settings.fixed.is_some() == matches!(family, Family::Composition(_)));
        let first_events = events.boxed(chunk.first);
        let (sizes, mut orders) = (problem.sizes(problem.rows(&*first_events)), std::vec![Vec::new(); chunk.len]);
        let (runs, limits) = (
            kernel.map_or(1, |kernel| kernel.width.min(chunk.len)),
            2 * program.switches.len() + program.positivity.coordinates.len(),
        );
        let rows = kernel.map_or(0, |kernel| Scheduler::lines(&kernel, start.len(), limits));
        with_scratch(runs * sizes.lines::<T>() + problem.lines() + rows, |mut scratch| {
            let mut queue = Queue {
                problem,
                chunk,
                waiting: 0..chunk.len,
                events,
                first_events: Some(first_events),
                orders: &mut orders,
                results,
                workspace: Workspace::new(scratch.split(problem.lines()), Workspace::<T>::sizes(program, family)),
            };
            let mut slots = Vec::with_capacity(runs);
            let opened = checked.and_then(|()| {
                (0..runs).try_for_each(|_| {
                    let store = Store::within(&mut scratch, sizes);
                    Run::open(&problem, store, &mut [], Scratch::default()).map(|run| slots.push(Slot::new(run)))
                })
            });
            match (opened, kernel) {
                (Ok(()), Some(kernel)) => Scheduler::solve(kernel, &mut queue, &mut slots, scratch),
                (Ok(()), None) => queue.solve_singly(&mut slots[0]),
                (Err(error), _) => {
                    while let Some(place) = queue.take() {
                        queue.results.refuse(place, &queue.problem, error);
                    }
                }
            }
        });
    }
}
