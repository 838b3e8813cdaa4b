//! The saved points of a run, in memory.

use std::vec::Vec;

use super::{Escort, Goal, Observer, Sampler, Settings, Stride};
use crate::error::{Cause, Error};
use crate::method::{Point, Stepper};
use crate::number::Real;

#[inline]
pub(crate) fn reserve<X>(list: &mut Vec<X>, more: u64) -> Result<(), Error> {
    let fits = usize::try_from(more).is_ok_and(|more| list.try_reserve(more).is_ok());
    if fits { Ok(()) } else { Err(Cause::Memory.with([list.len() as f64 + more as f64])) }
}

#[inline]
pub(crate) fn push<X>(list: &mut Vec<X>, item: X) -> Result<(), Error> {
    reserve(list, 1).map(|()| list.push(item))
}

pub(crate) struct Saved<'a, T, const N: usize> {
    pub(crate) sampler: Sampler<'a, T, N>,
    pub(crate) times: Vec<T>,
    pub(crate) states: Vec<[T; N]>,
}

impl<'a, T: Real, const N: usize> Saved<'a, T, N> {
    #[inline]
    pub(crate) fn new(settings: &Settings<'a, T, N>) -> Result<Self, Error> {
        Ok(Self { sampler: Sampler::new(settings)?, times: Vec::new(), states: Vec::new() })
    }

    #[inline]
    fn push(&mut self, t: T, u: [T; N]) -> Result<(), Error> {
        reserve(&mut self.states, 1).and_then(|()| push(&mut self.times, t)).map(|()| self.states.push(u))
    }

    /// Saves the points of a step, which has brought the run to `reached`.
    #[inline]
    pub(crate) fn save<St: Stepper<T, N>>(
        &mut self,
        stride: &Stride<'_, St, T, N>,
        reached: &Point<T, N>,
    ) -> Result<(), Error> {
        if self.sampler.takes_steps() {
            stride.joints.iter().try_for_each(|joint| self.push(joint.t, joint.u))?;
        } else if self.sampler.has_before(reached.t) {
            let Self { sampler, times, states } = self;
            let (first, count) = (times.len(), sampler.count_before(reached.t));
            reserve(states, count).and_then(|()| reserve(times, count))?;
            sampler.pass(count, times);
            states.resize(times.len(), [T::of(0.0); N]);
            sampler.read(stride, reached.t, &times[first..], &mut states[first..]).inspect_err(|_| {
                times.truncate(first);
                states.truncate(first);
            })?;
        }
        self.save_end(reached)
    }

    /// Saves those that lie just at `reached`.
    #[inline]
    pub(crate) fn save_end(&mut self, reached: &Point<T, N>) -> Result<(), Error> {
        let inside = self.times.len();
        while self.sampler.takes_end(reached.t, self.times.len() == inside) {
            self.push(reached.t, reached.u)?;
        }
        Ok(())
    }

    /// Gives the state `now` to the points that lie within `slack` after it.
    pub(crate) fn save_near(&mut self, now: &Point<T, N>, slack: T) -> Result<(), Error> {
        while let Some(t) = self.sampler.next_within(now.t, slack) {
            self.push(t, now.u)?;
        }
        Ok(())
    }
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Observer<St, T, N> for Saved<'_, T, N> {
    fn looks_inside(&self, end: T) -> bool {
        self.sampler.has_before(end)
    }
    fn record(&mut self, stride: &Stride<'_, St, T, N>, reached: &Point<T, N>) -> Result<(), Error> {
        self.save(stride, reached)
    }
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Escort<'_, St, T, N> for Saved<'_, T, N> {
    const KEEPS_STEPS: bool = true;

    fn narrow(&self, goal: &mut Goal<T>) {
        self.sampler.narrow(goal);
    }
    fn before_clock(&mut self, now: &Point<T, N>, slack: T) -> Result<(), Error> {
        self.save_near(now, slack)
    }
}
