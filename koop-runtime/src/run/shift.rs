//! How the time of a crossing moves with the inputs, in runs that carry derivatives.
//!
//! A shift is a number whose value is zero, and whose derivatives are those of the time. The state goes along the
//! old field for that long, changes as the event has it, and comes back along the new field.

use super::Halt;
use super::guards::values_of;
use crate::error::Cause;
use crate::method::{Pace, Point, Setup, shortest};
use crate::number::{Interval, Real, tabulate};
use crate::system::{GuardSet, Kernel, Kind, OfField, Row, convert, largest};

/// The share of a step over which the rate of a function is seen to change.
const NUDGE: f64 = 1e-4;
/// A crossing is a graze if the function would turn round within this many tolerances of its zero.
const GRAZE: f64 = 4.0;
/// A function has passed through its zero, and not jumped over it, if it is within this share of a step from it.
const CONTINUOUS: f64 = 1e-6;
/// Shifts that differ by less than this share are one and the same.
const ALIKE: f64 = 1e-6;
/// Switches that fall together are moved apart by this share of a step, and by at least so many shortest steps.
const APART: f64 = 1e-9;
const CLEAR: f64 = 1e4;
/// There is no derivative if those from its two sides differ by this share.
const ONE_SIDED: f64 = 1e-4;

/// The shift of a crossing, or why it has none.
pub(super) type Shift<T> = Result<T, Cause>;

/// A function of time and state. If the first argument holds, its parameters must carry no derivatives.
pub(super) type Function<'a, T, const N: usize> = &'a mut dyn FnMut(bool, T, &[T; N]) -> T;

impl<K: Kernel<N>, T: Real, const N: usize> Setup<K, T, N> {
    /// The error that coordinate `i` may have where it is `x`. Fixed steps count as having the default tolerance.
    fn allowance(&self, i: usize, x: T) -> T {
        let (atol, rtol) = match &self.pace {
            Pace::Adaptive(control) => (control.atols[i], control.rtol),
            Pace::Fixed(_) => (T::of(T::TOLERANCE), T::TOLERANCE),
        };
        atol + x.magnitude() * T::of(rtol)
    }

    /// Whether two fields at `u` differ by so little that a `step` would not show it.
    pub(super) fn is_seamless(&self, u: &[T; N], [old, new]: [&[T; N]; 2], step: T) -> bool {
        (0..N).all(|i| ((old[i] - new[i]) * step).abs() <= self.allowance(i, u[i]))
    }

    /// The shift of a function's zero at a point, where steps are about `step`. `None` if it only jumps there.
    pub(super) fn shift(&self, function: Function<'_, T, N>, at: &Point<T, N>, step: T) -> Option<Shift<T>> {
        let mut rate = |at: &Point<T, N>, clock: f64, rates: &[T; N]| {
            function(true, at.t.moving(0, T::of(clock)), &tabulate(|i| at.u[i].moving(0, rates[i]))).tangent(0)
        };
        let (rates, nudge) = (self.field(at.t, &at.u), step * T::of(NUDGE));
        let earlier = at.moved(&rates, at.t - nudge);
        let speed = rate(at, 1.0, &rates);
        let bend = (speed - rate(&earlier, 1.0, &self.field(earlier.t, &earlier.u))) / nudge;
        let blur = (0..N).fold(T::of(0.0), |blur, i| {
            let error = tabulate(|j| if j == i { self.allowance(i, at.u[i]) } else { T::of(0.0) });
            blur + rate(at, 0.0, &error).abs()
        });
        let value = function(false, at.t, &at.u);
        let is_graze = speed * speed <= bend.abs() * blur * T::of(2.0 * GRAZE) || !speed.finite();
        let is_continuous = value.abs() <= speed.abs() * (step.abs() * T::of(CONTINUOUS) + shortest(at.t)) + blur;
        let shift = if value.varies() { (value.steady() - value) / speed } else { T::of(0.0) };
        is_continuous.then_some(if is_graze && value.varies() { Err(Cause::Graze) } else { Ok(shift) })
    }

    /// The shift of each guard that passes through zero between two neighbouring points.
    pub(super) fn shifts_between<G: GuardSet<K, N>>(
        &self,
        sides: &[Point<T, N>; 2],
        step: T,
    ) -> impl Iterator<Item = Shift<T>> + Clone {
        let [near, far] = sides.each_ref().map(|side| values_of::<G, K, T, N>(&self.constants, side.t, &side.u));
        let steady = convert!(K::Constants<T>, self.constants.items(), T::steady);
        let crossed = G::KINDS.iter().enumerate().filter(move |&(i, guard)| {
            matches!(guard.kind, Kind::Jump | Kind::Trigger)
                && guard.kind.is_crossed(Interval::between(near.items()[i], far.items()[i]), T::of(0.0))
        });
        crossed.filter_map(move |(i, _)| {
            let mut guard = |is_steady, t, u: &[T; N]| {
                values_of::<G, K, T, N>(if is_steady { &steady } else { &self.constants }, t, u).items()[i]
            };
            self.shift(&mut guard, &sides[0], step)
        })
    }
}

/// The one shift of crossings that fall together.
pub(super) fn common<T: Real>(mut shifts: impl Iterator<Item = Shift<T>>) -> Shift<T> {
    let first = shifts.next().unwrap_or(Ok(T::of(0.0)))?;
    shifts.try_fold(first, |first, other| {
        let (gap, size) = (first - other?, |x: T, k| x.tangent(k).abs());
        if (0..T::TANGENTS).all(|k| size(gap, k) <= size(first, k) * T::of(ALIKE)) {
            Ok(first)
        } else {
            Err(Cause::Together)
        }
    })
}

/// Adds to the derivatives of `u` what they gain where the field jumps between two neighbouring points.
#[inline(never)]
pub(super) fn across_jump<K: Kernel<N>, T: Real, const N: usize>(
    setup: &Setup<K, T, N>,
    sides: &[Point<T, N>; 2],
    step: T,
    u: &mut [T; N],
) -> Result<(), Halt> {
    let shifts = setup.shifts_between::<OfField>(sides, step);
    let shift = common(shifts.clone());
    if shift.is_ok_and(|shift| !shift.varies()) {
        return Ok(());
    }
    let [old, new] = sides.each_ref().map(|side| setup.field(side.t, &side.u));
    match shift {
        Ok(shift) => (0..N).for_each(|i| u[i] = u[i] + (old[i] - new[i]).steady() * shift),
        Err(_) if setup.is_seamless(u, [&old, &new], step) => {}
        Err(Cause::Together) if shifts.clone().all(|shift| shift.is_ok()) => {
            for k in 0..T::TANGENTS {
                let delays = shifts.clone().flatten().map(|shift| shift.tangent(k));
                let [gain, loss] =
                    [1.0, -1.0].map(|sign| gain_in_turn(setup, &sides[0], (k, T::of(sign)), delays.clone(), step));
                let size = largest(&gain)
                    + largest(&loss)
                    + (largest(&old) + largest(&new)) * delays.fold(T::of(0.0), |sum, x| sum + x.abs());
                if (0..N).any(|i| (gain[i] + loss[i]).abs() > size * T::of(ONE_SIDED)) {
                    return Err(Halt::Underived(Cause::Together));
                }
                (0..N).for_each(|i| u[i] = u[i] + T::of(0.0).moving(k, (gain[i] - loss[i]) * T::of(0.5)));
            }
        }
        Err(cause) => return Err(Halt::Underived(cause)),
    }
    Ok(())
}

/// What the state gains from switches that fall together at a point, as the inputs move one way along direction `k`
/// and give them these `delays`. The inputs are moved a little, to read the field between one switch and the next.
fn gain_in_turn<K: Kernel<N>, T: Real, const N: usize>(
    setup: &Setup<K, T, N>,
    at: &Point<T, N>,
    (k, sign): (usize, T),
    delays: impl Iterator<Item = T> + Clone,
    step: T,
) -> [T; N] {
    let delays = delays.map(move |delay| delay * sign * setup.direction);
    let longest = delays.clone().fold(T::of(0.0), |most, delay| most.greatest(delay.abs()));
    if longest == T::of(0.0) {
        return [longest; N];
    }
    let gap = (step.abs() * T::of(APART)).greatest(shortest(at.t) * T::of(CLEAR));
    let (unit, rates) = (gap / longest, setup.field(at.t, &at.u));
    let nudged = |x: T| x.steady() + x.tangent(k) * sign * unit;
    let moved = Setup { constants: convert!(K::Constants<T>, setup.constants.items(), nudged), ..*setup };
    let field = |delay: T| {
        let point = Point { t: at.t, u: at.u.map(nudged) }.moved(&rates, at.t + delay * unit * setup.direction);
        moved.field(point.t, &point.u).map(T::steady)
    };
    // Each switch holds the field before it for as long as it is delayed.
    let (mut gain, mut earlier, mut before) = ([T::of(0.0); N], T::of(f64::NEG_INFINITY), field(-(longest + longest)));
    let next = |after: T| delays.clone().filter(|&delay| delay > after + longest * T::of(ALIKE)).reduce(T::least);
    while let Some(delay) = next(earlier) {
        let after = field(next(delay).map_or(longest + longest, |later| (delay + later) * T::of(0.5)));
        (0..N).for_each(|i| gain[i] = gain[i] + (before[i] - after[i]) * delay * setup.direction);
        (earlier, before) = (delay, after);
    }
    gain
}
