//! The builder of an ensemble.

use core::iter::Fuse;
use core::marker::PhantomData;
use std::boxed::Box;
use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::Held;

use super::{Chunk, EventFor, Given, MemberEvents, Members, Plan};
use crate::compiled::{Backend, Row};
use crate::driver::Settings;
use crate::error::Error;
use crate::events::Event;
use crate::method::extrapolation::Extrapolation;
use crate::problem::options;
use crate::solution::{Solution, SolveError};
use crate::system::{Borrowed, Kernel, Method, System};

/// One member of an ensemble: a `(system, start)` pair, or a reference to one.
pub trait Member<const N: usize> {
    #[doc(hidden)]
    type System: System<N>;
    #[doc(hidden)]
    fn __pair(self) -> (Self::System, [<Self::System as System<N>>::Real; N]);
}

impl<Y: System<N>, const N: usize> Member<N> for (Y, [Y::Real; N]) {
    type System = Y;
    fn __pair(self) -> Self {
        self
    }
}

impl<Y: System<N>, const N: usize> Member<N> for &(Y, [Y::Real; N]) {
    type System = Y;
    fn __pair(self) -> (Y, [Y::Real; N]) {
        *self
    }
}

/// The members that an iterator gives.
struct Pairs<I, const N: usize>(Fuse<I>);

impl<Y: System<N>, I: Iterator<Item: Member<N, System = Y>>, const N: usize> Members<Y::Real> for Pairs<I, N> {
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }

    fn fill(&mut self, most: usize, chunk: &mut Chunk<Y::Real>) {
        for member in self.0.by_ref().take(most) {
            let (system, start) = member.__pair();
            chunk.push(Given {
                params: system.__params().items(),
                start: &start,
                tables: system.__tables().shared().as_ref(),
            });
        }
    }
}

/// Many problems with the same span and options, from [`ensemble`] or `system.ensemble`.
///
/// Members share SIMD lanes but nothing else: each has its own steps and its own result. Results
/// come in input order and do not depend on the number of threads. An unusable option is the
/// error of every member. Each member gets its own clone of the events.
#[must_use = "an ensemble does nothing until it is solved"]
pub struct Ensemble<'a, K: Kernel<N>, T: Real, const N: usize, M = Extrapolation, E = ()> {
    system: PhantomData<K>,
    members: Box<dyn Members<T> + 'a>,
    settings: Settings<'a, T>,
    atols: [f64; N],
    method: M,
    events: E,
    threads: Option<usize>,
    progress: Box<dyn FnMut(usize) + 'a>,
}

/// An ensemble of `(system, start)` pairs, for sweeps over parameters.
///
/// The members are read as they are needed, so they may come from an iterator of any length.
pub fn ensemble<'a, Y: System<N>, const N: usize>(
    members: impl IntoIterator<Item: Member<N, System = Y>, IntoIter: 'a>,
    span: [Y::Real; 2],
) -> Ensemble<'a, Y::Kernel, Y::Real, N> {
    Ensemble {
        system: PhantomData,
        members: Box::new(Pairs::<_, N>(members.into_iter().fuse())),
        settings: Settings::new(span),
        atols: [0.0; N],
        method: Extrapolation,
        events: (),
        threads: None,
        progress: Box::new(|_| {}),
    }
}

/// The ensemble behind `system.ensemble`.
pub fn ensemble_from<'a, Y: System<N> + 'a, const N: usize>(
    system: Y,
    starts: &'a [[Y::Real; N]],
    span: [Y::Real; 2],
) -> Ensemble<'a, Y::Kernel, Y::Real, N> {
    ensemble(starts.iter().map(move |&start| (system, start)), span)
}

macro_rules! ensemble_with {
    ($method:ty, $events:ty) => { Ensemble<'a, K, T, N, $method, $events> };
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Copy, E> Ensemble<'a, K, T, N, M, E> {
    options!(ensemble_with);

    fn rebuild<M2, E2>(self, method: M2, events: impl FnOnce(E) -> E2) -> ensemble_with!(M2, E2) {
        Ensemble {
            system: PhantomData,
            members: self.members,
            atols: self.atols,
            settings: self.settings,
            method,
            events: events(self.events),
            threads: self.threads,
            progress: self.progress,
        }
    }

    /// Adds an event of its own to each member: `event(k)` makes that of member `k`, counted from 0.
    ///
    /// It is called at most once for each member, in any order, on the thread that solves it.
    pub fn event_for<G, A, F>(self, event: F) -> ensemble_with!(M, (E, EventFor<F>))
    where
        F: Fn(usize) -> Event<T, N, G, A> + Sync,
    {
        let method = self.method;
        self.rebuild(method, |events| (events, EventFor(event)))
    }

    /// Uses at most this many threads. The default is all of rayon's, which is every core.
    ///
    /// Without the `rayon` feature there is only the calling thread.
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

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: MemberEvents<T>> Ensemble<'_, K, T, N, M, E> {
    /// Lends `work` the ensemble with its types erased, its members, and what takes its progress.
    #[inline]
    fn erased<R>(mut self, work: impl FnOnce(Plan<'_, T>, &mut dyn Members<T>, &mut dyn FnMut(usize)) -> R) -> R {
        let Self { settings, threads, ref atols, ref events, .. } = self;
        let (kernels, lanes) = (M::Code::kernels(settings.path), M::Code::lanes(settings.path));
        let plan = Plan { program: K::program(), kernels, lanes, family: M::FAMILY, settings, atols, events, threads };
        work(plan, &mut *self.members, &mut *self.progress)
    }

    /// Where each member ends.
    #[must_use]
    pub fn final_states(self) -> Vec<Result<[T; N], Error>> {
        let mut ends = Vec::new();
        self.for_each(|_, end| ends.push(end));
        ends
    }

    /// Each member's whole solution.
    #[must_use]
    pub fn solve(self) -> Vec<Result<Solution<T, N>, SolveError<T, N>>> {
        let mut solutions = Vec::new();
        self.for_each_solution(|_, solution| solutions.push(solution));
        solutions
    }

    /// Calls `visit` with each member's number and final state, in order, on the calling thread.
    ///
    /// Only a few chunks are in memory at a time, however many members there are.
    pub fn for_each(self, mut visit: impl FnMut(usize, Result<[T; N], Error>)) {
        self.erased(|plan, members, progress| {
            plan.final_states(members, progress, &mut |member, end| visit(member, end.map(|u| *Row::within(u))));
        });
    }

    /// As [`for_each`](Self::for_each), with each member's whole solution.
    pub fn for_each_solution(self, mut visit: impl FnMut(usize, Result<Solution<T, N>, SolveError<T, N>>)) {
        self.erased(|plan, members, progress| {
            plan.solve(&Held::Static(K::program()), members, progress, &mut |member, solved| {
                visit(member, Solution::result(solved))
            });
        });
    }

    /// Where each member ends, with the work spread over the ranks of `world`.
    ///
    /// Every rank must call this on the same ensemble. Rank 0 hands out chunks on demand, solves
    /// small ones itself between times, reports progress, and gets `Some` results; the others get
    /// `None`. On like CPUs the results are exactly those of `final_states`. If the ranks have
    /// different numbers of members, every result is an error.
    ///
    /// Only the calling thread calls MPI. A rank uses other threads only if MPI allows that, as
    /// `initialize_with_threading(Threading::Funneled)` does.
    ///
    /// # Panics
    ///
    /// On every rank, with the same cause, if an event or the members' iterator panics on one.
    #[cfg(feature = "mpi")]
    pub fn final_states_across(self, world: &impl mpi::traits::Communicator) -> Option<Vec<Result<[T; N], Error>>> {
        let mut ends = Vec::new();
        // A communicator of our own keeps these messages apart from the caller's.
        self.erased(|plan, members, progress| {
            plan.final_states_across(world.duplicate(), members, progress, &mut |end| {
                ends.push(end.map(|u| *Row::within(u)))
            });
        });
        (world.rank() == 0).then_some(ends)
    }
}
