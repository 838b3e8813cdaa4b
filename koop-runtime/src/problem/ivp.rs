//! The builder of an initial-value problem.

use core::fmt;

use koop_core::number::Real;

use super::{Iter, options};
use crate::compiled::{Backend, Row};
use crate::driver::{Problem, Settings};
use crate::error::Error;
use crate::events::EventList;
use crate::kernel::Table;
use crate::method::extrapolation::Extrapolation;
#[cfg(feature = "std")]
use crate::solution::{Solution, SolveError};
use crate::system::{Borrowed, Kernel, Method, System};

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
    pub(crate) settings: Settings<'a, T>,
    pub(crate) atols: [f64; N],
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
        atols: [0.0; N],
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

/// A problem of the system `K` and the method `M`, with those types erased.
#[inline]
pub(crate) fn erase<'b, K: Kernel<N>, T: Real, M: Method<K, N>, const N: usize>(
    params: &'b K::Params<T>,
    tables: &'b K::Tables,
    start: &'b [T],
    settings: &'b Settings<'b, T>,
    atols: &'b [f64],
) -> Problem<'b, T> {
    let (kernels, params, tables) = (M::Code::kernels(settings.path), params.items(), tables.as_ref());
    Problem {
        program: K::program(),
        kernels,
        family: M::FAMILY,
        tangents: None,
        tables,
        params,
        start,
        settings,
        atols,
    }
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
            atols: self.atols,
            method,
            events: events(self.events),
        }
    }
}

impl<'a, K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: EventList<T>, D: Borrowed<K, N>>
    Ivp<'a, K, T, N, M, E, D>
{
    /// The problem with its types erased, given its tables; and its events.
    #[inline]
    pub(crate) fn erased<'b>(&'b mut self, tables: &'b K::Tables) -> (Problem<'b, T>, &'b mut dyn EventList<T>) {
        let Self { params, start, settings, atols, events, .. } = self;
        (erase::<K, T, M, N>(params, tables, start, settings, atols), events)
    }

    /// Solves the problem, and keeps the saved points and the events.
    ///
    /// # Errors
    ///
    /// If an option is unusable or the run fails. The error holds the solution so far.
    #[cfg(feature = "std")]
    pub fn solve(mut self) -> Result<Solution<T, N>, SolveError<T, N>> {
        let tables = self.tables.shared();
        let (problem, events) = self.erased(&tables);
        Solution::result(problem.solve(koop_core::program::Held::Static(K::program()), events))
    }

    /// Solves the problem, and gives only the state where it ends. Allocates nothing, unless the system is
    /// stiff and has thousands of entries in its Jacobian.
    ///
    /// # Errors
    ///
    /// If an option is unusable or the run fails.
    pub fn final_state(mut self) -> Result<[T; N], Error> {
        self.settings.save_nothing()?;
        let (tables, mut end) = (self.tables.shared(), self.start);
        let (problem, events) = self.erased(&tables);
        problem.final_state(events, &mut end).map(|()| end)
    }

    /// Steps lazily, in constant memory, through the points that `solve` would save.
    ///
    /// Each item is `Ok((time, state))`. An error is the last item. There is no default limit on
    /// the number of steps.
    pub fn iter(self) -> Iter<'a, K, T, N, M, E> {
        Iter::new(self)
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: fmt::Debug, E, D> fmt::Debug for Ivp<'_, K, T, N, M, E, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ivp")
            .field("params", &self.params.items())
            .field("start", &self.start)
            .field("method", &self.method)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
