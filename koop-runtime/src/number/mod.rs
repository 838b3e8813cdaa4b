//! Scalars, lanes and registers, and their functions.

mod complex;
mod difference;
mod double;
#[cfg(feature = "std")]
mod dual;
mod float;
mod interval;
mod lanes;
mod operators;
mod scalar;
pub mod series;
pub(crate) mod simd;
mod special;

pub use complex::Complex;
pub use difference::slope;
#[cfg(feature = "std")]
pub(crate) use difference::slopes;
pub(crate) use double::exact;
pub use double::{DoubleDouble, ParseDoubleDoubleError};
#[cfg(feature = "std")]
pub(crate) use dual::{Dual, TANGENTS};
pub use interval::Interval;
pub(crate) use interval::{higher, lower};
pub use lanes::{Element, Lanes, Real};
use operators::{arithmetic, compare_by, foreign_by_lane, one_lane};
pub use scalar::{Mask, Scalar};
pub(crate) use scalar::{call, tabulate};
