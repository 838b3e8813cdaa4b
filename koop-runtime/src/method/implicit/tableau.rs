//! The constants of Radau IIA with seven stages, worked out from its nodes at compile time.
//!
//! A step is the polynomial of degree 7 through the start whose slope is the field at the seven
//! nodes. With Z its changes there and D the matrix that differentiates them, D·Z = h·F(u + Z).
//!
//! The stages lie in eight slots, which are two vectors of four lanes. The first vector spans the
//! step. The spare slot samples the polynomial between two nodes, for the error estimate.

use koop_core::number::exact::{Pair, minus, plus, product, quotient};

pub(crate) const STAGES: usize = 7;
pub(crate) const SLOTS: usize = 8;
/// The slot of the stage at the step's end.
pub(crate) const END: usize = 3;
/// The slot of the stage nearest its middle.
pub(crate) const MIDDLE: usize = 5;
/// The spare slot.
pub(crate) const SAMPLE: usize = 7;

/// Where each slot lies in the step. The nodes are the zeros of P₇ − P₆ on [0, 1]. At the sample, the
/// filtered defect is within a tenth of the polynomial's largest error, both in a coordinate that is
/// not stiff and in one that is very stiff.
pub(crate) const NODES: [Pair; SLOTS] = [
    [0.029_316_427_159_784_893, -7.477_235_308_989_243e-19],
    [0.336_984_690_281_154_3, 1.410_725_035_691_059_3e-18],
    [0.769_233_862_030_054_5, -3.982_229_183_965_062_5e-18],
    [1.0, 0.0],
    [0.148_078_599_668_484_3, -9.038_616_599_831_789e-18],
    [0.558_671_518_771_550_1, 5.241_859_125_105_358_3e-17],
    [0.926_945_671_319_741_1, -3.418_937_520_720_429e-17],
    [0.656_25, 0.0],
];

/// The weight of the defect at the start, beside that at the sample. No stage sees a front before the
/// first node, and with this weight the estimate is half the most error that one can cause.
pub(crate) const START_WEIGHT: f64 = 0.125;

/// The eigenvalues of D, as real and imaginary parts: the real one, and one of each conjugate pair.
pub(crate) const SHIFTS: [[f64; 4]; 2] = [
    [8.936_832_788_405_216, 8.511_834_825_102_946, 7.141_055_219_187_64, 4.378_693_561_506_806],
    [0.0, 3.281_013_624_325_059, 6.623_045_922_639_276, 10.169_693_283_795_011],
];

/// A value for each slot, as high and low parts.
pub(crate) type Column = [[f64; SLOTS]; 2];

const ZERO: Pair = [0.0; 2];
const ONE: Pair = [1.0, 0.0];

/// Runs the body for each index below the count, which `for` cannot do at compile time.
macro_rules! each {
    ($index:ident < $count:expr => $body:expr) => {{
        let mut $index = 0;
        while $index < $count {
            $body;
            $index += 1;
        }
    }};
}
#[cfg(feature = "std")]
pub(crate) use each;

const fn set(column: &mut Column, slot: usize, value: Pair) {
    (column[0][slot], column[1][slot]) = (value[0], value[1]);
}

/// The value and the slope at `x` of Π (x − cₖ), over the first `count` slots but for `j`.
pub(crate) const fn others(x: Pair, j: usize, count: usize) -> [Pair; 2] {
    let (mut value, mut slope) = (ONE, ZERO);
    each!(k < count => if k != j {
        let factor = minus(x, NODES[k]);
        (value, slope) = (product(value, factor), plus(product(slope, factor), value));
    });
    [value, slope]
}

/// What scales x·Π (x − cₖ) to 1 at node `j`, for the polynomial through the first `COUNT` slots.
pub(crate) const fn lagrange_weights<const COUNT: usize>() -> [Pair; COUNT] {
    let mut weights = [ZERO; COUNT];
    each!(j < COUNT => weights[j] = quotient(ONE, product(NODES[j], others(NODES[j], j, COUNT)[0])));
    weights
}

/// The value and the slope at `x` of the polynomial that is 1 at node `j`, and 0 at the rest and at the start.
pub(crate) const fn lagrange(x: Pair, j: usize) -> [Pair; 2] {
    let ([value, slope], weight) = (others(x, j, STAGES), WEIGHTS[j]);
    [product(weight, product(x, value)), product(weight, plus(value, product(x, slope)))]
}

const WEIGHTS: [Pair; STAGES] = lagrange_weights();

/// The nodes, as a column.
pub(crate) const TIMES: Column = {
    let mut column = [[0.0; SLOTS]; 2];
    each!(slot < SLOTS => set(&mut column, slot, NODES[slot]));
    column
};

/// The weights of the stages in the polynomial's value at the sample.
pub(crate) const AT_SAMPLE: Column = {
    let mut column = [[0.0; SLOTS]; 2];
    each!(j < STAGES => set(&mut column, j, lagrange(NODES[SAMPLE], j)[0]));
    column
};

/// The columns of −D. The spare row has the slope at the sample, with that at the start weighed in.
pub(crate) const MINUS_SLOPES: [Column; STAGES] = {
    let mut columns = [[[0.0; SLOTS]; 2]; STAGES];
    each!(j < STAGES => each!(slot < SLOTS => {
        let weight = if slot == SAMPLE { START_WEIGHT } else { 0.0 };
        let slope = plus(lagrange(NODES[slot], j)[1], product(lagrange(ZERO, j)[1], [weight, 0.0]));
        set(&mut columns[j], slot, minus(ZERO, slope));
    }));
    columns
};

const fn complex_product(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]]
}

/// For each mode, its eigenvector's real part; then from slot 4 on, minus its imaginary part. So this
/// takes the real and imaginary parts of the modes to the stages. Slot 4 belongs to no mode.
///
/// An eigenvector is the polynomial with p′ − λp = Π (x − cₖ), scaled to 1 at the end. These only steer
/// Newton's method, whose residual is exact, so their rounding costs no accuracy.
const MODES: [[f64; STAGES]; SLOTS] = {
    let mut nodal = [0.0; STAGES + 1];
    nodal[0] = 1.0;
    each!(k < STAGES => each!(m < STAGES + 1 => {
        let power = STAGES - m;
        nodal[power] = if power > 0 { nodal[power - 1] } else { 0.0 } - NODES[k][0] * nodal[power];
    }));
    let mut modes = [[0.0; STAGES]; SLOTS];
    each!(k < 4 => {
        let norm = SHIFTS[0][k] * SHIFTS[0][k] + SHIFTS[1][k] * SHIFTS[1][k];
        let (mut coefficient, mut values) = ([0.0; 2], [[0.0; 2]; STAGES]);
        each!(m < STAGES => {
            let (power, above) = (STAGES - m, (STAGES - m + 1) as f64);
            let rest = [above * coefficient[0] - nodal[power], above * coefficient[1]];
            coefficient = complex_product(rest, [SHIFTS[0][k] / norm, -SHIFTS[1][k] / norm]);
            each!(j < STAGES => each!(part < 2 => values[j][part] = (values[j][part] + coefficient[part]) * NODES[j][0]));
        });
        let [re, im] = values[END];
        each!(j < STAGES => {
            let scaled = complex_product(values[j], [re / (re * re + im * im), -im / (re * re + im * im)]);
            (modes[k][j], modes[4 + k][j]) = (scaled[0], -scaled[1]);
        });
    });
    modes
};

/// The slot of the modes that the error estimate rides in: the imaginary part of the real mode.
pub(crate) const ESTIMATE: usize = 4;

/// The columns that take modes to stages, and to the sample.
pub(crate) const FROM_MODES: [Column; SLOTS] = {
    let mut columns = [[[0.0; SLOTS]; 2]; SLOTS];
    each!(k < SLOTS => {
        let mut sample = ZERO;
        each!(j < STAGES => {
            columns[k][0][j] = MODES[k][j];
            sample = plus(sample, product([AT_SAMPLE[0][j], AT_SAMPLE[1][j]], [MODES[k][j], 0.0]));
        });
        set(&mut columns[k], SAMPLE, sample);
    });
    columns
};

/// The columns that take residuals to modes, and to the estimate.
///
/// The estimate is the residual at the sample and the start, less what the stages' own residuals
/// imply there. So it hardly depends on how far Newton's method has come.
pub(crate) const TO_MODES: [Column; SLOTS] = {
    // Gauss-Jordan on columns, with pivoting: what takes `left` to the identity takes the identity to its inverse.
    let (mut left, mut right) = ([[0.0; SLOTS]; SLOTS], [[0.0; SLOTS]; SLOTS]);
    each!(k < SLOTS => {
        right[k][k] = 1.0;
        each!(j < STAGES => left[k][j] = MODES[k][j]);
    });
    left[ESTIMATE][SAMPLE] = 1.0;
    each!(j < SLOTS => {
        let mut best = j;
        each!(k < SLOTS => if k > j && left[k][j].abs() > left[best][j].abs() { best = k });
        (left[j], left[best], right[j], right[best]) = (left[best], left[j], right[best], right[j]);
        let pivot = left[j][j];
        each!(m < SLOTS => (left[j][m], right[j][m]) = (left[j][m] / pivot, right[j][m] / pivot));
        each!(k < SLOTS => if k != j {
            let factor = left[k][j];
            each!(m < SLOTS => (left[k][m], right[k][m]) = (left[k][m] - factor * left[j][m], right[k][m] - factor * right[j][m]));
        });
    });
    let mut columns = [[[0.0; SLOTS]; 2]; SLOTS];
    each!(j < SLOTS => columns[j][0] = right[j]);
    each!(j < STAGES => {
        let (at_sample, at_start) = (others(NODES[SAMPLE], j, STAGES)[0][0], others(ZERO, j, STAGES)[0][0]);
        columns[j][0][ESTIMATE] = -(at_sample + START_WEIGHT * at_start) / others(NODES[j], j, STAGES)[0][0];
    });
    columns
};

#[cfg(test)]
mod tests {
    use super::*;
    use koop_core::number::{DoubleDouble, Scalar};

    fn number([hi, lo]: Pair) -> DoubleDouble {
        DoubleDouble::constant(hi, lo)
    }

    #[test]
    fn the_nodes_are_radaus() {
        for &node in &NODES[..STAGES] {
            // Bonnet's recurrence for Legendre's polynomials.
            let x = number(node) * 2.0.into() - 1.0.into();
            let (sixth, seventh) = (1..7).map(f64::from).fold((1.0.into(), x), |(before, last), n| {
                (last, (x * last * (2.0 * n + 1.0).into() - before * DoubleDouble::from(n)) / (n + 1.0).into())
            });
            assert!((seventh - sixth).abs().to_f64() < 1e-30, "{node:?}");
        }
    }

    #[test]
    fn the_modes_make_the_slopes_diagonal() {
        let apply = |columns: &[Column], x: [f64; SLOTS]| -> [f64; SLOTS] {
            core::array::from_fn(|slot| columns.iter().zip(x).map(|(column, x)| column[0][slot] * x).sum())
        };
        for k in 0..4 {
            let found = apply(&TO_MODES, apply(&MINUS_SLOPES, FROM_MODES[k][0]));
            let mut expected = [0.0; SLOTS];
            (expected[k], expected[4 + k]) = (-SHIFTS[0][k], -SHIFTS[1][k]);
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7), "{found:?}");
        }
    }
}
