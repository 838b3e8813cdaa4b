//! The extrapolation tables, and which one a tolerance gets.
//!
//! The method is that of Gragg, Bulirsch and Stoer (Hairer, Nørsett and Wanner, volume I, II.9), on any symmetric step.

use crate::method::Estimator;
use koop_core::number::Real;
use koop_core::number::exact::{Pair, over, times};

/// The most sub-integrations in a step.
const MOST: usize = 16;

/// The part of the tolerance that the estimate may use. On steps this long it can fall short of
/// the true error thirtyfold; with this margin the errors are about those of DOP853.
const MARGIN: f64 = 0.004;
/// Two digits, which is about what the extrapolated value gains on its estimate in other steps.
const WARINESS: f64 = 1e4;

/// The share of the tolerance that rounding in the gap between twins may take.
const GAP_NOISE: f64 = 2.5e-4;
/// And that the state's rounding may, times the weights. A step's own error is seldom less.
const STATE_NOISE: f64 = 3e-3;
/// Over this share of a step, order 12 is as accurate as order 16 is over all of it.
const SHORT_SHARE: f64 = 0.25;

/// One constant for each sub-integration, as high and low parts.
pub(crate) type Column = [[f64; MOST]; 2];

/// Sub-integration j takes nⱼ Strang steps of length h/nⱼ. With k of them, Σ wⱼ·resultⱼ has order
/// 2k, where wⱼ = Π nⱼ²/(nⱼ² − nᵢ²) over i ≠ j. The same sum without the first estimates its error.
///
/// The table is padded in front, to a whole number of vectors, with entries that take no steps.
pub(crate) struct Scheme {
    pub(crate) len: usize,
    pub(crate) substeps: [u32; MOST],
    pub(crate) counts: Column,
    pub(crate) shares: Column,
    pub(crate) weights: Column,
    pub(crate) error_weights: Column,
    pub(crate) estimator: Estimator,
    /// The substeps that eight lanes run for, with the half step that closes each batch.
    pub(crate) rounds: f64,
    /// Σ|wⱼ|.
    amplification: f64,
}

impl Scheme {
    const fn new(n: &[u32], safety: f64, reach: f64) -> Self {
        let len = n.len().next_multiple_of(8);
        let column = [[0.0; MOST]; 2];
        // Four fifths of where a twinned decay becomes unstable, by a line fitted to these tables.
        // Exact flows are still in their asymptotic range there.
        let trusted = 1.05 + 0.6 * n.len() as f64;
        let estimator = Estimator {
            order: (2 * n.len() - 1) as f64,
            margin: MARGIN,
            safety,
            reach,
            trusted,
            wariness: WARINESS,
            ..Estimator::NONE
        };
        let mut scheme = Self {
            len,
            substeps: [0; MOST],
            counts: column,
            shares: column,
            weights: column,
            error_weights: column,
            estimator,
            rounds: n[n.len() - 1] as f64 + 0.5 + if n.len() > 8 { n[n.len() - 9] as f64 + 0.5 } else { 0.0 },
            amplification: 0.0,
        };
        // Each weight's rounding error goes into the next, so that they sum to 1 in f64 too.
        // Otherwise every step would be stretched alike, and energy would drift.
        let mut owed = 0.0;
        let mut j = n.len();
        while j > 0 {
            j -= 1;
            let (at, count) = (len - n.len() + j, n[j] as f64);
            let mut weight: Pair = [1.0, 0.0];
            let mut i = 0;
            while i < n.len() {
                if i != j {
                    weight = over(times(weight, count * count), count * count - (n[i] * n[i]) as f64);
                }
                i += 1;
            }
            let share = over([1.0, 0.0], count);
            let rounded = weight[0] + (weight[1] + owed);
            let rest = (weight[0] - rounded) + weight[1];
            owed += rest;
            scheme.amplification += rounded.abs();
            scheme.substeps[at] = n[j];
            scheme.counts[0][at] = count;
            (scheme.shares[0][at], scheme.shares[1][at]) = (share[0], share[1]);
            (scheme.weights[0][at], scheme.weights[1][at]) = (rounded, rest);
            let excess = over(times(weight, (n[0] * n[0]) as f64), count * count);
            (scheme.error_weights[0][at], scheme.error_weights[1][at]) = (excess[0], excess[1]);
        }
        scheme
    }
}

/// A scheme as one run uses it.
#[derive(Clone, Copy)]
pub struct Rule {
    pub(crate) scheme: &'static Scheme,
    /// How much the gap between twins counts in the error estimate. Its rounding noise does not
    /// shrink with the step, so it must stay far below the tolerance.
    pub(crate) gap: f64,
    /// Whether the tolerance needs increments summed apart from the state, which rounds their last digits away.
    #[cfg_attr(not(feature = "std"), expect(dead_code, reason = "only ensembles read it"))]
    pub(crate) apart: bool,
}

impl Rule {
    /// Σ|wⱼ| multiplies the rounding error, so near the scalar's precision the step counts are
    /// spread out, which keeps that sum small.
    #[inline]
    pub(crate) fn for_tolerance<T: Real>(atol: f64, rtol: f64) -> Self {
        let tolerance = if rtol > 0.0 { rtol } else { atol };
        let scheme = if T::EPSILON > 1e-10 {
            &ORDER_8
        } else if tolerance >= 1e-5 {
            &ORDER_12
        } else if tolerance >= 1e-12 {
            &ORDER_16
        } else if T::EPSILON > 1e-20 || tolerance >= 1e-16 {
            &ORDER_16_SPREAD
        } else if tolerance >= 1e-25 {
            &ORDER_32
        } else {
            &ORDER_32_SPREAD
        };
        let apart = scheme.amplification * T::EPSILON > rtol * STATE_NOISE;
        Self {
            scheme,
            apart,
            gap: (GAP_NOISE * (rtol * MARGIN / T::EPSILON).max(1.0) / scheme.amplification).min(MARGIN),
        }
    }

    /// The rule that is as accurate over `share` of a step as this one is over all of it.
    #[inline]
    pub(crate) fn for_share(self, share: f64) -> Self {
        let lowers = share <= SHORT_SHARE && self.scheme.estimator.order == ORDER_16.estimator.order;
        Self { scheme: if lowers { &ORDER_12 } else { self.scheme }, ..self }
    }
}

static ORDER_8: Scheme = Scheme::new(&[1, 2, 3, 4], -0.35, 2.0);
static ORDER_12: Scheme = Scheme::new(&[1, 2, 3, 4, 5, 6], -0.35, 2.5);
static ORDER_16: Scheme = Scheme::new(&[1, 2, 3, 4, 5, 6, 7, 8], -0.35, 3.5);
static ORDER_16_SPREAD: Scheme = Scheme::new(&[1, 2, 3, 4, 5, 6, 8, 11], -0.35, 3.5);
static ORDER_32: Scheme = Scheme::new(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16], -0.25, 5.0);
static ORDER_32_SPREAD: Scheme = Scheme::new(&[1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 33, 40], -0.25, 5.0);
