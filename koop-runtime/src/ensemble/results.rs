//! What is kept of a chunk's members.

use std::vec;
use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::{Held, Program};

use crate::driver::{Discard, Problem, Run, Sink};
use crate::error::Error;
use crate::solution::{Record, Recorder};

/// What takes the results of a chunk. Members are named by their places in it, and may end in any order.
pub(super) trait Results<T: Real> {
    /// Takes a member that has started in a lane.
    fn begin(&mut self, _lane: usize, _problem: &Problem<'_, T>, _run: &Run<'_, T>) -> Result<(), Error> {
        Ok(())
    }
    /// What takes the points of the member in a lane.
    fn sink(&mut self, lane: usize) -> &mut dyn Sink<T>;
    /// Takes one that has ended.
    fn end(&mut self, lane: usize, place: usize, run: &Run<'_, T>, failure: Option<&Error>);
    /// Takes one that could not start.
    fn refuse(&mut self, place: usize, problem: &Problem<'_, T>, error: Error);
}

/// Where some members end.
pub(super) struct FinalStates<T> {
    n: usize,
    states: Vec<T>,
    /// The places of those that failed.
    failures: Vec<(usize, Error)>,
    sink: Discard,
}

impl<T: Real> FinalStates<T> {
    /// Room for so many states of `n` coordinates.
    pub(super) fn new(len: usize, n: usize) -> Self {
        Self { n, states: vec![T::of(0.0); len * n], failures: Vec::new(), sink: Discard }
    }

    /// Each result, in order.
    pub(super) fn iter(&mut self) -> impl Iterator<Item = Result<&[T], Error>> {
        self.failures.sort_unstable_by_key(|&(place, _)| place);
        let mut failures = self.failures.iter().peekable();
        self.states.chunks(self.n).enumerate().map(move |(place, state)| {
            failures.next_if(|failure| failure.0 == place).map_or(Ok(state), |failure| Err(failure.1))
        })
    }
}

impl<T: Real> Results<T> for FinalStates<T> {
    fn sink(&mut self, _: usize) -> &mut dyn Sink<T> {
        &mut self.sink
    }

    fn end(&mut self, _: usize, place: usize, run: &Run<'_, T>, failure: Option<&Error>) {
        match failure {
            None => self.states[place * self.n..][..self.n].copy_from_slice(run.states.now),
            Some(&error) => self.failures.push((place, error)),
        }
    }

    fn refuse(&mut self, place: usize, _: &Problem<'_, T>, error: Error) {
        self.failures.push((place, error));
    }
}

/// A member's record, and how its run ended.
pub(crate) type Solved<T> = (Record<T>, Result<(), Error>);

/// The whole solutions of some members.
pub(super) struct Records<'a, T: Real> {
    program: &'a Held<Program>,
    /// That of the member in each lane.
    recorders: Vec<Option<Recorder<T>>>,
    idle: Discard,
    /// Those of the last member to end, which the next is likely to match.
    lengths: [usize; 2],
    /// By place. All are there once the chunk is solved.
    pub(super) solved: Vec<Option<Solved<T>>>,
}

impl<'a, T: Real> Records<'a, T> {
    /// Room for so many.
    pub(super) fn new(program: &'a Held<Program>, len: usize) -> Self {
        Self { program, recorders: Vec::new(), idle: Discard, lengths: [0; 2], solved: vec![None; len] }
    }
}

impl<T: Real> Results<T> for Records<'_, T> {
    fn begin(&mut self, lane: usize, problem: &Problem<'_, T>, run: &Run<'_, T>) -> Result<(), Error> {
        self.recorders.resize_with(self.recorders.len().max(lane + 1), || None);
        self.recorders[lane].insert(Recorder::new(problem, self.program.clone(), run)?).expect_about(self.lengths);
        Ok(())
    }

    fn sink(&mut self, lane: usize) -> &mut dyn Sink<T> {
        match &mut self.recorders[lane] {
            Some(recorder) => recorder,
            None => &mut self.idle,
        }
    }

    fn end(&mut self, lane: usize, place: usize, run: &Run<'_, T>, failure: Option<&Error>) {
        if let Some(recorder) = self.recorders[lane].take() {
            self.lengths = recorder.lengths();
            self.solved[place] = Some((recorder.finish(run), failure.copied().map_or(Ok(()), Err)));
        }
    }

    fn refuse(&mut self, place: usize, problem: &Problem<'_, T>, error: Error) {
        self.solved[place] = Some((problem.refused(), Err(error)));
    }
}
