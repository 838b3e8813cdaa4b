//! One chunk of an ensemble on one thread: members wait in a queue, and lanes take them in turn.

use std::vec::Vec;

use super::Parade;
use crate::error::Error;
use crate::method::{Point, Polynomials, Stepper};
use crate::number::Real;
use crate::number::series::Jet;
use crate::run::events::has_any;
use crate::run::{Alert, Cursor, Desk, Events, Goal, Recorder, Run, Settings, Trail};
use crate::system::{Given, Kernel, Row};

/// Larger members would strain the stack in lanes, and gain little, since they are bound by memory.
const MOST_BYTES: usize = 4096;

/// Why a lane gives its member back.
#[derive(Clone, Copy)]
pub(super) enum Handback {
    /// It has none.
    Vacant,
    /// The member has reached its goal.
    Stepped,
    /// The member's last step may have passed a trigger.
    Alerted,
    /// The member's next step is not one that lanes take.
    Stuck,
}

impl Handback {
    /// That of a lane, given a bit for each that is stuck, and for each that is alerted.
    #[inline]
    pub(super) fn of(lane: usize, stuck: u64, alerted: u64) -> Self {
        match [stuck, alerted].map(|bits| bits >> lane & 1 == 1) {
            [true, _] => Self::Stuck,
            [_, true] => Self::Alerted,
            _ => Self::Stepped,
        }
    }
}

/// A member, ready for a lane.
pub(super) struct Seat<'a, K: Kernel<N>, T: Real, const N: usize> {
    /// Given only when the member is new to the lane, or its tables may have moved on.
    pub(super) constants: Option<&'a K::Constants<T>>,
    pub(super) cursor: &'a Cursor<T, N>,
    pub(super) goal: Goal<T>,
}

/// The members, as lanes see them. It is a trait object so that only the lanes' own loop is
/// compiled for each instruction set.
pub(super) trait Crew<K: Kernel<N>, T: Real, const N: usize> {
    /// The cursor of the lane's member, to bring up to date.
    fn cursor(&mut self, lane: usize) -> Option<&mut Cursor<T, N>>;
    /// A trail for each lane, or none if no step is to be looked into.
    fn trails(&mut self) -> &mut [Trail<T, N>];
    /// Looks into the steps of the lane's trail. Gives the next time to watch for, unless the member must leave.
    fn survey(&mut self, lane: usize) -> Option<T>;
    /// Attends to the lane's member. Gives it back if it goes on, or else the next in the queue.
    fn next(&mut self, lane: usize, handback: Handback) -> Option<Seat<'_, K, T, N>>;
}

/// What a member is given, and its start.
pub(crate) type Input<K, T, const N: usize> = (Given<K, T, N>, [T; N]);

/// What a lane holds. A run is large, so it stays where it is until the next takes its place.
struct Slot<'a, St: Stepper<T, N>, T: Real, E, R, const N: usize> {
    run: Option<Run<'a, St, T, E, N>>,
    /// While the run goes on: its place in the chunk, and its recorder.
    member: Option<(usize, R)>,
}

struct Queue<'q, 'a, St: Stepper<T, N>, T: Real, E, R: Recorder<'a, St, T, N>, const N: usize> {
    inputs: core::iter::Enumerate<core::slice::Iter<'q, Input<St::Kernel, T, N>>>,
    settings: &'q Settings<'a, T, N>,
    events: &'q E,
    lanes: Vec<Slot<'a, St, T, E, R, N>>,
    trails: Vec<Trail<T, N>>,
    jets: Vec<Jet<T>>,
    results: Vec<Option<R::Output>>,
}

impl<'a, St: Stepper<T, N>, T: Real, E: Events<T, N> + Clone, R: Recorder<'a, St, T, N>, const N: usize>
    Queue<'_, 'a, St, T, E, R, N>
{
    const LOOKS_BACK: bool = R::KEEPS_STEPS || has_any::<E>() || St::Kernel::REACTS;

    /// Fills a lane with the next member that has steps to take, if there is one.
    fn begin(&mut self, lane: usize) -> Option<&mut Slot<'a, St, T, E, R, N>> {
        if self.lanes.len() <= lane {
            self.lanes.resize_with(lane + 1, || Slot { run: None, member: None });
            self.trails
                .resize_with(if Self::LOOKS_BACK && St::ADAPTIVE { lane + 1 } else { 0 }, || Trail::new(self.events));
        }
        let slot = &mut self.lanes[lane];
        for (place, (given, start)) in self.inputs.by_ref() {
            let refused = |error| R::refused(error, Point { t: self.settings.span[0], u: *start });
            self.results[place] = Some(match Run::start(given, start, self.settings, self.events.clone()) {
                Ok(run) => {
                    let run = slot.run.insert(run);
                    match R::start(run, given, self.settings) {
                        Ok(recorder) if run.done => recorder.finish(run, Ok(())),
                        Ok(recorder) => {
                            slot.member = Some((place, recorder));
                            return Some(slot);
                        }
                        Err(error) => refused(error),
                    }
                }
                Err(error) => refused(error),
            });
        }
        None
    }
}

impl<'a, St: Stepper<T, N>, T: Real, E: Events<T, N> + Clone, R: Recorder<'a, St, T, N>, const N: usize>
    Crew<St::Kernel, T, N> for Queue<'_, 'a, St, T, E, R, N>
{
    fn cursor(&mut self, lane: usize) -> Option<&mut Cursor<T, N>> {
        self.lanes.get_mut(lane)?.run.as_mut().map(|run| &mut run.cursor)
    }

    fn trails(&mut self) -> &mut [Trail<T, N>] {
        &mut self.trails
    }

    fn survey(&mut self, lane: usize) -> Option<T> {
        if const { !Self::LOOKS_BACK } {
            return None;
        }
        let Slot { run: Some(run), member: Some((_, recorder)) } = &mut self.lanes[lane] else { return None };
        let trail = &mut self.trails[lane];
        run.survey_trail(trail, &mut Polynomials { jets: &mut self.jets, served: 0 }, recorder);
        trail.stop.is_none().then(|| recorder.goal(run).watch)
    }

    fn next(&mut self, lane: usize, handback: Handback) -> Option<Seat<'_, St::Kernel, T, N>> {
        let (mut handback, mut new) = (handback, matches!(handback, Handback::Vacant));
        loop {
            let Some(Slot { run: Some(run), member: member @ Some(_) }) = self.lanes.get_mut(lane) else {
                self.begin(lane)?;
                (handback, new) = (Handback::Vacant, true);
                continue;
            };
            let (_, recorder) = member.as_mut()?;
            let desk = &mut Desk::new(self.trails.get_mut(lane), &mut self.jets);
            let mut outcome = match handback {
                Handback::Vacant => recorder.depart(run),
                Handback::Stuck if desk.trail.as_ref().is_none_or(|trail| trail.len == 0) => {
                    recorder.step(run, desk, &Goal { until: run.cursor.stats.steps + 1, ..recorder.goal(run) })
                }
                Handback::Stepped | Handback::Alerted | Handback::Stuck => {
                    run.cursor.alert = if let Handback::Alerted = handback { Alert::Step } else { Alert::Calm };
                    run.context.note_ordinary(run.cursor.pacing.scale);
                    recorder.conclude(run, desk)
                }
            };
            // It stays off the lanes for as long as its steps are not ordinary.
            while outcome.is_ok() && !run.done && St::ADAPTIVE && run.cursor.needs_care() {
                outcome = recorder.step(run, desk, &recorder.goal(run));
            }
            if outcome.is_ok() && !run.done {
                break;
            }
            let (place, recorder) = member.take()?;
            self.results[place] = Some(recorder.finish(run, outcome.map_err(|error| run.dated(error))));
        }
        let Slot { run: Some(run), member: Some((_, recorder)) } = &self.lanes[lane] else { return None };
        if let Some(trail) = self.trails.get_mut(lane) {
            trail.room = run.lead.room();
        }
        let constants = (new || !St::Kernel::LOOKUPS.is_empty()).then(|| &run.stepper.setup().constants);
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
    inputs.iter().map(|(given, start)| R::solve(given, start, settings, checked, events.clone())).collect()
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
        trails: Vec::new(),
        jets: std::vec![Jet::zero(); if Queue::<St, T, E, R, N>::LOOKS_BACK && St::TAKES_SERIES { St::Jets::LEN } else { 0 }],
        results,
    };
    if let Some(Slot { run: Some(first), .. }) = queue.begin(0) {
        let stepper = first.stepper.clone();
        stepper.march(Parade { setup: stepper.setup(), crew: &mut queue });
    }
    // A method without lanes has left them all.
    while let Some(Slot { run: Some(run), member }) = queue.lanes.first_mut()
        && let Some((place, recorder)) = member.take()
    {
        queue.results[place] = Some(recorder.complete(run));
        queue.begin(0);
    }
    queue.results.into_iter().flatten().collect()
}
