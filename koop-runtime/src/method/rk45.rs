//! Dormand and Prince's Runge-Kutta pair of orders 5 and 4 (1980), with its dense output.

use koop_core::number::exact::{Pair, over};
use koop_core::number::{Real, Scalar, higher, lower};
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
pub(crate) const ESTIMATOR: Estimator = Estimator { order: 5.0, margin: 0.25, safety: -0.2, ..Estimator::NONE };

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
pub(crate) struct Stages<'a, S> {
    rates: &'a [S],
    width: usize,
    h: S,
}

impl<'a, S: Scalar> Stages<'a, S> {
    /// Those of a step of `h` from a point. `room` has eight rows.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new(mut field: impl FnMut(S, &[S], &mut [S]), (t, u): (S, &[S]), h: S, room: &'a mut [S]) -> Self {
        let width = u.len();
        let (moved, rates) = room[..8 * width].split_at_mut(width);
        field(t, u, &mut rates[..width]);
        // Written out, so that each sum has a length that the compiler knows.
        macro_rules! stages {
            ($($stage:literal)*) => {$(
                let so_far = Stages { rates, width, h };
                for i in 0..width {
                    moved[i] = so_far.add(u[i], STAGES[$stage], i);
                }
                let time = t + TIMES.get($stage).map_or(h, |share| S::constant(share[0], share[1]) * h);
                field(time, moved, &mut rates[($stage + 1) * width..][..width]);
            )*};
        }
        stages!(0 1 2 3 4 5);
        Self { rates, width, h }
    }

    /// The field at one stage.
    #[inline(always)]
    pub(crate) fn at(&self, stage: usize) -> &[S] {
        &self.rates[stage * self.width..][..self.width]
    }

    /// Adds h·Σ weightⱼ·rateⱼ in one coordinate.
    #[cfg_attr(optimized, inline(always))]
    fn add(&self, mut sum: S, weights: &[Pair], i: usize) -> S {
        for j in 0..weights.len() {
            sum = (S::constant(weights[j][0], weights[j][1]) * self.h).mul_add(self.rates[j * self.width + i], sum);
        }
        sum
    }

    /// The change in one coordinate, and its error.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn outcome(&self, i: usize) -> (S, S) {
        (self.add(S::of(-0.0), STAGES[5], i), self.add(S::of(-0.0), ERROR, i))
    }

    /// The coefficient of θ²(1 − θ)² in the dense output of one coordinate.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn quartic_term(&self, i: usize) -> S {
        self.add(S::of(-0.0), DENSE, i)
    }

    /// The range of the control points of that output, which starts from `start` and changes by `du`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn samples(&self, i: usize, start: S, du: S) -> [S; 2] {
        let (early, late) = (self.h * self.at(0)[i], self.h * self.at(6)[i]);
        let middle = (du + (early - late) * S::of(1.0 / 3.0)) * S::of(0.5) + self.quartic_term(i) * S::of(1.0 / 6.0);
        let (first, last, zero) = (early * S::of(0.25), du - late * S::of(0.25), S::of(0.0));
        [
            start + lower(lower(zero, first), lower(middle, last)),
            start + higher(higher(zero, first), higher(middle, last)),
        ]
    }
}

/// Lends `work` the stages of a step.
pub(crate) fn with_stages<T: Real>(
    equations: &Equations<'_, T>,
    from: (T, &[T]),
    h: T,
    work: &mut dyn FnMut(&Stages<'_, T>),
) {
    with_row(8 * from.1.len(), h, |room| work(&Stages::new(|t, u, rates| equations.field(t, u, rates), from, h, room)));
}

pub(super) fn attempt<T: Real>(equations: &Equations<'_, T>, from @ (_, u): (T, &[T]), h: T, trial: &mut Trial<'_, T>) {
    with_stages(equations, from, h, &mut |stages| {
        (0..u.len()).for_each(|i| (trial.du[i], trial.error[i]) = stages.outcome(i));
        let samples = |place: usize| {
            let i = at(equations.program.bounded[place]);
            stages.samples(i, u[i], trial.du[i])
        };
        trial.in_doubt = trial.is_judged && equations.is_in_doubt(from, h, trial.du, false, &samples);
    });
}
