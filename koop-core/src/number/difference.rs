//! The slopes of functions that give only their values.

use super::{Real, Scalar};

/// Each nudge is this share of the last, until the function is seen to be smooth over it.
const SHRINK: f64 = 1.0 / 16.0;
/// So these reach a function whose scale is 1e-24.
const MOST_ROUNDS: i32 = 20;
/// Over a nudge, a smooth function bends by less than this share of its change.
const BEND: f64 = 0.01;
/// The units of rounding in a difference of values.
const ROUNDING: f64 = 8.0;

/// The slopes at `x` of a function whose values there are `middle`, to about two thirds of the digits.
///
/// They are central differences of order 4, or of order 2 on one side where the other has no value.
pub fn slopes<T: Real, const M: usize>(x: T, middle: &[T; M], function: &mut dyn FnMut(T) -> [T; M]) -> [T; M] {
    let share = Scalar::powf(T::EPSILON, 0.2);
    let (agreement, resolution) =
        (T::of(10.0 * share * share), T::of(T::EPSILON / (share * share.sqrt())) * T::of(ROUNDING));
    let (mut found, mut settled) = ([T::of(f64::NAN); M], [false; M]);
    // A small number is first nudged in proportion, which keeps its sign. Its effect may be lost in rounding.
    let is_small = x != T::of(0.0) && x.abs() < T::of(1.0);
    for round in -i32::from(is_small)..MOST_ROUNDS {
        let scale = if round < 0 {
            x.abs()
        } else {
            x.abs().greatest(T::of(1.0)) * T::of(Scalar::powf(SHRINK, f64::from(round)))
        };
        let half = (x + scale * T::of(0.5 * share)) - x;
        if settled == [true; M] || (round >= 0 && half <= x.abs() * T::of(ROUNDING * T::EPSILON)) {
            break;
        }
        let [far_left, left, right, far_right] =
            [-2.0, -1.0, 1.0, 2.0].map(|halves| function(x + half * T::of(halves)));
        for i in 0..M {
            let (near, far) =
                ((right[i] - left[i]) / (half + half), (far_right[i] - far_left[i]) / (half * T::of(4.0)));
            let one_sided = |near: T, far: T| ((near - middle[i]) * T::of(4.0) - (far - middle[i])) / (half + half);
            let estimates =
                [near + (near - far) / T::of(3.0), one_sided(right[i], far_right[i]), -one_sided(left[i], far_left[i])];
            let Some(slope) = estimates.into_iter().find(|slope| slope.finite()).filter(|_| !settled[i]) else {
                continue;
            };
            let noise = (middle[i].abs() + (slope * half).abs()) * T::of(ROUNDING * T::EPSILON) / half;
            let bend = ((right[i] - middle[i]) + (left[i] - middle[i])).abs() / half;
            let is_resolved = noise <= slope.abs() * resolution;
            let is_smooth =
                (near - far).abs() <= slope.abs() * agreement + noise && bend <= slope.abs() * T::of(BEND) + noise;
            settled[i] = is_smooth && (is_resolved || round >= 0);
            if settled[i] || !found[i].finite() || noise <= slope.abs() * agreement {
                // Most actions add to a coordinate, or leave it alone.
                found[i] = if settled[i] && (slope - slope.nearest()).abs() <= noise { slope.nearest() } else { slope };
            }
        }
    }
    found
}

/// The slope of a user's function by the argument with this number.
pub fn slope<const K: usize>(function: &dyn Fn([f64; K]) -> f64, by: usize, mut arguments: [f64; K]) -> f64 {
    let (x, middle) = (arguments[by], function(arguments));
    slopes(x, &[middle], &mut |x| {
        arguments[by] = x;
        [function(arguments)]
    })[0]
}
