//! The macro's language, and the flows that it derives.

mod arithmetic;
mod arrays;
mod contract;
mod expressions;
mod flows;
mod hygiene;
mod large;
mod written;

#[track_caller]
fn assert_near<const N: usize>(found: [f64; N], expected: [f64; N], bound: f64) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= bound),
        "{found:?} is not within {bound:e} of {expected:?}"
    );
}
