//! The runtime of koop: scalars and lanes, the catalogue of methods, and the drivers.
//!
//! This crate is part of koop's implementation and has no stable interface. Depend on `koop`.
#![no_std]
#![allow(clippy::needless_range_loop, reason = "index loops are sure to be inlined; see `number::simd`")]

#[cfg(any(feature = "std", test))]
extern crate std;

pub mod catalogue;
#[cfg(feature = "std")]
mod ensemble;
mod error;
mod events;
mod number;
mod output;
#[cfg(feature = "plot")]
mod plot;
#[cfg(feature = "std")]
mod sensitivity;
mod solve;
mod system;
#[cfg(feature = "std")]
mod work_precision;

#[cfg(feature = "std")]
pub use ensemble::{Ensemble, Member, ensemble};
pub use error::{Error, ErrorKind};
pub use events::{Crossing, Event, WithAction};
#[cfg(feature = "mpi")]
pub use mpi;
pub use number::{DoubleDouble, ParseDoubleDoubleError, Real};
pub use output::Iter;
#[cfg(feature = "std")]
pub use output::{Solution, SolveError, rmse};
#[cfg(feature = "plot")]
pub use plot::Plot;
#[cfg(feature = "std")]
pub use sensitivity::Sensitivities;
pub use solve::{Extrapolation, Ivp, Method, Rk45, Stats};
pub use system::System;
#[cfg(feature = "std")]
pub use work_precision::{Measurement, WorkPrecision};

/// What generated code and the macro use.
pub mod support {
    pub use crate::catalogue::{Composition, compositions};
    #[cfg(feature = "std")]
    pub use crate::ensemble::{Ensemble, ensemble_from};
    pub use crate::number::simd::Path;
    pub use crate::number::{Complex, Element, Mask, Real, Scalar};
    pub use crate::solve::{Ivp, ivp, step};
    pub use crate::system::{
        Counted, Kernel, Looped, Stub, Sweep, System, Unrolled, Work, called, complex, constants, hoist_each, midpoint,
        real, requests, unless_failed,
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

/// Copies a slice, a nalgebra vector, an ndarray array or the like into a state.
///
/// The way back needs no help: `SVector::from(u)`, `DVector::from_row_slice(&u)`, `arr1(&u)`.
///
/// # Errors
///
/// If there are not exactly `N` values.
pub fn to_state<'a, T: Real, const N: usize>(values: impl IntoIterator<Item = &'a T>) -> Result<[T; N], Error> {
    let (mut state, mut count) = ([T::of(0.0); N], 0);
    for &value in values {
        if let Some(slot) = state.get_mut(count) {
            *slot = value;
        }
        count += 1;
    }
    error::Cause::Length.unless(count == N, [N as f64, count as f64]).map(|()| state)
}
