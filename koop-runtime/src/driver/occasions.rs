//! The occasions for an event iteration.

use koop_core::number::Real;

use super::{Discard, Run, Sink};
use crate::error::{Cause, Error};
use crate::events::{Agenda, EventList, Flags, Iteration, Occasion, Outcome, Stage, rounding};
use crate::memory::with_row;

/// Lines in time may set one another off at one time, but not more often than this.
const MOST_DEPARTURES: usize = 64;

impl<T: Real> Run<'_, T> {
    /// Runs the event iteration at a point, among steps of about `step`, and adds what it does to `outcome`.
    #[inline(always)]
    pub(super) fn iterate(
        &mut self,
        (occasion, outcome): (Occasion, &mut Outcome),
        (t, u): (T, &mut [T]),
        step: T,
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<(), Error> {
        if self.has_derivatives()
            && occasion != Occasion::Crossing
            && let Some(follower) = sink.follower()
        {
            return with_row(self.stepper.equations.params.len(), t, |params| {
                params.copy_from_slice(self.stepper.equations.params);
                follower.jump(u, params, &mut |row, shift| {
                    self.iterate_on((occasion, outcome), (t, row, shift), step, events, &mut Discard)
                })
            });
        }
        self.iterate_on((occasion, outcome), (t, u, &mut []), step, events, sink)
    }

    /// The same on a state that may have derivatives, given room for those of time.
    #[inline(always)]
    fn iterate_on(
        &mut self,
        (occasion, outcome): (Occasion, &mut Outcome),
        (t, u, shift): (T, &mut [T], &mut [T]),
        step: T,
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<(), Error> {
        let (n, switches, whens) = (self.stepper.equations.n, self.tracks.len(), self.whens.len());
        with_row(2 * switches + 2 * n + whens, T::of(0.0), |rows| {
            let ((readings, rows), span) = (rows.split_at_mut(2 * switches), self.settings.span);
            let (rates, rows) = rows.split_at_mut(n);
            let (before, conditions) = rows.split_at_mut(n);
            let Self { stepper, cursor, tracks, whens, order, .. } = self;
            let has_come = |time: Option<T>| time.is_some_and(|time| !stepper.before(t, time));
            let stage = if t == span[1] || has_come(cursor.due) { Stage::Arrival } else { Stage::Within };
            let flags = Flags::new(has_come(cursor.alarm), !cursor.has_departed);
            let (watchers, is_under_way) = (cursor.watchers, cursor.progress.stats.steps > 0);
            let (clocks, report) =
                ((&mut cursor.clocks, &**order), &mut |index, t, u: &[T]| sink.crossing(index, t, u));
            #[rustfmt::skip]
            let mut iteration = Iteration {
                stepper, tracks, whens, events, watchers, clocks, report, span, t, u, step, is_under_way, stage, readings,
                rates, before, conditions, shift, outcome, flags,
            };
            iteration.run(occasion, &mut cursor.due, cursor.progress.t)
        })
    }

    /// The same where the run stands.
    #[inline(never)]
    pub(super) fn iterate_here(
        &mut self,
        occasion: Occasion,
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<(), Error> {
        let (now, progress) = (core::mem::take(&mut self.states.now), &self.cursor.progress);
        let mut outcome = Outcome { ends_step: occasion == Occasion::Start, ..Outcome::default() };
        let result = self.iterate((occasion, &mut outcome), (progress.t, now), progress.pacing.h, events, sink);
        self.states.now = now;
        result?;
        if outcome.ends_step && occasion != Occasion::Start {
            self.note(&outcome);
        }
        Ok(())
    }

    /// Takes note of an iteration after which the last step says nothing of the next.
    #[inline]
    pub(super) fn note(&mut self, outcome: &Outcome) {
        let cursor = &mut self.cursor;
        cursor.actions += u64::from(outcome.has_acted);
        cursor.interventions += u64::from(outcome.has_intervened);
        cursor.switchings += u64::from(outcome.has_switched);
        (cursor.is_terminal, cursor.near_edge, cursor.has_turned) = (outcome.is_terminal, None, true);
        if outcome.has_acted {
            (self.collocation.solved, cursor.unresolved) = (None, 0);
            self.states.carry.fill(T::of(0.0));
            self.assume_signs();
        }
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

    /// Does what is due at the end of some steps, before that point is saved.
    #[inline(never)]
    pub(super) fn meet_end(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let (t, mut is_unsettled) = (self.cursor.progress.t, false);
        if core::mem::take(&mut self.cursor.progress.in_doubt) {
            let now = core::mem::take(&mut self.states.now);
            is_unsettled = self.settle(t, now);
            self.states.now = now;
        }
        let is_due = self.has_come(self.cursor.due) && self.cursor.has_departed;
        if is_due
            && t != self.settings.span[1]
            && let Some(due) = self.stepper.pass_lines(self.tracks, (t, self.states.now))
        {
            (self.cursor.due, self.cursor.switchings, self.cursor.has_turned) = (due, self.cursor.switchings + 1, true);
        } else if (is_unsettled || (is_due && (!self.whens.is_empty() || self.has_derivatives())))
            && !self.cursor.is_terminal
        {
            self.iterate_here(Occasion::Arrival, events, sink)?;
        }
        Ok(())
    }

    /// Does what is due as the run goes on from there.
    #[inline(never)]
    pub(super) fn keep_appointments(
        &mut self,
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<(), Error> {
        let (t, span, direction) = (self.cursor.progress.t, self.settings.span, self.stepper.direction);
        let (rings, actions) = (self.has_come(self.cursor.alarm), self.cursor.actions);
        let may_act = rings || self.stepper.equations.program.switches.iter().any(|switch| switch.instant.is_some());
        if may_act && (!self.save_here(Some(rounding(t, span[0])), sink)? || sink.is_waiting()) {
            return Ok(());
        }
        for round in 0.. {
            Cause::RestlessWhen.unless(round < MOST_DEPARTURES, [])?;
            self.iterate_here(Occasion::Departure { is_first: round == 0 }, events, sink)?;
            if !self.has_come(self.cursor.due) || self.cursor.is_terminal {
                break;
            }
        }
        if rings {
            self.cursor.alarm =
                Agenda { events, len: &mut self.cursor.clocks, span, direction, first: self.whens.len() }.alarm();
        }
        if !self.cursor.has_departed && self.cursor.actions > actions && !self.cursor.is_terminal {
            self.choose_first_step()?;
        }
        Ok(())
    }
}
