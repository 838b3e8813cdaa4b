//! Arrivals that fall together, but that the inputs move apart.
//!
//! Those with one [shift](super::jumps) take a *turn* together, while the rest wait. If the order of the turns matters,
//! there is no derivative.

use koop_core::number::Real;

use super::{Iteration, Stage, Track, Tracker, WhenState};
use crate::error::{Cause, Error};
use crate::kernel::Slide;
use crate::locate::{Contact, Exit, Side};
use crate::memory::{lines, with_row, with_scratch};
use crate::method::largest;

/// Shifts, and the results of two orders, that differ by less than this share are one and the same.
const ALIKE: f64 = 1e-6;

fn are_alike<T: Real>(a: &[T], b: &[T]) -> bool {
    let size = largest(a) + largest(b);
    a.iter().zip(b).all(|(&a, &b)| (a - b).abs() <= size * T::of(ALIKE))
}

/// What is done in a turn, given its shift and whether that is a graze.
type Turn<I, T> = fn(&mut I, &[T], bool) -> Result<(), Error>;

impl<T: Real> Iteration<'_, '_, '_, T> {
    /// The numbers of the switches, and after those of the events.
    fn numbers(&self) -> core::ops::Range<usize> {
        0..self.tracks.len() + self.events.count()
    }

    fn track(&mut self, number: usize) -> &mut Track<T> {
        match number.checked_sub(self.tracks.len()) {
            None => &mut self.tracks[number],
            Some(place) => &mut self.events.tracker(place).track,
        }
    }

    /// Whether one has arrived, and does not wait.
    fn has_arrived(&mut self, number: usize) -> bool {
        let rings = number < self.tracks.len() && self.has_instants() && self.is_ringing(number);
        let track = self.track(number);
        track.waits.is_none() && (rings || track.arrival.is_some())
    }

    /// How far a switch that has arrived is from its level, and how far it may be.
    fn gap(&mut self, number: usize) -> Option<(T, &mut T)> {
        let (Track { arrival, cell, .. }, x) = (&mut self.tracks[number], self.readings[number]);
        let is_sliding = self.stepper.equations.slides[number].leader.is_some();
        let Exit { side, slack, .. } = arrival.as_mut().filter(|_| !is_sliding)?;
        Some(((x - cell.end((*side)?)).abs(), slack.as_mut()?))
    }

    /// Lets a switch that is to wait be as far from its level as it is now.
    fn widen_slack(&mut self, number: usize) {
        self.read();
        if let Some((gap, slack)) = self.gap(number) {
            *slack = slack.greatest(gap + gap);
        }
    }

    /// Ends the wait of a switch that an earlier turn has moved off its level. It never arrives.
    pub(super) fn withdraw_if_moved(&mut self, number: usize) {
        if self.gap(number).is_some_and(|(gap, slack)| gap > *slack) {
            (self.tracks[number].arrival, self.tracks[number].waits) = (None, None);
        }
    }

    /// Does some work while the arrivals wait whose shifts are `is_other`. It is told whether any of the rest grazes.
    fn without(
        &mut self,
        is_other: &dyn Fn(&[T]) -> bool,
        work: &mut dyn FnMut(&mut Self, bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (depth, mut is_graze) = (Some(self.flags.turns), false);
        with_row(self.shift.len(), self.t, |shift| {
            for number in self.numbers() {
                if self.has_arrived(number) {
                    let grazes = self.find_shift(number, shift);
                    self.track(number).waits = depth.filter(|_| is_other(shift));
                    is_graze |= grazes && !is_other(shift);
                    if is_other(shift) && number < self.tracks.len() {
                        self.widen_slack(number);
                    }
                }
            }
        });
        self.flags.turns += 1;
        work(self, is_graze)?;
        (self.flags.turns, self.flags.has_readings) = (self.flags.turns - 1, false);
        self.numbers().for_each(|number| _ = self.track(number).waits.take_if(|own| Some(*own) == depth));
        Ok(())
    }

    /// Gives each shift its turn, in the order of the first arrivals that have them or in the reverse. Gives whether there
    /// was any.
    fn take_turns(&mut self, is_reversed: bool, turn: Turn<Self, T>) -> Result<bool, Error> {
        with_row(self.shift.len(), self.t, |own| {
            let (count, mut has_any) = (self.numbers().end, false);
            for number in self.numbers().map(|k| if is_reversed { count - 1 - k } else { k }) {
                if self.has_arrived(number) {
                    self.find_shift(number, own);
                    self.without(&|shift| !are_alike(shift, own), &mut |this, is_graze| turn(this, own, is_graze))?;
                    has_any = true;
                }
            }
            Ok(has_any)
        })
    }

    pub(super) fn take_arrivals_with_derivatives(&mut self) -> Result<(), Error> {
        if self.take_turns(false, Self::jump)? { Ok(()) } else { self.take_arrivals() }
    }

    /// Takes what does not wait through every stage that is to come at this time.
    fn pass_stages(&mut self, rings: bool) -> Result<(), Error> {
        let stage = self.stage;
        self.pass_stage()?;
        if (stage != Stage::Within || rings) && self.t != self.span[1] && !self.outcome.is_terminal {
            self.schedule()?;
            self.depart(rings)?;
        }
        self.stage = stage;
        Ok(())
    }

    /// Does all that happens at this time: first what no input moves, and then each of the rest in turn; or the reverse.
    fn pass_in_order(&mut self, is_reversed: bool) -> Result<(), Error> {
        for is_fixed in [!is_reversed, is_reversed] {
            self.without(&|shift| (largest(shift) == T::of(0.0)) != is_fixed, &mut |this, _| {
                if is_fixed {
                    return this.pass_stages(this.flags.has_alarm);
                }
                this.take_turns(is_reversed, |this, _, _| this.pass_stages(false)).map(|_| ())
            })?;
        }
        Ok(())
    }

    /// Writes the state and the derivatives that some work would leave, and undoes it.
    fn try_out(&mut self, found: &mut [T], work: &dyn Fn(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        let (equations, switches, events) = (&self.stepper.equations, self.tracks.len(), self.events.count());
        let size = lines::<T>(equations.params.len()) + lines::<Track<T>>(switches) + lines::<Slide<T>>(switches);
        with_scratch(size + lines::<WhenState<T>>(self.whens.len()) + lines::<Tracker<T>>(events), |mut scratch| {
            let equations = &self.stepper.equations;
            let params = scratch.take_with(equations.params.len(), |k| equations.params[k]);
            let tracks = scratch.take_with(switches, |k| self.tracks[k]);
            let slides = scratch.take_with(switches, |k| equations.slides[k]);
            let whens = scratch.take_with(self.whens.len(), |k| self.whens[k]);
            let rest = (equations.sliding, *self.outcome, self.flags, self.stage, *self.clocks.0);
            let trackers = scratch.take_with(events, |place| *self.events.tracker(place));
            found.copy_from_slice(self.u);
            let outcome = work(self);

            let equations = &mut self.stepper.equations;
            self.u.swap_with_slice(found);
            self.shift.fill(T::of(0.0));
            equations.params.copy_from_slice(params);
            equations.slides.copy_from_slice(slides);
            (equations.sliding, *self.outcome, self.flags, self.stage, *self.clocks.0) = rest;
            (self.flags.has_rates, self.flags.has_readings) = (false, false);
            equations.renew();
            self.tracks.copy_from_slice(tracks);
            self.whens.copy_from_slice(whens);
            trackers.iter().enumerate().for_each(|(place, &tracker)| *self.events.tracker(place) = tracker);
            outcome
        })
    }

    /// Whether two states agree, with any derivatives.
    fn agree(&self, a: &[T], b: &[T]) -> bool {
        let (n, noise) = (self.rates.len(), largest(self.u) * T::of(T::EPSILON / ALIKE));
        a.chunks(n).zip(b.chunks(n)).all(|(a, b)| are_alike(a, b) || largest(a) + largest(b) <= noise)
    }

    /// Fails if it matters in which order the inputs bring about what happens at this time.
    pub(super) fn check_orders(&mut self) -> Result<(), Error> {
        self.mark_arrivals();
        with_row(2 * self.u.len(), self.t, |rows| {
            let (early, late) = rows.split_at_mut(self.u.len());
            // Events on the clock have no shift.
            let (columns, mut has_first, mut are_apart) = (self.shift.len(), self.flags.has_alarm, false);
            early.fill(T::of(0.0));
            for number in self.numbers() {
                if self.has_arrived(number) {
                    let is_first = !core::mem::replace(&mut has_first, true);
                    self.find_shift(number, if is_first { &mut early[..columns] } else { &mut late[..columns] });
                    are_apart |= !is_first && !are_alike(&early[..columns], &late[..columns]);
                }
            }
            if !are_apart {
                return Ok(());
            }
            self.try_out(early, &|this| this.pass_in_order(false))?;
            self.try_out(late, &|this| this.pass_in_order(true))?;
            Cause::Together.unless(self.agree(early, late), []).map_err(|error| error.at(self.t.to_f64()))
        })
    }

    /// Gives a switch a mode, and the field with it.
    fn put(&mut self, number: usize, mode: T, contact: Option<Contact<T>>) {
        self.set(number, mode, contact);
        self.stepper.equations.renew();
        self.flags.has_rates = false;
    }

    /// Puts each switch that starts on an end of its cell, and that the inputs move, back where it would arrive there. Gives
    /// whether there was any.
    fn step_back(&mut self) -> bool {
        let (program, zero, mut has_any) = (self.stepper.equations.program, T::of(0.0), false);
        self.read();
        for (number, switch) in program.switches.iter().enumerate() {
            let (Track { cell, is_watched, .. }, mode) =
                (self.tracks[number], self.stepper.equations.params[switch.mode]);
            let is_on = |side: Side| self.readings[number] == cell.end(side);
            let (is_on, is_moved) = ([Side::Low, Side::High].map(is_on), |this: &mut Self| {
                with_row(this.shift.len(), zero, |shift| !this.find_shift(number, shift) && largest(shift) > zero)
            });
            for side in [Side::High, Side::Low].into_iter().filter(|_| is_watched && is_on.contains(&true)) {
                let behind = self.stepper.equations.beyond(switch, side.other());
                self.put(number, if is_on[side.other() as usize] { behind } else { mode }, None);
                if self.heading(switch, zero) == Some(side) && is_moved(self) {
                    let exit =
                        Exit { before: zero, offset: zero, side: Some(side), slack: Some(zero), is_at_once: false };
                    (self.tracks[number].arrival, has_any) = (Some(exit), true);
                    break;
                }
                self.put(number, mode, cell.contact);
            }
        }
        self.stage = Stage::Arrival;
        let equations = &self.stepper.equations;
        equations.block(&program.conditions, self.t, self.u, self.conditions);
        for (when, &value) in self.whens.iter_mut().zip(&*self.conditions) {
            (when.holds, when.is_due) = (value > zero, when.is_due && value > zero);
        }
        has_any
    }

    /// Departs from the start. What happens exactly there has two sides, since an input can move it into the span or
    /// out of it. This takes the inner side, unless the state would jump toward that.
    pub(super) fn depart_late(&mut self) -> Result<(), Error> {
        let (n, rings) = (self.rates.len(), self.flags.has_alarm);
        let late =
            |this: &mut Self| if this.step_back() { this.pass_in_order(false) } else { Err(Cause::Together.with([])) };
        let is_continuous = with_row(2 * self.u.len(), self.t, |rows| {
            let (plain, found) = rows.split_at_mut(self.u.len());
            let outcome = self.try_out(found, &late).and_then(|()| self.try_out(plain, &|this| this.depart(rings)));
            outcome.is_ok() && self.agree(&plain[..n], &found[..n])
        });
        if is_continuous { late(self) } else { self.depart(rings) }
    }
}
