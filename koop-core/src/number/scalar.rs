//! The one scalar trait that generated code is written against.

use core::f64::consts::{LOG2_E, LOG10_E};
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::special;

/// Past this size, the closed form of φ₁′ loses only two bits to cancellation.
const SLOPE_RADIUS: f64 = 0.5;
/// The terms of its series that reach 16 and 32 digits within that radius.
const SLOPE_TERMS: [u32; 2] = [16, 26];
/// The levels of Lambert's fraction that reach 16 and 32 digits for |w| ≤ 1.
const FRACTION_DEPTH: [u32; 2] = [9, 15];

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

/// A real, complex, SIMD, dual or double-double number, or an interval.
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
    #[cfg_attr(optimized, inline(always))]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self * a + b
    }
    /// `self * real`, where `real` has no imaginary part.
    #[cfg_attr(optimized, inline(always))]
    fn mul_real(self, real: Self) -> Self {
        self * real
    }
    /// `self * real + b`, where `real` has no imaginary part.
    #[cfg_attr(optimized, inline(always))]
    fn mul_real_add(self, real: Self, b: Self) -> Self {
        self.mul_add(real, b)
    }
    /// `self / real`, where `real` has no imaginary part.
    #[cfg_attr(optimized, inline(always))]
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
    /// A user's own function of `f64`s.
    ///
    /// `argument` gives each of its arguments, and `room` has a place for each. The function must leave those as they are.
    fn foreign_of(function: &impl Fn(&mut [f64]) -> f64, argument: &impl Fn(usize) -> Self, room: &mut [f64]) -> Self;

    /// The same, where their number is known. It is the slope by the argument `by`, if that is given.
    #[inline]
    fn foreign<const K: usize>(function: impl Fn([f64; K]) -> f64, by: Option<usize>, arguments: [Self; K]) -> Self {
        let function = |x: &mut [f64]| x.first_chunk().map_or(f64::NAN, |&x| function(x));
        Self::foreign_of(&|x| super::value_or_slope(&function, by, x), &|k| arguments[k], &mut [0.0; K])
    }

    /// A constant that `f64` holds exactly, or that need not be exact.
    #[inline(always)]
    fn of(x: f64) -> Self {
        Self::constant(x, 0.0)
    }
    #[cfg_attr(optimized, inline(always))]
    fn abs(self) -> Self {
        Self::select(self.less(Self::of(0.0)), -self, self)
    }
    /// A real measure of size, within a factor of two of the modulus.
    #[cfg_attr(optimized, inline(always))]
    fn magnitude(self) -> Self {
        self.abs()
    }
    /// −1, 0 or 1.
    #[cfg_attr(optimized, inline(always))]
    fn sign(self) -> Self {
        let zero = Self::of(0.0);
        let rest = Self::select(zero.less(self), Self::of(1.0), self * zero);
        Self::select(self.less(zero), Self::of(-1.0), rest)
    }
    /// The smaller, or NaN if either is.
    #[cfg_attr(optimized, inline(always))]
    fn least(self, other: Self) -> Self {
        Self::select(self.less(other).or(self.equal(self).not()), self, other)
    }
    /// The larger, or NaN if either is.
    #[cfg_attr(optimized, inline(always))]
    fn greatest(self, other: Self) -> Self {
        Self::select(other.less(self).or(self.equal(self).not()), self, other)
    }
    /// Itself where positive and NaN elsewhere: the guard on a denominator that marks a pole.
    #[cfg_attr(optimized, inline(always))]
    fn positive(self) -> Self {
        Self::select(Self::of(0.0).less(self), self, Self::of(f64::NAN))
    }
    /// A real number near the inverse of the size, with no derivative, and never zero or infinite.
    #[cfg_attr(optimized, inline(always))]
    fn inverse_size(self) -> Self {
        let least = least_normal::<Self>();
        Self::of(1.0) / self.magnitude().greatest(Self::of(least)).least(Self::of(1.0 / least))
    }
    /// `self` if this scalar has the range of `f64`, and `narrow` if not.
    #[inline(always)]
    fn if_wide(self, narrow: Self) -> Self {
        if Self::EPSILON > f64::EPSILON { narrow } else { self }
    }
    /// x², whose bounds are tighter than those of x·x.
    #[cfg_attr(optimized, inline(always))]
    fn square(self) -> Self {
        self * self
    }
    /// x/(x + k), whose bounds are tighter than those of the quotient.
    #[cfg_attr(optimized, inline(always))]
    fn saturation(self, k: Self) -> Self {
        self / (self + k)
    }
    /// x·√x.
    #[cfg_attr(optimized, inline(always))]
    fn three_halves(self) -> Self {
        self * self.sqrt()
    }
    /// (eᶻ − 1)/z, and 1 at 0.
    #[cfg_attr(optimized, inline(always))]
    fn phi1(self) -> Self {
        let one = Self::of(1.0);
        let tiny = self.magnitude().less(Self::of(Self::EPSILON));
        Self::select(tiny, self.mul_add(Self::of(0.5), one), self.exp_m1() / self)
    }
    /// The derivative of [`phi1`](Self::phi1).
    #[cfg_attr(optimized, inline(always))]
    fn phi1_slope(self) -> Self {
        let one = Self::of(1.0);
        // φ₂ = (1 + z/3·(1 + z/4·(…)))/2 near zero, where the closed form cancels.
        let mut nest = one;
        let terms = SLOPE_TERMS[usize::from(Self::EPSILON < f64::EPSILON)];
        for k in (3..=terms).rev() {
            nest = (self / Self::of(f64::from(k))).mul_add(nest, one);
        }
        let phi1 = self.phi1();
        let near = phi1 - nest * Self::of(0.5);
        Self::select(self.magnitude().less(Self::of(SLOPE_RADIUS)), near, (self.exp() - phi1) / self)
    }
    /// √w·coth √w, which is analytic at 0; NaN from its first pole, w = −π², down.
    #[cfg_attr(optimized, inline(always))]
    fn root_coth(self) -> Self {
        root_coth(self)
    }
    /// w/sinh² √w, which is `root_coth`² − w, and is never zero.
    #[cfg_attr(optimized, inline(always))]
    fn root_csch2(self) -> Self {
        let root_coth = self.root_coth();
        let (near, far) = (root_coth.mul_add(root_coth, -self), Self::of(1.0).less(self));
        if !far.any() {
            return near;
        }
        let closed = Self::outline(
            #[inline(always)]
            move || {
                // 4w·q/(1 − q)², where q = exp(−2√w), cannot overflow.
                let q = (self.sqrt() * Self::of(-2.0)).exp();
                let half = (Self::of(1.0) - q) * Self::of(0.5);
                (self * q / (half * half)).greatest(Self::of(least_normal::<Self>()))
            },
        );
        Self::select(far, closed, near)
    }
    #[cfg_attr(optimized, inline(always))]
    fn ln_1p(self) -> Self {
        let one = Self::of(1.0);
        let rounded = one + self;
        let (log, correction) = (rounded.ln(), (self - (rounded - one)) / rounded);
        Self::select(is_finite(log), log + correction, log)
    }
    #[cfg_attr(optimized, inline(always))]
    fn cbrt(self) -> Self {
        let zero = Self::of(0.0);
        let size = self.abs();
        let rough = (size.ln() / Self::of(3.0)).exp();
        let root = rough + (size / (rough * rough) - rough) / Self::of(3.0);
        let signed = Self::select(self.less(zero), -root, root);
        Self::select(self.magnitude().equal(zero).or(is_finite(self).not()), self, signed)
    }
    /// A negative base is allowed where the exponent is an integer.
    #[cfg_attr(optimized, inline(always))]
    fn powf(self, y: Self) -> Self {
        any_power(self, y)
    }
    #[cfg_attr(optimized, inline(always))]
    fn tan(self) -> Self {
        self.sin() / self.cos()
    }
    #[cfg_attr(optimized, inline(always))]
    fn asin(self) -> Self {
        self.atan2(other_leg(self))
    }
    #[cfg_attr(optimized, inline(always))]
    fn acos(self) -> Self {
        other_leg(self).atan2(self)
    }
    #[cfg_attr(optimized, inline(always))]
    fn atan(self) -> Self {
        self.atan2(Self::of(1.0))
    }
    #[cfg_attr(optimized, inline(always))]
    fn sinh(self) -> Self {
        let size = self.abs();
        let (lowered, half) = halved_exponent(size);
        let value = (lowered.exp_m1() - (-size).exp_m1()) * half;
        Self::select(self.less(Self::of(0.0)), -value, value)
    }
    #[cfg_attr(optimized, inline(always))]
    fn cosh(self) -> Self {
        let (lowered, half) = halved_exponent(self.abs());
        let grown = lowered.exp();
        (grown + Self::of(1.0) / grown) * half
    }
    #[cfg_attr(optimized, inline(always))]
    fn tanh(self) -> Self {
        let drop = (self.abs() * Self::of(-2.0)).exp_m1();
        let value = drop / (drop + Self::of(2.0));
        Self::select(self.less(Self::of(0.0)), value, -value)
    }
    #[cfg_attr(optimized, inline(always))]
    fn floor(self) -> Self {
        let nearest = self.nearest();
        Self::select(self.less(nearest), nearest - Self::of(1.0), nearest)
    }
    /// Halves go away from zero.
    #[cfg_attr(optimized, inline(always))]
    fn round(self) -> Self {
        special::round(self)
    }
    /// It has the sign of the divisor.
    #[cfg_attr(optimized, inline(always))]
    fn remainder(self, divisor: Self) -> Self {
        special::remainder(self, divisor)
    }
    /// A smooth wave whose zeros are exactly the integers.
    #[cfg_attr(optimized, inline(always))]
    fn ripple(self) -> Self {
        special::ripple(self)
    }
    #[cfg_attr(optimized, inline(always))]
    fn hypot(self, other: Self) -> Self {
        special::hypot(self, other)
    }
    #[cfg_attr(optimized, inline(always))]
    fn log2(self) -> Self {
        special::logarithm(self, [LOG2_E, 2.035_527_374_093_103_3e-17])
    }
    #[cfg_attr(optimized, inline(always))]
    fn log10(self) -> Self {
        special::logarithm(self, [LOG10_E, 1.098_319_650_216_765e-17])
    }
    #[cfg_attr(optimized, inline(always))]
    fn asinh(self) -> Self {
        special::asinh(self)
    }
    #[cfg_attr(optimized, inline(always))]
    fn acosh(self) -> Self {
        special::acosh(self)
    }
    #[cfg_attr(optimized, inline(always))]
    fn atanh(self) -> Self {
        special::atanh(self)
    }
    #[cfg_attr(optimized, inline(always))]
    fn erf(self) -> Self {
        special::erf(self)
    }
}

/// xʸ by way of the logarithm, for any base and exponent.
#[cfg_attr(optimized, inline(always))]
pub(super) fn any_power<S: Scalar>(x: S, y: S) -> S {
    let (zero, one, half) = (S::of(0.0), S::of(1.0), y * S::of(0.5));
    let size = (y * x.abs().ln()).exp();
    let odd = S::select(y.nearest().equal(y), -size, S::of(f64::NAN));
    let signed = S::select(x.less(zero).and(half.nearest().equal(half).not()), odd, size);
    let vanishes = x.magnitude().equal(zero).and(zero.less(y));
    S::select(y.magnitude().equal(zero), one, S::select(vanishes, zero, signed))
}

/// The least positive normal number of the underlying format.
const fn least_normal<S: Scalar>() -> f64 {
    if S::EPSILON > f64::EPSILON { f32::MIN_POSITIVE as f64 } else { f64::MIN_POSITIVE }
}

/// Whether the value is neither infinite nor NaN.
#[cfg_attr(optimized, inline(always))]
pub(super) fn is_finite<S: Scalar>(x: S) -> S::Mask {
    x.magnitude().less(S::of(f64::INFINITY))
}

/// `(y, c)` with c·eʸ = eˣ/2, where eʸ does not overflow before eˣ/2 does.
#[cfg_attr(optimized, inline(always))]
fn halved_exponent<S: Scalar>(x: S) -> (S, S) {
    /// Past this, 1 is nothing beside eˣ in 32 digits, and eˣ still fits an `f32`.
    const LARGE: f64 = 80.0;
    let (large, half_e) = (S::of(LARGE).less(x), S::constant(core::f64::consts::E / 2.0, 7.228_234_458_646_251e-17));
    (S::select(large, x - S::of(1.0), x), S::select(large, half_e, S::of(0.5)))
}

/// √(1 − x²), without cancellation near ±1.
#[cfg_attr(optimized, inline(always))]
fn other_leg<S: Scalar>(x: S) -> S {
    ((S::of(1.0) - x) * (S::of(1.0) + x)).sqrt()
}

/// √w·coth √w: the function in the flow of a quadratic field.
#[cfg_attr(optimized, inline(always))]
fn root_coth<S: Scalar>(w: S) -> S {
    // Lambert's fraction 1 + w/(3 + w/(5 + …)), brought over one denominator.
    let depth = FRACTION_DEPTH[usize::from(S::EPSILON < f64::EPSILON)];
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

/// The array of `entry(i)`. It is a tenth of the code of `array::from_fn`, which each user's build would feel.
#[cfg_attr(optimized, inline(always))]
pub fn tabulate<S: Scalar, const N: usize>(entry: impl Fn(usize) -> S) -> [S; N] {
    let mut entries = [S::of(0.0); N];
    for i in 0..N {
        entries[i] = entry(i);
    }
    entries
}

/// [`Scalar::outline`] for scalars that need no particular instruction set.
#[inline(never)]
pub fn call<R>(f: impl FnOnce() -> R) -> R {
    f()
}
