//! The one scalar trait that generated code is written against.

use core::ops::{Add, Div, Mul, Neg, Sub};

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
    /// `self * real`, where `real` has no imaginary part.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul_real(self, real: Self) -> Self {
        self * real
    }
    /// `self * real + b`, where `real` has no imaginary part.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mul_real_add(self, real: Self, b: Self) -> Self {
        self.mul_add(real, b)
    }
    /// `self / real`, where `real` has no imaginary part.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn div_real(self, real: Self) -> Self {
        self / real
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
        root_coth(self)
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
        any_power(self, y)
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

/// xʸ by way of the logarithm, for any base and exponent.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn any_power<S: Scalar>(x: S, y: S) -> S {
    let (zero, one, half) = (S::of(0.0), S::of(1.0), y * S::of(0.5));
    let size = (y * x.abs().ln()).exp();
    let odd = S::select(y.nearest().equal(y), -size, S::of(f64::NAN));
    let signed = S::select(x.less(zero).and(half.nearest().equal(half).not()), odd, size);
    let vanishes = x.magnitude().equal(zero).and(zero.less(y));
    S::select(y.magnitude().equal(zero), one, S::select(vanishes, zero, signed))
}

/// √(1 − x²), without cancellation near ±1.
#[cfg_attr(not(debug_assertions), inline(always))]
fn other_leg<S: Scalar>(x: S) -> S {
    ((S::of(1.0) - x) * (S::of(1.0) + x)).sqrt()
}

/// √w·coth √w: the function in the flow of a quadratic field.
#[cfg_attr(not(debug_assertions), inline(always))]
fn root_coth<S: Scalar>(w: S) -> S {
    // Lambert's fraction 1 + w/(3 + w/(5 + …)), brought over one denominator.
    let depth = if S::EPSILON < 1e-20 { 15 } else { 9 };
    let (mut above, mut below) = (S::of(f64::from(2 * depth + 1)), S::of(1.0));
    for k in (0..depth).rev() {
        (above, below) = (w.mul_add(below, above * S::of(f64::from(2 * k + 1))), above);
    }
    let (near, far) = (above / below, S::of(1.0).less(w.magnitude()));
    if !far.any() {
        return near;
    }
    let closed = S::outline(
        #[inline(always)]
        move || {
            let root = w.abs().sqrt();
            let turning = S::select(root.less(S::of(core::f64::consts::PI)), root.tan(), S::of(f64::NAN));
            root / S::select(w.less(S::of(0.0)), turning, root.tanh())
        },
    );
    S::select(far, closed, near)
}

/// [`Scalar::outline`] for scalars that need no particular instruction set.
#[inline(never)]
pub(crate) fn call<R>(f: impl FnOnce() -> R) -> R {
    f()
}
