//! What users call: problems, ensembles and derivatives.

#[cfg(feature = "std")]
pub(crate) mod ensemble;
mod iter;
mod ivp;
mod options;
#[cfg(feature = "std")]
mod sensitivity;

pub use iter::Iter;
pub use ivp::{Ivp, ivp};
use options::options;
#[cfg(feature = "std")]
pub use sensitivity::Sensitivities;
