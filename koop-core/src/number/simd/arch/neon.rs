//! NEON registers, which every aarch64 CPU has.

use core::arch::aarch64::*;

use crate::number::simd::Register;
use crate::number::{Mask, call};

macro_rules! neon {
    (
        $name:ident($raw:ty) = [$elem:ident; $width:literal], $mask:ident;
        $splat:ident $sum:ident $add:ident $sub:ident $mul:ident $div:ident $neg:ident $abs:ident $sqrt:ident $fma:ident
        $and:ident $or:ident $less:ident $less_eq:ident $equal:ident $select:ident $load_bits:ident $sum_bits:ident
        $to_bits:ident $from_bits:ident $left:ident $right:ident $fraction:literal
    ) => {
        register! {
            pub $name($raw) = [$elem; $width], $mask, call;
            intrinsics! {
                splat(x: $elem) -> Self = Self($splat(x));
                sum(self) -> $elem = $sum(self.0);
                add(self, other: Self) -> Self = Self($add(self.0, other.0));
                sub(self, other: Self) -> Self = Self($sub(self.0, other.0));
                mul(self, other: Self) -> Self = Self($mul(self.0, other.0));
                div(self, other: Self) -> Self = Self($div(self.0, other.0));
                neg(self) -> Self = Self($neg(self.0));
                abs(self) -> Self = Self($abs(self.0));
                sqrt(self) -> Self = Self($sqrt(self.0));
                fused(self, a: Self, b: Self) -> Self = Self($fma(b.0, self.0, a.0));
                and_bits(self, other: Self) -> Self = Self($from_bits($and($to_bits(self.0), $to_bits(other.0))));
                or_bits(self, other: Self) -> Self = Self($from_bits($or($to_bits(self.0), $to_bits(other.0))));
                shift_up(self) -> Self = Self($from_bits($left::<$fraction>($to_bits(self.0))));
                shift_down(self) -> Self = Self($from_bits($right::<$fraction>($to_bits(self.0))));
                less(self, other: Self) -> $mask = $mask($less(self.0, other.0));
                less_eq(self, other: Self) -> $mask = $mask($less_eq(self.0, other.0));
                equal(self, other: Self) -> $mask = $mask($equal(self.0, other.0));
                select(mask: $mask, yes: Self, no: Self) -> Self = Self($select(mask.0, yes.0, no.0));
                bits(mask: $mask) -> u64 = $sum_bits($and(mask.0, $load_bits([1, 2, 4, 8].as_ptr()))) as u64;
            }
        }
    };
}

lane_mask!(
    pub Mask64x2(uint64x2_t), vandq_u64 vorrq_u64,
    |x| veorq_u64(x, vdupq_n_u64(u64::MAX)), vmaxvq_u32(vreinterpretq_u32_u64(x)) != 0
);
lane_mask!(pub Mask32x4(uint32x4_t), vandq_u32 vorrq_u32, |x| vmvnq_u32(x), vmaxvq_u32(x) != 0);

neon! {
    F64x2(float64x2_t) = [f64; 2], Mask64x2;
    vdupq_n_f64 vaddvq_f64 vaddq_f64 vsubq_f64 vmulq_f64 vdivq_f64 vnegq_f64 vabsq_f64 vsqrtq_f64 vfmaq_f64
    vandq_u64 vorrq_u64 vcltq_f64 vcleq_f64 vceqq_f64 vbslq_f64 vld1q_u64 vaddvq_u64
    vreinterpretq_u64_f64 vreinterpretq_f64_u64 vshlq_n_u64 vshrq_n_u64 52
}

neon! {
    F32x4(float32x4_t) = [f32; 4], Mask32x4;
    vdupq_n_f32 vaddvq_f32 vaddq_f32 vsubq_f32 vmulq_f32 vdivq_f32 vnegq_f32 vabsq_f32 vsqrtq_f32 vfmaq_f32
    vandq_u32 vorrq_u32 vcltq_f32 vcleq_f32 vceqq_f32 vbslq_f32 vld1q_u32 vaddvq_u32
    vreinterpretq_u32_f32 vreinterpretq_f32_u32 vshlq_n_u32 vshrq_n_u32 23
}
