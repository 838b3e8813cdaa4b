//! When the default solver turns to implicit steps, and back.
//!
//! Evidence only says when to try. The other gear is kept if it can take a step long enough to be
//! cheaper, and every try that comes to nothing makes the next wait longer, so a run cannot dither.

use koop_core::number::{Real, Scalar};

use super::Run;
use crate::memory::with_row;
use crate::method::{Gear, NO_TREND, PRESSED, Pacing, split};

/// The pressure at which implicit steps are first considered: about four explicit steps at their limit.
const FIRST_PATIENCE: f64 = 20.0;
/// The implicit steps running that must look needless before explicit ones are first tried.
const FIRST_CALM: u16 = 2;
/// How much longer each setback makes the next wait. Setbacks then cost a logarithm of the steps.
const BACKOFF: u16 = 3;
/// The most that a wait grows by, so that a change in the problem is noticed in time.
const MOST_BACKOFF: u16 = 243;
/// A mean field, or a fast oscillation that is not excited, shows in no coordinate's own slope. So implicit
/// steps are also considered with no evidence, after this many explicit ones. That costs about a percent.
const BLIND: u64 = 128;
/// Rounding in the error estimate can make a few steps this much shorter than the rest, which is no sign of stiffness.
const MOST_DIP: f64 = 4.0;
/// The other gear must be this much cheaper, which keeps a run near the border in the gear that it has.
const GAIN: f64 = 1.25;
/// A gear that is given up within this many steps was not worth turning to.
const BRIEF: u64 = 8;
/// At tolerance 1 an implicit step could follow a sinusoid for about 7 radians, in which its secant strays
/// from its tangent by half as much. This is twice that, so as to turn away only what is hopeless.
const MOST_BEND: f64 = 7.0;
/// The tolerances by which a stiff coordinate's tangent may stray, though its path is straight.
const JITTER: f64 = 30.0;

/// Every checkpoint holds one, so it is kept small.
#[derive(Clone, Copy)]
pub(crate) struct Gearbox<T> {
    /// The gear of the next attempt.
    pub(crate) gear: Gear,
    /// While that gear is on trial: the step to go back to, and the length below which the trial has failed.
    trial: Option<[T; 2]>,
    /// By how much the wait has grown, for leaving each gear.
    backoff: [u16; 2],
    /// The implicit steps running that have looked needless.
    calm: u16,
    /// The step count at the last change of gear.
    since: u64,
    /// The step count at which the next attempt needs attention, whatever the pressure.
    pub(super) due: u64,
    /// The pressure at which it does.
    pub(super) patience: T,
    /// The cost of an implicit step in explicit ones, once it has considered them.
    price: f32,
    /// Whether it ever looks with no evidence.
    guesses: bool,
    /// The time and the step count at which the other gear was last considered.
    looked: (T, u64),
}

impl<T: Real> Gearbox<T> {
    /// For a run that starts in this gear, and may shift or not. If implicit steps would allocate, they are not tried on
    /// a mere guess.
    #[inline]
    pub(crate) fn new(gear: Gear, shifts: bool, guesses: bool, start: T) -> Self {
        let due = if guesses { BLIND } else { u64::MAX };
        let patience = T::of(if shifts { FIRST_PATIENCE } else { f64::INFINITY });
        Self {
            gear,
            trial: None,
            backoff: [1; 2],
            calm: 0,
            since: 0,
            due,
            patience,
            price: 0.0,
            guesses,
            looked: (start, 0),
        }
    }

    /// Whether the next attempt is anything but an ordinary explicit one.
    #[inline(always)]
    pub(crate) fn is_busy(&self, pacing: &Pacing<T>, steps: u64) -> bool {
        steps >= self.due || pacing.pressure > self.patience
    }

    fn set_backoff(&mut self, gear: Gear, backoff: u16) {
        self.backoff[gear as usize] = backoff.min(MOST_BACKOFF);
        self.patience = T::of(FIRST_PATIENCE * f64::from(self.backoff[Gear::Explicit as usize]));
    }

    /// Makes the wait for leaving `gear` longer.
    fn wait_longer(&mut self, gear: Gear) {
        self.set_backoff(gear, self.backoff[gear as usize] * BACKOFF);
    }

    /// Goes on in `gear`, with the evidence spent. Each blind look comes later than the last.
    fn stay(&mut self, gear: Gear, pacing: &mut Pacing<T>, steps: u64) {
        let wait = ((steps - self.since) * u64::from(BACKOFF)).clamp(BLIND, BLIND * u64::from(MOST_BACKOFF));
        let wait = if self.guesses { wait } else { u64::MAX };
        self.due = if gear == Gear::Implicit { 0 } else { steps.saturating_add(wait) };
        (self.gear, self.trial, self.calm, pacing.pressure) = (gear, None, 0, T::of(0.0));
    }
}

impl<T: Real> Run<'_, T> {
    /// The longest that the next step could be, whatever its error.
    fn room(&self) -> T {
        (self.cursor.limit - self.cursor.progress.t).abs().least(self.stepper.control.longest)
    }

    /// Whether the last step was so straight that an implicit one might be long enough to pay.
    fn was_straight(&self) -> bool {
        let (stepper, n, (start, from), (t, now)) =
            (&self.stepper, self.stepper.equations.n, self.states.from(), self.point());
        let estimator = stepper.estimator(Gear::Implicit);
        let tolerance = stepper.control.tolerance(estimator, self.cursor.progress.pacing.scale);
        if self.cursor.progress.stats.steps == 0 {
            return true;
        }
        let [secant, bend] = with_row(2 * n, t, |rows| {
            let [secant, bend] = split(rows);
            stepper.equations.field(t, &now[..n], bend);
            for i in 0..n {
                secant[i] = now[i] - from[i];
                bend[i] = bend[i] * (t - start) - secant[i];
            }
            [secant, bend].map(|row| Scalar::sqrt(tolerance.total(row, &now[..n]).to_f64() / n as f64))
        });
        let reach = Scalar::powf(tolerance.rtol.to_f64().max(1.0 / secant), 1.0 / estimator.order);
        bend <= JITTER + secant * MOST_BEND * reach.min(1.0) / stepper.price()
    }

    /// Before an attempt that `is_busy`: puts the other gear on trial, if that is due.
    #[inline]
    pub(super) fn choose_gear(&mut self) {
        let Gearbox { gear, trial, calm, backoff, .. } = &self.cursor.gearbox;
        if trial.is_none() && (*gear == Gear::Explicit || *calm >= FIRST_CALM * backoff[Gear::Implicit as usize]) {
            self.consider_other_gear();
        }
    }

    #[inline(never)]
    fn consider_other_gear(&mut self) {
        let (Gearbox { gear, due, .. }, progress) = (self.cursor.gearbox, self.cursor.progress);
        let steps = progress.stats.steps;
        let (h, price, room) = (progress.pacing.h.abs(), T::of(self.stepper.price()), self.room());
        self.cursor.gearbox.price = price.to_f64() as f32;
        let explicit = h.least(T::of(self.stepper.estimator(Gear::Explicit).trusted) / progress.pacing.damping.any);
        let (since, before) = core::mem::replace(&mut self.cursor.gearbox.looked, (progress.t, steps));
        let explicit = if gear == Gear::Explicit && steps >= due && steps > before {
            let mean = (progress.t - since).abs() / T::of((steps - before) as f64);
            mean.least(explicit * T::of(MOST_DIP)).greatest(explicit)
        } else {
            explicit
        };
        let (enough, length) = match gear {
            Gear::Explicit => (explicit * price, h.greatest(explicit * price * T::of(GAIN))),
            Gear::Implicit => (h.least(room) / price * T::of(GAIN), explicit),
        };
        let hopeful = enough <= length.least(room) && (gear == Gear::Implicit || self.was_straight());
        let (gearbox, pacing) = (&mut self.cursor.gearbox, &mut self.cursor.progress.pacing);
        if hopeful {
            (gearbox.gear, gearbox.trial, gearbox.due) = (gear.other(), Some([pacing.h, enough]), 0);
            (pacing.h, pacing.trend) = (length * pacing.h.sign(), T::of(NO_TREND));
        } else {
            if gear == Gear::Explicit && steps < due {
                gearbox.wait_longer(gear);
            }
            gearbox.stay(gear, pacing, steps);
        }
    }

    /// After an attempt that `is_busy`, once the pacing has settled. Gives whether a trial has failed.
    pub(super) fn review_gear(&mut self, accepted: bool) -> bool {
        let (room, steps) = (self.room(), self.cursor.progress.stats.steps);
        let (gearbox, pacing) = (&mut self.cursor.gearbox, &mut self.cursor.progress.pacing);
        let gear = gearbox.gear;
        match gearbox.trial {
            Some([fallback, enough]) if !accepted && pacing.h.abs() < enough => {
                (pacing.h, pacing.trend) = (fallback, T::of(NO_TREND));
                gearbox.wait_longer(gear.other());
                gearbox.stay(gear.other(), pacing, steps);
                return true;
            }
            Some(_) if accepted => {
                // It was wrong to leave this gear if the run is soon back, or back for a reason that no slope shows.
                let unforeseen = gear == Gear::Implicit && pacing.pressure == T::of(0.0);
                if gearbox.since > 0 && (steps - gearbox.since < BRIEF || unforeseen) {
                    gearbox.wait_longer(gear);
                } else {
                    gearbox.set_backoff(gear, 1);
                }
                gearbox.since = steps;
                gearbox.stay(gear, pacing, steps);
            }
            None if accepted && gear == Gear::Implicit => {
                let needless =
                    pacing.h.abs().least(room) * pacing.damping.any < T::of(f64::from(gearbox.price) * PRESSED);
                gearbox.calm = if needless { gearbox.calm.saturating_add(1) } else { 0 };
            }
            _ => {}
        }
        false
    }
}
