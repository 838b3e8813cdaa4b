//! Checks that several groups of tests share.

#![allow(dead_code, reason = "each group needs only some")]

pub use koop::ErrorKind;
pub use koop::prelude::*;

pub fn distance<const N: usize>(a: [f64; N], b: [f64; N]) -> f64 {
    a.iter().zip(b).fold(0.0, |norm, (a, b)| norm.hypot(a - b))
}

#[track_caller]
pub fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N], bound: f64) {
    assert!(distance(found, expected) <= bound, "{found:?} is not within {bound:e} of {expected:?}");
}

/// Checks the kind of an error, and that its message has these words.
#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(
    outcome: Result<T, impl Into<koop::Error>>,
    kind: ErrorKind,
    words: &str,
) -> koop::Error {
    let error = outcome.map_err(Into::into).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?} is not {kind:?} with `{words}`");
    error
}

/// The attempts that a run took.
pub fn attempts<T: koop::Real, const N: usize>(solution: &Solution<T, N>) -> u64 {
    solution.stats().steps + solution.stats().rejected
}

/// Which events fired, in order.
pub fn indices<const N: usize>(solution: &Solution<f64, N>) -> Vec<usize> {
    solution.events().iter().map(|event| event.index).collect()
}

/// When one event fired.
pub fn times_of<const N: usize>(solution: &Solution<f64, N>, index: usize) -> Vec<f64> {
    solution.events().iter().filter(|event| event.index == index).map(|event| event.time).collect()
}

/// Numbers in [0, 1), by SplitMix64 from a seed.
pub fn random(mut seed: u64) -> impl FnMut() -> f64 {
    move || {
        seed = seed.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let bits = (seed ^ seed >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }
}
