//! The default solver: Strang splitting, extrapolated, with its sub-integrations in lanes.

use super::adaptive::{self, Attempt};
use super::control::Trial;
use super::scheme::Scheme;
use super::{Control, Cursor, Goal, Halt, Method, Pace, Point, Settings, Setup, Stepper};
use crate::error::Error;
use crate::kernel::{Kernel, Row, Work, convert};
use crate::number::{Lanes, Real, Scalar};
use crate::simd::{Job, Registers, dispatch};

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
    scheme: &'static Scheme,
}

impl<K: Kernel<N>, T: Real, const N: usize> Extrapolator<K, T, N> {
    #[inline]
    fn run(
        &self,
        scheme: &Scheme,
        control: Option<&Control<T>>,
        cursor: &mut Cursor<T, N>,
        goal: &Goal<T>,
    ) -> Result<(), Halt> {
        dispatch(
            self.setup.path,
            Advance::<K, T, N> { constants: &self.setup.constants, scheme, control, cursor, goal },
        )
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Stepper<T, N> for Extrapolator<K, T, N> {
    type Kernel = K;

    #[inline]
    fn new(constants: K::Constants<T>, settings: &Settings<'_, T>) -> Result<Self, Error> {
        let (scheme, pace) = if let Some(grid) = settings.grid()? {
            (Scheme::for_tolerance::<T>(T::TOLERANCE), Pace::Fixed(grid))
        } else {
            let [atol, rtol] = settings.tolerances()?;
            let scheme = Scheme::for_tolerance::<T>(if rtol > 0.0 { rtol } else { atol });
            (scheme, Pace::Adaptive(Control::new(settings, scheme.estimator)?))
        };
        Ok(Self { setup: Setup::new(constants, settings, pace), scheme })
    }

    #[inline]
    fn setup(&self) -> &Setup<K, T, N> {
        &self.setup
    }

    #[inline]
    fn advance(&self, cursor: &mut Cursor<T, N>, goal: &Goal<T>) -> Result<(), Halt> {
        match &self.setup.pace {
            Pace::Adaptive(control) => self.run(self.scheme, Some(control), cursor, goal),
            Pace::Fixed(grid) => {
                grid.advance(cursor, goal, |from| self.probe(from, grid.h, 1.0), |from, h| self.probe(from, h, 1.0))
            }
        }
    }

    fn probe(&self, from: &Point<T, N>, h: T, share: f64) -> [T; N] {
        let (mut cursor, goal) = (Cursor::new(*from, h), Goal { limit: h, watch: h, until: 0 });
        let outcome = self.run(self.scheme.for_share(share), None, &mut cursor, &goal);
        outcome.map_or([T::of(f64::NAN); N], |()| cursor.carry)
    }

    #[cfg(feature = "std")]
    fn march(&self, crew: &mut dyn crate::ensemble::Crew<K, T, N>) {
        if let Pace::Adaptive(control) = &self.setup.pace {
            dispatch(
                self.setup.path,
                march::March { scheme: self.scheme, control, direction: self.setup.direction, crew },
            );
        }
    }
}

#[cfg(feature = "std")]
mod march;

struct Advance<'a, K: Kernel<N>, T: Real, const N: usize> {
    constants: &'a K::Constants<T>,
    scheme: &'a Scheme,
    control: Option<&'a Control<T>>,
    cursor: &'a mut Cursor<T, N>,
    goal: &'a Goal<T>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Job for Advance<'_, K, T, N> {
    type Output = Result<(), Halt>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<R: Registers>(self) -> Self::Output {
        let p = convert!(K::Constants<T::Narrow<R>>, self.constants.items(), Lanes::splat);
        let method = InLanes::<K, T::Narrow<R>, N> { p: &p, scheme: self.scheme };
        adaptive::advance::<K, T, N>(method, self.constants, self.control, self.cursor, self.goal)
    }
}

/// One step, with a sub-integration in each lane.
struct InLanes<'a, K: Kernel<N>, V: Lanes, const N: usize> {
    p: &'a K::Constants<V>,
    scheme: &'a Scheme,
}

/// The copies that a step starts with.
#[cfg_attr(not(debug_assertions), inline(always))]
fn twins<K: Kernel<N>, V: Scalar, const N: usize>(u: &[V; N]) -> K::Twins<V> {
    let mut twins = K::Twins::<V>::filled(V::of(0.0));
    for i in 0..K::TWINNED.len() {
        twins.items_mut()[i] = u[K::TWINNED[i]];
    }
    twins
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn select_row<V: Scalar, W: Row<V>>(mask: V::Mask, yes: &W, no: &W) -> W {
    let mut row = *no;
    for i in 0..W::LEN {
        row.items_mut()[i] = V::select(mask, yes.items()[i], no.items()[i]);
    }
    row
}

impl<K: Kernel<N>, V: Lanes, const N: usize> Attempt<V::Elem, N> for InLanes<'_, K, V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(&mut self, from: &Point<V::Elem, N>, h: V::Elem) -> Trial<V::Elem, N> {
        let (p, scheme) = (self.p, self.scheme);
        let mut trial = Trial { du: [Scalar::of(-0.0); N], error: [Scalar::of(-0.0); N] };
        // Only scalars finer than f64 have longer tables; saying so lets this loop vanish.
        let len = if V::EPSILON > 1e-20 { 8 } else { scheme.len };
        for batch in 0..len / V::WIDTH {
            let at = batch * V::WIDTH;
            let most = scheme.substeps[at + V::WIDTH - 1];
            if V::WIDTH < 8 && most == 0 {
                continue;
            }
            let counts = V::table(&scheme.counts[0][at..], &scheme.counts[1][at..]);
            let shares = V::table(&scheme.shares[0][at..], &scheme.shares[1][at..]);
            let s = V::splat(h) * shares;
            let half = K::hoist_outer(p, V::splat(h) * (shares * V::of(0.5)));
            let (inner, whole, idle) = (K::hoist_inner(p, s), K::hoist_outer(p, s), K::idle(p));
            let mut work = Work::new(V::splat(from.t), &convert!([V; N], &from.u, V::splat));
            let mut twins = twins::<K, V, N>(&work.u);
            // A lane that has taken its substeps idles before the closing half step, inside the span.
            let (mut hoisted, mut taken) = ((half, inner), V::of(0.0));
            for _ in 0..most {
                K::outer(p, &hoisted.0, &mut work, &mut twins);
                K::inner(p, &hoisted.1, &mut work, &mut twins);
                taken = taken + V::of(1.0);
                let busy = taken.less(counts);
                hoisted = (select_row::<V, _>(busy, &whole, &idle.0), select_row::<V, _>(busy, &inner, &idle.1));
            }
            K::outer(p, &half, &mut work, &mut twins);
            let weights = V::table(&scheme.weights[0][at..], &scheme.weights[1][at..]);
            let error_weights = V::table(&scheme.error_weights[0][at..], &scheme.error_weights[1][at..]);
            for i in 0..N {
                trial.du[i] = trial.du[i] + (weights * work.du[i]).sum();
                trial.error[i] = trial.error[i] + (error_weights * work.du[i]).sum();
            }
        }
        trial
    }
}
