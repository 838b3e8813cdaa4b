//! Exact conversion of double-double numbers to and from decimal text.
//!
//! core converts one `f64` exactly in both directions; the two parts are added and subtracted
//! here as strings of digits.

use core::fmt::{self, Write};
use core::str::FromStr;

use super::{DoubleDouble, Twofold};
use crate::number::Lanes;
use crate::number::simd::Vector;

/// Places before the point, and in all: room for every digit of every `f64`.
const POINT: usize = 310;
const PLACES: usize = POINT + 1100;

/// The text was not a number.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParseDoubleDoubleError;

impl fmt::Display for ParseDoubleDoubleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("not a decimal number such as `-1.25` or `3e-20`")
    }
}

impl core::error::Error for ParseDoubleDoubleError {}

/// A string on the stack.
struct Text {
    bytes: [u8; 2 * PLACES],
    len: usize,
}

impl Text {
    fn of(arguments: fmt::Arguments<'_>) -> Result<Self, fmt::Error> {
        let mut text = Self { bytes: [0; 2 * PLACES], len: 0 };
        text.write_fmt(arguments).map(|()| text)
    }

    fn as_str(&self) -> &str {
        core::str::from_utf8(&self.bytes[..self.len]).unwrap_or_default()
    }
}

impl Write for Text {
    fn write_str(&mut self, s: &str) -> fmt::Result {
        let end = self.len + s.len();
        self.bytes.get_mut(self.len..end).ok_or(fmt::Error)?.copy_from_slice(s.as_bytes());
        self.len = end;
        Ok(())
    }
}

/// A non-negative number in fixed point. Digit `i` counts 10^(POINT − 1 − i).
#[derive(Clone, PartialEq, PartialOrd)]
struct Digits([u8; PLACES]);

impl Digits {
    /// The size of a number that `f64` has accepted as finite.
    fn read(text: &str) -> Self {
        let text = text.trim_start_matches(['+', '-']);
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let whole = mantissa.find('.').unwrap_or(mantissa.len());
        let first = POINT as i64 - whole as i64 - i64::from(exponent.parse().unwrap_or(i32::MIN));
        let mut digits = [0; PLACES];
        for (place, digit) in (first..).zip(mantissa.bytes().filter(u8::is_ascii_digit)) {
            if let Some(slot) = usize::try_from(place).ok().and_then(|place| digits.get_mut(place)) {
                *slot = digit - b'0';
            }
        }
        Self(digits)
    }

    fn of(x: f64) -> Result<Self, fmt::Error> {
        Ok(Self::read(Text::of(format_args!("{x:.770e}"))?.as_str()))
    }

    /// `self + sign·other`, which must not be negative.
    fn plus(mut self, sign: i8, other: &Self) -> Self {
        let mut carry = 0;
        for (digit, other) in self.0.iter_mut().zip(other.0).rev() {
            let sum = digit.cast_signed() + sign * other.cast_signed() + carry;
            (*digit, carry) = (sum.rem_euclid(10).cast_unsigned(), sum.div_euclid(10));
        }
        self
    }

    /// The places from the first to the last digit that is not zero; for zero, the units.
    fn significant(&self) -> core::ops::Range<usize> {
        let first = self.0.iter().position(|&digit| digit != 0).unwrap_or(POINT - 1);
        first..self.0.iter().rposition(|&digit| digit != 0).unwrap_or(first) + 1
    }

    /// Rounded to the places before `end`.
    fn rounded(&self, end: usize) -> Self {
        let mut half = Self([0; PLACES]);
        let Some(digit) = half.0.get_mut(end) else { return self.clone() };
        *digit = 5;
        let mut sum = self.clone().plus(1, &half);
        sum.0[end..].fill(0);
        sum
    }

    fn write(&self, out: &mut Text, scientific: bool, precision: Option<usize>) -> fmt::Result {
        let places = self.significant();
        let point = if scientific { places.start + 1 } else { POINT };
        let end = precision.map_or(places.end.max(point), |precision| point + precision);
        for place in places.start.min(point - 1)..end {
            if place == point {
                out.write_char('.')?;
            }
            out.write_char(char::from(b'0' + self.0.get(place).unwrap_or(&0)))?;
        }
        if scientific { write!(out, "e{}", POINT as i64 - point as i64) } else { Ok(()) }
    }

    fn to_f64(&self) -> Result<f64, fmt::Error> {
        let mut text = Text::of(format_args!(""))?;
        self.write(&mut text, true, None)?;
        text.as_str().parse().map_err(|_| fmt::Error)
    }

    /// The nearest double-double, given the nearest `f64`.
    fn to_double(&self, hi: f64) -> Result<DoubleDouble, fmt::Error> {
        let high = Self::of(hi)?;
        let lo = if *self >= high { self.clone().plus(-1, &high).to_f64()? } else { -high.plus(-1, self).to_f64()? };
        Ok(DoubleDouble::from(hi) + DoubleDouble::from(lo))
    }
}

impl FromStr for DoubleDouble {
    type Err = ParseDoubleDoubleError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let hi: f64 = text.parse().map_err(|_| ParseDoubleDoubleError)?;
        if !hi.is_finite() || hi == 0.0 {
            return Ok(Self::from(hi));
        }
        let size = Digits::read(text).to_double(hi.abs()).map_err(|_| ParseDoubleDoubleError)?;
        Ok(if hi < 0.0 { -size } else { size })
    }
}

impl DoubleDouble {
    fn format(self, f: &mut fmt::Formatter<'_>, scientific: bool) -> fmt::Result {
        if !self.is_finite() {
            return fmt::Display::fmt(&self.hi, f);
        }
        let size = Twofold::exact_sum(Vector(self.hi), Vector(self.lo)).lane(0).abs();
        let exact = Digits::of(size.hi)?.plus(if size.lo < 0.0 { -1 } else { 1 }, &Digits::of(size.lo)?);
        let first = exact.significant().start;
        let precision = f.precision().map(|precision| precision.min(PLACES));
        let digits = match precision {
            Some(precision) => exact.rounded(precision + if scientific { first + 1 } else { POINT }),
            None => [30, 32, 33, 34, 36]
                .into_iter()
                .map(|count| exact.rounded(first + count))
                .find(|digits| digits.to_f64().and_then(|hi| digits.to_double(hi)) == Ok(size))
                .unwrap_or(exact),
        };
        let mut text = Text::of(format_args!(""))?;
        digits.write(&mut text, scientific, precision)?;
        f.pad_integral(self.hi.is_sign_positive(), "", text.as_str())
    }
}

impl fmt::Display for DoubleDouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.format(f, false)
    }
}

impl fmt::LowerExp for DoubleDouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.format(f, true)
    }
}

impl fmt::Debug for DoubleDouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.format(f, self.hi != 0.0 && !(1e-5..1e16).contains(&self.hi.abs()))
    }
}
