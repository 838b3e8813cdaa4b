//! The builder of an initial-value problem.

use core::fmt;

use super::{Iter, options};
use crate::error::Error;
use crate::method::Method;
use crate::method::extrapolation::Extrapolation;
use crate::number::Real;
use crate::run::{Events, FinalState, Recorder, Run, Settings};
#[cfg(feature = "std")]
use crate::solution::{Solution, SolveError, Whole};
use crate::system::{Borrowed, Given, Kernel, Row, System, Table};

/// An initial-value problem with its options, from `system.ivp(start, span)`.
///
/// `K` is the system, `T` the scalar, `N` the number of coordinates, `M` the method, `E` the
/// events and `D` the tables. Options are checked when the problem is solved, and a later one replaces an earlier.
#[derive(Clone, Copy)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Ivp<'a, K: Kernel<N>, T: Real, const N: usize, M = Extrapolation, E = (), D = [&'static Table; 0]> {
    pub(crate) params: K::Params<T>,
    pub(crate) tables: D,
    pub(crate) start: [T; N],
    pub(crate) settings: Settings<'a, T, N>,
    pub(crate) method: M,
    pub(crate) events: E,
}

/// The problem behind `system.ivp`.
#[inline]
pub fn ivp<'a, Y: System<N>, const N: usize>(
    system: &Y,
    start: [Y::Real; N],
    span: [Y::Real; 2],
) -> Ivp<'a, Y::Kernel, Y::Real, N, Extrapolation, (), Y::Tables> {
    Ivp {
        params: system.__params(),
        tables: system.__tables(),
        start,
        settings: Settings::new(span),
        method: Extrapolation,
        events: (),
    }
}

/// One step of a system that has `when`s or tables, which takes a run. It is NaN if that fails.
pub fn step_by_run<Y: System<N>, const N: usize>(
    system: &Y,
    method: impl Method<Y::Kernel, N>,
    (t, u): (Y::Real, [Y::Real; N]),
    h: Y::Real,
) -> [Y::Real; N] {
    ivp(system, u, [t, t + h]).method(method).steps(1).final_state().unwrap_or([Real::from_f64(f64::NAN); N])
}

macro_rules! ivp_with {
    ($method:ty, $events:ty) => { Ivp<'a, K, T, N, $method, $events, D> };
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Copy, E, D> Ivp<'a, K, T, N, M, E, D> {
    options!(ivp_with);

    fn rebuild<M2, E2>(self, method: M2, events: impl FnOnce(E) -> E2) -> ivp_with!(M2, E2) {
        Ivp {
            params: self.params,
            tables: self.tables,
            start: self.start,
            settings: self.settings,
            method,
            events: events(self.events),
        }
    }
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>, D: Borrowed<K, N>>
    Ivp<'a, K, T, N, M, E, D>
{
    #[inline]
    pub(crate) fn given(&self) -> Given<K, T, N> {
        Given { params: self.params, tables: self.tables.shared() }
    }

    #[inline]
    pub(crate) fn record<R: Recorder<'a, M::Stepper<T>, T, N>>(self) -> R::Output {
        R::solve(&self.given(), &self.start, &self.settings, self.settings.check(), self.events)
    }

    /// Solves the problem, and keeps the saved points and the events.
    ///
    /// # Errors
    ///
    /// If an option is unusable or the run fails. The error holds the solution so far.
    #[cfg(feature = "std")]
    pub fn solve(self) -> Result<Solution<T, N>, SolveError<T, N>> {
        self.record::<Whole<'a, _, T, N>>()
    }

    /// Solves the problem, and gives only the state where it ends. Allocates nothing, unless the system is
    /// stiff and has thousands of entries in its Jacobian.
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
        let given = self.given();
        let run = self.settings.check().and_then(|()| Run::start(&given, &self.start, &self.settings, self.events));
        Iter::new(run.map(|run| run.unbounded(&self.settings)), &self.settings)
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: fmt::Debug, E, D> fmt::Debug for Ivp<'_, K, T, N, M, E, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ivp")
            .field("params", &&self.params.items()[..K::PARAM_NAMES.len()])
            .field("start", &self.start)
            .field("method", &self.method)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
