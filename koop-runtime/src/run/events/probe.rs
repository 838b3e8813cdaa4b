//! The states along a stretch of one step, as the search for crossings asks for them.

use crate::method::Point;
use crate::number::series::{GAPS, SHARES};
use crate::number::{Real, tabulate};
use crate::run::Read;

pub(super) struct Probe<'a, T, const N: usize> {
    read: Read<'a, T, N>,
    /// The end of the step, whose state is known exactly.
    end: &'a Point<T, N>,
    /// The latest window, which all events share: its start, and the samples after that.
    start: Option<T>,
    pub(super) times: [T; GAPS],
    pub(super) states: [[T; N]; GAPS],
}

impl<'a, T: Real, const N: usize> Probe<'a, T, N> {
    #[inline]
    pub(super) fn new(read: Read<'a, T, N>, end: &'a Point<T, N>) -> Self {
        let zero = T::of(0.0);
        Self { read, end, start: None, times: [zero; _], states: [[zero; N]; _] }
    }

    #[inline]
    pub(super) fn at(&self, t: T) -> [T; N] {
        let mut state = [self.end.u];
        if t != self.end.t {
            (self.read)(&[t], &mut state);
        }
        state[0]
    }

    /// Samples the window from `start` to `end`.
    #[inline]
    pub(super) fn sample(&mut self, start: T, end: T) {
        if self.start.replace(start) == Some(start) && self.times[GAPS - 1] == end {
            return;
        }
        self.times = tabulate(|k| if k + 1 < GAPS { start + (end - start) * T::of(SHARES[k + 1]) } else { end });
        (self.read)(&self.times, &mut self.states);
        if end == self.end.t {
            self.states[GAPS - 1] = self.end.u;
        }
    }
}
