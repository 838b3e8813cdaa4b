//! What the macro generates for a system, as the drivers see it.

use super::{Guard, Kind, Linear, Row, Sweep, any_between};
use crate::number::series::{Jet, Tape};
use crate::number::{Real, Scalar};

/// A system's equations and flows, for any scalar. `p` is always the result of `constants`.
pub trait Kernel<const N: usize>: Copy + Send + Sync + 'static {
    /// The parameters, in declared order.
    type Params<S: Scalar>: Row<S>;
    /// Everything that depends on the parameters alone.
    type Constants<S: Scalar>: Row<S>;
    /// One for each guard.
    type Guards<S: Scalar>: Row<S>;
    /// The numbers that the tape names.
    type Coefficients<S: Scalar>: Row<S>;
    /// The series that the tape works on, and that polynomials take after it. None if it is empty.
    type Jets<T: Real>: Row<Jet<T>>;
    /// The default solver's step.
    type Sweep: Sweep<Self, N>;
    /// Its Jacobian.
    type Linear: Linear<Self, N>;

    /// The coordinates' names.
    const NAMES: &'static [&'static str; N];
    /// The parameters' names.
    const PARAM_NAMES: &'static [&'static str];
    /// What each guard stands for.
    const GUARDS: &'static [Guard];
    /// The coordinates that they read.
    const GUARDED: &'static [usize];
    /// Roughly the operations in them all.
    const GUARD_COST: usize;
    /// Whether the field has jumps or kinks.
    const SWITCHES: bool = any_between(Self::GUARDS, Kind::Jump, Kind::Kink);
    /// Whether any equation reads its own coordinate.
    const SELF_READING: bool;
    /// Whether any frozen flow needs a scalar solve.
    const NUMERICAL: bool;
    /// The coordinates that the sweep leapfrogs with a copy of themselves. The rest move by exact flows.
    const TWINNED: &'static [usize];
    /// Roughly the operations in one substep of the sweep.
    const SWEEP_COST: usize;
    /// The field as operations on series. It is empty if they would take too much memory.
    const TAPE: Tape;

    /// Does the work that depends on the parameters alone. The base of a root counts as no less than `edge`, which
    /// is 0 where a guard sees to the domain, and −∞ elsewhere.
    fn constants<S: Scalar>(params: &Self::Params<S>, edge: S) -> Self::Constants<S>;
    /// The vector field.
    fn vector_field<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> [S; N];
    /// ∂Fᵢ/∂uᵢ for each coordinate.
    fn diagonal<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> [S; N];
    /// The numbers that the tape names.
    fn coefficients<S: Scalar>(p: &Self::Constants<S>) -> Self::Coefficients<S>;
    /// The guards' values.
    fn guards<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> Self::Guards<S>;
    /// The sum of the sizes of the quotients whose divisors have guards.
    fn quotients<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> S;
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

/// A system's constants.
#[inline]
pub fn constants<Y: System<N>, const N: usize>(system: &Y) -> <Y::Kernel as Kernel<N>>::Constants<Y::Real> {
    Y::Kernel::constants(&system.__params(), Scalar::of(f64::NEG_INFINITY))
}
