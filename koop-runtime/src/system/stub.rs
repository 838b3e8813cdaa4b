//! What stands in for a system that has compile errors, so that code which uses it adds no more.
//!
//! It accepts any size and any method. It never runs, since its crate does not compile.

use crate::catalogue::Composition;
use crate::number::series::{Jet, Tape};
use crate::number::{Complex, Real, Scalar};
use crate::system::{Guard, Kernel, Linear, Lookup, Pattern, Sweep, Table, Unrolled, Work};

/// The kernel of a system that did not compile.
#[derive(Clone, Copy)]
pub struct Stub;

impl<const N: usize> Kernel<N> for Stub {
    type Params<S: Scalar> = [S; 0];
    type Constants<S: Scalar> = [S; 0];
    type Guards<S: Scalar> = [S; 0];
    type Triggers<S: Scalar> = [S; 0];
    type Conditions<X: Copy + Send + Sync + 'static> = [X; 1];
    type Lookups<X: Copy + Send + Sync + 'static> = [X; 0];
    type Kept<S: Scalar> = [S; 0];
    type Tables = [Table; 0];
    type Coefficients<S: Scalar> = [S; 0];
    type Jets<T: Real> = [Jet<T>; 0];
    type Sweep = Self;
    type Linear = Self;

    const NAMES: &'static [&'static str; N] = &[""; N];
    const PARAM_NAMES: &'static [&'static str] = &[];
    const GUARDS: &'static [Guard] = &[];
    const TRIGGERS: &'static [Guard] = &[];
    const STOPS: &'static [bool] = &[];
    const LOOKUPS: &'static [Lookup] = &[];
    const LOOKUP_DEPTH: usize = 0;
    const OBSERVABLES: &'static [&'static str] = &[];
    const FOREIGN: bool = false;
    const GUARDED: &'static [usize] = &[];
    const GUARD_COST: usize = 0;
    const SELF_READING: bool = false;
    const NUMERICAL: bool = false;
    const TWINNED: &'static [usize] = &[];
    const SWEEP_COST: usize = 0;
    const TAPE: Tape = &[];

    fn constants<S>(_: &[S; 0], _: S) -> [S; 0] {
        []
    }
    fn vector_field<S: Scalar>(_: &[S; 0], _: S, _: &[S; N]) -> [S; N] {
        [S::of(f64::NAN); N]
    }
    fn diagonal<S: Scalar>(p: &[S; 0], t: S, u: &[S; N]) -> [S; N] {
        Self::vector_field(p, t, u)
    }
    fn coefficients<S>(_: &[S; 0]) -> [S; 0] {
        []
    }
    fn quotients<S>(_: &[S; 0], t: S, _: &[S; N]) -> S {
        t
    }
    fn triggers<S>(_: &[S; 0], _: S, _: &[S; N]) -> [S; 0] {
        []
    }
    fn conditions<S: Scalar>(_: &[S; 0], t: S, _: &[S; N]) -> [S; 1] {
        [t]
    }
    fn act<S>(_: usize, _: &[S; 0], _: S, _: &[S; N], _: &mut [S; N]) {}
    fn arguments<S: Scalar>(_: &[S; 0], _: S, _: &[S; N]) -> [[S; 3]; 0] {
        []
    }
    fn observable<S>(_: usize, _: &[S; 0], t: S, _: &[S; N]) -> S {
        t
    }
    fn guards<S>(_: &[S; 0], _: S, _: &[S; N]) -> [S; 0] {
        []
    }
}

impl<const N: usize> Sweep<Self, N> for Stub {
    type Outer<S: Scalar> = [S; 0];
    type Inner<S: Scalar> = [S; 0];
    type Twins<S: Scalar> = [S; 0];

    const DRIFTS: bool = false;
    const CLOSES: bool = true;

    fn hoist_outer<S>(_: &[S; 0], _: S) -> [S; 0] {
        []
    }
    fn hoist_inner<S>(_: &[S; 0], _: S) -> [S; 0] {
        []
    }
    fn idle<S>(_: &[S; 0]) -> ([S; 0], [S; 0]) {
        ([], [])
    }
    fn outer<S>(_: &[S; 0], _: &[S; 0], _: &mut Work<S, N>, _: &mut [S; 0]) {}
    fn inner<S>(_: &[S; 0], _: &[S; 0], _: &mut Work<S, N>, _: &mut [S; 0]) {}
}

impl<const N: usize> Linear<Self, N> for Stub {
    type Unknowns<S: Scalar> = [S; N];
    type Entries<S: Scalar> = [S; 0];
    const PATTERN: &'static Pattern = &Pattern { rows: &[], columns: &[], order: &[], by_block: &[] };
    const COSTS: [usize; 3] = [0; 3];

    fn jacobian<S>(_: &[S; 0], _: S, _: &[S; N], _: &mut [S]) {}
    fn factor<S>(_: &mut [Complex<S>]) {}
    fn solve<S>(_: &[Complex<S>], _: &mut [Complex<S>]) {}
}

impl<M: Composition, const N: usize> Unrolled<M, N> for Stub {
    type Prepared<S: Scalar> = ();
    const FACTORS: usize = 0;
    const SHORT: bool = true;

    fn prepare<S>(_: &[S; 0], _: S) {}
    fn increments<S: Scalar>((): &(), t: S, u: &[S; N]) -> [S; N] {
        Self::vector_field(&[], t, u)
    }
}
