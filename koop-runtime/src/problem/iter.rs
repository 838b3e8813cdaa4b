//! Lazy stepping.

use core::iter::FusedIterator;

use crate::error::Error;
use crate::method::Method;
use crate::method::extrapolation::Extrapolation;
use crate::number::Real;
use crate::run::{Events, Run, Sampler, Settings, Stats};
use crate::system::Kernel;

type Running<'a, St, T, E, const N: usize> = (Run<'a, St, T, E, N>, Sampler<'a, T, N>);

/// The points of a run, computed as they are asked for. See [`Ivp::iter`](crate::Ivp::iter).
#[must_use = "an iterator does nothing until it is used"]
pub struct Iter<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N> = Extrapolation, E = ()> {
    running: Option<Running<'a, M::Stepper<T>, T, E, N>>,
    /// To be given once the points before it have been.
    failure: Option<Error>,
    ended: bool,
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> Iter<'a, K, T, N, M, E> {
    pub(crate) fn new(run: Result<Run<'a, M::Stepper<T>, T, E, N>, Error>, settings: &Settings<'a, T, N>) -> Self {
        let running = run.and_then(|run| Ok((run, Sampler::new(settings)?)));
        Self { failure: running.as_ref().err().copied(), ended: running.is_err(), running: running.ok() }
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.running.as_ref().map(|(run, _)| run.cursor.stats).unwrap_or_default()
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> Iterator for Iter<'_, K, T, N, M, E> {
    type Item = Result<(T, [T; N]), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while let Some((run, sampler)) = self.running.as_mut().filter(|_| !self.ended) {
            let outcome = match sampler.next(run) {
                Ok(Some(point)) => return Some(Ok((point.t, point.u))),
                Ok(None) if run.done || self.failure.is_some() => break,
                Ok(None) => {
                    let mut goal = run.goal();
                    sampler.narrow(&mut goal);
                    run.advance(&goal).and_then(|()| run.conclude(&mut |_| Ok(())))
                }
                Err(error) => Err(error),
            };
            self.ended = outcome.is_err();
            self.failure = outcome.and_then(|()| run.review()).err().map(|error| run.dated(error));
        }
        self.ended = true;
        self.failure.take().map(Err)
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> FusedIterator
    for Iter<'_, K, T, N, M, E>
{
}
