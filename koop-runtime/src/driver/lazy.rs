//! A run that gives its points a few at a time.

use koop_core::number::Real;

use super::{Cursor, Problem, Run, Sink, Store};
use crate::error::Error;
use crate::events::EventList;
use crate::memory::with_scratch;
use crate::method::Stats;

/// The states that an iterator's owner holds for it. A step with more points has its curve made again for each lot.
pub(crate) const BUFFERED: usize = 8;
/// So small states are held in a pool of this many numbers, as far as this many points.
const POOL: usize = 256;
const MOST_POINTS: usize = 64;

/// What an iterator keeps between calls, beside its store and its points.
#[derive(Clone, Copy)]
pub(crate) struct Lazy<T> {
    cursor: Option<Cursor<T>>,
    times: [T; MOST_POINTS],
    pool: [T; POOL],
    /// How many points it holds, and how many of those it has given.
    len: usize,
    given: usize,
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
            failure: None,
            has_ended: false,
        }
    }

    pub(crate) fn stats(&self) -> Stats {
        self.cursor.as_ref().map(|cursor| cursor.progress.stats).unwrap_or_default()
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
        (store, order): (Store<'_, T>, &mut [u32]),
        states: &mut [T],
    ) {
        let (width, states) = (states.len() / BUFFERED, if states.len() < POOL { &mut self.pool } else { states });
        let times = &mut self.times[..(states.len() / width).min(MOST_POINTS)];
        let mut buffer = Buffer { times, states, width, len: 0 };
        let outcome = with_scratch(problem.lines(), |scratch| {
            if self.cursor.is_none() {
                problem.settings.check()?;
            }
            let mut run = Run::open(problem, store, order, scratch)?;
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
