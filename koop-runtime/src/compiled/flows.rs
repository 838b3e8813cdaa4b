//! What the generated code of flows and compositions calls.

use koop_core::catalogue::{Composition, Layout, Weights};
use koop_core::number::{Complex, Scalar};

use super::hot::convert;

/// A state partway through a step.
///
/// Each flow adds its increment both to `u`, which later flows read, and to `du`, which starts
/// from zero and so keeps the digits that `u` rounds away. Time is `t + dt` in the same way.
#[derive(Clone, Copy)]
pub struct Work<S, const N: usize> {
    /// The coordinates.
    pub u: [S; N],
    /// How far they have moved in this step.
    pub du: [S; N],
    /// The time at which the step began.
    pub t: S,
    /// How far time has moved in this step.
    pub dt: S,
}

impl<S: Scalar, const N: usize> Work<S, N> {
    /// The start of a step.
    #[cfg_attr(optimized, inline(always))]
    pub fn new(t: S, u: &[S; N]) -> Self {
        Self { u: *u, du: [S::of(0.0); N], t, dt: S::of(0.0) }
    }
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
