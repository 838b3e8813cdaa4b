//! Stepping up to the places where the field is not smooth.
//!
//! An error estimate can miss a switch, or a pair of them, altogether. So the switching functions
//! are followed along the cubic through each step's ends, and steps close in on their first zero,
//! three digits at a time, until one can hop over it unharmed.

use super::control::shortest;
use super::guard::{Finding, inside};
use super::{Control, Halt, Point};
use crate::number::{Lanes, Mask, Real, Scalar};
use crate::system::{Kernel, Row};

/// Where a step is sampled. The gaps differ, so that no period fits them all.
const SAMPLES: [f64; 7] = [0.0, 0.13, 0.31, 0.47, 0.68, 0.83, 1.0];
/// A step with more crossings than this is simply too long.
const MOST_CROSSINGS: usize = 8;
/// The samples that a closer look may take.
const BUDGET: u32 = 400;

/// The cubic through both ends of a step.
struct Path<'a, K: Kernel<N>, V: Lanes, const N: usize> {
    p: &'a K::Constants<V>,
    /// Just inside the step.
    times: [V; 2],
    states: [&'a [V; N]; 2],
    rates: [[V; N]; 2],
}

impl<'a, K: Kernel<N>, V: Lanes, const N: usize> Path<'a, K, V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(p: &'a K::Constants<V>, (t0, u0): (V, &'a [V; N]), (t1, u1): (V, &'a [V; N])) -> Self {
        // The flows round differently, and may meet a switch a moment sooner or later. So the very
        // shortest steps look well beyond both their ends.
        let (step, least) = (t1 - t0, shortest(t0));
        let (tiny, beyond) = (step.abs().less_eq(least * V::of(2.0)), step * V::of(64.0));
        let times = [V::select(tiny, t0 - beyond, inside(t0, step)), V::select(tiny, t1 + beyond, inside(t1, -step))];
        Self { p, times, states: [u0, u1], rates: [K::vector_field(p, times[0], u0), K::vector_field(p, times[1], u1)] }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at(&self, theta: f64) -> (V, [V; N]) {
        let ([t0, t1], [u0, u1], rest) = (self.times, self.states, 1.0 - theta);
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
    let bend = (middle - (b - a).mul_add(V::of(share), a)).abs() * V::of(6.0);
    let near_zero = a.abs().less(bend).or(middle.abs().less(bend)).or(b.abs().less(bend));
    near_zero.and((b - a).abs().less(bend))
}

/// Whether the step crosses a switch, or may.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn doubtful<K: Kernel<N>, V: Lanes, const N: usize>(
    p: &K::Constants<V>,
    from: (V, &[V; N]),
    to: (V, &[V; N]),
) -> V::Mask {
    let path = Path::<K, V, N>::new(p, from, to);
    let mut doubt = from.0.less(from.0);
    let mut earlier = [K::Switches::<V>::filled(V::of(0.0)); 2];
    for k in 0..SAMPLES.len() {
        let latest = path.switches(SAMPLES[k]);
        for i in 0..K::Switches::<V>::LEN {
            let values = [earlier[0].items()[i], earlier[1].items()[i], latest.items()[i]];
            if k > 0 {
                doubt = doubt.or(differ_in_sign(values[1], values[2]));
            }
            if k > 1 {
                doubt = doubt.or(may_hide(values, (SAMPLES[k - 1] - SAMPLES[k - 2]) / (SAMPLES[k] - SAMPLES[k - 2])));
            }
        }
        earlier = [earlier[1], latest];
    }
    doubt
}

/// The crossings of one step, as shares of it.
struct Search<'a, K: Kernel<N>, T: Real, const N: usize> {
    path: Path<'a, K, T, N>,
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
        const SPLIT: f64 = 0.453_125;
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
        if depth < 3 || (depth < 24 && live.clone().any(|i| may_hide(values(i), SPLIT))) {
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
        for _ in 0..4 {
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

/// Looks closely at the switches of a step.
pub(super) fn inspect<K: Kernel<N>, T: Real, const N: usize>(
    p: &K::Constants<T>,
    control: &Control<T>,
    from: &Point<T, N>,
    to: &Point<T, N>,
) -> Result<Finding<T>, Halt> {
    let (path, step) = (Path::<K, T, N>::new(p, (from.t, &from.u), (to.t, &to.u)), to.t - from.t);
    let ends = [path.switches(0.0), path.switches(1.0)];
    let noise = control.atol.least(super::largest(&from.u) * T::of(1e3 * T::EPSILON));
    let mut search = Search {
        path,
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
            let ([least, greatest], [a, b]) =
                (search.sizes.each_ref().map(|row| row.items()[i]), ends.each_ref().map(|row| row.items()[i].abs()));
            least < (greatest * T::of(0.03)).least(a.least(b) * T::of(0.5)) && greatest > control.atol.greatest(noise)
        };
        let unsure = step.abs() > shortest(from.t) * T::of(8.0) && (0..K::Switches::<T>::LEN).any(grazes);
        return Ok(if unsure { Finding::Switch(step * T::of(0.5)) } else { Finding::Sound });
    }
    search.found.sort_unstable_by(f64::total_cmp);
    // Whether a step over this share may straddle the change from the starting field to the one at `theta`.
    let negligible = |share: f64, theta: f64| {
        let (t, u) = search.path.at(theta);
        let rates = K::vector_field(p, t, &u);
        (0..N).all(|i| control.allows(step * T::of(share) * (rates[i] - search.path.rates[0][i]), from.u[i]))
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
    let (first, hop) = (search.found[0], 1.5 * search.found[0]);
    let share = if first == 0.0 {
        1e-3
    } else if search.is_overrun() && first > 0.25 {
        0.25
    } else if first < 0.5 && (first <= floor || (hop < search.found[1] && negligible(1.5 * hop, hop))) {
        hop
    } else {
        (0.999 * first).min(1.0 - floor)
    };
    Ok(Finding::Switch(step * T::of(share.max(floor))))
}
