//! The public 32-digit number.

pub mod exact;
#[cfg(feature = "serde")]
mod stored;
mod text;
mod twofold;

use core::ops::{AddAssign, DivAssign, MulAssign, SubAssign};

pub(super) use exact::INVERSE_FACTORIALS;
pub use text::ParseDoubleDoubleError;
use twofold::Twofold;

use super::{Element, Lanes, Real, Scalar, arithmetic, call, one_lane};
use crate::number::simd::Registers;

/// A real number of about 32 decimal digits, held as the sum of two `f64`.
///
/// It has the range of `f64`, and full precision above 1e-290 or so. `From<f64>` is exact, so
/// `DoubleDouble::from(0.1)` is off one tenth in the 18th digit; parse `"0.1"` to get one tenth.
/// It prints with enough digits to read back exactly, or with the precision that you ask for.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct DoubleDouble {
    hi: f64,
    lo: f64,
}

macro_rules! functions {
    ($($name:ident($($argument:ident)?) $doc:literal),*) => {$(
        #[doc = $doc]
        #[must_use]
        pub fn $name(self $(, $argument: Self)?) -> Self { Scalar::$name(self $(, $argument)?) }
    )*};
}

impl DoubleDouble {
    /// π.
    pub const PI: Self = Self { hi: core::f64::consts::PI, lo: 1.224_646_799_147_353_2e-16 };

    /// The nearest `f64`.
    #[must_use]
    pub fn to_f64(self) -> f64 {
        self.hi
    }

    /// Whether this is neither infinite nor NaN.
    #[must_use]
    pub fn is_finite(self) -> bool {
        self.hi.is_finite()
    }

    /// Whether this is NaN.
    #[must_use]
    pub fn is_nan(self) -> bool {
        self.hi.is_nan()
    }

    functions!(abs() "The absolute value.", sqrt() "The square root.", exp() "The exponential.",
        ln() "The natural logarithm.", sin() "The sine; NaN past 1e15.", cos() "The cosine; NaN past 1e15.",
        atan2(x) "The angle of the point `(x, self)`.", powf(y) "`self` to the power `y`.");

    #[inline(always)]
    fn wide(self) -> Twofold<f64> {
        Twofold::splat(self)
    }
}

impl From<f64> for DoubleDouble {
    #[inline]
    fn from(hi: f64) -> Self {
        Self { hi, lo: 0.0 }
    }
}

// Outside a release build these are called, so that a crate which is not optimised still gets optimised code.
arithmetic!(#[cfg_attr(all(optimized, release), inline(always))] [] DoubleDouble, |a, b|
    (a.wide() + b.wide()).lane(0),
    (a.wide() - b.wide()).lane(0),
    (a.wide() * b.wide()).lane(0),
    (a.wide() / b.wide()).lane(0),
    Self { hi: -a.hi, lo: -a.lo }
);

macro_rules! assignment {
    ($($trait:ident $method:ident $operator:tt),*) => {$(
        impl $trait for DoubleDouble {
            #[inline]
            fn $method(&mut self, other: Self) { *self = *self $operator other; }
        }
    )*};
}
assignment!(AddAssign add_assign +, SubAssign sub_assign -, MulAssign mul_assign *, DivAssign div_assign /);

macro_rules! forward {
    ($($name:ident),*) => {$(
        #[cfg_attr(release, inline)]
        fn $name(self) -> Self { self.wide().$name().lane(0) }
    )*};
}

impl Scalar for DoubleDouble {
    type Mask = bool;
    const EPSILON: f64 = Twofold::<f64>::EPSILON;

    #[inline(always)]
    fn constant(hi: f64, lo: f64) -> Self {
        Self { hi, lo }
    }
    #[inline(always)]
    fn less(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn less_eq(self, other: Self) -> bool {
        self <= other
    }
    #[inline(always)]
    fn equal(self, other: Self) -> bool {
        self == other
    }
    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    #[inline(always)]
    fn outline<R>(f: impl FnOnce() -> R) -> R {
        call(f)
    }
    #[cfg_attr(release, inline)]
    fn atan2(self, x: Self) -> Self {
        self.wide().atan2(x.wide()).lane(0)
    }

    crate::number::foreign_by_lane!();
    forward!(nearest, sqrt, exp, exp_m1, ln, sin, cos);
}

impl Lanes for DoubleDouble {
    one_lane!();
    #[cfg_attr(optimized, inline(always))]
    fn rough_log2(self) -> Self {
        Self::from(self.hi.rough_log2())
    }
    #[cfg_attr(optimized, inline(always))]
    fn excess(error: Self, value: Self, atol: Self, rtol: Self) -> Self {
        Self::from(f64::excess(error.hi, value.hi, atol.hi, rtol.hi))
    }
}

impl Element for DoubleDouble {
    const TOLERANCE: f64 = 1e-24;
    const TINY: f64 = 1e-280;
    type Narrow<R: Registers> = Twofold<R::Doubles>;
    type Four<R: Registers> = Twofold<R::FourDoubles>;
    type Eight<R: Registers> = Twofold<R::EightDoubles>;
    type Wide<R: Registers> = Twofold<R::Doubles>;
    type Fused = Self;

    #[inline(always)]
    fn parts(self) -> [f64; 2] {
        [self.hi, self.lo]
    }
}

impl Real for DoubleDouble {}
