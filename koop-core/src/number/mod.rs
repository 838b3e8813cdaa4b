//! Scalars, lanes and registers, and their functions.

mod complex;
mod difference;
mod double;
mod dual;
mod float;
mod interval;
mod lanes;
mod operators;
mod scalar;
pub mod simd;
mod special;

pub use complex::Complex;
pub use difference::{slopes, value_or_slope};
pub use double::exact;
pub use double::{DoubleDouble, ParseDoubleDoubleError};
pub use dual::{Dual, TANGENTS};
pub use interval::Interval;
pub use interval::{higher, lower};
pub use lanes::{Element, Lanes, Real};
use operators::{arithmetic, compare_by, foreign_by_lane, one_lane};
pub use scalar::{Mask, Scalar};
pub use scalar::{call, tabulate};
