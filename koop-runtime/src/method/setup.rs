//! What every method is given of a problem.

use super::{Control, Grid, Point, shortest};
use crate::number::simd::Path;
use crate::number::{Lanes, Real};
use crate::system::{Data, Given, Kernel, Linear};

/// A field of up to this many operations takes about as long as a call to it would.
const MOST_INLINED: usize = 24;

/// How steps are chosen.
#[derive(Clone, Copy)]
pub(crate) enum Pace<T, const N: usize> {
    Adaptive(Control<T, N>),
    Fixed(Grid<T>),
}

/// What every stepper holds.
#[derive(Clone, Copy)]
pub struct Setup<K: Kernel<N>, T: Real, const N: usize> {
    pub(crate) constants: K::Constants<T>,
    pub(crate) pace: Pace<T, N>,
    /// 1 forward in time and −1 backward.
    pub(crate) direction: T,
    pub(crate) path: Path,
}

/// The time at which to read the field at `t`, the end of a step that lies `toward` it. Where the
/// field has switches that is just inside the step, so that a switch at a stop belongs to neither side.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn inside<K: Kernel<N>, V: Lanes, const N: usize>(t: V, toward: V) -> V {
    if const { !K::SWITCHES } {
        return t;
    }
    // A unit in the last place or so, and never past the middle of the step.
    let nudge = (shortest(t) * V::of(0.25)).least(toward.abs() * V::of(0.5));
    V::select(toward.less(V::of(0.0)), t - nudge, t + nudge)
}

impl<K: Kernel<N>, T: Real, const N: usize> Setup<K, T, N> {
    #[inline]
    pub(crate) fn field(&self, t: T, u: &[T; N]) -> [T; N] {
        // A long field is compiled once for all who call it here.
        if const { K::Linear::COSTS[0] <= MOST_INLINED } {
            K::vector_field(&self.constants, t, u)
        } else {
            self.called_field(t, u)
        }
    }

    #[inline(never)]
    fn called_field(&self, t: T, u: &[T; N]) -> [T; N] {
        K::vector_field(&self.constants, t, u)
    }

    /// The field at a step's end. An input that switches there is read on the side that `inward` points to.
    #[inline]
    pub(crate) fn field_toward(&self, end: &Point<T, N>, inward: T) -> [T; N] {
        self.field(inside::<K, T, N>(end.t, inward), &end.u)
    }

    /// What the base of a root counts as at least. Only adaptive steps have guards to see to the domain.
    #[inline]
    pub(crate) fn edge(pace: &Pace<T, N>) -> T {
        T::of(if let Pace::Adaptive(_) = pace { 0.0 } else { f64::NEG_INFINITY })
    }

    /// The same, on the pieces of its tables that lie ahead of a point.
    #[inline]
    pub(crate) fn on_pieces(mut self, given: &Given<K, T, N>, at: &Point<T, N>) -> (Self, Data<K, T, N>) {
        let mut data = Data::new(given);
        data.move_to(at.t, &at.u, Some(self.direction), Self::edge(&self.pace), &mut self.constants);
        (self, data)
    }

    /// Whether `a` comes before `b` in the run.
    #[inline]
    pub(crate) fn before(&self, a: T, b: T) -> bool {
        a * self.direction < b * self.direction
    }
}
