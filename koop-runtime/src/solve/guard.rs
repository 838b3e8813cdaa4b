//! Checks on a step for the two things that fool an error estimate: stiffness and switches.
//!
//! When a coordinate relaxes many times within a substep, every sub-integration can agree on a
//! wrong value. When the field switches near either end of a step, none of them samples it.

use super::control::shortest;
use super::{Control, Halt, Point};
use crate::kernel::{Kernel, Row};
use crate::number::{Lanes, Mask, Real, Scalar};

/// A coordinate is fast when the step times its rate of relaxation exceeds this.
pub(crate) const FAST: f64 = 10.0;
/// The same for coordinates that drive each other, whose errors do not decay.
const FAST_COUPLED: f64 = 5.0;

/// A time just inside the step from `t`, so that a switch at a stop belongs to neither side.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn inside<V: Lanes>(t: V, toward: V) -> V {
    let nudge = (shortest(t) * V::of(0.25)).least(toward.abs() * V::of(0.5));
    V::select(toward.less(V::of(0.0)), t - nudge, t + nudge)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn differ_in_sign<V: Scalar>(a: V, b: V) -> V::Mask {
    let zero = V::of(0.0);
    let rises = a.less_eq(zero).and(zero.less_eq(b));
    let falls = b.less_eq(zero).and(zero.less_eq(a));
    rises.or(falls).and(a.equal(b).not())
}

/// Whether a step needs [`inspect`]: it crossed a switch, or is `accurate` but has a fast coordinate.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn doubtful<K: Kernel<N>, V: Lanes, const N: usize>(
    p: &K::Constants<V>,
    (t0, u0): (V, &[V; N]),
    (t1, u1): (V, &[V; N]),
    accurate: V::Mask,
) -> V::Mask {
    let step = t1 - t0;
    let mut doubt = accurate.and(accurate.not());
    if K::SELF_READING {
        let (early, late) = (K::diagonal(p, t0, u0), K::diagonal(p, t1, u1));
        for i in 0..N {
            doubt =
                doubt.or((early[i] * step).less(V::of(-FAST_COUPLED))).or((late[i] * step).less(V::of(-FAST_COUPLED)));
        }
        doubt = doubt.and(accurate);
    }
    if K::Switches::<V>::LEN > 0 {
        let (early, late) = (K::switches(p, inside(t0, step), u0), K::switches(p, inside(t1, -step), u1));
        for i in 0..K::Switches::<V>::LEN {
            doubt = doubt.or(differ_in_sign(early.items()[i], late.items()[i]));
        }
    }
    doubt
}

/// What a closer look at a step found.
pub(crate) enum Finding<T> {
    /// Nothing against it.
    Sound,
    /// It crosses a switch, and is short enough to.
    Crosses,
    /// It must be retried at this length, to end just before a switch or just after one.
    Switch(T),
    /// It must be retried at this length, for stiffness.
    Stiff(T),
}

/// Looks closely at a doubtful step.
#[cold]
#[inline(never)]
pub(crate) fn inspect<K: Kernel<N>, T: Real, const N: usize>(
    p: &K::Constants<T>,
    control: &Control<T>,
    from: Point<T, N>,
    to: Point<T, N>,
) -> Result<Finding<T>, Halt> {
    let step = to.t - from.t;
    let (from, to) = (Point { t: inside(from.t, step), ..from }, Point { t: inside(to.t, -step), ..to });
    let rates = [K::vector_field(p, from.t, &from.u), K::vector_field(p, to.t, &to.u)];
    let review = Review::<K, T, N> { p, control, from, to, step, rates };
    match review.switches()? {
        Finding::Sound => Ok(review.stiffness()),
        finding => Ok(finding),
    }
}

struct Review<'a, K: Kernel<N>, T: Real, const N: usize> {
    p: &'a K::Constants<T>,
    control: &'a Control<T>,
    from: Point<T, N>,
    to: Point<T, N>,
    step: T,
    /// The field at both ends.
    rates: [[T; N]; 2],
}

impl<K: Kernel<N>, T: Real, const N: usize> Review<'_, K, T, N> {
    /// A fast coordinate must move at the pace of the field at both ends of the step. What it
    /// misses decays at its own rate, unless it feeds back through another fast one: then it is
    /// missed at every step, and adds up over the run.
    fn stiffness(&self) -> Finding<T> {
        let (early, late) =
            (K::diagonal(self.p, self.from.t, &self.from.u), K::diagonal(self.p, self.to.t, &self.to.u));
        let relaxations: [T; N] = core::array::from_fn(|i| -(early[i] * self.step).least(late[i] * self.step));
        let fast = |i: &usize| relaxations[*i] > T::of(FAST_COUPLED);
        let mut share = T::of(1.0);
        for i in (0..N).filter(fast) {
            let moved = self.to.u[i] - self.from.u[i];
            let [a, b] = [0, 1].map(|end| (self.rates[end][i] * self.step - moved).abs());
            let coupled = (0..N).filter(fast).any(|j| j != i && K::CYCLES[j] == K::CYCLES[i]);
            let defect =
                a.greatest(b) * if coupled { self.control.span / self.step } else { T::of(1.0) / relaxations[i] };
            let bound = T::of(if coupled { FAST_COUPLED } else { FAST });
            if relaxations[i] > bound && !self.control.allows(defect, self.to.u[i]) {
                let resolved = T::of(0.9) * bound / relaxations[i];
                share = share.least(resolved.greatest(T::of(0.2)));
            }
        }
        if share < T::of(1.0) { Finding::Stiff(self.step * share) } else { Finding::Sound }
    }

    /// Whether a step of `length` to where the field is `rate` may straddle any change in it.
    fn negligible(&self, length: T, rate: &[T; N]) -> bool {
        (0..N).all(|i| self.control.allows(length * (rate[i] - self.rates[0][i]), self.from.u[i]))
    }

    /// The point after `length` along the tangent.
    fn tangent(&self, length: T) -> Point<T, N> {
        Point { t: self.from.t + length, u: core::array::from_fn(|i| self.from.u[i] + length * self.rates[0][i]) }
    }

    /// Steps close in on a switch, three digits at a time, until one can hop over it unharmed.
    fn switches(&self) -> Result<Finding<T>, Halt> {
        let switches = |point: &Point<T, N>| K::switches(self.p, point.t, &point.u);
        let (early, late) = (switches(&self.from), switches(&self.to));
        let (early, late) = (early.items(), late.items());
        let crossed = || (0..early.len()).filter(|&i| differ_in_sign(early[i], late[i]));
        let secant = |i: usize| early[i] / (early[i] - late[i]);
        let Some(first) = crossed().reduce(|a, b| if secant(b) < secant(a) { b } else { a }) else {
            return Ok(Finding::Sound);
        };
        if crossed().any(|i| i < K::JUMPS && early[i].varies()) {
            return Err(Halt::Jump);
        }
        let least = shortest(self.from.t);
        if self.step.abs() <= least * T::of(2.0) || self.negligible(self.step, &self.rates[1]) {
            return Ok(Finding::Crosses);
        }
        // The far end has felt the switch; the tangent has not.
        let mut share = T::of(secant(first).to_f64());
        let along = switches(&self.tangent(self.step * share)).items()[first];
        let refined = share.to_f64() * (early[first] / (early[first] - along)).to_f64();
        if refined > 0.0 && refined < 1.0 && share < T::of(0.1) {
            share = T::of(refined);
        }
        let floor = least / self.step.abs();
        let hop = self.step * (share * T::of(1.5)).greatest(floor);
        let beyond = self.tangent(hop);
        let can_hop =
            share <= floor || self.negligible(hop * T::of(1.5), &K::vector_field(self.p, beyond.t, &beyond.u));
        let length = if share == T::of(0.0) {
            self.step * T::of(1e-3).greatest(floor)
        } else if can_hop && share < T::of(0.5) {
            hop
        } else {
            self.step * (share * T::of(0.999)).least(T::of(1.0) - floor).greatest(floor)
        };
        Ok(Finding::Switch(if length.finite() { length } else { self.step * T::of(0.25) }))
    }
}
