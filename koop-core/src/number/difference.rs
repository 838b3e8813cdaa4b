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
///
/// `function` writes its values at a number. `room` has five places for each of them.
pub fn slopes<T: Real>(x: T, middle: &[T], function: &mut dyn FnMut(T, &mut [T]), found: &mut [T], room: &mut [T]) {
    let share = Scalar::powf(T::EPSILON, 0.2);
    let (agreement, resolution) =
        (T::of(10.0 * share * share), T::of(T::EPSILON / (share * share.sqrt())) * T::of(ROUNDING));
    let (count, yes) = (middle.len(), T::of(1.0));
    let (settled, samples) = room.split_at_mut(count);
    found.fill(T::of(f64::NAN));
    settled.fill(T::of(0.0));
    // A small number is first nudged in proportion, which keeps its sign. Its effect may be lost in rounding.
    let is_small = x != T::of(0.0) && x.abs() < T::of(1.0);
    for round in -i32::from(is_small)..MOST_ROUNDS {
        let scale = if round < 0 {
            x.abs()
        } else {
            x.abs().greatest(T::of(1.0)) * T::of(Scalar::powf(SHRINK, f64::from(round)))
        };
        let half = (x + scale * T::of(0.5 * share)) - x;
        if settled.iter().all(|&flag| flag == yes) || (round >= 0 && half <= x.abs() * T::of(ROUNDING * T::EPSILON)) {
            break;
        }
        for (halves, values) in [-2.0, -1.0, 1.0, 2.0].into_iter().zip(samples.chunks_mut(count)) {
            function(x + half * T::of(halves), values);
        }
        let [far_left, left, right, far_right] = [0, 1, 2, 3].map(|k| &samples[k * count..]);
        for i in 0..count {
            let (near, far) =
                ((right[i] - left[i]) / (half + half), (far_right[i] - far_left[i]) / (half * T::of(4.0)));
            let one_sided = |near: T, far: T| ((near - middle[i]) * T::of(4.0) - (far - middle[i])) / (half + half);
            let estimates =
                [near + (near - far) / T::of(3.0), one_sided(right[i], far_right[i]), -one_sided(left[i], far_left[i])];
            let Some(slope) = estimates.into_iter().find(|slope| slope.finite()).filter(|_| settled[i] != yes) else {
                continue;
            };
            let noise = (middle[i].abs() + (slope * half).abs()) * T::of(ROUNDING * T::EPSILON) / half;
            let bend = ((right[i] - middle[i]) + (left[i] - middle[i])).abs() / half;
            let is_resolved = noise <= slope.abs() * resolution;
            let is_smooth =
                (near - far).abs() <= slope.abs() * agreement + noise && bend <= slope.abs() * T::of(BEND) + noise;
            let is_settled = is_smooth && (is_resolved || round >= 0);
            settled[i] = T::of(f64::from(u8::from(is_settled)));
            if is_settled || !found[i].finite() || noise <= slope.abs() * agreement {
                // Most actions add to a coordinate, or leave it alone.
                found[i] = if is_settled && (slope - slope.nearest()).abs() <= noise { slope.nearest() } else { slope };
            }
        }
    }
}

/// The value of a user's function; or if an argument's number is given, its slope by that.
#[inline]
pub fn value_or_slope(function: &impl Fn(&mut [f64]) -> f64, by: Option<usize>, arguments: &mut [f64]) -> f64 {
    let value = function(arguments);
    by.map_or(value, |by| slope(function, by, arguments, value))
}

fn slope(function: &dyn Fn(&mut [f64]) -> f64, by: usize, arguments: &mut [f64], middle: f64) -> f64 {
    let (x, mut found) = (arguments[by], [0.0]);
    let mut along = |x, value: &mut [f64]| {
        arguments[by] = x;
        value[0] = function(arguments);
    };
    slopes(x, &[middle], &mut along, &mut found, &mut [0.0; 5]);
    arguments[by] = x;
    found[0]
}
