//! The rarer functions of the language, for any scalar.

use core::f64::consts::{FRAC_2_SQRT_PI, LN_2};

use super::{Mask, Scalar};

/// 2/√π, in two parts.
pub(super) const ERF_SLOPE: [f64; 2] = [FRAC_2_SQRT_PI, 1.533_545_961_316_588e-17];
/// Past this, erf is 1 to 32 digits.
const ERF_FLAT: f64 = 8.6;
/// The terms that its series can need before that.
const ERF_TERMS: u32 = 240;
/// Past this, √(x² ± 1) is x to 32 digits, and x² still fits an `f32`.
const LARGE: f64 = 1e18;

/// An odd function, from its value at the size of `x`.
#[cfg_attr(optimized, inline(always))]
fn odd<S: Scalar>(x: S, value: S) -> S {
    S::select(x.less(S::of(0.0)), -value, value)
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn round<S: Scalar>(x: S) -> S {
    let below = x.abs().floor();
    odd(x, S::select((x.abs() - below).less(S::of(0.5)), below, below + S::of(1.0)))
}

/// What rounding leaves out of `a * b`, with no need of a fused multiply-add (Dekker, 1971). Zero if that overflows.
#[cfg_attr(optimized, inline(always))]
fn product_error<S: Scalar>(a: S, b: S) -> S {
    // This splits a number into two halves of its digits, whose products are exact.
    let splitter = S::of(if S::EPSILON > f64::EPSILON { 4097.0 } else { 134_217_729.0 });
    let (a_high, b_high) = (a * splitter - (a * splitter - a), b * splitter - (b * splitter - b));
    let (a_low, b_low) = (a - a_high, b - b_high);
    let error = a_high * b_high - a * b + a_high * b_low + a_low * b_high + a_low * b_low;
    S::select(error.equal(error), error, S::of(0.0))
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn remainder<S: Scalar>(a: S, b: S) -> S {
    // It must be exact on every CPU, since it decides branches.
    let turns = (a / b).nearest();
    let rest = if S::EPSILON < f64::EPSILON { (-turns).mul_add(b, a) } else { a - turns * b - product_error(turns, b) };
    // The quotient may have been rounded up to a whole number, which leaves the rest on the wrong side.
    S::select((rest * b.sign()).less(S::of(0.0)), rest + b, rest)
}

/// Parabolic arches, which reach ±¼.
#[cfg_attr(optimized, inline(always))]
pub(super) fn ripple<S: Scalar>(x: S) -> S {
    let (whole, half) = (x.nearest(), x.nearest() * S::of(0.5));
    let arch = (x - whole) * (S::of(1.0) - (x - whole).abs());
    S::select(half.nearest().equal(half), arch, -arch)
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn hypot<S: Scalar>(a: S, b: S) -> S {
    // Powers of two, which keep the squares in range and change no digit.
    let (near, far) = if S::EPSILON > f64::EPSILON { (40, 90) } else { (400, 600) };
    let [large, small, up, down] =
        [near, -near, far, -far].map(|power: i64| f64::from_bits(((1023 + power) as u64) << 52));
    let size = a.magnitude().greatest(b.magnitude());
    let (is_large, is_small) = (S::of(large).less(size), size.less(S::of(small)));
    let scale = S::select(is_large, S::of(down), S::select(is_small, S::of(up), S::of(1.0)));
    let back = S::select(is_large, S::of(up), S::select(is_small, S::of(down), S::of(1.0)));
    ((a * scale).square() + (b * scale).square()).sqrt() * back
}

/// The logarithm whose value at e has these two parts. It is whole at the powers of its base.
#[cfg_attr(optimized, inline(always))]
pub(super) fn logarithm<S: Scalar>(x: S, [hi, lo]: [f64; 2]) -> S {
    let log = x.ln() * S::constant(hi, lo);
    let whole = log.nearest();
    S::select((log - whole).magnitude().less(whole.magnitude() * S::of(2.0 * S::EPSILON)), whole, log)
}

/// ln(1 + near), or ln 2x where `x` is large.
#[cfg_attr(optimized, inline(always))]
fn inverse_hyperbolic<S: Scalar>(x: S, near: S) -> S {
    let is_large = S::of(LARGE).less(x);
    S::select(is_large, x, near).ln_1p()
        + S::select(is_large, S::constant(LN_2, 2.319_046_813_846_299_6e-17) - S::of(1.0) / x, S::of(0.0))
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn asinh<S: Scalar>(x: S) -> S {
    let (size, one) = (x.abs(), S::of(1.0));
    odd(x, inverse_hyperbolic(size, size + size.square() / (one + (one + size.square()).sqrt())))
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn acosh<S: Scalar>(x: S) -> S {
    let excess = x - S::of(1.0);
    inverse_hyperbolic(x, excess + excess.sqrt() * (x + S::of(1.0)).sqrt())
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn atanh<S: Scalar>(x: S) -> S {
    let size = x.abs();
    odd(x, ((size + size) / (S::of(1.0) - size)).ln_1p() * S::of(0.5))
}

/// By the series 2/√π·exp(−x²)·Σ x·(2x²)ⁿ/(2n + 1)!!, in which nothing cancels.
#[cfg_attr(optimized, inline(always))]
pub(super) fn erf<S: Scalar>(x: S) -> S {
    S::outline(
        #[inline(always)]
        move || {
            let (twice_square, is_flat) = (x * (x + x), S::of(ERF_FLAT).less(x.abs()));
            let (mut term, mut sum, mut open) = (x, x, is_flat.not());
            for n in 1..ERF_TERMS {
                term = term * (twice_square / S::of(f64::from(2 * n + 1)));
                open = open.and((sum.magnitude() * S::of(0.1 * S::EPSILON)).less(term.magnitude()));
                if !open.any() {
                    break;
                }
                sum = S::select(open, sum + term, sum);
            }
            S::select(
                is_flat,
                x.sign(),
                sum * (twice_square * S::of(-0.5)).exp() * S::constant(ERF_SLOPE[0], ERF_SLOPE[1]),
            )
        },
    )
}
