//! The derivatives of coordinates and observables at the saved points, and of a loss that is summed over those.

use std::vec;
use std::vec::Vec;

use koop_core::number::Real;

use super::duals::Duals;
use super::follow::Observer;
use super::{Differentiable, Input, places};
use crate::driver::Output;
use crate::error::{Cause, Error};
use crate::events::EventList;
use crate::kernel::Tangents;
use crate::system::Values;

/// A run backward costs about as much as so many columns forward: one that chooses the stretches, the gradient itself,
/// which takes more iterations, and the field's slopes a second time.
const COLUMNS_BACKWARD: usize = 4;

/// Some coordinates and observables at the saved times, with their derivatives, from `derivatives_of`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutputDerivatives<T = f64> {
    /// The saved times.
    pub times: Vec<T>,
    /// `outputs[m][i]` is output `i` at saved time `m`.
    pub outputs: Vec<Vec<T>>,
    /// `values[m][i][k]` is its derivative by the `k`-th input.
    pub values: Vec<Vec<Vec<T>>>,
}

/// A loss and its derivatives, from `gradient`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient<T = f64> {
    /// The sum of the terms over the saved times.
    pub loss: T,
    /// `values[k]` is its derivative by the `k`-th input.
    pub values: Vec<T>,
}

/// Gives the term of the saved time with this number, and replaces the outputs there by its slopes.
type Term<'a, T> = dyn FnMut(usize, &mut [T]) -> T + 'a;

/// A loss of so many outputs. Each of its terms is asked for once, however often a run passes its point.
pub(crate) struct Loss<'a, T> {
    term: &'a mut Term<'a, T>,
    width: usize,
    sum: T,
    /// The slopes of the terms so far, and their number.
    slopes: Vec<T>,
    terms: usize,
}

impl<'a, T: Real> Loss<'a, T> {
    pub(crate) fn new(width: usize, term: &'a mut Term<'a, T>) -> Self {
        Self { term, width, sum: T::of(0.0), slopes: Vec::new(), terms: 0 }
    }

    /// The slopes of the term with this number, whose point has this time and these outputs.
    pub(super) fn slopes(&mut self, number: usize, t: T, outputs: &[T]) -> Result<&[T], Error> {
        let first = number * self.width;
        if number == self.terms {
            self.slopes.extend_from_slice(outputs);
            (self.sum, self.terms) = (self.sum + (self.term)(number, &mut self.slopes[first..]), number + 1);
        }
        let slopes = &self.slopes[first..][..self.width];
        let is_finite = slopes.iter().all(|x| x.finite()) && (self.sum.finite() || number + 1 < self.terms);
        Cause::LossUndefined.unless(is_finite, [number as f64]).map_err(|error| error.at(t.to_f64())).map(|()| slopes)
    }
}

/// Takes a saved time, the outputs there, and their derivatives output by output.
type Visit<'a, T> = dyn FnMut(T, &[T], &[T]) -> Result<(), Error> + 'a;

/// Works out some outputs at each point. Their places are the coordinates, and then the observables.
struct Outputs<'a, T: Real> {
    system: Values<'a, T>,
    places: &'a [usize],
    /// Those of the equations as written, and the parameters that their constants are for.
    duals: Duals<'a, T>,
    params: Vec<T>,
    /// Room for the outputs and their derivatives, and for one observable's.
    outputs: Vec<T>,
    derivatives: Vec<T>,
    observed: Vec<T>,
    visit: &'a mut Visit<'a, T>,
}

impl<T: Real> Observer<T> for Outputs<'_, T> {
    fn point(&mut self, time @ (t, _): (T, &[T]), row: &[T], _: Option<T>) -> Result<(), Error> {
        let (program, inputs) = (self.system.program, self.duals.inputs);
        let n = program.coordinates.len();
        self.derivatives.clear();
        for (output, &place) in self.outputs.iter_mut().zip(self.places) {
            let (found, stride) = match place.checked_sub(n) {
                None => (&row[place..], n),
                Some(number) => {
                    self.system.with_inputs(t, &row[..n], |written| {
                        if self.params != written.params || self.params.is_empty() {
                            self.params = written.params.to_vec();
                            self.duals.renew(program, written.params);
                        }
                        let block = &program.observables[number];
                        self.duals.outputs((program, block), written.params, time, row, &mut self.observed);
                        crate::interpret::evaluate(program, block, written, 0, &mut self.observed[..1]);
                    });
                    let is_finite = self.observed.iter().all(|x| x.finite());
                    Cause::NoDerivative.unless(is_finite, []).map_err(|error| error.at(t.to_f64()))?;
                    (&self.observed[..], 1)
                }
            };
            *output = found[0];
            self.derivatives.extend(inputs.iter().enumerate().map(|(k, input)| found[(k + 1) * stride] / input.unit));
        }
        (self.visit)(t, &self.outputs, &self.derivatives)
    }
}

impl<'a, T: Real> Differentiable<'a, T> {
    /// The places of the outputs with these names.
    fn outputs(&self, names: &[&str]) -> Result<Vec<usize>, Error> {
        let program = self.problem.program;
        places(names, program.coordinates.iter().chain(&*program.observable_names), Cause::NoOutput)
    }

    /// Visits each point of an output.
    fn visit(
        &self,
        events: &mut dyn EventList<T>,
        (places, inputs): (&[usize], &[Input<'_, T>]),
        output: Output<'a, T>,
        visit: &mut Visit<'_, T>,
    ) -> Result<(), Error> {
        let (system, duals) = (self.values(), Duals::new(self.problem.program, None, inputs));
        let [outputs, observed] = [places.len(), 1 + inputs.len()].map(|len| vec![T::of(0.0); len]);
        let (params, derivatives) = (Vec::new(), Vec::new());
        let observer = &mut Outputs { system, places, duals, params, outputs, derivatives, observed, visit };
        self.forward(events, inputs, output, observer)
    }

    fn collect(
        &self,
        events: &mut dyn EventList<T>,
        (places, inputs): (&[usize], &[Input<'_, T>]),
        output: Output<'a, T>,
    ) -> Result<OutputDerivatives<T>, Error> {
        let mut found = OutputDerivatives { times: Vec::new(), outputs: Vec::new(), values: Vec::new() };
        self.visit(events, (places, inputs), output, &mut |t, outputs, derivatives| {
            found.times.push(t);
            found.outputs.push(outputs.to_vec());
            let row = |i: usize| derivatives[i * inputs.len()..][..inputs.len()].to_vec();
            found.values.push((0..outputs.len()).map(row).collect());
            Ok(())
        })?;
        Ok(found)
    }

    /// The state at the saved times, or with none asked for at the end, and its derivatives by the inputs with these names.
    #[inline(never)]
    pub(crate) fn derivatives(
        &self,
        events: &mut dyn EventList<T>,
        names: &[&str],
    ) -> Result<OutputDerivatives<T>, Error> {
        let coordinates = Vec::from_iter(0..self.problem.start.len());
        self.collect(events, (&coordinates, &self.inputs(names)?), self.problem.settings.output)
    }

    /// The same for the outputs with these names.
    #[inline(never)]
    pub(crate) fn derivatives_of(
        &self,
        events: &mut dyn EventList<T>,
        [outputs, inputs]: [&[&str]; 2],
    ) -> Result<OutputDerivatives<T>, Error> {
        self.collect(events, (&self.outputs(outputs)?, &self.inputs(inputs)?), self.problem.settings.output)
    }

    /// The final state, and its derivatives by every coordinate of the start and then by every parameter.
    #[inline(never)]
    pub(crate) fn sensitivities(&self, events: &mut dyn EventList<T>) -> Result<OutputDerivatives<T>, Error> {
        let n = self.problem.start.len();
        let inputs = Vec::from_iter((0..n + self.problem.params.len()).map(|place| self.input(place)));
        self.collect(events, (&Vec::from_iter(0..n), &inputs), Output::Nothing)
    }

    /// A loss of the outputs with these names, and its derivatives by the inputs with those.
    #[inline(never)]
    pub(crate) fn gradient(
        &self,
        events: &mut dyn EventList<T>,
        [outputs, inputs]: [&[&str]; 2],
        mut loss: Loss<'_, T>,
    ) -> Result<Gradient<T>, Error> {
        let (outputs, inputs) = (self.outputs(outputs)?, self.inputs(inputs)?);
        Cause::Outputs.unless(outputs.len() == loss.width, [outputs.len() as f64, loss.width as f64])?;
        // Whatever stops a run backward is either no obstacle forward, or gets its proper error there.
        if inputs.len() > COLUMNS_BACKWARD
            && let Ok(values) = self.backward(events, (&outputs, &inputs), &mut loss)
        {
            return Ok(Gradient { loss: loss.sum, values });
        }
        let (mut values, mut number) = (vec![T::of(0.0); inputs.len()], 0);
        self.visit(events, (&outputs, &inputs), self.problem.settings.output, &mut |t, outputs, derivatives| {
            for (i, &slope) in loss.slopes(number, t, outputs)?.iter().enumerate() {
                let row = &derivatives[i * inputs.len()..];
                values.iter_mut().zip(row).for_each(|(sum, &derivative)| *sum = *sum + slope * derivative);
            }
            number += 1;
            Ok(())
        })?;
        Ok(Gradient { loss: loss.sum, values })
    }
}
