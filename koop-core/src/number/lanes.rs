//! Real numbers, alone and side by side.

use core::fmt::{Debug, Display};

use super::Scalar;
use super::simd::Registers;

/// Real numbers side by side. A lone real number is the case of one lane, so step control is
/// written once for single runs and ensembles.
pub trait Lanes: Scalar {
    /// The number in each lane.
    type Elem: Real;
    /// The number of lanes: at most 64.
    const WIDTH: usize;

    /// `x` in every lane.
    fn splat(x: Self::Elem) -> Self;
    /// The constants `hi[i] + lo[i]`.
    fn table(hi: &[f64], lo: &[f64]) -> Self;
    /// Lane `i`.
    fn lane(&self, i: usize) -> Self::Elem;
    /// Overwrites lane `i`.
    fn set_lane(&mut self, i: usize, x: Self::Elem);
    /// The first `WIDTH` values.
    #[cfg_attr(optimized, inline(always))]
    fn load(values: &[Self::Elem]) -> Self {
        let mut lanes = Self::splat(values[0]);
        for i in 1..Self::WIDTH {
            lanes.set_lane(i, values[i]);
        }
        lanes
    }
    /// Overwrites the first `WIDTH` values.
    #[cfg_attr(optimized, inline(always))]
    fn store(self, values: &mut [Self::Elem]) {
        for i in 0..Self::WIDTH {
            values[i] = self.lane(i);
        }
    }
    /// In each lane, the entry of `row` whose number `places` has there.
    #[cfg_attr(optimized, inline(always))]
    fn gather(row: &[Self::Elem; 16], places: Self) -> Self {
        let mut lanes = places;
        for i in 0..Self::WIDTH {
            lanes.set_lane(i, row[places.lane(i).to_f64() as usize % 16]);
        }
        lanes
    }
    /// The sum over the lanes.
    fn sum(self) -> Self::Elem;
    /// Bit `i` is lane `i` of the mask.
    fn bits(mask: Self::Mask) -> u64;
    /// log₂ of a non-negative number to within 0.09; large for infinity and NaN.
    fn rough_log2(self) -> Self;
    /// The square of `error` as a fraction of what the tolerance allows at `value`.
    #[cfg_attr(optimized, inline(always))]
    fn excess(error: Self, value: Self, atol: Self, rtol: Self) -> Self {
        let ratio = error / value.abs().mul_add(rtol, atol);
        ratio * ratio
    }
}

/// What the drivers need of a real number beyond `Lanes`.
pub trait Element: Lanes<Elem = Self, Mask = bool> {
    /// The default tolerance.
    const TOLERANCE: f64;
    /// A positive number near the bottom of the full-precision range.
    const TINY: f64;
    /// Whether Taylor series serve it. Their order suits a float.
    const HAS_SERIES: bool = false;
    /// Lanes for the sub-integrations of one extrapolated step.
    type Narrow<R: Registers>: Lanes<Elem = Self>;
    /// Exactly four lanes, for the stages and the modes of an implicit step.
    type Four<R: Registers>: Lanes<Elem = Self>;
    /// Exactly eight lanes, for the interpreter.
    type Eight<R: Registers>: Lanes<Elem = Self>;
    /// Lanes for the members of an ensemble: enough registers in flight to hide latency.
    type Wide<R: Registers>: Lanes<Elem = Self>;
    /// One lane, for a lone run on a CPU that fuses multiply-adds.
    type Fused: Lanes<Elem = Self>;

    /// The two `f64` whose sum this is.
    fn parts(self) -> [f64; 2];
    /// Whether its value is NaN.
    #[inline(always)]
    fn is_nan(self) -> bool {
        self.parts()[0].is_nan()
    }
    /// Whether all of it is finite.
    #[inline(always)]
    fn finite(self) -> bool {
        self.parts()[0].is_finite()
    }
}

/// A number type that systems can be solved in: `f64`, `f32` or [`DoubleDouble`](super::DoubleDouble).
///
/// Use it as a bound to write code for all three, with `+ - * /`, comparisons and the two
/// conversions here. Its supertraits' methods are koop's own, and may change. It cannot be
/// implemented outside koop.
pub trait Real: Element + PartialOrd + Debug + Display {
    /// The nearest number to `x`.
    #[inline(always)]
    fn from_f64(x: f64) -> Self {
        Self::of(x)
    }
    /// The nearest `f64`.
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.parts()[0]
    }
}
