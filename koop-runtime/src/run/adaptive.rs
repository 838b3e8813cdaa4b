//! The adaptive steps of a single run: the shared rules, and what lanes leave to it.

use super::rules::{Aim, Damping, Rules, Verdict};
use super::switches::{Finding, Path};
use super::{Cursor, Goal, Halt};
use crate::method::{Attempt, Context, Control, Driver, NO_TREND, Setup, Stepper, inside, shortest};
use crate::number::Real;
use crate::system::{Kernel, Row};

/// A rejected step of no more than this many shortest steps cannot be shortened, once time has rounded it.
const AT_FLOOR: f64 = 1.5;
/// Below this many shortest steps, time would round a gentle growth back to the same step.
pub(super) const NEAR_FLOOR: f64 = 4.0;

impl<T: Real, const N: usize> Cursor<T, N> {
    /// Reads the field afresh, where the last step's end does not tell what lies ahead: at the
    /// start, at a stop, and after an action or a switch.
    #[inline]
    pub(crate) fn look_ahead<K: Kernel<N>>(&mut self, setup: &Setup<K, T, N>) {
        let t = inside::<K, T, N>(self.now.t, self.pacing.h);
        self.pacing.damping = Damping::at::<K, N>(&setup.constants, t, &self.now.u, setup.direction);
        if const { K::Switches::<T>::LEN > 0 } {
            self.rate = setup.field(t, &self.now.u);
        }
    }

    /// Makes the verdict follow what a close look at the step's switches found.
    fn heed(&mut self, finding: Finding<T>, step: T, verdict: &mut Verdict<T, N>) {
        match finding {
            Finding::Sound => {}
            Finding::Crosses { unavoidable } => {
                verdict.accepted |= unavoidable;
                if verdict.accepted && self.resume.abs() > verdict.h.abs() {
                    (verdict.h, verdict.trend) = (self.resume, T::of(NO_TREND));
                }
                self.resume = T::of(0.0);
            }
            Finding::Switch(length) => {
                if self.resume == T::of(0.0) {
                    self.resume = step;
                }
                (verdict.accepted, verdict.h, verdict.trend) = (false, length, T::of(NO_TREND));
            }
        }
    }

    /// The next step, which is no shorter than time can resolve.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn aim<K: Kernel<N>>(&self, rules: &Rules<'_, K, T, N>, limit: T) -> Result<Aim<T>, Halt> {
        let (mut h, floor) = (rules.trusted(&self.pacing), shortest(self.now.t));
        if h.abs() < floor {
            core::hint::cold_path();
            if rules.control.longest < floor.least((limit - self.now.t).abs()) {
                return Err(Halt::Vanished);
            }
            h = floor * rules.direction;
        }
        Ok(rules.aim(self.now.t, h, limit))
    }
}

/// Adaptive steps toward a goal.
pub(super) struct Advance<'a, St: Stepper<T, N>, T: Real, const N: usize> {
    pub(super) stepper: &'a St,
    pub(super) control: &'a Control<T, N>,
    pub(super) cursor: &'a mut Cursor<T, N>,
    pub(super) context: &'a mut Context<T, St::Memory>,
    pub(super) goal: &'a Goal<T>,
}

impl<St: Stepper<T, N>, T: Real, const N: usize> Driver<T, St::Memory, N> for Advance<'_, St, T, N> {
    type Output = Result<(), Halt>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn drive(self, attempt: impl Attempt<T, St::Memory, N>) -> Result<(), Halt> {
        let Self { stepper, control, cursor, context, goal } = self;
        let (setup, has_switches) = (stepper.setup(), <St::Kernel as Kernel<N>>::Switches::<T>::LEN > 0);
        loop {
            context.scale = cursor.pacing.scale;
            let estimator = stepper.estimator(context.gear);
            let rules =
                Rules::<St::Kernel, T, N> { p: &setup.constants, control, estimator, direction: setup.direction };
            let aim = cursor.aim(&rules, goal.limit)?;
            let trial = attempt(context, &cursor.now, aim.step);
            let mut verdict = rules.judge([&cursor.now.u, &cursor.carry], &cursor.pacing, &aim, &trial);

            let mut near_switch = false;
            if has_switches && verdict.finite {
                let rate = setup.field_toward(&verdict.to, -aim.step);
                let path = Path::<St::Kernel, T, N>::new(rules.p, [&cursor.now, &verdict.to], [&cursor.rate, &rate]);
                near_switch = path.is_doubtful();
                if near_switch {
                    let finding = path.inspect(&control.tolerance(estimator, context.scale))?;
                    cursor.heed(finding, aim.step, &mut verdict);
                }
                if verdict.accepted {
                    cursor.rate = rate;
                }
            }

            cursor.pacing = rules.settle(&cursor.pacing, &aim, &verdict);
            if !verdict.accepted {
                cursor.stats.rejected += 1;
                if aim.step.abs() <= shortest(cursor.now.t) * T::of(AT_FLOOR) {
                    return Err(if verdict.finite { Halt::Vanished } else { Halt::NotFinite });
                }
                continue;
            }
            (cursor.from, cursor.now, cursor.carry) = (cursor.now, verdict.to, verdict.carry);
            cursor.stats.steps += 1;
            if has_switches && (near_switch || aim.last) {
                cursor.look_ahead(setup);
            }
            if !aim.last && aim.step.abs() < shortest(aim.end) * T::of(NEAR_FLOOR) {
                core::hint::cold_path();
                let length = (aim.step + aim.step).abs().greatest(cursor.pacing.h.abs()).greatest(cursor.resume.abs());
                cursor.pacing.h = length.least(control.longest) * setup.direction;
            }
            if aim.last || goal.is_seen(aim.end, setup.direction) || cursor.stats.steps >= goal.until {
                return Ok(());
            }
        }
    }
}
