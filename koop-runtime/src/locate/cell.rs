//! The range that a function is to stay in, and how it stands toward the ends of that.

use koop_core::number::Real;

/// One end of a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Low,
    High,
}

impl Side {
    /// The way that a number points, unless it is zero or NaN.
    #[inline]
    pub(crate) fn of<T: Real>(x: T) -> Option<Self> {
        if x > T::of(0.0) { Some(Self::High) } else { (x < T::of(0.0)).then_some(Self::Low) }
    }

    #[inline]
    pub(crate) fn other(self) -> Self {
        if self == Self::Low { Self::High } else { Self::Low }
    }

    #[inline]
    pub(crate) fn sign<T: Real>(self) -> T {
        T::of(if self == Self::Low { -1.0 } else { 1.0 })
    }
}

/// A function that stands on an end of its cell. Which side of that it is on is a matter of record, and not of the
/// sign of a rounding error.
#[derive(Clone, Copy)]
pub(crate) struct Contact<T> {
    /// The value at that end.
    pub(crate) level: T,
    /// How far from it the function may be and still stand on it.
    pub(crate) slack: T,
    /// Whether its rate is known to carry it into the cell. If not it rests there, and the next step's curve tells
    /// which way it goes.
    pub(crate) is_leaving: bool,
}

/// An open range; or a single value, if its ends are equal; or, if they are NaN, the lack of any value.
#[derive(Clone, Copy)]
pub(crate) struct Cell<T> {
    pub(crate) ends: [T; 2],
    pub(crate) contact: Option<Contact<T>>,
}

impl<T: Real> Cell<T> {
    /// That of the numbers with this sign. Zero rests on its ends.
    #[inline]
    pub(crate) fn of_sign(sign: T) -> Self {
        let (zero, infinity) = (T::of(0.0), T::of(f64::INFINITY));
        let ends = match Side::of(sign) {
            Some(Side::High) => [zero, infinity],
            Some(Side::Low) => [-infinity, zero],
            None => [sign.abs(); 2],
        };
        Self { ends, contact: (sign == zero).then_some(Contact { level: zero, slack: zero, is_leaving: false }) }
    }

    #[inline]
    pub(crate) fn end(&self, side: Side) -> T {
        self.ends[side as usize]
    }

    /// Whether the function stands on this end.
    #[inline]
    pub(crate) fn touches(&self, side: Side) -> bool {
        self.contact.is_some_and(|contact| contact.level == self.end(side))
    }

    /// Whether a value is inside, where it may lie up to `floor` beyond an end that it stands on.
    #[inline]
    pub(crate) fn holds(&self, x: T, floor: T) -> bool {
        let [low, high] = self.ends;
        let above = low < x || (x >= low - floor && (self.touches(Side::Low) || !low.finite()));
        let below = x < high || (x <= high + floor && (self.touches(Side::High) || !high.finite()));
        (above && below) || (low.is_nan() && x.is_nan())
    }

    /// Whether a value is within the slack of the end that the function stands on.
    #[inline]
    pub(crate) fn is_in_contact(&self, x: T) -> bool {
        self.contact.is_some_and(|contact| (x - contact.level).abs() <= contact.slack)
    }

    /// The end through which a value that is outside has left. `None` if it has come to have no value, or to have one.
    #[inline]
    pub(crate) fn side_of(&self, x: T) -> Option<Side> {
        let [low, high] = self.ends;
        if x >= high && high.finite() && x > low { Some(Side::High) } else { (x <= low).then_some(Side::Low) }
    }
}

impl<T: Real> Contact<T> {
    /// That of a function that rests on a level.
    #[inline]
    pub(crate) fn resting(level: T, slack: T) -> Self {
        Self { level, slack, is_leaving: false }
    }
}
