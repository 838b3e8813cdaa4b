//! The default solver's explicit step: a symmetric splitting, extrapolated with a sub-integration in each lane.

mod scheme;

use koop_core::number::simd::{Job, Registers, dispatch};
use koop_core::number::{Lanes, Real, Scalar};
pub use scheme::Rule;

use super::{Adaptive, Family, Ordinary, Stepper, Trial, split};
use crate::interpret::Strang;
use crate::kernel::Equations;
use crate::memory::{Scratch, with_row, with_scratch};

/// The operations that could be done while a step waits for its control, and while a substep waits for the last.
const OVERHEAD: f64 = 120.0;
const LEAST_SUBSTEP: f64 = 30.0;

/// The default solver: adaptive extrapolation of Strang splitting, on SIMD lanes.
///
/// The tolerance sets its order: 8 in `f32`, 12 or 16 in `f64`, and up to 32 in double-double. Where
/// a problem is stiff it takes the steps of [`Implicit`](super::implicit::Implicit), for as long as they are cheaper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extrapolation;

impl Adaptive for Extrapolation {
    const FAMILY: Family = Family::Extrapolation;
}

/// A symmetric step that the lanes repeat: `outer(s/2)`, `inner(s)`, `outer(s/2)`, with neighbouring halves merged.
pub(crate) trait Substeps<V: Lanes> {
    /// The numbers in a state.
    fn len(&self) -> usize;

    /// Takes a batch from a point. Then gives `outcome` each coordinate's number, how far it has moved, and the gap to
    /// its twin if it has one. The last lane of the last batch is the finest.
    ///
    /// The gap counts as error. It shows a pair that has come to straddle a steep part of the field, on which every
    /// sub-integration may agree; and a steep part at either end of the step, which only the outer group samples.
    fn integrate(&mut self, from: (V, &[V::Elem]), batch: Batch<V>, outcome: impl FnMut(usize, V, Option<V>));
}

/// The sub-integrations that fill the lanes once.
#[derive(Clone, Copy)]
pub(crate) struct Batch<V> {
    /// The length of each one's substeps, and half of that.
    pub(crate) s: V,
    pub(crate) half: V,
    /// How many each has left, and the most of those.
    left: V,
    most: u32,
}

impl<V: Lanes> Batch<V> {
    /// Counts a substep, unless none is left. Gives the lanes that go on after it. The others then idle.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn next_substep(&mut self) -> Option<V::Mask> {
        (self.most, self.left) = (self.most.checked_sub(1)?, self.left - V::of(1.0));
        Some(V::of(0.0).less(self.left))
    }
}

/// Writes the change over one step, and its error.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn extrapolate<V: Lanes, S: Substeps<V>>(
    substeps: &mut S,
    Rule { scheme, gap, .. }: Rule,
    (t, u): (V::Elem, &[V::Elem]),
    h: V::Elem,
    [du, error]: [&mut [V::Elem]; 2],
) {
    // Only scalars finer than f64 have longer tables; saying so lets this loop vanish.
    let len = if V::EPSILON > 1e-20 { 8 } else { scheme.len };
    for i in 0..if len == V::WIDTH { 0 } else { substeps.len() } {
        (du[i], error[i]) = (Scalar::of(-0.0), Scalar::of(-0.0));
    }
    for number in 0..len / V::WIDTH {
        let at = number * V::WIDTH;
        let most = scheme.substeps[at + V::WIDTH - 1];
        if V::WIDTH < 8 && most == 0 {
            continue;
        }
        let left = V::table(&scheme.counts[0][at..], &scheme.counts[1][at..]);
        let shares = V::table(&scheme.shares[0][at..], &scheme.shares[1][at..]);
        let weights = V::table(&scheme.weights[0][at..], &scheme.weights[1][at..]);
        let error_weights = V::table(&scheme.error_weights[0][at..], &scheme.error_weights[1][at..]);
        substeps.integrate(
            (V::splat(t), u),
            Batch { s: V::splat(h) * shares, half: V::splat(h) * (shares * V::of(0.5)), left, most },
            #[inline(always)]
            |i, change, apart| {
                let share = match apart {
                    Some(apart) => error_weights.mul_add(change, weights * V::of(gap) * apart),
                    None => error_weights * change,
                };
                let before = if len == V::WIDTH { [Scalar::of(-0.0); 2] } else { [du[i], error[i]] };
                (du[i], error[i]) = (before[0] + (weights * change).sum(), before[1] + share.sum());
            },
        );
    }
}

/// The work of a compiled kernel. One copy of the step serves both tasks, which halves what a user's crate compiles.
pub struct ExplicitSteps<'a, 'r, T: Real> {
    pub(crate) stepper: &'a Stepper<'a, T>,
    pub(crate) rule: Rule,
    pub(crate) task: Task<'a, 'r, T>,
}

pub(crate) enum Task<'a, 'r, T: Real> {
    /// One attempt of this length from this point.
    Attempt((T, &'a [T]), T, &'a mut Trial<'r, T>),
    /// Ordinary steps toward a goal. A call for each would slow a small system by a fifth.
    Ordinary(Ordinary<'a, T>),
}

/// Roughly the operations in a step.
pub(super) fn cost(rule: Rule, sweep_cost: usize) -> f64 {
    OVERHEAD + rule.scheme.rounds * (sweep_cost as f64).max(LEAST_SUBSTEP)
}

/// A step with its error.
#[inline(never)]
pub(super) fn attempt<T: Real>(stepper: &Stepper<'_, T>, rule: Rule, from: (T, &[T]), h: T, trial: &mut Trial<'_, T>) {
    let equations = &stepper.equations;
    if equations.sliding > 0 {
        trial.in_doubt = true;
        with_row(4 * from.1.len(), T::of(0.0), |rows| {
            extrapolate(&mut Gragg { equations, rows }, rule, from, h, [trial.du, trial.error]);
        });
    } else if let Some(tangents) = equations.tangents.filter(|_| from.1.len() > equations.n) {
        tangents.attempt(equations, rule, from, h, trial);
    } else if let Some(compiled) = equations.kernels.explicit {
        compiled(&mut ExplicitSteps { stepper, rule, task: Task::Attempt(from, h, trial) });
    } else {
        let lines = Strang::<T>::lines(equations.program) * 8;
        with_scratch(lines, |scratch| {
            dispatch(equations.path, Interpreted { equations, rule, from, h, trial, scratch })
        });
    }
}

struct Interpreted<'a, 't, 's, T: Real> {
    equations: &'a Equations<'a, T>,
    rule: Rule,
    from: (T, &'a [T]),
    h: T,
    trial: &'a mut Trial<'t, T>,
    scratch: Scratch<'s>,
}

impl<T: Real> Job for Interpreted<'_, '_, '_, T> {
    type Output = ();

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) {
        // A debug build compiles this in the user's crate, where lanes of double-doubles are far slower than none.
        if const { !cfg!(release) && T::EPSILON < f64::EPSILON } {
            self.in_lanes::<T>()
        } else {
            self.in_lanes::<T::Eight<R>>()
        }
    }
}

impl<T: Real> Interpreted<'_, '_, '_, T> {
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(self) {
        let Self { equations, rule, from, h, trial, scratch } = self;
        let mut strang = Strang::<V>::new(equations.program, equations.constants, scratch);
        extrapolate(&mut strang, rule, from, h, [trial.du, trial.error]);
        let samples = |place: usize| strang.hull[place].map(|end| end.lane(V::WIDTH - 1));
        trial.in_doubt = trial.is_judged && equations.is_in_doubt(from, h, trial.du, false, &samples);
    }
}

/// Gragg's midpoint rule, for a field that only the driver can work out.
struct Gragg<'a, T: Real> {
    equations: &'a Equations<'a, T>,
    /// Room for four states.
    rows: &'a mut [T],
}

impl<T: Real> Substeps<T> for Gragg<'_, T> {
    fn len(&self) -> usize {
        self.rows.len() / 4
    }

    fn integrate(
        &mut self,
        (mut t, start): (T, &[T]),
        mut batch: Batch<T>,
        mut outcome: impl FnMut(usize, T, Option<T>),
    ) {
        let ([u, du, twins, rates], s, mut kick) = (split(self.rows), batch.s, batch.half);
        let advance = |row: &mut [T], time: T, rates: &[T]| {
            row.iter_mut().zip(rates).for_each(|(x, &rate)| *x = *x + time * rate);
        };
        (0..u.len()).for_each(|i| (u[i], twins[i], du[i]) = (start[i], start[i], T::of(0.0)));
        while batch.next_substep().is_some() {
            self.equations.field(t, u, rates);
            advance(twins, kick, rates);
            self.equations.field(t + batch.half, twins, rates);
            advance(u, s, rates);
            advance(du, s, rates);
            (t, kick) = (t + s, s);
        }
        self.equations.field(t, u, rates);
        advance(twins, batch.half, rates);
        (0..u.len()).for_each(|i| outcome(i, du[i], Some(twins[i] - u[i])));
    }
}
