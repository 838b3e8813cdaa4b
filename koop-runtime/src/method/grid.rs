//! The times of fixed steps.

use koop_core::number::{Real, Scalar};

use super::largest;

/// The times `t0 + i·h`, ending exactly on `t1`. Each is computed afresh, so none drifts.
#[derive(Clone, Copy)]
pub(crate) struct Grid<T> {
    pub(crate) span: [T; 2],
    /// Signed.
    pub(crate) h: T,
    /// The number of steps.
    pub(crate) count: u64,
    /// How many of them have length `h`: all, or all but the last.
    pub(crate) full: u64,
}

impl<T: Real> Grid<T> {
    pub(crate) fn of_count(span: [T; 2], count: u64) -> Self {
        Self { span, h: (span[1] - span[0]) / T::of(count as f64), count, full: count }
    }

    /// `None` if there would be too many steps to count.
    pub(crate) fn of_size(span: [T; 2], size: T) -> Option<Self> {
        let length = span[1] - span[0];
        let ratio = (length.abs() / size).to_f64();
        // A remainder within the rounding of the inputs is no step. They may have come from f64.
        let rounding = T::EPSILON.max(f64::EPSILON) * ratio + T::EPSILON * (largest(&span) / size).to_f64();
        let count =
            (-Scalar::floor((2.0 * rounding).min(0.25) - ratio)).max(if length == T::of(0.0) { 0.0 } else { 1.0 });
        let h = if length < T::of(0.0) { -size } else { size };
        (ratio < 9e18).then(|| Self { span, h, count: count as u64, full: (count as u64).saturating_sub(1) })
    }

    #[inline]
    pub(crate) fn time(&self, index: u64) -> T {
        if index >= self.count { self.span[1] } else { self.multiple(index) }
    }

    /// The time of any point but the last.
    #[inline]
    pub(crate) fn multiple(&self, index: u64) -> T {
        self.span[0] + T::of(index.cast_signed() as f64) * self.h
    }
}
