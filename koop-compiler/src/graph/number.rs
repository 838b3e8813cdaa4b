//! Constants: exact fractions while they fit, and 32 digits beyond.

use std::hash::{Hash, Hasher};
use std::num::NonZero;

use koop_core::number::DoubleDouble;
use koop_core::number::Element;

/// A constant.
#[derive(Clone, Copy, Debug)]
pub struct Number {
    /// Its value, to 32 digits.
    pub value: DoubleDouble,
    /// In lowest terms, with a positive denominator, and both exact in `f64`.
    ratio: Option<(i64, NonZero<i64>)>,
}

impl Number {
    /// Below this, a rounded value with no fraction is taken to be an integer: `f64` could still show one.
    pub const WHOLE_BELOW: f64 = 1e15;
    /// Up to this, a whole power is multiplied out. Its error is then at most as many roundings.
    pub const MOST_FACTORS: i64 = 64;

    /// A value that is not known to be a fraction, unless it is whole.
    pub fn approximate(value: DoubleDouble) -> Self {
        let [hi, lo] = value.parts();
        if lo == 0.0 && hi.fract() == 0.0 && hi.abs() < Self::WHOLE_BELOW {
            Self::integer(hi as i64)
        } else {
            Self { value, ratio: None }
        }
    }

    /// A whole number.
    pub fn integer(n: i64) -> Self {
        Self { value: DoubleDouble::from(n as f64), ratio: NonZero::new(1).map(|one| (n, one)) }
    }

    fn fraction(above: i128, below: i128) -> Option<Self> {
        let (mut a, mut b) = (above.abs(), below.abs());
        while b != 0 {
            (a, b) = (b, a % b);
        }
        let divisor = a * below.signum();
        let (above, below) = (above.checked_div(divisor)?, below / divisor);
        let value = DoubleDouble::from(above as f64) / DoubleDouble::from(below as f64);
        (above.abs().max(below) < 1 << f64::MANTISSA_DIGITS)
            .then(|| Self { value, ratio: NonZero::new(below as i64).map(|below| (above as i64, below)) })
    }

    /// Reads digits with an optional point and exponent.
    pub fn parse(text: &str) -> Option<Self> {
        let exact = || {
            let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
            let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
            let shift = exponent.parse::<i64>().ok()?.checked_sub(fraction.len() as i64)?;
            let scale = 10i128.checked_pow(shift.unsigned_abs().try_into().ok()?)?;
            if shift < 0 { Self::fraction(digits, scale) } else { Self::fraction(digits.checked_mul(scale)?, 1) }
        };
        exact().or_else(|| text.parse().ok().map(Self::approximate))
    }

    /// Its value, if that is exactly whole.
    pub fn as_integer(self) -> Option<i64> {
        self.ratio().filter(|&(_, below)| below == 1).map(|(above, _)| above as i64)
    }

    /// Its numerator and denominator, if it is an exact fraction.
    pub fn ratio(self) -> Option<(i128, i128)> {
        self.ratio.map(|(above, below)| (above.into(), below.get().into()))
    }

    fn combine(
        self,
        other: Self,
        exact: fn([i128; 4]) -> (i128, i128),
        rough: fn(DoubleDouble, DoubleDouble) -> DoubleDouble,
    ) -> Self {
        let fraction = self.ratio().zip(other.ratio()).map(|((a, b), (c, d))| exact([a, b, c, d]));
        fraction
            .and_then(|(above, below)| Self::fraction(above, below))
            .unwrap_or_else(|| Self::approximate(rough(self.value, other.value)))
    }

    /// The sum.
    pub fn plus(self, other: Self) -> Self {
        self.combine(other, |[a, b, c, d]| (a * d + c * b, b * d), |x, y| x + y)
    }

    /// The product.
    pub fn times(self, other: Self) -> Self {
        self.combine(other, |[a, b, c, d]| (a * c, b * d), |x, y| x * y)
    }

    /// The quotient.
    pub fn over(self, other: Self) -> Self {
        self.combine(other, |[a, b, c, d]| (a * d, b * c), |x, y| x / y)
    }

    /// The negative.
    pub fn negated(self) -> Self {
        Self { value: -self.value, ratio: self.ratio.map(|(above, below)| (-above, below)) }
    }

    /// The power.
    pub fn power(self, exponent: Self) -> Self {
        match exponent.as_integer() {
            Some(n) if n.abs() <= Self::MOST_FACTORS => {
                let size = (0..n.abs()).fold(Self::integer(1), |product, _| product.times(self));
                if n < 0 { Self::integer(1).over(size) } else { size }
            }
            _ if exponent.ratio() == Some((1, 2)) => Self::approximate(self.value.sqrt()),
            _ => Self::approximate(self.value.powf(exponent.value)),
        }
    }

    /// Adding zero makes −0 and 0 alike.
    fn key(self) -> [u64; 2] {
        self.value.parts().map(|part| (part + 0.0).to_bits())
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}
