//! An ensemble over MPI ranks.
//!
//! Every rank can make every member, so only ranges of member numbers go out, and results come back.

use std::any::Any;
use std::boxed::Box;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::string::String;
use std::vec::Vec;

use koop_core::number::Real;
use mpi::environment::threading_support;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root, Source};
use mpi::{Rank, Threading};

use super::Plan;
use super::members::{Chunk, Members, chunk_size};
use super::messages::{Endings, Order, Report};
use crate::error::Cause;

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

/// The next members, up to some number.
struct Next<'a, T>(&'a mut dyn Members<T>, usize);

impl<T> Members<T> for Next<'_, T> {
    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, Some(self.0.size_hint().1.map_or(self.1, |most| most.min(self.1))))
    }

    fn fill(&mut self, most: usize, chunk: &mut Chunk<T>) {
        let most = most.min(self.1);
        self.1 -= most;
        self.0.fill(most, chunk);
    }
}

/// One rank's part in the work.
struct Share<'a, T: Real> {
    world: SimpleCommunicator,
    plan: Plan<'a, T>,
    members: &'a mut dyn Members<T>,
    /// The number of the next member.
    position: u64,
    shield: Shield,
}

impl<T: Real> Share<'_, T> {
    /// Passes over at most this many members, and gives how many there were.
    fn skip(&mut self, most: u64) -> u64 {
        let count = self.shield.run(|| self.members.skip(most as usize) as u64).unwrap_or(0);
        self.position += count;
        count
    }

    fn solve(&mut self, most: u64) -> Report {
        let (first, mut endings) = (self.position, Endings::default());
        let solved = self.shield.run(|| {
            let members = &mut Next(self.members, most as usize);
            self.plan.final_states_from(first as usize, members, &mut |_| {}, &mut |_, end| endings.push(end));
        });
        solved.map_or(Report::Panicked, |()| {
            self.position += endings.len as u64;
            Report::Solved(first, endings)
        })
    }

    fn follow(&mut self) {
        let mut report = Report::Solved(0, Endings::default());
        loop {
            report.send(&self.world.process_at_rank(0));
            let Order::Solve(members) = Order::receive(&self.world.process_at_rank(0)) else { return };
            self.skip(members.start - self.position);
            report = self.solve(members.end - members.start);
        }
    }

    /// Hands out chunks of this size, and gathers the results.
    fn lead(&mut self, size: u64, progress: &mut dyn FnMut(usize)) -> Vec<Endings> {
        let (mut workers, mut chunks, mut done, mut is_over) = (self.world.size() - 1, BTreeMap::new(), 0, false);
        while workers > 0 || !is_over {
            let report = if is_over || self.world.any_process().immediate_probe().is_some() {
                let ((report, rank), first) = (Report::receive(&self.world.any_process()), self.position);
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
                && endings.len > 0
            {
                done += endings.len;
                chunks.insert(first, endings);
                self.shield.run(|| progress(done));
            }
        }
        chunks.into_values().collect()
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

impl<T: Real> Plan<'_, T> {
    /// Does this rank's part. On rank 0, gives `visit` each member's final state, in order.
    #[inline(never)]
    pub(crate) fn final_states_across(
        &self,
        world: SimpleCommunicator,
        members: &mut dyn Members<T>,
        progress: &mut dyn FnMut(usize),
        visit: super::messages::Visit<'_, T>,
    ) {
        let is_alone = threading_support() == Threading::Single && self.threads != Some(0);
        let plan = Plan { threads: if is_alone { Some(1) } else { self.threads }, ..*self };
        let (threads, leads) = (plan.threads(), world.rank() == 0);
        let size = chunk_size(members.size_hint().1.unwrap_or(usize::MAX), world.size() as usize * threads) * threads;
        let mut share = Share { world, plan, members, position: 0, shield: Shield(None) };
        let solved = if leads {
            share.lead(size as u64, progress)
        } else {
            share.follow();
            Vec::new()
        };
        match share.part() {
            (_, None) => solved.iter().for_each(|endings| endings.each(self.program.coordinates.len(), visit)),
            (total, Some(rank)) if leads => {
                (0..total.max(1)).for_each(|_| visit(Err(Cause::RanksDiffer.with([f64::from(rank), total as f64]))))
            }
            _ => {}
        }
    }
}
