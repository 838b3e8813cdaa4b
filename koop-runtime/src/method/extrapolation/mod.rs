//! Strang splitting, extrapolated, with its sub-integrations in lanes.

mod scheme;
mod step;

use scheme::Rule;
use step::{in_turn, side_by_side};

use super::{Context, Driver, Estimator, Gear, Method, Pace, Point, Setup, Stepper, Trial};
use crate::number::simd::{Job, Register, Registers, dispatch};
use crate::number::{Lanes, Real};
use crate::system::{Kernel, Row, convert};

/// Lanes of a larger state than this, as of many dual numbers, would strain the stack.
const MOST_BYTES_IN_LANES: usize = 1 << 17;

/// A sweep of up to this many operations is compiled twice: into the driver's loop, and for partial
/// steps. A longer one is called by both, since the call no longer shows and the build time does.
const MOST_INLINED: usize = 80;

/// The default solver: adaptive extrapolation of Strang splitting, on SIMD lanes.
///
/// The tolerance sets its order: 8 in `f32`, 12 or 16 in `f64`, and up to 32 in double-double.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extrapolation;

impl<K: Kernel<N>, const N: usize> Method<K, N> for Extrapolation {
    type Stepper<T: Real> = Extrapolator<K, T, N>;
}

/// Extrapolated steps.
#[derive(Clone)]
pub struct Extrapolator<K: Kernel<N>, T: Real, const N: usize> {
    setup: Setup<K, T, N>,
    rule: Rule,
}

impl<K: Kernel<N>, T: Real, const N: usize> Stepper<T, N> for Extrapolator<K, T, N> {
    type Kernel = K;
    type Memory = ();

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
    fn estimator(&self, _: Gear) -> &Estimator {
        &self.rule.scheme.estimator
    }

    #[inline]
    fn adapt<D: Driver<T, (), N>>(&self, driver: D) -> Option<D::Output> {
        Some(dispatch(self.setup.path, Adapt { stepper: self, driver }))
    }

    fn probe(&self, _: &Context<T, ()>, from: &Point<T, N>, h: T, share: f64) -> [T; N] {
        let step = Step::<K, T, N> { constants: &self.setup.constants, rule: self.rule.for_share(share), from, h };
        dispatch(self.setup.path, step).unjudged(&from.u, &self.setup.pace)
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt<V: Lanes>(&self, p: &K::Constants<V>, from: &Point<V, N>, h: V) -> Trial<V, N> {
        in_turn::<K, V, N>(p, *self, from, h)
    }
}

/// The adaptive steps of a single run.
struct Adapt<'a, K: Kernel<N>, T: Real, D, const N: usize> {
    stepper: &'a Extrapolator<K, T, N>,
    driver: D,
}

impl<K: Kernel<N>, T: Real, D: Driver<T, (), N>, const N: usize> Job for Adapt<'_, K, T, D, N> {
    type Output = D::Output;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<R: Registers>(self) -> D::Output {
        let (constants, rule) = (&self.stepper.setup.constants, self.stepper.rule);
        self.driver.drive(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |_: &mut Context<T, ()>, from: &Point<T, N>, h| {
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take<V: Lanes<Elem = T>>(self) -> Trial<T, N> {
        if const { size_of::<[V; N]>() > MOST_BYTES_IN_LANES } {
            return in_turn::<K, T, N>(self.constants, self.rule, self.from, self.h);
        }
        let p = convert!(K::Constants<V>, self.constants.items(), Lanes::splat);
        side_by_side::<K, V, N>(&p, self.rule, self.from, self.h)
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Job for Step<'_, K, T, N> {
    type Output = Trial<T, N>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<R: Registers>(self) -> Trial<T, N> {
        R::Doubles::outline(
            #[inline(always)]
            move || self.take::<T::Narrow<R>>(),
        )
    }
}
