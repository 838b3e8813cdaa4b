//! Derivatives of a run, which follow it along the curves of its steps.
//!
//! | File | Holds |
//! |---|---|
//! | `follow`, `rest` | The sink that carries them, step by step and through events; and where it must refuse |
//! | `variational`, `tables`, `chain` | Their linear equations over part of a step, forward and backward |
//! | `duals` | Dual numbers, which serve events, fixed steps and whatever else those equations cannot |
//! | `outputs`, `backward`, `lyapunov` | What is made of them |

mod backward;
mod chain;
mod duals;
mod follow;
mod lyapunov;
mod outputs;
mod rest;
mod tables;
mod variational;

use std::vec;
use std::vec::Vec;

use duals::Duals;
use follow::{Columns, Observer, Place};
use koop_core::number::{Dual, Real};
use koop_core::program::Text;
use koop_core::spelling::is_meant;
pub(crate) use outputs::Loss;
pub use outputs::{Gradient, OutputDerivatives};
use variational::Variational;

use crate::curve::binade;
use crate::driver::{Output, Problem, Settings};
use crate::error::{Cause, Error};
use crate::events::EventList;
use crate::kernel::{Change, Tangents};
use crate::system::Values;

/// A problem, with the step of its composition on dual numbers if that was compiled.
#[derive(Clone, Copy)]
pub(crate) struct Differentiable<'a, T: Real> {
    pub(crate) problem: Problem<'a, T>,
    pub(crate) step: Option<Change<Dual<T>>>,
}

/// What a column is the derivative along. The *places* are the start's coordinates, and then the parameters.
#[derive(Clone, Copy)]
struct Input<'a, T> {
    /// The one place that it moves, and how fast.
    place: usize,
    unit: T,
    /// Or how fast it moves each.
    rates: Option<&'a [T]>,
    /// What its absolute tolerances are multiplied by.
    leeway: T,
}

impl<T: Real> Input<'_, T> {
    /// How fast it moves a place.
    #[inline]
    fn rate(&self, place: usize) -> T {
        let own = self.rates.map_or((place == self.place).then_some(self.unit), |rates| rates.get(place).copied());
        own.unwrap_or(T::of(0.0))
    }
}

/// The places of some names among those `known`. An array's name stands for its entries.
fn places<'a>(
    names: &[&str],
    known: impl Iterator<Item = &'a Text> + Clone,
    unknown: Cause,
) -> Result<Vec<usize>, Error> {
    let mut places = Vec::new();
    for &name in names {
        let before = places.len();
        places.extend(known.clone().enumerate().filter(|(_, other)| is_meant(name, other)).map(|(place, _)| place));
        if places.len() == before {
            return Err(unknown.unknown(name, known));
        }
    }
    Ok(places)
}

impl<'a, T: Real> Differentiable<'a, T> {
    /// The input that moves one place. A parameter's derivatives are judged in units of its own size, unless that is
    /// zero. Those of a large one are also kept so, since events compare the columns.
    fn input<'b>(&self, place: usize) -> Input<'b, T> {
        let (one, param) = (T::of(1.0), place.checked_sub(self.problem.start.len()).map(|k| self.problem.params[k]));
        let size = param.map(|x| x.abs()).filter(|&size| size > T::of(T::TINY) && size.finite()).map_or(one, binade);
        Input { place, unit: size.greatest(one), rates: None, leeway: one / size.least(one) }
    }

    /// The inputs with these names.
    fn inputs<'b>(&self, names: &[&str]) -> Result<Vec<Input<'b, T>>, Error> {
        let program = self.problem.program;
        let places = places(names, program.coordinates.iter().chain(&*program.param_names), Cause::NoInput)?;
        Ok(places.into_iter().map(|place| self.input(place)).collect())
    }

    fn values(&self) -> Values<'a, T> {
        Values { program: self.problem.program, params: self.problem.params, tables: self.problem.tables }
    }

    /// The start, with a column for each input.
    fn start(&self, duals: &Duals<'_, T>) -> Vec<T> {
        let (Problem { program, start, settings, .. }, zero) = (self.problem, T::of(0.0));
        let (n, mut row) = (start.len(), vec![zero; start.len() * (1 + duals.inputs.len())]);
        if settings.is_own_start {
            let zeros = row.clone();
            self.values().with_inputs(zero, &zeros[..n], |written| {
                duals.renew(program, written.params);
                duals.outputs((program, &program.start), written.params, (zero, &[]), &zeros, &mut row);
            });
        }
        row[..n].copy_from_slice(start);
        for (column, input) in row[n..].chunks_mut(n).zip(duals.inputs) {
            column.iter_mut().enumerate().for_each(|(i, x)| *x = *x + input.rate(i));
        }
        row
    }

    /// The options, with this output; or with none if that names no times.
    fn settings(&self, output: Output<'a, T>) -> Result<Settings<'a, T>, Error> {
        let output = if matches!(output, Output::Steps) { Output::Nothing } else { output };
        self.problem.settings.check().map(|()| Settings { output, ..*self.problem.settings })
    }

    /// Gives an observer the points of this output, with a column for each input.
    fn forward(
        &self,
        events: &mut dyn EventList<T>,
        inputs: &[Input<'_, T>],
        output: Output<'a, T>,
        observer: &mut dyn Observer<T>,
    ) -> Result<(), Error> {
        let (settings, duals) = (&self.settings(output)?, &Duals::new(self.problem.program, self.step, inputs));
        let (row, variational) = (self.start(duals), &Variational::new(self.problem.program, duals, inputs.len()));
        Problem { tangents: Some(duals), settings, ..self.problem }.with_run(events, |run, events| {
            Columns::new((duals, variational), inputs.len(), &mut Place::new(row, run), observer).go(run, events)
        })
    }
}
