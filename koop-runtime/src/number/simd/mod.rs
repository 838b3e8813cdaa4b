//! SIMD lanes, and the choice of instruction set at run time.
//!
//! Everything between [`dispatch`] and the arithmetic must be inlined, or each operation becomes
//! a call. Hence `inline(always)` throughout, but for debug builds, whose stack frames it would
//! swell; and hence loops where closures and iterator adaptors would read better.

mod fused;
mod math;
mod power;
mod register;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use fused::Fused;
pub(crate) use fused::has_fma;
pub(crate) use math::polynomial;
pub use register::{Pair, Register};
pub use vector::Vector;

/// The registers of one instruction set.
pub trait Registers {
    /// Up to eight `f64`.
    type Doubles: Register<Elem = f64>;
    /// Four `f64`.
    type FourDoubles: Register<Elem = f64>;
    /// Several registers of `f64`.
    type WideDoubles: Register<Elem = f64>;
    /// Up to eight `f32`.
    type Singles: Register<Elem = f32>;
    /// Four `f32`.
    type FourSingles: Register<Elem = f32>;
    /// As many registers of `f32`, so twice the lanes.
    type WideSingles: Register<Elem = f32>;
}

/// Plain arithmetic, which the compiler vectorises as the target allows.
struct Portable;

impl Registers for Portable {
    type Doubles = Pair<Pair<f64>>;
    type FourDoubles = Pair<Pair<f64>>;
    type WideDoubles = Pair<Pair<f64>>;
    type Singles = Pair<Pair<f32>>;
    type FourSingles = Pair<Pair<f32>>;
    type WideSingles = Pair<Pair<Pair<f32>>>;
}

/// An instruction set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    /// Any CPU.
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
        #[cfg(target_arch = "x86_64")]
        return x86::supports(self);
        #[cfg(not(target_arch = "x86_64"))]
        return self == Self::Portable;
    }

    /// The paths that this CPU runs, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Portable].into_iter().filter(|path| path.is_available())
    }
}

/// Work that can run on any instruction set.
pub(crate) trait Job {
    type Output;
    fn run<R: Registers>(self) -> Self::Output;
}

/// Runs the job on the fastest path that the CPU has, up to `limit`.
#[inline]
pub(crate) fn dispatch<J: Job>(limit: Path, job: J) -> J::Output {
    #[cfg(target_arch = "x86_64")]
    let job = match x86::try_run(limit, job) {
        Ok(output) => return output,
        Err(job) => job,
    };
    #[cfg(not(target_arch = "x86_64"))]
    let _ = limit;

    crate::number::call(
        #[inline(always)]
        move || job.run::<Portable>(),
    )
}

#[cfg(test)]
mod tests;
