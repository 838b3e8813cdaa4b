//! The steps of the compositions, and what their generated code calls.

use super::{Kernel, convert};
use crate::catalogue::{Composition, Layout, Weights};
use crate::number::{Complex, Scalar};

/// One step of the composition `M`.
pub trait Unrolled<M: Composition, const N: usize>: Kernel<N> {
    /// Everything that depends on the step length and the parameters alone.
    type Prepared<S: Scalar>: Copy + Send + Sync + 'static;
    /// The factors in a step, as the paper counts them.
    const FACTORS: usize;
    /// Whether a step is so short that a call would show.
    const SHORT: bool;

    /// Does the work that is the same for every step of length `h`.
    fn prepare<S: Scalar>(p: &Self::Constants<S>, h: S) -> Self::Prepared<S>;
    /// The change in the state over one step.
    fn increments<S: Scalar>(prepared: &Self::Prepared<S>, t: S, u: &[S; N]) -> [S; N];
}

/// A composition that the system `K` asked for.
pub trait Counted<K, const N: usize> {
    /// The factors in a step, as the paper counts them.
    const FACTORS: usize;
}

/// Real numbers as complex ones.
#[cfg_attr(optimized, inline(always))]
pub fn complex<S: Scalar, const N: usize>(row: &[S; N]) -> [Complex<S>; N] {
    convert!([Complex<S>; N], row, Complex::real)
}

/// The real parts, which a complex method keeps after every step.
#[cfg_attr(optimized, inline(always))]
pub fn real<S: Scalar, const N: usize>(row: &[Complex<S>; N]) -> [S; N] {
    convert!([S; N], row, Complex::re)
}

/// `du`, or NaN where `check` is.
///
/// Complex time can pass around a pole that real time runs into, so a complex step is checked
/// against a real sweep.
#[cfg_attr(optimized, inline(always))]
pub fn unless_failed<S: Scalar, const N: usize>(mut du: [S; N], check: &[S; N]) -> [S; N] {
    for i in 0..N {
        du[i] = S::select(check[i].equal(check[i]), du[i], check[i]);
    }
    du
}

/// The hoisted values of a flow for each of its weights, given as `[re, re_lo, im, im_lo]`.
#[cfg_attr(optimized, inline(always))]
pub fn hoist_each<S: Scalar, const H: usize, const LEN: usize>(
    weights: &[[f64; 4]; LEN],
    hoist: impl Fn(&[f64; 4]) -> [S; H],
) -> [[S; H]; LEN] {
    let mut table = [[S::of(0.0); H]; LEN];
    for i in 0..LEN {
        table[i] = hoist(&weights[i]);
    }
    table
}

/// A step too long to unroll, whose factors are found as it runs.
#[derive(Clone, Copy)]
pub struct Looped<S> {
    weights: Weights<S>,
    h: S,
}

impl<S: Scalar> Looped<S> {
    /// Steps of `M` with length `h`.
    pub fn new<M: Composition>(h: S) -> Self {
        Self { weights: Weights::of(M::ENTRY), h }
    }

    /// Calls `factor(flow, time)` for each factor.
    pub fn run(&self, exact: &[bool], splits: &[usize], mut factor: impl FnMut(usize, Complex<S>)) {
        self.weights.for_each_factor(Layout { exact, splits }, &mut |flow, weight| {
            factor(
                flow,
                S::outline(
                    #[inline(always)]
                    || weight.scale(self.h),
                ),
            );
        });
    }
}
