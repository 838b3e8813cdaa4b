//! The methods, and step control. A method gives a step and its error. Which steps to take is the driver's business.

mod control;
pub mod extrapolation;
mod grid;
pub mod implicit;
#[cfg(feature = "std")]
pub mod lanes;
mod progress;
pub mod rk45;
mod rules;
mod samples;
mod stride;
mod tolerance;

pub(crate) use control::{Estimator, NO_TREND, first_step, shortest};
use extrapolation::Rule;
pub(crate) use grid::Grid;
use implicit::Collocation;
use koop_core::number::{Real, Scalar};
use koop_core::program::at;
pub use progress::{FixedSteps, Mark, Ordinary, Stats};
pub(crate) use progress::{Goal, Progress, spill};
pub(crate) use rules::{Aim, Damping, PRESSED, Pacing, Rules};
pub(crate) use samples::Trace;
#[cfg(feature = "std")]
pub(crate) use stride::CLEAR_OF_FLOOR;
pub(crate) use stride::Stride;
pub(crate) use tolerance::{Control, Tolerance};

use crate::interpret::compose;
use crate::kernel::Equations;
use crate::memory::with_row;

/// The strain to aim for, which leaves room for it to rise by the next step.
const EASY_STRAIN: f64 = 0.8;
/// The share of a step to retry when its result says nothing of the right length.
pub(crate) const BLIND_CUT: f64 = 0.25;
/// A fixed step fails when its error passes this share of the state, since no digit is then sure.
const WILD: f64 = 0.05;
/// Implicit steps are never reckoned cheaper than this, so that a problem which is not stiff keeps the higher order.
const LEAST_PRICE: f64 = 1.5;

/// Which method a run takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// The default solver, with implicit steps as a second gear.
    Extrapolation,
    /// Implicit steps throughout.
    Implicit,
    /// Dormand and Prince's pair.
    Rk45,
    /// The composition with this name.
    Composition(&'static str),
}

/// A method that estimates its error, and so can follow a tolerance. Every system has these.
pub trait Adaptive: Copy + 'static {
    /// Which it is.
    const FAMILY: Family;
}

/// Which kind of step is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gear {
    /// Cheap, but no longer than a few of the fastest relaxations.
    Explicit,
    /// Dear, but as long as the solution's smoothness allows.
    Implicit,
}

impl Gear {
    pub(crate) fn other(self) -> Self {
        if self == Self::Explicit { Self::Implicit } else { Self::Explicit }
    }
}

/// An attempted step.
pub struct Trial<'a, T> {
    /// The change in the state. NaN if the step failed.
    pub(crate) du: &'a mut [T],
    /// An estimate of its error.
    pub(crate) error: &'a mut [T],
    /// Its length as a share of the longest that the method could take here, whatever the error.
    pub(crate) strain: T,
    /// Whether a tolerance will judge it. Only then are the next two wanted.
    pub(crate) is_judged: bool,
    /// Whether it must be searched, if it is explicit.
    pub(crate) in_doubt: bool,
    /// ∂Fᵢ/∂uᵢ within it, which an implicit step gives.
    pub(crate) slopes: &'a mut [T],
}

impl<'a, T: Real> Trial<'a, T> {
    pub(crate) fn unjudged(du: &'a mut [T], error: &'a mut [T]) -> Self {
        Self { du, error, strain: T::of(0.0), is_judged: false, in_doubt: false, slopes: &mut [] }
    }

    /// The length to try after this step of `length`, where its error alone would ask for `next`.
    pub(crate) fn eased(&self, length: T, next: T) -> T {
        let eased = length * (T::of(EASY_STRAIN) / self.strain).greatest(T::of(BLIND_CUT));
        if !self.du[0].is_nan() && next < eased { next } else { eased }
    }

    /// Whether it is finite, and its error leaves a sure digit of a step from `u`.
    fn is_tame(&self, u: &[T]) -> bool {
        let size = |row: &[T]| row[..u.len()].iter().fold(T::of(0.0), |sum, x| sum + x.abs());
        size(self.error) <= (size(u) + size(self.du)) * T::of(WILD)
    }
}

/// A method, set up for one problem.
pub struct Stepper<'a, T: Real> {
    pub(crate) equations: Equations<'a, T>,
    pub(crate) family: Family,
    /// The place of a composition in the program.
    pub(crate) composition: Option<usize>,
    pub(crate) rule: Rule,
    /// With fixed steps these are the defaults.
    pub(crate) control: Control<'a, T>,
    /// The times of fixed steps.
    pub(crate) grid: Option<Grid<T>>,
    /// 1 forward in time and −1 backward.
    pub(crate) direction: T,
}

impl<T: Real> Stepper<'_, T> {
    /// Whether `a` comes before `b` in the run.
    #[inline(always)]
    pub(crate) fn before(&self, a: T, b: T) -> bool {
        a * self.direction < b * self.direction
    }

    /// The one that comes first, of those that there are.
    #[inline(always)]
    pub(crate) fn earlier(&self, a: Option<T>, b: Option<T>) -> Option<T> {
        match (a, b) {
            (Some(a), Some(b)) => Some(if self.before(b, a) { b } else { a }),
            _ => a.or(b),
        }
    }

    /// The gear that a run starts in.
    #[inline]
    pub(crate) fn first_gear(&self) -> Gear {
        if self.family == Family::Implicit { Gear::Implicit } else { Gear::Explicit }
    }

    /// What step control must know of it.
    #[inline]
    pub(crate) fn estimator(&self, gear: Gear) -> &'static Estimator {
        match (gear, self.family) {
            (Gear::Implicit, _) => &implicit::ESTIMATOR,
            (Gear::Explicit, Family::Rk45) => &rk45::ESTIMATOR,
            (Gear::Explicit, _) => &self.rule.scheme.estimator,
        }
    }

    /// The rules of steps in a gear.
    #[inline]
    pub(crate) fn rules(&self, gear: Gear) -> Rules<'_, T> {
        let (program, twins) = (self.equations.program, self.equations.program.sweep.twinned.len());
        Rules {
            control: &self.control,
            estimator: self.estimator(gear),
            direction: self.direction,
            flows_relax: program.is_self_reading && twins < self.equations.n,
            twins_relax: program.is_self_reading && twins > 0,
        }
    }

    /// The damping that these slopes give.
    pub(crate) fn damping_of(&self, slopes: &[T]) -> Damping<T> {
        let mut twinned = self.equations.program.sweep.twinned.iter().peekable();
        Damping::of(slopes, self.direction, |i| twinned.next_if(|&&next| at(next) == i).is_some())
    }

    /// The damping at a point.
    #[inline]
    pub(crate) fn damping(&self, t: T, u: &[T]) -> Damping<T> {
        match self.equations.kernels.damping {
            Some(compiled) => compiled(self.equations.constants, t, u, self.direction),
            None if !self.equations.program.is_self_reading => Damping { any: T::of(0.0), exact: T::of(0.0) },
            None => self.equations.with_diagonal(t, u, |slopes| self.damping_of(slopes)),
        }
    }

    /// The cost of an implicit step, in explicit ones.
    pub(crate) fn price(&self) -> f64 {
        let program = self.equations.program;
        (implicit::cost(program) / extrapolation::cost(self.rule, program.sweep.cost)).max(LEAST_PRICE)
    }

    /// A step with its error, with this share of the absolute tolerances.
    pub(crate) fn attempt(
        &self,
        (gear, scale): (Gear, T),
        last: &mut Collocation<'_, T>,
        from: (T, &[T]),
        h: T,
        trial: &mut Trial<'_, T>,
    ) {
        match (gear, self.family) {
            (Gear::Implicit, _) => {
                implicit::attempt(
                    &self.equations,
                    &self.control.tolerance(&implicit::ESTIMATOR, scale),
                    last,
                    from,
                    h,
                    trial,
                );
            }
            (Gear::Explicit, Family::Rk45) => rk45::attempt(&self.equations, from, h, trial),
            (Gear::Explicit, _) => extrapolation::attempt(self, self.rule, from, h, trial),
        }
    }

    /// The gear for a fixed step of `h`. One on which twins would be unstable is implicit.
    pub(crate) fn fixed_gear(&self, (t, u): (T, &[T]), h: T) -> Gear {
        if self.family != Family::Extrapolation {
            return self.first_gear();
        }
        let Damping { any, exact } = self.damping(t, u);
        if any > exact && any * h.abs() > T::of(self.rule.scheme.estimator.trusted) {
            Gear::Implicit
        } else {
            Gear::Explicit
        }
    }

    /// Writes the change over a step that nothing will judge: a fixed one, or part of one that was accepted, which is
    /// at least as accurate. `share` is that part, which may allow a lower order. A fixed step is NaN if it is wild.
    #[inline(never)]
    pub(crate) fn change(&self, (gear, scale): (Gear, T), from @ (t, u): (T, &[T]), h: T, share: f64, du: &mut [T]) {
        let (equations, values) = (&self.equations, &u[..self.equations.n]);
        if let Some(place) = self.composition.filter(|_| equations.sliding == 0) {
            return match (equations.tangents.filter(|_| u.len() > equations.n), equations.kernels.change) {
                (Some(tangents), _) => tangents.compose(equations, place, from, h, du),
                (None, Some(compiled)) => compiled(equations.constants, t, u, h, du),
                (None, None) => compose(
                    equations.program,
                    &equations.program.compositions[place],
                    (equations.constants, t, u),
                    h,
                    du,
                ),
            };
        }
        with_row(u.len(), h, |error| {
            let mut trial = Trial::unjudged(du, error);
            match (gear, self.family) {
                // A fixed step that cannot be solved, or is wild, is covered by shorter ones.
                (Gear::Implicit, Family::Implicit)
                    if self.grid.is_some()
                        && self.fixed_implicit_step(from, h, &mut trial)
                        && trial.is_tame(values) =>
                {
                    return;
                }
                (Gear::Implicit, _) => return self.cover(scale, from, h, trial.du),
                (Gear::Explicit, Family::Rk45) => rk45::attempt(equations, from, h, &mut trial),
                (Gear::Explicit, _) => extrapolation::attempt(self, self.rule.for_share(share), from, h, &mut trial),
            }
            if self.grid.is_some() && !trial.is_tame(values) {
                trial.du.fill(T::of(f64::NAN));
            }
        });
    }
}

/// Splits some memory into rows of one length.
#[inline(always)]
pub(crate) fn split<X, const ROWS: usize>(mut rows: &mut [X]) -> [&mut [X]; ROWS] {
    const fn empty<'a, X>() -> &'a mut [X] {
        &mut []
    }
    let (len, mut parts) = (rows.len() / ROWS, [const { empty() }; ROWS]);
    for part in &mut parts {
        (*part, rows) = rows.split_at_mut(len);
    }
    parts
}

/// Adds `du` to `u` with Kahan's compensation. Gives whether the sum is finite, as it is if the new carry is.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn compensated<S: Scalar>([u, carry, du]: [&[S]; 3], [sum, rest]: [&mut [S]; 2]) -> S::Mask {
    let mut total = S::of(-0.0);
    for i in 0..u.len() {
        let change = du[i] + carry[i];
        sum[i] = u[i] + change;
        rest[i] = change - (sum[i] - u[i]);
        total = total + rest[i];
    }
    total.abs().less(S::of(f64::INFINITY))
}

/// The largest size among the entries.
#[inline]
pub(crate) fn largest<T: Real>(row: &[T]) -> T {
    row.iter().fold(T::of(0.0), |most, x| koop_core::number::higher(most, x.abs()))
}
