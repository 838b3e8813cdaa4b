//! The endings of a problem that give derivatives.

use std::vec::Vec;

use koop_core::number::Real;

use super::Ivp;
use crate::compiled::{Backend, Row};
use crate::error::Error;
use crate::events::EventList;
use crate::sensitivity::{Differentiable, Gradient, OutputDerivatives};
use crate::system::{Borrowed, Kernel, Method};

/// The final state with its derivatives, from [`Ivp::sensitivities`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivities<T, const N: usize> {
    /// The final state.
    pub state: [T; N],
    /// `wrt_start[i][j]` is the derivative of coordinate `i` by coordinate `j` of the start.
    pub wrt_start: Vec<[T; N]>,
    /// `wrt_params[i][k]` is the derivative of coordinate `i` by parameter `k`, in declared order
    /// with arrays laid flat.
    pub wrt_params: Vec<Vec<T>>,
}

/// The saved points with their derivatives, from [`Ivp::derivatives`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivatives<T, const N: usize> {
    /// The saved times.
    pub times: Vec<T>,
    /// The state at each.
    pub states: Vec<[T; N]>,
    /// `values[m][i][k]` is the derivative of coordinate `i` at saved time `m`, by the `k`-th name.
    pub values: Vec<Vec<Vec<T>>>,
}

/// The endings that are the same for a system and a model, for this scalar. `self.differentiate` lends the problem.
macro_rules! endings {
    ($real:ty) => {
        /// Some coordinates and observables at the saved times, and their derivatives by the parameters and coordinates
        /// that are `inputs`. An array's name stands for its entries.
        ///
        /// # Errors
        ///
        /// As for [`derivatives`](Self::derivatives).
        pub fn derivatives_of(self, outputs: &[&str], inputs: &[&str]) -> Result<OutputDerivatives<$real>, Error> {
            self.differentiate(|problem, events| problem.derivatives_of(events, [outputs, inputs]))
        }

        /// A loss that is summed over the saved times, and its derivatives by the `inputs`.
        ///
        /// `term` is called once for each saved time in order, with its number and the `outputs` there. It gives that
        /// time's term, and the derivatives of the term by those outputs. An array's name stands for its entries.
        ///
        /// For more than a few inputs the derivatives are carried backward, at a cost that does not grow with their number.
        ///
        /// # Errors
        ///
        /// As for [`derivatives`](Self::derivatives); if `term` takes another number of outputs than were named; and if
        /// it gives what is not finite.
        pub fn gradient<const NAMES: usize, const OUTPUTS: usize>(
            self,
            outputs: [&str; NAMES],
            inputs: &[&str],
            mut term: impl FnMut(usize, [$real; OUTPUTS]) -> ($real, [$real; OUTPUTS]),
        ) -> Result<Gradient<$real>, Error> {
            let mut in_place = |number: usize, outputs: &mut [$real]| {
                let (value, slopes) = term(number, core::array::from_fn(|i| outputs[i]));
                outputs.copy_from_slice(&slopes);
                value
            };
            let loss = $crate::sensitivity::Loss::new(OUTPUTS, &mut in_place);
            self.differentiate(|problem, events| problem.gradient(events, [&outputs, inputs], loss))
        }
    };
}
#[cfg(feature = "model")]
pub(crate) use endings;

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: EventList<T>, D: Borrowed<K, N>>
    Ivp<'_, K, T, N, M, E, D>
{
    #[inline]
    fn differentiate<R>(
        mut self,
        work: impl FnOnce(&Differentiable<'_, T>, &mut dyn EventList<T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (tables, step) = (self.tables.shared(), M::Code::dual_step(self.settings.path));
        let (problem, events) = self.erased(&tables);
        work(&Differentiable { problem, step }, events)
    }

    /// The saved points, and their derivatives by the parameters and coordinates with these names. A coordinate's
    /// name means its start, and an array's stands for its entries. With no times asked for, the one point is where the
    /// run ends.
    ///
    /// Adaptive steps hold the derivatives to the tolerance too. They are carried through events, tables and jumps,
    /// and count the shift of each one's time. Closures are differenced, so an action is called several times for each
    /// firing, and must depend only on its arguments. An event exactly at the start has a derivative on one side only,
    /// and gets that on which it moves into the span.
    ///
    /// # Errors
    ///
    /// As for `final_state`; if a name is unknown; and where there is no derivative, as at a graze.
    pub fn derivatives(self, names: &[&str]) -> Result<Derivatives<T, N>, Error> {
        let OutputDerivatives { times, outputs, values } =
            self.differentiate(|problem, events| problem.derivatives(events, names))?;
        Ok(Derivatives { times, states: outputs.iter().map(|state| *Row::within(state)).collect(), values })
    }

    endings!(T);

    /// The final state, and its derivatives by the start and by every parameter.
    ///
    /// # Errors
    ///
    /// As for [`derivatives`](Self::derivatives).
    pub fn sensitivities(self) -> Result<Sensitivities<T, N>, Error> {
        let OutputDerivatives { outputs, values, .. } =
            self.differentiate(|problem, events| problem.sensitivities(events))?;
        Ok(Sensitivities {
            state: *Row::within(&outputs[0]),
            wrt_start: values[0].iter().map(|row| core::array::from_fn(|j| row[j])).collect(),
            wrt_params: values[0].iter().map(|row| row[N..].to_vec()).collect(),
        })
    }

    /// The Lyapunov exponents, largest first, averaged over the run.
    ///
    /// Start on the attractor, or make the span long beside the transient. Backward in time they are those of
    /// the reversed flow. A direction that an event erases has the exponent −∞.
    ///
    /// # Errors
    ///
    /// As for [`derivatives`](Self::derivatives); and if the run takes no time.
    pub fn lyapunov_spectrum(self) -> Result<[T; N], Error> {
        let spectrum = self.differentiate(|problem, events| problem.lyapunov_spectrum(events))?;
        Ok(core::array::from_fn(|j| spectrum[j]))
    }
}
