//! The endings of a model's problem that give derivatives.

use std::vec::Vec;

use super::Ivp;
use crate::error::Error;
use crate::events::EventList;
use crate::problem::endings;
use crate::sensitivity::{Differentiable, Gradient, OutputDerivatives};

/// The final state with its derivatives, from [`Ivp::sensitivities`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivities {
    /// The final state.
    pub state: Vec<f64>,
    /// `wrt_start[i][j]` is the derivative of coordinate `i` by coordinate `j` of the start.
    pub wrt_start: Vec<Vec<f64>>,
    /// `wrt_params[i][k]` is the derivative of coordinate `i` by parameter `k`, in declared order with arrays laid flat.
    pub wrt_params: Vec<Vec<f64>>,
}

/// The saved points with their derivatives, from [`Ivp::derivatives`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivatives {
    /// The saved times.
    pub times: Vec<f64>,
    /// The state at each.
    pub states: Vec<Vec<f64>>,
    /// `values[m][i][k]` is the derivative of coordinate `i` at saved time `m`, by the `k`-th name.
    pub values: Vec<Vec<Vec<f64>>>,
}

impl<E: EventList<f64>> Ivp<'_, E> {
    fn differentiate<R>(
        mut self,
        work: impl FnOnce(&Differentiable<'_, f64>, &mut dyn EventList<f64>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (problem, events) = self.erased()?;
        work(&Differentiable { problem, step: None }, events)
    }

    /// The saved points, and their derivatives by the parameters and coordinates with these names, as from
    /// [a compiled system](crate::Ivp::derivatives).
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve); if a name is unknown; and where there is no derivative, as at a graze.
    pub fn derivatives(self, names: &[&str]) -> Result<Derivatives, Error> {
        let OutputDerivatives { times, outputs, values } =
            self.differentiate(|problem, events| problem.derivatives(events, names))?;
        Ok(Derivatives { times, states: outputs, values })
    }

    endings!(f64);

    /// The final state, and its derivatives by the start and by every parameter.
    ///
    /// # Errors
    ///
    /// As for [`derivatives`](Self::derivatives).
    pub fn sensitivities(self) -> Result<Sensitivities, Error> {
        let mut found = self.differentiate(|problem, events| problem.sensitivities(events))?;
        let (state, mut wrt_start) = (found.outputs.swap_remove(0), found.values.swap_remove(0));
        let wrt_params = wrt_start.iter_mut().map(|row| row.split_off(state.len())).collect();
        Ok(Sensitivities { state, wrt_start, wrt_params })
    }

    /// The Lyapunov exponents, largest first, averaged over the run.
    ///
    /// # Errors
    ///
    /// As for [`derivatives`](Self::derivatives); if the run takes no time; and past 2,000 coordinates.
    pub fn lyapunov_spectrum(self) -> Result<Vec<f64>, Error> {
        self.differentiate(|problem, events| problem.lyapunov_spectrum(events))
    }
}
