//! The root finder: Muller's method, which takes the zero of the parabola through the last three samples,
//! kept in a bracket by halving.

use koop_core::number::{Real, higher};

/// Moves are halved at least every other round, so this many reach neighbouring numbers in any scalar.
const MOST_ROUNDS: u32 = 480;

/// A place, and a function's value there.
pub(crate) type Sample<T> = (T, T);

/// The move from the last sample toward a zero.
#[inline]
fn muller<T: Real>([a, b, c]: [Sample<T>; 3]) -> T {
    let (early, late, across) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0), T::of(1.0) / (c.0 - a.0));
    let curvature = (late - early) * across;
    let slope = late + curvature * (c.0 - b.0);
    let share = c.1 / slope;
    -(share + share) / (T::of(1.0) + (T::of(1.0) - share * (curvature / slope) * T::of(4.0)).sqrt())
}

/// Narrows the bracket from `near` to the greater place `far`, until that is as wide as `resolution` is there.
///
/// `sample` gives the sample at or close to a place, and whether that is on the far side. A third lies `beside` the two.
#[inline(always)]
pub(crate) fn narrow<T: Real>(
    [mut near, mut far, beside]: [Sample<T>; 3],
    resolution: impl Fn(T) -> T,
    mut sample: impl FnMut(T) -> (Sample<T>, bool),
) -> [Sample<T>; 2] {
    let mut latest = if near.1.abs() < far.1.abs() { [beside, far, near] } else { [beside, near, far] };
    let mut moves = [T::of(f64::INFINITY); 2];
    for _ in 0..MOST_ROUNDS {
        let (width, least) = (far.0 - near.0, resolution(latest[2].0));
        if width <= least * T::of(1.25) {
            break;
        }
        let inward = T::of(if latest[2].0 == near.0 { 1.0 } else { -1.0 });
        // A guess that has converged still moves far enough to land beyond the crossing.
        let guess = muller(latest) * inward;
        let length = higher(least, guess);
        let converges = guess >= -least && length < width && length <= moves[0] * T::of(0.5);
        let length = if converges { length } else { width * T::of(0.5) };
        let (found, is_far) = sample(latest[2].0 + length * inward);
        *if is_far { &mut far } else { &mut near } = found;
        (latest, moves) = ([latest[1], latest[2], found], [moves[1], length]);
    }
    [near, far]
}
