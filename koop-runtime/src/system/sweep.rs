//! The Strang step that the default solver extrapolates.

use super::{Kernel, Row};
use crate::number::Scalar;

/// A state partway through a step.
///
/// Each flow adds its increment both to `u`, which later flows read, and to `du`, which starts
/// from zero and so keeps the digits that `u` rounds away. Time is `t + dt` in the same way.
#[derive(Clone, Copy)]
pub struct Work<S, const N: usize> {
    /// The coordinates.
    pub u: [S; N],
    /// How far they have moved in this step.
    pub du: [S; N],
    /// The time at which the step began.
    pub t: S,
    /// How far time has moved in this step.
    pub dt: S,
}

impl<S: Scalar, const N: usize> Work<S, N> {
    /// The start of a step.
    #[cfg_attr(optimized, inline(always))]
    pub fn new(t: S, u: &[S; N]) -> Self {
        Self { u: *u, du: [S::of(0.0); N], t, dt: S::of(0.0) }
    }
}

/// The Strang step of the system `K` for the default solver: `outer(s/2)`, `inner(s)`, `outer(s/2)`.
///
/// Both take what their `hoist` computed from the step length alone, and do nothing at length zero.
pub trait Sweep<K: Kernel<N>, const N: usize> {
    /// What `outer` needs of the step length.
    type Outer<S: Scalar>: Row<S>;
    /// What `inner` needs of the step length.
    type Inner<S: Scalar>: Row<S>;
    /// A second copy of each coordinate in `K::TWINNED`.
    type Twins<S: Scalar>: Row<S>;

    /// Whether `outer` moves everything in proportion to its time.
    const DRIFTS: bool;
    /// Whether the closing half step matters. It does not if it moves only twins, in a field with nothing steep.
    const CLOSES: bool;

    /// Prepares `outer` for time `s`.
    fn hoist_outer<S: Scalar>(p: &K::Constants<S>, s: S) -> Self::Outer<S>;
    /// Prepares `inner` for time `s`.
    fn hoist_inner<S: Scalar>(p: &K::Constants<S>, s: S) -> Self::Inner<S>;
    /// `hoist_outer` and `hoist_inner` at time zero, simplified.
    fn idle<S: Scalar>(p: &K::Constants<S>) -> (Self::Outer<S>, Self::Inner<S>);
    /// The first group of the sweep.
    fn outer<S: Scalar>(p: &K::Constants<S>, c: &Self::Outer<S>, w: &mut Work<S, N>, twins: &mut Self::Twins<S>);
    /// The other groups, forward and back.
    fn inner<S: Scalar>(p: &K::Constants<S>, c: &Self::Inner<S>, w: &mut Work<S, N>, twins: &mut Self::Twins<S>);
}

/// For each coordinate, the place of its twin.
pub(crate) const fn twin_places<K: Kernel<N>, const N: usize>() -> [Option<usize>; N] {
    let (mut places, mut k) = ([None; N], 0);
    while k < K::TWINNED.len() {
        places[K::TWINNED[k]] = Some(k);
        k += 1;
    }
    places
}
