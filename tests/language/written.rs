//! An expression as written: plain Rust arithmetic, with a derivative beside it.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value in `f64`, or rounded to `f32` after each operation if `SINGLE`.
#[derive(Clone, Copy, Debug)]
pub struct Written<const SINGLE: bool> {
    pub value: f64,
    pub rate: f64,
    /// The size that the rate would have if nothing in it cancelled.
    pub speed: f64,
    /// Whether no operation overflowed or underflowed.
    pub in_range: bool,
    /// Whether the same holds of the rates, with room to spare, and no slope was infinite.
    pub is_smooth: bool,
}

impl<const SINGLE: bool> Written<SINGLE> {
    pub const EPSILON: f64 = if SINGLE { f32::EPSILON as f64 } else { f64::EPSILON };
    const NORMAL: [f64; 2] =
        if SINGLE { [f32::MIN_POSITIVE as f64, f32::MAX as f64] } else { [f64::MIN_POSITIVE, f64::MAX] };

    pub fn moving(value: f64, rate: f64) -> Self {
        let [value, rate] = [value, rate].map(Self::rounded);
        Self { value, rate, speed: rate.abs(), in_range: true, is_smooth: true }
    }

    fn rounded(x: f64) -> f64 {
        if SINGLE { f64::from(x as f32) } else { x }
    }

    /// Whether it is normal, and would be if scaled either way by `room`.
    pub fn fits(x: f64, room: f64) -> bool {
        (Self::NORMAL[0] * room..=Self::NORMAL[1] / room).contains(&x.abs())
    }

    /// A function of `self` and `other`. `shares` gives what their rates each add to its rate.
    fn with(self, other: Self, value: f64, shares: impl Fn(f64, f64) -> [f64; 2]) -> Self {
        let (value, sizes) = (Self::rounded(value), shares(self.speed, other.speed).map(f64::abs));
        let is_exact = [self, other].iter().any(|operand| operand.value == 0.0 || operand.value.is_infinite());
        let is_smooth = [self, other].iter().zip(sizes).all(|(operand, size)| {
            operand.is_smooth && ((operand.speed == 0.0 && size == 0.0) || Self::fits(size, 1e3))
        });
        Self {
            value,
            rate: shares(self.rate, other.rate).iter().sum(),
            speed: sizes.iter().sum(),
            in_range: self.in_range && other.in_range && (is_exact || Self::fits(value, 1.0)),
            is_smooth,
        }
    }

    fn map(self, value: f64, share: impl Fn(f64) -> f64) -> Self {
        self.with(1.0.into(), value, |rate, _| [share(rate), 0.0])
    }

    pub fn sqrt(self) -> Self {
        self.map(self.value.sqrt(), |rate| rate / (2.0 * self.value.sqrt()))
    }

    pub fn exp(self) -> Self {
        self.map(self.value.exp(), |rate| rate * self.value.exp())
    }

    pub fn atan2(self, x: Self) -> Self {
        let radius = self.value.hypot(x.value);
        let [sin, cos] = [self, x].map(|side| side.value / radius);
        let angle = self.with(x, self.value.atan2(x.value), |dy, dx| [cos * (dy / radius), -sin * (dx / radius)]);
        let is_open = |side: Self, other: Self| {
            let share = side.value / radius;
            side.value == 0.0 || other.speed == 0.0 || (Self::fits(share, 2.0) && Self::fits(share * other.speed, 2.0))
        };
        Self { is_smooth: angle.is_smooth && is_open(self, x) && is_open(x, self), ..angle }
    }

    pub fn min(self, other: Self) -> Self {
        let chosen = if self.value < other.value || self.value.is_nan() { self } else { other };
        Self { in_range: self.in_range && other.in_range, is_smooth: chosen.is_smooth && self != other, ..chosen }
    }

    pub fn powi(self, n: i32) -> Self {
        let product = (1..n.abs()).fold(self, |product, _| product * self);
        if n < 0 { 1.0 / product } else { product }
    }
}

impl<const SINGLE: bool> From<f64> for Written<SINGLE> {
    fn from(value: f64) -> Self {
        Self::moving(value, 0.0)
    }
}

impl<const SINGLE: bool> PartialEq for Written<SINGLE> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<const SINGLE: bool> PartialOrd for Written<SINGLE> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value.partial_cmp(&other.value)
    }
}

impl<const SINGLE: bool> Neg for Written<SINGLE> {
    type Output = Self;
    fn neg(self) -> Self {
        Self { value: -self.value, rate: -self.rate, ..self }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident |$a:ident, $b:ident| $result:expr;)*) => {$(
        impl<const SINGLE: bool, Other: Into<Self>> $trait<Other> for Written<SINGLE> {
            type Output = Self;
            fn $method(self, other: Other) -> Self {
                let ($a, $b): (Self, Self) = (self, other.into());
                $result
            }
        }

        impl<const SINGLE: bool> $trait<Written<SINGLE>> for f64 {
            type Output = Written<SINGLE>;
            fn $method(self, other: Written<SINGLE>) -> Written<SINGLE> {
                Written::from(self).$method(other)
            }
        }
    )*};
}

operators! {
    Add add |a, b| {
        // A sum that underflows is exact.
        let sum = a.with(b, a.value + b.value, |da, db| [da, db]);
        Self { in_range: a.in_range && b.in_range && (sum.in_range || sum.value.is_finite()), ..sum }
    };
    Sub sub |a, b| a.add(b.neg());
    Mul mul |a, b| a.with(b, a.value * b.value, |da, db| [da * b.value, a.value * db]);
    Div div |a, b| {
        let quotient = a.value / b.value;
        let result = a.with(b, quotient, |da, db| [da / b.value, -quotient * (db / b.value)]);
        Self { is_smooth: result.is_smooth && (b.speed == 0.0 || Self::fits(quotient * b.speed, 1e3)), ..result }
    };
}
