//! Dormand and Prince's Runge-Kutta pair of orders 5 and 4 (1980), with its dense output.

use koop_core::number::Real;
use koop_core::number::exact::{Pair, over};
use koop_core::number::{higher, lower};
use koop_core::program::at;

use super::{Adaptive, Estimator, Family, Trial};
use crate::kernel::Equations;
use crate::memory::with_row;

macro_rules! ratios {
    ($($above:literal $(/ $below:literal)?),*) => { &[$(over([$above as f64, 0.0], 1.0 $(* $below as f64)?)),*] };
}

const TIMES: &[Pair] = ratios![1 / 5, 3 / 10, 4 / 5, 8 / 9];
/// The last row gives the step.
const STAGES: [&[Pair]; 6] = [
    ratios![1 / 5],
    ratios![3 / 40, 9 / 40],
    ratios![44 / 45, -56 / 15, 32 / 9],
    ratios![19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    ratios![9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    ratios![35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
];
const ERROR: &[Pair] = ratios![71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
/// The coefficient of θ²(1 − θ)² that the dense output adds to the cubic Hermite interpolant.
const DENSE: &[Pair] = ratios![
    -12715105075i64 / 11282082432i64,
    0,
    87487479700i64 / 32700410799i64,
    -10690763975i64 / 1880347072,
    701980252875i64 / 199316789632i64,
    -1453857185 / 822651844,
    69997945 / 29380423
];

/// The margin keeps the error of its fourth-order dense output within the tolerance too.
pub(super) const ESTIMATOR: Estimator = Estimator { order: 5.0, margin: 0.25, safety: -0.2, ..Estimator::NONE };

/// Dormand-Prince 5(4): an adaptive Runge-Kutta method that uses only the vector field.
///
/// It is slower than the default solver, and independent of the frozen flows, which makes it a
/// reference to check them against.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rk45;

impl Adaptive for Rk45 {
    const FAMILY: Family = Family::Rk45;
}

/// The field at the seven stages of a step.
pub(crate) struct Stages<'a, T> {
    rates: &'a [T],
    width: usize,
    h: T,
}

impl<T: Real> Stages<'_, T> {
    /// The field at one stage.
    pub(crate) fn at(&self, stage: usize) -> &[T] {
        &self.rates[stage * self.width..][..self.width]
    }

    /// h·Σ weightⱼ·rateⱼ in one coordinate.
    #[inline(always)]
    fn combine(&self, weights: &[Pair], i: usize) -> T {
        let mut sum = T::of(-0.0);
        for j in 0..weights.len() {
            sum = sum + T::constant(weights[j][0], weights[j][1]) * self.h * self.rates[j * self.width + i];
        }
        sum
    }

    /// The coefficient of θ²(1 − θ)² in the dense output of one coordinate.
    pub(crate) fn quartic_term(&self, i: usize) -> T {
        self.combine(DENSE, i)
    }
}

/// Lends `work` the stages of a step.
pub(crate) fn with_stages<T: Real>(
    equations: &Equations<'_, T>,
    (t, u): (T, &[T]),
    h: T,
    work: impl FnOnce(&Stages<'_, T>),
) {
    let width = u.len();
    with_row(8 * width, h, |rows| {
        let (moved, rates) = rows.split_at_mut(width);
        equations.field(t, u, &mut rates[..width]);
        // Written out, so that each sum has a length that the compiler knows.
        macro_rules! stages {
            ($($stage:literal)*) => {$(
                let so_far = Stages { rates, width, h };
                for i in 0..width {
                    moved[i] = u[i] + so_far.combine(STAGES[$stage], i);
                }
                let time = t + TIMES.get($stage).map_or(h, |share| T::constant(share[0], share[1]) * h);
                equations.field(time, moved, &mut rates[($stage + 1) * width..][..width]);
            )*};
        }
        stages!(0 1 2 3 4 5);
        work(&Stages { rates, width, h });
    });
}

pub(super) fn attempt<T: Real>(equations: &Equations<'_, T>, from @ (_, u): (T, &[T]), h: T, trial: &mut Trial<'_, T>) {
    with_stages(equations, from, h, |stages| {
        for i in 0..u.len() {
            (trial.du[i], trial.error[i]) = (stages.combine(STAGES[5], i), stages.combine(ERROR, i));
        }
        // The dense output lies within its control points.
        let samples = |place: usize| {
            let i = at(equations.program.bounded[place]);
            let (early, late, du) = (h * stages.at(0)[i], h * stages.at(6)[i], trial.du[i]);
            let middle =
                (du + (early - late) * T::of(1.0 / 3.0)) * T::of(0.5) + stages.quartic_term(i) * T::of(1.0 / 6.0);
            let changes = [early * T::of(0.25), middle, du - late * T::of(0.25)];
            changes.into_iter().fold([u[i]; 2], |[low, high], x| [lower(low, u[i] + x), higher(high, u[i] + x)])
        };
        trial.in_doubt = trial.is_judged && equations.is_in_doubt(from, h, trial.du, false, &samples);
    });
}
