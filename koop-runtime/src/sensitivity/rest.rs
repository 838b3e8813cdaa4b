//! A solution that rests on a switch without sliding. Its neighbours have the fields of the two sides, and not its own.

use std::vec;

use koop_core::number::Real;

use crate::curve::Curve;
use crate::error::{Cause, Error};
use crate::interpret::{Inputs, evaluate};
use crate::method::Estimator;

/// Fails if the field jumps at such a switch, and the first `columns` of a row move the solution off it. The row is at
/// this offset of a step.
pub(super) fn check_rest<T: Real>(curve: &Curve<'_, '_, T>, offset: T, row: &[T], columns: usize) -> Result<(), Error> {
    let (equations, step, zero) = (&curve.stepper.equations, curve.step, T::of(0.0));
    let (program, t, u) = (equations.program, step.time(offset), &row[..equations.n]);
    let mut resting = (0..program.switches.len()).filter(|&number| equations.rests_on(number)).peekable();
    let Some(tangents) = equations.tangents.filter(|_| resting.peek().is_some()) else { return Ok(()) };
    let count = program.readings.outputs.len();
    let mut readings = vec![zero; count * (row.len() / u.len())];
    tangents.block(equations, &program.readings, (t, &[]), row, &mut readings);
    let tolerance = curve.stepper.control.tolerance(&Estimator::NONE, T::of(1.0));
    for number in
        resting.filter(|&number| readings.chunks(count).skip(1).take(columns).any(|column| column[number] != zero))
    {
        let switch = &program.switches[number];
        let [below, own, above] = [-1.0, 0.0, 1.0].map(|mode| {
            let (mut params, mut constants, mut rates) =
                (equations.params.to_vec(), equations.constants.to_vec(), u.to_vec());
            params[switch.mode] = T::of(mode);
            evaluate(program, &program.constants, &Inputs::new(&params, &[], t, &[]), 0, &mut constants);
            evaluate(program, &program.field, &Inputs::new(&params, &constants, t, u), 0, &mut rates);
            rates
        });
        // A side that has no value holds no neighbour.
        let jumps =
            |side: &[T], i: usize| !side[i].is_nan() && !tolerance.allows(i, (side[i] - own[i]) * step.length, u[i]);
        if (0..u.len()).any(|i| jumps(&below, i) || jumps(&above, i)) {
            return Err(Cause::OnSwitch.with([]).about(&switch.text).at(step.t.to_f64()));
        }
    }
    Ok(())
}
