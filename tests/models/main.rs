//! What real models need: events in the language and on the clock, tables, functions, and derivatives through them all.

mod clocks;
#[path = "../common/mod.rs"]
mod common;
mod derivatives;
mod externs;
mod functions;
mod plots;
mod systems;
mod tables;
mod whens;
