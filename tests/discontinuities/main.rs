//! Switches, knots, `when`s, clocks, pulses and edges, above all where two kinds meet.

/// The outcomes of a problem by the default solver, on each instruction set.
macro_rules! on_each_path {
    ($problem:expr) => {
        koop::__private::Path::available().map(|path| $problem.__path(path).solve()).collect::<Vec<_>>()
    };
}

/// The same, and then by `Implicit`.
macro_rules! by_stiff_methods {
    ($problem:expr) => {
        on_each_path!($problem).into_iter().chain(on_each_path!($problem.method(Implicit)))
    };
}

/// The same, and then by `Rk45`.
macro_rules! by_each_method {
    ($problem:expr) => {
        by_stiff_methods!($problem).chain(on_each_path!($problem.method(Rk45)))
    };
}

#[path = "../common/mod.rs"]
mod common;

mod clocks;
mod ensembles;
mod generated;
mod meetings;
mod pulses;
mod rest;
mod signs;
mod sliding;
mod systems;
