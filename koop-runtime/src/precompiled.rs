//! Has the driver compiled in this crate, so that a user's crate need not compile it.
//!
//! A generic function that is never inlined is compiled only once for each type, by the first crate that names it.
//! This one names the driver's entries, for `f64`.

use crate::driver::{Lazy, Problem};
#[cfg(feature = "std")]
use crate::ensemble::Plan;
#[cfg(feature = "std")]
use crate::sensitivity::Differentiable;
#[cfg(feature = "std")]
use crate::solution::Record;
use crate::system::Values;

/// Names the entries.
#[inline(never)]
pub fn entries() -> impl Sized {
    type T = f64;
    #[cfg(feature = "std")]
    core::hint::black_box([
        Differentiable::<T>::derivatives as *const (),
        Differentiable::<T>::derivatives_of as *const (),
        Differentiable::<T>::gradient as *const (),
        Differentiable::<T>::sensitivities as *const (),
        Differentiable::<T>::lyapunov_spectrum as *const (),
    ]);
    #[cfg(feature = "std")]
    core::hint::black_box([Plan::<T>::final_states as *const (), Plan::<T>::solve as *const ()]);
    #[cfg(feature = "mpi")]
    core::hint::black_box(Plan::<T>::final_states_across as *const ());
    #[cfg(feature = "std")]
    core::hint::black_box([
        Problem::<T>::solve as *const (),
        Record::<T>::at as *const (),
        Record::<T>::column as *const (),
    ]);
    core::hint::black_box([
        Problem::<T>::final_state as *const (),
        Lazy::<T>::refill as *const (),
        Values::<T>::block as *const (),
        Values::<T>::jacobian as *const (),
    ])
}
