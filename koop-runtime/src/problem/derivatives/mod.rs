//! Derivatives of a run, by dual numbers in the same steps.

mod lyapunov;
mod pass;

use std::vec::Vec;

use pass::{Input, Pass, Problem};

use super::Ivp;
use crate::error::{Cause, Error};
use crate::method::{Method, Stepper};
use crate::number::{Dual, Real, TANGENTS};
use crate::run::{Events, Lifting, Output, Saved, has_any};
use crate::system::{Borrowed, Kernel};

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

/// Something to work out from runs in dual numbers.
trait Task<T: Real, const N: usize> {
    type Output;

    /// `events` gives a fresh set for each run.
    fn perform<'a, St: Stepper<Dual<T>, N>, E: Events<Dual<T>, N> + Clone>(
        self,
        problem: &Problem<'a, St::Kernel, T, N>,
        events: impl Fn() -> E,
    ) -> Result<Self::Output, Error>;
}

/// The derivatives by some inputs: at the saved times, or if `is_final`, where the run ends.
struct By<'i> {
    inputs: &'i [Input],
    is_final: bool,
}

impl<T: Real, const N: usize> Task<T, N> for By<'_> {
    type Output = Derivatives<T, N>;

    fn perform<'a, St: Stepper<Dual<T>, N>, E: Events<Dual<T>, N> + Clone>(
        self,
        problem: &Problem<'a, St::Kernel, T, N>,
        events: impl Fn() -> E,
    ) -> Result<Self::Output, Error> {
        let mut found = None::<Derivatives<T, N>>;
        for inputs in self.inputs.chunks(TANGENTS).chain(self.inputs.is_empty().then_some(&[][..])) {
            let Saved { times, states, .. } =
                Pass::<St, T, E, N>::new(problem, inputs, events())?.finish(self.is_final)?;
            let found = found.get_or_insert_with(|| Derivatives {
                times: times.iter().map(|t| t.value).collect(),
                states: states.iter().map(|u| u.map(|x| x.value)).collect(),
                values: states
                    .iter()
                    .map(|_| (0..N).map(|_| Vec::with_capacity(self.inputs.len())).collect())
                    .collect(),
            });
            // Passes may stop on either side of a saved time.
            found.times.truncate(times.len());
            found.states.truncate(times.len());
            found.values.truncate(times.len());
            let units: Vec<_> = inputs.iter().map(|&input| T::of(1.0) / problem.seed(input)).collect();
            for (row, x) in found.values.iter_mut().flatten().zip(states.as_flattened()) {
                row.extend(x.tangents.iter().zip(&units).map(|(&tangent, &unit)| tangent * unit));
            }
        }
        Ok(found.unwrap_or(Derivatives { times: Vec::new(), states: Vec::new(), values: Vec::new() }))
    }
}

impl<K: Kernel<N>, T: Real, const N: usize, M: Method<K, N>, E: Events<T, N>, D: Borrowed<K, N>>
    Ivp<'_, K, T, N, M, E, D>
{
    /// Performs a task on this problem, with this output.
    fn differentiate<Work: Task<T, N>>(mut self, output: Output<'_, T>, task: Work) -> Result<Work::Output, Error> {
        self.settings.check()?;
        let lift = |times: &[T]| times.iter().copied().map(Dual::fixed).collect::<Vec<_>>();
        let (stops, times) =
            (lift(self.settings.stops), lift(if let Output::At(times) = output { times } else { &[] }));
        let output = if let Output::Every(interval) = output {
            Output::Every(Dual::fixed(interval))
        } else {
            Output::At(&times)
        };
        let problem = Problem {
            given: self.given(),
            start: self.start,
            settings: self.settings.converted(Dual::fixed, &stops, output),
        };
        if const { has_any::<E>() } {
            let lifting = Lifting::new(&mut self.events);
            task.perform::<M::Stepper<Dual<T>>, _>(&problem, || lifting.events())
        } else {
            task.perform::<M::Stepper<Dual<T>>, _>(&problem, || ())
        }
    }

    /// The saved points, and their derivatives by the parameters and coordinates with these names. A coordinate's
    /// name means its start. With no times asked for, the one point is where the run ends.
    ///
    /// Adaptive steps hold the derivatives to the tolerance too. They are carried through events, tables and jumps,
    /// and count the shift of each one's time. Closures are differenced, so an action is called several times for each
    /// firing, and must depend only on its arguments.
    ///
    /// # Errors
    ///
    /// As for `final_state`; if a name is unknown; and where there is no derivative, as at a graze.
    pub fn derivatives(self, names: &[&str]) -> Result<Derivatives<T, N>, Error> {
        let known = || K::NAMES.iter().chain(K::PARAM_NAMES).copied();
        let find =
            |&name: &&str| known().position(|other| other == name).ok_or_else(|| Cause::NoInput.unknown(name, known()));
        let (inputs, output) = (names.iter().map(find).collect::<Result<Vec<_>, _>>()?, self.settings.output);
        self.differentiate(output, By { inputs: &inputs, is_final: matches!(output, Output::Steps) })
    }

    /// The final state, and its derivatives by the start and by every parameter.
    ///
    /// # Errors
    ///
    /// As for [`derivatives`](Self::derivatives).
    pub fn sensitivities(self) -> Result<Sensitivities<T, N>, Error> {
        let inputs: Vec<_> = (0..N + K::PARAM_NAMES.len()).collect();
        let Derivatives { states, values, .. } =
            self.differentiate(Output::Steps, By { inputs: &inputs, is_final: true })?;
        Ok(Sensitivities {
            state: states[0],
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
        self.differentiate(Output::Steps, lyapunov::Spectrum)
    }
}
