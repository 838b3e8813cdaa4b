//! What the macro generates for a system, as the drivers see it.

use crate::catalogue::{Composition, Layout, Weights};
use crate::number::{Complex, Real, Scalar};

/// An array whose length the macro chose.
pub trait Row<S>: Copy + Send + Sync + 'static {
    /// The length.
    const LEN: usize;
    /// `x` in every place.
    fn filled(x: S) -> Self;
    /// The entries.
    fn items(&self) -> &[S];
    /// The entries, to write.
    fn items_mut(&mut self) -> &mut [S];
}

impl<S: Scalar, const LEN: usize> Row<S> for [S; LEN] {
    const LEN: usize = LEN;
    #[inline(always)]
    fn filled(x: S) -> Self {
        [x; LEN]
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(t: S, u: &[S; N]) -> Self {
        Self { u: *u, du: [S::of(0.0); N], t, dt: S::of(0.0) }
    }
}

/// A Strang step for the default solver: `outer(s/2)`, `inner(s)`, `outer(s/2)`.
///
/// Both take what their `hoist` computed from the step length alone, and do nothing at length zero.
pub trait Sweep<const N: usize> {
    /// As in the system's [`Kernel`].
    type Constants<S: Scalar>: Row<S>;
    /// What `outer` needs of the step length.
    type Outer<S: Scalar>: Row<S>;
    /// What `inner` needs of the step length.
    type Inner<S: Scalar>: Row<S>;
    /// A second copy of each coordinate in `TWINNED`.
    type Twins<S: Scalar>: Row<S>;

    /// The coordinates that leapfrog with a copy of themselves.
    const TWINNED: &'static [usize];

    /// Prepares `outer` for time `s`.
    fn hoist_outer<S: Scalar>(p: &Self::Constants<S>, s: S) -> Self::Outer<S>;
    /// Prepares `inner` for time `s`.
    fn hoist_inner<S: Scalar>(p: &Self::Constants<S>, s: S) -> Self::Inner<S>;
    /// `hoist_outer` and `hoist_inner` at time zero, simplified.
    fn idle<S: Scalar>(p: &Self::Constants<S>) -> (Self::Outer<S>, Self::Inner<S>);
    /// The first group of the sweep.
    fn outer<S: Scalar>(p: &Self::Constants<S>, c: &Self::Outer<S>, w: &mut Work<S, N>, twins: &mut Self::Twins<S>);
    /// The other groups, forward and back.
    fn inner<S: Scalar>(p: &Self::Constants<S>, c: &Self::Inner<S>, w: &mut Work<S, N>, twins: &mut Self::Twins<S>);
}

/// A system's equations and flows, for any scalar. `p` is always the result of `constants`.
pub trait Kernel<const N: usize>: Copy + Send + Sync + 'static {
    /// The parameters, in declared order.
    type Params<S: Scalar>: Row<S>;
    /// Everything that depends on the parameters alone.
    type Constants<S: Scalar>: Row<S>;
    /// The functions at whose zeros the field is not smooth.
    type Switches<S: Scalar>: Row<S>;
    /// The default solver's usual step.
    type Fastest: Sweep<N>;
    /// Its step with every closed-form flow, which stays stable however fast they relax.
    type Exact: Sweep<N>;

    /// The coordinates' names.
    const NAMES: &'static [&'static str; N];
    /// The parameters' names.
    const PARAM_NAMES: &'static [&'static str];
    /// For each coordinate, a label shared by those that it both drives and is driven by.
    const CYCLES: &'static [usize; N];
    /// How many switches, from the first, may be jumps in the field. The rest are kinks.
    const JUMPS: usize;
    /// Whether any equation reads its own coordinate.
    const SELF_READING: bool;
    /// Whether any frozen flow needs a scalar solve.
    const NUMERICAL: bool;
    /// Whether `Exact` differs from `Fastest`.
    const HAS_RESERVE: bool;

    /// Does the work that depends on the parameters alone.
    fn constants<S: Scalar>(params: &Self::Params<S>) -> Self::Constants<S>;
    /// The vector field.
    fn vector_field<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> [S; N];
    /// ∂Fᵢ/∂uᵢ for each coordinate.
    fn diagonal<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> [S; N];
    /// The switching functions.
    fn switches<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> Self::Switches<S>;
}

/// One step of the composition `M`.
pub trait Unrolled<M: Composition, const N: usize>: Kernel<N> {
    /// Everything that depends on the step length and the parameters alone.
    type Prepared<S: Scalar>: Copy + Send + Sync + 'static;
    /// The factors in a step, as the paper counts them.
    const FACTORS: usize;
    /// Whether a step is so short that a call would show.
    const SHORT: bool;

    /// Does the work that is the same for every step of length `h`.
    fn prepare<S: Scalar>(p: &Self::Constants<S>, h: S) -> Self::Prepared<S>;
    /// The change in the state over one step.
    fn increments<S: Scalar>(prepared: &Self::Prepared<S>, t: S, u: &[S; N]) -> [S; N];
}

/// A composition that the system `K` asked for.
pub trait Counted<K, const N: usize> {
    /// The factors in a step, as the paper counts them.
    const FACTORS: usize;
}

/// A system with its parameters: what `koopman_system!` declares.
///
/// Use it as a bound to name such systems. The macro implements it, and nothing else should.
pub trait System<const N: usize>: Copy {
    /// The number type of its parameters and states.
    type Real: Real;
    #[doc(hidden)]
    type Kernel: Kernel<N>;
    #[doc(hidden)]
    fn __params(&self) -> <Self::Kernel as Kernel<N>>::Params<Self::Real>;
}

/// Copies `source` into a row of another scalar, each entry through `$convert`.
macro_rules! convert {
    ($row:ty, $source:expr, $convert:path) => {{
        let source: &[_] = $source;
        let mut row = <$row as $crate::kernel::Row<_>>::filled($crate::number::Scalar::of(0.0));
        let items = $crate::kernel::Row::items_mut(&mut row);
        for i in 0..items.len() {
            items[i] = $convert(source[i]);
        }
        row
    }};
}
pub(crate) use convert;

/// A system's constants.
#[inline]
pub fn constants<Y: System<N>, const N: usize>(system: &Y) -> <Y::Kernel as Kernel<N>>::Constants<Y::Real> {
    Y::Kernel::constants(&system.__params())
}

/// Real numbers as complex ones.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn complex<S: Scalar, const N: usize>(row: &[S; N]) -> [Complex<S>; N] {
    convert!([Complex<S>; N], row, Complex::real)
}

/// The real parts, which a complex method keeps after every step.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn real<S: Scalar, const N: usize>(row: &[Complex<S>; N]) -> [S; N] {
    convert!([S; N], row, Complex::re)
}

/// `du`, or NaN where `check` is.
///
/// Complex time can pass around a pole that real time runs into, so a complex step is checked
/// against a real sweep.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn unless_failed<S: Scalar, const N: usize>(mut du: [S; N], check: &[S; N]) -> [S; N] {
    for i in 0..N {
        du[i] = S::select(check[i].equal(check[i]), du[i], check[i]);
    }
    du
}

/// The hoisted values of a flow for each of its weights, given as `[re, re_lo, im, im_lo]`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn hoist_each<S: Scalar, const H: usize, const LEN: usize>(
    weights: &[[f64; 4]; LEN],
    hoist: impl Fn(&[f64; 4]) -> [S; H],
) -> [[S; H]; LEN] {
    let mut table = [[S::of(0.0); H]; LEN];
    for i in 0..LEN {
        table[i] = hoist(&weights[i]);
    }
    table
}

/// A step too long to unroll, whose factors are found as it runs.
#[derive(Clone, Copy)]
pub struct Looped<S> {
    weights: Weights<S>,
    h: S,
}

impl<S: Scalar> Looped<S> {
    /// Steps of `M` with length `h`.
    pub fn new<M: Composition>(h: S) -> Self {
        Self { weights: Weights::of(M::ENTRY), h }
    }

    /// Calls `factor(flow, time)` for each factor.
    pub fn run(&self, exact: &[bool], splits: &[usize], mut factor: impl FnMut(usize, Complex<S>)) {
        self.weights.for_each_factor(Layout { exact, splits }, &mut |flow, weight| {
            factor(
                flow,
                S::outline(
                    #[inline(always)]
                    || weight.scale(self.h),
                ),
            );
        });
    }
}
