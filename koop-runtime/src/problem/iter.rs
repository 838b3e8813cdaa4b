//! Lazy stepping.

use core::iter::FusedIterator;

use crate::error::Error;
use crate::method::extrapolation::Extrapolation;
use crate::method::{LastStep, Method, Point, Polynomials, Stepper};
use crate::number::Real;
use crate::number::series::Jet;
use crate::run::{Desk, Events, Observer, Run, Sampler, Settings, Stats, Stride};
use crate::system::Kernel;

/// The points of a run, computed as they are asked for. See [`Ivp::iter`](crate::Ivp::iter).
#[must_use = "an iterator does nothing until it is used"]
pub struct Iter<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N> = Extrapolation, E = ()> {
    running: Option<Running<'a, M::Stepper<T>, T, E, N>>,
    /// To be given once the points before it have been.
    failure: Option<Error>,
    ended: bool,
}

/// It never runs ahead, so that no action comes before the points that precede its step.
struct Running<'a, St: Stepper<T, N>, T: Real, E, const N: usize> {
    run: Run<'a, St, T, E, N>,
    sampler: Sampler<'a, T, N>,
    /// The last step's polynomial is kept here, if `served` says so. It is large, and an iterator is moved.
    #[cfg(feature = "std")]
    jets: std::vec::Vec<Jet<T>>,
    #[cfg(not(feature = "std"))]
    jets: St::Jets,
    served: u64,
    /// Whether the end of the last step has not yet been given.
    is_new: bool,
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Observer<St, T, N> for Sampler<'_, T, N> {
    fn looks_inside(&self, end: T) -> bool {
        self.has_before(end)
    }
}

impl<'a, St: Stepper<T, N>, T: Real, E: Events<T, N>, const N: usize> Running<'a, St, T, E, N> {
    fn new(run: Run<'a, St, T, E, N>, sampler: Sampler<'a, T, N>) -> Self {
        use crate::system::Row;
        #[cfg(feature = "std")]
        let jets = std::vec![Jet::zero(); if St::TAKES_SERIES && Self::looks_back(&run, &sampler) { St::Jets::LEN } else { 0 }];
        #[cfg(not(feature = "std"))]
        let jets = Row::filled(Jet::zero());
        Self { run, sampler, jets, served: 0, is_new: true }
    }

    /// Whether anything is wanted of steps but their ends.
    #[inline]
    fn looks_back(run: &Run<'a, St, T, E, N>, sampler: &Sampler<'a, T, N>) -> bool {
        run.is_watching() || St::Kernel::REACTS || (St::TAKES_SERIES && !sampler.takes_steps())
    }

    /// The next point, if the run has reached it.
    #[inline]
    fn point(&mut self) -> Result<Option<Point<T, N>>, Error> {
        let Run { stepper, context, cursor, interrupted, .. } = &self.run;
        let Some(t) = self.sampler.next_before(cursor.now.t) else {
            if self.sampler.takes_end(cursor.now.t, core::mem::take(&mut self.is_new)) {
                return Ok(Some(cursor.now));
            }
            let near = self.run.ringing().and_then(|slack| self.sampler.next_within(cursor.now.t, slack));
            return Ok(near.map(|t| Point { t, ..cursor.now }));
        };
        let ends = [&cursor.from, interrupted.as_ref().unwrap_or(&cursor.now)];
        let polynomials = Polynomials { jets: self.jets.as_mut(), served: self.served };
        let polynomial = polynomials.get(stepper.setup().path, 0..1);
        let (stride, mut u) =
            (Stride { last: LastStep { stepper, context }, ends, joints: &[], polynomial }, [cursor.now.u]);
        self.sampler.read(&stride, cursor.now.t, &[t], &mut u).map(|()| Some(Point { t, u: u[0] }))
    }

    #[inline]
    fn step(&mut self) -> Result<(), Error> {
        self.run.depart(&mut |_| Ok(()))?;
        if self.run.done {
            return Ok(());
        }
        let mut goal = self.run.goal();
        self.sampler.narrow(&mut goal);
        self.run.advance(&goal, None)?;
        if Self::looks_back(&self.run, &self.sampler) {
            let mut desk = Desk::new(None, self.jets.as_mut());
            self.run.look_back(&mut desk, &mut self.sampler)?;
            self.served = desk.polynomials.served;
        }
        self.run.arrive();
        self.is_new = true;
        Ok(())
    }
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> Iter<'a, K, T, N, M, E> {
    pub(crate) fn new(run: Result<Run<'a, M::Stepper<T>, T, E, N>, Error>, settings: &Settings<'a, T, N>) -> Self {
        let running = run.and_then(|run| Ok(Running::new(run, Sampler::new(settings)?)));
        Self { failure: running.as_ref().err().copied(), ended: running.is_err(), running: running.ok() }
    }

    /// The work done so far.
    pub fn stats(&self) -> Stats {
        self.running.as_ref().map(|running| running.run.cursor.stats).unwrap_or_default()
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> Iterator for Iter<'_, K, T, N, M, E> {
    type Item = Result<(T, [T; N]), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while let Some(running) = self.running.as_mut().filter(|_| !self.ended) {
            let outcome = match running.point() {
                Ok(Some(point)) => return Some(Ok((point.t, point.u))),
                Ok(None) if running.run.done || self.failure.is_some() => break,
                Ok(None) => running.step(),
                Err(error) => Err(error),
            };
            self.ended = outcome.is_err();
            self.failure = outcome.and_then(|()| running.run.review()).err().map(|error| running.run.dated(error));
        }
        self.ended = true;
        self.failure.take().map(Err)
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> FusedIterator
    for Iter<'_, K, T, N, M, E>
{
}
