//! Models that are read at run time.

mod agreement;
#[path = "../common/mod.rs"]
mod common;
mod derivatives;
mod ensembles;
mod gradients;
mod solving;
mod text;
mod textbook;
mod ties;

use koop::Model;

/// x = x₀·exp(−kt).
fn decay() -> Model {
    Model::parse("state x = 4 * k; params k = 0.5; observable twice = 2 * x; dx/dt = -k * x; methods kahan_li8;")
        .unwrap()
}

/// Checks each entry, with the bound as a share of those larger than 1.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], bound: f64) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= bound * b.abs().max(1.0));
    assert!(is_close && found.len() == expected.len(), "{found:?} is not within {bound:e} of {expected:?}");
}
