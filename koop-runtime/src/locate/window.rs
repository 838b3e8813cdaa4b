//! A function's samples between two offsets of a step, and what they show of the gaps between them.

use core::ops::Range;

use koop_core::number::{Interval, Real, higher, lower, tabulate};

use crate::curve::series::{CLEAR, GAPS, MONOTONE, bend};

pub(super) struct Window<T> {
    pub(super) values: [T; GAPS + 1],
    /// Those that have no finite value count as none.
    pub(super) bends: [T; GAPS - 1],
    pub(super) is_finite: bool,
}

impl<T: Real> Window<T> {
    #[inline(always)]
    pub(super) fn new(values: [T; GAPS + 1]) -> Self {
        let mut bends: [T; GAPS - 1] = tabulate(|k| bend(&values, k));
        let is_finite = bends.iter().fold(T::of(0.0), |sum, &bend| sum + bend).finite();
        if !is_finite {
            bends.iter_mut().filter(|bend| !bend.finite()).for_each(|bend| *bend = T::of(0.0));
        }
        Self { values, bends, is_finite }
    }

    /// The range over gap `k` if the function is smooth, and whether it is monotone there.
    #[inline(always)]
    pub(super) fn range(&self, k: usize) -> (Interval<T>, bool) {
        // Each gap has two bends beside it, so that an inflection cannot pass for a straight line.
        let (near, a, b) = (k.clamp(1, GAPS - 2), self.values[k], self.values[k + 1]);
        let (bend, change) = (higher(self.bends[near - 1], self.bends[near]), (b - a).abs());
        let is_monotone = change >= bend * T::of(MONOTONE) || change.is_nan();
        let padding = if is_monotone { T::of(0.0) } else { bend * T::of(CLEAR) };
        (Interval::new(lower(b, a) - padding, higher(b, a) + padding), is_monotone)
    }

    /// The least and the greatest sample.
    #[inline(always)]
    pub(super) fn extremes(&self) -> [T; 2] {
        self.values.iter().fold([self.values[0]; 2], |[low, high], &x| [lower(low, x), higher(high, x)])
    }
}

/// The range over some gaps of a coordinate, from the states of a window.
pub(super) fn state_range<T: Real>(samples: &[T], n: usize, i: usize, gaps: Range<usize>) -> Interval<T> {
    let window = Window::new(tabulate(|k| samples[k * n + i]));
    gaps.map(|k| window.range(k).0).fold(Interval::point(T::of(f64::NAN)), Interval::hull)
}
