//! SIMD lanes, and the choice of instruction set at run time.
//!
//! Everything between [`dispatch`] and the arithmetic must be inlined, or each operation becomes
//! a call. Hence `inline(always)` throughout, but for debug builds, whose stack frames it would
//! swell (see `build.rs`); and hence loops where closures and iterator adaptors would read better.

mod arch;
mod fused;
mod math;
mod power;
mod register;
mod vector;

use arch::baseline::{F32x4, F64x2};
pub use fused::Fused;
pub use fused::has_fma;
pub use math::polynomial;
pub use register::{Pair, Register};
pub use vector::Vector;

/// The registers of one instruction set.
pub trait Registers: 'static {
    /// Which it is.
    const PATH: Path;
    /// Up to eight `f64`.
    type Doubles: Register<Elem = f64>;
    /// Four `f64`.
    type FourDoubles: Register<Elem = f64>;
    /// Eight `f64`.
    type EightDoubles: Register<Elem = f64>;
    /// Several registers of `f64`.
    type WideDoubles: Register<Elem = f64>;
    /// Up to eight `f32`.
    type Singles: Register<Elem = f32>;
    /// Four `f32`.
    type FourSingles: Register<Elem = f32>;
    /// Eight `f32`.
    type EightSingles: Register<Elem = f32>;
    /// As many registers of `f32`, so twice the lanes.
    type WideSingles: Register<Elem = f32>;
}

/// The 128-bit registers that every CPU of the target has: SSE2, NEON or SIMD128, or else plain numbers.
struct Portable;

// NEON has twice as many registers as the others, and is the only path that its builds compile.
#[cfg(target_arch = "aarch64")]
type Few = Pair<F64x2>;
#[cfg(not(target_arch = "aarch64"))]
type Few = F64x2;
type Many = Pair<Few>;

impl Registers for Portable {
    const PATH: Path = Path::Portable;
    type Doubles = Many;
    type FourDoubles = Pair<F64x2>;
    type EightDoubles = Pair<Pair<F64x2>>;
    type WideDoubles = Many;
    type Singles = Pair<F32x4>;
    type FourSingles = F32x4;
    type EightSingles = Pair<F32x4>;
    type WideSingles = Pair<F32x4>;
}

/// Whether intrinsics are used. Where they are not inlined, each is a call that costs more than all its lanes would.
/// The runtime's own tests check them even so.
const INTRINSICS: bool = cfg!(any(optimized, test));

/// Plain numbers, which are all that a debug build compiles.
struct Plain;

impl Registers for Plain {
    const PATH: Path = Path::Portable;
    type Doubles = f64;
    type FourDoubles = Pair<Pair<f64>>;
    type EightDoubles = Pair<Pair<Pair<f64>>>;
    type WideDoubles = Pair<Pair<f64>>;
    type Singles = f32;
    type FourSingles = Pair<Pair<f32>>;
    type EightSingles = Pair<Pair<Pair<f32>>>;
    type WideSingles = Pair<Pair<f32>>;
}

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    /// What every CPU of the target has. On aarch64 that is NEON.
    Portable,
    /// AVX2 with FMA.
    Avx2,
    /// AVX-512 F, DQ and VL.
    Avx512,
}

impl Path {
    /// Whether this CPU runs it. Without std, whether the build's target features promise it.
    #[inline]
    pub fn is_available(self) -> bool {
        self == Self::Portable || (INTRINSICS && arch::supports(self))
    }

    /// The paths that this CPU runs, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Portable].into_iter().filter(|path| path.is_available())
    }
}

/// Work that can run on any instruction set.
pub trait Job {
    /// What it gives.
    type Output;
    /// Does it, on these registers.
    fn run<R: Registers>(self) -> Self::Output;
}

/// Runs the job on the fastest path that the CPU has, up to `limit`.
#[inline]
pub fn dispatch<J: Job>(limit: Path, job: J) -> J::Output {
    if const { !INTRINSICS } {
        return job.run::<Plain>();
    }
    match arch::try_run(limit, job) {
        Ok(output) => output,
        Err(job) => crate::number::call(
            #[inline(always)]
            move || job.run::<Portable>(),
        ),
    }
}

#[cfg(test)]
mod tests;
