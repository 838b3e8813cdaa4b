//! The endings of a model's problem that give derivatives.

use std::vec::Vec;

use super::Ivp;
use crate::error::Error;
use crate::events::EventList;
use crate::kernel::DualKernels;
use crate::sensitivity::{Differentiable, Points};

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
    fn differentiable(&mut self) -> Result<(Differentiable<'_, f64>, &mut dyn EventList<f64>), Error> {
        self.erased()
            .map(|(problem, events)| (Differentiable { problem, kernels: const { &DualKernels::INTERPRETED } }, events))
    }

    /// The saved points, and their derivatives by the parameters and coordinates with these names, as from
    /// [a compiled system](crate::Ivp::derivatives).
    ///
    /// # Errors
    ///
    /// As for [`solve`](Self::solve); if a name is unknown; and where there is no derivative, as at a graze.
    pub fn derivatives(mut self, names: &[&str]) -> Result<Derivatives, Error> {
        let (problem, events) = self.differentiable()?;
        let Points { times, states, values } = problem.derivatives(events, names)?;
        Ok(Derivatives { times, states: states.chunks(self.start.len()).map(<[f64]>::to_vec).collect(), values })
    }

    /// The final state, and its derivatives by the start and by every parameter.
    ///
    /// # Errors
    ///
    /// As for [`derivatives`](Self::derivatives).
    pub fn sensitivities(mut self) -> Result<Sensitivities, Error> {
        let (problem, events) = self.differentiable()?;
        let Points { states: state, mut values, .. } = problem.sensitivities(events)?;
        let mut wrt_start = values.pop().unwrap_or_default();
        let wrt_params = wrt_start.iter_mut().map(|row| row.split_off(state.len())).collect();
        Ok(Sensitivities { state, wrt_start, wrt_params })
    }

    /// The Lyapunov exponents, largest first, averaged over the run.
    ///
    /// # Errors
    ///
    /// As for [`derivatives`](Self::derivatives); if the run takes no time; and past 2,000 coordinates.
    pub fn lyapunov_spectrum(mut self) -> Result<Vec<f64>, Error> {
        let (problem, events) = self.differentiable()?;
        problem.lyapunov_spectrum(events)
    }
}
