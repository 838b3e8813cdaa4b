//! A register as a scalar.

use super::Register;
use crate::number::{Lanes, Scalar, arithmetic, compare_by, foreign_by_lane};

/// Lanes of `f64` or `f32` with the functions of the language.
#[derive(Clone, Copy)]
pub struct Vector<R>(pub R);

// What is one operation on the register is inlined in a debug build too.
arithmetic!(#[inline(always)] [R: Register] Vector<R>, |a, b|
    Self(a.0.add(b.0)), Self(a.0.sub(b.0)), Self(a.0.mul(b.0)), Self(a.0.div(b.0)), Self(a.0.neg())
);

impl<R: Register> Vector<R> {
    /// Applies a scalar function to the lanes of `self` and `other` that `lanes` names, and takes
    /// the rest from `result`.
    #[inline(never)]
    pub(super) fn lane_by_lane(
        self,
        other: Self,
        lanes: u64,
        mut result: Self,
        f: fn(R::Elem, R::Elem) -> R::Elem,
    ) -> Self {
        for i in (0..R::WIDTH).filter(|i| lanes >> i & 1 == 1) {
            result.0.set_lane(i, f(self.0.lane(i), other.0.lane(i)));
        }
        result
    }
}

impl<R: Register> Scalar for Vector<R> {
    type Mask = R::Mask;
    const EPSILON: f64 = <R::Elem as Scalar>::EPSILON;

    compare_by!(R, 0);
    foreign_by_lane!();

    #[inline(always)]
    fn constant(hi: f64, _: f64) -> Self {
        Self(R::splat(R::Elem::of(hi)))
    }
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0.mul_add(a.0, b.0))
    }
    #[inline(always)]
    fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self(R::select(mask, yes.0, no.0))
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
    #[cfg_attr(optimized, inline(always))]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }
    #[cfg_attr(optimized, inline(always))]
    fn nearest(self) -> Self {
        self.round_any()
    }
    #[cfg_attr(optimized, inline(always))]
    fn exp(self) -> Self {
        self.exponential()
    }
    #[cfg_attr(optimized, inline(always))]
    fn exp_m1(self) -> Self {
        self.near_zero_or_far::<false>()
    }
    #[cfg_attr(optimized, inline(always))]
    fn phi1(self) -> Self {
        self.near_zero_or_far::<true>()
    }
    #[cfg_attr(optimized, inline(always))]
    fn ln(self) -> Self {
        self.logarithm()
    }
    #[cfg_attr(optimized, inline(always))]
    fn sin(self) -> Self {
        self.sine::<false>()
    }
    #[cfg_attr(optimized, inline(always))]
    fn cos(self) -> Self {
        self.sine::<true>()
    }
    #[cfg_attr(optimized, inline(always))]
    fn powf(self, y: Self) -> Self {
        self.power(y)
    }
    #[cfg_attr(optimized, inline(always))]
    fn atan2(self, x: Self) -> Self {
        self.lane_by_lane(x, u64::MAX, self, Scalar::atan2)
    }
    #[cfg_attr(optimized, inline(always))]
    fn erf(self) -> Self {
        self.lane_by_lane(self, u64::MAX, self, |x, _| x.erf())
    }
}

impl<R: Register> Lanes for Vector<R> {
    type Elem = R::Elem;
    const WIDTH: usize = R::WIDTH;

    #[inline(always)]
    fn splat(x: R::Elem) -> Self {
        Self(R::splat(x))
    }
    #[inline(always)]
    fn table(hi: &[f64], _: &[f64]) -> Self {
        Self(R::table(hi, 0))
    }
    #[inline(always)]
    fn load(values: &[R::Elem]) -> Self {
        Self(R::load(values))
    }
    #[inline(always)]
    fn store(self, values: &mut [R::Elem]) {
        self.0.store(values);
    }
    #[cfg_attr(optimized, inline(always))]
    fn gather(row: &[R::Elem; 16], places: Self) -> Self {
        Self(R::gather(row, places.0))
    }
    #[inline(always)]
    fn lane(&self, i: usize) -> R::Elem {
        self.0.lane(i)
    }
    #[inline(always)]
    fn set_lane(&mut self, i: usize, x: R::Elem) {
        self.0.set_lane(i, x);
    }
    #[inline(always)]
    fn sum(self) -> R::Elem {
        self.0.sum()
    }
    #[cfg_attr(optimized, inline(always))]
    fn bits(mask: R::Mask) -> u64 {
        R::bits(mask)
    }
    #[cfg_attr(optimized, inline(always))]
    fn rough_log2(self) -> Self {
        let (exponent, mantissa) = self.abs().exponent_and_mantissa();
        exponent + mantissa - Self::of(1.0)
    }
}
