//! The drivers: spans, output, events, failures, ensembles and derivatives.

/// Runs the body with the problem under the default solver, `Rk45` and a composition.
macro_rules! each_method {
    ($problem:expr, $steps:expr, |$name:ident| $body:block) => {{
        {
            let $name = $problem.tol(1e-12);
            $body
        }
        {
            let $name = $problem.method(Rk45).tol(1e-12);
            $body
        }
        {
            let $name = $problem.method(KahanLi8).steps($steps);
            $body
        }
    }};
}

#[path = "../common/mod.rs"]
mod common;
mod derivatives;
mod edges;
mod ensembles;
mod events;
mod failures;
mod files;
mod output;
mod polynomials;
mod pulses;
mod spans;
mod structure;
mod switches;
mod systems;
