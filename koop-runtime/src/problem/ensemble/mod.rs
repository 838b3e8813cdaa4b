//! Many trajectories: on lanes, over threads, and over MPI ranks.

#[cfg(feature = "mpi")]
mod cluster;
#[cfg(feature = "mpi")]
mod messages;
mod threads;

use core::marker::PhantomData;
use std::boxed::Box;
use std::vec::Vec;

use super::options;
use crate::error::{Cause, Error};
use crate::method::Method;
use crate::method::extrapolation::Extrapolation;
use crate::number::Real;
use crate::run::{Events, FinalState, Input, Recorder, Settings, solve_chunk};
use crate::solution::{Solution, SolveError, Whole};
use crate::system::{Kernel, System, given};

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

/// Many problems with the same span and options, from [`ensemble`] or `system.ensemble`.
///
/// Members share SIMD lanes but nothing else: each has its own steps and its own result. Results
/// come in input order and do not depend on the number of threads. An unusable option is the
/// error of every member. Each member gets its own clone of the events.
#[must_use = "an ensemble does nothing until it is solved"]
pub struct Ensemble<'a, K: Kernel<N>, T: Real, const N: usize, M = Extrapolation, E = ()> {
    members: Box<dyn Iterator<Item = Input<K, T, N>> + 'a>,
    settings: Settings<'a, T, N>,
    method: M,
    events: E,
    threads: Option<usize>,
    progress: Option<Box<dyn FnMut(usize) + 'a>>,
}

/// An ensemble of `(system, start)` pairs, for sweeps over parameters.
///
/// The members are read as they are needed, so they may come from an iterator of any length.
pub fn ensemble<'a, Y: System<N>, const N: usize>(
    members: impl IntoIterator<Item: Member<N, System = Y>, IntoIter: 'a>,
    span: [Y::Real; 2],
) -> Ensemble<'a, Y::Kernel, Y::Real, N> {
    let members = members.into_iter().map(|member| {
        let (system, start) = member.__pair();
        (given(&system), start)
    });
    Ensemble {
        members: Box::new(members),
        settings: Settings::new(span),
        method: Extrapolation,
        events: (),
        threads: None,
        progress: None,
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
            members: self.members,
            settings: self.settings,
            method,
            events: events(self.events),
            threads: self.threads,
            progress: self.progress,
        }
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
        self.progress = Some(Box::new(report));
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

/// How chunks of members are solved.
struct Solver<'a, K, T, const N: usize, M, E> {
    settings: Settings<'a, T, N>,
    checked: Result<(), Error>,
    events: E,
    threads: usize,
    method: PhantomData<fn() -> (K, M)>,
}

/// Members for one thread to take at a time: enough that lanes seldom run empty at the end of a
/// chunk, and few enough that `shares` takers end together.
fn chunk_size(members: usize, shares: usize) -> usize {
    /// With this many chunks each, takers end within a few percent of one another.
    const CHUNKS: usize = 16;
    /// The most lanes of any path. A chunk fills them 4 to 32 times.
    const LANES: usize = 32;
    let even = members.div_ceil(shares).max(1);
    even.min((even / CHUNKS).clamp(4 * LANES, 32 * LANES).next_multiple_of(LANES))
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N> + Clone + Sync>
    Solver<'a, K, T, N, M, E>
{
    fn new(settings: Settings<'a, T, N>, events: E, threads: Option<usize>) -> Self {
        let checked = settings.check().and(Cause::NoThreads.unless(threads != Some(0), []));
        let threads = if threads == Some(1) { 1 } else { threads.unwrap_or(usize::MAX).clamp(1, threads::available()) };
        Self { settings, checked, events, threads, method: PhantomData }
    }

    /// Gives `deliver` the results of each chunk, in order.
    fn solve<R: Recorder<'a, M::Stepper<T>, T, N, Output: Send>>(
        &self,
        members: impl Iterator<Item = Input<K, T, N>>,
        deliver: impl FnMut(Vec<R::Output>),
    ) {
        let size = chunk_size(members.size_hint().1.unwrap_or(usize::MAX), self.threads);
        let mut members = members.fuse();
        let chunks = core::iter::from_fn(|| {
            Some(members.by_ref().take(size).collect::<Vec<_>>()).filter(|chunk| !chunk.is_empty())
        });
        let work = |chunk: Vec<_>| solve_chunk::<_, T, E, R, N>(&chunk, &self.settings, self.checked, &self.events);
        threads::in_order(self.threads, chunks, &work, deliver);
    }
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N> + Clone + Sync>
    Ensemble<'a, K, T, N, M, E>
{
    fn stream<R: Recorder<'a, M::Stepper<T>, T, N, Output: Send>>(mut self, mut visit: impl FnMut(usize, R::Output)) {
        let mut done = 0;
        Solver::<K, T, N, M, E>::new(self.settings, self.events, self.threads).solve::<R>(self.members, |results| {
            for result in results {
                visit(done, result);
                done += 1;
            }
            if let Some(report) = &mut self.progress {
                report(done);
            }
        });
    }

    fn gather<R: Recorder<'a, M::Stepper<T>, T, N, Output: Send>>(self) -> Vec<R::Output> {
        let mut results = Vec::new();
        self.stream::<R>(|_, result| results.push(result));
        results
    }

    /// Where each member ends.
    #[must_use]
    pub fn final_states(self) -> Vec<Result<[T; N], Error>> {
        self.gather::<FinalState>()
    }

    /// Each member's whole solution.
    #[must_use]
    pub fn solve(self) -> Vec<Result<Solution<T, N>, SolveError<T, N>>> {
        self.gather::<Whole<'a, _, T, N>>()
    }

    /// Calls `visit` with each member's number and final state, in order, on the calling thread.
    ///
    /// Only a few chunks are in memory at a time, however many members there are.
    pub fn for_each(self, visit: impl FnMut(usize, Result<[T; N], Error>)) {
        self.stream::<FinalState>(visit);
    }

    /// As [`for_each`](Self::for_each), with each member's whole solution.
    pub fn for_each_solution(self, visit: impl FnMut(usize, Result<Solution<T, N>, SolveError<T, N>>)) {
        self.stream::<Whole<'a, _, T, N>>(visit);
    }
}
