//! `f64` and `f32` as scalars.

use super::{Element, Lanes, Real, Scalar, call, foreign_by_lane, one_lane};
use crate::number::simd::{Fused, Registers, Vector};

/// Forwards to std where there is one, and to libm elsewhere.
macro_rules! library {
    ($type:ty: $($name:ident / $libm:ident ($($argument:ident)?)),*) => {$(
        #[inline]
        fn $name(self $(, $argument: Self)?) -> Self {
            #[cfg(feature = "std")]
            return <$type>::$name(self $(, $argument)?);
            #[cfg(not(feature = "std"))]
            return libm::Libm::<$type>::$libm(self $(, $argument)?);
        }
    )*};
}

macro_rules! float {
    ($type:ident, $narrow:ident, $four:ident, $eight:ident, $wide:ident, tolerance $tolerance:expr, tiny $tiny:expr) => {
        impl Scalar for $type {
            type Mask = bool;
            const EPSILON: f64 = $type::EPSILON as f64;

            #[inline(always)]
            fn constant(hi: f64, _: f64) -> Self { hi as Self }
            // This spares a debug build three calls.
            #[inline(always)]
            fn mul_add(self, a: Self, b: Self) -> Self { self * a + b }
            #[inline(always)]
            fn less(self, other: Self) -> bool { self < other }
            #[inline(always)]
            fn less_eq(self, other: Self) -> bool { self <= other }
            #[inline(always)]
            fn equal(self, other: Self) -> bool { self == other }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self { if mask { yes } else { no } }
            #[inline(always)]
            fn outline<R>(f: impl FnOnce() -> R) -> R { call(f) }
            #[inline(always)]
            fn abs(self) -> Self { $type::abs(self) }
            #[inline]
            fn nearest(self) -> Self { Vector(self).nearest().0 }
            #[inline]
            fn exp_m1(self) -> Self { Vector(self).exp_m1().0 }
            #[inline]
            fn phi1(self) -> Self { Vector(self).phi1().0 }
            #[inline]
            fn erf(self) -> Self { libm::Libm::<$type>::erf(self) }
            #[inline]
            fn remainder(self, divisor: Self) -> Self {
                let rest = self % divisor;
                if rest * divisor.sign() < 0.0 { rest + divisor } else { rest }
            }

            foreign_by_lane!();

            library!($type: sqrt / sqrt(), cbrt / cbrt(), exp / exp(), ln / log(), ln_1p / log1p(),
                sin / sin(), cos / cos(), tan / tan(), asin / asin(), acos / acos(), atan / atan(),
                sinh / sinh(), cosh / cosh(), atan2 / atan2(x), powf / pow(y));
        }

        impl Lanes for $type {
            one_lane!();
            #[cfg_attr(optimized, inline(always))]
            fn rough_log2(self) -> Self {
                const UNIT: $type = 1.0 / (1u64 << ($type::MANTISSA_DIGITS - 1)) as $type;
                $type::abs(self).to_bits().cast_signed() as Self * UNIT - ($type::MAX_EXP - 1) as Self
            }
        }

        impl Element for $type {
            const TOLERANCE: f64 = $tolerance;
            const TINY: f64 = $tiny;
            const HAS_SERIES: bool = true;
            type Narrow<R: Registers> = Vector<R::$narrow>;
            type Four<R: Registers> = Vector<R::$four>;
            type Eight<R: Registers> = Vector<R::$eight>;
            type Wide<R: Registers> = Vector<R::$wide>;
            type Fused = Fused<Self>;

            #[inline(always)]
            fn parts(self) -> [f64; 2] { [f64::from(self), 0.0] }
        }

        impl Real for $type {}
    };
}

float!(f64, Doubles, FourDoubles, EightDoubles, WideDoubles, tolerance 1e-9, tiny 1e-300);
float!(f32, Singles, FourSingles, EightSingles, WideSingles, tolerance 1e-5, tiny 1e-36);
