//! The members of a chunk that wait for a lane, and the work that the driver does for those that have one.

use core::ops::Range;
use std::boxed::Box;
use std::vec::Vec;

use koop_core::number::Real;

use super::EventSource;
use super::members::{Chunk, Given};
use super::results::Results;
use crate::curve::Workspace;
use crate::driver::{Problem, Run};
use crate::events::EventList;

/// A run that serves one member after another. It is large, so it stays where it is.
pub(super) struct Slot<'a, T: Real> {
    pub(super) run: Run<'a, T>,
    /// The place of its member in the chunk, and that member's events.
    member: Option<(usize, Box<dyn EventList<T> + 'a>)>,
}

impl<'a, T: Real> Slot<'a, T> {
    pub(super) fn new(run: Run<'a, T>) -> Self {
        Self { run, member: None }
    }
}

pub(super) struct Queue<'a, 'r, T: Real> {
    /// The problem of the last member that was taken. The others differ only in what they are [`Given`].
    pub(super) problem: Problem<'a, T>,
    pub(super) chunk: &'a Chunk<T>,
    /// The places of the members that wait.
    pub(super) waiting: Range<usize>,
    pub(super) events: &'a dyn EventSource<T>,
    /// Those of the first member, which were made early to size the runs.
    pub(super) first_events: Option<Box<dyn EventList<T> + 'a>>,
    /// An empty vector for each member, in case it needs a longer table of sorted times than its run has.
    pub(super) orders: &'a mut [Vec<u32>],
    pub(super) results: &'r mut dyn Results<T>,
    /// The runs use this one in turn, so that it stays in the cache.
    pub(super) workspace: Workspace<'a, T>,
}

impl<'a, T: Real> Queue<'a, '_, T> {
    /// Moves on to the next member, and gives its place.
    #[inline]
    pub(super) fn take(&mut self) -> Option<usize> {
        let place = self.waiting.next()?;
        let Given { params, start, tables } = self.chunk.get(place);
        (self.problem.params, self.problem.start, self.problem.tables) = (params, start, tables);
        Some(place)
    }

    /// Drives a lane's member, and those that follow it there, until one has ordinary steps to take. Gives
    /// whether there is such a member.
    pub(super) fn advance(&mut self, lane: usize, slot: &mut Slot<'a, T>) -> bool {
        slot.run.workspace.trade(&mut self.workspace);
        let has_steps = self.drive(lane, slot);
        slot.run.workspace.trade(&mut self.workspace);
        has_steps
    }

    #[inline]
    fn drive(&mut self, lane: usize, Slot { run, member }: &mut Slot<'a, T>) -> bool {
        loop {
            if let Some((place, events)) = member {
                match run.prepare(&mut **events, self.results.sink(lane)) {
                    Ok(true) => return true,
                    Ok(false) => self.results.end(lane, *place, run, None),
                    Err(ref error) => self.results.end(lane, *place, run, Some(error)),
                }
                *member = None;
            }
            let Some(place) = self.take() else { return false };
            let mut events = self.first_events.take().unwrap_or_else(|| self.events.boxed(self.chunk.first + place));
            let unsorted = self.problem.unsorted(&mut *events);
            if unsorted > run.order.len()
                && let Some(order) = self.orders.split_off_first_mut()
            {
                order.resize(unsorted.next_power_of_two(), 0);
                run.order = order;
            }
            if let Err(error) = run.restart(&self.problem, &mut *events) {
                self.results.refuse(place, &self.problem, error);
            } else if let Err(error) = self.results.begin(lane, &self.problem, run) {
                self.results.refuse(place, &self.problem, error);
            } else {
                *member = Some((place, events));
            }
        }
    }

    /// Solves all the members, one by one.
    pub(super) fn solve_singly(&mut self, slot: &mut Slot<'a, T>) {
        while self.advance(0, slot) {
            slot.run.take_steps();
        }
    }
}
