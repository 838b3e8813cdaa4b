//! What users call: problems, ensembles and derivatives.

#[cfg(feature = "std")]
mod derivatives;
#[cfg(feature = "std")]
pub(crate) mod ensemble;
mod iter;
mod ivp;
mod options;

#[cfg(feature = "std")]
pub use derivatives::{Derivatives, Sensitivities};
pub use iter::Iter;
pub use ivp::{Ivp, ivp, step_by_run};
use options::options;
