//! The driver: goals, guards, events, sampling and failures, for one lane or many.
//!
//! A method's steps move a [`Cursor`] toward a [`Goal`]. A [`Run`] sets the goals, handles events and
//! explains failures. Steps that must be looked into wait on a [`Trail`], and a [`Recorder`] keeps what the user
//! asked for.

mod appointments;
mod careful;
mod cursor;
mod diagnose;
mod driver;
mod events;
mod fixed;
mod gearbox;
mod guards;
#[cfg(feature = "std")]
mod lanes;
mod ordinary;
mod recorder;
mod rules;
mod sampler;
#[cfg(feature = "std")]
mod saved;
mod settings;
mod shift;
mod survey;
mod trail;
mod whens;

pub use cursor::Stats;
pub(crate) use cursor::{Alert, Cursor, Goal, Halt};
pub(crate) use driver::Run;
#[cfg(feature = "std")]
pub(crate) use driver::advance;
pub use events::{Clock, Crossing, Event, Events, WithAction};
#[cfg(feature = "std")]
pub(crate) use events::{Lifting, has_any, rounding};
#[cfg(feature = "std")]
pub(crate) use guards::values as guard_values;
#[cfg(feature = "std")]
pub(crate) use lanes::{Input, solve_chunk};
#[cfg(feature = "std")]
pub(crate) use recorder::Escort;
pub(crate) use recorder::{FinalState, Recorder};
pub(crate) use sampler::Sampler;
#[cfg(feature = "std")]
pub(crate) use saved::{Saved, push, reserve};
#[cfg(feature = "std")]
pub(crate) use settings::within;
pub(crate) use settings::{Atol, Fixed, Output, Settings};
pub(crate) use survey::{Desk, Observer, Stride};
use trail::Trail;

/// Writes the state at each time.
type Read<'a, T, const N: usize> = &'a dyn Fn(&[T], &mut [[T; N]]);
