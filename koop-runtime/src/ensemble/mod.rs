//! Many trajectories: on lanes, over threads, and over MPI ranks.
//!
//! The builder erases an ensemble's types into a [`Plan`], so all the rest is compiled once. The plan reads members in
//! chunks and shares those among threads. On each thread a queue drives one [`Run`](crate::driver::Run) for each lane,
//! and a scheduler lends their ordinary steps to a lane kernel.

mod builder;
#[cfg(feature = "mpi")]
mod cluster;
mod events;
mod members;
#[cfg(feature = "mpi")]
mod messages;
mod plan;
mod queue;
mod results;
mod scheduler;
mod threads;

pub use builder::{Ensemble, Member, ensemble, ensemble_from};
pub(crate) use events::{EventFor, EventSource, MemberEvents};
pub(crate) use members::{Chunk, Given, Members};
pub(crate) use plan::Plan;
