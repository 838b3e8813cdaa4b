//! Stiff problems: the implicit method, and the default solver's turning to it.

/// Runs the body with the problem under the default solver and under `Implicit`.
macro_rules! both {
    ($problem:expr, |$name:ident| $body:block) => {{
        {
            let $name = $problem;
            $body
        }
        {
            let $name = $problem.method(Implicit);
            $body
        }
    }};
}

mod answers;
#[path = "../common/mod.rs"]
mod common;
mod gears;
mod growth;
mod method;
mod services;
mod systems;
mod tolerances;
