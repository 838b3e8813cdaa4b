//! A run that gives its points a few at a time.

use koop_core::number::Real;

use super::{Cursor, Output, Problem, Run, Sink, Store};
use crate::curve::BATCH;
use crate::error::Error;
use crate::events::EventList;
use crate::memory::with_scratch;
use crate::method::Stats;

/// The states that an iterator's owner holds for it. A step with more points has its curve made again for each lot.
pub(crate) const BUFFERED: usize = 8;
/// So small states are held in a pool of this many numbers, as far as this many points.
const POOL: usize = 256;
const MOST_POINTS: usize = 64;

/// How many steps an iterator over states of `n` coordinates may take at a time.
pub(super) const fn lazy_rows(n: usize) -> usize {
    if n * BATCH <= POOL { BATCH } else { 1 }
}

/// What an iterator keeps between calls, beside its store and its points.
#[derive(Clone, Copy)]
pub(crate) struct Lazy<T> {
    cursor: Option<Cursor<T>>,
    times: [T; MOST_POINTS],
    pool: [T; POOL],
    /// How many points it holds, and how many of those it has given.
    len: usize,
    given: usize,
    /// Whether it takes several steps at a time.
    runs_ahead: bool,
    /// To be given once the points before it have been.
    failure: Option<Error>,
    has_ended: bool,
}

struct Buffer<'a, T> {
    times: &'a mut [T],
    states: &'a mut [T],
    width: usize,
    len: usize,
}

impl<T: Real> Sink<T> for Buffer<'_, T> {
    fn room(&mut self, count: u64) -> Result<(&mut [T], &mut [T]), Error> {
        let (width, count) = (self.width, count.min((self.times.len() - self.len) as u64) as usize);
        Ok((&mut self.times[self.len..][..count], &mut self.states[self.len * width..][..count * width]))
    }
    fn keep(&mut self, count: usize) {
        self.len += count;
    }
    fn is_waiting(&self) -> bool {
        self.len > 0
    }
}

impl<T: Real> Lazy<T> {
    pub(crate) fn new() -> Self {
        Self {
            cursor: None,
            times: [T::of(0.0); _],
            pool: [T::of(0.0); _],
            len: 0,
            given: 0,
            runs_ahead: false,
            failure: None,
            has_ended: false,
        }
    }

    pub(crate) fn stats(&self) -> Stats {
        let Some(Cursor { progress, survey, .. }) = &self.cursor else { return Stats::default() };
        let ahead = if self.runs_ahead { self.len - self.given + progress.pending - survey.passed } else { 0 };
        Stats { steps: progress.stats.steps.saturating_sub(ahead as u64), ..progress.stats }
    }

    /// Whether it must be refilled before it can give more.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.given == self.len && !self.has_ended
    }

    /// The next point, given the owner's states; or after the last, any failure.
    #[inline]
    pub(crate) fn take<'a>(&'a mut self, states: &'a [T]) -> Option<Result<(T, &'a [T]), Error>> {
        if self.given == self.len {
            return self.failure.take().map(Err);
        }
        self.given += 1;
        let (width, states) = (states.len() / BUFFERED, if states.len() < POOL { &self.pool } else { states });
        Some(Ok((self.times[self.given - 1], &states[(self.given - 1) * width..][..width])))
    }

    /// Runs until there are points, and writes their states. No action comes before the points that precede it.
    #[inline(never)]
    pub(crate) fn refill(
        &mut self,
        problem: &Problem<'_, T>,
        events: &mut dyn EventList<T>,
        (mut store, order): (Store<'_, T>, &mut [u32]),
        states: &mut [T],
    ) {
        let (width, states) = (states.len() / BUFFERED, if states.len() < POOL { &mut self.pool } else { states });
        let times = &mut self.times[..(states.len() / width).min(MOST_POINTS)];
        let mut buffer = Buffer { times, states, width, len: 0 };
        // Nothing of the user's may see that steps are taken before they are asked for.
        let (program, is_plain) =
            (problem.program, matches!(problem.settings.output, Output::Steps) && events.count() == 0);
        self.runs_ahead = is_plain && program.externs.is_empty() && program.switches.is_empty();
        store.marks = &mut store.marks[..if self.runs_ahead { lazy_rows(width) } else { 1 }];
        let outcome = with_scratch(problem.lines(), |scratch| {
            if self.cursor.is_none() {
                problem.settings.check()?;
            }
            let mut opened = Run::open(problem, store, order, scratch);
            let run = opened.as_mut().map_err(|error| *error)?;
            if let Some(cursor) = &self.cursor {
                run.resume(cursor);
            } else {
                run.start(problem, events)?;
                // A caller who can stop the run needs no default limit on its steps. A hopeless one still fails.
                run.cursor.review.max_steps = problem.settings.max_steps.unwrap_or(u64::MAX);
            }
            let outcome = run.go(events, &mut buffer);
            self.cursor = Some(run.close());
            outcome.map(|()| run.cursor.is_done())
        });
        (self.len, self.given, self.failure, self.has_ended) = (buffer.len, 0, outcome.err(), outcome.unwrap_or(true));
    }
}
