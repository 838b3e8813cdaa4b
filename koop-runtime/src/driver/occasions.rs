//! The occasions for an event iteration, and the two phases that lie between steps.

use koop_core::number::Real;

use super::cursor::Phase;
use super::{Run, Sink};
use crate::error::{Cause, Error};
use crate::events::{Agenda, Departure, EventList, Iteration, Outcome, rounding};
use crate::memory::with_row;

/// Lines in time may set one another off at one time, but not more often than this.
const MOST_DEPARTURES: usize = 64;

/// Why an iteration runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    /// To read the modes and the conditions for the first time.
    Start,
    /// Closures that are only reported have crossed zero.
    Crossing,
    /// Something else has left its cell. The step may be forced to end, whatever comes of that.
    Exit { is_forced: bool },
    /// The run is about to go on from a point that it has saved.
    Departure,
    /// Before that, an `==` on the clock may hold.
    Instants,
    /// As `Departure`, with events on the clock due.
    Alarm,
}

impl<T: Real> Run<'_, T> {
    /// Runs the event iteration at a point, among steps of about `step`.
    #[inline(never)]
    pub(super) fn iterate(
        &mut self,
        occasion: Occasion,
        (t, u): (T, &mut [T]),
        step: T,
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<Outcome, Error> {
        let (span, Self { stepper, cursor, tracks, whens, order, .. }) = (self.settings.span, self);
        let (n, switches, direction) = (stepper.equations.n, tracks.len(), stepper.direction);
        let columns = if u.len() > n { u.len() / n - 1 } else { 0 };
        with_row(2 * switches + 2 * n + whens.len() + columns, T::of(0.0), |mut rows| {
            let mut take = |len: usize| rows.split_off_mut(..len).unwrap_or_default();
            let (readings, rates, before, conditions, shift) =
                (take(2 * switches), take(n), take(n), take(whens.len()), take(columns));
            let mut iteration = Iteration {
                stepper,
                tracks,
                whens,
                events,
                watchers: cursor.watchers,
                report: &mut |index, t, u| sink.crossing(index, t, u),
                t,
                u,
                step,
                is_under_way: cursor.progress.stats.steps > 0,
                departure: match occasion {
                    Occasion::Instants => Departure::Instants,
                    Occasion::Departure | Occasion::Alarm => Departure::Whole,
                    _ => Departure::NotYet,
                },
                is_last: t == span[1],
                readings,
                rates,
                before,
                conditions,
                outcome: Outcome::default(),
                shift,
                turn: None,
                is_stale: false,
                has_moved: false,
                has_readings: false,
                has_rates: false,
                changes: 0,
                released: None,
            };
            match occasion {
                Occasion::Crossing => return iteration.fire_closures().map(|()| iteration.outcome),
                Occasion::Start => iteration.begin(),
                Occasion::Alarm => iteration.ring((&mut cursor.clocks, span), order)?,
                Occasion::Exit { .. } | Occasion::Instants | Occasion::Departure => iteration.run(span)?,
            }
            if iteration.outcome.is_terminal || span[0] == span[1] {
                return Ok(iteration.outcome);
            }
            cursor.due = iteration.schedule()?;
            // A line that has only now come to matter may reach its level within steps that have been taken.
            let is_overdue = cursor.due.is_some_and(|due| due * direction < cursor.progress.t * direction)
                && cursor.progress.pending > 0;
            iteration.outcome.ends_step |=
                is_overdue || matches!(occasion, Occasion::Start | Occasion::Exit { is_forced: true });
            if iteration.outcome.ends_step {
                iteration.arm()?;
            }
            Ok(iteration.outcome)
        })
    }

    /// The same where the run stands.
    pub(super) fn iterate_here(
        &mut self,
        occasion: Occasion,
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<Outcome, Error> {
        let (now, progress) = (core::mem::take(&mut self.states.now), self.cursor.progress);
        let outcome = self.iterate(occasion, (progress.t, now), progress.pacing.h, events, sink);
        self.states.now = now;
        outcome.inspect(|&outcome| {
            if outcome.ends_step && occasion != Occasion::Start {
                self.note(outcome);
            }
        })
    }

    /// Takes note of an iteration after which the last step says nothing of the next.
    pub(super) fn note(&mut self, outcome: Outcome) {
        let cursor = &mut self.cursor;
        cursor.actions += u64::from(outcome.has_acted);
        cursor.interventions += u64::from(outcome.has_intervened);
        cursor.switchings += u64::from(outcome.has_switched);
        (cursor.is_terminal, cursor.near_edge) = (outcome.is_terminal, None);
        if outcome.has_acted {
            (self.collocation.solved, cursor.unresolved) = (None, 0);
            self.states.carry.fill(T::of(0.0));
            self.assume_signs();
        }
        self.look_ahead();
    }

    /// Mends what a method's errors have done to a state: it is put back on the switches that it slides along, and
    /// cleared of what cannot be negative. Gives whether the sliding motion needs an iteration.
    #[inline]
    pub(super) fn settle(&mut self, t: T, u: &mut [T]) -> bool {
        let (equations, direction) = (&self.stepper.equations, self.stepper.direction);
        let is_unsettled = equations.sliding > 0
            && with_row(equations.n, t, |drifted| {
                drifted.copy_from_slice(&u[..equations.n]);
                equations.with_plain_sides(t, drifted, true, |sides| {
                    sides.project(&mut u[..equations.n]);
                    !sides.is_additive || sides.repelling(direction).is_some()
                })
            });
        if self.clear(t, u) {
            self.states
                .carry
                .iter_mut()
                .zip(&*u)
                .filter(|(_, x)| **x == T::of(0.0))
                .for_each(|(carry, &zero)| *carry = zero);
        }
        is_unsettled
    }

    /// Whether a time has come.
    #[inline]
    fn has_come(&self, time: Option<T>) -> bool {
        time.is_some_and(|time| !self.stepper.before(self.cursor.progress.t, time))
    }

    /// The phase at the end of some steps.
    #[inline]
    pub(super) fn arrive(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let (t, mut is_unsettled) = (self.cursor.progress.t, false);
        if core::mem::take(&mut self.cursor.progress.in_doubt) {
            let now = core::mem::take(&mut self.states.now);
            is_unsettled = self.settle(t, now);
            self.states.now = now;
        }
        if (is_unsettled || self.has_come(self.cursor.due)) && self.cursor.has_departed && !self.cursor.is_terminal {
            self.iterate_here(Occasion::Exit { is_forced: false }, events, sink)?;
        }
        let cursor = &self.cursor;
        let is_done = cursor.is_terminal
            || self
                .stepper
                .grid
                .as_ref()
                .map_or(t == self.settings.span[1], |grid| cursor.grid.index == grid.count || grid.h == T::of(0.0));
        if !self.save_here(T::of(0.0), sink)? {
            return Ok(());
        }
        self.cursor.phase = if is_done { Phase::Done } else { Phase::Depart };
        sink.arrives(self)?;
        self.review()
    }

    /// The phase before the next steps. What is due on the clock is done here, so the step that led here, and the
    /// points that are saved here, know nothing of it.
    #[inline]
    pub(super) fn depart(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let actions = self.cursor.actions;
        if self.cursor.alarm.is_some() || !self.tracks.is_empty() || !self.whens.is_empty() {
            self.keep_appointments(events, sink)?;
            if sink.is_waiting() {
                return Ok(());
            }
        }
        while self.has_come(self.cursor.stop) {
            self.cursor.stop = self.cursor.stops.next(self.settings.stops, self.stepper.direction, self.order);
        }
        let (cursor, stepper) = (&mut self.cursor, &self.stepper);
        let sooner = |limit: T, time: Option<T>| time.filter(|&time| stepper.before(time, limit)).unwrap_or(limit);
        let limit = [cursor.stop, cursor.alarm, cursor.due, self.pause].into_iter().fold(self.settings.span[1], sooner);
        let was_at_limit = core::mem::replace(&mut cursor.limit, limit) == cursor.progress.t && cursor.has_departed;
        (cursor.phase, cursor.has_departed) = (if cursor.is_terminal { Phase::Done } else { Phase::Step }, true);
        if was_at_limit && cursor.actions == actions {
            self.look_ahead();
        }
        sink.departs(self)
    }

    #[inline(never)]
    fn keep_appointments(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let (t, span, direction, program) =
            (self.cursor.progress.t, self.settings.span, self.stepper.direction, self.stepper.equations.program);
        let (slack, is_first, actions) = (rounding(t, span[0]), !self.cursor.has_departed, self.cursor.actions);
        let is_near = |time: Option<T>| time.is_some_and(|time| (time - t) * direction <= slack);
        let has_instants = program.switches.iter().any(|switch| switch.instant.is_some());
        // An instant whose time is not known beforehand has been found by the search, and stands on its level.
        let is_found = || {
            program
                .switches
                .iter()
                .zip(&*self.tracks)
                .any(|(switch, track)| switch.instant.is_some() && track.cell.contact.is_some())
        };
        let has_changed = actions + self.cursor.switchings > 0;
        let may_hold =
            has_instants && (t == self.cursor.limit || is_near(self.cursor.due) || has_changed || is_found());
        let rings = is_near(self.cursor.alarm);
        if (rings || may_hold) && (!self.save_here(slack, sink)? || sink.is_waiting()) {
            return Ok(());
        }
        if may_hold {
            self.iterate_here(Occasion::Instants, events, sink)?;
        }
        if is_first && self.tracks.len() + self.whens.len() > 0 && !self.cursor.is_terminal {
            self.iterate_here(Occasion::Departure, events, sink)?;
        }
        if rings && !self.cursor.is_terminal {
            self.iterate_here(Occasion::Alarm, events, sink)?;
            self.cursor.alarm =
                Agenda { events, len: &mut self.cursor.clocks, span, direction, first: self.whens.len() }.alarm();
            if has_instants && !self.cursor.is_terminal {
                self.iterate_here(Occasion::Departure, events, sink)?;
            }
        }
        for round in 0.. {
            if !self.has_come(self.cursor.due) || self.cursor.is_terminal {
                break;
            }
            Cause::RestlessWhen.unless(round < MOST_DEPARTURES, [])?;
            self.iterate_here(Occasion::Departure, events, sink)?;
        }
        if is_first && self.cursor.actions > actions && !self.cursor.is_terminal {
            self.choose_first_step()?;
        }
        Ok(())
    }
}
