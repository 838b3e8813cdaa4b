//! Scalars, lanes and registers, and their functions.

mod complex;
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

pub use complex::Complex;
pub(crate) use double::exact;
pub use double::{DoubleDouble, ParseDoubleDoubleError};
#[cfg(feature = "std")]
pub(crate) use dual::{Dual, TANGENTS};
pub use interval::Interval;
pub(crate) use interval::{higher, lower};
pub use lanes::{Element, Lanes, Real};
use operators::{arithmetic, compare_by, one_lane};
pub(crate) use scalar::call;
pub use scalar::{Mask, Scalar};
