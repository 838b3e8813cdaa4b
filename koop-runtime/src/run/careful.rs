//! An adaptive step of any kind: the shared rules, with what the tight loops leave out.

use super::gearbox::Terms;
use super::guards::{Finding, Inspector};
use super::rules::{Aim, Pacing, Rules, Verdict};
use super::{Alert, Cursor, Halt, shift};
use crate::method::{Context, Damping, Gear, NO_TREND, Point, Setup, Stepper, Trial, inside, shortest};
use crate::number::Real;
use crate::system::Kernel;

/// A rejected step of no more than this many shortest steps cannot be shortened, once time has rounded it.
const AT_FLOOR: f64 = 1.5;
/// A relaxation may be what fails a step that lasts this share of it, at the tightest tolerances.
const OUTPACES: f64 = 0.01;
/// Below this many shortest steps, time would round a gentle growth back to the same step.
const NEAR_FLOOR: f64 = 4.0;

impl<T: Real, const N: usize> Cursor<T, N> {
    /// Reads the field afresh, where the last step's end does not tell what lies ahead: at the
    /// start, at a stop, and after an action or a switch.
    #[inline(never)]
    pub(crate) fn look_ahead<K: Kernel<N>>(&mut self, setup: &Setup<K, T, N>) {
        let t = inside::<K, T, N>(self.now.t, self.pacing.h);
        self.pacing.damping = Damping::at::<K, N>(&setup.constants, t, &self.now.u, setup.direction);
        self.pacing.pressure = self.pacing.pressed();
    }

    /// Whether the next step is known to need care: it may be implicit, or it is near a guard.
    #[inline]
    pub(super) fn needs_care(&self) -> bool {
        self.gearbox.is_busy(&self.pacing, self.stats.steps) || self.approach.wary
    }

    /// Whether steps are explicit, and nothing suggests that they should not be.
    #[cfg(feature = "std")]
    pub(crate) fn is_mild(&self) -> bool {
        !self.gearbox.is_busy(&self.pacing, self.stats.steps) && self.pacing.pressure == T::of(0.0)
    }

    /// Rescues the shortest step, if it failed on a relaxation faster than time can resolve. Implicit steps
    /// that keep their own time follow that.
    #[cold]
    #[inline(never)]
    fn outpace_time<St: Stepper<T, N>>(
        &self,
        stepper: &St,
        context: &mut Context<T, St::Memory>,
        rules: &Rules<'_, St::Kernel, T, N>,
        aim: &Aim<T>,
        verdict: &mut Verdict<T, N>,
    ) {
        if self.pacing.damping.any * aim.step.abs() > T::of(OUTPACES) {
            context.gear = Gear::Implicit;
            let trial = Trial::new(stepper.probe(context, &self.now, aim.step, 1.0), [T::of(0.0); N]);
            *verdict = rules.judge([&self.now.u, &self.carry], &self.pacing, aim, &trial);
        }
    }

    /// The next step, which is no shorter than time can resolve.
    #[cfg_attr(optimized, inline(always))]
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

/// Makes attempts until one is accepted.
pub(super) fn step<St: Stepper<T, N>, T: Real, const N: usize>(
    terms: &Terms<'_, St, T, N>,
    cursor: &mut Cursor<T, N>,
    context: &mut Context<T, St::Memory>,
) -> Result<(), Halt> {
    let Terms { stepper, control, limit } = *terms;
    let setup = stepper.setup();
    let is_guarded = const { !St::Kernel::GUARDS.is_empty() };
    // What the guards have just found; whether they have been asked what lies ahead; and whether they have cut a step.
    let (mut finding, mut foreseen, mut is_cut) = (None, false, false);
    cursor.approach.wary = false;
    if const { T::HAS_TANGENTS && St::Kernel::SWITCHES } && cursor.stats.steps > 0 {
        // Neither step sees a switch that lies just where they meet.
        let (now, h) = (cursor.now, cursor.pacing.h);
        let sides = [-h, h].map(|toward| Point { t: inside::<St::Kernel, T, N>(now.t, toward), u: now.u });
        shift::across_jump(setup, &sides, h, &mut cursor.now.u)?;
    }
    loop {
        let shifting = St::GEARS.len() > 1 && cursor.gearbox.is_busy(&cursor.pacing, cursor.stats.steps);
        if shifting && finding.is_none() {
            terms.choose(cursor);
        }
        (context.gear, context.scale) = (cursor.gearbox.gear, cursor.pacing.scale * cursor.approach.caution);
        let estimator = stepper.estimator(context.gear);
        let rules = Rules::<St::Kernel, T, N> { p: &setup.constants, control, estimator, direction: setup.direction };
        let mut aim = cursor.aim(&rules, limit)?;
        if const { !St::Kernel::GUARDS.is_empty() } && cursor.approach.is_closing() && !foreseen {
            (finding, foreseen) = (Inspector::new(terms, cursor, context, aim.end).go_on(), true);
        }
        let (is_hop, change) = finding.take().map_or((false, None), |Finding { end, change, is_hop }| {
            (aim, is_cut) = (Aim { step: end - cursor.now.t, end, last: end == limit }, true);
            (is_hop, change)
        });
        let trial = change
            .map_or_else(|| stepper.attempt(context, &cursor.now, aim.step), |du| Trial::new(du, [T::of(0.0); N]));
        let cautious = Pacing { scale: context.scale, ..cursor.pacing };
        let mut verdict = rules.judge([&cursor.now.u, &cursor.carry], &cautious, &aim, &trial);
        verdict.ease(&trial, aim.step);

        let at_floor = aim.step.abs() <= shortest(cursor.now.t) * T::of(AT_FLOOR);
        if (at_floor || is_hop) && !verdict.accepted && St::GEARS.contains(&Gear::Implicit) {
            cursor.outpace_time(stepper, context, &rules, &aim, &mut verdict);
        }
        let is_flagged = Rules::<St::Kernel, T, N>::is_in_doubt(&trial, &verdict);
        let is_doubtful =
            is_guarded && verdict.finite && (is_flagged || is_hop || at_floor || cursor.approach.caution < T::of(1.0));
        if const { !St::Kernel::GUARDS.is_empty() } && is_doubtful {
            // It renews the caution, whatever else there is to do.
            let mut inspector = Inspector::new(terms, cursor, context, aim.end);
            if is_hop || at_floor {
                inspector.pass(&mut verdict)?;
            } else if is_flagged {
                finding = inspector.inspect(&mut verdict, &mut foreseen)?;
            }
        }
        // Newton's method may fail for a switch alone, and then no shorter step would do better.
        if const { St::Kernel::SWITCHES } && !verdict.finite && context.gear == Gear::Implicit && !is_hop && !foreseen {
            (finding, foreseen) = (Inspector::new(terms, cursor, context, aim.end).avoid(verdict.h), true);
        }
        let is_stuck = at_floor && !verdict.accepted;
        let rush = if const { !St::Kernel::STOPS.is_empty() } && is_stuck {
            terms.rush(context, &cursor.now, aim.step)
        } else {
            None
        };
        if let Some(du) = rush {
            verdict = rules.judge([&cursor.now.u, &[T::of(0.0); N]], &cautious, &aim, &Trial::new(du, [T::of(0.0); N]));
        }
        if finding.is_some() {
            cursor.stats.rejected += 1;
            continue;
        }

        cursor.pacing = rules.settle(&cursor.pacing, &aim, &verdict);
        let trial_failed = shifting && terms.review(cursor, verdict.accepted);
        if !verdict.accepted {
            cursor.stats.rejected += 1;
            if at_floor && !trial_failed {
                return Err(if verdict.finite { Halt::Vanished } else { Halt::NotFinite });
            }
            continue;
        }
        (cursor.from, cursor.now, cursor.carry) = (cursor.now, verdict.to, verdict.carry);
        cursor.stats.count(context.gear);
        if const { St::Kernel::REACTS } && (trial.flags.alert || is_doubtful || change.or(rush).is_some()) {
            cursor.alert = if rush.is_some() {
                Alert::Rush
            } else if is_hop {
                Alert::Hop
            } else {
                Alert::Step
            };
        }
        let resume = cursor.approach.resume.abs();
        if is_hop && resume > cursor.pacing.h.abs() {
            (cursor.pacing.h, cursor.pacing.trend) = (resume.least(control.longest) * setup.direction, T::of(NO_TREND));
        }
        cursor.approach.note(aim.step, is_cut, is_hop);
        if is_doubtful {
            // Bounds that were loose over this step will be so over the next.
            cursor.approach.wary |= !is_hop && !at_floor;
            cursor.look_ahead(setup);
        }
        if rush.is_some() {
            cursor.pacing.h = aim.step;
        } else if !aim.last && aim.step.abs() < shortest(aim.end) * T::of(NEAR_FLOOR) {
            let length = (aim.step + aim.step).abs().greatest(cursor.pacing.h.abs()).greatest(resume);
            cursor.pacing.h = length.least(control.longest) * setup.direction;
        }
        return Ok(());
    }
}
