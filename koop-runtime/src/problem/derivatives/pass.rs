//! One run in dual numbers, which carries the derivatives by a few inputs.

use std::boxed::Box;

use crate::error::{Cause, Error};
use crate::method::{Pace, Point, Stepper, binade};
use crate::number::{Dual, Element, Interval, Real};
use crate::run::{Desk, Escort, Events, Run, Saved, Settings, guard_values, has_any};
use crate::system::{Given, Kernel, Kind, Row, any_between, convert};

/// What a derivative is taken by: a coordinate of the start, or from `N` on, a parameter.
pub(super) type Input = usize;

/// A problem in dual numbers, with nothing seeded.
pub(super) struct Problem<'a, K: Kernel<N>, T: Real, const N: usize> {
    pub(super) given: Given<K, T, N>,
    pub(super) start: [T; N],
    pub(super) settings: Settings<'a, Dual<T>, N>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Problem<'_, K, T, N> {
    /// What an input's tangent starts at. A large parameter has small derivatives, which an absolute tolerance would not see.
    pub(super) fn seed(&self, input: Input) -> T {
        let size = input.checked_sub(N).map_or(1.0, |k| self.given.params.items()[k].to_f64().abs().max(1.0));
        binade(T::of(size))
    }
}

pub(super) struct Pass<'a, St: Stepper<Dual<T>, N>, T: Real, E, const N: usize> {
    /// Boxed, because a debug build would keep several copies on the stack beneath every step.
    pub(super) run: Box<Run<'a, St, Dual<T>, E, N>>,
    pub(super) saved: Saved<'a, Dual<T>, N>,
}

impl<'a, St: Stepper<Dual<T>, N>, T: Real, E: Events<Dual<T>, N>, const N: usize> Pass<'a, St, T, E, N> {
    /// A run whose tangents start along these inputs, of which there are at most `TANGENTS`.
    pub(super) fn new(problem: &Problem<'a, St::Kernel, T, N>, inputs: &[Input], events: E) -> Result<Self, Error> {
        let mut start = problem.start.map(Dual::fixed);
        let mut params =
            convert!(<St::Kernel as Kernel<N>>::Params<Dual<T>>, problem.given.params.items(), Dual::fixed);
        for (k, &input) in inputs.iter().enumerate() {
            if input < N { &mut start[input] } else { &mut params.items_mut()[input - N] }.tangents[k] =
                problem.seed(input);
        }
        let given = Given { params, tables: problem.given.tables.clone() };
        let run = Run::start(&given, &start, &problem.settings, events).map(Box::new)?;
        let mut saved = Saved::new(&problem.settings)?;
        saved.save_end(&run.cursor.now).map(|()| Self { run, saved })
    }

    /// Runs as far as `target`, which need not be a stop.
    pub(super) fn run_to(&mut self, target: Dual<T>) -> Result<(), Error> {
        let Self { run, saved } = self;
        // Adaptive steps find jumps themselves.
        let watch_jumps = any_between(St::Kernel::GUARDS, Kind::Jump, Kind::Jump)
            && matches!(run.stepper.setup().pace, Pace::Fixed(_));
        saved.depart(run).map_err(|error| run.dated(error))?;
        while !run.done && (run.stepper.setup().before(run.cursor.now.t, target) || target == run.span[1]) {
            let mut goal = saved.goal(run);
            for limit in [target].into_iter().chain(landing(run, saved)) {
                if run.stepper.setup().before(limit, goal.limit) {
                    goal.limit = limit;
                }
            }
            if watch_jumps {
                goal.until = run.cursor.stats.steps + 1;
            }
            let outcome = run.advance(&goal, None).and_then(|()| {
                Cause::Jump.unless(!(watch_jumps && has_jumped(run)), [])?;
                saved.conclude(run, &mut Desk::new(None, &mut []))
            });
            if outcome.is_err() || run.done {
                let (now, rates) = (&run.cursor.now, run.stepper.setup().field(run.cursor.now.t, &run.cursor.now.u));
                let mut values = now.u.iter().chain(rates.iter().filter(|_| outcome.is_err()));
                let at_fault = values.any(|x| x.to_f64().is_finite() && !x.finite());
                Cause::NoDerivative.unless(!at_fault, []).and(outcome).map_err(|error| run.dated(error))?;
            }
        }
        Ok(())
    }

    /// The saved points, or with `is_final`, only where it ends.
    pub(super) fn finish(mut self, is_final: bool) -> Result<Saved<'a, Dual<T>, N>, Error> {
        self.run_to(self.run.span[1])?;
        if is_final {
            let Point { t, u } = self.run.cursor.now;
            (self.saved.times, self.saved.states) = (std::vec![t], std::vec![u]);
        }
        Ok(self.saved)
    }
}

/// A saved time to end a step on. No series serve dual numbers, so that is cheaper than a partial step to it. Implicit
/// steps have their own polynomial, and anything else that may happen at that time must keep its order.
fn landing<St: Stepper<T, N>, T: Real, E: Events<T, N>, const N: usize>(
    run: &Run<'_, St, T, E, N>,
    saved: &Saved<'_, T, N>,
) -> Option<T> {
    let is_smooth = const { St::GEARS.len() > 1 && !(St::Kernel::SWITCHES || St::Kernel::REACTS || has_any::<E>()) };
    let is_open = is_smooth && matches!(run.stepper.setup().pace, Pace::Adaptive(_)) && run.cursor.is_mild();
    saved.sampler.next_of_few(run.cursor.now.t, run.cursor.pacing.h).filter(|_| is_open)
}

/// Whether the last step has crossed a jump whose moment depends on the inputs.
fn has_jumped<St: Stepper<T, N>, T: Real, E, const N: usize>(run: &Run<'_, St, T, E, N>) -> bool {
    let (setup, from, now) = (run.stepper.setup(), run.cursor.from, run.cursor.now);
    // The way may depend on the inputs though its start does not, and a step that met a jump may end short of it.
    let ahead = from.moved(&setup.field(from.t, &from.u), now.t);
    let [early, ahead, late] = [from, ahead, now].map(|point| guard_values(setup, point.t, &point.u));
    St::Kernel::GUARDS.iter().enumerate().any(|(i, guard)| {
        let [a, b, c] = [&early, &ahead, &late].map(|values| values.items()[i]);
        guard.kind == Kind::Jump
            && (a.varies() || b.varies())
            && guard.kind.is_crossed(Interval::between(a, c).with(b), a)
    })
}
