//! What a method offers to ensembles: its step, with a member in each lane.

use super::{Estimator, Point, Trial};
use crate::number::{Lanes, Real};
use crate::system::Kernel;

/// A step with an error estimate, whose length differs from lane to lane.
pub trait AdaptiveLanes<K: Kernel<N>, const N: usize>: Copy {
    /// What step control must know of it.
    fn estimator(&self) -> &Estimator;
    /// A step of every lane.
    fn attempt<V: Lanes>(&self, p: &K::Constants<V>, from: &Point<V, N>, h: V) -> Trial<V, N>;
}

/// A step of one fixed length.
pub trait FixedLanes<K: Kernel<N>, const N: usize> {
    /// Everything that depends on the length and the parameters alone.
    type Prepared<V: Lanes>;

    /// Does the work that is the same for every step of length `h`.
    fn prepare<V: Lanes>(p: &K::Constants<V>, h: V) -> Self::Prepared<V>;
    /// The change in every lane over one step.
    fn step<V: Lanes>(prepared: &Self::Prepared<V>, t: V, u: &[V; N]) -> [V; N];
}

/// The driver of an ensemble, waiting to be told what step its lanes take.
pub trait Marshal<K: Kernel<N>, T: Real, const N: usize> {
    /// Runs the members, if their steps are adaptive.
    fn adaptive(self, method: impl AdaptiveLanes<K, N>);
    /// Runs the members, if their steps are fixed.
    fn fixed<M: FixedLanes<K, N>>(self);
}
