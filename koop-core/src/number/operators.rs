//! The parts of a scalar's impls that are the same for several.

/// Implements the lane accessors of [`Lanes`] for a lone number.
macro_rules! one_lane {
    () => {
        type Elem = Self;
        const WIDTH: usize = 1;
        #[inline(always)]
        fn splat(x: Self) -> Self {
            x
        }
        #[inline(always)]
        fn table(hi: &[f64], lo: &[f64]) -> Self {
            Self::constant(hi[0], lo[0])
        }
        #[inline(always)]
        fn lane(&self, _: usize) -> Self {
            *self
        }
        #[inline(always)]
        fn set_lane(&mut self, _: usize, x: Self) {
            *self = x;
        }
        #[inline(always)]
        fn sum(self) -> Self {
            self
        }
        #[inline(always)]
        fn bits(mask: bool) -> u64 {
            u64::from(mask)
        }
    };
}
pub(super) use one_lane;

/// Implements the comparisons of [`Scalar`], and `outline`, by those of one part of a compound number.
macro_rules! compare_by {
    ($part:ty, $($field:tt).+) => {
        #[cfg_attr(optimized, inline(always))]
        fn less(self, other: Self) -> Self::Mask { self.$($field).+.less(other.$($field).+) }
        #[cfg_attr(optimized, inline(always))]
        fn less_eq(self, other: Self) -> Self::Mask { self.$($field).+.less_eq(other.$($field).+) }
        #[cfg_attr(optimized, inline(always))]
        fn equal(self, other: Self) -> Self::Mask { self.$($field).+.equal(other.$($field).+) }
        #[inline(always)]
        fn outline<Out>(f: impl FnOnce() -> Out) -> Out { <$part>::outline(f) }
    };
}
pub(crate) use compare_by;

/// Implements `+ - * /` and unary `-` from five expressions.
macro_rules! arithmetic {
    ([$($generics:tt)*] $($rest:tt)*) => {
        $crate::number::arithmetic!(#[cfg_attr(optimized, inline(always))] [$($generics)*] $($rest)*);
    };
    (#[$inline:meta] [$($generics:tt)*] $type:ty, |$a:ident, $b:ident| $add:expr, $sub:expr, $mul:expr, $div:expr, $neg:expr) => {
        $crate::number::arithmetic!(@binary $inline [$($generics)*] $type, Add add, |$a, $b| $add);
        $crate::number::arithmetic!(@binary $inline [$($generics)*] $type, Sub sub, |$a, $b| $sub);
        $crate::number::arithmetic!(@binary $inline [$($generics)*] $type, Mul mul, |$a, $b| $mul);
        $crate::number::arithmetic!(@binary $inline [$($generics)*] $type, Div div, |$a, $b| $div);
        impl<$($generics)*> core::ops::Neg for $type {
            type Output = Self;
            #[$inline]
            fn neg(self) -> Self {
                let $a = self;
                $neg
            }
        }
    };
    (@binary $inline:meta [$($generics:tt)*] $type:ty, $trait:ident $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl<$($generics)*> core::ops::$trait for $type {
            type Output = Self;
            #[$inline]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self, other);
                $body
            }
        }
    };
}
pub(crate) use arithmetic;

/// Implements [`Scalar::foreign_of`] for real lanes.
macro_rules! foreign_by_lane {
    () => {
        #[inline]
        fn foreign_of(
            function: &impl Fn(&mut [f64]) -> f64,
            argument: &impl Fn(usize) -> Self,
            room: &mut [f64],
        ) -> Self {
            use $crate::number::{Lanes, Real};
            let mut values = Self::of(0.0);
            for i in 0..<Self as Lanes>::WIDTH {
                room.iter_mut().enumerate().for_each(|(k, x)| *x = Real::to_f64(Lanes::lane(&argument(k), i)));
                Lanes::set_lane(&mut values, i, Scalar::of(function(room)));
            }
            values
        }
    };
}
pub(crate) use foreign_by_lane;
