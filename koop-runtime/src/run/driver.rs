//! One run from start to end: its goals, and its checks between steps.

use super::diagnose::check_reachable;
use super::events::{self, Events, has_any};
use super::gearbox::{Gearbox, Terms};
use super::guards::is_outside;
use super::ordinary::Cruise;
use super::trail::Lead;
use super::whens::{Interruption, Whens};
use super::{Alert, Cursor, Goal, Halt, Settings, Trail, careful};
use crate::error::{Cause, Error};
use crate::method::{Context, Control, Gear, Pace, Point, Setup, Stepper, first_step};
use crate::number::Real;
use crate::system::{Given, Kernel, Kind, Row, any_between, largest};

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
/// Cuts that follow one another within this share of the time itself count as chatter.
const CHATTER: f64 = 1e-9;
/// The least relative tolerance for equations whose values have the digits of `f64`.
const FOREIGN_RTOL: f64 = 1e-15;

/// Takes steps toward the goal. Ordinary ones that are watched go on the trail, if there is one.
#[inline(never)]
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
        let met = const { !(T::HAS_TANGENTS && St::Kernel::SWITCHES) }
            && !cursor.needs_care()
            && stepper.cruise(Cruise { setup, control, cursor, goal, trail: trail.as_deref_mut() });
        if met || trail.as_ref().is_some_and(|trail| trail.len > 0) {
            context.note_ordinary(cursor.pacing.scale);
            return Ok(());
        }
        careful::step(&Terms { stepper, control, limit: goal.limit }, cursor, context)?;
        let seen =
            cursor.now.t == goal.limit || cursor.alert != Alert::Calm || goal.is_seen(cursor.now.t, setup.direction);
        // A member of an ensemble goes back to its lane when it can.
        if seen || cursor.stats.steps >= goal.until || (St::GEARS.len() > 1 && !cursor.needs_care()) {
            return Ok(());
        }
    }
}

/// A run in progress.
#[derive(Clone)]
pub(crate) struct Run<'a, St: Stepper<T, N>, T: Real, E, const N: usize> {
    pub(crate) stepper: St,
    pub(crate) cursor: Cursor<T, N>,
    pub(crate) context: Context<T, St::Memory>,
    pub(crate) events: E,
    pub(super) whens: Whens<St::Kernel, T, N>,
    pub(crate) done: bool,
    /// How often events have changed its course.
    pub(crate) actions: u64,
    /// Where the last step would have ended, if an event cut it short.
    pub(crate) interrupted: Option<Point<T, N>>,
    pub(super) lead: Lead,
    /// Where a step must next end; the same, but for the knots of tables; and the next event on the clock.
    pub(super) limit: T,
    pub(crate) stop: T,
    pub(super) alarm: Option<T>,
    pub(crate) span: [T; 2],
    pub(super) stops: &'a [T],
    pub(super) stops_sorted: bool,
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
        given: &Given<St::Kernel, T, N>,
        start: &[T; N],
        settings: &Settings<'a, T, N>,
        mut events: E,
    ) -> Result<Self, Error> {
        let named = [
            (&start[..], &St::Kernel::NAMES[..], Cause::Start),
            (given.params.items(), St::Kernel::PARAM_NAMES, Cause::Parameter),
        ];
        for (values, names, cause) in named {
            if let Some(i) = values.iter().position(|x| !x.finite()) {
                return Err(cause.with([values[i].to_f64()]).about(names[i]));
            }
        }
        let pace = settings.pace(St::ADAPTIVE, St::Kernel::NAMES)?;
        let constants = St::Kernel::constants(&given.params, Setup::<St::Kernel, T, N>::edge(&pace));
        let setup = Setup { constants, pace, direction: settings.direction(), path: settings.path };
        let (setup, data) = setup.on_pieces(given, &Point { t: settings.span[0], u: *start });
        let (stepper, whens) = (St::new(setup), Whens::new(data));
        let (setup, [t0, end]) = (stepper.setup(), settings.span);
        let gearbox = Gearbox::new(St::GEARS, Setup::<St::Kernel, T, N>::IMPLICIT_ALLOCATES, t0);
        let mut cursor = Cursor::new(Point { t: t0, u: *start }, setup.direction, gearbox);
        let (mut max_steps, mut fine, mut forced) = (u64::MAX, false, whens.data.knots());
        if const { has_any::<E>() } {
            forced = forced.saturating_add(events::enrol(&mut events, St::Kernel::STOPS.len(), settings.span)?);
        }
        if t0 != end {
            let rates = setup.field(t0, start);
            Setup::<St::Kernel, T, N>::check_rates(t0, &rates, f64::is_finite)?;
            if const { has_any::<E>() } {
                events::arm(&mut events, &cursor.now)?;
            }
            if let Pace::Adaptive(control) = &setup.pace {
                if const { St::Kernel::FOREIGN && T::EPSILON < f64::EPSILON } {
                    Cause::ForeignTolerance.unless(control.rtol >= FOREIGN_RTOL, [control.rtol, FOREIGN_RTOL])?;
                }
                if settings.atol.is_none() {
                    cursor.pacing.scale = Control::<T, N>::first_scale(start);
                }
                if const { any_between(St::Kernel::GUARDS, Kind::Edge, Kind::Edge) }
                    && is_outside(setup, control, &cursor)
                {
                    let strict = Setup { constants: given.constants_at(t0, start), ..*setup };
                    Setup::<St::Kernel, T, N>::check_rates(t0, &strict.field(t0, start), f64::is_finite)?;
                }
                let first = settings.first_step.unwrap_or_else(|| {
                    let estimator = stepper.estimator(St::GEARS[0]);
                    let tolerance = control.tolerance(estimator, cursor.pacing.scale);
                    first_step(estimator, &tolerance, settings.span, [start, &rates], |t, u| setup.field(t, u))
                });
                cursor.pacing.h = first.least(control.longest) * setup.direction;
                cursor.look_ahead(setup);
                let limited = settings.max_step.map_or(0, |longest| ((end - t0).abs() / longest).to_f64() as u64);
                max_steps =
                    DEFAULT_MAX_STEPS + settings.stops.len() as u64 + forced.saturating_add(limited).min(MOST_FORCED);
                fine = control.rtol < T::EPSILON;
            }
        }
        let stops_sorted = settings.stops.is_sorted_by(|&a, &b| !setup.before(b, a));
        let mut run = Self {
            stepper,
            context: Context { gear: St::GEARS[0], scale: cursor.pacing.scale, memory: St::Memory::default() },
            cursor,
            events,
            whens,
            done: t0 == end,
            actions: 0,
            interrupted: None,
            lead: Lead::default(),
            limit: t0,
            stop: t0,
            alarm: None,
            span: settings.span,
            stops: settings.stops,
            stops_sorted,
            max_steps: settings.max_steps.unwrap_or(max_steps),
            fine,
            start_size: largest(start),
            reviewed: (t0, 0),
        };
        run.set_limit();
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

    /// Whether any event must be searched for.
    #[inline]
    pub(crate) fn is_watching(&self) -> bool {
        has_any::<E>() && self.events.is_watching()
    }

    /// Whether anything may end it early.
    pub(crate) fn may_stop(&self) -> bool {
        St::Kernel::STOPS.contains(&true) || self.events.any(&|role| role.terminal)
    }

    /// The next goal.
    #[inline]
    pub(crate) fn goal(&self) -> Goal<T> {
        let steps = self.cursor.stats.steps;
        let first_fixed = steps == 0 && Self::MAY_BE_TOO_STIFF && matches!(self.stepper.setup().pace, Pace::Fixed(_));
        let each_step = self.fine || first_fixed;
        let until = if each_step { steps + 1 } else { (steps / REVIEW + 1) * REVIEW };
        let watch = if self.is_watching() { self.cursor.now.t } else { self.span[1] };
        Goal { limit: self.limit, watch, until: until.min(self.max_steps) }
    }

    #[inline]
    pub(crate) fn advance(&mut self, goal: &Goal<T>, mut trail: Option<&mut Trail<T, N>>) -> Result<(), Error> {
        if let Some(trail) = &mut trail {
            trail.room = self.lead.room();
        }
        advance(&self.stepper, &mut self.cursor, &mut self.context, goal, trail).map_err(|halt| {
            self.stepper.setup().explain(halt, &self.cursor, self.start_size, St::GEARS, self.may_stop())
        })
    }

    /// Ends the last step where an event has acted.
    pub(super) fn interrupt(&mut self, Interruption { after, terminal, acted }: &Interruption<T, N>) {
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
        self.actions += u64::from(*acted);
        cursor.jump_to(after);
        cursor.approach.hops += u64::from(St::Kernel::REACTS && used.abs() <= after.t.abs() * T::of(CHATTER));
        cursor.look_ahead(setup);
    }

    /// Deals with reaching the end.
    #[inline]
    pub(crate) fn arrive(&mut self) {
        let (setup, now) = (self.stepper.setup(), &self.cursor.now);
        let arrived = match &setup.pace {
            Pace::Adaptive(_) => now.t == self.span[1],
            Pace::Fixed(grid) => self.cursor.grid.index == grid.count,
        };
        self.done |= arrived;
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
        let needed = (self.span[1] - now).abs().to_f64() / step;
        let left =
            if self.max_steps == u64::MAX { DEFAULT_MAX_STEPS } else { self.max_steps - self.cursor.stats.steps };
        let obstacle = self.obstacle(step).filter(|_| needed > left as f64);
        self.reviewed = (now, if obstacle.is_some() { self.reviewed.1 + 1 } else { 0 });
        obstacle.filter(|_| self.reviewed.1 >= HOPELESS_REVIEWS).map_or(Ok(()), Err)
    }

    fn obstacle(&self, step: f64) -> Option<Error> {
        let may_be_held =
            matches!(self.stepper.setup().pace, Pace::Adaptive(_)) && !St::GEARS.contains(&Gear::Implicit);
        let stiffness = if may_be_held { self.stepper.setup().stiffness(&self.cursor.now, step) } else { None };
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

#[cfg(feature = "std")]
impl<St: Stepper<T, N>, T: Real, const N: usize> Run<'static, St, T, (), N> {
    /// Takes up the steps of a finished run from a place in it, as far as its next `stop`.
    pub(crate) fn resume(
        setup: &Setup<St::Kernel, T, N>,
        given: &Given<St::Kernel, T, N>,
        (cursor, context): (Cursor<T, N>, Context<T, St::Memory>),
        stop: T,
    ) -> Self {
        let ((setup, data), t) = (setup.on_pieces(given, &cursor.now), cursor.now.t);
        let mut run = Self {
            stepper: St::new(setup),
            cursor,
            context,
            events: (),
            whens: Whens::new(data),
            done: false,
            actions: 0,
            interrupted: None,
            lead: Lead::default(),
            limit: t,
            stop,
            alarm: None,
            span: [t, stop],
            stops: &[],
            stops_sorted: true,
            max_steps: u64::MAX,
            fine: false,
            start_size: largest(&cursor.now.u),
            reviewed: (t, 0),
        };
        run.set_limit();
        run
    }
}
