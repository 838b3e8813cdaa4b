//! The driver: one loop for every method, behind the [`Ivp`] builder.
//!
//! A [`Stepper`] moves a [`Cursor`] toward a [`Goal`]. A `Run` sets the goals, handles events and
//! explains failures. A `Recorder` keeps what the user asked for.

mod adaptive;
mod control;
mod diagnose;
mod extrapolation;
mod fixed;
mod guard;
mod ivp;
mod rk45;
mod run;
mod scheme;
mod settings;
mod splitting;
mod switches;

pub(crate) use control::Control;
pub use extrapolation::Extrapolation;
pub(crate) use fixed::Grid;
#[cfg(feature = "std")]
pub(crate) use ivp::options;
pub use ivp::{Ivp, ivp};
pub use rk45::Rk45;
pub(crate) use run::{FinalState, Recorder, Run, Trajectory};
#[cfg(feature = "std")]
pub(crate) use settings::within;
pub(crate) use settings::{Output, Pace, Settings, Setup};
pub use splitting::step;

use crate::error::Error;
use crate::number::{Real, Scalar};
use crate::output::Piece;
use crate::system::Kernel;

/// A way to solve the system `K`: [`Extrapolation`], [`Rk45`], or a composition that `K` asked for.
///
/// Use it as a bound to write code for several methods. It cannot be implemented outside koop.
pub trait Method<K: Kernel<N>, const N: usize>: Copy {
    #[doc(hidden)]
    type Stepper<T: Real>: Stepper<T, N, Kernel = K>;
}

/// The work that a run has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Steps taken.
    pub steps: u64,
    /// Attempts that were thrown away and retried shorter.
    pub rejected: u64,
}

/// A time and the state there.
#[derive(Clone, Copy)]
pub struct Point<T, const N: usize> {
    pub(crate) t: T,
    pub(crate) u: [T; N],
}

/// Everything that decides a run's next step, so that a copy can replay it.
#[derive(Clone, Copy)]
pub struct Cursor<T, const N: usize> {
    /// Where the run is.
    pub(crate) now: Point<T, N>,
    /// Where the last step began.
    pub(crate) from: Point<T, N>,
    /// What rounding has left out of `now.u`.
    pub(crate) carry: [T; N],
    /// The next adaptive step, signed.
    pub(crate) h: T,
    /// The step controller's memory.
    pub(crate) memory: T,
    /// The step to go back to once a switch is crossed.
    pub(crate) resume: T,
    /// The last point of a fixed grid that was reached.
    pub(crate) index: u64,
    /// Whether the run stands on that point.
    pub(crate) on_grid: bool,
    /// How far past that point `from` and `now` are. Their times may be too coarse to tell.
    pub(crate) lag: [T; 2],
    pub(crate) stats: Stats,
}

/// When a stepper must come back. It takes one step at least, and may come back early.
#[derive(Clone, Copy)]
pub struct Goal<T> {
    /// A step must end here.
    pub(crate) limit: T,
    /// Come back after the step that reaches this time, which does not affect the steps.
    pub(crate) watch: T,
    /// Come back when this many steps have been taken in all.
    pub(crate) until: u64,
}

/// Why a stepper could not go on. Its cursor stands at the last good step.
#[derive(Clone, Copy)]
pub enum Halt {
    /// Even the shortest step is too inaccurate.
    Vanished,
    /// The next step is not finite, however short it may be made.
    NotFinite,
    /// Derivatives met a jump in the field.
    Jump,
}

/// A method, set up for one problem.
pub trait Stepper<T: Real, const N: usize>: Clone + Send + Sync + 'static {
    /// The system.
    type Kernel: Kernel<N>;

    /// Checks the options against the method.
    fn new(constants: <Self::Kernel as Kernel<N>>::Constants<T>, settings: &Settings<'_, T>) -> Result<Self, Error>;
    /// What all methods hold.
    fn setup(&self) -> &Setup<Self::Kernel, T, N>;
    /// Takes steps toward the goal.
    fn advance(&self, cursor: &mut Cursor<T, N>, goal: &Goal<T>) -> Result<(), Halt>;
    /// The change over one unchecked step. Within a step that was accepted it is at least as accurate.
    /// `share` is the part of that step that `h` covers, which may allow a lower order.
    fn probe(&self, from: &Point<T, N>, h: T, share: f64) -> [T; N];
    /// Makes `piece` the method's own interpolant for the step, if it has one.
    fn interpolant(&self, _from: &Point<T, N>, _to: &Point<T, N>, _piece: &mut Piece<T, N>) -> bool {
        false
    }
    /// Runs the members of an ensemble on lanes, if the method can.
    #[cfg(feature = "std")]
    fn march(&self, _crew: &mut dyn crate::ensemble::Crew<Self::Kernel, T, N>) {}
}

/// Adds `du` to `u` with Kahan's compensation.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn compensated<S: Scalar, const N: usize>(u: &[S; N], carry: &[S; N], du: &[S; N]) -> ([S; N], [S; N]) {
    let (mut sum, mut rest) = (*u, *carry);
    for i in 0..N {
        let change = du[i] + carry[i];
        sum[i] = u[i] + change;
        rest[i] = change - (sum[i] - u[i]);
    }
    (sum, rest)
}

/// Whether every entry is finite. The carry of a compensated sum is finite only if the sum is.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn all_finite<S: Scalar, const N: usize>(row: &[S; N]) -> S::Mask {
    let mut total = row[0];
    for &x in &row[1..] {
        total = total + x;
    }
    total.abs().less(S::of(f64::INFINITY))
}

/// The largest size among the entries.
pub(crate) fn largest<T: Real>(row: &[T]) -> T {
    row.iter().fold(T::of(0.0), |most, x| most.greatest(x.abs()))
}
