//! An ensemble over MPI ranks.
//!
//! Every rank can make every member, so only ranges of member numbers go out, and results come back.

use std::any::Any;
use std::boxed::Box;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::string::String;
use std::vec::Vec;

use mpi::environment::threading_support;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root, Source};
use mpi::{Rank, Threading};

use super::messages::{Ending, Order, Report};
use super::{Ensemble, Solver};
use crate::error::Cause;
use crate::method::Method;
use crate::number::Real;
use crate::run::{Events, FinalState, Input};
use crate::system::Kernel;

/// Holds back a panic in the user's code, until every rank can end with it.
struct Shield(Option<Box<dyn Any + Send>>);

impl Shield {
    /// Runs `work`, unless something has panicked before.
    fn run<R>(&mut self, work: impl FnOnce() -> R) -> Option<R> {
        if self.0.is_some() {
            return None;
        }
        catch_unwind(AssertUnwindSafe(work)).map_err(|panic| self.0 = Some(panic)).ok()
    }

    /// Panics on every rank, if one has.
    fn lower(self, world: &SimpleCommunicator) {
        let Some(rank) = first_that(world, self.0.is_some()) else { return };
        let text = self.0.as_deref().and_then(|panic| {
            panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str))
        });
        let mut cause = Vec::from(text.unwrap_or("no message"));
        let (origin, mut length) = (world.process_at_rank(rank), cause.len());
        origin.broadcast_into(&mut length);
        cause.resize(length, 0);
        origin.broadcast_into(&mut cause[..]);
        match self.0 {
            Some(panic) => resume_unwind(panic),
            None => panic!("rank {rank} panicked: {}", String::from_utf8_lossy(&cause)),
        }
    }
}

/// The first rank on which `holds` is true. Every rank must ask.
fn first_that(world: &SimpleCommunicator, holds: bool) -> Option<Rank> {
    let mut all = std::vec![0u8; world.size() as usize];
    world.all_gather_into(&u8::from(holds), &mut all[..]);
    all.iter().position(|&holds| holds == 1).map(|rank| rank as Rank)
}

/// One rank's part in the work.
struct Share<'a, K: Kernel<N>, T: Real, const N: usize> {
    world: SimpleCommunicator,
    members: &'a mut dyn Iterator<Item = Input<K, T, N>>,
    /// The number of the next member.
    position: u64,
    solve: &'a dyn Fn(Vec<Input<K, T, N>>) -> Vec<Ending<T, N>>,
    shield: Shield,
}

impl<K: Kernel<N>, T: Real, const N: usize> Share<'_, K, T, N> {
    /// Passes over at most this many members, and gives how many there were.
    fn skip(&mut self, most: u64) -> u64 {
        let count = self.shield.run(|| self.members.take(most as usize).count() as u64).unwrap_or(0);
        self.position += count;
        count
    }

    fn solve(&mut self, most: u64) -> Report<T, N> {
        let first = self.position;
        let endings = self.shield.run(|| (self.solve)(self.members.take(most as usize).collect()));
        self.position += endings.as_ref().map_or(0, |endings| endings.len() as u64);
        endings.map_or(Report::Panicked, |endings| Report::Solved(first, endings))
    }

    fn follow(&mut self) {
        let mut report = Report::Solved(0, Vec::new());
        loop {
            report.send::<K>(&self.world.process_at_rank(0));
            let Order::Solve(members) = Order::receive(&self.world.process_at_rank(0)) else { return };
            self.skip(members.start - self.position);
            report = self.solve(members.end - members.start);
        }
    }

    /// Hands out chunks of this size, and gathers the results.
    fn lead(&mut self, size: u64, progress: &mut dyn FnMut(usize)) -> Vec<Ending<T, N>> {
        let (mut workers, mut chunks, mut done, mut is_over) = (self.world.size() - 1, BTreeMap::new(), 0, false);
        while workers > 0 || !is_over {
            let report = if is_over || self.world.any_process().immediate_probe().is_some() {
                let ((report, rank), first) = (Report::receive::<K>(&self.world.any_process()), self.position);
                is_over = is_over || matches!(report, Report::Panicked) || self.skip(size) == 0;
                if is_over { Order::Rest } else { Order::Solve(first..self.position) }
                    .send(&self.world.process_at_rank(rank));
                workers -= Rank::from(is_over);
                report
            } else {
                // Short, because a worker that finishes meanwhile has to wait.
                let (first, report) = (self.position, self.solve(size.div_ceil(4)));
                is_over = self.position == first;
                report
            };
            if let Report::Solved(first, endings) = report
                && !endings.is_empty()
            {
                done += endings.len();
                chunks.insert(first, endings);
                self.shield.run(|| progress(done));
            }
        }
        chunks.into_values().flatten().collect()
    }

    /// Ends the work on every rank. Gives the number of rank 0's members, and the first rank that has another.
    fn part(mut self) -> (u64, Option<Rank>) {
        let mut total = self.position;
        self.world.process_at_rank(0).broadcast_into(&mut total);
        self.skip(total + 1 - self.position);
        self.shield.lower(&self.world);
        (total, first_that(&self.world, self.position != total))
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N> + Clone + Sync>
    Ensemble<'_, K, T, N, M, E>
{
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
    pub fn final_states_across(mut self, world: &impl Communicator) -> Option<Vec<Ending<T, N>>> {
        let alone = threading_support() == Threading::Single && self.threads != Some(0);
        let solver =
            Solver::<K, T, N, M, E>::new(self.settings, self.events, if alone { Some(1) } else { self.threads });
        let solve = |inputs: Vec<_>| {
            let mut results = Vec::new();
            solver.solve::<FinalState>(inputs.into_iter(), |chunk| results.extend(chunk));
            results
        };
        let (members, takers) = (&mut self.members.fuse(), world.size() as usize * solver.threads);
        let size = super::chunk_size(members.size_hint().1.unwrap_or(usize::MAX), takers) * solver.threads;
        // A communicator of our own keeps these messages apart from the caller's.
        let mut share = Share { world: world.duplicate(), members, position: 0, solve: &solve, shield: Shield(None) };
        let results = if world.rank() == 0 {
            Some(share.lead(size as u64, &mut |done| self.progress.iter_mut().for_each(|report| report(done))))
        } else {
            share.follow();
            None
        };
        let (total, Some(rank)) = share.part() else { return results };
        let error = Cause::RanksDiffer.with([f64::from(rank), total as f64]);
        results.map(|_| std::vec![Err(error); total.max(1) as usize])
    }
}
