//! The compiler of koop's language. Depend on `koop`, not on this crate.
#![allow(missing_docs)]

pub mod check;
pub mod flows;
pub mod graph;
pub mod limits;
pub mod plan;
pub mod report;
pub mod syntax;
