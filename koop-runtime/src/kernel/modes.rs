//! The modes of switches, as parameters.

use koop_core::number::Real;
use koop_core::program::{Cells, PIECE, Program, Switch};

use super::Table;
use crate::interpret::{self, Inputs};

/// Gives a switch this mode, and its look-up the piece that goes with it.
#[inline]
pub(crate) fn set_mode<S: Real>(switch: &Switch, tables: &[Table], params: &mut [S], mode: S) {
    params[switch.mode] = mode;
    if let Cells::Knots { table, piece } = switch.cells {
        params[piece..][..PIECE].copy_from_slice(&tables[table].piece(mode.to_f64() as usize));
    }
}

/// The mode of a switch as written, given its argument and its reading.
#[inline]
pub(crate) fn reading<S: Real>(switch: &Switch, tables: &[Table], params: &[S], [x, reading]: [S; 2]) -> S {
    match switch.cells {
        Cells::Sign => S::of(x.sign().to_f64()),
        Cells::Integers => reading,
        Cells::Knots { table, .. } => S::of(tables[table].find(x, params[switch.mode].to_f64() as usize) as f64),
    }
}

/// Gives some switches their modes as written at a point, and works out the constants and the readings that follow.
/// `is_read` is told each one's number and argument.
pub(crate) fn read_modes<S: Real>(
    (program, tables): (&Program, &[Table]),
    [params, constants, readings]: [&mut [S]; 3],
    (t, u): (S, &[S]),
    is_read: &dyn Fn(usize, S) -> bool,
) {
    let count = program.switches.len();
    // Each pass settles one more level of switches within switches.
    for _ in 0..=count {
        interpret::evaluate(program, &program.constants, &Inputs::new(params, &[], t, &[]), 0, constants);
        let mut has_changed = false;
        if !readings.is_empty() {
            interpret::evaluate(program, &program.readings, &Inputs::new(params, constants, t, u), 0, readings);
        }
        for (k, switch) in program.switches.iter().enumerate().take(readings.len()) {
            let (old, mode) =
                (params[switch.mode], reading(switch, tables, params, [readings[k], readings[count + k]]));
            if is_read(k, readings[k]) && old != mode && !(old.is_nan() && mode.is_nan()) {
                set_mode(switch, tables, params, mode);
                has_changed = true;
            }
        }
        if !has_changed {
            break;
        }
    }
}
