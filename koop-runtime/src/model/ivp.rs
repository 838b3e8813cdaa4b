//! The builder of a model's initial-value problem.

use core::fmt;
use std::vec::Vec;

use koop_core::program::Held;

use super::{Iter, Model, Solution, SolveError};
use crate::driver::{Problem, Settings};
use crate::error::Error;
use crate::events::EventList;
use crate::kernel::Kernels;
use crate::method::Family;
use crate::solution::Record;
use crate::system::{self, Stub};

/// A way to solve a model: any of koop's methods. A composition must be in the model's `orders` or `methods`, which is
/// checked when it is solved.
pub trait Method {
    #[doc(hidden)]
    const FAMILY: Family;
}

// The stub has asked for every method.
impl<M: system::Method<Stub, 0>> Method for M {
    const FAMILY: Family = <M as system::Method<Stub, 0>>::FAMILY;
}

/// The options that a model's problems and ensembles share. `$with!(E)` names the builder with other events, and
/// `self.rebuild` makes it.
macro_rules! options {
    ($with:ident) => {
        $crate::problem::settings!(f64);

        /// Sets an absolute tolerance for each coordinate, in the order of the state.
        pub fn atols(mut self, tolerances: &[f64]) -> Self {
            (self.settings.atol, self.atols) = (Some($crate::driver::Atol::Each), tolerances.to_vec());
            self
        }

        /// Chooses the method.
        pub fn method<M: $crate::model::Method>(mut self, _method: M) -> Self {
            self.family = M::FAMILY;
            self
        }

        /// Adds an event. Events are numbered in the order given, after the model's `when`s.
        pub fn event<X: $crate::model::AnyEvent>(self, event: X) -> $with!((E, Vec<X>)) {
            self.events([event])
        }

        /// Adds any number of events of one type, such as those made by one closure in a loop.
        pub fn events<X: $crate::model::AnyEvent>(self, events: impl IntoIterator<Item = X>) -> $with!((E, Vec<X>)) {
            self.rebuild(|earlier| (earlier, events.into_iter().collect()))
        }
    };
}
pub(super) use options;

/// A model's initial-value problem with its options, from [`Model::ivp`] or [`Model::over`].
///
/// `E` is the events. Options are checked when the problem is solved, and a later one replaces an earlier.
#[derive(Clone)]
#[must_use = "a problem does nothing until it is solved"]
pub struct Ivp<'a, E = ()> {
    pub(super) model: Model,
    pub(super) start: Vec<f64>,
    settings: Settings<'a, f64>,
    atols: Vec<f64>,
    family: Family,
    events: E,
}

impl Ivp<'_> {
    pub(super) fn new(model: Model, start: Vec<f64>, span: [f64; 2], is_own_start: bool) -> Self {
        let settings = Settings { is_own_start, ..Settings::new(span) };
        Self { model, start, settings, atols: Vec::new(), family: Family::Extrapolation, events: () }
    }
}

macro_rules! ivp_with {
    ($events:ty) => { Ivp<'a, $events> };
}

impl<'a, E> Ivp<'a, E> {
    options!(ivp_with);

    fn rebuild<E2>(self, change: impl FnOnce(E) -> E2) -> Ivp<'a, E2> {
        let Self { model, start, settings, atols, family, events } = self;
        Ivp { model, start, settings, atols, family, events: change(events) }
    }
}

impl<'a, E: EventList<f64>> Ivp<'a, E> {
    /// The problem as the driver takes it, and its events.
    pub(super) fn erased(&mut self) -> Result<(Problem<'_, f64>, &mut dyn EventList<f64>), Error> {
        let Self { model, start, settings, atols, family, events } = self;
        model.check(start)?;
        let (Model { program, params, tables, .. }, kernels) = (&*model, const { &Kernels::NONE });
        Ok((
            Problem { program, kernels, family: *family, tangents: None, tables, params, start, settings, atols },
            events,
        ))
    }

    /// Solves the problem, and keeps the saved points and the events.
    ///
    /// # Errors
    ///
    /// If the start has the wrong length, a table has no data, an option is unusable or the run fails. The error holds the
    /// solution so far.
    pub fn solve(mut self) -> Result<Solution, SolveError> {
        let program = Held::Counted(self.model.program.clone());
        Solution::result(match self.erased() {
            Ok((problem, events)) => problem.solve(program, events),
            Err(error) => {
                self.start.resize(program.coordinates.len(), f64::NAN);
                (Record::empty(program.coordinates.clone(), self.settings.span[0], &self.start), Err(error))
            }
        })
    }

    /// Solves the problem, and gives only the state where it ends.
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve).
    pub fn final_state(mut self) -> Result<Vec<f64>, Error> {
        self.settings.save_nothing()?;
        let (problem, events) = self.erased()?;
        let mut end = problem.start.to_vec();
        problem.final_state(events, &mut end).map(|()| end)
    }

    /// Steps lazily, in constant memory, through the points that `solve` would save.
    ///
    /// Each item is `Ok((time, state))`. An error is the last item. There is no default limit on the number of steps.
    pub fn iter(self) -> Iter<'a, E> {
        Iter::new(self)
    }
}

impl<E> fmt::Debug for Ivp<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ivp")
            .field("model", &self.model)
            .field("start", &self.start)
            .field("method", &self.family)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
