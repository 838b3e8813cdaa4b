//! The equations on dual numbers, one group of columns at a time.

use core::cell::RefCell;
use std::vec;
use std::vec::Vec;

use koop_core::number::{Dual, Real, TANGENTS, tabulate};
use koop_core::program::{Block, Program, Source, at};

use crate::interpret::{self, Inputs};
use crate::kernel::{DualKernels, DualStages, DualStep, Equations, Tangents};
use crate::memory::{lines, with_row, with_scratch};
use crate::method::extrapolation::Rule;
use crate::method::{Trial, split};

/// What a column is the derivative by.
#[derive(Clone, Copy)]
pub(super) enum Input<T> {
    /// The start of this coordinate.
    Start(usize),
    /// This parameter, counted in this unit.
    Parameter(usize, T),
}

/// The derivatives by some inputs.
pub(super) struct Duals<'a, T: Real> {
    inputs: &'a [Input<T>],
    kernels: &'static DualKernels<T>,
    /// Those of each group.
    constants: RefCell<Vec<Vec<Dual<T>>>>,
}

/// Reads a group of a row into dual numbers.
#[inline]
fn gather<T: Real>(row: &[T], group: usize, duals: &mut [Dual<T>]) {
    let n = duals.len();
    let columns = &row[(1 + group * TANGENTS) * n..];
    for (i, dual) in duals.iter_mut().enumerate() {
        *dual = Dual { value: row[i], tangents: tabulate(|k| columns.get(k * n + i).copied().unwrap_or(T::of(0.0))) };
    }
}

/// Writes dual numbers to a group of a row, and to its values.
#[inline]
fn scatter<T: Real>(duals: &[Dual<T>], group: usize, row: &mut [T]) {
    let n = duals.len();
    row.iter_mut().zip(duals).for_each(|(x, dual)| *x = dual.value);
    for (k, column) in row[(1 + group * TANGENTS) * n..].chunks_mut(n.max(1)).take(TANGENTS).enumerate() {
        column.iter_mut().zip(duals).for_each(|(x, dual)| *x = dual.tangents[k]);
    }
}

impl<'a, T: Real> Duals<'a, T> {
    pub(super) fn new(program: &Program, kernels: &'static DualKernels<T>, inputs: &'a [Input<T>]) -> Self {
        let row = vec![Dual::fixed(T::of(0.0)); program.constants.outputs.len()];
        Self { inputs, kernels, constants: RefCell::new(vec![row; inputs.len().div_ceil(TANGENTS)]) }
    }

    /// A parameter of any kind, with its derivatives in a group.
    fn parameter(&self, params: &[T], group: usize, place: usize) -> Dual<T> {
        let tangent = |k: usize| match self.inputs.get(group * TANGENTS + k) {
            Some(&Input::Parameter(seeded, unit)) if seeded == place => unit,
            _ => T::of(0.0),
        };
        Dual { value: params[place], tangents: tabulate(tangent) }
    }

    /// Writes the outputs of a block in a group. It reads these parameters, and anything else from `inputs`.
    #[inline(never)]
    fn evaluate(
        &self,
        (program, block): (&Program, &Block),
        (params, group): (&[T], usize),
        inputs: &Inputs<'_, Dual<T>>,
        out: &mut [Dual<T>],
    ) {
        with_scratch(lines::<Dual<T>>(block.slots), |mut scratch| {
            let frame = interpret::run(interpret::Whole, program, block, &mut scratch, |source| match source {
                Source::Param(place) => self.parameter(params, group, place),
                other => inputs.read(program, other),
            });
            out.iter_mut().zip(&*block.outputs).for_each(|(out, &slot)| *out = frame[at(slot)]);
        });
    }

    /// Writes a row with columns from another. `work` has each group's number, constants and state, and writes its outputs.
    #[inline]
    fn each_group(&self, u: &[T], out: &mut [T], mut work: impl FnMut(usize, &[Dual<T>], &[Dual<T>], &mut [Dual<T>])) {
        let [n, count] = [u.len(), out.len()].map(|len| len / (1 + self.inputs.len()));
        with_row(n + count, Dual::fixed(T::of(0.0)), |rows| {
            let (state, outputs) = rows.split_at_mut(n);
            for (group, constants) in self.constants.borrow().iter().enumerate() {
                gather(u, group, state);
                work(group, constants, state, outputs);
                scatter(outputs, group, out);
            }
        });
    }

    /// Writes the outputs of a block, where time has these derivatives. The constants are those of these parameters.
    pub(super) fn outputs(
        &self,
        code: (&Program, &Block),
        params: &[T],
        (t, shift): (T, &[T]),
        u: &[T],
        out: &mut [T],
    ) {
        self.each_group(u, out, |group, constants, u, out| {
            let tangents = tabulate(|k| shift.get(group * TANGENTS + k).copied().unwrap_or(T::of(0.0)));
            self.evaluate(code, (params, group), &Inputs::new(&[], constants, Dual { value: t, tangents }, u), out);
        });
    }
}

impl<T: Real> Tangents<T> for Duals<'_, T> {
    fn renew(&self, program: &Program, params: &[T]) {
        let none = Inputs::new(&[], &[], Dual::fixed(T::of(0.0)), &[]);
        for (group, constants) in self.constants.borrow_mut().iter_mut().enumerate() {
            self.evaluate((program, &program.constants), (params, group), &none, constants);
        }
    }

    fn block(&self, equations: &Equations<'_, T>, block: &Block, t: (T, &[T]), u: &[T], out: &mut [T]) {
        self.outputs((equations.program, block), equations.params, t, u, out);
    }

    fn field(&self, equations: &Equations<'_, T>, t: T, u: &[T], rates: &mut [T]) {
        if equations.sliding > 0 {
            self.each_group(u, rates, |group, _, u, rates| {
                let parameter = |place| self.parameter(equations.params, group, place);
                equations.with_sides(&parameter, (Dual::fixed(t), u), false, |sides| sides.field(rates));
            });
        } else if let Some(compiled) = self.kernels.field {
            self.each_group(u, rates, |_, constants, u, rates| compiled(constants, Dual::fixed(t), u, rates));
        } else {
            self.block(equations, &equations.program.field, (t, &[]), u, rates);
        }
    }

    fn field_at_eight(&self, equations: &Equations<'_, T>, times: &[T; 8], rows: &mut [[T; 8]]) {
        let ((values, columns), groups) = (rows.split_at_mut(equations.n), self.constants.borrow());
        for (group, (columns, constants)) in columns.chunks_mut(TANGENTS * equations.n).zip(&*groups).enumerate() {
            let is_last = group + 1 == groups.len();
            (self.kernels.stages)(&mut DualStages { equations, constants, times, values, columns, is_last });
        }
    }

    fn attempt(&self, equations: &Equations<'_, T>, rule: Rule, (t, u): (T, &[T]), h: T, trial: &mut Trial<'_, T>) {
        let (program, n) = (equations.program, equations.n);
        with_scratch(lines::<Dual<T>>(3 * n) + lines::<[T; 2]>(program.bounded.len()), |mut scratch| {
            let [state, du, error] = split(scratch.take(3 * n, Dual::fixed(h)));
            let samples = scratch.take(program.bounded.len(), [h; 2]);
            for (group, constants) in self.constants.borrow().iter().enumerate() {
                gather(u, group, state);
                let (from, h) = ((Dual::fixed(t), &*state), Dual::fixed(h));
                (self.kernels.step)(&mut DualStep { equations, constants, rule, from, h, du, error, samples });
                scatter(du, group, trial.du);
                scatter(error, group, trial.error);
            }
            trial.in_doubt = trial.is_judged
                && equations.is_in_doubt((t, &u[..n]), h, &trial.du[..n], false, &|place| samples[place]);
        });
    }

    fn compose(&self, equations: &Equations<'_, T>, place: usize, (t, u): (T, &[T]), h: T, du: &mut [T]) {
        let (program, t, h) = (equations.program, Dual::fixed(t), Dual::fixed(h));
        self.each_group(u, du, |_, constants, u, du| match (self.kernels.change, self.kernels.compose) {
            (Some(compiled), _) => compiled(constants, t, u, h, du),
            (None, Some(interpreted)) => interpreted(program, &program.compositions[place], (constants, t, u), h, du),
            (None, None) => unreachable!("a composition's kernels have one or the other"),
        });
    }
}
