//! Guards: values whose bounds show whether a step may have passed something that no error estimate would see.

use super::{Index, List};
use crate::number::{Interval, Mask, Scalar, higher, lower};

/// The e-folds that an exponential may sweep in a step. A Gaussian then fills half of it, and any method samples that.
const SWEEP: f64 = 8.0;
/// Arguments past this count as this. With the widening in the tails, a step can then run freely up to 44.
const FLAT: f64 = 96.0;
/// The factor by which a sum that is divided by may change in a step. A Lorentzian then fills a tenth of it.
const RATIO: f64 = 100.0;
/// Such a sum counts as no less, and no more, than these multiples of its second largest term.
const EXTREMES: [f64; 2] = [1e-12, 1e30];

/// A smooth function of time and state that a search can follow along a step. It is locked.
pub struct Signal {
    /// The block among [`Program::signals`](super::Program::signals) that gives it, and which output it is there.
    pub value: [usize; 2],
    /// The same for its rate along [`Source::Velocity`](super::Source::Velocity). Only switches and edges have one.
    pub rate: Option<[usize; 2]>,
    /// The coordinates that it reads.
    pub reads: List<Index>,
    /// Whether it only adds and multiplies what changes, so that its samples show all that it does.
    pub is_plain: bool,
    /// Whether it changes only at events.
    pub is_fixed: bool,
}

/// What a guard's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A factor of a divisor that may vanish, and is no sum.
    Pole,
    /// A factor of a divisor that may vanish, and is a sum. Its second output is as for `Sum`.
    VanishingSum,
    /// A sum that is divided by, or that a root, a logarithm or an angle is taken of. That changes its shape where the
    /// largest term gives way to another. Its second output is the size of its second largest term, which frees steps
    /// where one term far outweighs the rest. It may be NaN, which frees none.
    Sum,
    /// The base of a root, which must not be negative.
    Edge,
    /// The argument of an exponential that the field is in proportion to.
    Growth,
    /// The argument of a function that changes only near zero, as a logistic does.
    Front,
}

/// A guard. Its value is NaN wherever it lies on a branch that is not taken.
pub struct Guard {
    /// What it is.
    pub kind: Kind,
    /// Its value. A second output follows the first.
    pub signal: Signal,
    /// For an edge, the coordinate at whose zero it lies.
    pub coordinate: Option<usize>,
}

impl Kind {
    /// How many values such a guard has.
    #[inline(always)]
    #[must_use]
    pub const fn outputs(self) -> usize {
        if matches!(self, Self::Sum | Self::VanishingSum) { 2 } else { 1 }
    }

    /// Whether it is a divisor that may vanish.
    #[inline(always)]
    #[must_use]
    pub const fn divides(self) -> bool {
        matches!(self, Self::Pole | Self::VanishingSum)
    }

    /// Whether a value with this range reaches a zero that matters.
    #[cfg_attr(optimized, inline(always))]
    pub fn is_crossed<S: Scalar>(self, Interval { low, high, .. }: Interval<S>) -> S::Mask {
        let zero = S::of(0.0);
        match self {
            Self::Pole | Self::VanishingSum => low.less_eq(zero).and(zero.less_eq(high)).and(low.less(high)),
            Self::Edge => low.less(zero).or(low.equal(zero).and(zero.less(high))),
            Self::Sum | Self::Growth | Self::Front => zero.less(zero),
        }
    }

    /// Whether it sweeps through so much of an active zone that samples could miss what happens there. `second` is the
    /// most of its second output.
    ///
    /// In the tails, the sweep may be longer by the distance from the zone.
    #[cfg_attr(optimized, inline(always))]
    pub fn is_swept<S: Scalar>(self, range: Interval<S>, second: S) -> S::Mask {
        let (low, zero) = (higher(range.low, S::of(-FLAT)), S::of(0.0));
        match self {
            Self::Growth => (higher(-range.high, zero) + S::of(SWEEP)).less(range.high - low),
            Self::Front => (range.nearest_size() + S::of(SWEEP)).less(lower(range.high, S::of(FLAT)) - low),
            Self::Sum | Self::VanishingSum => {
                let Interval { low, high, .. } = range.abs();
                let (low, high) = (higher(low, second * S::of(EXTREMES[0])), lower(high, second * S::of(EXTREMES[1])));
                (low * higher(S::of(1.0), low / second) * S::of(RATIO)).less(high)
            }
            Self::Pole | Self::Edge => zero.less(zero),
        }
    }
}
