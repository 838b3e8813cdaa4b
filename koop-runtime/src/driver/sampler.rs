//! The times that the user asked to save.

use koop_core::number::Real;

use super::{Output, Settings};
use crate::error::{Cause, Error};
use crate::method::Grid;

/// How far a run has come through those times.
#[derive(Clone, Copy)]
pub(crate) struct Sampler<T> {
    /// The times of `save_every`.
    grid: Option<Grid<T>>,
    /// How many have been passed, and the next.
    pub(crate) given: u64,
    pub(crate) next: Option<T>,
    /// If every step is saved: the time of the last point, and the actions that the run had seen by then.
    pub(super) last: Option<(T, u64)>,
    /// Whether each point is reached by a partial step, even where there is a polynomial.
    pub(crate) takes_partial_steps: bool,
}

impl<T: Real> Sampler<T> {
    pub(crate) const NONE: Self = Self { grid: None, given: 0, next: None, last: None, takes_partial_steps: false };

    #[inline]
    pub(super) fn new(settings: &Settings<'_, T>) -> Result<Self, Error> {
        let mut sampler = Self::NONE;
        if let Output::Every(interval) = settings.output {
            let points = ((settings.span[1] - settings.span[0]) / interval).abs().to_f64();
            sampler.grid = Some(Grid::of_size(settings.span, interval).ok_or(Cause::Uncountable.with([points]))?);
        }
        sampler.next = sampler.time(settings, 0);
        Ok(sampler)
    }

    /// How many there are, unless every step is saved.
    #[cfg(feature = "std")]
    pub(crate) fn len(&self, settings: &Settings<'_, T>) -> Option<u64> {
        if let Output::At(times) = settings.output {
            Some(times.len() as u64)
        } else {
            self.grid.map(|grid| grid.count + 1)
        }
    }

    /// The time that comes so many after the next.
    #[inline]
    pub(super) fn time(&self, settings: &Settings<'_, T>, later: u64) -> Option<T> {
        let index = self.given + later;
        match settings.output {
            Output::At(times) => times.get(usize::try_from(index).ok()?).copied(),
            _ => self.grid.as_ref().filter(|grid| index <= grid.count).map(|grid| grid.time(index)),
        }
    }

    /// How many come before `end`, given that one does.
    #[inline]
    pub(super) fn count_before(&self, settings: &Settings<'_, T>, end: T) -> u64 {
        let direction = settings.direction();
        let is_before = |later| self.time(settings, later).is_some_and(|t| t * direction < end * direction);
        // They number more than `low`, and at most `high`.
        let (mut low, mut high) = (0, 1);
        if let Some(grid) = &self.grid {
            let guess = (((end - grid.span[0]) / grid.h).to_f64() as u64).saturating_sub(self.given);
            (low, high) = if is_before(guess) { (guess, guess + 1) } else { (0, guess.max(1)) };
        }
        while is_before(high) {
            (low, high) = (high, 2 * high);
        }
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            *if is_before(middle) { &mut low } else { &mut high } = middle;
        }
        high
    }

    /// Passes and writes as many as `out` holds, all of which lie before the end of the span. If the user listed them,
    /// it gives that part of the list, which can be read without waiting for the copy.
    #[inline]
    pub(super) fn pass<'s>(&mut self, settings: &Settings<'s, T>, out: &mut [T]) -> Option<&'s [T]> {
        let mut listed = None;
        if let Output::At(times) = settings.output {
            out.copy_from_slice(listed.insert(&times[self.given as usize..][..out.len()]));
        } else if let Some(grid) = &self.grid {
            out.iter_mut().zip(self.given..).for_each(|(t, index)| *t = grid.multiple(index));
        }
        self.skip(settings, out.len() as u64);
        listed
    }

    #[inline]
    pub(super) fn skip(&mut self, settings: &Settings<'_, T>, count: u64) {
        self.given += count;
        self.next = self.time(settings, 0);
    }
}
