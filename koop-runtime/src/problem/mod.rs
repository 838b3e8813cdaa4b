//! What users call: problems, and what every system has.

#[cfg(feature = "std")]
mod derivatives;
mod every;
mod iter;
mod ivp;
mod options;

#[cfg(feature = "model")]
pub(crate) use derivatives::endings;
#[cfg(feature = "std")]
pub use derivatives::{Derivatives, Sensitivities};
pub use every::SystemExt;
pub use iter::Iter;
pub use ivp::{Ivp, ivp, step_by_run};
pub(crate) use options::{options, settings};
