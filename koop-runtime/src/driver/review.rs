//! Ending a run that cannot be trusted, or cannot finish.

use koop_core::number::Real;

use super::Run;
use crate::error::{Cause, Error};
use crate::method::{Family, Gear, largest};

/// Progress is reviewed each time this many more steps have been taken.
const REVIEW: u64 = 4096;
/// The steps that an adaptive run may take, beyond those that `max_step`, stops, clocks and tables force.
const DEFAULT_MAX_STEPS: u64 = 10_000_000;
/// The most steps that those may force by default, so that a slip in an exponent is no hang.
const MOST_FORCED: u64 = 100 * DEFAULT_MAX_STEPS;
/// A run ends after this many reviews running find it hopeless. Fewer might be a passing difficulty.
const HOPELESS_REVIEWS: u8 = 3;
/// A run that switches its field once in this many steps does little else.
const STEPS_TO_A_SWITCH: u64 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Review<T> {
    /// The step count at which the run must next be reviewed, and at which it fails.
    pub(crate) at: u64,
    pub(crate) max_steps: u64,
    /// The size of the state when it began.
    pub(super) start_size: T,
    /// At the last review: the time, the steps and the switchings; and how many running have found the run hopeless.
    last: (T, u64, u64),
    hopeless: u8,
}

impl<T: Real> Review<T> {
    #[inline]
    pub(super) fn new(t: T) -> Self {
        Self { at: u64::MAX, max_steps: u64::MAX, start_size: t, last: (t, 0, 0), hopeless: 0 }
    }
}

impl<T: Real> Run<'_, T> {
    /// Sets the most steps, given about how many are forced.
    #[inline]
    pub(super) fn set_budget(&mut self, forced: u64) -> Result<(), Error> {
        let (settings, [t0, end]) = (self.settings, self.settings.span);
        let limited = settings.max_step.map_or(0, |longest| ((end - t0).abs() / longest).to_f64() as u64);
        let default = if self.stepper.grid.is_some() {
            u64::MAX
        } else {
            DEFAULT_MAX_STEPS + forced.saturating_add(limited).min(MOST_FORCED)
        };
        self.cursor.review.max_steps = settings.max_steps.unwrap_or(default);
        self.cursor.review.start_size = largest(&self.states.now[..self.stepper.equations.n]);
        if t0 == end { Ok(()) } else { self.check_budget().map_err(|error| error.at(t0.to_f64())) }
    }

    /// Whether fixed steps need watching for stiffness.
    #[inline]
    fn may_be_too_stiff(&self) -> bool {
        self.stepper.grid.is_some()
            && self.stepper.equations.program.is_self_reading
            && self.stepper.first_gear() == Gear::Explicit
    }

    #[inline]
    pub(super) fn review(&mut self) -> Result<(), Error> {
        let steps = self.cursor.progress.stats.steps;
        if steps >= self.cursor.review.at || (self.cursor.is_done() && steps > 0) { self.review_now() } else { Ok(()) }
    }

    #[inline(never)]
    fn review_now(&mut self) -> Result<(), Error> {
        let (equations, (t, u), is_done) = (&self.stepper.equations, self.point(), self.cursor.is_done());
        if is_done && !self.cursor.is_terminal {
            // No sub-integration samples the very end of a step.
            equations
                .with_field(t, &u[..equations.n], |rates| equations.check_rates(t, rates, |rate| !rate.is_nan()))?;
        }
        if self.may_be_too_stiff() {
            self.check_fixed_step()?;
        }
        if !is_done && self.cursor.progress.stats.steps >= self.cursor.review.last.1 + REVIEW {
            self.check_prospects()?;
        }
        self.check_budget()
    }

    /// Fails if stiffness or chatter keeps up a pace at which the steps will run out.
    #[cold]
    fn check_prospects(&mut self) -> Result<(), Error> {
        let (review, t, steps) = (self.cursor.review, self.cursor.progress.t, self.cursor.progress.stats.steps);
        let step = (t - review.last.0).abs().to_f64() / (steps - review.last.1) as f64;
        let left = if review.max_steps == u64::MAX { DEFAULT_MAX_STEPS } else { review.max_steps - steps };
        let obstacle = self.obstacle(step).filter(|_| (self.settings.span[1] - t).abs().to_f64() / step > left as f64);
        let hopeless = if obstacle.is_some() { review.hopeless + 1 } else { 0 };
        self.cursor.review = Review { last: (t, steps, self.cursor.switchings), hopeless, ..review };
        obstacle.filter(|_| hopeless >= HOPELESS_REVIEWS).map_or(Ok(()), Err)
    }

    /// What keeps steps as short as this, if that can be told.
    fn obstacle(&self, step: f64) -> Option<Error> {
        let (cursor, (_, steps, switchings)) = (&self.cursor, self.cursor.review.last);
        let (steps, switchings) = (cursor.progress.stats.steps - steps, cursor.switchings - switchings);
        // Lines in time take the steps that they must.
        let chatters =
            self.stepper.equations.bounded_switches() > 0 && switchings > REVIEW / 64 + steps / STEPS_TO_A_SWITCH;
        let is_held = self.stepper.grid.is_none() && self.stepper.family == Family::Rk45;
        is_held.then(|| self.stiffness(step)).flatten().or(chatters.then(|| Cause::Chatter.with([])))
    }

    /// Fails if the steps have run out, or the tolerance cannot be met. Sets the time of the next review.
    #[inline]
    fn check_budget(&mut self) -> Result<(), Error> {
        let (steps, most) = (self.cursor.progress.stats.steps, self.cursor.review.max_steps);
        let is_fine = self.stepper.control.rtol < T::EPSILON;
        if is_fine {
            self.check_reachable()?;
        }
        let is_each = is_fine || (steps == 0 && self.may_be_too_stiff());
        self.cursor.review.at = most.min(if is_each { steps + 1 } else { (steps / REVIEW + 1) * REVIEW });
        if steps < most || self.cursor.is_done() { Ok(()) } else { Err(self.out_of_steps(steps, most)) }
    }

    #[cold]
    fn out_of_steps(&self, steps: u64, most: u64) -> Error {
        let step = (self.cursor.progress.t - self.states.from().0).abs().to_f64();
        (steps > 0).then(|| self.obstacle(step)).flatten().unwrap_or(Cause::TooManySteps.with([most as f64]))
    }
}
