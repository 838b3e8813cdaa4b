//! The calls that evaluate a system at a point, or name its parameters.

use koop_core::number::{Dual, Real, TANGENTS, tabulate};
use koop_core::program::{Block, Cells, Program};

use super::{Borrowed, Kernel, System};
use crate::compiled::Row;
use crate::error::{Cause, Error};
use crate::interpret::{self, Inputs};
use crate::kernel::{Table, set_mode};
use crate::memory::with_row;

/// A program with the values of its parameters, to be evaluated as written.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a, T> {
    pub(crate) program: &'a Program,
    pub(crate) params: &'a [T],
    pub(crate) tables: &'a [Table],
}

impl<T: Real> Values<'_, T> {
    /// Lends `work` the inputs at a point, where each look-up has the piece that holds its argument.
    pub(crate) fn with_inputs<R>(&self, t: T, u: &[T], work: impl FnOnce(&Inputs<'_, T>) -> R) -> R {
        let (program, switches) = (self.program, self.program.switches.len());
        with_row(program.params + program.constants.outputs.len() + 2 * switches, T::of(0.0), |rows| {
            let (params, rows) = rows.split_at_mut(program.params);
            let (readings, constants) = rows.split_at_mut(2 * switches);
            params[..self.params.len()].copy_from_slice(self.params);
            params[program.edge] = T::of(f64::NEG_INFINITY);
            // Each pass settles one more level of switches within switches. Only look-ups read their modes here.
            let mut passes = if self.tables.is_empty() { 0 } else { switches + 1 };
            loop {
                interpret::evaluate(program, &program.constants, &Inputs::new(params, &[], t, &[]), 0, constants);
                if passes == 0 {
                    return work(&Inputs::new(params, constants, t, u));
                }
                interpret::evaluate(program, &program.readings, &Inputs::new(params, constants, t, u), 0, readings);
                let mut has_changed = passes > switches;
                for (number, switch) in program.switches.iter().enumerate() {
                    let mode = match switch.cells {
                        Cells::Knots { table, .. } => T::of(self.tables[table].find(readings[number], 0) as f64),
                        _ => readings[switches + number],
                    };
                    has_changed |= params[switch.mode] != mode && !mode.is_nan();
                    set_mode(program, self.tables, params, number, mode);
                }
                passes = if has_changed { passes - 1 } else { 0 };
            }
        })
    }

    /// Writes the outputs of a block.
    #[inline(never)]
    pub(crate) fn block(&self, block: &Block, t: T, u: &[T], out: &mut [T]) {
        self.with_inputs(t, u, |inputs| interpret::evaluate(self.program, block, inputs, 0, out));
    }

    /// Writes ∂Fᵢ/∂uⱼ, row by row.
    #[inline(never)]
    pub(crate) fn jacobian(&self, t: T, u: &[T], entries: &mut [T]) {
        let (n, steady) = (u.len(), |value: T| Dual { value, tangents: [T::of(0.0); TANGENTS] });
        self.with_inputs(t, u, |inputs| {
            with_row(inputs.params.len() + inputs.constants.len() + 2 * n, steady(t), |rows| {
                rows.iter_mut()
                    .zip(inputs.params.iter().chain(inputs.constants))
                    .for_each(|(dual, &x)| *dual = steady(x));
                let (params, rows) = rows.split_at_mut(inputs.params.len());
                let (constants, rows) = rows.split_at_mut(inputs.constants.len());
                let (state, rates) = rows.split_at_mut(n);
                for first in (0..n).step_by(TANGENTS) {
                    for (j, x) in state.iter_mut().enumerate() {
                        *x = Dual { value: u[j], tangents: tabulate(|k| T::of(f64::from(u8::from(j == first + k)))) };
                    }
                    interpret::evaluate(
                        self.program,
                        &self.program.written,
                        &Inputs::new(params, constants, steady(t), state),
                        0,
                        rates,
                    );
                    for (row, rate) in entries.chunks_mut(n).zip(&*rates) {
                        row[first..].iter_mut().zip(rate.tangents).for_each(|(entry, slope)| *entry = slope);
                    }
                }
            });
        });
    }
}

/// The place of the parameter with this name.
pub(crate) fn place_of(program: &Program, name: &str) -> Result<usize, Error> {
    let names = &program.param_names;
    names.iter().position(|known| **known == *name).ok_or_else(|| Cause::NoParameter.unknown(name, names.iter()))
}

/// Lends `work` a system's values.
#[inline]
pub(crate) fn with_values<Y: System<N>, R, const N: usize>(
    system: &Y,
    work: impl FnOnce(Values<'_, Y::Real>) -> R,
) -> R {
    work(Values {
        program: Y::Kernel::program(),
        params: system.__params().items(),
        tables: system.__tables().shared().as_ref(),
    })
}

/// A system's parameters at a point, followed by the pieces that its look-ups have there.
pub fn params_at<Y: System<N>, const N: usize, const LEN: usize>(
    system: &Y,
    t: Y::Real,
    u: &[Y::Real; N],
) -> [Y::Real; LEN] {
    with_values(system, |values| values.with_inputs(t, u, |inputs| *Row::within(inputs.params)))
}

/// The field of a system that is too long to compile.
pub fn field<Y: System<N>, const N: usize>(system: &Y, t: Y::Real, u: &[Y::Real; N]) -> [Y::Real; N] {
    let mut rates = *u;
    with_values(system, |values| values.block(&values.program.written, t, u, &mut rates));
    rates
}

/// Copies a slice, a nalgebra vector, an ndarray array or the like into a state.
///
/// The way back needs no help: `SVector::from(u)`, `DVector::from_row_slice(&u)`, `arr1(&u)`.
///
/// # Errors
///
/// If there are not exactly `N` values.
pub fn to_state<'a, T: Real, const N: usize>(values: impl IntoIterator<Item = &'a T>) -> Result<[T; N], Error> {
    let (mut state, mut count) = ([T::of(0.0); N], 0);
    for &value in values {
        if let Some(slot) = state.get_mut(count) {
            *slot = value;
        }
        count += 1;
    }
    Cause::Length.unless(count == N, [N as f64, count as f64]).map(|()| state)
}
