//! Lazy stepping of a model.

use core::iter::FusedIterator;
use std::vec;
use std::vec::Vec;

use super::Ivp;
use crate::driver::{BUFFERED, Keeps, Lazy, Sizes, Vectors};
use crate::error::Error;
use crate::events::EventList;
use crate::method::Stats;

/// The points of a model's run, computed as they are asked for. See [`Ivp::iter`].
#[must_use = "an iterator does nothing until it is used"]
pub struct Iter<'a, E = ()> {
    problem: Ivp<'a, E>,
    store: Vectors<f64>,
    order: Vec<u32>,
    lazy: Lazy<f64>,
    states: Vec<f64>,
    /// Whether it has given the error of a problem that cannot begin.
    has_refused: bool,
}

impl<'a, E: EventList<f64>> Iter<'a, E> {
    pub(super) fn new(mut problem: Ivp<'a, E>) -> Self {
        let order = vec![0; problem.erased().map_or(0, |(erased, events)| erased.unsorted(events))];
        let (store, states) = (Vectors::new(Sizes::of_lazy(&problem.model.program)), problem.start.repeat(BUFFERED));
        Self { problem, store, order, lazy: Lazy::new(), states, has_refused: false }
    }

    /// The work done so far. Its rejections may include those of the next few steps.
    pub fn stats(&self) -> Stats {
        self.lazy.stats()
    }
}

impl<E: EventList<f64>> Iterator for Iter<'_, E> {
    type Item = Result<(f64, Vec<f64>), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.lazy.is_empty() {
            match self.problem.erased() {
                Ok((problem, events)) => {
                    self.lazy.refill(&problem, events, (self.store.store(), &mut self.order), &mut self.states)
                }
                Err(error) => return (!core::mem::replace(&mut self.has_refused, true)).then_some(Err(error)),
            }
        }
        self.lazy.take(&self.states).map(|point| point.map(|(t, u)| (t, u.to_vec())))
    }
}

impl<E: EventList<f64>> FusedIterator for Iter<'_, E> {}
