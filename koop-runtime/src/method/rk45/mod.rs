//! Dormand and Prince's Runge-Kutta pair of orders 5 and 4 (1980), with its dense output.

use super::{Context, Driver, Estimator, Gear, Hull, Method, Pace, Piece, Point, Setup, Stepper, Trial};
use crate::number::exact::{Pair, over};
use crate::number::series::Jet;
use crate::number::{Real, tabulate};
use crate::system::Kernel;

/// Dormand-Prince 5(4): an adaptive Runge-Kutta method that uses only the vector field.
///
/// It is slower than the default solver, and independent of the frozen flows, which makes it a
/// reference to check them against.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rk45;

impl<K: Kernel<N>, const N: usize> Method<K, N> for Rk45 {
    type Stepper<T: Real> = DormandPrince<K, T, N>;
}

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
const ESTIMATOR: Estimator = Estimator { order: 5.0, margin: 0.25, safety: -0.2, ..Estimator::NONE };

/// The stepper of [`Rk45`].
#[derive(Clone)]
pub struct DormandPrince<K: Kernel<N>, T: Real, const N: usize>(Setup<K, T, N>);

/// h·Σ weightⱼ·rateⱼ.
#[cfg_attr(optimized, inline(always))]
fn combine<T: Real, const N: usize>(weights: &[Pair], rates: &[[T; N]; 7], h: T) -> [T; N] {
    let mut sum = [T::of(0.0); N];
    for (weight, rate) in weights.iter().zip(rates) {
        for i in 0..N {
            sum[i] = sum[i] + T::constant(weight[0], weight[1]) * rate[i];
        }
    }
    sum.map(|x| x * h)
}

impl<K: Kernel<N>, T: Real, const N: usize> DormandPrince<K, T, N> {
    /// The field at the seven stages.
    fn stages(&self, from: &Point<T, N>, h: T) -> [[T; N]; 7] {
        let mut rates = [self.0.field_toward(from, h); 7];
        for (stage, weights) in STAGES.iter().enumerate() {
            let du = combine(weights, &rates, h);
            let u = tabulate(|i| from.u[i] + du[i]);
            rates[stage + 1] = match TIMES.get(stage) {
                Some(share) => self.0.field(from.t + T::constant(share[0], share[1]) * h, &u),
                None => self.0.field_toward(&Point { t: from.t + h, u }, -h),
            };
        }
        rates
    }

    #[inline]
    fn step(&self, from: &Point<T, N>, h: T) -> Trial<T, N> {
        let rates = self.stages(from, h);
        let mut trial = Trial::new(combine(STAGES[5], &rates, h), combine(ERROR, &rates, h));
        if const { K::BOUNDED } {
            let mut hull = Hull::new(&from.u);
            // The dense output lies within its control points.
            let (quarter, bulge) = (h * T::of(0.25), combine(DENSE, &rates, h * T::of(1.0 / 6.0)));
            hull.include::<K>(&tabulate(|i| from.u[i] + quarter * rates[0][i]));
            hull.include::<K>(&tabulate(|i| from.u[i] + trial.du[i] - quarter * rates[6][i]));
            let middle = |i: usize| (trial.du[i] + h * T::of(1.0 / 3.0) * (rates[0][i] - rates[6][i])) * T::of(0.5);
            hull.include::<K>(&tabulate(|i| from.u[i] + middle(i) + bulge[i]));
            trial.flags = hull.judge::<K>(&self.0.constants, from, h, &trial.du);
        }
        trial
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Stepper<T, N> for DormandPrince<K, T, N> {
    type Kernel = K;
    type Memory = ();
    type Jets = [Jet<T>; 0];

    fn new(setup: Setup<K, T, N>) -> Self {
        Self(setup)
    }

    fn setup(&self) -> &Setup<K, T, N> {
        &self.0
    }

    fn estimator(&self, _: Gear) -> &Estimator {
        &ESTIMATOR
    }

    #[inline]
    fn attempt(&self, _: &mut Context<T, ()>, from: &Point<T, N>, h: T) -> Trial<T, N> {
        self.step(from, h)
    }

    fn cruise(&self, driver: impl Driver<T, N>) -> bool {
        driver.drive(&ESTIMATOR, |from, h| self.step(from, h))
    }

    fn probe(&self, _: &Context<T, ()>, from: &Point<T, N>, h: T, _: f64) -> [T; N] {
        self.step(from, h).unjudged(&from.u, &self.0.pace)
    }

    fn polynomial(&self, _: &Context<T, ()>, [from, to]: &[Point<T, N>; 2], piece: &mut Piece<T, N>) -> bool {
        // With fixed steps there is no tolerance to bound its fourth-order error.
        let Pace::Adaptive(_) = self.0.pace else { return false };
        let h = to.t - from.t;
        let rates = self.stages(from, h);
        piece.set_cubic(from, to, [&rates[0], &rates[6]]);
        piece.add_quartic_term(combine(DENSE, &rates, h));
        true
    }
}
