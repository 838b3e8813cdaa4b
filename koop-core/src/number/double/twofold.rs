//! Double-double arithmetic and functions on lanes of any width.
//!
//! The error-free transformations are those of Knuth and Dekker.

use super::INVERSE_FACTORIALS;
use crate::number::simd::{Register, Vector};
use crate::number::{DoubleDouble, Lanes, Mask, Scalar, arithmetic};

/// The unevaluated sum `hi + lo`, with `lo` at most half a unit in the last place of `hi`.
#[derive(Clone, Copy)]
pub struct Twofold<R> {
    pub(super) hi: Vector<R>,
    pub(super) lo: Vector<R>,
}

const PI: [f64; 3] = [core::f64::consts::PI, 1.224_646_799_147_353_2e-16, -2.994_769_809_718_339_7e-33];
const LN_2: [f64; 3] = [core::f64::consts::LN_2, 2.319_046_813_846_299_6e-17, 5.707_708_438_416_212e-34];

impl<R: Register<Elem = f64>> Twofold<R> {
    #[cfg_attr(optimized, inline(always))]
    fn single(hi: Vector<R>) -> Self {
        Self { hi, lo: Vector::of(0.0) }
    }
    /// `a + b` exactly, given |a| ≥ |b|.
    #[cfg_attr(optimized, inline(always))]
    fn ordered_sum(a: Vector<R>, b: Vector<R>) -> Self {
        let hi = a + b;
        Self { hi, lo: b - (hi - a) }
    }
    /// `a + b` exactly.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn exact_sum(a: Vector<R>, b: Vector<R>) -> Self {
        let hi = a + b;
        let part = hi - a;
        Self { hi, lo: (a - (hi - part)) + (b - part) }
    }
    /// `a·b` exactly.
    #[cfg_attr(optimized, inline(always))]
    fn exact_product(a: Vector<R>, b: Vector<R>) -> Self {
        let hi = a * b;
        Self { hi, lo: Vector(a.0.fused(b.0, (-hi).0)) }
    }
    /// The product with a power of two.
    #[cfg_attr(optimized, inline(always))]
    fn shifted(self, by: Vector<R>) -> Self {
        Self { hi: self.hi * by, lo: self.lo * by }
    }
    /// `self − n·period`, where the period has three parts.
    #[cfg_attr(optimized, inline(always))]
    fn reduce(self, n: Vector<R>, period: [f64; 3]) -> Self {
        self - Self::exact_product(n, Vector::of(period[0]))
            - Self::exact_product(n, Vector::of(period[1]))
            - Self::single(n * Vector::of(period[2]))
    }
    /// Σ xᵏ/(first + stride·k)! over `terms` terms.
    #[cfg_attr(optimized, inline(always))]
    fn series(self, first: usize, stride: usize, terms: usize) -> Self {
        let mut sum = Self::of(0.0);
        for k in (0..terms).rev() {
            let [hi, lo] = INVERSE_FACTORIALS[first + stride * k];
            sum = sum * self + Self::constant(hi, lo);
        }
        sum
    }
    /// `(n, e)` with exp(self) = 2ⁿ·(1 + e).
    #[cfg_attr(optimized, inline(always))]
    fn exp_parts(self) -> (Vector<R>, Self) {
        let x = self.least(Self::of(750.0)).greatest(Self::of(-750.0));
        let n = (x.hi * Vector::of(core::f64::consts::LOG2_E)).nearest();
        let r = x.reduce(n, LN_2).shifted(Vector::of(0.125));
        let mut e = r * r.series(1, 1, 15);
        for _ in 0..3 {
            e = e * e + e.shifted(Vector::of(2.0));
        }
        (n, e)
    }
    #[cfg_attr(optimized, inline(always))]
    fn times_power_of_two(self, n: Vector<R>) -> Self {
        let half = (n * Vector::of(0.5)).nearest();
        self.shifted(half.exp2_integer()).shifted((n - half).exp2_integer())
    }
    /// sin(self + π·offset), for an offset of 0 or ½.
    #[cfg_attr(optimized, inline(always))]
    fn sine(self, offset: f64) -> Self {
        let n = self.hi.mul_add(Vector::of(core::f64::consts::FRAC_1_PI), Vector::of(offset)).nearest();
        let r = self.reduce(n - Vector::of(offset), PI);
        let value = (r * (-(r * r)).series(1, 2, 18)).shifted(n.alternating_sign());
        // Past this the quotient by π no longer fits one f64.
        Self::select(self.hi.abs().less(Vector::of(1e15)), value, Self::of(f64::NAN))
    }
    /// `self`, or the `f64` result where overflow has left NaN in this one.
    #[cfg_attr(optimized, inline(always))]
    fn or_overflow(self, rough: Vector<R>) -> Self {
        Self::select(self.hi.equal(self.hi), self, Self::single(rough))
    }
    /// `self`, or the `f64` result where that is zero, infinite or NaN.
    #[cfg_attr(optimized, inline(always))]
    fn or_special(self, rough: Vector<R>) -> Self {
        let size = rough.abs();
        Self::select(Vector::of(0.0).less(size).and(size.less(Vector::of(f64::INFINITY))), self, Self::single(rough))
    }
}

arithmetic!([R: Register<Elem = f64>] Twofold<R>, |a, b|
    {
        let (high, low) = (Self::exact_sum(a.hi, b.hi), Self::exact_sum(a.lo, b.lo));
        let sum = Self::ordered_sum(high.hi, high.lo + low.hi);
        Self::ordered_sum(sum.hi, sum.lo + low.lo).or_overflow(high.hi)
    },
    a + -b,
    {
        let product = Self::exact_product(a.hi, b.hi);
        Self::ordered_sum(product.hi, product.lo + a.hi.mul_add(b.lo, a.lo * b.hi)).or_special(product.hi)
    },
    {
        let first = a.hi / b.hi;
        let back = Self::exact_product(first, b.hi);
        let rest = (-first).mul_add(b.lo, ((a.hi - back.hi) - back.lo) + a.lo);
        Self::ordered_sum(first, rest / b.hi).or_special(first)
    },
    Self { hi: -a.hi, lo: -a.lo }
);

impl<R: Register<Elem = f64>> Scalar for Twofold<R> {
    type Mask = R::Mask;
    const EPSILON: f64 = f64::EPSILON * f64::EPSILON;

    #[cfg_attr(optimized, inline(always))]
    fn constant(hi: f64, lo: f64) -> Self {
        Self { hi: Vector::of(hi), lo: Vector::of(lo) }
    }
    /// One renormalisation for both operations: the error is small beside the larger term.
    #[cfg_attr(optimized, inline(always))]
    fn mul_add(self, a: Self, b: Self) -> Self {
        let product = Self::exact_product(self.hi, a.hi);
        let sum = Self::exact_sum(product.hi, b.hi);
        let low = self.hi.mul_add(a.lo, self.lo.mul_add(a.hi, b.lo)) + product.lo;
        Self::ordered_sum(sum.hi, sum.lo + low).or_overflow(sum.hi)
    }
    #[cfg_attr(optimized, inline(always))]
    fn less(self, other: Self) -> R::Mask {
        self.hi.less(other.hi).or(self.hi.equal(other.hi).and(self.lo.less(other.lo)))
    }
    #[cfg_attr(optimized, inline(always))]
    fn less_eq(self, other: Self) -> R::Mask {
        self.less(other).or(self.equal(other))
    }
    #[cfg_attr(optimized, inline(always))]
    fn equal(self, other: Self) -> R::Mask {
        self.hi.equal(other.hi).and(self.lo.equal(other.lo))
    }
    #[cfg_attr(optimized, inline(always))]
    fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self { hi: Vector::select(mask, yes.hi, no.hi), lo: Vector::select(mask, yes.lo, no.lo) }
    }
    #[inline(always)]
    fn outline<Out>(f: impl FnOnce() -> Out) -> Out {
        R::outline(f)
    }
    crate::number::foreign_by_lane!();
    #[cfg_attr(optimized, inline(always))]
    fn nearest(self) -> Self {
        let hi = self.hi.nearest();
        Self::ordered_sum(hi, Vector::select(hi.equal(self.hi), self.lo.nearest(), Vector::of(0.0)))
    }
    #[cfg_attr(optimized, inline(always))]
    fn sqrt(self) -> Self {
        let root = self.hi.sqrt();
        let square = Self::exact_product(root, root);
        let rest = ((self.hi - square.hi) - square.lo) + self.lo;
        Self::ordered_sum(root, rest / (root + root)).or_special(root)
    }
    #[cfg_attr(optimized, inline(always))]
    fn exp(self) -> Self {
        R::outline(
            #[inline(always)]
            move || {
                let (n, e) = self.exp_parts();
                let value = (e + Self::of(1.0)).times_power_of_two(n);
                value.or_special(value.hi)
            },
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn exp_m1(self) -> Self {
        R::outline(
            #[inline(always)]
            move || {
                let (n, e) = self.exp_parts();
                let grown = (e + Self::of(1.0)).times_power_of_two(n);
                let far = (grown - Self::of(1.0)).or_special(grown.hi - Vector::of(1.0));
                Self::select(n.equal(Vector::of(0.0)), e, far)
            },
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn ln(self) -> Self {
        R::outline(
            #[inline(always)]
            move || {
                // ln x = y + ln(1 + d), where y is the f64 logarithm and d = x·exp(−y) − 1.
                let (one, rough) = (Self::of(1.0), self.hi.ln());
                let (n, e) = Self::single(-rough).exp_parts();
                let scaled = self.times_power_of_two(n);
                let d = (scaled - one) + scaled * e;
                let value = Self::single(rough) + (d - Self::single(d.hi * d.hi * Vector::of(0.5)));
                Self::select(rough.abs().less(Vector::of(f64::INFINITY)), value, Self::single(rough))
            },
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn sin(self) -> Self {
        R::outline(
            #[inline(always)]
            move || self.sine(0.0),
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn cos(self) -> Self {
        R::outline(
            #[inline(always)]
            move || self.sine(0.5),
        )
    }
    #[cfg_attr(optimized, inline(always))]
    fn atan2(self, x: Self) -> Self {
        let rough = Self::single(self.hi.atan2(x.hi));
        let (sin, cos) = (rough.sin(), rough.cos());
        let rest = (self * cos - x * sin) / (x * cos + self * sin);
        Self::select(rest.hi.equal(rest.hi), rough + rest, rough)
    }
}

impl<R: Register<Elem = f64>> Lanes for Twofold<R> {
    type Elem = DoubleDouble;
    const WIDTH: usize = R::WIDTH;

    #[cfg_attr(optimized, inline(always))]
    fn splat(x: DoubleDouble) -> Self {
        Self::constant(x.hi, x.lo)
    }
    #[cfg_attr(optimized, inline(always))]
    fn table(hi: &[f64], lo: &[f64]) -> Self {
        Self::exact_sum(Vector::table(hi, hi), Vector::table(lo, lo))
    }
    #[cfg_attr(optimized, inline(always))]
    fn lane(&self, i: usize) -> DoubleDouble {
        DoubleDouble { hi: self.hi.lane(i), lo: self.lo.lane(i) }
    }
    #[cfg_attr(optimized, inline(always))]
    fn set_lane(&mut self, i: usize, x: DoubleDouble) {
        self.hi.set_lane(i, x.hi);
        self.lo.set_lane(i, x.lo);
    }
    #[cfg_attr(optimized, inline(always))]
    fn sum(self) -> DoubleDouble {
        let (mut hi, mut lo) = (Vector(0.0), Vector(0.0));
        for i in 0..R::WIDTH {
            let sum = Twofold::exact_sum(hi, Vector(self.hi.lane(i)));
            (hi, lo) = (sum.hi, lo + (sum.lo + Vector(self.lo.lane(i))));
        }
        Twofold::exact_sum(hi, lo).lane(0)
    }
    #[cfg_attr(optimized, inline(always))]
    fn bits(mask: R::Mask) -> u64 {
        R::bits(mask)
    }
    #[cfg_attr(optimized, inline(always))]
    fn rough_log2(self) -> Self {
        Self::single(self.hi.rough_log2())
    }
    #[cfg_attr(optimized, inline(always))]
    fn excess(error: Self, value: Self, atol: Self, rtol: Self) -> Self {
        Self::single(Vector::excess(error.hi, value.hi, atol.hi, rtol.hi))
    }
}
