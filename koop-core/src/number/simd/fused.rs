//! One number with a fused multiply-add, for work that has nothing to fill lanes with.

use super::math::{Float, PHI1_RADIUS, polynomial};
use super::{Path, Register};
use crate::number::{Lanes, Scalar, arithmetic, foreign_by_lane};

/// Whether [`Fused`] numbers may be used on a path up to `limit`: the CPU has the instruction, and std names it.
#[inline]
pub fn has_fma(limit: Path) -> bool {
    cfg!(feature = "std") && (cfg!(target_arch = "aarch64") || (limit != Path::Portable && Path::Avx2.is_available()))
}

/// An `f64` or `f32` whose `mul_add` rounds once. That is one instruction within `outline`, and a call elsewhere.
#[derive(Clone, Copy)]
pub struct Fused<T>(T);

arithmetic!([T: Float] Fused<T>, |a, b|
    Self(a.0 + b.0), Self(a.0 - b.0), Self(a.0 * b.0), Self(a.0 / b.0), Self(-a.0)
);

/// Implements methods by an expression each.
macro_rules! inlined {
    ($($name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($arguments)*) -> $output { $body }
    )*};
}

/// Implements functions by those of the number inside.
macro_rules! forward {
    ($($name:ident($($argument:ident)?)),*) => {
        inlined!($($name(self $(, $argument: Self)?) -> Self = Self(Scalar::$name(self.0 $(, $argument.0)?));)*);
    };
}

impl<T: Float + Register> Scalar for Fused<T> {
    type Mask = bool;
    const EPSILON: f64 = T::EPSILON;

    forward!(abs(), nearest(), sqrt(), cbrt(), exp(), ln(), ln_1p(), powf(y));
    forward!(sin(), cos(), tan(), asin(), acos(), atan(), atan2(x), sinh(), cosh(), erf());
    foreign_by_lane!();
    inlined! {
        constant(hi: f64, lo: f64) -> Self = Self(T::constant(hi, lo));
        mul_add(self, a: Self, b: Self) -> Self = Self(self.0.fused(a.0, b.0));
        less(self, other: Self) -> bool = self.0 < other.0;
        less_eq(self, other: Self) -> bool = self.0 <= other.0;
        equal(self, other: Self) -> bool = self.0 == other.0;
        select(mask: bool, yes: Self, no: Self) -> Self = if mask { yes } else { no };
    }

    #[cfg_attr(optimized, inline(always))]
    fn exp_m1(self) -> Self {
        if self.abs().less(Self::of(PHI1_RADIUS)) { self * polynomial(self, T::PHI1) } else { Self(self.0.exp_m1()) }
    }
    #[cfg_attr(optimized, inline(always))]
    fn phi1(self) -> Self {
        if self.abs().less(Self::of(PHI1_RADIUS)) { polynomial(self, T::PHI1) } else { Self(self.0.phi1()) }
    }
    #[inline(always)]
    fn outline<R>(f: impl FnOnce() -> R) -> R {
        super::arch::with_fma(f)
    }
}

impl<T: Float + Register> Lanes for Fused<T> {
    type Elem = T;
    const WIDTH: usize = 1;

    inlined! {
        splat(x: T) -> Self = Self(x);
        table(hi: &[f64], lo: &[f64]) -> Self = Self::constant(hi[0], lo[0]);
        lane(&self, _i: usize) -> T = self.0;
        set_lane(&mut self, _i: usize, x: T) -> () = self.0 = x;
        sum(self) -> T = self.0;
        bits(mask: bool) -> u64 = u64::from(mask);
        rough_log2(self) -> Self = Self(self.0.rough_log2());
    }
}
