//! A blow-up that a `when` cuts off, as the reset of a neuron does its spike.
//!
//! The last of the way to the threshold can take less than the rounding of time. Steps that keep their own time cover it.

use super::{truths, unless_turned};
use crate::method::{BLIND_CUT, Context, NO_TREND, Point, Stepper};
use crate::number::{Real, tabulate};
use crate::run::gearbox::Terms;

/// The most attempts. An exponential takes about one for each e-fold, and the threshold one for each bit of the tolerance.
const MOST_ATTEMPTS: usize = 2000;
/// The step over a threshold may move a coordinate by this many units of its rounding, whatever the tolerance.
const ROUNDING: f64 = 16.0;

impl<St: Stepper<T, N>, T: Real, const N: usize> Terms<'_, St, T, N> {
    /// The change over the shortest step `h`, or up to the first condition that turns true in it. A step that begins
    /// there only crosses that, so that both its ends lie on the threshold.
    #[cold]
    #[inline(never)]
    pub(in crate::run) fn rush(&self, context: &Context<T, St::Memory>, from: &Point<T, N>, h: T) -> Option<[T; N]> {
        let (context, constants) =
            (&mut Context { gear: St::GEARS[0], ..context.clone() }, &self.stepper.setup().constants);
        let estimator = self.stepper.estimator(context.gear);
        let (tolerance, held) =
            (self.control.tolerance(estimator, context.scale), truths::<St::Kernel, T, N>(constants, from));
        let are_apart = |a: &Point<T, N>, b: &Point<T, N>| {
            (0..N).any(|i| {
                let (a, b) = (a.u[i].steady(), b.u[i].steady());
                !tolerance.allows(i, b - a, b) && (b - a).abs() > b.abs() * T::of(ROUNDING * T::EPSILON)
            })
        };
        let (mut at, mut left, mut next) = (*from, h.abs(), h.abs());
        for _ in 0..MOST_ATTEMPTS {
            let length = next.least(left);
            let trial = self.stepper.attempt(context, &at, length * h.sign());
            let to = Point { t: from.t, u: tabulate(|i| at.u[i] + trial.du[i]) };
            let (total, is_sound) = trial.judged(&tolerance, &to.u);
            let has_turned = unless_turned::<St::Kernel, T, N>(constants, &held, &to).is_none();
            if !is_sound || (has_turned && are_apart(&at, &to)) {
                next = length * T::of(BLIND_CUT);
            } else if has_turned && are_apart(from, &at) {
                return Some(tabulate(|i| at.u[i] - from.u[i]));
            } else if has_turned || length == left {
                return Some(tabulate(|i| to.u[i] - from.u[i]));
            } else {
                (at, left, next) = (to, left - length, estimator.next(length, total, N, true, T::of(NO_TREND)).0);
            }
        }
        None
    }
}
