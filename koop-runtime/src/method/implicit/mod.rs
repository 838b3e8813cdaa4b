//! Radau IIA of order 13, with its stages in lanes.
//!
//! The estimate is the error of the step's polynomial, in stiff coordinates too, so that values between
//! steps hold the tolerance. The steps' ends are mostly far more accurate.

mod collocation;
mod linear;
mod newton;
mod tableau;

pub use collocation::Collocation;
use newton::Equations;

use super::{
    Context, Control, Estimator, Gear, Hull, Method, NO_TREND, Pace, Piece, Point, Setup, Stepper, Tolerance, Trial,
};
use crate::number::series::Jet;
use crate::number::simd::{Job, Registers, dispatch};
use crate::number::{Complex, Lanes, Real, Scalar, tabulate};
use crate::system::{Kernel, Linear, is_large, largest, with_table};

/// The implicit method throughout: Radau IIA of order 13, for stiff problems.
///
/// It needs no request, and the default solver turns to it by itself where it is cheaper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Implicit;

impl<K: Kernel<N>, const N: usize> Method<K, N> for Implicit {
    type Stepper<T: Real> = Radau<K, T, N>;
}

/// The estimate can fall a third short, which the margin covers. The floor is well above the rounding of
/// a stiff coordinate, which the estimate sees in full.
pub(super) const ESTIMATOR: Estimator =
    Estimator { order: 8.0, margin: 0.5, floor: 16.0, safety: -0.3, growth: 3.0, reach: 2.0, ..Estimator::NONE };

/// The equations of a fixed step are solved to this many units of rounding, times what Newton's method leaves.
const FIXED_ROUNDING: f64 = 1e3;
/// The most attempts that may go into covering one step with shorter ones.
const MOST_PIECES: usize = 1000;

/// The last step whose equations were solved.
pub(super) type Memory<T, const N: usize> = Option<Collocation<T, N>>;

type Entries<K, S, const N: usize> = <<K as Kernel<N>>::Linear as Linear<K, N>>::Entries<S>;

/// The bound of a loop. On a `RARE` instruction set the compiler must not know it: unrolled for two lanes, this
/// method is slow to build. The lanes' type cannot tell, since every x86 path shares one for four `f32`.
#[cfg_attr(optimized, inline(always))]
fn turns<const RARE: bool>(count: usize) -> usize {
    if RARE { core::hint::black_box(count) } else { count }
}

struct Step<'a, K: Kernel<N>, T: Real, const N: usize> {
    equations: Equations<'a, K, T, N>,
    last: &'a mut Memory<T, N>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Step<'_, K, T, N> {
    /// Instruction sets that have the same four lanes share this code.
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>, const RARE: bool>(self) -> Trial<T, N> {
        V::outline(
            #[inline(always)]
            move || {
                with_table::<Entries<K, T, N>, T, _>(
                    T::of(0.0),
                    #[inline(always)]
                    |jacobian| {
                        with_table::<Entries<K, Complex<V>, N>, Complex<V>, _>(
                            Complex::of(0.0),
                            #[inline(always)]
                            |entries| self.equations.solve::<V, RARE>(self.last, jacobian, entries),
                        )
                    },
                )
            },
        )
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Job for Step<'_, K, T, N> {
    type Output = Trial<T, N>;

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> Trial<T, N> {
        if const { R::RARE } { self.in_lanes::<T::Four<R>, true>() } else { self.in_lanes::<T::Four<R>, false>() }
    }
}

/// Implicit steps, for any stepper that holds this setup.
impl<K: Kernel<N>, T: Real, const N: usize> Setup<K, T, N> {
    /// Whether a step takes its tables from the heap.
    pub(crate) const IMPLICIT_ALLOCATES: bool = is_large(size_of::<Entries<K, T, N>>() * 8);

    #[inline(never)]
    fn collocate(
        &self,
        tolerance: &Tolerance<'_, T, N>,
        last: &mut Memory<T, N>,
        from: &Point<T, N>,
        h: T,
    ) -> Trial<T, N> {
        dispatch(self.path, Step { equations: Equations { setup: self, tolerance, from, h }, last })
    }

    /// Runs `work` with the run's tolerance. Fixed steps have none, and get the default at `u`.
    #[inline]
    fn with_tolerance<R>(&self, scale: T, u: &[T; N], work: impl FnOnce(&Tolerance<'_, T, N>) -> R) -> R {
        let default;
        let (control, scale) = if let Pace::Adaptive(control) = &self.pace {
            (control, scale)
        } else {
            default = Control::new(&[T::TOLERANCE; N], T::TOLERANCE, scale);
            (&default, Control::<T, N>::first_scale(u))
        };
        work(&control.tolerance(&ESTIMATOR, scale))
    }

    /// A step with its error, for a tolerance to judge.
    #[inline]
    pub(super) fn implicit_attempt(
        &self,
        context: &mut Context<T, Memory<T, N>>,
        from: &Point<T, N>,
        h: T,
    ) -> Trial<T, N> {
        let memory = &mut context.memory;
        let mut trial =
            self.with_tolerance(context.scale, &from.u, |tolerance| self.collocate(tolerance, memory, from, h));
        if const { K::BOUNDED } {
            let mut hull = Hull::new(&from.u);
            for (solved, slot) in memory.iter().flat_map(|solved| (0..tableau::SLOTS).map(move |slot| (solved, slot))) {
                hull.include::<K>(&tabulate(|i| from.u[i] + solved.changes[i][slot]));
            }
            trial.flags = hull.judge::<K>(&self.constants, from, h, &trial.du);
        }
        trial
    }

    /// The change over `h`, in as many steps as the tolerance needs. NaN if that is too many.
    ///
    /// They keep their own time from `from`, so they can be shorter than the run's time resolves.
    #[inline(never)]
    pub(super) fn implicit_cover(&self, context: &Context<T, Memory<T, N>>, from: &Point<T, N>, h: T) -> [T; N] {
        self.with_tolerance(context.scale, &from.u, |tolerance| {
            let mut last = context.memory;
            let (mut at, mut du) = (*from, [T::of(0.0); N]);
            let (mut done, mut next) = (T::of(0.0), h.abs());
            for _ in 0..MOST_PIECES {
                let left = h.abs() - done;
                let length = next.least(left);
                let trial = self.collocate(tolerance, &mut last, &at, length * h.sign());
                let u = tabulate(|i| at.u[i] + trial.du[i]);
                let (total, accepted) = trial.judged(tolerance, &u);
                next = trial.eased(length, ESTIMATOR.next(length, total, N, accepted, T::of(NO_TREND)).0);
                if accepted {
                    (done, du) = (done + length, tabulate(|i| du[i] + trial.du[i]));
                    at = Point { t: from.t + done * h.sign(), u };
                    if length == left {
                        return du;
                    }
                }
            }
            [T::of(f64::NAN); N]
        })
    }

    /// Makes `piece` the polynomial of the last step, if the tolerance has judged it.
    pub(super) fn implicit_polynomial(
        &self,
        last: &Memory<T, N>,
        [from, to]: &[Point<T, N>; 2],
        piece: &mut Piece<T, N>,
    ) -> bool {
        let covers = |last: &&Collocation<T, N>| last.t == from.t && last.h.abs() >= (to.t - from.t).abs();
        let last = last.as_ref().filter(covers).filter(|_| matches!(self.pace, Pace::Adaptive(_)));
        last.inspect(|last| last.copy_to(from, piece)).is_some()
    }
}

/// Roughly the operations in an implicit step, counted as the sweep's are.
pub(super) const fn cost<K: Kernel<N>, const N: usize>() -> f64 {
    /// What every step costs in waiting, and the usual number of iterations.
    const OVERHEAD: f64 = 900.0;
    const ITERATIONS: f64 = 4.0;
    /// The changes of basis, for each coordinate; and a complex multiply-add, with its loads.
    const TRANSFORMS: f64 = 30.0;
    const PRODUCT: f64 = 4.0;
    let ([field, jacobian, products], entries) = (K::Linear::COSTS, K::Linear::PATTERN.columns.len() as f64);
    let iteration = field as f64 + TRANSFORMS * N as f64 + PRODUCT * entries;
    OVERHEAD + (field + jacobian) as f64 + PRODUCT * (products as f64 + entries) + ITERATIONS * iteration
}

/// The stepper of [`Implicit`].
#[derive(Clone)]
pub struct Radau<K: Kernel<N>, T: Real, const N: usize>(Setup<K, T, N>);

impl<K: Kernel<N>, T: Real, const N: usize> Stepper<T, N> for Radau<K, T, N> {
    type Kernel = K;
    type Memory = Memory<T, N>;
    type Jets = [Jet<T>; 0];

    const GEARS: &'static [Gear] = &[Gear::Implicit];

    fn new(setup: Setup<K, T, N>) -> Self {
        Self(setup)
    }

    fn setup(&self) -> &Setup<K, T, N> {
        &self.0
    }

    fn estimator(&self, _: Gear) -> &Estimator {
        &ESTIMATOR
    }

    fn attempt(&self, context: &mut Context<T, Self::Memory>, from: &Point<T, N>, h: T) -> Trial<T, N> {
        self.0.implicit_attempt(context, from, h)
    }

    /// A fixed step that cannot be solved, or is wild, is covered by shorter ones.
    fn probe(&self, context: &Context<T, Self::Memory>, from: &Point<T, N>, h: T, _: f64) -> [T; N] {
        if let Pace::Fixed(_) = self.0.pace {
            let rtol = FIXED_ROUNDING * T::EPSILON;
            let control = Control::new(&[rtol; N], rtol, h);
            let trial = self.0.collocate(&control.tolerance(&ESTIMATOR, largest(&from.u)), &mut None, from, h);
            let sound = trial.strain <= T::of(1.0);
            let du = trial.unjudged(&from.u, &self.0.pace);
            if sound && du[0].finite() {
                return du;
            }
        }
        self.0.implicit_cover(context, from, h)
    }

    fn polynomial(&self, context: &Context<T, Self::Memory>, step: &[Point<T, N>; 2], piece: &mut Piece<T, N>) -> bool {
        self.0.implicit_polynomial(&context.memory, step, piece)
    }
}
