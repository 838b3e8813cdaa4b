//! The equations on dual numbers, one group of columns at a time.

use core::cell::RefCell;
use std::vec;
use std::vec::Vec;

use koop_core::number::{Dual, Real, TANGENTS, tabulate};
use koop_core::program::{Block, Program, Source, at};

use super::Input;
use crate::interpret::{self, Inputs, Strang};
use crate::kernel::{Change, Equations, Tangents};
use crate::memory::{lines, with_row, with_scratch};
use crate::method::extrapolation::{Rule, extrapolate};
use crate::method::{Trial, split};

/// The derivatives by some inputs.
pub(super) struct Duals<'a, T: Real> {
    pub(super) inputs: &'a [Input<'a, T>],
    /// The number of coordinates, which come first among the places of inputs.
    n: usize,
    /// The step of a composition, if that was compiled.
    step: Option<Change<Dual<T>>>,
    /// Those of each group.
    pub(super) constants: RefCell<Vec<Vec<Dual<T>>>>,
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
    pub(super) fn new(program: &Program, step: Option<Change<Dual<T>>>, inputs: &'a [Input<'a, T>]) -> Self {
        let row = vec![Dual::fixed(T::of(0.0)); program.constants.outputs.len()];
        let constants = RefCell::new(vec![row; inputs.len().div_ceil(TANGENTS)]);
        Self { inputs, n: program.coordinates.len(), step, constants }
    }

    /// A parameter of any kind, with its derivatives in a group.
    fn parameter(&self, params: &[T], group: usize, place: usize) -> Dual<T> {
        let tangent =
            |k: usize| self.inputs.get(group * TANGENTS + k).map_or(T::of(0.0), |input| input.rate(self.n + place));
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
        } else {
            self.block(equations, &equations.program.field, (t, &[]), u, rates);
        }
    }

    fn project(&self, equations: &Equations<'_, T>, t: T, u: &mut [T]) {
        let row = u.to_vec();
        self.each_group(&row, u, |group, _, u, moved| {
            let parameter = |place| self.parameter(equations.params, group, place);
            moved.copy_from_slice(u);
            equations.with_sides(&parameter, (Dual::fixed(t), u), false, |sides| sides.project(moved));
        });
        u[..self.n].copy_from_slice(&row[..self.n]);
    }

    fn attempt(&self, equations: &Equations<'_, T>, rule: Rule, (t, u): (T, &[T]), h: T, trial: &mut Trial<'_, T>) {
        let (program, t, h) = (equations.program, Dual::fixed(t), Dual::fixed(h));
        with_row(3 * self.n, h, |rows| {
            let [state, du, error] = split(rows);
            for (group, constants) in self.constants.borrow().iter().enumerate() {
                gather(u, group, state);
                with_scratch(Strang::<Dual<T>>::lines(program), |scratch| {
                    let strang = &mut Strang::<Dual<T>>::new(program, constants, scratch);
                    extrapolate(strang, rule, (t, state), h, [du, error]);
                });
                scatter(du, group, trial.du);
                scatter(error, group, trial.error);
            }
        });
    }

    fn compose(&self, equations: &Equations<'_, T>, place: usize, (t, u): (T, &[T]), h: T, du: &mut [T]) {
        let (program, t, h) = (equations.program, Dual::fixed(t), Dual::fixed(h));
        self.each_group(u, du, |_, constants, u, du| match self.step {
            Some(compiled) => compiled(constants, t, u, h, du),
            None => interpret::compose(program, &program.compositions[place], (constants, t, u), h, du),
        });
    }
}
