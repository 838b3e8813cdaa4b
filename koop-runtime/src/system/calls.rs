//! The calls that evaluate a system at a point, or name its parameters.

use koop_core::number::{Dual, Real, TANGENTS, tabulate};
use koop_core::program::{Block, Program};

use super::{Borrowed, Kernel, System};
use crate::compiled::Row;
use crate::error::{Cause, Error};
use crate::interpret::{self, Inputs};
use crate::kernel::{Table, read_modes, set_mode};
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
        // Only look-ups read their modes here.
        let (program, tables) = (self.program, self.tables);
        let switches = if tables.is_empty() { &[] } else { &*program.switches };
        with_row(program.params + program.constants.outputs.len() + 2 * switches.len(), T::of(0.0), |rows| {
            let (params, rows) = rows.split_at_mut(program.params);
            let (readings, constants) = rows.split_at_mut(2 * switches.len());
            params[..self.params.len()].copy_from_slice(self.params);
            params[program.edge] = T::of(f64::NEG_INFINITY);
            switches.iter().for_each(|switch| set_mode(switch, tables, params, T::of(0.0)));
            read_modes((program, tables), [params, constants, readings], (t, u), &|_, _| true);
            work(&Inputs::new(params, constants, t, u))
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
