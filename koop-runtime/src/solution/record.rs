//! A solution with the number of its coordinates erased.

use core::fmt;
use std::boxed::Box;
use std::string::String;
use std::sync::Arc;
use std::vec::Vec;

use koop_core::number::Real;
use koop_core::program::{List, Text};

use super::replay::Replay;
use crate::driver::within;
use crate::error::{Cause, Error};
use crate::events::rounding;
use crate::method::Stats;

/// Gives a coordinate, an observable or the time.
pub(super) type Reader<'a, T> = Box<dyn Fn(T, &[T]) -> T + 'a>;

/// The saved points and the events of a run. States lie one after another.
#[derive(Clone)]
pub(crate) struct Record<T> {
    pub(crate) names: List<Text>,
    pub(crate) times: Vec<T>,
    /// One for each time, and then the one in which the run ended.
    pub(super) states: Vec<T>,
    /// The time and the number of each event, and its state.
    pub(super) events: Vec<(T, usize)>,
    pub(super) event_states: Vec<T>,
    /// When the run began and ended.
    pub(crate) span: [T; 2],
    pub(crate) stats: Stats,
    /// A run that never began has none, nor does one that was stored.
    pub(super) replay: Option<Arc<dyn Replay<T>>>,
    pub(super) is_stored: bool,
}

impl<T: Real> Record<T> {
    /// That of a run which never began.
    pub(crate) fn empty(names: List<Text>, t: T, start: &[T]) -> Self {
        let (times, events, event_states, stats) = (Vec::new(), Vec::new(), Vec::new(), Stats::default());
        Self {
            names,
            times,
            states: start.to_vec(),
            events,
            event_states,
            span: [t; 2],
            stats,
            replay: None,
            is_stored: false,
        }
    }

    /// The saved states.
    #[inline]
    pub(crate) fn states(&self) -> &[T] {
        &self.states[..self.times.len() * self.names.len()]
    }

    /// The one in which the run ended.
    #[inline]
    pub(crate) fn final_state(&self) -> &[T] {
        &self.states[self.times.len() * self.names.len()..]
    }

    /// The saved point with this number; or after those, the final one.
    pub(super) fn point(&self, number: usize) -> (T, &[T]) {
        let n = self.names.len();
        (self.times.get(number).copied().unwrap_or(self.span[1]), &self.states[number * n..][..n])
    }

    /// The saved points.
    pub(super) fn points(&self) -> impl Iterator<Item = (T, &[T])> {
        (0..self.times.len()).map(|number| self.point(number))
    }

    /// The time, the state and the number of each event.
    pub(crate) fn events(&self) -> impl ExactSizeIterator<Item = (T, &[T], usize)> {
        self.events.iter().zip(self.event_states.chunks(self.names.len())).map(|(&(t, index), u)| (t, u, index))
    }

    /// The function of time and state that has this name.
    pub(super) fn reader(&self, name: &str) -> Result<Reader<'_, T>, Error> {
        let place = |names: &[Text]| names.iter().position(|known| **known == *name);
        if let Some(i) = place(&self.names) {
            return Ok(Box::new(move |_, u| u[i]));
        } else if name == "t" {
            return Ok(Box::new(|t, _| t));
        } else if self.is_stored {
            return Err(Cause::NoStoredColumn.unknown(name, core::iter::empty()));
        }
        let observables = self.replay.as_ref().map_or(&[][..], |replay| replay.observables());
        match self.replay.as_ref().zip(place(observables)) {
            Some((replay, number)) => Ok(Box::new(move |t, u| replay.observe(number, t, u))),
            None => Err(Cause::NoColumn.unknown(name, self.names.iter().chain(observables))),
        }
    }

    /// A coordinate or an observable at each saved time.
    #[inline(never)]
    pub(crate) fn column(&self, name: &str) -> Result<Vec<T>, Error> {
        let read = self.reader(name)?;
        Ok(self.points().map(|(t, u)| read(t, u)).collect())
    }

    /// Writes the state at any time of the run.
    #[inline(never)]
    pub(crate) fn at(&self, t: T, u: &mut [T]) -> Result<(), Error> {
        let mut give = |found: &[T]| u.copy_from_slice(found);
        if let Err(outside) = within(t, self.span) {
            return self.near(t).filter(|_| self.replay.is_none()).map(give).ok_or(outside);
        }
        let is_forward = self.span[0] <= self.span[1];
        let passed = self.times.partition_point(|&saved| if is_forward { saved <= t } else { saved >= t });
        let saved = passed.checked_sub(1).map(|number| self.point(number));
        if let Some((_, found)) = saved.into_iter().chain([self.point(self.times.len())]).find(|point| point.0 == t) {
            give(found);
            return Ok(());
        }
        let Some(replay) = &self.replay else {
            return self.near(t).map(give).ok_or(Cause::NoSystem.with([t.to_f64()]));
        };
        let is_found = replay.at(saved, t, u) && u.iter().all(|x| x.finite());
        Cause::FlowFailed.unless(is_found, []).map_err(|error| error.at(t.to_f64()))
    }

    /// The saved or final state within rounding of `t`. A format of text may have moved a time that far.
    fn near(&self, t: T) -> Option<&[T]> {
        let is_forward = self.span[0] <= self.span[1];
        let next = self.times.partition_point(|&saved| (saved < t) == is_forward);
        let beside = [next.saturating_sub(1), next, self.times.len()].map(|number| self.point(number));
        beside.into_iter().find(|&(time, _)| (time - t).abs() <= rounding(time, time)).map(|(_, u)| u)
    }

    /// The coordinates' names.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }
}

impl<T: Real> fmt::Debug for Record<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("names", &Vec::from_iter(self.names().map(String::from)))
            .field("points", &self.times.len())
            .field("events", &self.events.len())
            .field("final_time", &self.span[1])
            .field("final_state", &self.final_state())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
