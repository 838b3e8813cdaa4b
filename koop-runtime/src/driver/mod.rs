//! The driver: one loop that takes any system from the start of its span to the end.
//!
//! It knows a system only as a program and a table of kernels, so it is compiled once. Each turn of the loop has four
//! phases, and can pause between them:
//!
//! | Phase | File | Does |
//! |---|---|---|
//! | Depart | `run`, `occasions` | Fires what is due on the clock, and sets the time that steps must end on |
//! | Step | `adaptive`, `fixed` | Takes steps until one must be looked into |
//! | Survey | `survey`, `inspect`, `guards`, `save` | Searches those steps, saves their points, and cuts one short at an event |
//! | Arrive | `run`, `occasions`, `review` | Settles the end point, saves it, and ends a hopeless run |

mod adaptive;
#[cfg(feature = "std")]
mod checkpoint;
mod cursor;
mod diagnose;
mod edges;
mod fixed;
mod gearbox;
mod guards;
mod inspect;
mod lazy;
mod occasions;
mod review;
mod run;
mod sampler;
mod save;
mod settings;
mod signs;
mod start;
mod store;
mod survey;

pub(crate) use cursor::Cursor;
pub(crate) use lazy::{BUFFERED, Lazy};
pub(crate) use run::{Problem, Run};
pub(crate) use save::{Discard, Sink};
#[cfg(feature = "std")]
pub(crate) use save::{Follower, Jump};
pub use settings::Settings;
#[cfg(feature = "std")]
pub(crate) use settings::within;
pub(crate) use settings::{Atol, Fixed, Output};
#[cfg(feature = "std")]
pub(crate) use store::Vectors;
pub use store::{Arrays, Keeps, Sizes, Store};
