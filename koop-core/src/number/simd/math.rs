//! exp, expm1, φ₁, ln, sin and cos on lanes.
//!
//! The polynomials interpolate at Chebyshev points, lowest power first. A function with a short
//! path takes it lane by lane, so that a lane's result never depends on its neighbours.

use core::f64::consts::{FRAC_1_PI, LOG2_E, SQRT_2};

use super::{Register, Vector};
use crate::number::{Mask, Real, Scalar};

/// How far from zero `Float::PHI1` holds.
pub(super) const PHI1_RADIUS: f64 = 1.0;

/// The constants of a floating-point format.
pub trait Float: Real {
    /// 2 to the width of the fraction field.
    const UNIT: f64;
    /// The bias of the exponent field.
    const BIAS: f64;
    /// The number whose bits are those of the fraction field.
    const FRACTION: Self;
    /// The least normal number and the greatest finite one.
    const NORMAL: [f64; 2];
    /// Past ±this, exp and φ₁ have overflowed or exp has vanished.
    const EXP_LIMIT: f64;
    /// φ₁ on [−1, 1].
    const PHI1: &[f64];
    /// φ₁ on [−0.35, 0.35].
    const PHI1_REDUCED: &[f64];
    /// (sin r − r)/r³ in r², for |r| ≤ π/2.
    const SINE: &[f64];
    /// 2(artanh f − f)/f³ in f², for |f| ≤ 3 − √8.
    const ARTANH: &[f64];
    /// ln 2 in parts; multiples of the first are exact.
    const LN_2: &[f64];
    /// π in parts; multiples of all but the last are exact up to `SINE_LIMIT`.
    const PI: &[f64];
    /// The largest argument that `PI` reduces.
    const SINE_LIMIT: f64;
}

impl Float for f64 {
    const UNIT: f64 = 4_503_599_627_370_496.0;
    const BIAS: f64 = 1023.0;
    const FRACTION: Self = Self::from_bits((1 << 52) - 1);
    const NORMAL: [f64; 2] = [Self::MIN_POSITIVE, Self::MAX];
    const EXP_LIMIT: f64 = 750.0;
    const PHI1: &[f64] = &[
        1.0,
        0.5,
        0.16666666666666666,
        0.04166666666666501,
        0.008333333333333236,
        0.001388888888906744,
        0.0001984126984137474,
        2.480158721659556e-05,
        2.7557319174051555e-06,
        2.75573399862625e-07,
        2.505212058452295e-08,
        2.087404215993104e-09,
        1.6057448519013338e-10,
        1.1651299989655133e-11,
        7.753289909061301e-13,
    ];
    const PHI1_REDUCED: &[f64] = &[
        1.0,
        0.5000000000000007,
        0.1666666666666667,
        0.04166666666656548,
        0.008333333333325551,
        0.001388888893514123,
        0.00019841269876840357,
        2.4801501014878055e-05,
        2.755725286336732e-06,
        2.762773069846965e-07,
        2.5106262550879078e-08,
    ];
    const SINE: &[f64] = &[
        -0.16666666666666666,
        0.008333333333333316,
        -0.00019841269841254513,
        2.755731921903942e-06,
        -2.5052107601268488e-08,
        1.6058976295353712e-10,
        -7.643937905979405e-13,
        2.731041918097912e-15,
    ];
    const ARTANH: &[f64] = &[
        0.666666666666667,
        0.3999999999989924,
        0.2857142862609589,
        0.2222221111514416,
        0.18182890556695602,
        0.1533167403016786,
        0.1461703754879165,
    ];
    const LN_2: &[f64] = &[0.6931471805601177, -1.7239444525614835e-13];
    const PI: &[f64] = &[3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21];
    const SINE_LIMIT: f64 = 1e6;
}

impl Float for f32 {
    const UNIT: f64 = 8_388_608.0;
    const BIAS: f64 = 127.0;
    const FRACTION: Self = Self::from_bits((1 << 23) - 1);
    const NORMAL: [f64; 2] = [Self::MIN_POSITIVE as f64, Self::MAX as f64];
    const EXP_LIMIT: f64 = 105.0;
    const PHI1: &[f64] =
        &[1.0, 0.5, 0.16666667, 0.0416668, 0.008333345, 0.0013884169, 0.00019836989, 2.5428722e-05, 2.8126444e-06];
    const PHI1_REDUCED: &[f64] = &[1.0, 0.5, 0.16666499, 0.041666456, 0.008369861, 0.0013934532];
    const SINE: &[f64] = &[-0.16666667, 0.008333333, -0.00019841084, 2.7536253e-06, -2.4075323e-08];
    const ARTANH: &[f64] = &[0.66666687, 0.3998877, 0.295804];
    const LN_2: &[f64] = &[0.69317627, -2.9088971e-05];
    const PI: &[f64] = &[3.140625, 0.0009675026, 1.5099067e-07, 5.126688e-12];
    const SINE_LIMIT: f64 = 1e4;
}

/// Estrin's scheme for up to 16 coefficients: four multiply-adds deep.
#[cfg_attr(optimized, inline(always))]
pub fn polynomial<S: Scalar>(x: S, c: &[f64]) -> S {
    macro_rules! estrin {
        ($at:expr;) => { S::of(c[$at]) };
        ($at:expr; $power:ident $span:literal $($rest:tt)*) => {{
            let low = estrin!($at; $($rest)*);
            if $at + $span < c.len() { estrin!($at + $span; $($rest)*).mul_add($power, low) } else { low }
        }};
    }
    let x2 = x * x;
    let x4 = x2 * x2;
    let x8 = x4 * x4;
    estrin!(0; x8 8 x4 4 x2 2 x 1)
}

impl<R: Register> Vector<R> {
    /// The nearest integer to `self·factor + offset`, which must be well below `UNIT`.
    #[cfg_attr(optimized, inline(always))]
    fn round(self, factor: f64, offset: f64) -> Self {
        let magic = Self::of(1.5 * R::Elem::UNIT);
        if offset == 0.0 {
            self.mul_add(Self::of(factor), magic) - magic
        } else {
            (self.mul_add(Self::of(factor), Self::of(offset)) + magic) - magic
        }
    }

    #[cfg_attr(optimized, inline(always))]
    pub(super) fn round_any(self) -> Self {
        let unit = Self::of(R::Elem::UNIT);
        let magic = Self::select(self.less(Self::of(0.0)), -unit, unit);
        Self::select(self.abs().less(unit), (self + magic) - magic, self)
    }

    /// `self − n·Σ parts`, by Cody and Waite's method.
    #[cfg_attr(optimized, inline(always))]
    fn reduce(self, n: Self, parts: &[f64]) -> Self {
        let mut rest = self;
        for &part in parts {
            rest = n.mul_add(Self::of(-part), rest);
        }
        rest
    }

    /// 2 to an integer power in the normal range.
    #[cfg_attr(optimized, inline(always))]
    pub fn exp2_integer(self) -> Self {
        Self((self + Self::of(R::Elem::UNIT + R::Elem::BIAS)).0.shift_up())
    }

    /// (−1) to an integer power.
    #[cfg_attr(optimized, inline(always))]
    pub fn alternating_sign(self) -> Self {
        let parity = self.round(0.5, 0.0).mul_add(Self::of(-2.0), self).abs();
        parity.mul_add(Self::of(-2.0), Self::of(1.0))
    }

    /// `(e, m)` with self = m·2ᵉ and 1 ≤ m < 2, for a positive normal number.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn exponent_and_mantissa(self) -> (Self, Self) {
        let field = Self(self.0.shift_down().or_bits(Self::of(R::Elem::UNIT).0));
        let mantissa = self.0.and_bits(R::splat(R::Elem::FRACTION)).or_bits(Self::of(1.0).0);
        (field - Self::of(R::Elem::UNIT + R::Elem::BIAS), Self(mantissa))
    }

    /// Keeps NaN, which `f64::clamp`'s vector cousins do not.
    #[cfg_attr(optimized, inline(always))]
    fn clamp(self, low: f64, high: f64) -> Self {
        let (low, high) = (Self::of(low), Self::of(high));
        let capped = Self::select(high.less(self), high, self);
        Self::select(capped.less(low), low, capped)
    }

    /// `(e, a, b)` with exp(self) = (1 + e)·2ᵃ·2ᵇ. Two factors reach the subnormal range.
    #[cfg_attr(optimized, inline(always))]
    fn exp_parts(self) -> (Self, Self, Self) {
        let n = self.round(LOG2_E, 0.0);
        let r = self.reduce(n, R::Elem::LN_2);
        let half = n.round(0.5, 0.0);
        (r * polynomial(r, R::Elem::PHI1_REDUCED), half, n - half)
    }

    #[cfg_attr(optimized, inline(always))]
    pub(super) fn exponential(self) -> Self {
        let (e, a, b) = self.clamp(-R::Elem::EXP_LIMIT, R::Elem::EXP_LIMIT).exp_parts();
        let a = a.exp2_integer();
        e.mul_add(a, a) * b.exp2_integer()
    }

    /// φ₁ if `DIVIDED`, and expm1 if not: one polynomial within 1 of zero.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn near_zero_or_far<const DIVIDED: bool>(self) -> Self {
        let series = polynomial(self, R::Elem::PHI1);
        let near = if DIVIDED { series } else { self * series };
        let far = Self::of(PHI1_RADIUS).less(self.abs());
        if !far.any() {
            return near;
        }
        core::hint::cold_path();
        let z = self.clamp(-80.0, R::Elem::EXP_LIMIT);
        let (e, a, b) = z.exp_parts();
        let a = a.exp2_integer();
        let mut scaled = e.mul_add(a, a - (-b).exp2_integer());
        if DIVIDED {
            scaled = scaled / Self::select(self.less(z), self, z);
        }
        Self::select(far, scaled * b.exp2_integer(), near)
    }

    #[cfg_attr(optimized, inline(always))]
    pub(super) fn logarithm(self) -> Self {
        let one = Self::of(1.0);
        let (exponent, mantissa) = self.exponent_and_mantissa();
        let high = Self::of(SQRT_2).less(mantissa);
        let exponent = Self::select(high, exponent + one, exponent);
        let d = Self::select(high, mantissa * Self::of(0.5), mantissa) - one;
        // ln(1 + d) = 2 artanh f, and 2f = d − d·f keeps the leading term exact.
        let f = d / (d + Self::of(2.0));
        let square = f * f;
        let tail = square.mul_add(polynomial(square, R::Elem::ARTANH), -d);
        let small = f.mul_add(tail, exponent * Self::of(R::Elem::LN_2[1])) + d;
        let value = exponent.mul_add(Self::of(R::Elem::LN_2[0]), small);
        let [least, greatest] = R::Elem::NORMAL;
        let special = Self::of(least).less_eq(self).and(self.less_eq(Self::of(greatest))).not();
        if special.any() { self.lane_by_lane(self, R::bits(special), value, |x, _| x.ln()) } else { value }
    }

    #[cfg_attr(optimized, inline(always))]
    pub(super) fn sine<const COSINE: bool>(self) -> Self {
        let offset = if COSINE { 0.5 } else { 0.0 };
        let n = self.round(FRAC_1_PI, offset);
        let r = self.reduce(n - Self::of(offset), R::Elem::PI);
        let (square, signed) = (r * r, r * n.alternating_sign());
        let value = (signed * square).mul_add(polynomial(square, R::Elem::SINE), signed);
        let large = Self::of(R::Elem::SINE_LIMIT).less(self.abs());
        if large.any() {
            self.lane_by_lane(self, R::bits(large), value, |x, _| if COSINE { x.cos() } else { x.sin() })
        } else {
            value
        }
    }
}
