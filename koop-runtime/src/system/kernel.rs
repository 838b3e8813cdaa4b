//! What the macro generates for a system, as the drivers see it.

use super::{Borrowed, Given, Guard, Kind, Linear, Lookup, Row, Sweep, Table, any_between};
use crate::number::series::{Jet, Tape};
use crate::number::{Real, Scalar};

/// A system's equations and flows, for any scalar. `p` is always the result of `constants`.
pub trait Kernel<const N: usize>: Copy + Send + Sync + 'static {
    /// The parameters in declared order, and then a piece for each look-up.
    type Params<S: Scalar>: Row<S>;
    /// Everything that depends on the parameters alone.
    type Constants<S: Scalar>: Row<S>;
    /// One for each guard.
    type Guards<S: Scalar>: Row<S>;
    /// One for each trigger.
    type Triggers<S: Scalar>: Row<S>;
    /// One for each `when`, and one more.
    type Conditions<X: Copy + Send + Sync + 'static>: Row<X>;
    /// One for each look-up.
    type Lookups<X: Copy + Send + Sync + 'static>: Row<X>;
    /// As many as `Params` if there are look-ups, and else none.
    type Kept<S: Scalar>: Row<S>;
    /// The tables, in declared order.
    type Tables: AsRef<[Table]> + Clone + Send + Sync + 'static;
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
    /// What each trigger stands for.
    const TRIGGERS: &'static [Guard];
    /// The coordinates that either read.
    const GUARDED: &'static [usize];
    /// Roughly the operations in them all.
    const GUARD_COST: usize;
    /// Whether the field has jumps or kinks.
    const SWITCHES: bool = any_between(Self::GUARDS, Kind::Jump, Kind::Kink);
    /// For each `when`, whether it ends the run.
    const STOPS: &'static [bool];
    /// Where tables are read, each after those that its argument reads.
    const LOOKUPS: &'static [Lookup];
    /// The most look-ups that lie one within another.
    const LOOKUP_DEPTH: usize;
    /// Whether anything in the system itself can cut a step short.
    const REACTS: bool = !Self::TRIGGERS.is_empty();
    /// Whether steps need bounds.
    const BOUNDED: bool = Self::REACTS || !Self::GUARDS.is_empty();
    /// The observables' names.
    const OBSERVABLES: &'static [&'static str];
    /// Whether the field calls a user's function, whose values are only `f64`.
    const FOREIGN: bool;
    /// Whether any equation reads its own coordinate.
    const SELF_READING: bool;
    /// Whether any frozen flow needs a scalar solve.
    const NUMERICAL: bool;
    /// The coordinates that the sweep leapfrogs with a copy of themselves. The rest move by exact flows.
    const TWINNED: &'static [usize];
    /// Roughly the operations in one substep of the sweep.
    const SWEEP_COST: usize;
    /// The field as operations on series. It is empty if they would take too much memory, or it calls an `extern`.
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
    /// The triggers' values.
    fn triggers<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> Self::Triggers<S>;
    /// 1 for each `when` whose condition holds, and last, if a look-up that is not clocked has left its piece. Else 0.
    fn conditions<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> Self::Conditions<S>;
    /// Carries out the assignments of a `when` on `out`, which begins as a copy of `u`.
    fn act<S: Scalar>(when: usize, p: &Self::Constants<S>, t: S, u: &[S; N], out: &mut [S; N]);
    /// The argument of each look-up; and if it is clocked, its value at time zero and its rate.
    fn arguments<S: Scalar>(p: &Self::Constants<S>, t: S, u: &[S; N]) -> Self::Lookups<[S; 3]>;
    /// The observable with this number.
    fn observable<S: Scalar>(number: usize, p: &Self::Constants<S>, t: S, u: &[S; N]) -> S;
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
    type Tables: Borrowed<Self::Kernel, N>;
    #[doc(hidden)]
    fn __params(&self) -> <Self::Kernel as Kernel<N>>::Params<Self::Real>;
    #[doc(hidden)]
    fn __tables(&self) -> Self::Tables;
}

#[inline]
pub(crate) fn given<Y: System<N>, const N: usize>(system: &Y) -> Given<Y::Kernel, Y::Real, N> {
    Given { params: system.__params(), tables: system.__tables().shared() }
}

/// A system's constants at a point.
#[inline]
pub fn constants<Y: System<N>, const N: usize>(
    system: &Y,
    t: Y::Real,
    u: &[Y::Real; N],
) -> <Y::Kernel as Kernel<N>>::Constants<Y::Real> {
    given(system).constants_at(t, u)
}
