//! Complex numbers over any scalar, for the methods with complex weights.

mod exponential;
#[cfg(test)]
mod tests;

use super::{Scalar, arithmetic, compare_by};

/// A complex number whose functions continue the real ones analytically.
///
/// It wraps num-complex's type, whose operators and functions need an ordered scalar, which lanes
/// are not. `sqrt` and `ln` are NaN in the left half-plane, so that leaving a real function's
/// domain is a failure here too and not a finite, wrong number.
#[derive(Clone, Copy, Debug)]
pub struct Complex<S>(pub num_complex::Complex<S>);

impl<S: Scalar> Complex<S> {
    /// `re + i·im`.
    #[cfg_attr(optimized, inline(always))]
    pub fn new(re: S, im: S) -> Self {
        Self(num_complex::Complex { re, im })
    }
    /// `re + 0i`.
    #[cfg_attr(optimized, inline(always))]
    pub fn real(re: S) -> Self {
        Self::new(re, S::of(0.0))
    }
    /// The real part.
    #[cfg_attr(optimized, inline(always))]
    pub fn re(self) -> S {
        self.0.re
    }
    /// The product with a real number.
    #[cfg_attr(optimized, inline(always))]
    pub fn scale(self, by: S) -> Self {
        Self::new(self.0.re * by, self.0.im * by)
    }
    /// The conjugate.
    #[cfg_attr(optimized, inline(always))]
    pub fn conj(self) -> Self {
        Self::new(self.0.re, -self.0.im)
    }
    #[cfg_attr(optimized, inline(always))]
    fn norm_sqr(self) -> S {
        self.0.re.mul_add(self.0.re, self.0.im * self.0.im)
    }
    #[cfg_attr(optimized, inline(always))]
    fn in_domain(self, value: Self) -> Self {
        Self::select(self.0.re.less(S::of(0.0)), Self::of(f64::NAN), value)
    }
}

arithmetic!([S: Scalar] Complex<S>, |a, b|
    Self::new(a.0.re + b.0.re, a.0.im + b.0.im),
    Self::new(a.0.re - b.0.re, a.0.im - b.0.im),
    Self::new(a.0.re.mul_add(b.0.re, -(a.0.im * b.0.im)), a.0.re.mul_add(b.0.im, a.0.im * b.0.re)),
    {
        // Scaled first, so that |b|² neither overflows nor vanishes.
        let unit = S::of(1.0) / b.magnitude().0.re;
        let b = b.scale(unit);
        (a * b.conj()).scale(unit / b.norm_sqr())
    },
    Self::new(-a.0.re, -a.0.im)
);

impl<S: Scalar> Scalar for Complex<S> {
    type Mask = S::Mask;
    const EPSILON: f64 = S::EPSILON;

    compare_by!(S, 0.re);

    /// Only parameters, which are real, can be its arguments.
    #[inline]
    fn foreign_of(function: &impl Fn(&mut [f64]) -> f64, argument: &impl Fn(usize) -> Self, room: &mut [f64]) -> Self {
        Self::real(S::foreign_of(function, &|k| argument(k).re(), room))
    }

    #[cfg_attr(optimized, inline(always))]
    fn constant(hi: f64, lo: f64) -> Self {
        Self::real(S::constant(hi, lo))
    }
    #[cfg_attr(optimized, inline(always))]
    fn mul_add(self, a: Self, b: Self) -> Self {
        let (Self(z), Self(a), Self(b)) = (self, a, b);
        Self::new(z.re.mul_add(a.re, (-z.im).mul_add(a.im, b.re)), z.re.mul_add(a.im, z.im.mul_add(a.re, b.im)))
    }
    #[cfg_attr(optimized, inline(always))]
    fn mul_real(self, real: Self) -> Self {
        self.scale(real.0.re)
    }
    #[cfg_attr(optimized, inline(always))]
    fn mul_real_add(self, real: Self, b: Self) -> Self {
        Self::new(self.0.re.mul_add(real.0.re, b.0.re), self.0.im.mul_add(real.0.re, b.0.im))
    }
    #[cfg_attr(optimized, inline(always))]
    fn div_real(self, real: Self) -> Self {
        Self::new(self.0.re / real.0.re, self.0.im / real.0.re)
    }
    #[cfg_attr(optimized, inline(always))]
    fn select(mask: S::Mask, yes: Self, no: Self) -> Self {
        Self::new(S::select(mask, yes.0.re, no.0.re), S::select(mask, yes.0.im, no.0.im))
    }
    #[cfg_attr(optimized, inline(always))]
    fn magnitude(self) -> Self {
        Self::real(self.0.re.abs() + self.0.im.abs())
    }
    #[cfg_attr(optimized, inline(always))]
    fn nearest(self) -> Self {
        Self::real(self.0.re.nearest())
    }
    #[cfg_attr(optimized, inline(always))]
    fn sqrt(self) -> Self {
        let size = self.magnitude().0.re;
        let modulus = self.scale(S::of(1.0) / size).norm_sqr().sqrt() * size;
        let re = ((modulus + self.0.re) * S::of(0.5)).sqrt();
        let root = Self::new(re, self.0.im / (re + re));
        self.in_domain(Self::select(size.equal(S::of(0.0)), self, root))
    }
    #[cfg_attr(optimized, inline(always))]
    fn exp(self) -> Self {
        S::outline(
            #[inline(always)]
            move || Self::new(self.0.im.cos(), self.0.im.sin()).scale(self.0.re.exp()),
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn exp_m1(self) -> Self {
        exponential::exp_m1(self)
    }
    #[cfg_attr(optimized, inline(always))]
    fn phi1(self) -> Self {
        exponential::phi1(self)
    }
    #[cfg_attr(optimized, inline(always))]
    fn ln(self) -> Self {
        let (re, im) = (self.0.re, self.0.im);
        let (large, small) = (re.greatest(im.abs()), re.least(im.abs()));
        let ratio = small / large;
        let log_modulus = (ratio * ratio).ln_1p().mul_add(S::of(0.5), large.ln());
        self.in_domain(Self::new(log_modulus, im.atan2(re)))
    }
    #[cfg_attr(optimized, inline(always))]
    fn ln_1p(self) -> Self {
        let (re, im) = (self.0.re, self.0.im);
        let log_modulus = re.mul_add(re + S::of(2.0), im * im).ln_1p() * S::of(0.5);
        (self + Self::of(1.0)).in_domain(Self::new(log_modulus, im.atan2(re + S::of(1.0))))
    }
    #[cfg_attr(optimized, inline(always))]
    fn sin(self) -> Self {
        let (re, im) = (self.0.re, self.0.im);
        S::outline(
            #[inline(always)]
            move || Self::new(re.sin() * im.cosh(), re.cos() * im.sinh()),
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn cos(self) -> Self {
        let (re, im) = (self.0.re, self.0.im);
        S::outline(
            #[inline(always)]
            move || Self::new(re.cos() * im.cosh(), -(re.sin() * im.sinh())),
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn atan2(self, x: Self) -> Self {
        // The angle of the real parts, plus the arctangent of what is left after turning by it.
        let angle = self.0.re.atan2(x.0.re);
        let (sin, cos) = (angle.sin(), angle.cos());
        let rest = (self.scale(cos) - x.scale(sin)) / (x.scale(cos) + self.scale(sin));
        let turned = Self::new(-rest.0.im, rest.0.re);
        let twice_i_atan = turned.ln_1p() - (-turned).ln_1p();
        let atan = Self::new(twice_i_atan.0.im, -twice_i_atan.0.re).scale(S::of(0.5));
        let origin = (self.magnitude() + x.magnitude()).equal(Self::of(0.0));
        Self::real(angle) + Self::select(origin, Self::of(0.0), atan)
    }
}
