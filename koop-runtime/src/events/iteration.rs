//! The event iteration: everything that happens at one time (Park and Barton, ACM TOMACS 6, 1996; the Modelica
//! specification, appendix B).
//!
//! Modes are settled, and each `when` that has turned true fires, until nothing changes. The events that the user gave
//! then fire, and the same follows again.

use koop_core::number::Real;
use koop_core::program::{Cells, Program, at};

use super::clock::{Agenda, rounding};
use super::{Departure, EventList, Track, Watchers};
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
    holds: bool,
    is_due: bool,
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
    pub(super) actor: usize,
    pub(super) changed: [Option<usize>; 2],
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

/// An iteration under way.
pub(crate) struct Iteration<'a, 'r, 'e, T: Real> {
    pub(crate) stepper: &'a mut Stepper<'r, T>,
    pub(crate) tracks: &'a mut [Track<T>],
    pub(crate) whens: &'a mut [WhenState<T>],
    pub(crate) events: &'a mut (dyn EventList<T> + 'e),
    pub(crate) watchers: Watchers,
    pub(crate) report: Report<'a, T>,
    pub(crate) t: T,
    /// The state, with any derivatives.
    pub(crate) u: &'a mut [T],
    /// The length of the steps around it.
    pub(crate) step: T,
    /// Whether the run has taken a step; how far it is in going on from here; and whether it ends here.
    pub(crate) is_under_way: bool,
    pub(crate) departure: Departure,
    pub(crate) is_last: bool,
    /// Room for the switches' arguments and readings, the field, the state before any action, and the conditions.
    pub(crate) readings: &'a mut [T],
    pub(crate) rates: &'a mut [T],
    pub(crate) before: &'a mut [T],
    pub(crate) conditions: &'a mut [T],
    pub(crate) outcome: Outcome,
    /// The derivatives of the time, which actions read.
    pub(crate) shift: &'a mut [T],
    /// If arrivals are taken in turn: the switch, or after those the event, whose turn it is.
    pub(crate) turn: Option<usize>,
    /// Whether the constants are out of date; whether the switches' arguments may have changed; and whether `readings`
    /// and `rates` are up to date.
    pub(crate) is_stale: bool,
    pub(crate) has_moved: bool,
    pub(crate) has_readings: bool,
    pub(crate) has_rates: bool,
    /// How often modes have changed, and a switch that has just ceased to slide.
    pub(crate) changes: usize,
    pub(crate) released: Option<usize>,
}

/// Whether an event that fires at both these times has accumulated.
fn is_at_once<T: Real>(last: T, t: T) -> bool {
    (t - last).abs() <= t.abs() * T::of(NO_TIME * T::EPSILON)
}

impl<T: Real> Iteration<'_, '_, '_, T> {
    /// Whether a switch is not waiting for its turn.
    pub(super) fn takes_part(&self, number: usize) -> bool {
        self.turn.is_none_or(|turn| turn == number || self.tracks[number].arrival.is_none())
    }

    fn failure(&self, cause: Cause, index: usize) -> Error {
        cause.with([index as f64]).at(self.t.to_f64())
    }

    /// Reads every mode and every condition as written, at the start of a run.
    pub(crate) fn begin(&mut self) {
        for number in 0..self.tracks.len() {
            self.tracks[number].cell = self.stepper.equations.enter(number, T::of(0.0));
        }
        (self.is_stale, self.has_moved) = (true, true);
        self.refresh();
        self.read_conditions();
        for (state, when) in self.whens.iter_mut().zip(&*self.stepper.equations.program.whens) {
            state.is_due &= when.at_start;
        }
    }

    /// Notes the conditions that have turned true.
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

    /// Reports an event, and runs its action.
    fn act(
        &mut self,
        index: usize,
        is_terminal: bool,
        action: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let n = self.rates.len();
        if !core::mem::replace(&mut self.outcome.has_acted, true) {
            self.before.copy_from_slice(&self.u[..n]);
        }
        action(self)?;
        if let Some(i) = self.u[..n].iter().position(|x| !x.finite()) {
            return Err(self
                .failure(Cause::ActionUndefined, index)
                .about(&self.stepper.equations.program.coordinates[i]));
        }
        (self.outcome.ends_step, self.outcome.is_terminal) = (true, self.outcome.is_terminal || is_terminal);
        (self.outcome.actor, self.released, self.has_moved, self.has_readings, self.has_rates) =
            (index, None, true, false, false);
        self.tracks.iter_mut().for_each(|track| track.came_from = None);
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
            with_row(count * (u.len() / n), *t, |values| {
                match equations.tangents {
                    Some(tangents) => tangents.block(equations, &when.values, (*t, shift), u, values),
                    None => equations.block(&when.values, *t, u, values),
                }
                for (column, values) in u.chunks_mut(n).zip(values.chunks(count.max(1))) {
                    when.assigned.iter().zip(values).for_each(|(&i, &value)| column[at(i)] = value);
                }
            });
            Ok(())
        })
    }

    /// Fires a user's event, which may give a dose. The state is reported as `seen`, or else as it is.
    fn fire_event(&mut self, place: usize, dose: Option<(usize, T)>, seen: Option<&[T]>) -> Result<(), Error> {
        let (index, role, n) = (self.whens.len() + place, self.events.get(place).role(), self.rates.len());
        (self.report)(index, self.t, seen.unwrap_or(&self.u[..n]))?;
        if !role.interrupts() {
            return Ok(());
        }
        self.outcome.has_intervened = true;
        self.act(index, role.terminal, |iteration| {
            dose.inspect(|&(i, amount)| iteration.u[i] = iteration.u[i] + amount);
            if iteration.u.len() == n {
                iteration.events.get(place).act(iteration.t, iteration.u);
            } else if role.acts && !iteration.act_with_derivatives(place) {
                return Err(iteration.failure(Cause::Impure, index));
            }
            Ok(())
        })
    }

    /// Settles the modes, and fires each `when` that has turned true, until none has.
    fn cascade(&mut self) -> Result<(), Error> {
        let (count, mut next) = (self.whens.len(), 0);
        if count == 0 && self.tracks.is_empty() {
            return Ok(());
        }
        for _ in 0..LONGEST_CASCADE + FIRINGS_EACH * count {
            self.refresh();
            // A condition must not see a side that the solution only tries before it slides.
            self.decide(true)?;
            self.read_conditions();
            // In turn, so that those which were due first do not wait for what they set off.
            if let Some(index) = (next..count).chain(0..next).find(|&k| self.whens[k].is_due) {
                (self.whens[index].is_due, next) = (false, index + 1);
                self.fire_when(index)?;
            } else if self.outcome.is_terminal || !self.decide(false)? {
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
    fn check_rebound(&self, track: &Track<T>) -> Result<(), Error> {
        match (track.arrival, track.rebound) {
            (Some(Exit { is_at_once: true, side, .. }), Some((time, heading, index)))
                if side == Some(heading)
                    && (is_at_once(time, self.t) || track.cell.contact.is_some_and(|contact| contact.is_leaving)) =>
            {
                Err(self.failure(Cause::Accumulate, index))
            }
            _ => Ok(()),
        }
    }

    /// Fires the closures that have arrived at zero, in the order given.
    pub(crate) fn fire_closures(&mut self) -> Result<(), Error> {
        let n = self.rates.len();
        with_row(n, self.t, |seen| {
            seen.copy_from_slice(&self.u[..n]);
            let mut watchers = self.watchers;
            while let Some(place) = watchers.next(self.events) {
                if self.turn.is_some_and(|turn| turn != self.tracks.len() + place) {
                    continue;
                }
                let (index, track) = (self.whens.len() + place, self.events.get(place).tracker().track);
                let Some(exit) = track.arrival else { continue };
                self.check_rebound(&track)?;
                let side = exit.side.ok_or(self.failure(Cause::EventUndefined, index))?;
                let x = self.events.get(place).value(self.t, seen).abs();
                let (role, tracker) = (self.events.get(place).role(), self.events.get(place).tracker());
                // To leave zero is no crossing.
                let fires = track.cell.ends[0] != track.cell.ends[1] && role.toward.is_none_or(|toward| toward == side);
                let fires = fires && !exit.is_at_once;
                // Another that has arrived with it may have taken it a little further.
                let contact = exit.slack.map(|slack| Contact {
                    level: T::of(0.0),
                    slack: slack.greatest(x + x),
                    is_leaving: !exit.is_at_once,
                });
                let cell = Cell { contact, ..Cell::of_sign(side.sign()) };
                tracker.track = Track {
                    cell,
                    arrival: None,
                    is_searched: false,
                    heading: fires.then_some(side),
                    rebound: None,
                    ..track
                };
                if fires {
                    if tracker.fired.replace(self.t).is_some_and(|last| role.interrupts() && is_at_once(last, self.t)) {
                        return Err(self.failure(Cause::Accumulate, index));
                    }
                    self.fire_event(place, None, Some(seen))?;
                }
            }
            Ok(())
        })
    }

    /// Reads each closure's side afresh, at the start or where a step has ended early. A jump is no crossing.
    pub(crate) fn arm(&mut self) -> Result<(), Error> {
        let (n, t, mut watchers) = (self.rates.len(), self.t, self.watchers);
        while let Some(place) = watchers.next(self.events) {
            let (index, event) = (self.whens.len() + place, self.events.get(place));
            let (x, acts, mut track) = (event.value(t, &self.u[..n]), event.role().acts, event.tracker().track);
            if x.is_nan() {
                return Err(self.failure(Cause::EventUndefined, index));
            }
            match (track.cell.contact.filter(|_| track.cell.is_in_contact(x)), track.heading.take()) {
                (None, _) => track.cell = Cell::of_sign(x.sign()),
                (Some(Contact { level, slack, .. }), Some(was_heading)) if self.outcome.has_acted => {
                    self.rates();
                    let heading = with_row(n, t, |u| {
                        HEADINGS.into_iter().find_map(|share| {
                            let length = self.step * T::of(share);
                            (0..n).for_each(|i| u[i] = self.u[i] + length * self.rates[i]);
                            Side::of(Some(self.events.get(place).value(t + length, u)).filter(|x| x.abs() > slack)?)
                        })
                    });
                    let contact = Some(Contact { level, slack, is_leaving: heading.is_some() });
                    track.cell = Cell { contact, ..Cell::of_sign(heading.map_or(level, Side::sign)) };
                    track.rebound = (acts && heading != Some(was_heading)).then_some((t, was_heading, index));
                }
                _ => {}
            }
            self.events.get(place).tracker().track = Track { is_searched: false, arrival: None, ..track };
        }
        Ok(())
    }

    /// Notes each switch that had come up to a level when an action halted it there or turned it back.
    fn note_rebounds(&mut self) {
        let (program, one) = (self.stepper.equations.program, T::of(1.0));
        for (number, switch) in program.switches.iter().enumerate() {
            let (track, equations) = (&self.tracks[number], &self.stepper.equations);
            let (Some(heading), Some(contact)) = (track.heading, track.cell.contact) else { continue };
            if switch.line.is_some() || track.is_sliding || (contact.is_leaving && !track.cell.touches(heading)) {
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
                self.rest(number, contact);
                self.refresh();
                self.read_conditions();
                self.whens.iter_mut().for_each(|when| when.is_due = false);
            }
            self.tracks[number].rebound = Some((self.t, heading, self.outcome.actor));
        }
    }

    /// Marks each `==` on the clock that holds now.
    fn ring_instants(&mut self, span: [T; 2]) {
        let (equations, slack) = (&mut self.stepper.equations, rounding(self.t, span[0]));
        for ((switch, track), &x) in equations.program.switches.iter().zip(&mut *self.tracks).zip(&*self.readings) {
            let is_near = equations.line_rate(switch).is_some_and(|rate| x.abs() <= rate.abs() * slack);
            if let Some(param) = switch.instant.filter(|_| track.is_watched && (is_near || track.cell.is_in_contact(x)))
                && track.rung.is_none_or(|rung| (self.t - rung).abs() > slack + slack)
                && (span[1] - self.t).abs() > slack
            {
                (track.rung, equations.params[param], self.is_stale) = (Some(self.t), T::of(1.0), true);
            }
        }
    }

    /// Lets each `==` on the clock that holds now be true for an instant.
    fn pass_instants(&mut self, span: [T; 2]) -> Result<(), Error> {
        let program = self.stepper.equations.program;
        let instants = || program.switches.iter().filter_map(|switch| switch.instant);
        // What one sets off may make another hold, but each holds only once.
        for _ in instants() {
            self.ring_instants(span);
            if !instants().any(|param| self.stepper.equations.params[param] > T::of(0.0)) {
                break;
            }
            self.cascade()?;
            instants().for_each(|param| self.stepper.equations.params[param] = T::of(0.0));
            self.is_stale = true;
            self.cascade()?;
        }
        Ok(())
    }

    /// Deals with the switches and closures that have arrived, or with the one whose turn it is.
    pub(super) fn take_arrivals(&mut self) -> Result<(), Error> {
        self.tracks.iter().try_for_each(|track| self.check_rebound(track))?;
        self.has_moved = true;
        self.cascade()?;
        if !self.watchers.is_empty() {
            self.fire_closures()?;
            if self.has_moved {
                self.cascade()?;
            }
        }
        Ok(())
    }

    /// Does all that is due where something has arrived at an end of its cell.
    pub(crate) fn run(&mut self, span: [T; 2]) -> Result<(), Error> {
        self.mark_arrivals();
        if self.departure != Departure::NotYet {
            self.ring_instants(span);
        }
        if self.shift.is_empty() { self.take_arrivals() } else { self.take_arrivals_with_derivatives() }?;
        if self.departure != Departure::NotYet && !self.outcome.is_terminal {
            self.pass_instants(span)?;
        }
        if self.outcome.has_acted && !self.outcome.is_terminal {
            self.note_rebounds();
        }
        Ok(())
    }

    /// Fires every event on the clock whose time has come, and what that sets off.
    pub(crate) fn ring(&mut self, (len, span): (&mut usize, [T; 2]), table: &[u32]) -> Result<(), Error> {
        let (direction, first) = (self.stepper.direction, self.whens.len());
        while let Some((place, dose)) =
            (Agenda { events: self.events, len, span, direction, first }).take(self.t, table)?
        {
            self.fire_event(place, dose, None)?;
        }
        self.cascade()
    }
}
