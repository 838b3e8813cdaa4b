//! What users call: problems, and what every system has.

mod every;
mod iter;
mod ivp;
mod options;

pub use every::SystemExt;
pub use iter::Iter;
pub use ivp::{Ivp, ivp, step_by_run};
pub(crate) use options::options;
