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
    /// What one batch of sub-integrations works on, beside the memory that all share.
    type Batch;

    /// The numbers in a state.
    fn len(&self) -> usize;
    /// Starts from a point, with substeps of length `s`.
    fn begin(&mut self, t: V, u: &[V::Elem], s: V, half: V) -> Self::Batch;
    /// Takes `outer` and `inner`. A lane that does not go on then idles, inside the span.
    fn substep(&mut self, batch: &mut Self::Batch, goes_on: V::Mask);
    /// Takes the closing half step.
    fn close(&mut self, batch: &mut Self::Batch);
    /// How far a coordinate has moved, and the gap to its twin if it has one.
    ///
    /// That counts as error. It shows a pair that has come to straddle a steep part of the field, on which every
    /// sub-integration may agree; and a steep part at either end of the step, which only the outer group samples.
    fn outcome(&self, batch: &Self::Batch, i: usize) -> (V, Option<V>);
}

/// Writes the change over one step, and its error. `visit` sees the last batch, whose last lane is the finest.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn extrapolate<V: Lanes, S: Substeps<V>>(
    substeps: &mut S,
    Rule { scheme, gap, .. }: Rule,
    (t, u): (V::Elem, &[V::Elem]),
    h: V::Elem,
    [du, error]: [&mut [V::Elem]; 2],
    mut visit: impl FnMut(&S::Batch),
) {
    let n = substeps.len();
    for i in 0..n {
        (du[i], error[i]) = (Scalar::of(-0.0), Scalar::of(-0.0));
    }
    // Only scalars finer than f64 have longer tables; saying so lets this loop vanish.
    let len = if V::EPSILON > 1e-20 { 8 } else { scheme.len };
    for number in 0..len / V::WIDTH {
        let at = number * V::WIDTH;
        let most = scheme.substeps[at + V::WIDTH - 1];
        if V::WIDTH < 8 && most == 0 {
            continue;
        }
        let counts = V::table(&scheme.counts[0][at..], &scheme.counts[1][at..]);
        let shares = V::table(&scheme.shares[0][at..], &scheme.shares[1][at..]);
        let mut batch = substeps.begin(V::splat(t), u, V::splat(h) * shares, V::splat(h) * (shares * V::of(0.5)));
        let mut taken = V::of(0.0);
        for _ in 0..most {
            taken = taken + V::of(1.0);
            substeps.substep(&mut batch, taken.less(counts));
        }
        substeps.close(&mut batch);
        let weights = V::table(&scheme.weights[0][at..], &scheme.weights[1][at..]);
        let error_weights = V::table(&scheme.error_weights[0][at..], &scheme.error_weights[1][at..]);
        for i in 0..n {
            let (change, apart) = substeps.outcome(&batch, i);
            let share = match apart {
                Some(apart) => error_weights.mul_add(change, weights * V::of(gap) * apart),
                None => error_weights * change,
            };
            (du[i], error[i]) = (du[i] + (weights * change).sum(), error[i] + share.sum());
        }
        if at + V::WIDTH == len {
            visit(&batch);
        }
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
            let [u, du, twins, rates] = split(rows);
            let mut gragg = Gragg { equations, t: h, s: h, kick: h, u, du, twins, rates };
            extrapolate(&mut gragg, rule, from, h, [trial.du, trial.error], |()| {});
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
        extrapolate(&mut strang, rule, from, h, [trial.du, trial.error], |()| {});
        let samples = |place: usize| strang.hull[place].map(|end| end.lane(V::WIDTH - 1));
        trial.in_doubt = trial.is_judged && equations.is_in_doubt(from, h, trial.du, false, &samples);
    }
}

/// Gragg's midpoint rule, for a field that only the driver can work out.
struct Gragg<'a, T: Real> {
    equations: &'a Equations<'a, T>,
    /// The time of the coordinates, the substep, and how far the twins next move.
    t: T,
    s: T,
    kick: T,
    u: &'a mut [T],
    du: &'a mut [T],
    twins: &'a mut [T],
    rates: &'a mut [T],
}

impl<T: Real> Gragg<'_, T> {
    fn move_twins(&mut self, time: T) {
        self.equations.field(self.t, self.u, self.rates);
        self.twins.iter_mut().zip(&*self.rates).for_each(|(twin, &rate)| *twin = *twin + time * rate);
    }
}

impl<T: Real> Substeps<T> for Gragg<'_, T> {
    type Batch = ();

    fn len(&self) -> usize {
        self.u.len()
    }

    fn begin(&mut self, t: T, u: &[T], s: T, half: T) {
        (self.t, self.s, self.kick) = (t, s, half);
        (0..u.len()).for_each(|i| (self.u[i], self.twins[i], self.du[i]) = (u[i], u[i], T::of(0.0)));
    }

    fn substep(&mut self, (): &mut (), _: bool) {
        self.move_twins(self.kick);
        self.equations.field(self.t + self.s * T::of(0.5), self.twins, self.rates);
        for (i, &rate) in self.rates.iter().enumerate() {
            (self.u[i], self.du[i]) = (self.u[i] + self.s * rate, self.du[i] + self.s * rate);
        }
        (self.t, self.kick) = (self.t + self.s, self.s);
    }

    fn close(&mut self, (): &mut ()) {
        self.move_twins(self.s * T::of(0.5));
    }

    fn outcome(&self, (): &(), i: usize) -> (T, Option<T>) {
        (self.du[i], Some(self.twins[i] - self.u[i]))
    }
}
