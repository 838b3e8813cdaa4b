//! The short step that crosses a switch.

use super::poles::{pole, rest_before};
use super::search::{bounds, values};
use super::{CLEARANCE, Finding, Hit, Inspector};
use crate::method::{Damping, Point, Stepper, shortest};
use crate::number::{Interval, Real, tabulate};
use crate::run::rules::Verdict;
use crate::run::{Halt, shift};
use crate::system::{Kernel, Kind, OfField, Row};

/// A hop follows the field on each side in a straight line, if it lasts at most this share of any relaxation.
const STRAIGHT: f64 = 0.1;
/// A switch that rounding has blurred may be met this many shortest steps from where its guard has it.
const BLUR: f64 = 64.0;
/// A share of the way that no symmetry makes special.
const UNEVEN: f64 = 0.382;

impl<St: Stepper<T, N>, T: Real, const N: usize> Inspector<'_, St, T, N> {
    /// A step over the switch at `hit`, if that is as near as time can come; or as near as the state's rounding
    /// can, and the change in the field does not matter.
    pub(super) fn hop(&self, hit: &Hit<T>) -> Option<Finding<T, N>> {
        let (now, setup, direction) = (&self.cursor.now, self.setup, self.setup.direction);
        let (distance, floor) = ((hit.time - now.t).abs(), shortest(hit.time));
        let is_forced = distance <= floor * T::of(2.0 * CLEARANCE);
        let noise = self.noise.items()[hit.guard];
        if !is_forced && self.values.items()[hit.guard].abs() > noise {
            return None;
        }
        let (limit, before) = (self.terms.limit, setup.field(self.span[0], &now.u));
        // The run may stand on one zero of the guard, and the hit be the next.
        let between = now.moved(&before, now.t + (hit.time - now.t) * T::of(UNEVEN));
        if !is_forced && values(setup, between.t, &between.u).items()[hit.guard].abs() > noise + noise {
            return None;
        }
        let least = (floor * T::of(CLEARANCE)).greatest(self.step().abs() * T::of(T::EPSILON * T::EPSILON));
        let mut end = hit.time + distance.greatest(least) * direction;
        end = if setup.before(end, limit) { end } else { limit };
        let tolerance = self.tolerance();
        let field_at = |t: T| setup.field_toward(&now.moved(&before, t), now.t - t);
        let is_negligible = |end: T, rates: &[T; N]| {
            is_forced || (0..N).all(|i| tolerance.allows(i, (end - now.t) * (rates[i] - before[i]), now.u[i]))
        };
        if !is_negligible(end, &field_at(hit.time)) {
            return None;
        }
        // It must cross no second switch, but for one that rounding cannot tell from the first.
        let beyond = hit.time + floor * direction;
        if let Some(next) = self.along_line(&before, [beyond, end]) {
            end = beyond + (next.time - beyond) * T::of(0.5);
        }
        let after = field_at(end);
        let damping = Damping::at::<St::Kernel, N>(&setup.constants, end, &now.moved(&before, end).u, direction);
        let is_straight = damping.any.greatest(self.cursor.pacing.damping.any) * (end - now.t).abs() < T::of(STRAIGHT);
        let du = tabulate(|i| (hit.time - now.t) * before[i] + (end - hit.time) * after[i]);
        is_negligible(end, &after).then_some(Finding { end, change: is_straight.then_some(du), is_hop: true })
    }

    /// Judges a hop, or a step as short as time allows. Neither can be closed in on any further.
    #[inline(never)]
    pub(in crate::run) fn pass(&mut self, verdict: &mut Verdict<T, N>) -> Result<(), Halt> {
        if Self::HAS_EDGES {
            self.check_inside()?;
        }
        let (now, step, to) = (self.cursor.now, self.step(), verdict.to);
        let ends = values(self.setup, to.t, &to.u);
        let (beyond, zero) = (step * T::of(BLUR), T::of(0.0));
        let around = tabulate(|i| {
            let change = (to.u[i] - now.u[i]) * T::of(BLUR);
            Interval::between(now.u[i] - change, to.u[i] + change)
        });
        let nearby = bounds::<OfField, _, T, N>(self.setup, Interval::between(now.t - beyond, to.t + beyond), &around);
        for (i, guard) in St::Kernel::GUARDS.iter().enumerate() {
            let (from, end) = (self.values.items()[i], ends.items()[i]);
            let is_crossed = guard.kind.is_crossed(Interval::between(from, end), zero);
            match guard.kind {
                Kind::Pole | Kind::PaddedPole
                    if Self::HAS_POLES
                        && is_crossed
                        && let Some(pole) = pole(self.setup, i, [now, to]) =>
                {
                    let rest = rest_before(self.setup, [now, pole]).ok_or(Halt::Pole)?;
                    (verdict.to.u, verdict.carry, verdict.accepted) = (rest, [zero; N], true);
                }
                Kind::Jump | Kind::Kink | Kind::Edge if step.abs() <= shortest(to.t) * T::of(4.0 * CLEARANCE) => {
                    verdict.accepted |= guard.kind.is_crossed(nearby.items()[i], zero);
                }
                _ => {}
            }
        }
        if Self::HAS_EDGES {
            self.snap(verdict, &ends);
        }
        if const { T::HAS_TANGENTS && St::Kernel::SWITCHES } && verdict.accepted {
            let sides = [Point { t: self.span[0], u: now.u }, Point { t: self.span[1], u: to.u }];
            let usual = self.cursor.approach.resume.greatest(self.cursor.pacing.h.abs()) * self.setup.direction;
            shift::across_jump(self.setup, &sides, usual, &mut verdict.to.u)?;
        }
        Ok(())
    }
}
