//! One run in dual numbers, which carries the derivatives by a few inputs.

use std::boxed::Box;

use crate::error::{Cause, Error};
use crate::method::{LastStep, Pace, Point, Stepper};
use crate::number::{Dual, Element, Interval, Real, TANGENTS};
use crate::run::{Desk, Events, Goal, Observer, Recorder, Run, Saved, Settings, Stride, guard_values};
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
        T::of(f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()))
    }
}

/// Keeps the saved points.
impl<St: Stepper<T, N>, T: Real, const N: usize> Observer<St, T, N> for Saved<'_, T, N> {
    fn looks_inside(&self, end: T) -> bool {
        self.sampler.has_before(end)
    }
    fn record(&mut self, stride: &Stride<'_, St, T, N>, reached: &Point<T, N>) -> Result<(), Error> {
        self.save(stride, reached)
    }
}

impl<'a, St: Stepper<T, N>, T: Real, const N: usize> Recorder<'a, St, T, N> for Saved<'a, T, N> {
    type Output = Result<Self, Error>;
    const KEEPS_STEPS: bool = true;

    fn start<E: Events<T, N>>(
        run: &Run<'a, St, T, E, N>,
        _: &Given<St::Kernel, T, N>,
        settings: &Settings<'a, T, N>,
    ) -> Result<Self, Error> {
        let (last, now, mut saved) =
            (LastStep { stepper: &run.stepper, context: &run.context }, &run.cursor.now, Self::new(settings)?);
        saved.save(&Stride { last, ends: [now; 2], joints: &[], polynomial: None }, now).map(|()| saved)
    }
    fn refused(error: Error, _: Point<T, N>) -> Self::Output {
        Err(error)
    }
    fn narrow(&self, goal: &mut Goal<T>) {
        self.sampler.narrow(goal);
    }
    fn before_clock(&mut self, now: &Point<T, N>, slack: T) -> Result<(), Error> {
        self.save_near(now, slack)
    }
    fn finish<E>(self, _: &Run<'a, St, T, E, N>, outcome: Result<(), Error>) -> Self::Output {
        outcome.map(|()| self)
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
        for (k, &input) in inputs.iter().enumerate().take(TANGENTS) {
            if input < N { &mut start[input] } else { &mut params.items_mut()[input - N] }.tangents[k] =
                problem.seed(input);
        }
        let given = Given { params, tables: problem.given.tables.clone() };
        let run = Box::new(Run::start(&given, &start, &problem.settings, events)?);
        Ok(Self { saved: Recorder::start(&*run, &given, &problem.settings)?, run })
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
            if run.stepper.setup().before(target, goal.limit) {
                goal.limit = target;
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

/// Whether the last step has crossed a jump whose moment depends on the inputs.
fn has_jumped<St: Stepper<T, N>, T: Real, E, const N: usize>(run: &Run<'_, St, T, E, N>) -> bool {
    let [early, late] =
        [run.cursor.from, run.cursor.now].map(|point| guard_values(run.stepper.setup(), point.t, &point.u));
    early.items().iter().zip(late.items()).zip(St::Kernel::GUARDS).any(|((&a, &b), guard)| {
        guard.kind == Kind::Jump && a.varies() && guard.kind.is_crossed(Interval::between(a, b), a)
    })
}
