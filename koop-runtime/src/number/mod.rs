//! The one scalar trait that generated code is written against, and its implementations.

mod complex;
mod double;
#[cfg(feature = "std")]
mod dual;
mod float;

use core::fmt::{Debug, Display};
use core::ops::{Add, Div, Mul, Neg, Sub};

pub use complex::Complex;
pub(crate) use double::exact;
pub use double::{DoubleDouble, ParseDoubleDoubleError};
#[cfg(feature = "std")]
pub(crate) use dual::{Dual, TANGENTS};

use crate::simd::Registers;

/// The outcome of a comparison: one truth value per lane.
pub trait Mask: Copy {
    /// True where both are.
    fn and(self, other: Self) -> Self;
    /// True where either is.
    fn or(self, other: Self) -> Self;
    /// True where this is not.
    fn not(self) -> Self;
    /// Whether any lane is true.
    fn any(self) -> bool;
}

impl Mask for bool {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }
    #[inline(always)]
    fn not(self) -> Self {
        !self
    }
    #[inline(always)]
    fn any(self) -> bool {
        self
    }
}

/// A real, complex, SIMD, dual or double-double number.
///
/// There is no ordering: a condition is a [`Mask`] and a branch is a [`select`](Self::select).
/// Complex numbers compare their real parts, dual numbers their values. A result outside a
/// function's real domain is NaN, and every function passes NaN on, which is how a failed flow
/// reaches the driver. No lane's result depends on another lane.
///
/// The provided methods state each derived function once for all scalars.
#[expect(missing_docs, reason = "the elementary functions go by their usual names")]
pub trait Scalar:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Mask: Mask;
    /// The spacing of the underlying numbers near 1.
    const EPSILON: f64;

    /// The number `hi + lo`, to this scalar's precision.
    fn constant(hi: f64, lo: f64) -> Self;
    /// `self * a + b`, fused where that is fast.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    fn less(self, other: Self) -> Self::Mask;
    fn less_eq(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Runs `f` in a function of its own, with the instruction set that this scalar needs.
    fn outline<R>(f: impl FnOnce() -> R) -> R;

    /// The nearest integer to the real value.
    fn nearest(self) -> Self;
    fn sqrt(self) -> Self;
    fn exp(self) -> Self;
    fn exp_m1(self) -> Self;
    fn ln(self) -> Self;
    fn sin(self) -> Self;
    fn cos(self) -> Self;
    fn atan2(self, x: Self) -> Self;

    /// A constant that `f64` holds exactly, or that need not be exact.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of(x: f64) -> Self {
        Self::constant(x, 0.0)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn abs(self) -> Self {
        Self::select(self.less(Self::of(0.0)), -self, self)
    }
    /// A real measure of size, within a factor of two of the modulus.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn magnitude(self) -> Self {
        self.abs()
    }
    /// −1, 0 or 1.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sign(self) -> Self {
        let zero = Self::of(0.0);
        let rest = Self::select(zero.less(self), Self::of(1.0), self * zero);
        Self::select(self.less(zero), Self::of(-1.0), rest)
    }
    /// The smaller, or NaN if either is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn least(self, other: Self) -> Self {
        Self::select(self.less(other).or(self.equal(self).not()), self, other)
    }
    /// The larger, or NaN if either is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn greatest(self, other: Self) -> Self {
        Self::select(other.less(self).or(self.equal(self).not()), self, other)
    }
    /// Itself where positive and NaN elsewhere: the guard on a denominator that marks a pole.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn positive(self) -> Self {
        Self::select(Self::of(0.0).less(self), self, Self::of(f64::NAN))
    }
    /// (eᶻ − 1)/z, and 1 at 0.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn phi1(self) -> Self {
        let one = Self::of(1.0);
        let tiny = self.magnitude().less(Self::of(Self::EPSILON));
        Self::select(tiny, self.mul_add(Self::of(0.5), one), self.exp_m1() / self)
    }
    /// The derivative of [`phi1`](Self::phi1).
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn phi1_slope(self) -> Self {
        let one = Self::of(1.0);
        // φ₂ = (1 + z/3·(1 + z/4·(…)))/2 near zero, where the closed form cancels.
        let mut nest = one;
        let terms = if Self::EPSILON < 1e-20 { 26 } else { 16 };
        for k in (3..=terms).rev() {
            nest = (self / Self::of(f64::from(k))).mul_add(nest, one);
        }
        let phi1 = self.phi1();
        let near = phi1 - nest * Self::of(0.5);
        Self::select(self.magnitude().less(Self::of(0.5)), near, (self.exp() - phi1) / self)
    }
    /// √w·coth √w, which is analytic at 0; NaN from its first pole, w = −π², down.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn root_coth(self) -> Self {
        crate::flow::root_coth(self)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn ln_1p(self) -> Self {
        let one = Self::of(1.0);
        let rounded = one + self;
        rounded.ln() + (self - (rounded - one)) / rounded
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cbrt(self) -> Self {
        let zero = Self::of(0.0);
        let size = self.abs();
        let rough = (size.ln() / Self::of(3.0)).exp();
        let root = rough + (size / (rough * rough) - rough) / Self::of(3.0);
        let signed = Self::select(self.less(zero), -root, root);
        Self::select(self.magnitude().equal(zero), self, signed)
    }
    /// A negative base is allowed where the exponent is an integer.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn powf(self, y: Self) -> Self {
        let (zero, one, half) = (Self::of(0.0), Self::of(1.0), y * Self::of(0.5));
        let size = (y * self.abs().ln()).exp();
        let odd = Self::select(y.nearest().equal(y), -size, Self::of(f64::NAN));
        let signed = Self::select(self.less(zero).and(half.nearest().equal(half).not()), odd, size);
        let vanishes = self.magnitude().equal(zero).and(zero.less(y));
        Self::select(y.magnitude().equal(zero), one, Self::select(vanishes, zero, signed))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tan(self) -> Self {
        self.sin() / self.cos()
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn asin(self) -> Self {
        self.atan2(other_leg(self))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn acos(self) -> Self {
        other_leg(self).atan2(self)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn atan(self) -> Self {
        self.atan2(Self::of(1.0))
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sinh(self) -> Self {
        let size = self.abs();
        let value = (size.exp_m1() - (-size).exp_m1()) * Self::of(0.5);
        Self::select(self.less(Self::of(0.0)), -value, value)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cosh(self) -> Self {
        let grown = self.abs().exp();
        (grown + Self::of(1.0) / grown) * Self::of(0.5)
    }
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tanh(self) -> Self {
        let drop = (self.abs() * Self::of(-2.0)).exp_m1();
        let value = drop / (drop + Self::of(2.0));
        Self::select(self.less(Self::of(0.0)), value, -value)
    }
}

/// √(1 − x²), without cancellation near ±1.
#[cfg_attr(not(debug_assertions), inline(always))]
fn other_leg<S: Scalar>(x: S) -> S {
    ((S::of(1.0) - x) * (S::of(1.0) + x)).sqrt()
}

/// [`Scalar::outline`] for scalars that need no particular instruction set.
#[inline(never)]
pub(crate) fn call<R>(f: impl FnOnce() -> R) -> R {
    f()
}

/// Real numbers side by side. A lone real number is the case of one lane, so step control is
/// written once for single runs and ensembles.
pub trait Lanes: Scalar {
    /// The number in each lane.
    type Elem: Real;
    /// The number of lanes: at most 64.
    const WIDTH: usize;

    /// `x` in every lane.
    fn splat(x: Self::Elem) -> Self;
    /// The constants `hi[i] + lo[i]`.
    fn table(hi: &[f64], lo: &[f64]) -> Self;
    /// Lane `i`.
    fn lane(&self, i: usize) -> Self::Elem;
    /// Overwrites lane `i`.
    fn set_lane(&mut self, i: usize, x: Self::Elem);
    /// The sum over the lanes.
    fn sum(self) -> Self::Elem;
    /// Bit `i` is lane `i` of the mask.
    fn bits(mask: Self::Mask) -> u64;
    /// log₂ of a non-negative number to within 0.09; large for infinity and NaN.
    fn rough_log2(self) -> Self;
    /// The square of `error` as a fraction of what the tolerance allows at `value`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn excess(error: Self, value: Self, atol: Self, rtol: Self) -> Self {
        let ratio = error / value.abs().mul_add(rtol, atol);
        ratio * ratio
    }
}

/// What the drivers need of a real number beyond `Lanes`.
pub trait Element: Lanes<Elem = Self, Mask = bool> {
    /// The default tolerance.
    const TOLERANCE: f64;
    /// A positive number near the bottom of the full-precision range.
    const TINY: f64;
    /// Lanes for the sub-integrations of one extrapolated step.
    type Narrow<R: Registers>: Lanes<Elem = Self>;
    /// Lanes for the members of an ensemble: enough registers in flight to hide latency.
    type Wide<R: Registers>: Lanes<Elem = Self>;

    /// The two `f64` whose sum this is.
    fn parts(self) -> [f64; 2];
    /// Whether all of it is finite.
    #[inline(always)]
    fn finite(self) -> bool {
        self.parts()[0].is_finite()
    }
    /// Whether it carries a derivative that is not zero.
    #[inline(always)]
    fn varies(self) -> bool {
        false
    }
}

/// A number type that systems can be solved in: `f64`, `f32` or [`DoubleDouble`].
///
/// Use it as a bound to write code for all three, with `+ - * /`, comparisons and the two
/// conversions here. Its supertraits' methods are koop's own, and may change. It cannot be
/// implemented outside koop.
pub trait Real: Element + PartialOrd + Debug + Display {
    /// The nearest number to `x`.
    #[inline(always)]
    fn from_f64(x: f64) -> Self {
        Self::of(x)
    }
    /// The nearest `f64`.
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.parts()[0]
    }
}

/// Implements the lane accessors of [`Lanes`] for a lone number.
macro_rules! one_lane {
    () => {
        type Elem = Self;
        const WIDTH: usize = 1;
        #[inline(always)]
        fn splat(x: Self) -> Self {
            x
        }
        #[inline(always)]
        fn table(hi: &[f64], lo: &[f64]) -> Self {
            Self::constant(hi[0], lo[0])
        }
        #[inline(always)]
        fn lane(&self, _: usize) -> Self {
            *self
        }
        #[inline(always)]
        fn set_lane(&mut self, _: usize, x: Self) {
            *self = x;
        }
        #[inline(always)]
        fn sum(self) -> Self {
            self
        }
        #[inline(always)]
        fn bits(mask: bool) -> u64 {
            u64::from(mask)
        }
    };
}
use one_lane;

/// Implements the comparisons of [`Scalar`], and `outline`, by those of one part of a compound number.
macro_rules! compare_by {
    ($part:ty, $($field:tt).+) => {
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn less(self, other: Self) -> Self::Mask { self.$($field).+.less(other.$($field).+) }
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn less_eq(self, other: Self) -> Self::Mask { self.$($field).+.less_eq(other.$($field).+) }
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn equal(self, other: Self) -> Self::Mask { self.$($field).+.equal(other.$($field).+) }
        #[inline(always)]
        fn outline<Out>(f: impl FnOnce() -> Out) -> Out { <$part>::outline(f) }
    };
}
pub(crate) use compare_by;

/// Implements `+ - * /` and unary `-` from five expressions.
macro_rules! arithmetic {
    ([$($generics:tt)*] $type:ty, |$a:ident, $b:ident| $add:expr, $sub:expr, $mul:expr, $div:expr, $neg:expr) => {
        $crate::number::arithmetic!(@binary [$($generics)*] $type, Add add, |$a, $b| $add);
        $crate::number::arithmetic!(@binary [$($generics)*] $type, Sub sub, |$a, $b| $sub);
        $crate::number::arithmetic!(@binary [$($generics)*] $type, Mul mul, |$a, $b| $mul);
        $crate::number::arithmetic!(@binary [$($generics)*] $type, Div div, |$a, $b| $div);
        impl<$($generics)*> core::ops::Neg for $type {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn neg(self) -> Self {
                let $a = self;
                $neg
            }
        }
    };
    (@binary [$($generics:tt)*] $type:ty, $trait:ident $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl<$($generics)*> core::ops::$trait for $type {
            type Output = Self;
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self, other);
                $body
            }
        }
    };
}
pub(crate) use arithmetic;
