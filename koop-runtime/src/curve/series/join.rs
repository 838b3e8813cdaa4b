//! The polynomial that has the series at both ends of a step.
//!
//! With w = θ(1 − θ) it is u₀ + Σ wʲ·(aⱼ·(1 − θ) + bⱼ·θ). Each j matches one more order at both ends, so the last
//! term is the error of the polynomial without it. As a₀ is zero, u₀ is kept in its place.

use super::{Fitting, GAPS, ORDER, POINTS, SHARES, SPARE};
use koop_core::number::{Element, Lanes, Mask};

/// The most of w to the power `ORDER`.
const PEAK: f64 = 1.0 / (1u64 << (2 * ORDER)) as f64;
/// The weight of b − a in the last term. It reaches a third of this, and stands in where a + b passes through zero.
const ODD: f64 = 0.25;
/// The units of rounding that the last term collects from the state and its change.
const ROUNDING: f64 = 4.0;
/// The share of the tolerance that a polynomial's error may take, which is about what a step's own does at worst.
const ERROR: f64 = 0.1;
/// Where terms have stopped falling, as the step's own error makes them, the error is up to this many of the last.
const STALLED: f64 = 4.0;
/// However fast they fall, the last may be at most this many times the error that is allowed.
const FARTHEST: f64 = 64.0;

/// A polynomial shows the shape of its step if its last term is no more than this share of its first.
const SHAPE: f64 = 1e-4;

/// The tolerance of each step: `share·atol + rtol·|u|`.
pub(crate) struct Allowance<'a, T> {
    pub(crate) atols: &'a [T],
    pub(crate) shares: &'a [T; POINTS],
    pub(crate) rtol: f64,
}

/// About the most that term `j` reaches.
#[cfg_attr(optimized, inline(always))]
fn size<V: Lanes>(a: &[V], b: &[V], j: usize) -> V {
    let scale = (1u64 << (2 * (ORDER - j))) as f64 * PEAK;
    (b[j] - a[j]).abs().mul_add(V::of(ODD * scale), (a[j] + b[j]).abs() * V::of(0.5 * scale))
}

impl<T: Element> Fitting<'_, T> {
    /// Makes the polynomials from this lane on. See [`Fitting`] for what it gives.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn join<V: Lanes<Elem = T>>(&mut self, lane: usize) -> [u64; 2] {
        let Allowance { atols, shares, rtol } = self.allowance;
        let (early, rest) = self.jets.split_at_mut(atols.len());
        let (clock, rest) = rest.split_at_mut(1);
        let (late, samples) = rest.split_at_mut(atols.len());
        let start = clock[0].get::<V>(0, lane);
        let (length, share) = (clock[0].get::<V>(0, lane + 1) - start, V::load(&shares[lane..]) * V::of(ERROR));
        clock[0].set(SPARE, lane, V::of(1.0) / length);
        for k in 1..if self.sampled { GAPS } else { 0 } {
            clock[0].set(k, lane, start + length * V::of(SHARES[k]));
        }
        let mut powers = [length * V::splat(T::of(1.0) / self.unit); ORDER];
        for m in 1..ORDER {
            powers[m] = powers[m / 2] * powers[(m - 1) / 2];
        }
        let [mut served, mut shaped] = [start.equal(start); 2];
        for i in 0..atols.len() {
            let (start, end) = (early[i].get::<V>(0, lane), early[i].get::<V>(0, lane + 1));
            let (mut a, mut b) = ([V::of(0.0); ORDER + 1], [end - start; ORDER + 1]);
            for m in 1..ORDER + 1 {
                let backward = if m % 2 == 0 { powers[m - 1] } else { -powers[m - 1] };
                (a[m], b[m]) = (early[i].get::<V>(m, lane) * powers[m - 1], early[i].get::<V>(m, lane + 1) * backward);
            }
            // Take the line through the ends away, and divide both series by w.
            macro_rules! levels {
                ($($j:literal)*) => {$(
                    let (rise, next) = (b[$j] - a[$j], $j + 1);
                    (a[next], b[next]) = (a[next] - rise, b[next] + rise);
                    for m in next..ORDER {
                        (a[m + 1], b[m + 1]) = (a[m + 1] + a[m], b[m + 1] + b[m]);
                    }
                    early[i].set(next, lane, a[next]);
                    late[i].set(next, lane, b[next]);
                )*};
            }
            late[i].set(0, lane, b[0]);
            levels!(0 1 2 3 4 5 6 7);

            let (first, second) = (start.abs(), end.abs());
            let noise = (first + second + a[1].abs()).mul_add(V::of(STALLED * ROUNDING * V::EPSILON), V::of(T::TINY));
            let relative = V::select(first.less(second), first, second).mul_add(V::of(ERROR * rtol), noise);
            let (allowed, last) = (share.mul_add(V::splat(atols[i]), relative), size(&a, &b, ORDER));
            // Terms that go on falling as the last did add up to last²/fall.
            let fall = size(&a, &b, ORDER - 1) - last;
            let converges = (last * last).less(fall * allowed).and(last.less(allowed * V::of(FARTHEST)));
            let holds = converges.or((last * V::of(STALLED)).less(allowed));
            served = served.and(holds);
            if self.sampled {
                shaped = shaped.and(holds.or(last.less(size(&a, &b, 1) * V::of(SHAPE))));
                a[0] = start;
                samples[i].sample(lane, &a, &b);
            }
        }
        [V::bits(served), V::bits(shaped)]
    }
}
