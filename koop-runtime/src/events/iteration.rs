//! The event iteration: everything that happens at one time (Park and Barton, ACM TOMACS 6, 1996; the Modelica
//! specification, appendix B).
//!
//! Modes are settled, and each `when` that has turned true fires, until nothing changes. The events that the user gave
//! then fire, and the same follows again.

use koop_core::number::{Real, higher};
use koop_core::program::{Cells, Program, at};

use super::clock::{Agenda, rounding};
use super::{EventList, Stage, Track, Tracker, Watchers};
use crate::error::{Cause, Error, lasting};
use crate::locate::{Cell, Contact, Exit, Side};
use crate::memory::with_row;
use crate::method::Stepper;

/// A cascade is endless after this many firings, and as many more as each `when` may have.
const LONGEST_CASCADE: usize = 1000;
const FIRINGS_EACH: usize = 16;
/// An event that acts twice within this many units of time's rounding has accumulated.
const NO_TIME: f64 = 16.0;
/// The shares of a step at which to see where an action has sent a closure, until one clears its rounding.
const HEADINGS: [f64; 5] = [1e-12, 1e-9, 1e-6, 1e-3, 1.0];

/// What a run knows of a `when`.
#[derive(Clone, Copy)]
pub struct WhenState<T> {
    /// Whether its condition holds, and whether it has turned true and not yet fired.
    pub(super) holds: bool,
    pub(super) is_due: bool,
    fired: Option<T>,
}

impl<T> WhenState<T> {
    pub(crate) const NEW: Self = Self { holds: false, is_due: false, fired: None };
}

/// What an iteration has done.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// Whether the step cannot go on past it.
    pub(crate) ends_step: bool,
    /// Whether the field has changed.
    pub(crate) has_switched: bool,
    /// Whether any action has run, and whether that of a user's event has.
    pub(crate) has_acted: bool,
    pub(crate) has_intervened: bool,
    pub(crate) is_terminal: bool,
    /// The last event that acted, and the last two switches whose modes changed.
    pub(crate) actor: usize,
    pub(crate) changed: [Option<usize>; 2],
}

impl Outcome {
    /// The error for a run that cannot get past this: it names the event that acted, or else one switch or two.
    pub(crate) fn blame(&self, program: &Program) -> Error {
        let text = |number: usize| &program.switches[number].text;
        match self.changed {
            _ if self.has_acted => Cause::Accumulate.with([self.actor as f64]),
            [Some(a), Some(b)] if a != b => {
                Error { other: lasting(text(a.max(b))), ..Cause::NoJointSliding.with([]).about(text(a.min(b))) }
            }
            [Some(only), _] => Cause::NoSliding.with([]).about(text(only)),
            _ => Cause::Chatter.with([]),
        }
    }
}

/// Takes each event that fires: its number, its time, and the state before its action.
pub(crate) type Report<'a, T> = &'a mut dyn FnMut(usize, T, &[T]) -> Result<(), Error>;

/// Why an iteration runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    /// To read the modes and the conditions for the first time.
    Start,
    /// Closures that are only reported have crossed zero.
    Crossing,
    /// Something else has come to an end of its cell.
    Arrival,
    /// The run goes on from a point that it has saved. Events on the clock fire in the first such iteration there.
    Departure { is_first: bool },
}

/// What an iteration has yet to work out, and what it knows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flags {
    /// Whether the constants are out of date, and the field with them.
    pub(super) is_stale: bool,
    pub(super) is_field_stale: bool,
    /// Whether the switches' arguments may have changed, and whether a switch at which the field jumps has crossed.
    pub(super) has_moved: bool,
    pub(super) has_tried: bool,
    pub(super) has_readings: bool,
    pub(super) has_rates: bool,
    /// Whether events on the clock are due, and whether the run has yet to depart from its start.
    pub(super) has_alarm: bool,
    is_at_start: bool,
    /// How many turns are being taken, one within another.
    pub(super) turns: u8,
}

impl Flags {
    #[inline]
    pub(crate) fn new(has_alarm: bool, is_at_start: bool) -> Self {
        Self { has_alarm, is_at_start, ..Self::default() }
    }
}

/// An iteration under way.
pub(crate) struct Iteration<'a, 'r, 'e, T: Real> {
    pub(crate) stepper: &'a mut Stepper<'r, T>,
    pub(crate) tracks: &'a mut [Track<T>],
    pub(crate) whens: &'a mut [WhenState<T>],
    pub(crate) events: &'a mut (dyn EventList<T> + 'e),
    pub(crate) watchers: Watchers,
    /// The number of clocks that have times left, and their table of sorted places.
    pub(crate) clocks: (&'a mut usize, &'a [u32]),
    pub(crate) report: Report<'a, T>,
    pub(crate) span: [T; 2],
    pub(crate) t: T,
    /// The state, with any derivatives.
    pub(crate) u: &'a mut [T],
    /// The length of the steps around it, and whether the run has taken any.
    pub(crate) step: T,
    pub(crate) is_under_way: bool,
    pub(crate) stage: Stage,
    /// Room for the switches' arguments and readings, the field, the state before any action, and the conditions.
    pub(crate) readings: &'a mut [T],
    pub(crate) rates: &'a mut [T],
    pub(crate) before: &'a mut [T],
    pub(crate) conditions: &'a mut [T],
    /// The derivatives of the time, which actions read.
    pub(crate) shift: &'a mut [T],
    pub(crate) outcome: &'a mut Outcome,
    pub(crate) flags: Flags,
}

/// Whether an event that fires at both these times has accumulated.
fn is_at_once<T: Real>(last: T, t: T) -> bool {
    (t - last).abs() <= t.abs() * T::of(NO_TIME * T::EPSILON)
}

impl<T: Real> Iteration<'_, '_, '_, T> {
    /// Whether a switch is not waiting for its turn.
    #[inline]
    pub(super) fn takes_part(&self, number: usize) -> bool {
        self.tracks[number].waits.is_none()
    }

    fn failure(&self, cause: Cause, index: usize) -> Error {
        cause.with([index as f64]).at(self.t.to_f64())
    }

    /// Reads every mode and every condition as written, at the start of a run.
    fn begin(&mut self) {
        let equations = &mut self.stepper.equations;
        for (track, switch) in self.tracks.iter_mut().zip(&*equations.program.switches) {
            track.cell = equations.enter(switch, T::of(0.0));
        }
        (self.flags.is_stale, self.flags.has_moved) = (true, true);
        self.refresh();
        self.read_conditions();
        for (state, when) in self.whens.iter_mut().zip(&*self.stepper.equations.program.whens) {
            state.is_due &= when.at_start;
        }
    }

    /// Notes the conditions that have turned true.
    #[inline]
    fn read_conditions(&mut self) {
        let equations = &self.stepper.equations;
        if !self.whens.is_empty() {
            equations.block(&equations.program.conditions, self.t, self.u, self.conditions);
        }
        for (when, &value) in self.whens.iter_mut().zip(&*self.conditions) {
            let held = core::mem::replace(&mut when.holds, value > T::of(0.0));
            when.is_due |= when.holds && !held;
        }
    }

    /// Runs the action of an event.
    #[inline(always)]
    fn act(
        &mut self,
        index: usize,
        is_terminal: bool,
        action: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let n = self.rates.len();
        if !core::mem::replace(&mut self.outcome.has_acted, true) && !self.tracks.is_empty() {
            self.before.copy_from_slice(&self.u[..n]);
        }
        action(self)?;
        if let Some(i) = self.u[..n].iter().position(|x| !x.finite()) {
            return Err(self
                .failure(Cause::ActionUndefined, index)
                .about(&self.stepper.equations.program.coordinates[i]));
        }
        (self.outcome.ends_step, self.outcome.is_terminal) = (true, self.outcome.is_terminal || is_terminal);
        (self.outcome.actor, self.flags.has_moved, self.flags.has_readings, self.flags.has_rates) =
            (index, true, false, false);
        self.tracks.iter_mut().for_each(|track| (track.came_from, track.is_released) = (None, false));
        Ok(())
    }

    fn fire_when(&mut self, index: usize) -> Result<(), Error> {
        let (when, n) = (&self.stepper.equations.program.whens[index], self.rates.len());
        if self.whens[index].fired.replace(self.t).is_some_and(|last| last != self.t && is_at_once(last, self.t)) {
            return Err(self.failure(Cause::Accumulate, index));
        }
        (self.report)(index, self.t, &self.u[..n])?;
        self.act(index, when.stops, |Self { stepper, t, u, shift, .. }| {
            let (equations, count) = (&stepper.equations, when.assigned.len());
            with_row(count * (shift.len() + 1), *t, |values| {
                match equations.tangents.filter(|_| !shift.is_empty()) {
                    Some(tangents) => tangents.block(equations, &when.values, (*t, shift), u, values),
                    None => equations.block(&when.values, *t, u, values),
                }
                for column in 0..=shift.len() {
                    when.assigned
                        .iter()
                        .enumerate()
                        .for_each(|(k, &i)| u[column * n + at(i)] = values[column * count + k]);
                }
            });
            Ok(())
        })
    }

    /// Fires a user's event, which may give a dose. The state is reported as `seen`, or else as it is.
    fn fire_event(&mut self, place: usize, dose: Option<(usize, T)>, seen: Option<&[T]>) -> Result<(), Error> {
        let (index, role, n) = (self.whens.len() + place, self.events.tracker(place).role, self.rates.len());
        (self.report)(index, self.t, seen.unwrap_or(&self.u[..n]))?;
        if !role.interrupts() {
            return Ok(());
        }
        self.outcome.has_intervened = true;
        self.act(index, role.terminal, |iteration| {
            dose.inspect(|&(i, amount)| iteration.u[i] = iteration.u[i] + amount);
            if iteration.u.len() == n {
                iteration.events.get(place).act(iteration.t, iteration.u);
            } else if role.has_action && !iteration.act_with_derivatives(place) {
                return Err(iteration.failure(Cause::Impure, index));
            }
            Ok(())
        })
    }

    /// Settles the modes, and fires each `when` that has turned true, until none has.
    fn cascade(&mut self) -> Result<(), Error> {
        let (count, mut next, mut is_decided) = (self.whens.len(), 0, false);
        for round in 0..LONGEST_CASCADE + FIRINGS_EACH * count {
            self.refresh();
            // A condition must not see a side that the solution only tries before it slides; nor time gone on, while
            // the rest still stand on their levels.
            let departs = round == 0 && self.stage == Stage::Departure;
            if self.flags.has_tried || departs {
                self.decide(departs)?;
            }
            self.read_conditions();
            // In turn, so that those which were due first do not wait for what they set off.
            let first = |from: usize| self.whens[from..].iter().position(|when| when.is_due).map(|k| from + k);
            if let Some(index) = first(next).or_else(|| first(0)) {
                (self.whens[index].is_due, next, is_decided) = (false, index + 1, false);
                self.fire_when(index)?;
            } else if self.outcome.is_terminal || core::mem::replace(&mut is_decided, true) || !self.decide(true)? {
                return Ok(());
            }
        }
        Err(if self.outcome.has_acted {
            self.failure(Cause::Cascade, self.outcome.actor)
        } else {
            self.no_sliding(self.outcome.changed)
        })
    }

    /// Fails if a function that an action has just halted, or has turned back without its ever getting clear, goes on
    /// through all the same.
    #[inline]
    fn check_rebound(t: T, track: &Track<T>) -> Result<(), Error> {
        match (track.arrival, track.rebound) {
            (Some(Exit { is_at_once: true, side, .. }), Some((time, heading, index)))
                if side == Some(heading)
                    && (is_at_once(time, t) || track.cell.contact.is_some_and(|contact| contact.is_leaving)) =>
            {
                Err(Cause::Accumulate.with([index as f64]).at(t.to_f64()))
            }
            _ => Ok(()),
        }
    }

    /// Fires the closures that have arrived at zero, in the order given. All are reported with the state that they found.
    fn fire_closures(&mut self) -> Result<(), Error> {
        let (n, t, zero, mut watchers) = (self.rates.len(), self.t, T::of(0.0), self.watchers);
        with_row(n, t, |seen| {
            seen.copy_from_slice(&self.u[..n]);
            while let Some(place) = watchers.next(self.events) {
                let (index, track) = (self.whens.len() + place, &self.events.tracker(place).track);
                let Some(Exit { side, slack, is_at_once: is_leaving_zero, .. }) =
                    track.arrival.filter(|_| track.waits.is_none())
                else {
                    continue;
                };
                Self::check_rebound(t, track)?;
                let Some(side) = side else { return Err(self.failure(Cause::EventUndefined, index)) };
                // Another that has arrived with it may have taken it a little further.
                let x = self.events.get(place).value(t, seen).abs();
                let contact = slack.map(|slack| Contact {
                    level: zero,
                    slack: higher(slack, x + x),
                    is_leaving: !is_leaving_zero,
                });
                let Tracker { role, track, fired, .. } = self.events.tracker(place);
                // To leave zero is no crossing.
                let fires =
                    !is_leaving_zero && track.cell.ends[0] != track.cell.ends[1] && role.toward != Some(side.other());
                (track.cell, track.heading) = (Cell { contact, ..Cell::of_sign(side.sign()) }, fires.then_some(side));
                (track.arrival, track.is_searched, track.rebound) = (None, false, None);
                if fires && fired.replace(t).is_some_and(|last| role.interrupts() && is_at_once(last, t)) {
                    return Err(self.failure(Cause::Accumulate, index));
                } else if fires {
                    self.fire_event(place, None, Some(seen))?;
                }
            }
            Ok(())
        })
    }

    /// Reads each closure's side afresh, at the start or where a step has ended early. A jump is no crossing.
    fn arm(&mut self) -> Result<(), Error> {
        let (n, t, mut watchers) = (self.rates.len(), self.t, self.watchers);
        while let Some(place) = watchers.next(self.events) {
            let (index, x) = (self.whens.len() + place, self.events.get(place).value(t, &self.u[..n]));
            let track = &mut self.events.tracker(place).track;
            (track.is_searched, track.arrival) = (false, None);
            match (track.cell.contact.filter(|_| track.cell.is_in_contact(x)), track.heading.take()) {
                _ if x.is_nan() => return Err(self.failure(Cause::EventUndefined, index)),
                (None, _) => track.cell = Cell::of_sign(x.sign()),
                (Some(Contact { level, slack, .. }), Some(was_heading)) if self.outcome.has_acted => {
                    self.rates();
                    let (event, moved) = (self.events.get(place), &mut *self.before);
                    let heading = HEADINGS.iter().find_map(|&share| {
                        let length = self.step * T::of(share);
                        moved
                            .iter_mut()
                            .zip(self.u.iter().zip(&*self.rates))
                            .for_each(|(x, (&u, &rate))| *x = u + length * rate);
                        Side::of(Some(event.value(t + length, moved)).filter(|x| x.abs() > slack)?)
                    });
                    let (Tracker { role, track, .. }, is_leaving) = (event.tracker(), heading.is_some());
                    track.cell = Cell {
                        contact: Some(Contact { level, slack, is_leaving }),
                        ..Cell::of_sign(heading.map_or(level, Side::sign))
                    };
                    track.rebound = (role.acts && heading != Some(was_heading)).then_some((t, was_heading, index));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Notes each switch that had come up to a level when an action halted it there or turned it back.
    fn note_rebounds(&mut self) {
        let (program, one) = (self.stepper.equations.program, T::of(1.0));
        for (number, switch) in program.switches.iter().enumerate() {
            let (track, equations) = (&self.tracks[number], &self.stepper.equations);
            let (Some(heading), Some(contact)) = (track.heading, track.cell.contact) else { continue };
            if switch.line.is_some()
                || equations.slides[number].leader.is_some()
                || (contact.is_leaving && !track.cell.touches(heading))
            {
                continue;
            }
            if !contact.is_leaving {
                let rate = equations.with_field(self.t, self.before, |rates| {
                    equations.rate(&switch.signal, self.t, self.before, (rates, one))
                });
                if switch.cells != Cells::Sign
                    || Side::of(rate * self.step) != Some(heading)
                    || (rate * self.step).abs() <= contact.slack
                {
                    continue;
                }
                // On the level itself, a move either way is seen.
                self.set(number, T::of(0.0), Some(contact));
                self.refresh();
                self.read_conditions();
                self.whens.iter_mut().for_each(|when| when.is_due = false);
            }
            self.tracks[number].rebound = Some((self.t, heading, self.outcome.actor));
        }
    }

    /// Whether a switch is an `==` on the clock that holds now, and has not yet been true.
    pub(super) fn is_ringing(&self, number: usize) -> bool {
        let (equations, track, x) = (&self.stepper.equations, &self.tracks[number], self.readings[number]);
        let (switch, slack) = (&equations.program.switches[number], rounding(self.t, self.span[0]));
        let is_near = equations.line_rate(switch).is_some_and(|rate| x.abs() <= rate.abs() * slack);
        let is_new = track.rung.is_none_or(|rung| (self.t - rung).abs() > slack + slack)
            && (self.span[1] - self.t).abs() > slack;
        switch.instant.is_some() && track.is_watched && is_new && (is_near || track.cell.is_in_contact(x))
    }

    /// Makes each of those true, or with `holds` false all of them false. Gives whether any changes.
    fn ring(&mut self, holds: bool) -> bool {
        let (program, mut has_changed) = (self.stepper.equations.program, false);
        for (number, param) in program.switches.iter().enumerate().filter_map(|(k, switch)| Some((k, switch.instant?)))
        {
            if holds && self.takes_part(number) && self.is_ringing(number) {
                (self.tracks[number].rung, self.stepper.equations.params[param], has_changed) =
                    (Some(self.t), T::of(1.0), true);
            } else if !holds {
                has_changed |= core::mem::replace(&mut self.stepper.equations.params[param], T::of(0.0)) > T::of(0.0);
            }
        }
        self.flags.is_stale |= has_changed;
        has_changed
    }

    /// Whether an `==` on the clock can hold at this stage.
    #[inline]
    pub(super) fn has_instants(&self) -> bool {
        matches!(self.stage, Stage::Instants | Stage::Departure) && !self.whens.is_empty()
    }

    /// Deals with the switches and closures that have arrived, but for those that wait for their turn.
    pub(super) fn take_arrivals(&mut self) -> Result<(), Error> {
        let (has_own, rings) = (self.tracks.len() + self.whens.len() > 0, self.has_instants());
        if rings {
            self.ring(true);
        }
        self.tracks.iter().try_for_each(|track| Self::check_rebound(self.t, track))?;
        if has_own {
            self.flags.has_moved = true;
            self.cascade()?;
        }
        if !self.watchers.is_empty() {
            self.fire_closures()?;
        }
        if has_own && self.flags.has_moved {
            self.cascade()?;
        }
        // What one instant sets off may make another hold, but each holds only once.
        while rings && !self.outcome.is_terminal && (self.ring(false) || self.ring(true)) {
            self.cascade()?;
        }
        Ok(())
    }

    /// Does all that is due at one stage.
    pub(super) fn pass_stage(&mut self) -> Result<(), Error> {
        if !self.tracks.is_empty() {
            self.mark_arrivals();
        }
        if self.shift.is_empty() { self.take_arrivals() } else { self.take_arrivals_with_derivatives() }?;
        if self.outcome.has_acted && !self.outcome.is_terminal {
            self.note_rebounds();
        }
        Ok(())
    }

    /// Lets the instants pass, fires the events on the clock if it `rings`, and lets the switches leave their levels.
    pub(super) fn depart(&mut self, rings: bool) -> Result<(), Error> {
        let (switches, first) = (&*self.stepper.equations.program.switches, self.whens.len());
        self.stage = Stage::Instants;
        if first > 0 && (!self.is_under_way || switches.iter().any(|switch| switch.instant.is_some())) {
            self.pass_stage()?;
        }
        if rings && !self.outcome.is_terminal {
            let (span, direction) = (self.span, self.stepper.direction);
            while let Some((place, dose)) = (Agenda { events: self.events, len: self.clocks.0, span, direction, first })
                .take(self.t, self.clocks.1)?
            {
                self.fire_event(place, dose, None)?;
            }
            if first + switches.len() > 0 {
                self.flags.has_moved = true;
                self.cascade()?;
            }
        }
        self.stage = Stage::Departure;
        if switches.is_empty() || self.outcome.is_terminal { Ok(()) } else { self.pass_stage() }
    }

    /// Does all that the occasion calls for. If the run goes on, it sets when a switch is next `due`; the step ends
    /// if that is before `reached`.
    #[inline(never)]
    pub(crate) fn run(&mut self, occasion: Occasion, due: &mut Option<T>, reached: T) -> Result<(), Error> {
        let has_derivatives = !self.shift.is_empty();
        match occasion {
            Occasion::Start => self.begin(),
            Occasion::Crossing => return self.fire_closures(),
            Occasion::Arrival if has_derivatives => self.check_orders().and_then(|()| self.pass_stage())?,
            Occasion::Arrival => self.pass_stage()?,
            Occasion::Departure { is_first: true } if has_derivatives && self.flags.is_at_start => {
                self.depart_late()?
            }
            Occasion::Departure { is_first } => self.depart(is_first && self.flags.has_alarm)?,
        }
        if self.outcome.is_terminal || self.span[0] == self.span[1] {
            return Ok(());
        }
        if has_derivatives && occasion != Occasion::Start {
            self.slide_from_rest()?;
        }
        let equations = &self.stepper.equations;
        if let Some(tangents) = equations.tangents.filter(|_| has_derivatives && equations.sliding > 0) {
            // What starts on such a surface, or is put there, has had no jump to take its neighbours there too.
            tangents.project(equations, self.t, self.u);
        }
        *due = self.schedule()?;
        // A line that has only now come to matter may reach its level within steps that have been taken.
        self.outcome.ends_step |= self.t != reached && due.is_some_and(|due| self.stepper.before(due, reached));
        if self.outcome.ends_step { self.arm() } else { Ok(()) }
    }
}
