//! A system as the driver sees it: a program, and pointers to whatever parts of it were compiled.

mod doubt;
mod equations;
mod flow;
mod modes;
mod sliding;
mod table;
mod tangents;

use core::any::Any;

pub(crate) use doubt::{PADDING, may_leave, may_pass, padded, tangent_range, times};
pub use equations::Equations;
pub use flow::{called, midpoint};
use koop_core::number::{Complex, Interval, Lanes, Real};
pub(crate) use modes::{read_modes, reading, set_mode};
pub use sliding::Slide;
pub use table::Table;
pub(crate) use tangents::Tangents;

use crate::method::extrapolation::ExplicitSteps;
use crate::method::{Damping, FixedSteps, implicit};

type Constants<T> = fn(&[T], &mut [T]);
type Relaxations<T> = fn(&[T], T, &[T], T) -> Damping<T>;
/// A function of the constants, a time and a state, which writes a row.
pub(crate) type Pointwise<T> = fn(&[T], T, &[T], &mut [T]);
/// As [`Equations::is_in_doubt`], for the bounds of an adaptive step.
pub(crate) type Doubt<T> = fn(&Equations<'_, T>, (T, &[T]), T, &[T], &dyn Fn(usize) -> [T; 2]) -> bool;
/// As [`Equations::doubts`].
type Doubts<T> = fn(&Equations<'_, T>, Interval<T>, &[Interval<T>], &mut [Interval<T>]) -> bool;
/// Writes the change over a step of a composition, given the constants, a time, a state and a length.
pub(crate) type Change<T> = fn(&[T], T, &[T], T, &mut [T]);

/// The compiled parts of a system, for one method on one instruction set. The interpreter stands in for any that is absent.
pub struct Kernels<T: Real> {
    /// The constants, from the parameters.
    pub(crate) constants: Option<Constants<T>>,
    pub(crate) field: Option<Pointwise<T>>,
    pub(crate) diagonal: Option<Pointwise<T>>,
    /// The damping at a point, given the constants, that point and the direction of the run.
    pub(crate) damping: Option<Relaxations<T>>,
    pub(crate) jacobian: Option<Pointwise<T>>,
    pub(crate) doubt: Option<Doubt<T>>,
    pub(crate) doubts: Option<Doubts<T>>,
    /// Explicit steps that can adapt.
    pub(crate) explicit: Option<fn(&mut ExplicitSteps<'_, '_, T>)>,
    /// The [`NewtonKernels`] for the lanes of the instruction set.
    pub(crate) newton: Option<&'static (dyn Any + Sync)>,
    /// A whole implicit step of a small system, with no derivatives and no sliding.
    pub(crate) implicit: Option<ImplicitStep<T>>,
    /// A composition's steps: one of any length, and many of the grid's own.
    pub(crate) change: Option<Change<T>>,
    pub(crate) fixed: Option<fn(&mut FixedSteps<'_, '_, T>)>,
}

impl<T: Real> Kernels<T> {
    /// Those of a system that is only interpreted.
    pub(crate) const NONE: Self = Self {
        constants: None,
        field: None,
        diagonal: None,
        damping: None,
        jacobian: None,
        doubt: None,
        doubts: None,
        explicit: None,
        newton: None,
        implicit: None,
        change: None,
        fixed: None,
    };
}

/// What a Newton iteration calls, on four lanes.
pub(crate) struct NewtonKernels<V: Lanes> {
    /// Writes the field at the stages, given the constants, their times, the state at the step's start and their changes
    /// from that.
    pub(crate) stages: Stages<V, V::Elem>,
    /// The same for the probes.
    pub(crate) probes: Stages<V, V::Elem>,
    /// The factoring and the solving of an elimination that is small enough to be written out.
    pub(crate) elimination: Option<(Factor<V>, Solve<V>)>,
}

pub(crate) type ImplicitStep<T> = fn(&mut implicit::Step<'_, '_, '_, T>);
type Stages<V, T> = fn(&[T], &[V; 2], &[T], &[[V; 2]], &mut [[V; 2]]);
type Factor<V> = fn(&mut [Complex<V>]);
type Solve<V> = fn(&[Complex<V>], &mut [Complex<V>]);
