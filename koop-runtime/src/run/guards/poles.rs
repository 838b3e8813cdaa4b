//! Telling a pole from a harmless zero of a divisor, such as that of x/(1 − e⁻ˣ) or of 1/(1 + 1/x).

use super::search::values;
use crate::method::{Point, Setup};
use crate::number::{Real, Scalar, tabulate};
use crate::system::{Kernel, Row};

/// Each round leaves about this share of the way to the zero.
const SHORTFALL: f64 = 1e-3;
/// So these reach a pole that lies as near as 1e-70 to a zero of the numerator.
const MOST_ROUNDS: usize = 36;
/// And so do these, from the length of the shortest step.
const HALVINGS: usize = 200;
/// A pole grows at least as this power of the distance, a little less than an inverse cube root.
const WEAKEST: f64 = 0.3;

impl<T: Real, const N: usize> Point<T, N> {
    /// The point at this share of the way to `other`.
    #[inline(never)]
    pub(super) fn toward(&self, other: &Self, share: f64) -> Self {
        let mix = |a: T, b: T| a + (b - a) * T::of(share);
        Self { t: mix(self.t, other.t), u: tabulate(|i| mix(self.u[i], other.u[i])) }
    }
}

/// The last point before the zero of this guard, which lies between two points, if the field grows without bound there.
///
/// The zero is sought on the line between them, where the state is known more finely than time could place it.
#[cold]
#[inline(never)]
pub(super) fn pole<K: Kernel<N>, T: Real, const N: usize>(
    setup: &Setup<K, T, N>,
    guard: usize,
    mut ends: [Point<T, N>; 2],
) -> Option<Point<T, N>> {
    let value = |at: &Point<T, N>| values(setup, at.t, &at.u).items()[guard].to_f64();
    if value(&ends[0]) == 0.0 {
        ends.swap(0, 1);
    }
    let sample = |at| (at, value(&at));
    let (mut near, mut far) = (sample(ends[0]), sample(ends[1]));
    let fall = near.1 - far.1;
    for _ in 0..MOST_ROUNDS {
        let (secant, before) = (near.1 / (near.1 - far.1), (near.1, far.1));
        let shares = if secant > 0.0 { [secant * (1.0 - SHORTFALL), secant * (1.0 + SHORTFALL)] } else { [0.25, 0.75] };
        let from = near.0;
        for &share in &shares {
            let sample = sample(from.toward(&far.0, share.min(1.0 - SHORTFALL)));
            if sample.1 / near.1 <= 0.0 {
                far = sample;
                break;
            }
            near = sample;
        }
        if before.0 == near.1 {
            let sample = sample(near.0.toward(&far.0, 0.5));
            *if sample.1 / near.1 > 0.0 { &mut near } else { &mut far } = sample;
        }
        if before == (near.1, far.1) {
            break;
        }
    }
    // Rounding makes even a harmless quotient wild at the very zero, but no larger than it is beside it.
    let farther = 1.0 / Scalar::cbrt(T::EPSILON);
    let (near, share) = (near.0, T::of(farther * near.1 / fall));
    let u = tabulate(|i| near.u[i] + (ends[0].u[i] - ends[1].u[i]) * share);
    let beside = Point { t: near.t + (ends[0].t - ends[1].t) * share, u };
    let grows = |close: T, off: T| close.abs() > off.abs() * T::of(Scalar::powf(farther, WEAKEST)) || !close.finite();
    let read = |at: &Point<T, N>| (K::quotients(&setup.constants, at.t, &at.u), setup.field(at.t, &at.u));
    let (close, off) = (read(&near), read(&beside));
    (grows(close.0, off.0) && (0..N).any(|i| grows(close.1[i], off.1[i]))).then_some(near)
}

/// The point at which the solution comes to rest on its way from `from` to a `pole`, if the pole repels it.
/// That is so of s′ = −s/(k + s), where k may be less than s moves in the shortest step.
pub(super) fn rest_before<K: Kernel<N>, T: Real, const N: usize>(
    setup: &Setup<K, T, N>,
    [mut from, mut pole]: [Point<T, N>; 2],
) -> Option<[T; N]> {
    let change = |i: usize| ((pole.u[i] - from.u[i]) / from.u[i]).to_f64().abs();
    let i = K::GUARDED.iter().copied().filter(|&i| change(i) > 0.0).max_by(|&a, &b| change(a).total_cmp(&change(b)))?;
    let heading = setup.field(from.t, &from.u)[i];
    let has_turned = |at: &Point<T, N>| setup.field(at.t, &at.u)[i] / heading < T::of(0.0);
    has_turned(&pole).then(|| {
        for _ in 0..HALVINGS {
            let middle = from.toward(&pole, 0.5);
            *if has_turned(&middle) { &mut pole } else { &mut from } = middle;
        }
        from.u
    })
}
