//! Polynomials for steps that have none of their own, from the Taylor series at their ends.

use core::ops::Range;

use super::{Pace, Point, Setup};
use crate::number::Real;
use crate::number::series::{Allowance, Evaluation, Fitting, Jet, POINTS};
use crate::number::simd::Path;
use crate::system::{Kernel, Row};

/// The most steps that get their polynomials together.
pub(crate) const BATCH: usize = POINTS - 1;

/// The greatest power of two that is no more than the size of a number.
#[inline]
fn binade<T: Real>(x: T) -> T {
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
        let (Pace::Adaptive(control), [first, .., last]) = (&setup.pace, points) else { return };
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
            unit: binade((last.t - first.t) / T::of((points.len() - 1) as f64)),
            allowance: Allowance { atols: &control.atols, shares: scales, rtol: control.rtol },
            sampled,
        };
        self.served = T::fit(setup.path, &mut job) & ((1 << (points.len() - 1)) - 1);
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
