//! One run from start to end: its goals, and its checks between steps.

use super::diagnose::check_reachable;
use super::events::{self, Events, Interruption, has_any};
use super::gearbox::{Gearbox, Terms};
use super::guards::is_outside;
use super::ordinary::Cruise;
use super::trail::Lead;
use super::{Cursor, Goal, Halt, Settings, Trail, careful};
use crate::error::{Cause, Error};
use crate::method::{Context, Control, Gear, Pace, Point, Setup, Stepper, first_step};
use crate::number::Real;
use crate::system::{Kernel, Kind, Row, any_between, largest};

/// Progress is reviewed each time this many more steps have been taken.
const REVIEW: u64 = 4096;
/// The steps that an adaptive run may take, beyond those that `max_step` and `stops` force.
const DEFAULT_MAX_STEPS: u64 = 10_000_000;

/// The most steps that `max_step` may force by default, so that a slip in its exponent is no hang.
const MOST_FORCED: u64 = 100 * DEFAULT_MAX_STEPS;
/// A run ends after this many reviews running find it hopeless. Fewer might be a passing difficulty.
const HOPELESS_REVIEWS: u8 = 3;

/// A step that is to hold the next event is this many times as long as the way to the last.
const PAST_EVENT: f64 = 1.3;

/// Takes steps toward the goal. Ordinary ones that are watched go on the trail, if there is one.
#[inline]
pub(crate) fn advance<St: Stepper<T, N>, T: Real, const N: usize>(
    stepper: &St,
    cursor: &mut Cursor<T, N>,
    context: &mut Context<T, St::Memory>,
    goal: &Goal<T>,
    mut trail: Option<&mut Trail<T, N>>,
) -> Result<(), Halt> {
    let setup = stepper.setup();
    let control = match &setup.pace {
        Pace::Fixed(grid) => return grid.advance(stepper, cursor, context, goal),
        Pace::Adaptive(control) => control,
    };
    // The settings give this pace only to a method that can adapt. Saying so keeps the loop out of the others' code.
    if const { !St::ADAPTIVE } {
        return Err(Halt::Vanished);
    }
    loop {
        let met = !cursor.needs_care()
            && stepper.cruise(Cruise { setup, control, cursor, goal, trail: trail.as_deref_mut() });
        if met || trail.as_ref().is_some_and(|trail| trail.len > 0) {
            context.note_ordinary(cursor.pacing.scale);
            return Ok(());
        }
        careful::step(&Terms { stepper, control, limit: goal.limit }, cursor, context)?;
        let seen = cursor.now.t == goal.limit || goal.is_seen(cursor.now.t, setup.direction);
        // A member of an ensemble goes back to its lane when it can.
        if seen || cursor.stats.steps >= goal.until || (St::GEARS.len() > 1 && !cursor.needs_care()) {
            return Ok(());
        }
    }
}

/// A run in progress.
pub(crate) struct Run<'a, St: Stepper<T, N>, T: Real, E, const N: usize> {
    pub(crate) stepper: St,
    pub(crate) cursor: Cursor<T, N>,
    pub(crate) context: Context<T, St::Memory>,
    pub(crate) events: E,
    pub(crate) done: bool,
    /// Where the last step would have ended, if an event cut it short.
    pub(crate) interrupted: Option<Point<T, N>>,
    pub(super) lead: Lead,
    /// The next stop, or the end.
    pub(crate) limit: T,
    pub(crate) end: T,
    stops: &'a [T],
    stops_sorted: bool,
    max_steps: u64,
    /// Whether the tolerances are fine enough to need checking at every step.
    fine: bool,
    start_size: T,
    /// The time at the last review, and how many reviews running have found the run hopeless.
    reviewed: (T, u8),
}

impl<'a, St: Stepper<T, N>, T: Real, E: Events<T, N>, const N: usize> Run<'a, St, T, E, N> {
    /// Whether fixed steps need watching for stiffness.
    const MAY_BE_TOO_STIFF: bool = St::Kernel::SELF_READING && matches!(St::GEARS[0], Gear::Explicit);

    /// Checks the problem, and readies its first step. The settings have passed their own check.
    #[inline]
    pub(crate) fn start(
        params: &<St::Kernel as Kernel<N>>::Params<T>,
        start: &[T; N],
        settings: &Settings<'a, T, N>,
        mut events: E,
    ) -> Result<Self, Error> {
        let named = [
            (&start[..], &St::Kernel::NAMES[..], Cause::Start),
            (params.items(), St::Kernel::PARAM_NAMES, Cause::Parameter),
        ];
        for (values, names, cause) in named {
            if let Some(i) = values.iter().position(|x| !x.finite()) {
                return Err(cause.with([values[i].to_f64()]).about(names[i]));
            }
        }
        // Only adaptive steps have guards.
        let edge = if settings.fixed.is_none() { 0.0 } else { f64::NEG_INFINITY };
        let stepper = St::new(Setup {
            constants: St::Kernel::constants(params, T::of(edge)),
            pace: settings.pace(St::ADAPTIVE, St::Kernel::NAMES)?,
            direction: settings.direction(),
            path: settings.path,
        });
        let (setup, [t0, end]) = (stepper.setup(), settings.span);
        let gearbox = Gearbox::new(St::GEARS, Setup::<St::Kernel, T, N>::IMPLICIT_ALLOCATES);
        let mut cursor = Cursor::new(Point { t: t0, u: *start }, setup.direction, gearbox);
        let (mut max_steps, mut fine) = (u64::MAX, false);
        if t0 != end {
            let rates = setup.field(t0, start);
            Setup::<St::Kernel, T, N>::check_rates(t0, &rates, f64::is_finite)?;
            if const { has_any::<E>() } {
                events::arm(&mut events, &cursor.now)?;
            }
            if let Pace::Adaptive(control) = &setup.pace {
                if settings.atol.is_none() {
                    cursor.pacing.scale = Control::<T, N>::first_scale(start);
                }
                if const { any_between(St::Kernel::GUARDS, Kind::Edge, Kind::Edge) }
                    && is_outside(setup, control, &cursor)
                {
                    let strict = Setup { constants: St::Kernel::constants(params, T::of(f64::NEG_INFINITY)), ..*setup };
                    Setup::<St::Kernel, T, N>::check_rates(t0, &strict.field(t0, start), f64::is_finite)?;
                }
                let first = settings.first_step.unwrap_or_else(|| {
                    let estimator = stepper.estimator(St::GEARS[0]);
                    let tolerance = control.tolerance(estimator, cursor.pacing.scale);
                    first_step(estimator, &tolerance, settings.span, [start, &rates], |t, u| setup.field(t, u))
                });
                cursor.pacing.h = first.least(control.longest) * setup.direction;
                cursor.look_ahead(setup);
                let forced = settings.max_step.map_or(0, |longest| ((end - t0).abs() / longest).to_f64() as u64);
                max_steps = DEFAULT_MAX_STEPS + settings.stops.len() as u64 + forced.min(MOST_FORCED);
                fine = control.rtol < T::EPSILON;
            }
        }
        let stops_sorted = settings.stops.is_sorted_by(|&a, &b| !setup.before(b, a));
        let mut run = Self {
            stepper,
            context: Context { gear: St::GEARS[0], scale: cursor.pacing.scale, memory: St::Memory::default() },
            cursor,
            events,
            done: t0 == end,
            interrupted: None,
            lead: Lead::default(),
            limit: t0,
            end,
            stops: settings.stops,
            stops_sorted,
            max_steps: settings.max_steps.unwrap_or(max_steps),
            fine,
            start_size: largest(start),
            reviewed: (t0, 0),
        };
        run.pass_stops();
        if !run.done {
            run.check_budget().map_err(|error| error.at(t0.to_f64()))?;
        }
        Ok(run)
    }

    /// Lifts the default limit on steps, for a caller who can stop the run. A hopeless one still fails.
    pub(crate) fn unbounded(mut self, settings: &Settings<'_, T, N>) -> Self {
        self.max_steps = settings.max_steps.unwrap_or(u64::MAX);
        self
    }

    #[inline]
    fn pass_stops(&mut self) {
        let (setup, now) = (self.stepper.setup(), self.cursor.now.t);
        let mut ahead = self.stops;
        if self.stops_sorted {
            ahead = &ahead[ahead.partition_point(|&stop| !setup.before(now, stop))..];
            ahead = &ahead[..ahead.len().min(1)];
        }
        self.limit = ahead.iter().fold(self.end, |limit, &stop| {
            if setup.before(now, stop) && setup.before(stop, limit) { stop } else { limit }
        });
    }

    /// The next goal.
    #[inline]
    pub(crate) fn goal(&self) -> Goal<T> {
        let steps = self.cursor.stats.steps;
        let first_fixed = steps == 0 && Self::MAY_BE_TOO_STIFF && matches!(self.stepper.setup().pace, Pace::Fixed(_));
        let each_step = self.fine || first_fixed;
        let until = if each_step { steps + 1 } else { (steps / REVIEW + 1) * REVIEW };
        let watch = if self.events.count() > 0 { self.cursor.now.t } else { self.end };
        Goal { limit: self.limit, watch, until: until.min(self.max_steps) }
    }

    #[inline]
    pub(crate) fn advance(&mut self, goal: &Goal<T>, mut trail: Option<&mut Trail<T, N>>) -> Result<(), Error> {
        if let Some(trail) = &mut trail {
            trail.room = self.lead.room();
        }
        advance(&self.stepper, &mut self.cursor, &mut self.context, goal, trail).map_err(|halt| {
            self.stepper.setup().explain(
                halt,
                &self.cursor,
                self.start_size,
                St::GEARS,
                self.events.any(&|role| role.terminal),
            )
        })
    }

    /// Ends the last step where an event has acted.
    pub(super) fn interrupt(&mut self, Interruption { after, terminal }: &Interruption<T, N>) {
        let (setup, cursor) = (self.stepper.setup(), &mut self.cursor);
        let (whole, used) = (cursor.now.t - cursor.from.t, after.t - cursor.from.t);
        match &setup.pace {
            Pace::Fixed(_) if after.t != cursor.now.t => cursor.cut_fixed_step(after.t),
            // Where the error would let steps grow freely, the next event is the better guide to their length.
            Pace::Adaptive(control) if cursor.pacing.h.abs() >= (whole + whole).abs().least(control.longest) => {
                let length = (used * T::of(PAST_EVENT)).abs().greatest(whole.abs() * T::of(0.5));
                cursor.pacing.h = length.least(control.longest) * setup.direction;
            }
            _ => {}
        }
        (self.interrupted, self.done) = (Some(cursor.now), *terminal);
        (cursor.now, cursor.carry) = (*after, [T::of(0.0); N]);
        cursor.approach.reset();
        cursor.look_ahead(setup);
    }

    /// Deals with reaching a stop or the end.
    #[inline]
    pub(crate) fn arrive(&mut self) {
        let (setup, now) = (self.stepper.setup(), &self.cursor.now);
        let arrived = match &setup.pace {
            Pace::Adaptive(_) => now.t == self.end,
            Pace::Fixed(grid) => self.cursor.grid.index == grid.count,
        };
        self.done |= arrived;
        if now.t == self.limit && !self.done {
            self.pass_stops();
            self.cursor.look_ahead(self.stepper.setup());
        }
    }

    /// Ends a run that cannot be trusted or cannot finish.
    #[inline]
    pub(crate) fn review(&mut self) -> Result<(), Error> {
        let (setup, cursor) = (self.stepper.setup(), &self.cursor);
        let due = cursor.stats.steps.is_multiple_of(REVIEW);
        if self.done && self.interrupted.is_none() {
            // No sub-integration samples the very end of a step.
            Setup::<St::Kernel, T, N>::check_rates(cursor.now.t, &setup.field(cursor.now.t, &cursor.now.u), |rate| {
                !rate.is_nan()
            })?;
        }
        match &setup.pace {
            Pace::Fixed(grid) if Self::MAY_BE_TOO_STIFF && (due || self.done || cursor.stats.steps == 1) => {
                setup.check_fixed_step(grid, cursor)?
            }
            Pace::Adaptive(_) if due && !self.done => self.check_prospects()?,
            _ => {}
        }
        self.check_budget()
    }

    /// Fails if stiffness or chatter keeps up a pace at which the steps will run out.
    #[cold]
    fn check_prospects(&mut self) -> Result<(), Error> {
        let now = self.cursor.now.t;
        let step = (now - self.reviewed.0).abs().to_f64() / REVIEW as f64;
        let needed = (self.end - now).abs().to_f64() / step;
        let left =
            if self.max_steps == u64::MAX { DEFAULT_MAX_STEPS } else { self.max_steps - self.cursor.stats.steps };
        let obstacle = self.obstacle(step).filter(|_| needed > left as f64);
        self.reviewed = (now, if obstacle.is_some() { self.reviewed.1 + 1 } else { 0 });
        obstacle.filter(|_| self.reviewed.1 >= HOPELESS_REVIEWS).map_or(Ok(()), Err)
    }

    fn obstacle(&self, step: f64) -> Option<Error> {
        let has_remedy = matches!(self.stepper.setup().pace, Pace::Adaptive(_)) && St::GEARS.contains(&Gear::Implicit);
        let stiffness = if has_remedy { None } else { self.stepper.setup().stiffness(&self.cursor.now, step) };
        stiffness.or_else(|| Setup::<St::Kernel, T, N>::chatter(&self.cursor))
    }

    #[inline]
    fn check_budget(&self) -> Result<(), Error> {
        if self.fine
            && let Pace::Adaptive(control) = &self.stepper.setup().pace
        {
            check_reachable::<St::Kernel, T, N>(control, &self.cursor)?;
        }
        if self.cursor.stats.steps < self.max_steps || self.done {
            return Ok(());
        }
        let obstacle = self.obstacle((self.cursor.now.t - self.cursor.from.t).abs().to_f64());
        Err(obstacle.unwrap_or(Cause::TooManySteps.with([self.max_steps as f64])))
    }

    /// Gives an error the time that the run reached.
    pub(crate) fn dated(&self, error: Error) -> Error {
        error.at(error.time().unwrap_or(self.cursor.now.t.to_f64()))
    }
}
