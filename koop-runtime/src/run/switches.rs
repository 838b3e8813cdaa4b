//! Stepping up to the places where the field is not smooth.
//!
//! An error estimate can miss a switch, or a pair of them, altogether. So the switching functions
//! are followed along the cubic through each step's ends, and steps close in on their first zero,
//! three digits at a time, until one can hop over it unharmed.

use super::Halt;
use crate::method::{Point, Tolerance, inside, shortest};
use crate::number::{Lanes, Mask, Real, Scalar};
use crate::system::{Kernel, Row, largest};

/// Where a step is sampled. The gaps differ, so that no period fits them all.
const SAMPLES: [f64; 7] = [0.0, 0.13, 0.31, 0.47, 0.68, 0.83, 1.0];
/// A step with more crossings than this is simply too long.
const MOST_CROSSINGS: usize = 8;
/// The samples that a closer look may take.
const BUDGET: u32 = 400;
/// A closer look splits the step this often at least, and at most.
const DEPTHS: [u32; 2] = [3, 24];
/// Where it splits: off centre, so that no period fits the halves.
const SPLIT: f64 = 0.453_125;
/// The rounds of false position that place a crossing as well as the cubic is known.
const ROUNDS: u32 = 4;
/// How many times its bend between three samples a function may stray from them unseen.
const STRAY: f64 = 6.0;
/// The flows round differently, and may meet a switch a moment sooner or later. So the very shortest
/// steps look this many of their lengths beyond both their ends.
const BEYOND: f64 = 64.0;
/// A kink's function is noise below this many units of the state's rounding.
const NOISE: f64 = 1e3;
/// A function that dips below this share of its size may have touched zero, for all the cubic can tell.
const GRAZE: f64 = 0.03;
/// The share of the way to a switch that a step leaves, about the error of its place on the cubic.
const SHORTFALL: f64 = 1e-3;
/// A step that hops over a switch is this many times as long as the way to it.
const HOP: f64 = 1.5;
/// The share to retry of a step with too many crossings to follow.
const OVERRUN_CUT: f64 = 0.25;

/// What a closer look at a step found.
pub(super) enum Finding<T> {
    /// Nothing against it.
    Sound,
    /// It crosses a switch, and is short enough to; or it is as short as time can resolve.
    Crosses { unavoidable: bool },
    /// It must be retried at this length, to end just before a switch or just after one.
    Switch(T),
}

/// The cubic through both ends of a step.
pub(super) struct Path<'a, K: Kernel<N>, V: Lanes, const N: usize> {
    p: &'a K::Constants<V>,
    ends: [&'a Point<V, N>; 2],
    rates: [&'a [V; N]; 2],
    /// Just inside the step.
    times: [V; 2],
}

impl<'a, K: Kernel<N>, V: Lanes, const N: usize> Path<'a, K, V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(p: &'a K::Constants<V>, ends: [&'a Point<V, N>; 2], rates: [&'a [V; N]; 2]) -> Self {
        let (t0, t1) = (ends[0].t, ends[1].t);
        let (step, least) = (t1 - t0, shortest(t0));
        let (tiny, beyond) = (step.abs().less_eq(least + least), step * V::of(BEYOND));
        let times = [
            V::select(tiny, t0 - beyond, inside::<K, V, N>(t0, step)),
            V::select(tiny, t1 + beyond, inside::<K, V, N>(t1, -step)),
        ];
        Self { p, ends, rates, times }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at(&self, theta: f64) -> (V, [V; N]) {
        let ([t0, t1], [u0, u1], rest) = (self.times, [&self.ends[0].u, &self.ends[1].u], 1.0 - theta);
        if theta == 0.0 || theta == 1.0 {
            return if theta == 0.0 { (t0, *u0) } else { (t1, *u1) };
        }
        let (early, late) = ((t1 - t0) * V::of(theta * rest * rest), (t0 - t1) * V::of(theta * theta * rest));
        let mut u = *u0;
        for i in 0..N {
            let bend = early.mul_add(self.rates[0][i], late * self.rates[1][i]);
            u[i] = u0[i] + (u1[i] - u0[i]).mul_add(V::of(theta * theta * (3.0 - 2.0 * theta)), bend);
        }
        ((t1 - t0).mul_add(V::of(theta), t0), u)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn switches(&self, theta: f64) -> K::Switches<V> {
        let (t, u) = self.at(theta);
        K::switches(self.p, t, &u)
    }

    /// Whether the step crosses a switch, or may.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_doubtful(&self) -> V::Mask {
        let mut doubt = self.times[0].less(self.times[0]);
        let mut earlier = [K::Switches::<V>::filled(V::of(0.0)); 2];
        for k in 0..SAMPLES.len() {
            let latest = self.switches(SAMPLES[k]);
            for i in 0..K::Switches::<V>::LEN {
                let values = [earlier[0].items()[i], earlier[1].items()[i], latest.items()[i]];
                if k > 0 {
                    doubt = doubt.or(differ_in_sign(values[1], values[2]));
                }
                if k > 1 {
                    doubt =
                        doubt.or(may_hide(values, (SAMPLES[k - 1] - SAMPLES[k - 2]) / (SAMPLES[k] - SAMPLES[k - 2])));
                }
            }
            earlier = [earlier[1], latest];
        }
        doubt
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn differ_in_sign<V: Scalar>(a: V, b: V) -> V::Mask {
    let zero = V::of(0.0);
    let rises = a.less_eq(zero).and(zero.less_eq(b));
    let falls = b.less_eq(zero).and(zero.less_eq(a));
    rises.or(falls).and(a.equal(b).not())
}

/// Whether a function bends enough to hide zeros between three samples, the second at `share` of the way.
#[cfg_attr(not(debug_assertions), inline(always))]
fn may_hide<V: Scalar>([a, middle, b]: [V; 3], share: f64) -> V::Mask {
    let bend = (middle - (b - a).mul_add(V::of(share), a)).abs() * V::of(STRAY);
    let near_zero = a.abs().less(bend).or(middle.abs().less(bend)).or(b.abs().less(bend));
    near_zero.and((b - a).abs().less(bend))
}

/// The crossings of one step, as shares of it.
struct Search<'a, K: Kernel<N>, T: Real, const N: usize> {
    path: &'a Path<'a, K, T, N>,
    /// A kink whose function is this small on both sides is rounding noise.
    noise: T,
    found: [f64; MOST_CROSSINGS + 1],
    count: usize,
    /// The least and the greatest size of each function so far.
    sizes: [K::Switches<T>; 2],
    spent: u32,
    /// Whether a crossing is a jump whose moment depends on what is being differentiated by.
    varies: bool,
}

impl<K: Kernel<N>, T: Real, const N: usize> Search<'_, K, T, N> {
    fn is_overrun(&self) -> bool {
        self.count > MOST_CROSSINGS || self.spent > BUDGET
    }

    fn cover(&mut self, a: (f64, &K::Switches<T>), b: (f64, &K::Switches<T>), depth: u32) {
        if self.is_overrun() {
            return;
        }
        self.spent += 1;
        let theta = a.0 + (b.0 - a.0) * SPLIT;
        let middle = (theta, &self.path.switches(theta));
        let values = |i: usize| [a, middle, b].map(|sample| sample.1.items()[i]);
        for (i, value) in middle.1.items().iter().enumerate() {
            let [least, greatest] = self.sizes.each_mut().map(|row| &mut row.items_mut()[i]);
            (*least, *greatest) = (least.least(value.abs()), greatest.greatest(value.abs()));
        }
        let noise = self.noise;
        let live =
            (0..K::Switches::<T>::LEN).filter(|&i| i < K::JUMPS || values(i).iter().any(|value| value.abs() > noise));
        if depth < DEPTHS[0] || (depth < DEPTHS[1] && live.clone().any(|i| may_hide(values(i), SPLIT))) {
            self.cover(a, middle, depth + 1);
            return self.cover(middle, b, depth + 1);
        }
        for i in live {
            let [first, second, third] = values(i);
            self.locate(i, (a.0, first), (theta, second));
            self.locate(i, (theta, second), (b.0, third));
        }
    }

    /// Notes the zero of switch `i` between two samples, if there is one, by false position.
    fn locate(&mut self, i: usize, mut near: (f64, T), mut far: (f64, T)) {
        if !differ_in_sign(near.1, far.1) || self.count > MOST_CROSSINGS {
            return;
        }
        self.varies |= i < K::JUMPS && near.1.varies();
        let mut theta = near.0;
        for _ in 0..ROUNDS {
            let share = (near.1 / (near.1 - far.1)).to_f64();
            theta = near.0 + (far.0 - near.0) * if share.is_nan() { 0.5 } else { share };
            if near.1 == T::of(0.0) || far.1 == T::of(0.0) {
                break;
            }
            let value = self.path.switches(theta).items()[i];
            *if differ_in_sign(near.1, value) { &mut far } else { &mut near } = (theta, value);
        }
        self.found[self.count] = theta;
        self.count += 1;
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Path<'_, K, T, N> {
    /// Looks closely at the switches of a doubtful step.
    #[cold]
    #[inline(never)]
    pub(super) fn inspect(&self, tolerance: &Tolerance<'_, T, N>) -> Result<Finding<T>, Halt> {
        let (from, atol) = (self.ends[0], tolerance.least_atol());
        let step = self.ends[1].t - from.t;
        let ends = [self.switches(0.0), self.switches(1.0)];
        let noise = atol.least(largest(&from.u) * T::of(NOISE * T::EPSILON));
        let mut search = Search {
            path: self,
            noise,
            found: [1.0; MOST_CROSSINGS + 1],
            count: 0,
            sizes: [f64::INFINITY, 0.0].map(|size| Row::filled(T::of(size))),
            spent: 0,
            varies: false,
        };
        search.cover((0.0, &ends[0]), (1.0, &ends[1]), 0);
        if search.count == 0 && !search.is_overrun() {
            // The cubic is too rough to tell a near miss from a graze; on a shorter step it can.
            let grazes = |i: usize| {
                let ([least, greatest], [a, b]) = (
                    search.sizes.each_ref().map(|row| row.items()[i]),
                    ends.each_ref().map(|row| row.items()[i].abs()),
                );
                least < (greatest * T::of(GRAZE)).least(a.least(b) * T::of(0.5)) && greatest > atol.greatest(noise)
            };
            let unsure = step.abs() > shortest(from.t) * T::of(8.0) && (0..K::Switches::<T>::LEN).any(grazes);
            return Ok(if unsure { Finding::Switch(step * T::of(0.5)) } else { Finding::Sound });
        }
        search.found.sort_unstable_by(f64::total_cmp);
        // Whether a step over this share may straddle the change from the starting field to the one at `theta`.
        let negligible = |share: f64, theta: f64| {
            let (t, u) = self.at(theta);
            let rates = K::vector_field(self.p, t, &u);
            (0..N).all(|i| tolerance.allows(i, step * T::of(share) * (rates[i] - self.rates[0][i]), from.u[i]))
        };
        let floor = (shortest(from.t) / step.abs()).to_f64();
        let stretches = search.found.windows(2).take(search.count);
        if floor >= 0.5
            || (!search.is_overrun()
                && negligible(1.0, 1.0)
                && stretches.clone().all(|ends| negligible(1.0, ends[0].midpoint(ends[1]))))
        {
            return if search.varies { Err(Halt::Jump) } else { Ok(Finding::Crosses { unavoidable: floor >= 0.5 }) };
        }
        let (first, hop) = (search.found[0], HOP * search.found[0]);
        let share = if first == 0.0 {
            SHORTFALL
        } else if search.is_overrun() && first > OVERRUN_CUT {
            OVERRUN_CUT
        } else if first < 0.5 && (first <= floor || (hop < search.found[1] && negligible(HOP * hop, hop))) {
            hop
        } else {
            ((1.0 - SHORTFALL) * first).min(1.0 - floor)
        };
        Ok(Finding::Switch(step * T::of(share.max(floor))))
    }
}
