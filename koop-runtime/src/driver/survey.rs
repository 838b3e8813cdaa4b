//! Looking into the pending steps in turn, as far as the first that an event cuts short.

use koop_core::number::Real;

use super::cursor::{Phase, Survey};
use super::occasions::Occasion;
use super::{Output, Run, Sink};
use crate::curve::series::{Jet, POINTS, screen};
use crate::error::{Cause, Error};
use crate::events::{EventList, Outcome};
use crate::locate::VOUCHED;
use crate::memory::with_row;
use crate::method::{Gear, NO_TREND};

/// A step that is to hold the next event is this many times as long as the way to the last.
const PAST_EVENT: f64 = 1.3;
/// A run will never get on after this many cuts running that came to nothing, and this many more for each switch.
const MOST_STALLS: u32 = 64;
const STALLS_EACH: u32 = 8;

/// The curve of the step that a run is surveying, in its values or in the first so many numbers of its states.
macro_rules! curve {
    ($run:ident) => {
        curve!($run, $run.stepper.equations.n)
    };
    ($run:ident, $width:expr) => {
        $crate::curve::Curve {
            stepper: &$run.stepper,
            step: $run.states.step(&$run.cursor, $run.stepper.direction, $width),
            series: Some($run.cursor.survey.passed).filter(|&place| {
                $width == $run.stepper.equations.n
                    && $run.workspace.served.is_some_and(|served| served >> place & 1 == 1)
            }),
            collocation: &$run.collocation,
            workspace: &mut $run.workspace,
        }
    };
}
pub(super) use curve;

impl<T: Real> Run<'_, T> {
    /// Gives the pending steps their polynomials, if series may serve them. Gives a bit for each that they do.
    pub(super) fn fit_series(&mut self) -> u64 {
        let Self { stepper, cursor, states, workspace, .. } = self;
        if workspace.served.is_none() {
            let (pending, is_plain) =
                (cursor.progress.pending, cursor.shape.is_none() && stepper.equations.sliding == 0);
            let mut served = 0;
            if is_plain && cursor.gear == Gear::Explicit {
                let mut shares = [T::of(1.0); POINTS];
                shares
                    .iter_mut()
                    .zip(&states.marks[..pending])
                    .for_each(|(share, mark)| *share = mark.pacing.scale * cursor.caution);
                // A lone step is searched in the time that it would take to screen it.
                let is_screened = pending > 1 && !cursor.watchers.is_empty();
                served = workspace.fit_series(
                    stepper,
                    pending + 1,
                    |k| states.point(&cursor.progress, k),
                    (&shares, is_screened),
                );
            }
            workspace.served = Some(served);
        }
        workspace.served.unwrap_or(0)
    }

    /// Notes for each closure the pending steps whose samples show it to be clear of zero.
    fn screen(&mut self, events: &mut dyn EventList<T>) {
        let (served, n, pending) = (self.fit_series(), self.stepper.equations.n, self.cursor.progress.pending);
        let (mut watchers, mut values) = (self.cursor.watchers, Jet::zero());
        while let Some(place) = watchers.next(events) {
            let (event, jets) = (events.get(place), &*self.workspace.parts().0.jets);
            event.tracker().clear = [0; 2];
            if served != 0 {
                event.values_along(&jets[n], &jets[2 * n + 1..][..n], pending, &mut values);
                event.tracker().clear = screen(self.stepper.equations.path, &values).map(|clear| clear & served);
            }
        }
    }

    /// Passes up to so many steps that every closure is clear of, and gives their number.
    fn pass_clear(&mut self, events: &mut dyn EventList<T>, mut count: usize) -> usize {
        let (first, progress) = (self.cursor.survey.passed, &self.cursor.progress);
        // As in a search, each step must be within reach, and extends it.
        let within = |mut reach: T, count: usize| {
            let length = |k: usize| (self.states.point(progress, k + 1).0 - self.states.marks[k].t).abs();
            let fits = |&k: &usize| length(k) <= reach && (reach = reach.greatest(length(k) * T::of(VOUCHED)), true).1;
            ((first..first + count).take_while(fits).count(), reach)
        };
        let mut watchers = self.cursor.watchers;
        while let Some(place) = watchers.next(events) {
            let tracker = events.get(place).tracker();
            let ([low, high], is_free) = (tracker.track.cell.ends, tracker.track.cell.contact.is_none());
            let clear = if is_free && low < high { tracker.clear[usize::from(high > T::of(0.0))] } else { 0 };
            count = within(tracker.track.reach, count.min((clear >> first).trailing_ones() as usize)).0;
        }
        let mut watchers = self.cursor.watchers;
        while let Some(place) = watchers.next(events).filter(|_| count > 0) {
            let track = &mut events.get(place).tracker().track;
            track.reach = within(track.reach, count).1;
        }
        count
    }

    /// The phase that follows steps.
    #[inline]
    pub(super) fn survey(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        if self.cursor.progress.pending == 0 {
            (self.cursor.phase, self.cursor.stalls) = (Phase::Arrive, 0);
            return Ok(());
        }
        self.survey_pending(events, sink).inspect_err(|_| {
            if self.cursor.progress.pending > 0 {
                self.rewind();
            }
        })
    }

    #[inline(never)]
    fn survey_pending(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let (pending, is_watching) = (self.cursor.progress.pending, !self.cursor.watchers.is_empty());
        if is_watching && pending > 1 {
            self.screen(events);
        }
        while self.cursor.phase == Phase::Survey && !sink.is_waiting() {
            let first = self.cursor.survey.passed;
            let mut quiet = (pending - usize::from(self.cursor.progress.in_doubt)).saturating_sub(first);
            if quiet > 0 && self.saves_before(self.states.point(&self.cursor.progress, first + quiet).0) {
                let is_narrow =
                    self.states.now.len() == self.stepper.equations.n && !self.cursor.sampler.takes_partial_steps;
                quiet = quiet.min(if is_narrow { (self.fit_series() >> first).trailing_ones() as usize } else { 0 });
            }
            if is_watching {
                quiet = if pending > 1 { self.pass_clear(events, quiet) } else { 0 };
            }
            let has_passed =
                if quiet > 0 { self.save_series(first..first + quiet, sink)? } else { self.survey_step(events, sink)? };
            if has_passed {
                let end = first + quiet.max(1);
                if matches!(self.settings.output, Output::Steps) {
                    self.save_joints(first + 1..(end + 1).min(pending), sink)?;
                }
                (self.cursor.survey, self.cursor.stalls) = (Survey { passed: end, ..Survey::NEW }, 0);
                if end == pending {
                    self.cursor.survey.passed -= 1;
                    self.end_survey(Phase::Arrive);
                }
            }
        }
        Ok(())
    }

    /// Looks into one step. Gives whether the run has passed its end.
    fn survey_step(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<bool, Error> {
        let end = self.states.point(&self.cursor.progress, self.cursor.survey.passed + 1).0;
        if self.cursor.survey.offset.is_none() {
            self.workspace.next_step();
            self.each_track(events, |track| track.is_searched = false);
            if self.is_in_doubt()
                && let Some(length) = self.inspect()?
            {
                self.retake(length);
                return Ok(false);
            }
            (self.cursor.survey.offset, self.cursor.survey.is_crowded) = (Some(T::of(0.0)), self.is_crowded(end));
        }
        if !self.cursor.watchers.is_empty() || self.saves_before(end) || self.stepper.equations.has_bounded_switches() {
            self.fit_series();
        }
        loop {
            let (offset, step) = (self.next_event(events)?, curve!(self).step);
            let (length, t) =
                (step.length, offset.filter(|&offset| offset < step.length).map_or(end, |offset| step.time(offset)));
            let t = if self.stepper.before(t, end) { t } else { end };
            if !self.save_curve(t, sink)? {
                return Ok(false);
            }
            let Some(offset) = offset else { break };
            if with_row(self.states.now.len(), t, |u| self.meet((offset, length), (t, u), events, sink))? {
                return Ok(false);
            }
            self.cursor.survey.offset = Some(offset);
        }
        self.each_track(events, |track| track.cell = if track.is_searched { track.ahead } else { track.cell });
        Ok(true)
    }

    /// Deals with the event at an offset of a step of this length. Gives whether it has cut the step short.
    fn meet(
        &mut self,
        (offset, length): (T, T),
        (t, u): (T, &mut [T]),
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<bool, Error> {
        let n = self.stepper.equations.n;
        if u.len() > n {
            self.read_wide(offset, u);
        }
        if offset > T::of(0.0) {
            curve!(self).read(&[offset], &mut u[..n])
        } else {
            curve!(self).step_to(offset, &mut u[..n])
        }
        let is_straight = self.cursor.shape.is_some_and(|shape| shape.is_straight);
        let is_forced = is_straight || self.cursor.survey.trusted.is_some_and(|trusted| trusted <= offset);
        self.each_track(events, |track| track.arrival = track.exit.take_if(|exit| exit.offset <= offset));
        let (mut watchers, mut is_quiet) =
            (self.cursor.watchers, !is_forced && self.tracks.iter().all(|track| track.arrival.is_none()));
        while let Some(place) = watchers.next(events) {
            let event = events.get(place);
            is_quiet &= event.tracker().track.arrival.is_none() || !event.role().interrupts();
        }
        if !is_quiet {
            self.settle(t, u);
        }
        let occasion = if is_quiet { Occasion::Crossing } else { Occasion::Exit { is_forced } };
        let outcome = self.iterate(occasion, (t, u), length * self.stepper.direction, events, sink)?;
        if outcome.ends_step {
            self.cut((offset, length), (t, u), outcome)?;
        }
        Ok(outcome.ends_step)
    }

    /// Forgets the pending steps. The one that is being surveyed stays as the last.
    fn end_survey(&mut self, phase: Phase) {
        let (cursor, states) = (&mut self.cursor, &mut self.states);
        let (number, width) = (cursor.survey.passed, states.now.len());
        if number > 0 {
            states.marks[0] = states.marks[number];
            states.starts.copy_within(number * width..(number + 1) * width, 0);
        }
        (cursor.phase, cursor.survey, cursor.progress.pending, self.workspace.served) = (phase, Survey::NEW, 0, None);
    }

    /// Takes back the steps after the one that is being surveyed. They leave no trace.
    fn rewind(&mut self) {
        let (cursor, states) = (&mut self.cursor, &mut self.states);
        let (number, progress, width) = (cursor.survey.passed, &mut cursor.progress, states.now.len());
        let later = (progress.pending - 1 - number) as u64;
        if later > 0 {
            states.now.copy_from_slice(&states.starts[(number + 1) * width..][..width]);
            (progress.t, progress.stats.steps) = (states.marks[number + 1].t, progress.stats.steps - later);
        }
        if self.stepper.grid.is_some() {
            cursor.grid.index -= later;
        } else {
            (progress.pacing, progress.stats.rejected) = (states.marks[number].pacing, states.marks[number].rejected);
        }
        (progress.in_doubt, progress.is_unusual) = (false, false);
        states.carry.fill(T::of(0.0));
        self.end_survey(Phase::Arrive);
    }

    /// Counts the last step as an attempt that was thrown away.
    fn discount(&mut self) {
        let stats = &mut self.cursor.progress.stats;
        (stats.steps, stats.rejected) = (stats.steps - 1, stats.rejected + 1);
        stats.implicit -= u64::from(self.cursor.gear == Gear::Implicit);
    }

    /// Takes back the step that is being surveyed, to take one of this length in its place.
    fn retake(&mut self, length: T) {
        let step = curve!(self).step;
        let (t, lag, whole) = (step.t, step.lag, step.length);
        self.rewind();
        self.discount();
        let (cursor, width) = (&mut self.cursor, self.states.now.len());
        self.states.now.copy_from_slice(&self.states.starts[..width]);
        // A length that time would round back up to the whole must not lead to the same step again.
        let is_same = (t + length * self.stepper.direction - t).abs() >= whole;
        (cursor.progress.t, cursor.lag, cursor.cap) = (t, lag, Some(if is_same { whole * T::of(0.5) } else { length }));
        cursor.progress.pacing.h = cursor.progress.pacing.h.abs().least(whole) * self.stepper.direction;
        self.look_ahead();
    }

    /// Ends the step that is being surveyed at an offset, where an event has left this point.
    fn cut(&mut self, (offset, length): (T, T), (t, u): (T, &[T]), outcome: Outcome) -> Result<(), Error> {
        let curve = curve!(self);
        let (step, is_fine, resolution) = (curve.step, curve.is_fine(), curve.resolution(offset));
        let (start, lag, is_straight, direction) = (step.t, step.lag, step.is_straight, step.direction);
        let is_lost = self.cursor.survey.trusted.is_some_and(|trusted| trusted <= offset);
        self.rewind();
        self.states.now.copy_from_slice(u);
        let (cursor, longest) = (&mut self.cursor, self.stepper.control.longest);
        if offset < length && self.stepper.grid.is_some() {
            cursor.grid.index -= u64::from(cursor.grid.past.is_none());
            (cursor.progress.t, cursor.grid.past) = (t, Some(cursor.grid.began + offset * direction));
        } else if offset < length {
            // Where the error would let steps grow freely, or one step has held the whole way between two events, the
            // next event is the better guide to their length.
            let pacing = &mut cursor.progress.pacing;
            if is_straight {
                (pacing.h, pacing.trend) = (crate::method::shortest(t) * direction, T::of(NO_TREND));
            } else if pacing.h.abs() >= (length + length).least(longest) || cursor.last_cut == Some(start) {
                pacing.h = (offset * T::of(PAST_EVENT)).greatest(length * T::of(0.5)).least(pacing.h.abs()) * direction;
            }
            (cursor.progress.t, cursor.lag) = (t, T::of(0.0));
            if !is_fine {
                self.set_time(start, lag + offset * direction);
            }
        }
        if offset == T::of(0.0) {
            self.discount();
        }
        self.note(outcome);
        let (is_undecided, cursor) = (self.is_undecided(), &mut self.cursor);
        if outcome.has_intervened {
            cursor.lead.restart(cursor.progress.stats.steps);
        }
        cursor.last_cut = Some(cursor.progress.t).filter(|_| outcome.has_acted);
        cursor.stalls = if is_lost || is_undecided || offset <= resolution * T::of(f64::from(MOST_STALLS)) {
            cursor.stalls + 1
        } else {
            0
        };
        if cursor.stalls <= MOST_STALLS + STALLS_EACH * self.tracks.len() as u32 || outcome.is_terminal {
            return Ok(());
        }
        Err(if is_lost { Cause::RestlessWhen.with([]) } else { outcome.blame(self.stepper.equations.program) })
    }
}
