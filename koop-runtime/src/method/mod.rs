//! The methods, and step control. A method gives a step, its error, and its polynomial.
//!
//! Each has a folder that implements [`Stepper`]. Which steps to take is the driver's business.

mod control;
mod curve;
mod damping;
mod grid;
mod hull;
#[cfg(feature = "std")]
mod lanes;
mod piece;
mod setup;
mod taylor;
mod tolerance;

pub mod extrapolation;
pub mod implicit;
pub mod rk45;
pub mod splitting;

pub use control::Estimator;
pub(crate) use control::{NO_TREND, first_step, shortest};
pub(crate) use curve::{Curve, LastStep};
pub(crate) use damping::Damping;
pub(crate) use grid::Grid;
pub(crate) use hull::{Flags, Hull};
#[cfg(feature = "std")]
pub use lanes::{AdaptiveLanes, FixedLanes, Marshal};
pub use piece::Piece;
pub use setup::Setup;
pub(crate) use setup::{Pace, inside};
#[cfg(feature = "std")]
pub(crate) use taylor::binade;
pub(crate) use taylor::{BATCH, Polynomial, Polynomials, Series};
pub(crate) use tolerance::{Control, Tolerance};

use crate::number::series::Jet;
use crate::number::{Mask, Real, Scalar, tabulate};
use crate::system::{Kernel, Row};

/// A way to solve the system `K`: `Extrapolation`, `Implicit`, `Rk45`, or a composition that `K` asked for.
///
/// Use it as a bound to write code for several methods. It cannot be implemented outside koop.
pub trait Method<K: Kernel<N>, const N: usize>: Copy {
    #[doc(hidden)]
    type Stepper<T: Real>: Stepper<T, N, Kernel = K>;
}

/// A time and the state there.
#[derive(Clone, Copy)]
pub struct Point<V, const N: usize> {
    pub(crate) t: V,
    pub(crate) u: [V; N],
}

impl<T: Real, const N: usize> Point<T, N> {
    pub(crate) fn changed(&self, t: T, change: &[T; N]) -> Self {
        Self { t, u: tabulate(|i| self.u[i] + change[i]) }
    }

    /// Where these rates lead by time `t`.
    pub(crate) fn moved(&self, rates: &[T; N], t: T) -> Self {
        self.changed(t, &tabulate(|i| (t - self.t) * rates[i]))
    }

    /// Writes where they lead by each time.
    pub(crate) fn line(&self, rates: &[T; N]) -> impl Fn(&[T], &mut [[T; N]]) {
        move |times, states| states.iter_mut().zip(times).for_each(|(u, &t)| *u = self.moved(rates, t).u)
    }
}

/// An attempted step.
pub struct Trial<V: Scalar, const N: usize> {
    /// The change in the state. NaN if the step failed.
    pub(crate) du: [V; N],
    /// An estimate of its error.
    pub(crate) error: [V; N],
    /// Its length as a share of the longest that the method could take here, whatever the error.
    pub(crate) strain: V,
    pub(crate) flags: Flags<V>,
}

/// The strain to aim for, which leaves room for it to rise by the next step.
const EASY_STRAIN: f64 = 0.8;
/// The share of a step to retry when its result says nothing of the right length.
pub(crate) const BLIND_CUT: f64 = 0.25;

impl<V: Scalar, const N: usize> Trial<V, N> {
    /// A step that only its error limits.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new(du: [V; N], error: [V; N]) -> Self {
        Self { du, error, strain: V::of(0.0), flags: Flags::none() }
    }

    /// The length to try after this step of `length`, where its error alone would ask for `next`.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn eased(&self, length: V, next: V) -> V {
        let eased = length * (V::of(EASY_STRAIN) / self.strain).greatest(V::of(BLIND_CUT));
        V::select(self.du[0].equal(self.du[0]).and(next.less(eased)), next, eased)
    }
}

/// A fixed step fails when its error passes this share of the state, since no digit is then sure.
const WILD: f64 = 0.05;

impl<T: Real, const N: usize> Trial<T, N> {
    /// Its total error where it ends at `u`, and whether it may stand.
    #[inline]
    pub(crate) fn judged(&self, tolerance: &Tolerance<'_, T, N>, u: &[T; N]) -> (T, bool) {
        let total = tolerance.total(&self.error, u);
        (total, total <= T::of(N as f64) && self.strain <= T::of(1.0))
    }

    /// The change over a step from `u` that no tolerance will judge. A fixed one is NaN if it is wild.
    #[inline]
    fn unjudged(self, u: &[T; N], pace: &Pace<T, N>) -> [T; N] {
        let size = |row: &[T; N]| row.iter().fold(T::of(0.0), |sum, x| sum + x.abs());
        let fails = matches!(pace, Pace::Fixed(_)) && size(&self.error) > (size(u) + size(&self.du)) * T::of(WILD);
        if fails { [T::of(f64::NAN); N] } else { self.du }
    }
}

/// Which kind of step is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gear {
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

/// What a method knows of the step in hand, beyond where it starts and how long it is.
#[derive(Clone)]
pub struct Context<T, M> {
    pub(crate) gear: Gear,
    /// The share of the absolute tolerances that holds. See [`Control::scale`].
    pub(crate) scale: T,
    pub(crate) memory: M,
}

impl<T, M> Context<T, M> {
    /// Notes that the last step was taken by a tight loop, which keeps no context.
    #[inline]
    pub(crate) fn note_ordinary(&mut self, scale: T) {
        (self.gear, self.scale) = (Gear::Explicit, scale);
    }
}

/// The tight loop over ordinary steps. A method calls it, rather than the other way round, so that the loop
/// runs inside the method's choice of instruction set. A call for each step would slow a small system by a fifth.
pub trait Driver<T: Scalar, const N: usize> {
    /// Takes explicit steps, given one of a length from a point. Gives whether that was all there was to do.
    fn drive(self, estimator: &Estimator, step: impl Fn(&Point<T, N>, T) -> Trial<T, N>) -> bool;
}

/// The loop over steps of the grid's own length, which a method calls for the same reason.
pub trait Walker<T, const N: usize> {
    /// How the loop ended.
    type Output;
    /// Takes steps, given the change over one from a point, and its gear.
    fn walk(self, step: impl FnMut(&Point<T, N>) -> ([T; N], Gear)) -> Self::Output;
}

/// A method, set up for one problem.
pub trait Stepper<T: Real, const N: usize>: Clone + Send + Sync + 'static {
    /// The system.
    type Kernel: Kernel<N>;
    /// What an attempt leaves for the next, and for its own polynomial.
    type Memory: Clone + Default + Send + Sync + 'static;

    /// Room for Taylor series, if its explicit adaptive steps take their polynomials from those.
    type Jets: Row<Jet<T>>;

    /// Whether they do.
    const TAKES_SERIES: bool = Self::Jets::LEN > 0 && T::HAS_SERIES;
    /// Whether it estimates its error, and so can follow a tolerance.
    const ADAPTIVE: bool = true;
    /// The gears that it has. A run starts in the first.
    const GEARS: &'static [Gear] = &[Gear::Explicit];

    /// The pace is fixed unless the method is `ADAPTIVE`.
    fn new(setup: Setup<Self::Kernel, T, N>) -> Self;
    /// What all methods hold.
    fn setup(&self) -> &Setup<Self::Kernel, T, N>;
    /// What step control must know of it.
    fn estimator(&self, _gear: Gear) -> &Estimator {
        &Estimator::NONE
    }
    /// With two gears: the cost of an implicit step, in explicit ones.
    fn price(&self) -> f64 {
        1.0
    }
    /// A step with its error, for a tolerance to judge. With no estimate, none would accept it.
    fn attempt(&self, context: &mut Context<T, Self::Memory>, from: &Point<T, N>, h: T) -> Trial<T, N> {
        Trial::new(self.probe(context, from, h, 1.0), [T::of(f64::NAN); N])
    }
    /// Runs the driver on the same explicit steps, if they are short enough to gain by it.
    #[inline]
    fn cruise(&self, _driver: impl Driver<T, N>) -> bool {
        false
    }
    /// The change over a step that nothing will judge: a fixed one, or part of one that was accepted,
    /// which is at least as accurate. `share` is that part, which may allow a lower order.
    fn probe(&self, context: &Context<T, Self::Memory>, from: &Point<T, N>, h: T, share: f64) -> [T; N];
    /// The gear for a fixed step of `h`.
    #[inline]
    fn fixed_gear(&self, _from: &Point<T, N>, _h: T) -> Gear {
        Self::GEARS[0]
    }
    /// A fixed step of any length, and the gear that it took.
    #[inline]
    fn fixed_step(&self, context: &mut Context<T, Self::Memory>, from: &Point<T, N>, h: T) -> ([T; N], Gear) {
        context.gear = self.fixed_gear(from, h);
        (self.probe(context, from, h, 1.0), context.gear)
    }
    /// Runs the walker on fixed steps of the grid's own length `h`.
    #[inline]
    fn walk<W: Walker<T, N>>(&self, context: &mut Context<T, Self::Memory>, h: T, walker: W) -> W::Output {
        walker.walk(|from| self.fixed_step(context, from, h))
    }
    /// Makes `piece` the method's own polynomial for the last step, if it has one.
    fn polynomial(
        &self,
        _context: &Context<T, Self::Memory>,
        _step: &[Point<T, N>; 2],
        _piece: &mut Piece<T, N>,
    ) -> bool {
        false
    }
    /// Gives the marshal its step for the members of an ensemble on lanes, if it has one.
    #[cfg(feature = "std")]
    fn march(&self, _marshal: impl Marshal<Self::Kernel, T, N>) {}
}
