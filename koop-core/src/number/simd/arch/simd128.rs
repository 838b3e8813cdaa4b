//! WebAssembly's registers, for builds with `-C target-feature=+simd128`.

use core::arch::wasm32::*;

use crate::number::simd::Register;
use crate::number::{Mask, call};

lane_mask!(pub Mask128(v128), v128_and v128_or, |x| v128_not(x), v128_any_true(x));

macro_rules! simd128 {
    (
        $name:ident = [$elem:ident; $width:literal];
        $splat:ident $add:ident $sub:ident $mul:ident $div:ident $neg:ident $abs:ident $sqrt:ident
        $less:ident $less_eq:ident $equal:ident $signs:ident $left:ident $right:ident $fraction:literal;
        |$x:ident| $sum:expr
    ) => {
        register! {
            pub $name(v128) = [$elem; $width], Mask128, call;
            unfused!();
            intrinsics! {
                splat(x: $elem) -> Self = Self($splat(x));
                sum(self) -> $elem = { let $x = self; $sum };
                add(self, other: Self) -> Self = Self($add(self.0, other.0));
                sub(self, other: Self) -> Self = Self($sub(self.0, other.0));
                mul(self, other: Self) -> Self = Self($mul(self.0, other.0));
                div(self, other: Self) -> Self = Self($div(self.0, other.0));
                neg(self) -> Self = Self($neg(self.0));
                abs(self) -> Self = Self($abs(self.0));
                sqrt(self) -> Self = Self($sqrt(self.0));
                and_bits(self, other: Self) -> Self = Self(v128_and(self.0, other.0));
                or_bits(self, other: Self) -> Self = Self(v128_or(self.0, other.0));
                shift_up(self) -> Self = Self($left(self.0, $fraction));
                shift_down(self) -> Self = Self($right(self.0, $fraction));
                less(self, other: Self) -> Mask128 = Mask128($less(self.0, other.0));
                less_eq(self, other: Self) -> Mask128 = Mask128($less_eq(self.0, other.0));
                equal(self, other: Self) -> Mask128 = Mask128($equal(self.0, other.0));
                select(mask: Mask128, yes: Self, no: Self) -> Self = Self(v128_bitselect(yes.0, no.0, mask.0));
                bits(mask: Mask128) -> u64 = u64::from($signs(mask.0));
            }
        }
    };
}

simd128! {
    F64x2 = [f64; 2];
    f64x2_splat f64x2_add f64x2_sub f64x2_mul f64x2_div f64x2_neg f64x2_abs f64x2_sqrt
    f64x2_lt f64x2_le f64x2_eq i64x2_bitmask u64x2_shl u64x2_shr 52;
    |x| x.lane(0) + x.lane(1)
}

simd128! {
    F32x4 = [f32; 4];
    f32x4_splat f32x4_add f32x4_sub f32x4_mul f32x4_div f32x4_neg f32x4_abs f32x4_sqrt
    f32x4_lt f32x4_le f32x4_eq i32x4_bitmask u32x4_shl u32x4_shr 23;
    |x| (x.lane(0) + x.lane(2)) + (x.lane(1) + x.lane(3))
}
