//! The default solver: Strang splitting, extrapolated in lanes, with implicit steps as a second gear.

mod scheme;
mod step;

use scheme::Rule;
use step::{in_turn, side_by_side};

use super::implicit::{self, Memory};
use super::{Context, Damping, Driver, Estimator, Gear, Method, Pace, Piece, Point, Setup, Stepper, Trial};
use crate::number::simd::{Job, Register, Registers, dispatch};
use crate::number::{Lanes, Real};
use crate::system::Kernel;

/// Lanes of a larger state than this, as of many dual numbers, would strain the stack.
const MOST_BYTES_IN_LANES: usize = 1 << 17;

/// A sweep of up to this many operations is compiled twice: into the driver's loop, and for partial
/// steps. A longer one is called by both, since the call no longer shows and the build time does.
/// So too for ensembles, with increments summed apart and without.
const MOST_INLINED: usize = 80;

/// The operations that could be done while a step waits for its control, and while a substep waits for the last.
const OVERHEAD: f64 = 120.0;
const LEAST_SUBSTEP: f64 = 30.0;
/// Implicit steps are never reckoned cheaper than this, so that a problem which is not stiff keeps the higher order.
const LEAST_PRICE: f64 = 1.5;

/// The default solver: adaptive extrapolation of Strang splitting, on SIMD lanes.
///
/// The tolerance sets its order: 8 in `f32`, 12 or 16 in `f64`, and up to 32 in double-double. Where
/// a problem is stiff it takes the steps of [`Implicit`](super::implicit::Implicit), for as long as they are cheaper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extrapolation;

impl<K: Kernel<N>, const N: usize> Method<K, N> for Extrapolation {
    type Stepper<T: Real> = Extrapolator<K, T, N>;
}

/// The stepper of [`Extrapolation`].
#[derive(Clone)]
pub struct Extrapolator<K: Kernel<N>, T: Real, const N: usize> {
    setup: Setup<K, T, N>,
    rule: Rule,
}

impl<K: Kernel<N>, T: Real, const N: usize> Extrapolator<K, T, N> {
    #[inline]
    fn step(&self, rule: Rule, from: &Point<T, N>, h: T) -> Trial<T, N> {
        dispatch(self.setup.path, Step::<K, T, N> { constants: &self.setup.constants, rule, from, h })
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Stepper<T, N> for Extrapolator<K, T, N> {
    type Kernel = K;
    type Memory = Memory<T, N>;
    type Jets = K::Jets<T>;

    const GEARS: &'static [Gear] = &[Gear::Explicit, Gear::Implicit];

    #[inline]
    fn new(setup: Setup<K, T, N>) -> Self {
        let rule = match &setup.pace {
            Pace::Adaptive(control) => Rule::for_tolerance::<T>(control.atol, control.rtol),
            Pace::Fixed(_) => Rule::for_tolerance::<T>(T::TOLERANCE, T::TOLERANCE),
        };
        Self { setup, rule }
    }

    #[inline]
    fn setup(&self) -> &Setup<K, T, N> {
        &self.setup
    }

    #[inline]
    fn estimator(&self, gear: Gear) -> &Estimator {
        if gear == Gear::Implicit { &implicit::ESTIMATOR } else { &self.rule.scheme.estimator }
    }

    #[inline]
    fn price(&self) -> f64 {
        let explicit = OVERHEAD + self.rule.scheme.rounds * (K::SWEEP_COST as f64).max(LEAST_SUBSTEP);
        (const { implicit::cost::<K, N>() } / explicit).max(LEAST_PRICE)
    }

    #[inline]
    fn attempt(&self, context: &mut Context<T, Self::Memory>, from: &Point<T, N>, h: T) -> Trial<T, N> {
        match context.gear {
            Gear::Explicit => self.step(self.rule, from, h),
            Gear::Implicit => self.setup.implicit_attempt(context, from, h),
        }
    }

    #[inline]
    fn cruise(&self, driver: impl Driver<T, N>) -> bool {
        dispatch(self.setup.path, Cruise { stepper: self, driver })
    }

    fn probe(&self, context: &Context<T, Self::Memory>, from: &Point<T, N>, h: T, share: f64) -> [T; N] {
        match context.gear {
            Gear::Explicit => self.step(self.rule.for_share(share), from, h).unjudged(&from.u, &self.setup.pace),
            Gear::Implicit => self.setup.implicit_cover(context, from, h),
        }
    }

    /// A step on which twins would be unstable is implicit.
    fn fixed_gear(&self, from: &Point<T, N>, h: T) -> Gear {
        let damping = Damping::at::<K, N>(&self.setup.constants, from.t, &from.u, self.setup.direction);
        let unstable = damping.any > damping.exact && damping.any * h.abs() > T::of(self.rule.scheme.estimator.trusted);
        if unstable { Gear::Implicit } else { Gear::Explicit }
    }

    fn polynomial(&self, context: &Context<T, Self::Memory>, step: &[Point<T, N>; 2], piece: &mut Piece<T, N>) -> bool {
        context.gear == Gear::Implicit && self.setup.implicit_polynomial(&context.memory, step, piece)
    }

    #[cfg(feature = "std")]
    fn march(&self, marshal: impl super::Marshal<K, T, N>) {
        marshal.adaptive(self.rule);
    }
}

#[cfg(feature = "std")]
impl<K: Kernel<N>, const N: usize> super::AdaptiveLanes<K, N> for Rule {
    #[inline]
    fn estimator(&self) -> &Estimator {
        &self.scheme.estimator
    }

    #[cfg_attr(optimized, inline(always))]
    fn attempt<V: Lanes>(&self, p: &K::Constants<V>, from: &Point<V, N>, h: V) -> Trial<V, N> {
        if const { K::SWEEP_COST <= MOST_INLINED } && !self.apart {
            in_turn::<K, V, N, false>(p, *self, from, h)
        } else {
            in_turn::<K, V, N, true>(p, *self, from, h)
        }
    }
}

/// The ordinary steps of a single run.
struct Cruise<'a, K: Kernel<N>, T: Real, D, const N: usize> {
    stepper: &'a Extrapolator<K, T, N>,
    driver: D,
}

impl<K: Kernel<N>, T: Real, D: Driver<T, N>, const N: usize> Job for Cruise<'_, K, T, D, N> {
    type Output = bool;

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> bool {
        if R::RARE {
            return false;
        }
        let (constants, rule) = (&self.stepper.setup.constants, self.stepper.rule);
        self.driver.drive(
            &rule.scheme.estimator,
            #[cfg_attr(optimized, inline(always))]
            |from, h| {
                let step = Step::<K, T, N> { constants, rule, from, h };
                if const { K::SWEEP_COST <= MOST_INLINED } { step.take::<T::Narrow<R>>() } else { step.run::<R>() }
            },
        )
    }
}

/// One step of a single run.
struct Step<'a, K: Kernel<N>, T: Real, const N: usize> {
    constants: &'a K::Constants<T>,
    rule: Rule,
    from: &'a Point<T, N>,
    h: T,
}

impl<K: Kernel<N>, T: Real, const N: usize> Step<'_, K, T, N> {
    #[cfg_attr(optimized, inline(always))]
    fn take<V: Lanes<Elem = T>>(self) -> Trial<T, N> {
        // Four plain numbers side by side would gain a debug build nothing.
        if const { V::WIDTH == 1 || (T::HAS_TANGENTS && !cfg!(optimized)) || size_of::<[V; N]>() > MOST_BYTES_IN_LANES }
        {
            return in_turn::<K, T, N, true>(self.constants, self.rule, self.from, self.h);
        }
        side_by_side::<K, V, N>(self.constants, self.rule, self.from, self.h)
    }

    #[cfg_attr(optimized, inline(always))]
    fn outlined<R: Registers>(self) -> Trial<T, N> {
        R::Doubles::outline(
            #[inline(always)]
            move || self.take::<T::Narrow<R>>(),
        )
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Job for Step<'_, K, T, N> {
    type Output = Trial<T, N>;

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> Trial<T, N> {
        if const { K::SWEEP_COST <= MOST_INLINED } { self.outlined::<R>() } else { self.outlined::<R::Slim>() }
    }
}
