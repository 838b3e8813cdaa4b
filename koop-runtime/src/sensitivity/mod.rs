//! Derivatives of a run, which the driver carries through its own steps as further columns of the state.

mod duals;
mod lyapunov;
mod pass;

use std::vec::Vec;

use duals::Input;
use koop_core::number::Real;

use crate::curve::binade;
use crate::driver::Problem;
use crate::error::{Cause, Error};
use crate::events::EventList;
use crate::kernel::DualKernels;

/// A problem, with the kernels that differentiate it.
#[derive(Clone, Copy)]
pub(crate) struct Differentiable<'a, T: Real> {
    pub(crate) problem: Problem<'a, T>,
    pub(crate) kernels: &'static DualKernels<T>,
}

/// Some points with their derivatives.
pub(crate) struct Points<T> {
    pub(crate) times: Vec<T>,
    /// One after another.
    pub(crate) states: Vec<T>,
    /// By the point, the coordinate and the input.
    pub(crate) values: Vec<Vec<Vec<T>>>,
}

impl<T: Real> Differentiable<'_, T> {
    /// The input with this place among the coordinates and then the parameters.
    fn input(&self, place: usize) -> Input<T> {
        // A large parameter has small derivatives, which an absolute tolerance would not see.
        let unit = |k: usize| binade(self.problem.params[k].abs().greatest(T::of(1.0)));
        place.checked_sub(self.problem.start.len()).map_or(Input::Start(place), |k| Input::Parameter(k, unit(k)))
    }

    /// The saved points, or with none asked for the last, and their derivatives by the inputs with these names.
    #[inline(never)]
    pub(crate) fn derivatives(&self, events: &mut dyn EventList<T>, names: &[&str]) -> Result<Points<T>, Error> {
        let (program, mut inputs) = (self.problem.program, Vec::new());
        let known = || program.coordinates.iter().chain(&*program.param_names);
        for &name in names {
            let is_meant =
                |other: &str| other.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['));
            let before = inputs.len();
            inputs.extend(known().enumerate().filter(|(_, other)| is_meant(other)).map(|(place, _)| self.input(place)));
            if inputs.len() == before {
                return Err(Cause::NoInput.unknown(name, known()));
            }
        }
        self.points(events, &inputs, self.problem.settings.output)
    }

    /// The last point, and its derivatives by every coordinate of the start and then by every parameter.
    #[inline(never)]
    pub(crate) fn sensitivities(&self, events: &mut dyn EventList<T>) -> Result<Points<T>, Error> {
        let count = self.problem.start.len() + self.problem.params.len();
        self.points(events, &Vec::from_iter((0..count).map(|place| self.input(place))), crate::driver::Output::Nothing)
    }
}
