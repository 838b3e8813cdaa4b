//! The runtime of koop: scalars and lanes, the catalogue of methods, and the drivers.
//!
//! This crate is part of koop's implementation and has no stable interface. Depend on `koop`.
#![no_std]
#![allow(clippy::needless_range_loop, reason = "index loops are sure to be inlined; see `number::simd`")]

#[cfg(any(feature = "std", test))]
extern crate std;

// The layers. Each uses only those before it, which `tests/layers.rs` checks.
mod error;

mod number;

pub mod catalogue;

mod system;

pub mod method;

mod run;

#[cfg(feature = "std")]
mod solution;

mod problem;

pub use error::{Error, ErrorKind};
pub use method::Method;
#[cfg(feature = "mpi")]
pub use mpi;
pub use number::{DoubleDouble, ParseDoubleDoubleError, Real};
#[cfg(feature = "std")]
pub use problem::ensemble::{Ensemble, Member, ensemble};
#[cfg(feature = "std")]
pub use problem::{Derivatives, Sensitivities};
pub use problem::{Iter, Ivp};
pub use run::{Clock, Crossing, Event, Stats, WithAction};
#[cfg(feature = "plot")]
pub use solution::Plot;
#[cfg(feature = "std")]
pub use solution::{Measurement, Solution, SolveError, WorkPrecision, rmse};
#[cfg(feature = "std")]
pub use system::Table;
pub use system::{System, to_state};

/// What generated code and the macro use.
pub mod support {
    pub use crate::catalogue::compositions;
    pub use crate::error::distance;
    pub use crate::method::extrapolation::Extrapolation;
    pub use crate::method::splitting::step;
    pub use crate::number::simd::Path;
    pub use crate::number::{Complex, Element, Interval, Mask, Real, Scalar, series, slope};
    #[cfg(feature = "std")]
    pub use crate::problem::ensemble::{Ensemble, ensemble_from};
    pub use crate::problem::{Ivp, ivp, step_by_run};
    pub use crate::system::{
        Counted, Guard, Kernel, Kind, Linear, Lookup, Looped, PIECE, Pattern, Stub, Sweep, System, Table, Unrolled,
        Work, called, complex, constants, eliminate, guard, hoist_each, lookup, midpoint, real, requests, span,
        unless_failed, with_room,
    };
    pub use crate::{if_std, implement};
}

/// Keeps its contents if the runtime has std, which the macro cannot know.
#[cfg(feature = "std")]
#[doc(hidden)]
#[macro_export]
macro_rules! if_std {
    ($($item:tt)*) => { $($item)* };
}

/// Keeps its contents if the runtime has std, which the macro cannot know.
#[cfg(not(feature = "std"))]
#[doc(hidden)]
#[macro_export]
macro_rules! if_std {
    ($($item:tt)*) => {};
}
