//! Ensembles of a model.

use core::cell::RefCell;
use core::iter::Peekable;
use std::boxed::Box;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use koop_core::program::Held;

use super::ivp::options;
use super::{AnyEvent, Model, Solution, SolveError};
use crate::driver::Settings;
use crate::ensemble::{Chunk, EventFor, Given, MemberEvents, Members, Plan};
use crate::error::{Cause, Error};
use crate::kernel::Kernels;
use crate::method::Family;

type Pairs<'a> = Box<dyn Iterator<Item = (Model, Vec<f64>)> + 'a>;

/// Many problems of one model with the same span and options, from [`ensemble`] or [`Model::ensemble`].
///
/// Each member has its own steps, its own clone of the events and its own result. Results come in input order and do not
/// depend on the number of threads. An unusable option is the error of every member.
#[must_use = "an ensemble does nothing until it is solved"]
pub struct Ensemble<'a, E = ()> {
    members: Pairs<'a>,
    settings: Settings<'a, f64>,
    atols: Vec<f64>,
    family: Family,
    events: E,
    threads: Option<usize>,
    progress: Box<dyn FnMut(usize) + 'a>,
}

/// An ensemble of `(model, start)` pairs, for sweeps over parameters or tables. The models are clones of one.
///
/// The members are read as they are needed, so they may come from an iterator of any length.
pub fn ensemble<'a, S: AsRef<[f64]>>(
    members: impl IntoIterator<Item = (Model, S), IntoIter: 'a>,
    span: [f64; 2],
) -> Ensemble<'a> {
    Ensemble {
        members: Box::new(members.into_iter().fuse().map(|(model, start)| (model, start.as_ref().to_vec()))),
        settings: Settings::new(span),
        atols: Vec::new(),
        family: Family::Extrapolation,
        events: (),
        threads: None,
        progress: Box::new(|_| {}),
    }
}

impl Model {
    /// The ensemble of these starts.
    pub fn ensemble<'a>(&self, starts: &'a [impl AsRef<[f64]>], span: [f64; 2]) -> Ensemble<'a> {
        let model = self.clone();
        ensemble(starts.iter().map(move |start| (model.clone(), start)), span)
    }
}

/// The members, as a plan reads them.
struct Checked<'a, 'r> {
    members: Peekable<Pairs<'a>>,
    first: &'r Model,
    count: usize,
    /// The errors of members that cannot begin, by their numbers, until their results are due.
    refusals: &'r RefCell<BTreeMap<usize, Error>>,
}

impl Members<f64> for Checked<'_, '_> {
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.members.size_hint()
    }

    fn fill(&mut self, most: usize, chunk: &mut Chunk<f64>) {
        for (model, start) in self.members.by_ref().take(most) {
            let is_clone = Arc::ptr_eq(&model.program, &self.first.program);
            match Cause::OtherModel.unless(is_clone, [self.count as f64]).and_then(|()| model.check(&start)) {
                Ok(()) => chunk.push(Given { params: &model.params, start: &start, tables: &model.tables }),
                Err(error) => {
                    // The driver refuses this start at once, and so keeps the member's place.
                    let start = &vec![f64::NAN; self.first.program.coordinates.len()];
                    chunk.push(Given { params: &self.first.params, start, tables: &self.first.tables });
                    self.refusals.borrow_mut().insert(self.count, error);
                }
            }
            self.count += 1;
        }
    }
}

macro_rules! ensemble_with {
    ($events:ty) => { Ensemble<'a, $events> };
}

impl<'a, E> Ensemble<'a, E> {
    options!(ensemble_with);

    fn rebuild<E2>(self, change: impl FnOnce(E) -> E2) -> Ensemble<'a, E2> {
        let Self { members, settings, atols, family, events, threads, progress } = self;
        Ensemble { members, settings, atols, family, events: change(events), threads, progress }
    }

    /// Adds an event of its own to each member: `event(k)` makes that of member `k`, counted from 0.
    ///
    /// It is called at most once for each member, in any order, on the thread that solves it.
    #[expect(clippy::type_complexity, reason = "the events are a list of types")]
    pub fn event_for<X: AnyEvent>(
        self,
        event: impl Fn(usize) -> X + Sync,
    ) -> Ensemble<'a, (E, EventFor<impl Fn(usize) -> Vec<X> + Sync>)> {
        self.rebuild(|events| (events, EventFor(move |member| vec![event(member)])))
    }

    /// Uses at most this many threads. The default is all of rayon's, which is every core.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = Some(count);
        self
    }

    /// Calls `report` on the calling thread, with the number of members finished, after each chunk.
    pub fn progress(mut self, report: impl FnMut(usize) + 'a) -> Self {
        self.progress = Box::new(report);
        self
    }

    /// Shows progress on this bar. Its length is set if the number of members is known.
    #[cfg(feature = "indicatif")]
    pub fn progress_bar(self, bar: &'a indicatif::ProgressBar) -> Self {
        if let (least, Some(most)) = self.members.size_hint()
            && least == most
        {
            bar.set_length(most as u64);
        }
        self.progress(|done| bar.set_position(done as u64))
    }
}

impl<E: MemberEvents<f64>> Ensemble<'_, E> {
    /// Lends `work` the plan, the members and what takes their progress, unless there is neither a member nor a
    /// model to stand in for one.
    fn erased(
        self,
        stand_in: Option<Model>,
        work: impl FnOnce(Plan<'_, f64>, &mut Checked<'_, '_>, &mut dyn FnMut(usize)),
    ) {
        let Self { members, settings, ref atols, family, ref events, threads, mut progress } = self;
        let mut members = members.peekable();
        let Some(first) = &members.peek().map(|(model, _)| model.clone()).or(stand_in) else { return };
        let (program, kernels) = (&*first.program, const { &Kernels::NONE });
        let plan = Plan { program, kernels, lanes: None, family, settings, atols, events, threads };
        work(plan, &mut Checked { members, first, count: 0, refusals: &RefCell::default() }, &mut progress);
    }

    /// Where each member ends.
    #[must_use]
    pub fn final_states(self) -> Vec<Result<Vec<f64>, Error>> {
        let mut ends = Vec::new();
        self.for_each(|_, end| ends.push(end));
        ends
    }

    /// Each member's whole solution.
    #[must_use]
    pub fn solve(self) -> Vec<Result<Solution, SolveError>> {
        let mut solutions = Vec::new();
        self.for_each_solution(|_, solution| solutions.push(solution));
        solutions
    }

    /// Calls `visit` with each member's number and final state, in order, on the calling thread.
    ///
    /// Only a few chunks are in memory at a time, however many members there are.
    pub fn for_each(self, mut visit: impl FnMut(usize, Result<Vec<f64>, Error>)) {
        self.erased(None, |plan, members, progress| {
            let refusals = members.refusals;
            plan.final_states(members, progress, &mut |member, end| {
                let refusal = refusals.borrow_mut().remove(&member);
                visit(member, refusal.map_or(end, Err).map(<[f64]>::to_vec));
            });
        });
    }

    /// As [`for_each`](Self::for_each), with each member's whole solution.
    pub fn for_each_solution(self, mut visit: impl FnMut(usize, Result<Solution, SolveError>)) {
        self.erased(None, |plan, members, progress| {
            let (program, refusals) = (Held::Counted(members.first.program.clone()), members.refusals);
            plan.solve(&program, members, progress, &mut |member, (record, outcome)| {
                let refusal = refusals.borrow_mut().remove(&member);
                visit(member, Solution::result((record, refusal.map_or(outcome, Err))));
            });
        });
    }

    /// Where each member ends, with the work spread over the ranks of `world`, as for
    /// [a compiled system](crate::Ensemble::final_states_across).
    ///
    /// # Panics
    ///
    /// On every rank, with the same cause, if an event or the members' iterator panics on one.
    #[cfg(feature = "mpi")]
    pub fn final_states_across(self, world: &impl mpi::traits::Communicator) -> Option<Vec<Result<Vec<f64>, Error>>> {
        let mut ends = Vec::new();
        // A rank with no members must still take its part, and needs some model for that.
        let stand_in = Model::parse("state x; dx/dt = 0;").ok();
        self.erased(stand_in, |plan, members, progress| {
            // Rank 0 reads every member, and so knows of every refusal.
            let refusals = members.refusals;
            plan.final_states_across(world.duplicate(), members, progress, &mut |end| {
                let refusal = refusals.borrow_mut().remove(&ends.len());
                ends.push(refusal.map_or(end, Err).map(<[f64]>::to_vec));
            });
        });
        (world.rank() == 0).then_some(ends)
    }
}
