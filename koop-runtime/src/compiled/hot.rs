//! What the macro generates for the kernels. All of it is locked, and `p` is always a prefix of the constants.

use koop_core::catalogue::Composition;
use koop_core::number::{Complex, Scalar};
use koop_core::program::Kind;

use super::Work;

/// An array whose length the macro chose.
pub trait Row<S>: AsRef<[S]> + AsMut<[S]> + Copy + Send + Sync + 'static {
    /// The length.
    const LEN: usize;
    /// `x` in every place.
    fn filled(x: S) -> Self;
    /// The first entries of a slice, which has enough.
    fn within(items: &[S]) -> &Self;
    /// The entries.
    fn items(&self) -> &[S];
    /// The entries, to write.
    fn items_mut(&mut self) -> &mut [S];
}

impl<S: Copy + Send + Sync + 'static, const LEN: usize> Row<S> for [S; LEN] {
    const LEN: usize = LEN;
    #[inline(always)]
    fn filled(x: S) -> Self {
        [x; LEN]
    }
    #[inline(always)]
    fn within(items: &[S]) -> &Self {
        match items.first_chunk() {
            Some(row) => row,
            None => unreachable!(),
        }
    }
    #[inline(always)]
    fn items(&self) -> &[S] {
        self
    }
    #[inline(always)]
    fn items_mut(&mut self) -> &mut [S] {
        self
    }
}

/// Copies the first entries of `source` into a row of another scalar, each through `$convert`.
macro_rules! convert {
    ($row:ty, $source:expr, $convert:path) => {{
        let mut row = <$row as $crate::compiled::Row<_>>::filled(koop_core::number::Scalar::of(0.0));
        let items = $crate::compiled::Row::items_mut(&mut row);
        let source: &[_] = &$source[..items.len()];
        for i in 0..items.len() {
            items[i] = $convert(source[i]);
        }
        row
    }};
}
pub(crate) use convert;

/// A system's hot code, for any scalar.
pub trait Hot<const N: usize>: 'static {
    /// The constants that it reads.
    type Constants<S: Scalar>: Row<S>;
    /// What `outer` and `inner` need of the step length, and a second copy of each twinned coordinate.
    type Outer<S: Scalar>: Row<S>;
    /// See `Outer`.
    type Inner<S: Scalar>: Row<S>;
    /// See `Outer`.
    type Twins<S: Scalar>: Row<S>;
    /// The outputs of [`Program::probes`](koop_core::program::Program::probes).
    type Probes<S: Scalar>: Row<S>;
    /// The outputs of [`Program::bounds`](koop_core::program::Program::bounds).
    type Bounds<S: Scalar>: Row<S>;

    /// Whether `constants` was written out.
    const HAS_CONSTANTS: bool;
    /// Whether any equation reads its own coordinate.
    const SELF_READING: bool;
    /// The coordinates that may be proved not to become negative.
    const POSITIVE: &'static [usize];
    /// The coordinates that the sweep leapfrogs with a copy of themselves.
    const TWINNED: &'static [usize];
    /// Roughly the operations in one substep of the sweep.
    const SWEEP_COST: usize;
    /// Whether `outer` moves everything in proportion to its time.
    const DRIFTS: bool;
    /// Whether the closing half step matters.
    const CLOSES: bool;
    /// The entries of its elimination.
    const ENTRIES: usize;
    /// The pivot of each unknown among those, if `factor` and `solve` were written out.
    const PIVOTS: &'static [usize];
    /// The switches that are bounded.
    const BOUNDED_SWITCHES: usize;
    /// The guards.
    const KINDS: &'static [Kind];
    /// The outputs of both.
    const OUTPUTS: usize = <Self::Bounds<f64> as Row<f64>>::LEN;
    /// The coordinates that they read.
    const BOUNDED: &'static [usize];
    /// Roughly the operations in them.
    const BOUNDS_COST: usize;

    /// Writes all the constants, from all the parameters.
    fn constants<S: Scalar>(params: &[S], constants: &mut [S]);
    /// The field.
    fn field<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> [S; N];
    /// ∂Fᵢ/∂uᵢ for each coordinate.
    fn diagonal<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> [S; N];
    /// The polynomials through which `bounds` reads the state.
    fn probes<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> Self::Probes<S>;
    /// What is bounded over every step.
    fn bounds<S: Scalar>(p: &Self::Constants<S>, t: S, probes: &Self::Probes<S>) -> Self::Bounds<S>;
    /// Prepares `outer` for time `s`.
    fn hoist_outer<S: Scalar>(p: &Self::Constants<S>, s: S) -> Self::Outer<S>;
    /// Prepares `inner` for time `s`.
    fn hoist_inner<S: Scalar>(p: &Self::Constants<S>, s: S) -> Self::Inner<S>;
    /// Both at time zero, simplified.
    fn idle<S: Scalar>(p: &Self::Constants<S>) -> (Self::Outer<S>, Self::Inner<S>);
    /// The first group of the sweep.
    fn outer<S: Scalar>(p: &Self::Constants<S>, c: &Self::Outer<S>, w: &mut Work<S, N>, twins: &mut Self::Twins<S>);
    /// The other groups, forward and back.
    fn inner<S: Scalar>(p: &Self::Constants<S>, c: &Self::Inner<S>, w: &mut Work<S, N>, twins: &mut Self::Twins<S>);
    /// Writes every entry of the Jacobian.
    fn jacobian<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N], entries: &mut [S]);
    /// Replaces a matrix by its factors L and U, with the pivots inverted.
    fn factor<S: Scalar>(entries: &mut [Complex<S>]);
    /// Solves in place, by the factors.
    fn solve<S: Scalar>(entries: &[Complex<S>], x: &mut [Complex<S>]);
}

/// One step of the composition `M`.
pub trait HotStep<M: Composition, const N: usize>: Hot<N> {
    /// Everything that depends on the step length and the constants alone.
    type Prepared<S: Scalar>: Copy + Send + Sync + 'static;
    /// Whether a step is so short that a call would show.
    const SHORT: bool;

    /// Does the work that is the same for every step of length `h`.
    fn prepare<S: Scalar>(p: &Self::Constants<S>, h: S) -> Self::Prepared<S>;
    /// The change in the state over one step.
    fn increments<S: Scalar>(prepared: &Self::Prepared<S>, t: S, u: &[S; N]) -> [S; N];
}
