//! The registers of each instruction set. All of koop's `unsafe` is in this folder.
//!
//! An intrinsic may only run on a CPU that has it. The target promises those of `baseline`, and `avx` asks for its own.
//! Loads, stores and lane access are bounds-checked.
#![allow(unsafe_code)]

/// Implements methods whose bodies are intrinsics.
#[allow(unused_macros, reason = "some targets have no registers")]
macro_rules! intrinsics {
    ($($name:ident($($arguments:tt)*) -> $output:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe, reason = "some intrinsics are safe")]
        fn $name($($arguments)*) -> $output {
            // SAFETY: the CPU has the instruction; see the head of this module.
            unsafe { $body }
        }
    )*};
}

/// Defines a register with the methods that follow from its layout. `$enter` calls a function that may use it, and
/// `$rest` holds the other methods.
#[allow(unused_macros, reason = "some targets have no registers")]
macro_rules! register {
    ($visibility:vis $name:ident($raw:ty) = [$elem:ident; $width:literal], $mask:ident, $enter:path; $($rest:tt)*) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        $visibility struct $name($raw);

        impl Register for $name {
            type Elem = $elem;
            type Mask = $mask;
            const WIDTH: usize = $width;

            #[inline(always)]
            fn table(values: &[f64], place: usize) -> Self {
                let (values, mut lanes) = (&values[place..][..$width], [0.0; $width]);
                for i in 0..$width {
                    lanes[i] = values[i] as $elem;
                }
                Self::load(&lanes)
            }
            #[inline(always)]
            fn load(values: &[$elem]) -> Self {
                // SAFETY: the slice is as large as the register, and every bit pattern is a valid one.
                unsafe { values[..$width].as_ptr().cast::<Self>().read_unaligned() }
            }
            #[inline(always)]
            fn store(self, values: &mut [$elem]) {
                // SAFETY: the slice is as large as the register.
                unsafe { values[..$width].as_mut_ptr().cast::<Self>().write_unaligned(self) }
            }
            #[inline(always)]
            fn lane(&self, i: usize) -> $elem {
                // SAFETY: the register has the layout of this array, and stricter alignment.
                let lanes = unsafe { &*(&raw const *self as *const [$elem; $width]) };
                lanes[i]
            }
            #[inline(always)]
            fn set_lane(&mut self, i: usize, x: $elem) {
                // SAFETY: as for `lane`; and every bit pattern is a valid register.
                let lanes = unsafe { &mut *(&raw mut *self as *mut [$elem; $width]) };
                lanes[i] = x;
            }
            #[inline(always)]
            #[allow(unused_unsafe, reason = "the baseline needs no features")]
            fn outline<R>(f: impl FnOnce() -> R) -> R {
                // SAFETY: the CPU has the features; see the head of this module.
                unsafe { $enter(f) }
            }
            $($rest)*
        }
    };
}

/// Implements the multiply-adds of a register that has no instruction for them.
#[allow(unused_macros, reason = "most targets have one")]
macro_rules! unfused {
    () => {
        #[inline(always)]
        fn mul_add(self, a: Self, b: Self) -> Self {
            self.mul(a).add(b)
        }
        #[inline]
        fn fused(mut self, a: Self, b: Self) -> Self {
            for i in 0..Self::WIDTH {
                self.set_lane(i, self.lane(i).fused(a.lane(i), b.lane(i)));
            }
            self
        }
    };
}

/// Defines a mask whose lanes are all ones or all zeros.
#[allow(unused_macros, reason = "some targets have no registers")]
macro_rules! lane_mask {
    ($visibility:vis $name:ident($raw:ty), $and:ident $or:ident, |$x:ident| $not:expr, $any:expr) => {
        #[derive(Clone, Copy)]
        $visibility struct $name($raw);

        impl Mask for $name {
            intrinsics! {
                and(self, other: Self) -> Self = Self($and(self.0, other.0));
                or(self, other: Self) -> Self = Self($or(self.0, other.0));
                not(self) -> Self = { let $x = self.0; Self($not) };
                any(self) -> bool = { let $x = self.0; $any };
            }
        }
    };
}

cfg_select! {
    // A target with soft floats has no SSE2, and LLVM cannot compile any vector for it.
    all(target_arch = "x86_64", target_feature = "sse2") => {
        mod avx;
        pub(super) mod sse2;
        pub(super) use avx::{supports, try_run, with_fma};
        pub(super) use sse2 as baseline;
    }
    all(target_arch = "aarch64", target_feature = "neon") => {
        pub(super) mod neon;
        pub(super) use neon as baseline;
    }
    all(target_arch = "wasm32", target_feature = "simd128") => {
        pub(super) mod simd128;
        pub(super) use simd128 as baseline;
    }
    _ => {
        /// Plain arithmetic, which the compiler vectorises if it can.
        pub(super) mod baseline {
            use crate::number::simd::Pair;

            pub type F64x2 = Pair<f64>;
            pub type F32x4 = Pair<Pair<f32>>;
        }
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub(super) use only_baseline::{supports, try_run, with_fma};

/// The choice at run time, on targets that have one path.
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
mod only_baseline {
    pub use crate::number::call as with_fma;
    use crate::number::simd::{Job, Path};

    #[inline]
    pub fn supports(path: Path) -> bool {
        path == Path::Portable
    }

    #[inline]
    pub fn try_run<J: Job>(_: Path, job: J) -> Result<J::Output, J> {
        Err(job)
    }
}
