//! One chunk of an ensemble on one thread: members wait in a queue, and lanes take them in turn.

use std::vec::Vec;

use super::Parade;
use crate::error::Error;
use crate::method::{Point, Stepper};
use crate::number::Real;
use crate::run::{Cursor, Events, Goal, Recorder, Run, Settings};
use crate::system::Kernel;

/// Larger members would strain the stack in lanes, and gain little, since they are bound by memory.
const MOST_BYTES: usize = 4096;

/// Why a lane gives its member back.
#[derive(Clone, Copy)]
pub(super) enum Handback {
    /// It has none.
    Vacant,
    /// The member has reached its goal.
    Stepped,
    /// The member's next step is not one that lanes take.
    Stuck,
}

/// A member, ready for a lane.
pub(super) struct Seat<'a, K: Kernel<N>, T: Real, const N: usize> {
    /// Given only when the member is new to the lane.
    pub(super) constants: Option<&'a K::Constants<T>>,
    pub(super) cursor: &'a Cursor<T, N>,
    pub(super) goal: Goal<T>,
}

/// The members, as lanes see them. It is a trait object so that only the lanes' own loop is
/// compiled for each instruction set.
pub(super) trait Crew<K: Kernel<N>, T: Real, const N: usize> {
    /// The cursor of the lane's member, to bring up to date.
    fn cursor(&mut self, lane: usize) -> Option<&mut Cursor<T, N>>;
    /// Attends to the lane's member. Gives it back if it goes on, or else the next in the queue.
    fn next(&mut self, lane: usize, handback: Handback) -> Option<Seat<'_, K, T, N>>;
}

/// A member's parameters and start.
pub(crate) type Input<K, T, const N: usize> = (<K as Kernel<N>>::Params<T>, [T; N]);

/// A member that has begun.
struct Begun<'a, St: Stepper<T, N>, T: Real, E, R, const N: usize> {
    /// Its place in the chunk.
    place: usize,
    run: Run<'a, St, T, E, N>,
    recorder: R,
}

struct Queue<'q, 'a, St: Stepper<T, N>, T: Real, E, R: Recorder<'a, St, T, N>, const N: usize> {
    inputs: core::iter::Enumerate<core::slice::Iter<'q, Input<St::Kernel, T, N>>>,
    settings: &'q Settings<'a, T, N>,
    events: &'q E,
    lanes: Vec<Option<Begun<'a, St, T, E, R, N>>>,
    results: Vec<Option<R::Output>>,
}

impl<'a, St: Stepper<T, N>, T: Real, E: Events<T, N> + Clone, R: Recorder<'a, St, T, N>, const N: usize>
    Queue<'_, 'a, St, T, E, R, N>
{
    /// The next member that has steps to take.
    fn begin(&mut self) -> Option<Begun<'a, St, T, E, R, N>> {
        for (place, (params, start)) in self.inputs.by_ref() {
            let begun = Run::start(params, start, self.settings, self.events.clone())
                .and_then(|run| Ok(Begun { place, recorder: R::start(&run, self.settings)?, run }));
            self.results[place] = Some(match begun {
                Ok(member) if member.run.done => member.recorder.finish(&member.run, Ok(())),
                Ok(member) => return Some(member),
                Err(error) => R::refused(error, Point { t: self.settings.span[0], u: *start }),
            });
        }
        None
    }
}

impl<'a, St: Stepper<T, N>, T: Real, E: Events<T, N> + Clone, R: Recorder<'a, St, T, N>, const N: usize>
    Crew<St::Kernel, T, N> for Queue<'_, 'a, St, T, E, R, N>
{
    fn cursor(&mut self, lane: usize) -> Option<&mut Cursor<T, N>> {
        self.lanes.get_mut(lane)?.as_mut().map(|member| &mut member.run.cursor)
    }

    fn next(&mut self, lane: usize, handback: Handback) -> Option<Seat<'_, St::Kernel, T, N>> {
        if self.lanes.len() <= lane {
            self.lanes.resize_with(lane + 1, || None);
        }
        let (mut handback, mut new) = (handback, matches!(handback, Handback::Vacant));
        loop {
            let Some(Begun { run, recorder, .. }) = &mut self.lanes[lane] else {
                (self.lanes[lane], handback, new) = (Some(self.begin()?), Handback::Vacant, true);
                continue;
            };
            let mut outcome = match handback {
                Handback::Vacant => Ok(()),
                Handback::Stepped => {
                    run.context.note_ordinary(run.cursor.pacing.scale);
                    recorder.conclude(run)
                }
                Handback::Stuck => {
                    recorder.step(run, &Goal { until: run.cursor.stats.steps + 1, ..recorder.goal(run) })
                }
            };
            // It stays off the lanes for as long as its steps are not ordinary.
            while outcome.is_ok() && !run.done && St::ADAPTIVE && run.cursor.needs_care() {
                outcome = recorder.step(run, &recorder.goal(run));
            }
            if outcome.is_ok() && !run.done {
                break;
            }
            let Begun { place, run, recorder } = self.lanes[lane].take()?;
            self.results[place] = Some(recorder.finish(&run, outcome.map_err(|error| run.dated(error))));
        }
        let Begun { run, recorder, .. } = self.lanes[lane].as_ref()?;
        let constants = new.then(|| &run.stepper.setup().constants);
        Some(Seat { constants, cursor: &run.cursor, goal: recorder.goal(run) })
    }
}

/// The results of a chunk of members, in their order. `checked` is the settings' own check.
pub(crate) fn solve_chunk<
    'a,
    St: Stepper<T, N>,
    T: Real,
    E: Events<T, N> + Clone,
    R: Recorder<'a, St, T, N>,
    const N: usize,
>(
    inputs: &[Input<St::Kernel, T, N>],
    settings: &Settings<'a, T, N>,
    checked: Result<(), Error>,
    events: &E,
) -> Vec<R::Output> {
    if const { size_of::<[T; N]>() <= MOST_BYTES } && checked.is_ok() {
        return in_lanes::<St, T, E, R, N>(inputs, settings, events);
    }
    inputs.iter().map(|(params, start)| R::solve(params, start, settings, checked, events.clone())).collect()
}

fn in_lanes<'a, St: Stepper<T, N>, T: Real, E: Events<T, N> + Clone, R: Recorder<'a, St, T, N>, const N: usize>(
    inputs: &[Input<St::Kernel, T, N>],
    settings: &Settings<'a, T, N>,
    events: &E,
) -> Vec<R::Output> {
    let results = inputs.iter().map(|_| None).collect();
    let mut queue = Queue::<St, T, E, R, N> {
        inputs: inputs.iter().enumerate(),
        settings,
        events,
        lanes: Vec::with_capacity(32),
        results,
    };
    if let Some(first) = queue.begin() {
        let stepper = first.run.stepper.clone();
        queue.lanes.push(Some(first));
        stepper.march(Parade { setup: stepper.setup(), crew: &mut queue });
    }
    // A method without lanes has left them all.
    while let Some(Begun { place, mut run, recorder }) = queue.lanes.pop().flatten().or_else(|| queue.begin()) {
        queue.results[place] = Some(recorder.complete(&mut run));
    }
    queue.results.into_iter().flatten().collect()
}
