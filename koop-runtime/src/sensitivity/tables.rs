//! The matrices of Radau's collocation for a linear equation, and their transposes, worked out at compile time.

use koop_core::number::exact::{Pair, minus, plus, product, quotient};

use crate::method::implicit::tableau::{
    AT_SAMPLE, ESTIMATE, FROM_MODES, NODES, SAMPLE, SLOTS, STAGES, TO_MODES, each, lagrange, others,
};

/// A matrix on the slots, by columns.
pub(super) type Matrix = [[f64; SLOTS]; SLOTS];

/// What an iteration multiplies by.
pub(super) struct Tables {
    /// −D, which takes the changes at the stages to minus their slopes; and the inverse of D.
    pub(super) minus_slopes: Matrix,
    pub(super) integrals: Matrix,
    /// From residuals to modes, and from modes to changes.
    pub(super) to_modes: Matrix,
    pub(super) from_modes: Matrix,
}

/// The weights by which rates or residuals give the defect at the sample: its own, less what the stages' imply there.
pub(super) const DEFECT: [f64; SLOTS] = {
    let mut weights = [1.0; SLOTS];
    each!(j < STAGES => weights[j] = -others(NODES[SAMPLE], j, STAGES)[0][0] / others(NODES[j], j, STAGES)[0][0]);
    weights
};

/// The columns of the inverse of D, by Gauss and Jordan's elimination in 32 digits.
const INVERSE: [[Pair; STAGES]; STAGES] = {
    let (mut left, mut right) = ([[[0.0; 2]; STAGES]; STAGES], [[[0.0; 2]; STAGES]; STAGES]);
    each!(j < STAGES => {
        right[j][j] = [1.0, 0.0];
        each!(i < STAGES => left[j][i] = lagrange(NODES[i], j)[1]);
    });
    each!(j < STAGES => {
        let pivot = left[j][j];
        each!(i < STAGES => (left[j][i], right[j][i]) = (quotient(left[j][i], pivot), quotient(right[j][i], pivot)));
        each!(k < STAGES => if k != j {
            let factor = left[k][j];
            each!(i < STAGES => {
                left[k][i] = minus(left[k][i], product(factor, left[j][i]));
                right[k][i] = minus(right[k][i], product(factor, right[j][i]));
            });
        });
    });
    right
};

/// Those of a step forward. The spare slot samples the polynomial, and the spare mode holds the defect there.
pub(super) const FORWARD: Tables = {
    let zeros = [[0.0; SLOTS]; SLOTS];
    let mut tables = Tables { minus_slopes: zeros, integrals: zeros, to_modes: zeros, from_modes: zeros };
    each!(j < SLOTS => {
        (tables.to_modes[j], tables.from_modes[j]) = (TO_MODES[j][0], FROM_MODES[j][0]);
        tables.to_modes[j][ESTIMATE] = DEFECT[j];
    });
    each!(j < STAGES => {
        let mut sample = [0.0; 2];
        each!(slot < SLOTS => tables.minus_slopes[j][slot] = -lagrange(NODES[slot], j)[1][0]);
        each!(i < STAGES => {
            tables.integrals[j][i] = INVERSE[j][i][0];
            sample = plus(sample, product([AT_SAMPLE[0][i], AT_SAMPLE[1][i]], INVERSE[j][i]));
        });
        tables.integrals[j][SAMPLE] = sample[0];
    });
    tables
};

/// Their transposes, with nothing in the spare slot. As a real matrix, the transpose of a complex product is the product
/// with the conjugate, so the modes' imaginary parts change sign on the way in and out.
pub(super) const BACKWARD: Tables = {
    let zeros = [[0.0; SLOTS]; SLOTS];
    let mut tables = Tables { minus_slopes: zeros, integrals: zeros, to_modes: zeros, from_modes: zeros };
    each!(j < STAGES => {
        each!(i < STAGES => {
            tables.minus_slopes[j][i] = FORWARD.minus_slopes[i][j];
            tables.integrals[j][i] = FORWARD.integrals[i][j];
        });
        each!(mode < SLOTS => if mode != ESTIMATE {
            let sign = if mode < ESTIMATE { 1.0 } else { -1.0 };
            tables.to_modes[j][mode] = sign * FORWARD.from_modes[mode][j];
            tables.from_modes[mode][j] = sign * FORWARD.to_modes[j][mode];
        });
    });
    tables
};
