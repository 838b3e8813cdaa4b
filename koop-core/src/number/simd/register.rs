//! The primitive operations on lanes, for plain floats and for pairs of registers.

use super::math::Float;
use crate::number::{Mask, Real, Scalar, call};

/// Floats side by side, with the operations that instruction sets provide.
#[expect(missing_docs, reason = "the rest are the operations of `Scalar` and `Lanes` that they are named for")]
pub trait Register: Copy + Send + Sync + 'static {
    type Elem: Float;
    type Mask: Mask;
    const WIDTH: usize;

    fn splat(x: Self::Elem) -> Self;
    /// The `WIDTH` values from this place on, rounded to the element type.
    fn table(values: &[f64], place: usize) -> Self;
    fn load(values: &[Self::Elem]) -> Self;
    fn store(self, values: &mut [Self::Elem]);
    /// In each lane, the entry of `row` whose number `places` has there.
    #[inline(always)]
    fn gather(row: &[Self::Elem; 16], places: Self) -> Self {
        let mut lanes = places;
        for i in 0..Self::WIDTH {
            lanes.set_lane(i, row[places.lane(i).to_f64() as i32 as usize % row.len()]);
        }
        lanes
    }
    fn lane(&self, i: usize) -> Self::Elem;
    fn set_lane(&mut self, i: usize, x: Self::Elem);
    fn sum(self) -> Self::Elem;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn neg(self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// `self·a + b`, rounded once, even where that is slow.
    fn fused(self, a: Self, b: Self) -> Self;
    /// `self·a + b`, whichever way is faster.
    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        self.fused(a, b)
    }
    fn and_bits(self, other: Self) -> Self;
    fn or_bits(self, other: Self) -> Self;
    /// The bits moved left by the width of the fraction field.
    fn shift_up(self) -> Self;
    /// The bits moved right by the width of the fraction field.
    fn shift_down(self) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn less_eq(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn bits(mask: Self::Mask) -> u64;
    fn outline<R>(f: impl FnOnce() -> R) -> R;
}

macro_rules! plain {
    ($type:ident) => {
        impl Register for $type {
            type Elem = Self;
            type Mask = bool;
            const WIDTH: usize = 1;

            plain!(@methods
                splat(x: Self) -> Self = x;
                table(values: &[f64], place: usize) -> Self = values[place] as Self;
                load(values: &[Self]) -> Self = values[0];
                store(self: Self, values: &mut [Self]) -> () = values[0] = self;
                gather(row: &[Self; 16], place: Self) -> Self = row[place as usize % 16];
                select(mask: bool, yes: Self, no: Self) -> Self = if mask { yes } else { no };
                bits(mask: bool) -> u64 = u64::from(mask);
                lane(self: &Self, _i: usize) -> Self = *self;
                set_lane(self: &mut Self, _i: usize, x: Self) -> () = *self = x;
                sum(self: Self) -> Self = self;
                add(self: Self, other: Self) -> Self = self + other;
                sub(self: Self, other: Self) -> Self = self - other;
                mul(self: Self, other: Self) -> Self = self * other;
                div(self: Self, other: Self) -> Self = self / other;
                neg(self: Self) -> Self = -self;
                abs(self: Self) -> Self = $type::abs(self);
                sqrt(self: Self) -> Self = Scalar::sqrt(self);
                and_bits(self: Self, other: Self) -> Self = Self::from_bits(self.to_bits() & other.to_bits());
                or_bits(self: Self, other: Self) -> Self = Self::from_bits(self.to_bits() | other.to_bits());
                shift_up(self: Self) -> Self = Self::from_bits(self.to_bits() << (Self::MANTISSA_DIGITS - 1));
                shift_down(self: Self) -> Self = Self::from_bits(self.to_bits() >> (Self::MANTISSA_DIGITS - 1));
                less(self: Self, other: Self) -> bool = self < other;
                less_eq(self: Self, other: Self) -> bool = self <= other;
                equal(self: Self, other: Self) -> bool = self == other;
            );

            #[inline(always)]
            fn fused(self, a: Self, b: Self) -> Self {
                #[cfg(feature = "std")]
                return $type::mul_add(self, a, b);
                #[cfg(not(feature = "std"))]
                return libm::Libm::<$type>::fma(self, a, b);
            }
            #[inline(always)]
            fn mul_add(self, a: Self, b: Self) -> Self {
                const FAST: bool = cfg!(all(feature = "std", any(target_arch = "aarch64", target_feature = "fma")));
                if FAST { self.fused(a, b) } else { self * a + b }
            }
            #[inline(always)]
            fn outline<R>(f: impl FnOnce() -> R) -> R { call(f) }
        }
    };
    (@methods $($name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($arguments)*) -> $output { $body }
    )*};
}

plain!(f64);
plain!(f32);

/// Two registers, or their masks, as one of twice the width. The halves' latencies overlap.
#[derive(Clone, Copy)]
pub struct Pair<R>(R, R);

/// Implements methods by applying them to each half.
macro_rules! by_halves {
    ($($name:ident($($argument:ident),*) -> $output:ty;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $argument: Self)*) -> $output {
            Pair(self.0.$name($($argument.0),*), self.1.$name($($argument.1),*))
        }
    )*};
}

impl<M: Mask> Mask for Pair<M> {
    by_halves! { and(other) -> Self; or(other) -> Self; not() -> Self; }
    #[inline(always)]
    fn any(self) -> bool {
        self.0.or(self.1).any()
    }
}

impl<R: Register> Register for Pair<R> {
    type Elem = R::Elem;
    type Mask = Pair<R::Mask>;
    const WIDTH: usize = 2 * R::WIDTH;

    by_halves! {
        add(other) -> Self; sub(other) -> Self; mul(other) -> Self; div(other) -> Self;
        neg() -> Self; abs() -> Self; sqrt() -> Self; fused(a, b) -> Self; mul_add(a, b) -> Self;
        and_bits(other) -> Self; or_bits(other) -> Self; shift_up() -> Self; shift_down() -> Self;
        less(other) -> Self::Mask; less_eq(other) -> Self::Mask; equal(other) -> Self::Mask;
    }

    #[inline(always)]
    fn splat(x: R::Elem) -> Self {
        Self(R::splat(x), R::splat(x))
    }
    #[inline(always)]
    fn table(values: &[f64], place: usize) -> Self {
        Self(R::table(values, place), R::table(values, place + R::WIDTH))
    }
    #[inline(always)]
    fn load(values: &[R::Elem]) -> Self {
        Self(R::load(values), R::load(&values[R::WIDTH..]))
    }
    #[inline(always)]
    fn store(self, values: &mut [R::Elem]) {
        self.0.store(values);
        self.1.store(&mut values[R::WIDTH..]);
    }
    #[inline(always)]
    fn lane(&self, i: usize) -> R::Elem {
        if i < R::WIDTH { &self.0 } else { &self.1 }.lane(i % R::WIDTH)
    }
    #[inline(always)]
    fn set_lane(&mut self, i: usize, x: R::Elem) {
        if i < R::WIDTH { &mut self.0 } else { &mut self.1 }.set_lane(i % R::WIDTH, x);
    }
    #[inline(always)]
    fn sum(self) -> R::Elem {
        self.0.add(self.1).sum()
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(R::select(mask.0, yes.0, no.0), R::select(mask.1, yes.1, no.1))
    }
    #[inline(always)]
    fn bits(mask: Self::Mask) -> u64 {
        R::bits(mask.0) | R::bits(mask.1) << R::WIDTH
    }
    #[inline(always)]
    fn outline<Out>(f: impl FnOnce() -> Out) -> Out {
        R::outline(f)
    }
}
