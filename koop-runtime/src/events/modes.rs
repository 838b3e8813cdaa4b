//! The part of the event iteration that settles the modes.
//!
//! A switch that stands on an end of its cell takes the side that its rate leads to. If that is noise it rests, and the
//! next step's curve decides. If both sides lead back, the solution slides.

use koop_core::number::{Real, higher};
use koop_core::program::{Cells, Switch};

use super::switches::limits;
use super::{Iteration, Outcome};
use crate::error::{Cause, Error};
use crate::kernel::Slide;
use crate::locate::{Cell, Contact, Exit, Side};
use crate::memory::with_row;
use crate::method::{Estimator, shortest};

/// A weight this near to 0 or 1, as a power of the scalar's rounding, stands on that end.
const WEIGHT_ROUNDING: f64 = 0.6;
/// Modes that have changed this often at one time, and this often more for each switch, will never settle.
const MOST_CHANGES: usize = 64;
const CHANGES_EACH: usize = 8;
/// The units of rounding, of time or of a step, over which a rate that is not noise keeps its sign.
const RATE_ROUNDING: f64 = 16.0;

/// How far a run has come in going on from a point that it has saved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Departure {
    NotYet,
    /// Each `==` on the clock holds, while other conditions still see this very time.
    Instants,
    Whole,
}

impl Departure {
    /// Whether a switch that is a line in time may leave its level.
    fn frees(self, switch: &Switch) -> bool {
        self == Self::Whole || (self == Self::Instants && switch.instant.is_some())
    }
}

/// The cell of a sliding motion's weight that has this value.
pub(crate) fn weight_cell<T: Real>(weight: T) -> Cell<T> {
    let (slack, level) = (T::of(koop_core::number::Scalar::powf(T::EPSILON, WEIGHT_ROUNDING)), weight.nearest());
    let contact = ((weight - level).abs() <= slack).then(|| Contact::resting(level, slack));
    Cell { ends: [T::of(0.0), T::of(1.0)], contact }
}

impl<T: Real> Iteration<'_, '_, '_, T> {
    fn set(&mut self, number: usize, mode: T, contact: Option<Contact<T>>) {
        let (equations, track) = (&mut self.stepper.equations, &mut self.tracks[number]);
        let old = equations.mode(number);
        let cell = equations.enter(number, mode);
        track.cell =
            Cell { contact: contact.filter(|contact| cell.ends.contains(&contact.level)).or(cell.contact), ..cell };
        if old != mode && !(old.is_nan() && mode.is_nan()) {
            let switch = equations.switch(number);
            self.outcome.has_switched |= track.is_watched && switch.in_field;
            self.outcome.ends_step |= track.is_watched && (switch.in_field || switch.instant.is_some());
            self.is_stale = true;
            let [last, earlier] = self.outcome.changed;
            self.outcome.changed = [Some(number), if last == Some(number) { earlier } else { last }];
        }
    }

    /// Puts a switch on its level.
    pub(super) fn rest(&mut self, number: usize, contact: Contact<T>) {
        self.set(number, T::of(0.0), Some(contact));
    }

    /// Moves a switch through the end of its cell that it stands on.
    fn cross(&mut self, number: usize, side: Side, slack: T) {
        let (mode, level) = (self.stepper.equations.beyond(number, side), self.tracks[number].cell.end(side));
        self.set(number, mode, Some(Contact::resting(level, slack)));
        self.tracks[number].came_from = Some(side.other());
    }

    /// Brings one switch up to date with its argument `x`, whose mode as written is `reading`.
    fn follow(&mut self, number: usize, x: T, reading: T) {
        let (track, equations) = (&mut self.tracks[number], &self.stepper.equations);
        let (cell, switch) = (track.cell, equations.switch(number));
        track.rebound = track.rebound.filter(|_| track.arrival.is_none() && cell.is_in_contact(x));
        match track.arrival.take() {
            Some(Exit { side: Some(side), .. }) if track.is_sliding => return self.stop_sliding(number, side),
            Some(Exit { side: Some(side), slack: Some(slack), is_at_once, .. }) => {
                let (level, slack) = (cell.end(side), higher(slack, (x - cell.end(side)).abs()));
                track.heading = Some(side);
                // Where the field jumps, the far side is always tried, so that rounding does not decide whether it slides.
                let is_tried = switch.jumps && switch.in_field && switch.line.is_none() && !self.is_last;
                if x == level && !is_at_once && !is_tried {
                    self.set(number, equations.reading(number, x, reading), Some(Contact::resting(level, slack)));
                } else {
                    self.cross(number, side, slack);
                }
                return;
            }
            Some(_) => {}
            None if !track.is_watched || switch.signal.is_fixed => {}
            None if cell.is_in_contact(x) => return,
            None if !track.is_sliding && (Cell { contact: None, ..cell }).holds(x, T::of(0.0)) => {
                return track.cell.contact = None;
            }
            None => {}
        }
        // It has jumped. Where the mode of another switch has moved a line, it is known only to the rounding of time.
        let slack = equations
            .line_rate(switch)
            .filter(|_| self.is_under_way)
            .map_or(T::of(0.0), |rate| rate.abs() * shortest(self.t));
        let is_zero = switch.cells == Cells::Sign && x.abs() <= slack;
        let mode = if is_zero { T::of(0.0) } else { equations.reading(number, x, reading) };
        (track.heading, track.came_from) = (None, None);
        if track.is_sliding {
            self.stop_sliding(number, Side::High);
        }
        self.set(number, mode, Some(Contact::resting(if is_zero { T::of(0.0) } else { x }, slack)));
    }

    /// Works out the constants and the switches' arguments again, as far as a change calls for that.
    pub(crate) fn refresh(&mut self) {
        let program = self.stepper.equations.program;
        // Each pass settles one more level of switches within switches.
        for _ in 0..2 * program.switches.len() + 2 {
            if core::mem::take(&mut self.is_stale) {
                self.stepper.equations.renew();
                (self.has_rates, self.has_moved) = (false, self.has_moved || program.has_nested_switches);
            }
            let equations = &self.stepper.equations;
            if !core::mem::take(&mut self.has_moved) {
                break;
            } else if !core::mem::take(&mut self.has_readings) {
                equations.block(&program.readings, self.t, self.u, self.readings);
            }
            for number in 0..program.switches.len() {
                if self.takes_part(number) {
                    self.follow(number, self.readings[number], self.readings[program.switches.len() + number]);
                }
            }
        }
        let equations = &self.stepper.equations;
        for (track, switch) in self.tracks.iter_mut().zip(&*program.switches) {
            // A sliding motion reads the branches of both its sides.
            track.is_watched =
                equations.constants[switch.watched] > T::of(0.0) || (switch.in_field && equations.sliding > 0);
        }
    }

    /// The field at the point.
    pub(super) fn rates(&mut self) -> &[T] {
        if !core::mem::replace(&mut self.has_rates, true) {
            self.stepper.equations.field(self.t, &self.u[..self.rates.len()], self.rates);
        }
        self.rates
    }

    /// The way that a switch's rate leads from the level that it stands on, unless that rate is noise.
    fn heading(&mut self, number: usize, slack: T) -> Option<Side> {
        let (switch, direction) = (&self.stepper.equations.program.switches[number], self.stepper.direction);
        if let Some(rate) = self.stepper.equations.line_rate(switch) {
            return Side::of(rate * direction);
        }
        self.rates();
        let (equations, n, one) = (&self.stepper.equations, self.rates.len(), T::of(1.0));
        let rate = equations.rate(&switch.signal, self.t, self.u, (self.rates, one));
        if slack > T::of(0.0) || rate == T::of(0.0) {
            return Side::of(rate * direction).filter(|_| rate.abs() * self.step.abs() > slack);
        }
        let moment = higher(self.t.abs(), self.step.abs()) * T::of(RATE_ROUNDING * T::EPSILON) * direction;
        let later = with_row(n, one, |u| {
            (0..n).for_each(|i| u[i] = self.u[i] + moment * self.rates[i]);
            equations.with_field(self.t + moment, u, |rates| {
                equations.rate(&switch.signal, self.t + moment, u, (rates, one))
            })
        });
        Side::of(rate * direction).filter(|_| later.is_nan() || Side::of(later) == Side::of(rate))
    }

    /// Gives each switch that stands on a level its side; or only those at which the field jumps. Gives whether any
    /// mode has changed.
    pub(super) fn decide(&mut self, only_jumps: bool) -> Result<bool, Error> {
        let (program, before) = (self.stepper.equations.program, self.changes);
        let has_instants = program.switches.iter().any(|switch| switch.instant.is_some());
        loop {
            let changes = self.changes;
            for (number, switch) in program.switches.iter().enumerate() {
                let (track, jumps) = (&self.tracks[number], switch.jumps && switch.in_field);
                let Some(contact) = track.cell.contact.filter(|_| jumps || !only_jumps) else { continue };
                if !track.is_watched
                    || track.is_sliding
                    || switch.signal.is_fixed
                    || !self.takes_part(number)
                    || self.released == Some(number)
                {
                    continue;
                }
                let heading = self.heading(number, contact.slack);
                // A line that the field reads moves on at once, unless an instant must first see it on its level.
                let is_held =
                    switch.line.is_some() && !self.departure.frees(switch) && (!switch.in_field || has_instants);
                let track = &mut self.tracks[number];
                // What is exactly on its level is not yet beyond it. It may wait until the run goes on, if it does.
                let waits = self.readings[number] == contact.level && (self.is_last || is_held);
                let outward = heading.filter(|&side| track.cell.touches(side));
                track.cell.contact = Some(Contact { is_leaving: heading.is_some() && outward.is_none(), ..contact });
                let Some(side) = outward.filter(|_| !waits) else { continue };
                if track.came_from != Some(side) {
                    self.cross(number, side, contact.slack);
                } else if !(jumps && self.start_sliding(number, side)) {
                    // The rate goes against the crossing that was just seen, so it is noise, and the curve decides.
                    continue;
                }
                self.changes += 1;
                self.refresh();
            }
            self.check_sliding()?;
            if self.changes == changes {
                return Ok(changes != before);
            } else if self.changes > MOST_CHANGES + CHANGES_EACH * program.switches.len() {
                return Err(self.no_sliding(self.outcome.changed));
            }
        }
    }

    /// The error that names one switch, or two.
    pub(super) fn no_sliding(&self, changed: [Option<usize>; 2]) -> Error {
        Outcome { changed, ..Outcome::default() }.blame(self.stepper.equations.program).at(self.t.to_f64())
    }

    /// Lets the solution slide along a switch that leads back toward this side, if both its sides draw it in.
    fn start_sliding(&mut self, number: usize, side: Side) -> bool {
        let (equations, track) = (&mut self.stepper.equations, &mut self.tracks[number]);
        let (own, is_sign) = (equations.mode(number), equations.switch(number).cells == Cells::Sign);
        let (mut modes, level, place) = ([own; 2], track.cell.end(side), equations.sliding);
        modes[side as usize] = equations.beyond(number, side);
        equations.slides[place] = Slide { switch: number, level, modes };
        equations.sliding += 1;
        let direction = self.stepper.direction;
        let slides = equations.with_plain_sides(self.t, self.u, false, |sides| {
            let (weight, cell) = (sides.weights[place], weight_cell(sides.weights[place]));
            sides.repelling(direction) != Some(place)
                && cell.holds(weight, cell.contact.map_or(T::of(0.0), |contact| contact.slack))
        });
        if !slides {
            equations.sliding -= 1;
            return false;
        }
        let contact = track.cell.contact.map(|contact| Contact::resting(level, contact.slack));
        (track.is_sliding, track.reach) = (true, T::of(0.0));
        // Conditions see it on its level.
        self.set(number, if is_sign { T::of(0.0) } else { modes[1] }, contact);
        (self.is_stale, self.outcome.has_switched, self.outcome.ends_step) = (true, true, true);
        true
    }

    /// Lets the solution leave a switch that it slides along, to this side.
    fn stop_sliding(&mut self, number: usize, side: Side) {
        let (equations, track) = (&mut self.stepper.equations, &mut self.tracks[number]);
        let Some(place) = equations.slides[..equations.sliding].iter().position(|slide| slide.switch == number) else {
            return;
        };
        let (mode, contact) = (equations.slides[place].modes[side as usize], track.cell.contact);
        equations.slides.copy_within(place + 1..equations.sliding, place);
        equations.sliding -= 1;
        (track.is_sliding, track.came_from) = (false, Some(side.other()));
        self.set(number, mode, contact);
        // Its rate is zero as it leaves, whatever sign rounding gives that.
        (self.released, self.is_stale, self.outcome.has_switched, self.outcome.ends_step) =
            (Some(number), true, true, true);
    }

    /// Ends the sliding along a switch that no longer holds the solution. Fails if the motion is not unique.
    fn check_sliding(&mut self) -> Result<(), Error> {
        let (equations, direction) = (&self.stepper.equations, self.stepper.direction);
        if equations.sliding == 0 {
            return Ok(());
        }
        let (leaving, is_additive) = equations.with_plain_sides(self.t, self.u, true, |sides| {
            let is_out = |weight: &T| {
                !(T::of(0.0) < *weight && *weight < T::of(1.0))
                    && weight_cell(*weight)
                        .contact
                        .is_none_or(|contact| !(T::of(0.0)..=T::of(1.0)).contains(&contact.level))
            };
            let place = sides.repelling(direction).or_else(|| sides.weights.iter().position(is_out));
            (place.map(|place| (place, Side::of(sides.weights[place] - T::of(0.5)))), sides.is_additive)
        });
        let switch = |place: usize| equations.slides[place].switch;
        match leaving {
            Some((place, side)) => {
                let number = switch(place);
                self.stop_sliding(number, side.unwrap_or(Side::High));
                (self.released, self.changes) = (None, self.changes + 1);
                self.refresh();
                Ok(())
            }
            None if is_additive => (0..self.tracks.len()).try_for_each(|number| self.check_apart(number)),
            None => Err(self.no_sliding([0, equations.sliding - 1].map(|place| Some(switch(place))))),
        }
    }

    /// Fails if a switch lies along one that the solution slides on, and its mode changes that motion. How much time is
    /// spent on each of its sides then depends on how the two take turns.
    fn check_apart(&mut self, number: usize) -> Result<(), Error> {
        let (track, equations, t) = (&self.tracks[number], &mut self.stepper.equations, self.t);
        let (switch, n, own) = (&equations.program.switches[number], equations.n, equations.mode(number));
        if track.is_sliding || track.cell.contact.is_none() || !(switch.jumps && switch.in_field && switch.is_bounded())
        {
            return Ok(());
        }
        let (u, small) = (&self.u[..n], T::of(koop_core::number::Scalar::sqrt(T::EPSILON)));
        let modes = [Side::Low, Side::High]
            .map(|side| if track.cell.touches(side) { equations.beyond(number, side) } else { own });
        let tolerance = self.stepper.control.tolerance(&Estimator::NONE, T::of(1.0));
        let partner = with_row(2 * n, t, |fields| {
            let partners = [0, 1].map(|side| {
                equations.enter(number, modes[side]);
                equations.with_plain_sides(t, u, false, |sides| {
                    let rates = &mut fields[side * n..][..n];
                    sides.field(rates);
                    let rate = |velocity: &[T], clock: f64| {
                        equations.rate(&switch.signal, t, u, (velocity, T::of(clock))).abs()
                    };
                    // The sliding motion holds it still, though the two sides of that motion would not.
                    sides.gains().position(|gain| rate(rates, 1.0) < rate(gain, 0.0) * small)
                })
            });
            let differs = (0..n).any(|i| !tolerance.allows(i, (fields[i] - fields[n + i]) * self.step, u[i]));
            partners[0].filter(|_| {
                partners[1].is_some() && (differs || equations.moves_others(number, [modes[0], modes[1], own], t, u))
            })
        });
        equations.enter(number, own);
        let partner = partner.map(|place| equations.slides[place].switch);
        partner.map_or(Ok(()), |_| Err(self.no_sliding([Some(number), partner])))
    }

    /// Notes each switch that has come to an end of its cell along with whatever has caused the event.
    pub(super) fn mark_arrivals(&mut self) {
        let equations = &self.stepper.equations;
        equations.block(&equations.program.readings, self.t, self.u, self.readings);
        (self.has_readings, self.has_moved) = (true, true);
        for ((track, switch), &x) in self.tracks.iter_mut().zip(&*equations.program.switches).zip(&*self.readings) {
            let cell = track.cell;
            (track.heading, track.came_from) = (None, None);
            if track.arrival.is_some() || !track.is_watched || switch.signal.is_fixed {
                continue;
            }
            let is_due = track.due.is_some_and(|due| !self.stepper.before(self.t, due));
            let heading = equations.line_rate(switch).and_then(|rate| Side::of(rate * self.stepper.direction));
            let side = if is_due { heading } else { cell.side_of(x).filter(|_| !cell.holds(x, T::of(0.0))) };
            match (side, &mut track.cell.contact) {
                // The search has not seen it leave, so it has only drifted within its noise.
                (side, Some(contact)) if track.is_sliding || side.is_some_and(|side| cell.touches(side) && !is_due) => {
                    contact.slack = higher(contact.slack, (x - contact.level).abs() * T::of(2.0));
                }
                (Some(side), _) if !cell.touches(side) || self.departure.frees(switch) => {
                    track.arrival = Some(Exit { is_at_once: cell.touches(side), ..Exit::reaching(&cell, side, x) });
                }
                _ => {}
            }
        }
    }

    /// Readies the switches for the steps that follow. Gives when the next line in time reaches an end of its cell.
    pub(crate) fn schedule(&mut self) -> Result<Option<T>, Error> {
        let (equations, direction, mut next) = (&mut self.stepper.equations, self.stepper.direction, None::<T>);
        let (program, mut bounded) = (equations.program, 0);
        for (number, (track, switch)) in self.tracks.iter_mut().zip(&*program.switches).enumerate() {
            if switch.is_bounded() {
                equations.limits[2 * bounded..][..2].copy_from_slice(&limits(track));
                bounded += 1;
            }
            (track.is_searched, track.due) = (false, None);
            if !track.is_watched {
                continue;
            }
            let ([low, high], x) = (track.cell.ends, self.readings[number]);
            if switch.cells == Cells::Integers
                && equations.line_rate(switch) != Some(T::of(0.0))
                && (low == high || !x.finite())
            {
                return Err(Cause::Unresolved.with([x.to_f64()]).about(&switch.text).at(self.t.to_f64()));
            }
            track.due = equations.arrival_time(switch, &track.cell, direction, self.u);
            next = next.into_iter().chain(track.due).reduce(|a, b| if b * direction < a * direction { b } else { a });
        }
        Ok(next)
    }
}
