//! The builder of an initial-value problem.

use core::fmt;

use super::{Extrapolation, FinalState, Method, Recorder, Run, Settings, Trajectory};
use crate::error::Error;
use crate::events::Events;
use crate::number::Real;
use crate::output::Iter;
use crate::system::{Kernel, Row, System};

/// An initial-value problem with its options, from `system.ivp(start, span)`.
///
/// `K` is the system, `T` the scalar, `N` the number of coordinates, `M` the method and `E` the
/// events. Options are checked when the problem is solved, and a later one replaces an earlier.
#[derive(Clone, Copy)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Ivp<'a, K: Kernel<N>, T: Real, const N: usize, M = Extrapolation, E = ()> {
    pub(crate) params: K::Params<T>,
    pub(crate) start: [T; N],
    pub(crate) settings: Settings<'a, T>,
    pub(crate) method: M,
    pub(crate) events: E,
}

/// The problem behind `system.ivp`.
#[inline]
pub fn ivp<'a, Y: System<N>, const N: usize>(
    system: &Y,
    start: [Y::Real; N],
    span: [Y::Real; 2],
) -> Ivp<'a, Y::Kernel, Y::Real, N> {
    Ivp { params: system.__params(), start, settings: Settings::new(span), method: Extrapolation, events: () }
}

/// The options that problems and ensembles share. `$with!(M, E)` names the builder with another
/// method and events, and `self.rebuild` makes it.
macro_rules! options {
    ($with:ident) => {
        /// Sets both the relative and the absolute tolerance of adaptive steps.
        ///
        /// Each step's error is kept below `atol + rtol·|u|`. The default is 1e-9 in `f64`, 1e-5 in
        /// `f32` and 1e-24 in double-double.
        pub fn tol(self, tolerance: f64) -> Self {
            self.rtol(tolerance).atol(tolerance)
        }

        /// Sets the relative tolerance.
        pub fn rtol(mut self, tolerance: f64) -> Self {
            self.settings.rtol = Some(tolerance);
            self
        }

        /// Sets the absolute tolerance, which governs coordinates near zero.
        pub fn atol(mut self, tolerance: f64) -> Self {
            self.settings.atol = Some(tolerance);
            self
        }

        /// Takes this many equal steps.
        pub fn steps(mut self, count: usize) -> Self {
            self.settings.set_steps(count);
            self
        }

        /// Takes fixed steps of this positive length. The last is shortened to end on the span.
        pub fn step_size(mut self, length: T) -> Self {
            self.settings.set_step_size(length);
            self
        }

        /// Sets the length of the first adaptive step to try.
        pub fn first_step(mut self, length: T) -> Self {
            self.settings.first_step = Some(length);
            self
        }

        /// Limits the length of adaptive steps, so that none can pass over a brief input.
        pub fn max_step(mut self, length: T) -> Self {
            self.settings.max_step = Some(length);
            self
        }

        /// Fails after this many steps. The default for adaptive runs is ten million, plus those
        /// that `max_step` and `stops` force.
        pub fn max_steps(mut self, count: usize) -> Self {
            self.settings.max_steps = Some(count as u64);
            self
        }

        /// Saves these times and no others. They lie in the span, in its direction.
        ///
        /// The default is the start and every step. What is saved never changes the steps.
        pub fn save_at(mut self, times: &'a [T]) -> Self {
            self.settings.output = $crate::solve::Output::At(times);
            self
        }

        /// Saves the start, each multiple of this positive interval after it, and the end.
        pub fn save_every(mut self, interval: T) -> Self {
            self.settings.output = $crate::solve::Output::Every(interval);
            self
        }

        /// Ends a step on each of these times, for inputs that switch there. Those outside the span
        /// are ignored.
        pub fn stops(mut self, times: &'a [T]) -> Self {
            self.settings.stops = times;
            self
        }

        /// Chooses the method. A composition must be in the system's `orders` or `methods`.
        pub fn method<Other: $crate::Method<K, N>>(self, method: Other) -> $with!(Other, E) {
            self.rebuild(method, |events| events)
        }

        /// Adds an event. Events are numbered from 0 in the order given.
        pub fn event<G, A>(self, event: $crate::Event<T, N, G, A>) -> $with!(M, (E, $crate::Event<T, N, G, A>)) {
            let method = self.method;
            self.rebuild(method, |events| (events, event))
        }

        /// Adds any number of events of one type, such as those made by one closure in a loop.
        #[cfg(feature = "std")]
        pub fn events<G, A>(
            self,
            events: impl IntoIterator<Item = $crate::Event<T, N, G, A>>,
        ) -> $with!(M, (E, std::vec::Vec<$crate::Event<T, N, G, A>>)) {
            let method = self.method;
            self.rebuild(method, |earlier| (earlier, events.into_iter().collect()))
        }

        /// Uses no instruction set beyond `path`. For tests and benchmarks.
        #[doc(hidden)]
        pub fn __path(mut self, path: $crate::number::simd::Path) -> Self {
            self.settings.path = path;
            self
        }
    };
}
#[cfg(feature = "std")]
pub(crate) use options;

macro_rules! ivp_with {
    ($method:ty, $events:ty) => { Ivp<'a, K, T, N, $method, $events> };
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Copy, E> Ivp<'a, K, T, N, M, E> {
    options!(ivp_with);

    fn rebuild<M2, E2>(self, method: M2, events: impl FnOnce(E) -> E2) -> ivp_with!(M2, E2) {
        Ivp { params: self.params, start: self.start, settings: self.settings, method, events: events(self.events) }
    }
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>> Ivp<'a, K, T, N, M, E> {
    #[inline]
    pub(crate) fn record<R: Recorder<'a, M::Stepper<T>, T, N>>(self) -> R::Output {
        Trajectory::<_, T, E, R, N>::solve(
            &self.params,
            &self.start,
            &self.settings,
            self.settings.check(),
            self.events,
        )
    }

    /// Solves the problem, and keeps the saved points and the events.
    ///
    /// # Errors
    ///
    /// If an option is unusable or the run fails. The error holds the solution so far.
    #[cfg(feature = "std")]
    pub fn solve(self) -> Result<crate::Solution<T, N>, crate::SolveError<T, N>> {
        self.record::<crate::output::Whole<'a, T, N>>()
    }

    /// Solves the problem, and gives only the state where it ends. Allocates nothing.
    ///
    /// # Errors
    ///
    /// If an option is unusable or the run fails.
    pub fn final_state(self) -> Result<[T; N], Error> {
        self.record::<FinalState>()
    }

    /// Steps lazily, in constant memory, through the points that `solve` would save.
    ///
    /// Each item is `Ok((time, state))`. An error is the last item. There is no default limit on
    /// the number of steps.
    pub fn iter(self) -> Iter<'a, K, T, N, M, E> {
        let run =
            self.settings.check().and_then(|()| Run::start(&self.params, &self.start, &self.settings, self.events));
        Iter::new(run.map(|run| run.unbounded(&self.settings)), &self.settings)
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: fmt::Debug, E> fmt::Debug for Ivp<'_, K, T, N, M, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ivp")
            .field("params", &self.params.items())
            .field("start", &self.start)
            .field("method", &self.method)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
