//! The default solver: Strang splitting, extrapolated, with its sub-integrations in lanes.

use super::adaptive::{self, Attempt};
use super::control::Trial;
use super::scheme::Rule;
use super::{Control, Cursor, Goal, Halt, Method, Pace, Point, Settings, Setup, Stepper};
use crate::error::Error;
use crate::number::simd::{Job, Registers, dispatch};
use crate::number::{Lanes, Mask, Real, Scalar};
use crate::system::{Kernel, Row, Sweep, convert};

/// The default solver: adaptive extrapolation of Strang splitting, on SIMD lanes.
///
/// The tolerance sets its order: 8 in `f32`, 12 or 16 in `f64`, and up to 32 in double-double.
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
    fn run(
        &self,
        rule: Rule,
        control: Option<&Control<T>>,
        cursor: &mut Cursor<T, N>,
        goal: &Goal<T>,
    ) -> Result<(), Halt> {
        dispatch(self.setup.path, Advance::<K, T, N> { constants: &self.setup.constants, rule, control, cursor, goal })
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Stepper<T, N> for Extrapolator<K, T, N> {
    type Kernel = K;

    #[inline]
    fn new(constants: K::Constants<T>, settings: &Settings<'_, T>) -> Result<Self, Error> {
        let (rule, pace) = if let Some(grid) = settings.grid()? {
            (Rule::for_tolerance::<T>(T::TOLERANCE, T::TOLERANCE), Pace::Fixed(grid))
        } else {
            let [atol, rtol] = settings.tolerances()?;
            let rule = Rule::for_tolerance::<T>(atol, rtol);
            (rule, Pace::Adaptive(Control::new(settings, rule.scheme.estimator)?))
        };
        Ok(Self { setup: Setup::new(constants, settings, pace), rule })
    }

    #[inline]
    fn setup(&self) -> &Setup<K, T, N> {
        &self.setup
    }

    #[inline]
    fn advance(&self, cursor: &mut Cursor<T, N>, goal: &Goal<T>) -> Result<(), Halt> {
        match &self.setup.pace {
            Pace::Adaptive(control) => self.run(self.rule, Some(control), cursor, goal),
            Pace::Fixed(grid) => {
                grid.advance(cursor, goal, |from| self.probe(from, grid.h, 1.0), |from, h| self.probe(from, h, 1.0))
            }
        }
    }

    fn probe(&self, from: &Point<T, N>, h: T, share: f64) -> [T; N] {
        let (mut cursor, goal) = (Cursor::new(*from, h), Goal { limit: h, watch: h, until: 0 });
        let outcome = self.run(self.rule.for_share(share), None, &mut cursor, &goal);
        let fails = outcome.is_err() || (matches!(self.setup.pace, Pace::Fixed(_)) && cursor.memory > T::of(0.0));
        if fails { [T::of(f64::NAN); N] } else { cursor.carry }
    }

    #[cfg(feature = "std")]
    fn march(&self, crew: &mut dyn crate::ensemble::Crew<K, T, N>) {
        if let Pace::Adaptive(control) = &self.setup.pace {
            dispatch(self.setup.path, march::March { rule: self.rule, control, direction: self.setup.direction, crew });
        }
    }
}

#[cfg(feature = "std")]
mod march;
mod step;

use step::{in_turn, side_by_side, twin_places};

struct Advance<'a, K: Kernel<N>, T: Real, const N: usize> {
    constants: &'a K::Constants<T>,
    rule: Rule,
    control: Option<&'a Control<T>>,
    cursor: &'a mut Cursor<T, N>,
    goal: &'a Goal<T>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Job for Advance<'_, K, T, N> {
    type Output = Result<(), Halt>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<R: Registers>(self) -> Self::Output {
        let (constants, rule) = (self.constants, self.rule);
        let p = convert!(<K::Fastest as Sweep<N>>::Constants<T::Narrow<R>>, constants.items(), Lanes::splat);
        let method = InLanes::<K, T::Narrow<R>, N> { constants, p: &p, rule };
        adaptive::advance::<K, T, N>(method, constants, self.control, self.cursor, self.goal)
    }
}

/// Steps with a sub-integration in each lane.
struct InLanes<'a, K: Kernel<N>, V: Lanes, const N: usize> {
    constants: &'a K::Constants<V::Elem>,
    p: &'a <K::Fastest as Sweep<N>>::Constants<V>,
    rule: Rule,
}

impl<K: Kernel<N>, V: Lanes, const N: usize> Attempt<V::Elem, N> for InLanes<'_, K, V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(&mut self, from: &Point<V::Elem, N>, h: V::Elem) -> Trial<V::Elem, N> {
        if const { K::HAS_RESERVE } {
            let slopes = K::diagonal(self.constants, from.t, &from.u);
            if needs_reserve::<K, V::Elem, N>(&slopes, h, self.rule) {
                return exact_step::<K, V::Elem, N>(self.constants, self.rule, *from, h);
            }
        }
        if const { size_of::<[V; N]>() > 1 << 17 } {
            // Lanes of so many dual numbers would strain the stack.
            let p =
                convert!(<K::Fastest as Sweep<N>>::Constants<V::Elem>, self.constants.items(), core::convert::identity);
            return in_turn::<K::Fastest, V::Elem, N>(&p, self.rule, from.t, &from.u, h);
        }
        side_by_side::<K::Fastest, V, N>(self.p, self.rule, from, h)
    }
}

/// Whether twins would be near the end of their stability at this step, where an exact flow is not.
#[cfg_attr(not(debug_assertions), inline(always))]
fn needs_reserve<K: Kernel<N>, V: Scalar, const N: usize>(slopes: &[V; N], h: V, rule: Rule) -> V::Mask {
    let bound = V::of(-rule.scheme.stable);
    let mut needed = bound.less(bound);
    for i in 0..N {
        if const { &twin_places::<K::Fastest, N>() }[i].is_some()
            && const { &twin_places::<K::Exact, N>() }[i].is_none()
        {
            needed = needed.or((slopes[i] * h).less(bound));
        }
    }
    needed
}

/// A step with every exact flow. It is seldom needed, so it is compiled once, for any CPU.
#[cold]
#[inline(never)]
fn exact_step<K: Kernel<N>, T: Real, const N: usize>(
    constants: &K::Constants<T>,
    rule: Rule,
    from: Point<T, N>,
    h: T,
) -> Trial<T, N> {
    let p = convert!(<K::Exact as Sweep<N>>::Constants<T>, constants.items(), T::splat);
    in_turn::<K::Exact, T, N>(&p, rule, from.t, &from.u, h)
}
