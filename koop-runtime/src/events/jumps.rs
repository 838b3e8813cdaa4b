//! Derivatives through an event.
//!
//! The time at which a function arrives at a level moves with the inputs: that is its *shift*. The state goes along the
//! old field for that long, changes as the event has it, and comes back along the new field. Functions that arrive
//! together with different shifts take [turns](super::turns).

use koop_core::number::{Real, slopes};

use super::Iteration;
use crate::error::{Cause, Error};
use crate::locate::Subject;
use crate::memory::with_row;
use crate::method::{Estimator, split};

/// The share of a step over which the rate of a function is seen to change.
const NUDGE: f64 = 1e-4;
/// A crossing is a graze if the function would turn round within this many tolerances of its level.
const GRAZE: f64 = 4.0;

/// Writes some values, given a time and a state.
type Function<'a, T> = &'a mut dyn FnMut(T, &[T], &mut [T]);

/// Calls `visit` with each input's number and the slopes by it of a function of a state and then a time, which has
/// `count` values, if that input `varies`.
fn differences<T: Real>(
    (t, u): (T, &[T]),
    count: usize,
    function: Function<'_, T>,
    varies: &dyn Fn(usize) -> bool,
    visit: &mut dyn FnMut(usize, &[T]),
) {
    with_row(u.len() + 7 * count, t, |rows| {
        let (moved, rows) = rows.split_at_mut(u.len());
        let (pair, room) = rows.split_at_mut(2 * count);
        let [middle, found] = split(pair);
        function(t, u, middle);
        for j in (0..=u.len()).filter(|&j| varies(j)) {
            let mut along = |x: T, values: &mut [T]| {
                moved.copy_from_slice(u);
                let time = moved.get_mut(j).map_or(x, |own| (*own = x, t).1);
                function(time, moved, values);
            };
            slopes(u.get(j).copied().unwrap_or(t), middle, &mut along, found, room);
            visit(j, found);
        }
    });
}

impl<T: Real> Iteration<'_, '_, '_, T> {
    /// Runs the action of a user's event, which takes plain numbers and so is differenced. Gives whether it gave one
    /// result for one state.
    pub(super) fn act_with_derivatives(&mut self, place: usize) -> bool {
        let (n, Self { t, u, shift, events, .. }) = (self.rates.len(), self);
        let mut action = |t: T, from: &[T], to: &mut [T]| {
            to.copy_from_slice(from);
            events.get(place).act(t, to);
        };
        with_row(u.len(), *t, |old| {
            old.copy_from_slice(u);
            u.fill(T::of(0.0));
            let tangent = |j: usize, k: usize| if j == n { shift[k] } else { old[(k + 1) * n + j] };
            let varies = |j: usize| (0..shift.len()).any(|k| tangent(j, k) != T::of(0.0));
            action(*t, &old[..n], &mut u[..n]);
            differences((*t, &old[..n]), n, &mut action, &varies, &mut |j, slopes| {
                for (k, column) in u[n..].chunks_mut(n).enumerate().filter(|&(k, _)| tangent(j, k) != T::of(0.0)) {
                    column.iter_mut().zip(slopes).for_each(|(x, &slope)| *x = *x + slope * tangent(j, k));
                }
            });
            with_row(n, *t, |again| {
                action(*t, &old[..n], again);
                again.iter().zip(&**u).all(|(again, first)| again == first || !again.finite())
            })
        })
    }

    /// Writes the shift of the switch, or after those the closure, that has this number and has arrived. Gives whether it only grazes its level, and so has none.
    pub(super) fn find_shift(&mut self, number: usize, shift: &mut [T]) -> bool {
        self.rates();
        let (equations, n, t, one) = (&self.stepper.equations, self.rates.len(), self.t, T::of(1.0));
        let (u, tangents) = self.u.split_at(n);
        let place = number.checked_sub(self.tracks.len());
        let track = place.map_or_else(|| self.tracks[number], |place| self.events.tracker(place).track);
        shift.fill(T::of(0.0));
        // A sliding motion ends where its field is that of a side. What jumps over its level has no time of its own.
        if equations.slides.get(number).is_some_and(|slide| slide.leader.is_some())
            || track.arrival.is_some_and(|exit| exit.slack.is_none())
        {
            return false;
        }
        let mut subject = match place {
            Some(place) => Subject::Closure(self.events.get(place)),
            None => Subject::Signal(&equations.program.switches[number].signal, 1),
        };
        // Its rate along a velocity; and if it is a closure, its derivatives too.
        let rate = |subject: &mut Subject<'_, T>, (t, u): (T, &[T]), velocity: &[T], shift: &mut [T]| {
            let Subject::Closure(function) = subject else {
                return equations.rate(&equations.program.switches[number].signal, t, u, (velocity, one));
            };
            let mut rate = T::of(0.0);
            differences((t, u), 1, &mut |t, u, value| value[0] = function.value(t, u), &|_| true, &mut |j, slope| {
                rate = rate + slope[0] * velocity.get(j).copied().unwrap_or(one);
                for (shift, column) in shift.iter_mut().zip(tangents.chunks(n)) {
                    *shift = column.get(j).filter(|&&x| x != T::of(0.0)).map_or(*shift, |&x| *shift + slope[0] * x);
                }
            });
            rate
        };
        let speed = rate(&mut subject, (t, u), self.rates, shift);
        if let (None, Some(tangents)) = (place, equations.tangents) {
            let (block, count) = (&equations.program.readings, self.readings.len());
            with_row(count * (shift.len() + 1), t, |readings| {
                tangents.block(equations, block, (t, &[]), self.u, readings);
                shift
                    .iter_mut()
                    .zip(readings.chunks(count).skip(1))
                    .for_each(|(shift, column)| *shift = column[number]);
            });
        }
        if shift.iter().all(|&x| x == T::of(0.0)) {
            return false;
        }
        let nudge = self.step * T::of(NUDGE);
        let earlier = with_row(n, t, |moved| {
            (0..n).for_each(|i| moved[i] = u[i] - nudge * self.rates[i]);
            equations.with_field(t - nudge, moved, |rates| rate(&mut subject, (t - nudge, moved), rates, &mut []))
        });
        let blur = subject.noise(equations, &self.stepper.control.tolerance(&Estimator::NONE, one), t, u).blur;
        let is_graze =
            speed * speed <= ((speed - earlier) / nudge).abs() * blur * T::of(2.0 * GRAZE) || !speed.finite();
        shift.iter_mut().for_each(|x| *x = if is_graze { T::of(0.0) } else { -*x / speed });
        is_graze
    }

    /// Lets a solution slide that rests on a switch which draws its neighbours in, since they do.
    pub(super) fn slide_from_rest(&mut self) -> Result<(), Error> {
        for (number, switch) in self.stepper.equations.program.switches.iter().enumerate() {
            if self.stepper.equations.rests_on(number) && !self.tracks[number].is_waiting {
                with_row(self.rates().len(), self.t, |old| {
                    old.copy_from_slice(self.rates);
                    if self.start_sliding(number) {
                        self.refresh();
                        self.check_sliding()?;
                    }
                    Cause::OnSwitch.unless(self.is_seamless(old), []).map_err(|error| error.about(&switch.text))
                })?;
            }
        }
        Ok(())
    }

    /// Whether the field is as it was, as far as a step could show.
    fn is_seamless(&mut self, old: &[T]) -> bool {
        self.rates();
        let tolerance = self.stepper.control.tolerance(&Estimator::NONE, T::of(1.0));
        (0..old.len()).all(|i| tolerance.allows(i, (old[i] - self.rates[i]) * self.step, self.u[i]))
    }

    /// Moves the derivatives along the field for this multiple of the shift.
    fn follow_shift(&mut self, sign: T) {
        let n = self.rates().len();
        for (column, &shift) in self.u[n..].chunks_mut(n).zip(&*self.shift).filter(|(_, shift)| **shift != T::of(0.0)) {
            column.iter_mut().zip(&*self.rates).for_each(|(x, &rate)| *x = *x + sign * rate * shift);
        }
    }

    /// Takes the arrivals whose turn it is, which have this shift. Once the run has stopped, its time keeps its own.
    pub(super) fn jump(&mut self, shift: &[T], is_graze: bool) -> Result<(), Error> {
        if self.outcome.is_terminal {
            return self.take_arrivals();
        }
        self.shift.copy_from_slice(shift);
        let (n, had_acted) = (self.rates().len(), core::mem::take(&mut self.outcome.has_acted));
        with_row(n, self.t, |old| {
            old.copy_from_slice(self.rates);
            self.follow_shift(T::of(1.0));
            self.take_arrivals()?;
            if !self.outcome.is_terminal {
                self.follow_shift(T::of(-1.0));
                self.shift.fill(T::of(0.0));
            }
            Cause::Graze
                .unless(!is_graze || (self.is_seamless(old) && !self.outcome.has_acted), [])
                .map_err(|error| error.at(self.t.to_f64()))
        })?;
        self.outcome.has_acted |= had_acted;
        Ok(())
    }
}
