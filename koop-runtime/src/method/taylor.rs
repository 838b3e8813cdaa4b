//! Polynomials for steps that have none of their own, from the Taylor series at their ends.

use core::ops::Range;

use super::{Pace, Point, Setup};
use crate::number::series::{Allowance, Evaluation, Fitting, Jet, ORDER, POINTS};
use crate::number::simd::Path;
use crate::number::{Real, tabulate};
use crate::system::{Kernel, Row};

/// The most steps that get their polynomials together.
pub(crate) const BATCH: usize = POINTS - 1;

/// The greatest power of two that is no more than the size of a number.
#[inline]
pub(crate) fn binade<T: Real>(x: T) -> T {
    T::of(f64::from_bits(x.to_f64().to_bits() & f64::INFINITY.to_bits()))
}

/// The polynomials of some successive steps.
pub(crate) struct Polynomials<'a, T> {
    pub(crate) jets: &'a mut [Jet<T>],
    /// A bit for each step that has one.
    pub(crate) served: u64,
}

impl<T: Real> Polynomials<'_, T> {
    /// Makes them for the steps between `points`, each of which has its share of the absolute tolerances in `scales`.
    ///
    /// A step's polynomial does not depend on which others are made with it.
    pub(crate) fn fit<K: Kernel<N>, const N: usize>(
        &mut self,
        setup: &Setup<K, T, N>,
        points: &[Point<T, N>],
        scales: &[T; POINTS],
        sampled: bool,
    ) {
        let [first, .., last] = points else { return };
        let unit = binade((last.t - first.t) / T::of((points.len() - 1) as f64));
        self.served = self.expand(setup, points, unit, scales, sampled) & ((1 << (points.len() - 1)) - 1);
    }

    /// The series of the solution through `point`, for about this length of time.
    pub(crate) fn ahead<K: Kernel<N>, const N: usize>(
        &mut self,
        setup: &Setup<K, T, N>,
        point: &Point<T, N>,
        length: T,
    ) -> Option<Series<'_, T, N>> {
        let unit = binade(length);
        self.expand(setup, core::slice::from_ref(point), unit, &[unit; _], false);
        let jets = self.jets.first_chunk().filter(|jets| jets.iter().all(|jet| jet.0[ORDER][0].finite()))?;
        Some(Series { jets, start: point.t, unit })
    }

    fn expand<K: Kernel<N>, const N: usize>(
        &mut self,
        setup: &Setup<K, T, N>,
        points: &[Point<T, N>],
        unit: T,
        scales: &[T; POINTS],
        sampled: bool,
    ) -> u64 {
        let (Pace::Adaptive(control), Some(last)) = (&setup.pace, points.last()) else { return 0 };
        let jets = &mut self.jets[..N + 1];
        // Spare lanes repeat the last point, so that they hold ordinary numbers.
        for i in 0..N {
            jets[i].0[0] = [last.u[i]; _];
        }
        jets[N].0[0] = [last.t; _];
        for (lane, point) in points.iter().enumerate().take(BATCH) {
            for i in 0..N {
                jets[i].0[0][lane] = point.u[i];
            }
            jets[N].0[0][lane] = point.t;
        }
        let coefficients = K::coefficients(&setup.constants);
        let mut job = Fitting {
            tape: K::TAPE,
            coefficients: coefficients.items(),
            jets: self.jets,
            points: points.len(),
            unit,
            allowance: Allowance { atols: &control.atols, shares: scales, rtol: control.rtol },
            sampled,
        };
        T::fit(setup.path, &mut job)
    }

    /// The times of the samples, and those of each coordinate, if they were asked for.
    #[inline]
    pub(crate) fn samples<const N: usize>(&self) -> Option<(&Jet<T>, &[Jet<T>; N])> {
        Some((self.jets.get(N)?, self.jets.get(2 * N + 1..)?.first_chunk()?))
    }

    /// Those of these steps, if the first has one. The rest must too.
    #[inline]
    pub(crate) fn get(&self, path: Path, steps: Range<usize>) -> Option<Polynomial<'_, T>> {
        (self.served >> steps.start & 1 == 1).then_some(Polynomial {
            jets: self.jets,
            steps: [steps.start, steps.end],
            path,
        })
    }
}

/// The Taylor series of the solution through a point.
pub(crate) struct Series<'a, T, const N: usize> {
    jets: &'a [Jet<T>; N],
    start: T,
    unit: T,
}

impl<T: Real, const N: usize> Series<'_, T, N> {
    /// Σ weight(k)·cₖ·xᵏ over k from 1.
    #[inline(never)]
    fn sum(&self, t: T, weight: fn(usize) -> f64) -> [T; N] {
        let x = (t - self.start) / self.unit;
        let mut sums = [T::of(0.0); N];
        for k in (1..ORDER + 1).rev() {
            let weight = T::of(weight(k));
            sums = tabulate(|i| (sums[i] + self.jets[i].0[k][0] * weight) * x);
        }
        sums
    }

    /// The change from the point to time `t`.
    pub(crate) fn change(&self, t: T) -> [T; N] {
        self.sum(t, |_| 1.0)
    }

    /// Its error, given the field where it ends: the last term, and what its slope lacks.
    pub(crate) fn error(&self, t: T, rates: &[T; N]) -> [T; N] {
        let (slopes, last) = (self.sum(t, |k| k as f64), self.sum(t, |k| f64::from(u8::from(k == ORDER))));
        tabulate(|i| last[i].abs() + (rates[i] * (t - self.start) - slopes[i]).abs())
    }
}

/// The polynomials of one or more successive steps, as one curve.
#[derive(Clone, Copy)]
pub(crate) struct Polynomial<'a, T> {
    jets: &'a [Jet<T>],
    steps: [usize; 2],
    path: Path,
}

impl<T: Real> Polynomial<'_, T> {
    /// Writes the state at each time. There is at least one, and they are in order.
    #[inline]
    pub(crate) fn read<const N: usize>(&self, times: &[T], states: &mut [[T; N]]) {
        let Self { jets, steps: [first, end], path } = *self;
        let (jets, states) = (&jets[..2 * N + 1], states.as_flattened_mut());
        T::evaluate(path, &mut Evaluation { jets, steps: first..end, times, states });
    }
}
