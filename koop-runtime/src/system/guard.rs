//! Guards: values whose bounds show whether a step may have passed something that no error estimate would see.

use super::{Kernel, Row};
use crate::number::{Interval, Mask, Scalar, higher, lower};

/// The e-folds that an exponential may sweep in a step. A Gaussian then fills half of it, and any method samples that.
const SWEEP: f64 = 8.0;
/// Arguments past this count as this. With the widening in the tails, a step can then run freely up to 44.
const FLAT: f64 = 96.0;
/// The factor by which a padded divisor may change in a step. A Lorentzian then fills a tenth of it.
const RATIO: f64 = 100.0;
/// Such a divisor counts as no less, and no more, than these multiples of its padding.
const EXTREMES: [f64; 2] = [1e-12, 1e30];

/// What a guard's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The field may jump at its zeros.
    Jump,
    /// The field has a kink at its zeros.
    Kink,
    /// A divisor.
    Pole,
    /// A divisor that is a sum, over one of its terms. The quotient changes its shape where this is near 1.
    PaddedPole,
    /// The same, of a sum that is never zero or is not divided by.
    Padded,
    /// The base of a root, which must not be negative.
    Edge,
    /// The argument of an exponential that the field is in proportion to.
    Growth,
    /// The argument of a function that changes only near zero, as a logistic does.
    Front,
    /// A `when`'s condition may change, or a look-up leave its piece, as this goes below zero or ceases to be.
    Trigger,
}

/// A guard. Its value is NaN wherever it lies on a branch that is not taken.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    pub(crate) kind: Kind,
    /// Whether it reads no coordinate.
    pub(crate) timed: bool,
    /// For an edge, the coordinate at whose zero it lies.
    pub(crate) coordinate: Option<usize>,
}

/// A [`Guard`], in few tokens.
pub const fn guard(kind: Kind, timed: bool, coordinate: Option<usize>) -> Guard {
    Guard { kind, timed, coordinate }
}

/// Some of a system's guards, which are bounded together.
pub(crate) trait GuardSet<K: Kernel<N>, const N: usize> {
    /// One for each.
    type Values<S: Scalar>: Row<S>;
    const KINDS: &'static [Guard];

    fn values<S: Scalar>(p: &K::Constants<S>, t: S, u: &[S; N]) -> Self::Values<S>;
}

/// Those of the field, which no step may pass.
pub(crate) struct OfField;

impl<K: Kernel<N>, const N: usize> GuardSet<K, N> for OfField {
    type Values<S: Scalar> = K::Guards<S>;
    const KINDS: &'static [Guard] = K::GUARDS;

    #[cfg_attr(optimized, inline(always))]
    fn values<S: Scalar>(p: &K::Constants<S>, t: S, u: &[S; N]) -> K::Guards<S> {
        K::guards(p, t, u)
    }
}

/// Those of the `when`s and the knots. The field is smooth across them, so a step may pass one and then be cut.
pub(crate) struct OfTriggers;

impl<K: Kernel<N>, const N: usize> GuardSet<K, N> for OfTriggers {
    type Values<S: Scalar> = K::Triggers<S>;
    const KINDS: &'static [Guard] = K::TRIGGERS;

    #[cfg_attr(optimized, inline(always))]
    fn values<S: Scalar>(p: &K::Constants<S>, t: S, u: &[S; N]) -> K::Triggers<S> {
        K::triggers(p, t, u)
    }
}

/// Whether any of the guards is of a kind from `first` to `last`.
pub(crate) const fn any_between(guards: &[Guard], first: Kind, last: Kind) -> bool {
    let mut i = 0;
    while i < guards.len() {
        if first as u8 <= guards[i].kind as u8 && guards[i].kind as u8 <= last as u8 {
            return true;
        }
        i += 1;
    }
    false
}

impl Kind {
    /// Whether a value with this range passes a zero that matters. A kink's is blurred by `margin`, and an edge's
    /// lies there.
    #[cfg_attr(optimized, inline(always))]
    pub fn is_crossed<S: Scalar>(self, Interval { low, high, .. }: Interval<S>, margin: S) -> S::Mask {
        let zero = S::of(0.0);
        match self {
            Self::Jump | Self::Pole | Self::PaddedPole => low.less_eq(zero).and(zero.less_eq(high)).and(low.less(high)),
            Self::Trigger => low.less(zero).and(zero.less_eq(high)),
            Self::Kink => low.less(-margin).and(margin.less(high)),
            Self::Edge => low.less(margin),
            Self::Padded | Self::Growth | Self::Front => zero.less(zero),
        }
    }

    /// Whether it sweeps through so much of an active zone that samples could miss what happens there.
    ///
    /// In the tails, the sweep may be longer by the distance from the zone.
    #[cfg_attr(optimized, inline(always))]
    pub fn is_swept<S: Scalar>(self, range: Interval<S>) -> S::Mask {
        let (low, zero) = (higher(range.low, S::of(-FLAT)), S::of(0.0));
        match self {
            Self::Growth => (higher(-range.high, zero) + S::of(SWEEP)).less(range.high - low),
            Self::Front => (range.nearest_size() + S::of(SWEEP)).less(lower(range.high, S::of(FLAT)) - low),
            Self::Padded | Self::PaddedPole => {
                let Interval { low, high, .. } = range.abs();
                let reach = higher(low, S::of(EXTREMES[0])) * higher(low, S::of(1.0)) * S::of(RATIO);
                reach.less(lower(high, S::of(EXTREMES[1])))
            }
            Self::Jump | Self::Kink | Self::Pole | Self::Edge | Self::Trigger => zero.less(zero),
        }
    }
}
