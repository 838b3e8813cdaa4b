//! AVX2 and AVX-512 registers.
//!
//! Their types are private to this file and leave it only as type arguments in [`try_run`], after the CPU has been
//! asked, so code that can name one is running on such a CPU.

use core::arch::x86_64::*;
use core::sync::atomic::{AtomicU8, Ordering};

use super::sse2::F32x4;
use crate::number::Mask;
use crate::number::simd::{Job, Pair, Path, Register, Registers};

macro_rules! detected {
    ($($feature:tt),*) => {{
        #[cfg(feature = "std")]
        let found = $(std::arch::is_x86_feature_detected!($feature))&&*;
        #[cfg(not(feature = "std"))]
        let found = cfg!(all($(target_feature = $feature),*));
        found
    }};
}

#[inline]
pub fn supports(path: Path) -> bool {
    /// 0 until the CPU has been asked, and then one more than its best path. Short jobs would feel five questions.
    static BEST: AtomicU8 = AtomicU8::new(0);
    #[cold]
    fn ask() -> u8 {
        let best = match [detected!("avx2", "fma"), detected!("avx512f", "avx512dq", "avx512vl")] {
            [false, _] => Path::Portable,
            [true, false] => Path::Avx2,
            [true, true] => Path::Avx512,
        };
        BEST.store(best as u8 + 1, Ordering::Relaxed);
        best as u8 + 1
    }
    let known = BEST.load(Ordering::Relaxed);
    (path as u8) < if known == 0 { ask() } else { known }
}

/// Runs the job on AVX-512 or AVX2, or hands it back.
#[inline]
pub fn try_run<J: Job>(limit: Path, job: J) -> Result<J::Output, J> {
    if limit == Path::Avx512 && supports(Path::Avx512) {
        Ok(F64x8::outline(
            #[inline(always)]
            move || job.run::<Avx512>(),
        ))
    } else if limit != Path::Portable && supports(Path::Avx2) {
        Ok(F64x4::outline(
            #[inline(always)]
            move || job.run::<Avx2>(),
        ))
    } else {
        Err(job)
    }
}

#[target_feature(enable = "avx2,fma,avx512f,avx512dq,avx512vl")]
#[inline(never)]
fn with_avx512<R>(f: impl FnOnce() -> R) -> R {
    f()
}

#[target_feature(enable = "avx2,fma")]
#[inline(never)]
fn with_avx2<R>(f: impl FnOnce() -> R) -> R {
    f()
}

/// Runs `f` where `f64::mul_add` is an instruction.
///
/// # Panics
///
/// If the CPU has none. `Fused` numbers can be named anywhere, so this must ask for itself.
#[inline(always)]
pub fn with_fma<R>(f: impl FnOnce() -> R) -> R {
    assert!(supports(Path::Avx2));
    // SAFETY: the CPU has just been asked for the features.
    unsafe { with_avx2(f) }
}

struct Avx512;

impl Registers for Avx512 {
    const PATH: Path = Path::Avx512;
    type Doubles = F64x8;
    type FourDoubles = F64x4;
    type EightDoubles = F64x8;
    type WideDoubles = Pair<F64x8>;
    type Singles = F32x8;
    type FourSingles = F32x4;
    type EightSingles = F32x8;
    type WideSingles = Pair<F32x16>;
}

/// It has only 16 registers. Eight lanes would spill them, which costs more than to take four at a time.
struct Avx2;

impl Registers for Avx2 {
    const PATH: Path = Path::Avx2;
    type Doubles = F64x4;
    type FourDoubles = F64x4;
    type EightDoubles = Pair<F64x4>;
    type WideDoubles = Pair<F64x4>;
    type Singles = F32x8;
    type FourSingles = F32x4;
    type EightSingles = F32x8;
    type WideSingles = Pair<F32x8>;
}

/// Defines a register from its intrinsics. `$rest` holds the methods that differ in shape.
macro_rules! avx {
    (
        $name:ident($raw:ty) = [$elem:ident; $width:literal], $mask:ident, $enter:ident;
        $splat:ident $add:ident $sub:ident $mul:ident $div:ident $sqrt:ident $fma:ident
        $and:ident $andnot:ident $or:ident $xor:ident $compare:ident
        $to_bits:ident $from_bits:ident $left:ident $right:ident $fraction:literal;
        $($rest:tt)*
    ) => {
        register! {
            $name($raw) = [$elem; $width], $mask, $enter;
            intrinsics! {
                splat(x: $elem) -> Self = Self($splat(x));
                add(self, other: Self) -> Self = Self($add(self.0, other.0));
                sub(self, other: Self) -> Self = Self($sub(self.0, other.0));
                mul(self, other: Self) -> Self = Self($mul(self.0, other.0));
                div(self, other: Self) -> Self = Self($div(self.0, other.0));
                neg(self) -> Self = Self($xor(self.0, $splat(-0.0)));
                abs(self) -> Self = Self($andnot($splat(-0.0), self.0));
                sqrt(self) -> Self = Self($sqrt(self.0));
                fused(self, a: Self, b: Self) -> Self = Self($fma(self.0, a.0, b.0));
                and_bits(self, other: Self) -> Self = Self($and(self.0, other.0));
                or_bits(self, other: Self) -> Self = Self($or(self.0, other.0));
                shift_up(self) -> Self = Self($from_bits($left::<$fraction>($to_bits(self.0))));
                shift_down(self) -> Self = Self($from_bits($right::<$fraction>($to_bits(self.0))));
                less(self, other: Self) -> $mask = $mask($compare::<_CMP_LT_OQ>(self.0, other.0));
                less_eq(self, other: Self) -> $mask = $mask($compare::<_CMP_LE_OQ>(self.0, other.0));
                equal(self, other: Self) -> $mask = $mask($compare::<_CMP_EQ_OQ>(self.0, other.0));
            }
            $($rest)*
        }
    };
}

/// An AVX-512 mask: one bit a lane.
macro_rules! bit_mask {
    ($name:ident($raw:ty)) => {
        #[derive(Clone, Copy)]
        struct $name($raw);

        impl Mask for $name {
            #[inline(always)]
            fn and(self, other: Self) -> Self {
                Self(self.0 & other.0)
            }
            #[inline(always)]
            fn or(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }
            #[inline(always)]
            fn not(self) -> Self {
                Self(!self.0)
            }
            #[inline(always)]
            fn any(self) -> bool {
                self.0 != 0
            }
        }
    };
}

bit_mask!(Bits8(u8));
bit_mask!(Bits16(u16));
lane_mask!(
    Mask64x4(__m256d), _mm256_and_pd _mm256_or_pd,
    |x| _mm256_xor_pd(x, _mm256_castsi256_pd(_mm256_set1_epi32(-1))), _mm256_movemask_pd(x) != 0
);
lane_mask!(
    Mask32x8(__m256), _mm256_and_ps _mm256_or_ps,
    |x| _mm256_xor_ps(x, _mm256_castsi256_ps(_mm256_set1_epi32(-1))), _mm256_movemask_ps(x) != 0
);

avx! {
    F64x8(__m512d) = [f64; 8], Bits8, with_avx512;
    _mm512_set1_pd _mm512_add_pd _mm512_sub_pd _mm512_mul_pd _mm512_div_pd
    _mm512_sqrt_pd _mm512_fmadd_pd _mm512_and_pd _mm512_andnot_pd _mm512_or_pd _mm512_xor_pd
    _mm512_cmp_pd_mask _mm512_castpd_si512 _mm512_castsi512_pd _mm512_slli_epi64 _mm512_srli_epi64 52;
    #[inline(always)]
    fn bits(mask: Bits8) -> u64 { u64::from(mask.0) }
    intrinsics! {
        select(mask: Bits8, yes: Self, no: Self) -> Self = Self(_mm512_mask_blend_pd(mask.0, no.0, yes.0));
        sum(self) -> f64 = _mm512_reduce_add_pd(self.0);
        gather(row: &[f64; 16], places: Self) -> Self =
            Self(_mm512_permutex2var_pd(Self::load(row).0, _mm512_cvttpd_epi64(places.0), Self::load(&row[8..]).0));
    }
}

avx! {
    F32x16(__m512) = [f32; 16], Bits16, with_avx512;
    _mm512_set1_ps _mm512_add_ps _mm512_sub_ps _mm512_mul_ps _mm512_div_ps
    _mm512_sqrt_ps _mm512_fmadd_ps _mm512_and_ps _mm512_andnot_ps _mm512_or_ps _mm512_xor_ps
    _mm512_cmp_ps_mask _mm512_castps_si512 _mm512_castsi512_ps _mm512_slli_epi32 _mm512_srli_epi32 23;
    #[inline(always)]
    fn bits(mask: Bits16) -> u64 { u64::from(mask.0) }
    intrinsics! {
        select(mask: Bits16, yes: Self, no: Self) -> Self = Self(_mm512_mask_blend_ps(mask.0, no.0, yes.0));
        sum(self) -> f32 = _mm512_reduce_add_ps(self.0);
    }
}

avx! {
    F64x4(__m256d) = [f64; 4], Mask64x4, with_avx2;
    _mm256_set1_pd _mm256_add_pd _mm256_sub_pd _mm256_mul_pd _mm256_div_pd
    _mm256_sqrt_pd _mm256_fmadd_pd _mm256_and_pd _mm256_andnot_pd _mm256_or_pd _mm256_xor_pd
    _mm256_cmp_pd _mm256_castpd_si256 _mm256_castsi256_pd _mm256_slli_epi64 _mm256_srli_epi64 52;
    intrinsics! {
        bits(mask: Mask64x4) -> u64 = _mm256_movemask_pd(mask.0) as u64;
        select(mask: Mask64x4, yes: Self, no: Self) -> Self = Self(_mm256_blendv_pd(no.0, yes.0, mask.0));
        sum(self) -> f64 = {
            let two = _mm_add_pd(_mm256_castpd256_pd128(self.0), _mm256_extractf128_pd::<1>(self.0));
            _mm_cvtsd_f64(_mm_add_sd(two, _mm_unpackhi_pd(two, two)))
        };
    }
}

avx! {
    F32x8(__m256) = [f32; 8], Mask32x8, with_avx2;
    _mm256_set1_ps _mm256_add_ps _mm256_sub_ps _mm256_mul_ps _mm256_div_ps
    _mm256_sqrt_ps _mm256_fmadd_ps _mm256_and_ps _mm256_andnot_ps _mm256_or_ps _mm256_xor_ps
    _mm256_cmp_ps _mm256_castps_si256 _mm256_castsi256_ps _mm256_slli_epi32 _mm256_srli_epi32 23;
    intrinsics! {
        bits(mask: Mask32x8) -> u64 = _mm256_movemask_ps(mask.0) as u64;
        select(mask: Mask32x8, yes: Self, no: Self) -> Self = Self(_mm256_blendv_ps(no.0, yes.0, mask.0));
        sum(self) -> f32 = {
            let four = _mm_add_ps(_mm256_castps256_ps128(self.0), _mm256_extractf128_ps::<1>(self.0));
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        };
    }
}
