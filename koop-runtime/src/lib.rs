//! The runtime of koop: the driver, the interpreter, and the kernels that a system compiles.
//!
//! This crate is part of koop's implementation and has no stable interface. Depend on `koop`.
#![no_std]
#![allow(clippy::needless_range_loop, reason = "index loops are sure to be inlined; see `koop_core::number::simd`")]

#[cfg(any(feature = "std", test))]
extern crate std;

// The layers. Each uses only those before it, which `tests/layers.rs` checks.
mod error;

mod memory;

mod interpret;

mod kernel;

pub mod method;

mod curve;

mod locate;

mod events;

mod driver;

mod compiled;

mod system;

#[cfg(feature = "std")]
mod solution;

#[cfg(feature = "std")]
mod sensitivity;

mod problem;

#[cfg(feature = "std")]
mod ensemble;

#[cfg(feature = "model")]
pub mod model;

pub mod precompiled;

#[cfg(feature = "std")]
pub use ensemble::{Ensemble, Member, ensemble};
pub use error::{Error, ErrorKind};
pub use events::{Clock, Crossing, Doses, Event, WithAction};
#[cfg(feature = "std")]
pub use kernel::Table;
pub use koop_core::catalogue;
pub use koop_core::number::{DoubleDouble, ParseDoubleDoubleError, Real};
pub use method::Stats;
#[cfg(feature = "mpi")]
pub use mpi;
#[cfg(feature = "std")]
pub use problem::{Derivatives, Sensitivities};
pub use problem::{Iter, Ivp, SystemExt};
#[cfg(feature = "std")]
pub use sensitivity::{Gradient, OutputDerivatives};
#[cfg(feature = "plot")]
pub use solution::Plot;
#[cfg(feature = "std")]
pub use solution::{Measurement, Solution, SolveError, WorkPrecision, rmse};
pub use system::{Method, System, to_state};

/// What generated code uses.
pub mod support {
    pub use koop_core::catalogue::{Composition, compositions};
    pub use koop_core::number::simd::Path;
    pub use koop_core::number::{Complex, Element, Interval, Mask, Real, Scalar};
    pub use koop_core::program::{self, *};

    pub use crate::compiled::{
        Compiled, Composed, Hot, HotStep, Interpreted, Looped, Row, Step, Work, complex, hoist_each, real, step,
        unless_failed,
    };
    pub use crate::driver::{Arrays, Sizes};
    #[cfg(feature = "std")]
    pub use crate::ensemble::{Ensemble, ensemble_from};
    pub use crate::events::EventList;
    pub use crate::kernel::{Table, called, midpoint};
    pub use crate::method::Adaptive;
    pub use crate::method::extrapolation::Extrapolation;
    pub use crate::method::implicit::eliminate;
    pub use crate::problem::{Ivp, ivp, step_by_run};
    pub use crate::system::{Composes, Counted, Kernel, Stub, System, field, params_at, requests};
    pub use crate::{hot, if_std, implement};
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
