//! SSE2 registers, which every x86-64 CPU has.

use core::arch::x86_64::*;

use crate::number::simd::Register;
use crate::number::{Mask, call};

macro_rules! sse2 {
    (
        $name:ident($raw:ty) = [$elem:ident; $width:literal], $mask:ident;
        $splat:ident $add:ident $sub:ident $mul:ident $div:ident $sqrt:ident
        $and:ident $andnot:ident $or:ident $xor:ident $less:ident $less_eq:ident $equal:ident $signs:ident
        $to_bits:ident $from_bits:ident $left:ident $right:ident $fraction:literal;
        |$x:ident| $sum:expr
    ) => {
        lane_mask!(pub $mask($raw), $and $or, |x| $xor(x, $from_bits(_mm_set1_epi32(-1))), $signs(x) != 0);

        register! {
            pub $name($raw) = [$elem; $width], $mask, call;
            unfused!();
            intrinsics! {
                splat(x: $elem) -> Self = Self($splat(x));
                sum(self) -> $elem = { let $x = self.0; $sum };
                add(self, other: Self) -> Self = Self($add(self.0, other.0));
                sub(self, other: Self) -> Self = Self($sub(self.0, other.0));
                mul(self, other: Self) -> Self = Self($mul(self.0, other.0));
                div(self, other: Self) -> Self = Self($div(self.0, other.0));
                neg(self) -> Self = Self($xor(self.0, $splat(-0.0)));
                abs(self) -> Self = Self($andnot($splat(-0.0), self.0));
                sqrt(self) -> Self = Self($sqrt(self.0));
                and_bits(self, other: Self) -> Self = Self($and(self.0, other.0));
                or_bits(self, other: Self) -> Self = Self($or(self.0, other.0));
                shift_up(self) -> Self = Self($from_bits($left::<$fraction>($to_bits(self.0))));
                shift_down(self) -> Self = Self($from_bits($right::<$fraction>($to_bits(self.0))));
                less(self, other: Self) -> $mask = $mask($less(self.0, other.0));
                less_eq(self, other: Self) -> $mask = $mask($less_eq(self.0, other.0));
                equal(self, other: Self) -> $mask = $mask($equal(self.0, other.0));
                select(mask: $mask, yes: Self, no: Self) -> Self = Self($or($and(mask.0, yes.0), $andnot(mask.0, no.0)));
                bits(mask: $mask) -> u64 = $signs(mask.0) as u64;
            }
        }
    };
}

sse2! {
    F64x2(__m128d) = [f64; 2], Mask64x2;
    _mm_set1_pd _mm_add_pd _mm_sub_pd _mm_mul_pd _mm_div_pd _mm_sqrt_pd
    _mm_and_pd _mm_andnot_pd _mm_or_pd _mm_xor_pd _mm_cmplt_pd _mm_cmple_pd _mm_cmpeq_pd _mm_movemask_pd
    _mm_castpd_si128 _mm_castsi128_pd _mm_slli_epi64 _mm_srli_epi64 52;
    |x| _mm_cvtsd_f64(x) + _mm_cvtsd_f64(_mm_unpackhi_pd(x, x))
}

sse2! {
    F32x4(__m128) = [f32; 4], Mask32x4;
    _mm_set1_ps _mm_add_ps _mm_sub_ps _mm_mul_ps _mm_div_ps _mm_sqrt_ps
    _mm_and_ps _mm_andnot_ps _mm_or_ps _mm_xor_ps _mm_cmplt_ps _mm_cmple_ps _mm_cmpeq_ps _mm_movemask_ps
    _mm_castps_si128 _mm_castsi128_ps _mm_slli_epi32 _mm_srli_epi32 23;
    |x| {
        let two = _mm_add_ps(x, _mm_movehl_ps(x, x));
        _mm_cvtss_f32(two) + _mm_cvtss_f32(_mm_shuffle_ps::<1>(two, two))
    }
}
