//! Checks on a step for the two things that fool an error estimate: stiffness and switches.
//!
//! When a coordinate relaxes many times within a substep, every sub-integration can agree on a
//! wrong value. When the field switches near either end of a step, none of them samples it.

use super::control::shortest;
use super::{Control, Halt, Point, switches};
use crate::number::{Lanes, Mask, Real};
use crate::system::{Kernel, Row};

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

/// Whether a step needs [`inspect`]: it may cross a switch, or is `accurate` but has a fast coordinate.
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
    if const { K::Switches::<V>::LEN > 0 } {
        doubt = doubt.or(switches::doubtful::<K, V, N>(p, (t0, u0), (t1, u1)));
    }
    doubt
}

/// What a closer look at a step found.
pub(crate) enum Finding<T> {
    /// Nothing against it.
    Sound,
    /// It crosses a switch, and is short enough to; or it is as short as time can resolve.
    Crosses { unavoidable: bool },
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
    let finding = if const { K::Switches::<T>::LEN > 0 } {
        switches::inspect::<K, T, N>(p, control, &from, &to)?
    } else {
        Finding::Sound
    };
    Ok(match finding {
        Finding::Sound | Finding::Crosses { unavoidable: false } => {
            stiffness::<K, T, N>(p, control, &from, &to).map_or(finding, Finding::Stiff)
        }
        _ => finding,
    })
}

/// A shorter step, if a fast coordinate does not move at the pace of the field at both ends of this one.
///
/// What it misses decays at its own rate, unless it feeds back through another fast coordinate:
/// then it is missed at every step, and adds up over the run.
fn stiffness<K: Kernel<N>, T: Real, const N: usize>(
    p: &K::Constants<T>,
    control: &Control<T>,
    from: &Point<T, N>,
    to: &Point<T, N>,
) -> Option<T> {
    let step = to.t - from.t;
    let ends = [(inside(from.t, step), &from.u), (inside(to.t, -step), &to.u)];
    let (rates, [early, late]) = (ends.map(|(t, u)| K::vector_field(p, t, u)), ends.map(|(t, u)| K::diagonal(p, t, u)));
    let relaxations: [T; N] = core::array::from_fn(|i| -(early[i] * step).least(late[i] * step));
    let fast = |i: &usize| relaxations[*i] > T::of(FAST_COUPLED);
    let mut share = T::of(1.0);
    for i in (0..N).filter(fast) {
        let [a, b] = [0, 1].map(|end| (rates[end][i] * step - (to.u[i] - from.u[i])).abs());
        let coupled = (0..N).filter(fast).any(|j| j != i && K::CYCLES[j] == K::CYCLES[i]);
        let (bound, weight) =
            if coupled { (FAST_COUPLED, control.span / step) } else { (FAST, T::of(1.0) / relaxations[i]) };
        if relaxations[i] > T::of(bound) && !control.allows(a.greatest(b) * weight, to.u[i]) {
            share = share.least((T::of(0.9 * bound) / relaxations[i]).greatest(T::of(0.2)));
        }
    }
    (share < T::of(1.0)).then(|| step * share)
}
