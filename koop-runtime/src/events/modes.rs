//! The part of the event iteration that settles the modes.
//!
//! A switch that stands on an end of its cell takes the side that its rate leads to. If that is noise it rests, and the
//! next step's curve decides. If both sides lead back, the solution slides.

use koop_core::number::{Real, higher};
use koop_core::program::{Cells, Switch};

use super::switches::limits;
use super::{Iteration, Outcome};
use crate::error::{Cause, Error};
use crate::kernel::reading;
use crate::locate::{Cell, Contact, Exit, Side};
use crate::memory::with_row;
use crate::method::shortest;

/// Modes that have changed this often at one time, and this often more for each switch, will never settle.
const MOST_CHANGES: usize = 64;
const CHANGES_EACH: usize = 8;
/// The units of rounding, of time or of a step, over which a rate that is not noise keeps its sign.
const RATE_ROUNDING: f64 = 16.0;

/// How far a run has come through what happens at one time. What is exactly on its level is not yet beyond it, and
/// leaves only when the field of the time that follows is known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// No line in time is due, so the field is known.
    Within,
    /// The point has yet to be saved.
    Arrival,
    /// Each `==` on the clock holds, and the events on the clock fire.
    Instants,
    Departure,
}

impl Stage {
    /// Whether a switch may leave its level.
    fn frees(self, switch: &Switch) -> bool {
        match self {
            Self::Within => switch.line.is_none(),
            Self::Arrival => false,
            Self::Instants => switch.instant.is_some(),
            Self::Departure => true,
        }
    }
}

impl<T: Real> Iteration<'_, '_, '_, T> {
    pub(super) fn set(&mut self, number: usize, mode: T, contact: Option<Contact<T>>) {
        let (equations, track) = (&mut self.stepper.equations, &mut self.tracks[number]);
        let switch = &equations.program.switches[number];
        let (old, cell) = (equations.params[switch.mode], equations.enter(switch, mode));
        track.cell.ends = cell.ends;
        track.cell.contact =
            contact.filter(|own| own.level == cell.ends[0] || own.level == cell.ends[1]).or(cell.contact);
        if old != mode && !(old.is_nan() && mode.is_nan()) {
            let (outcome, is_felt) = (&mut self.outcome, track.is_watched && switch.in_field);
            (outcome.has_switched, outcome.ends_step) = (outcome.has_switched || is_felt, outcome.ends_step || is_felt);
            (self.flags.is_stale, self.flags.is_field_stale) = (true, self.flags.is_field_stale || switch.in_field);
            let [last, earlier] = outcome.changed;
            outcome.changed = [Some(number), if last == Some(number) { earlier } else { last }];
        }
    }

    /// Gives a switch its mode as written.
    fn set_as_written(&mut self, number: usize, contact: Contact<T>) {
        let (equations, values) =
            (&self.stepper.equations, [number, self.tracks.len() + number].map(|k| self.readings[k]));
        self.set(
            number,
            reading(&equations.program.switches[number], equations.tables, equations.params, values),
            Some(contact),
        );
    }

    /// Moves a switch through the end of its cell that it stands on.
    fn cross(&mut self, number: usize, side: Side, slack: T) {
        let (equations, track) = (&self.stepper.equations, &mut self.tracks[number]);
        let (switch, level) = (&equations.program.switches[number], track.cell.end(side));
        (track.came_from, self.flags.has_tried) = (Some(side.other()), self.flags.has_tried || switch.jumps);
        self.set(number, equations.beyond(switch, side), Some(Contact::resting(level, slack)));
    }

    /// Brings one switch up to date with its argument.
    #[inline(always)]
    fn follow(&mut self, number: usize) {
        let (track, equations, x) = (&mut self.tracks[number], &self.stepper.equations, self.readings[number]);
        let (switch, is_sliding) = (&equations.program.switches[number], equations.slides[number].leader.is_some());
        let is_in_contact = track.cell.is_in_contact(x);
        track.rebound.take_if(|_| track.arrival.is_some() || !is_in_contact);
        match track.arrival.take() {
            Some(Exit { side: Some(side), .. }) if is_sliding => return self.stop_sliding(number, side, true),
            Some(Exit { side: Some(side), slack: Some(slack), is_at_once, .. }) => {
                let (level, slack) = (track.cell.end(side), higher(slack, (x - track.cell.end(side)).abs()));
                track.heading = Some(side);
                // Where the field jumps, the far side is always tried, so that rounding does not decide whether it slides.
                let is_tried = switch.jumps && switch.line.is_none();
                // A run that follows on will read it as written.
                return if (x == level && !is_at_once && !is_tried) || self.t == self.span[1] {
                    self.set_as_written(number, Contact::resting(level, slack))
                } else {
                    self.cross(number, side, slack)
                };
            }
            None if !track.is_watched || switch.signal.is_fixed => {}
            None if is_in_contact => return,
            None if (Cell { contact: None, ..track.cell }).holds(x, T::of(0.0)) => return track.cell.contact = None,
            _ => {}
        }
        // It has jumped. Where the mode of another switch has moved a line, it is known only to the rounding of time.
        let rate = equations.line_rate(switch).filter(|_| self.is_under_way);
        let slack = rate.map_or(T::of(0.0), |rate| rate.abs() * shortest(self.t));
        if is_sliding {
            self.stop_sliding(number, Side::High, false);
        }
        (self.tracks[number].heading, self.tracks[number].came_from) = (None, None);
        if switch.cells == Cells::Sign && x.abs() <= slack {
            self.set(number, T::of(0.0), Some(Contact::resting(T::of(0.0), slack)));
        } else {
            self.set_as_written(number, Contact::resting(x, slack));
        }
    }

    /// Works out the switches' arguments, unless they are known.
    #[inline]
    pub(super) fn read(&mut self) {
        let equations = &self.stepper.equations;
        if !core::mem::replace(&mut self.flags.has_readings, true) {
            equations.block(&equations.program.readings, self.t, self.u, self.readings);
        }
    }

    /// Works out the constants and the switches' arguments again, as far as a change calls for that.
    pub(super) fn refresh(&mut self) {
        let program = self.stepper.equations.program;
        // Each pass settles one more level of switches within switches.
        for _ in 0..2 * self.tracks.len() + 2 {
            let (equations, flags) = (&mut self.stepper.equations, &mut self.flags);
            if core::mem::take(&mut flags.is_stale) {
                equations.renew();
                flags.has_rates &= !core::mem::take(&mut flags.is_field_stale);
                flags.has_readings &= !program.has_nested_switches;
                flags.has_moved |= program.has_nested_switches;
            }
            if !core::mem::take(&mut flags.has_moved) {
                break;
            }
            self.read();
            for number in 0..self.tracks.len() {
                if !self.takes_part(number) {
                    self.withdraw_if_moved(number);
                }
                if self.takes_part(number) {
                    self.follow(number);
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
    #[inline]
    pub(super) fn rates(&mut self) -> &[T] {
        if !core::mem::replace(&mut self.flags.has_rates, true) {
            self.stepper.equations.field(self.t, &self.u[..self.rates.len()], self.rates);
        }
        self.rates
    }

    /// The way that a switch's rate leads from the level that it stands on, unless that rate is noise.
    pub(super) fn heading(&mut self, switch: &Switch, slack: T) -> Option<Side> {
        let direction = self.stepper.direction;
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

    /// The contact of a switch whose side is for its rate to tell.
    #[inline]
    fn undecided(&self, number: usize, switch: &Switch) -> Option<Contact<T>> {
        let (track, slide) = (&self.tracks[number], &self.stepper.equations.slides[number]);
        let is_free = track.is_watched && !track.is_released && slide.leader.is_none() && !switch.signal.is_fixed;
        track.cell.contact.filter(|_| is_free && self.takes_part(number))
    }

    /// Gives each switch that stands on a level its side. Unless it `crosses`, it only settles those that have just
    /// done so. Gives whether any mode has changed.
    pub(super) fn decide(&mut self, crosses: bool) -> Result<bool, Error> {
        let (switches, mut changes) = (&*self.stepper.equations.program.switches, 0);
        loop {
            let (before, mut has_doubts) = (changes, false);
            // All cross on one field, as those that lie on one surface must.
            for (number, switch) in switches.iter().enumerate() {
                let Some(contact) = self.undecided(number, switch) else { continue };
                let (heading, track) = (self.heading(switch, contact.slack), &mut self.tracks[number]);
                let outward = heading.filter(|&side| track.cell.touches(side));
                let is_leaving = heading.is_some() && outward.is_none();
                // What has moved onto its level keeps the time of its own arrival, for the sake of its derivatives.
                let is_free = self.stage.frees(switch)
                    || (switch.line.is_none() && track.heading.is_some() && self.t != self.span[1]);
                track.is_waiting = outward.is_some() && self.readings[number] == contact.level && !is_free;
                track.cell.contact = Some(Contact { is_leaving, ..contact });
                has_doubts |= !is_leaving && track.came_from.is_some();
                if let Some(side) =
                    outward.filter(|&side| crosses && !track.is_waiting && track.came_from != Some(side))
                {
                    self.cross(number, side, contact.slack);
                    changes += 1;
                }
            }
            if changes == before && has_doubts {
                changes += usize::from(self.reconsider());
            }
            if changes > before {
                self.refresh();
            }
            if self.stepper.equations.sliding > 0 {
                changes += usize::from(self.check_sliding()?);
            }
            self.flags.has_tried = false;
            if changes == before {
                return Ok(changes > 0);
            } else if changes > MOST_CHANGES + CHANGES_EACH * switches.len() {
                return Err(self.no_sliding(self.outcome.changed));
            }
        }
    }

    /// For a switch that has just crossed, and whose rate does not carry it on: its contact, the side that it came
    /// from, and whether its rate leads back there.
    fn doubt(&mut self, number: usize) -> Option<(Contact<T>, Side, bool)> {
        let switch = &self.stepper.equations.program.switches[number];
        let contact = self.undecided(number, switch).filter(|contact| !contact.is_leaving)?;
        let back = self.tracks[number].came_from?;
        Some((contact, back, self.heading(switch, contact.slack) == Some(back)))
    }

    /// Looks again at those. Gives whether any mode changes.
    #[cold]
    fn reconsider(&mut self) -> bool {
        let (switches, mut has_changed) = (&*self.stepper.equations.program.switches, false);
        let mut jumps = (0..switches.len()).filter(|&number| switches[number].jumps);
        if jumps.any(|number| self.doubt(number).is_some_and(|doubt| doubt.2) && self.start_sliding(number)) {
            return true;
        }
        // Each may have crossed by a rate that has ended since.
        for (number, switch) in switches.iter().enumerate() {
            let Some((contact, back, returns)) = self.doubt(number) else { continue };
            match self.tracks[number].heading {
                // A rate that goes against a crossing that was seen is noise, and the curve decides.
                Some(seen) if seen != back => continue,
                _ if returns => self.cross(number, back, contact.slack),
                None if self.readings[number] == contact.level => {
                    self.set_as_written(number, contact);
                    self.refresh();
                    if self.heading(switch, contact.slack).is_some() {
                        self.cross(number, back.other(), contact.slack);
                        self.refresh();
                        continue;
                    }
                    self.tracks[number].came_from = None;
                }
                _ => continue,
            }
            has_changed = true;
        }
        has_changed
    }

    /// The error that names one switch, or two.
    pub(super) fn no_sliding(&self, changed: [Option<usize>; 2]) -> Error {
        Outcome { changed, ..Outcome::default() }.blame(self.stepper.equations.program).at(self.t.to_f64())
    }

    /// Notes each switch that has come to an end of its cell along with whatever has caused the event.
    pub(super) fn mark_arrivals(&mut self) {
        self.read();
        self.flags.has_moved = true;
        let equations = &self.stepper.equations;
        for (number, (track, switch)) in self.tracks.iter_mut().zip(&*equations.program.switches).enumerate() {
            (track.heading, track.came_from, track.is_released) = (None, None, false);
            if track.arrival.is_some() || !track.is_watched || switch.signal.is_fixed {
                continue;
            }
            let (cell, x) = (track.cell, self.readings[number]);
            // What has happened since it was set may have moved the line, or its cell.
            let has_come = |due: Option<T>| due.is_some_and(|due| !self.stepper.before(self.t, due));
            let is_due = has_come(track.due) && has_come(self.stepper.arrival_time(switch, &cell, self.u));
            let rate = equations.line_rate(switch).filter(|_| is_due);
            let heading = rate.and_then(|rate| Side::of(rate * self.stepper.direction));
            let side = heading.or(cell.side_of(x).filter(|_| !cell.holds(x, T::of(0.0))));
            let is_at_once = side.is_some_and(|side| cell.touches(side));
            match (side, &mut track.cell.contact) {
                // The search has not seen it leave, so it has only drifted within its noise.
                (_, Some(contact))
                    if equations.slides[number].leader.is_some() || (is_at_once && heading.is_none()) =>
                {
                    contact.slack = higher(contact.slack, (x - contact.level).abs() * T::of(2.0));
                }
                (Some(side), _) if !is_at_once || self.stage.frees(switch) => {
                    let (offset, slack) = (T::of(0.0), Some((x - cell.end(side)).abs() * T::of(2.0)));
                    (track.arrival, track.due) =
                        (Some(Exit { before: offset, offset, side: Some(side), slack, is_at_once }), None);
                }
                _ => {}
            }
        }
    }

    /// Readies the switches for the steps that follow. Gives when one next reaches an end of its cell by the clock, or
    /// this very time if one waits for the run to go on.
    pub(super) fn schedule(&mut self) -> Result<Option<T>, Error> {
        let (program, mut bounded, mut next) = (self.stepper.equations.program, 0, None);
        for (number, switch) in program.switches.iter().enumerate() {
            let is_ringing = switch.instant.is_some() && self.is_ringing(number);
            let (equations, track, x) = (&mut self.stepper.equations, &mut self.tracks[number], self.readings[number]);
            if switch.is_bounded() {
                equations.limits[2 * bounded..][..2].copy_from_slice(&limits(track));
                bounded += 1;
            }
            let is_unresolved =
                switch.cells == Cells::Integers && (track.cell.ends[0] == track.cell.ends[1] || !x.finite());
            let is_moving = track.is_watched && equations.line_rate(switch) != Some(T::of(0.0));
            if is_unresolved && is_moving && equations.slides[number].leader.is_none() {
                return Err(Cause::Unresolved.with([x.to_f64()]).about(&switch.text).at(self.t.to_f64()));
            }
            let is_now = core::mem::take(&mut track.is_waiting) || is_ringing;
            let due = self.stepper.arrival_time(switch, &track.cell, self.u).or(is_now.then_some(self.t));
            (track.is_searched, track.due) = (false, due.filter(|_| track.is_watched));
            next = self.stepper.earlier(next, track.due);
        }
        Ok(next)
    }
}
