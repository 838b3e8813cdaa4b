//! expm1 and φ₁ of a complex number, where nearly all of a complex step's time goes.
//!
//! Each factor of a step waits for the one before, so the series are arranged for latency. They come
//! in two lengths, and each lane takes the shorter that serves it, whatever its neighbours take.

use super::Complex;
use crate::number::double::INVERSE_FACTORIALS;
use crate::number::simd::polynomial;
use crate::number::{Mask, Scalar};

/// Within these, the first term of φ₁ that is left out, zⁿ/(n + 1)!, is below half the spacing of `f64` at 1.
const RADIUS_OF_8_TERMS: f64 = 0.05;
const RADIUS_OF_16_TERMS: f64 = 0.8;
/// The same for double-double.
const PRECISE_TERMS: usize = 19;
const PRECISE_RADIUS: f64 = 0.2;

/// The coefficients signᵏ/(first + stride·k)!.
const fn taylor<const LEN: usize>(first: usize, stride: usize, sign: f64) -> [f64; LEN] {
    let (mut coefficients, mut k) = ([0.0; LEN], 0);
    while k < LEN {
        coefficients[k] = INVERSE_FACTORIALS[first + stride * k][0] * if k % 2 == 1 { sign } else { 1.0 };
        k += 1;
    }
    coefficients
}

/// (eˣ − 1)/x in x.
const PHI1: [f64; 16] = taylor(1, 1, 1.0);
/// sin x/x in x².
const SINE: [f64; 8] = taylor(1, 2, -1.0);
/// (1 − cos x)/x² in x².
const VERSINE: [f64; 8] = taylor(2, 2, -1.0);

/// The function at `$z`, from its forms for each distance from zero.
macro_rules! by_distance {
    ($z:ident, short $short:expr, long $long:expr, precise $precise:expr, far $far:expr) => {{
        let norm = $z.norm_sqr();
        let (series, near) = if S::EPSILON < f64::EPSILON {
            ($precise, norm.less(S::of(PRECISE_RADIUS * PRECISE_RADIUS)))
        } else {
            let (short, tiny) = ($short, norm.less(S::of(RADIUS_OF_8_TERMS * RADIUS_OF_8_TERMS)));
            if !tiny.not().any() {
                return short;
            }
            (Complex::select(tiny, short, $long), norm.less(S::of(RADIUS_OF_16_TERMS * RADIUS_OF_16_TERMS)))
        };
        if !near.not().any() {
            return series;
        }
        core::hint::cold_path();
        Complex::select(
            near,
            series,
            S::outline(
                #[inline(always)]
                move || $far,
            ),
        )
    }};
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn exp_m1<S: Scalar>(z: Complex<S>) -> Complex<S> {
    by_distance!(z, short exp_m1_by_parts(z, 8), long exp_m1_by_parts(z, 16), precise z * precise_phi1(z), far exp_m1_far(z))
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn phi1<S: Scalar>(z: Complex<S>) -> Complex<S> {
    by_distance!(z, short eight_terms(z, 0), long sixteen_terms(z), precise precise_phi1(z), far exp_m1_far(z) / z)
}

/// eᵃ·(cos b + i·sin b) − 1, by three real series that run side by side.
#[cfg_attr(optimized, inline(always))]
fn exp_m1_by_parts<S: Scalar>(z: Complex<S>, terms: usize) -> Complex<S> {
    let (a, b) = (z.0.re, z.0.im);
    let square = b * b;
    let (growth, sin) = (a * polynomial(a, &PHI1[..terms]), b * polynomial(square, &SINE[..terms / 2]));
    let versine = polynomial(square, &VERSINE[..terms / 2]);
    let cos = (-square).mul_add(versine, S::of(1.0));
    Complex::new(growth.mul_add(cos, -(square * versine)), growth.mul_add(sin, sin))
}

#[cfg_attr(optimized, inline(always))]
fn exp_m1_far<S: Scalar>(z: Complex<S>) -> Complex<S> {
    let half = z.0.im * S::of(0.5);
    let (sin, cos) = (half.sin(), half.cos());
    let twice = z.0.re.exp() * S::of(2.0) * sin;
    Complex::new(z.0.re.exp_m1() - twice * sin, twice * cos)
}

#[cfg_attr(optimized, inline(always))]
fn square<S: Scalar>(z: Complex<S>) -> Complex<S> {
    let (re, im) = (z.0.re, z.0.im);
    Complex::new(re.mul_add(re, -(im * im)), (re + re) * im)
}

/// Terms `first` and `first + 1` of φ₁'s series, over z to the `first`.
#[cfg_attr(optimized, inline(always))]
fn two_terms<S: Scalar>(z: Complex<S>, first: usize) -> Complex<S> {
    let slope = S::of(PHI1[first + 1]);
    Complex::new(z.0.re.mul_add(slope, S::of(PHI1[first])), z.0.im * slope)
}

/// The same for eight terms, by Estrin's scheme.
#[cfg_attr(optimized, inline(always))]
fn eight_terms<S: Scalar>(z: Complex<S>, first: usize) -> Complex<S> {
    let z2 = square(z);
    let low = z2.mul_add(two_terms(z, first + 2), two_terms(z, first));
    let high = z2.mul_add(two_terms(z, first + 6), two_terms(z, first + 4));
    square(z2).mul_add(high, low)
}

#[cfg_attr(optimized, inline(always))]
fn sixteen_terms<S: Scalar>(z: Complex<S>) -> Complex<S> {
    square(square(square(z))).mul_add(eight_terms(z, 8), eight_terms(z, 0))
}

/// φ₁ in the fewest operations, which is what counts in double-double.
#[cfg_attr(optimized, inline(always))]
fn precise_phi1<S: Scalar>(z: Complex<S>) -> Complex<S> {
    // Real coefficients allow division by z² − 2·Re z·z + |z|² (Knuth): two real products a term.
    let (trace, norm) = (z.0.re + z.0.re, -z.norm_sqr());
    let (mut a, mut b) = (inverse_factorial::<S>(PRECISE_TERMS), inverse_factorial::<S>(PRECISE_TERMS - 1));
    for k in (1..PRECISE_TERMS - 1).rev() {
        (a, b) = (trace.mul_add(a, b), norm.mul_add(a, inverse_factorial(k)));
    }
    Complex::new(z.0.re.mul_add(a, b), z.0.im * a)
}

#[cfg_attr(optimized, inline(always))]
fn inverse_factorial<S: Scalar>(k: usize) -> S {
    let [hi, lo] = INVERSE_FACTORIALS[k];
    S::constant(hi, lo)
}
