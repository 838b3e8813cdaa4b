//! Output: values between steps, saved points, and files.

mod curve;
#[cfg(feature = "std")]
mod files;
mod iter;
mod piece;
#[cfg(feature = "std")]
mod record;
mod sampler;
#[cfg(feature = "std")]
mod solution;
#[cfg(feature = "serde")]
mod stored;

pub(crate) use curve::Curve;
pub use iter::Iter;
pub use piece::Piece;
#[cfg(feature = "std")]
pub(crate) use record::Whole;
#[cfg(feature = "std")]
pub use solution::{Solution, SolveError, rmse};
