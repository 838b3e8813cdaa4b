//! Powers on lanes, whose exponent is most often a parameter: a Hill coefficient, or the order of a reaction.
//!
//! Tests on the exponent come first and stand alone, so that the compiler hoists them out of a step's loop.

use core::f64::consts::{LN_2, LOG2_E, SQRT_2};

use super::math::{Float, polynomial};
use super::{Register, Vector};
use crate::number::scalar::any_power;
use crate::number::{Mask, Scalar};

/// Whole exponents of up to this many bits are multiplied out. Each bit doubles the rounding error.
const WHOLE_BITS: usize = 4;
/// Up to this exponent, two terms of the logarithm's series place the result's binade to within 0.0045, which
/// keeps the rest inside the range of `PHI1_REDUCED`.
const LARGEST_MILD: f64 = 50.0;

impl<R: Register> Vector<R> {
    /// Each lane takes the first of three forms that serves it.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn power(self, y: Self) -> Self {
        let (bits, whole) = y.binary_digits();
        if !whole.not().any() {
            return self.by_squaring(bits);
        }
        let (mut value, mut served) = self.mild_power(y);
        if whole.any() {
            (value, served) = (Self::select(whole, self.by_squaring(bits), value), served.or(whole));
        }
        if !served.not().any() {
            return value;
        }
        core::hint::cold_path();
        let rest = Self::outline(
            #[inline(always)]
            move || any_power(self, y),
        );
        Self::select(served, value, rest)
    }

    /// The lowest digit first, and where they are all of the number.
    #[cfg_attr(optimized, inline(always))]
    fn binary_digits(self) -> ([R::Mask; WHOLE_BITS], R::Mask) {
        let (mut rest, mut bits) = (self, [self.equal(self); WHOLE_BITS]);
        for k in (0..WHOLE_BITS).rev() {
            let place = Self::of(f64::from(1 << k));
            bits[k] = place.less_eq(rest);
            rest = Self::select(bits[k], rest - place, rest);
        }
        (bits, rest.equal(Self::of(0.0)))
    }

    #[cfg_attr(optimized, inline(always))]
    fn by_squaring(self, bits: [R::Mask; WHOLE_BITS]) -> Self {
        let (mut square, mut product) = (self, Self::select(bits[0], self, Self::of(1.0)));
        for k in 1..WHOLE_BITS {
            square = square * square;
            product = Self::select(bits[k], product * square, product);
        }
        product
    }

    /// The power, and where it holds: the exponent is mild, and the base and the result are positive and normal.
    ///
    /// With self = m·2ᵉ it is 2ⁿ·exp((y·e − n)·ln 2 + y·ln m), whose error does not grow with e if
    /// multiply-adds are fused.
    #[cfg_attr(optimized, inline(always))]
    fn mild_power(self, y: Self) -> (Self, R::Mask) {
        let (one, two) = (Self::of(1.0), Self::of(2.0));
        let (e, m) = self.exponent_and_mantissa();
        // ln m = 2 artanh f. A mantissa above √2 counts as half of itself in the next binade.
        let high = Self::of(SQRT_2).less(m);
        let e = Self::select(high, e + one, e);
        let f = Self::select(high, m - two, m - one) / Self::select(high, m + two, m + one);
        let (square, scaled) = (f * f, y * f);
        let log = (scaled * square).mul_add(polynomial(square, R::Elem::ARTANH), scaled + scaled);
        // n comes from the series' first terms, so as not to wait for the rest.
        let first = f.mul_add(y * Self::of(2.0 * LOG2_E), y * e);
        let magic = Self::of(1.5 * R::Elem::UNIT);
        let n = ((f * (y * Self::of(2.0 / 3.0 * LOG2_E))).mul_add(square, first) + magic) - magic;
        let r = y.mul_add(e, -n).mul_add(Self::of(LN_2), log);
        let binade = n.exp2_integer();
        let value = (r * binade).mul_add(polynomial(r, R::Elem::PHI1_REDUCED), binade);

        let [least, greatest] = R::Elem::NORMAL;
        let normal = Self::of(least).less_eq(self).and(self.less_eq(Self::of(greatest)));
        let in_range = n.abs().less(Self::of(R::Elem::BIAS - 1.0));
        (value, y.abs().less_eq(Self::of(LARGEST_MILD)).and(normal).and(in_range))
    }
}
