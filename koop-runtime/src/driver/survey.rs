//! Looking into the pending steps in turn, as far as the first that an event cuts short.

use koop_core::number::{Real, higher};

use super::cursor::{Phase, Shape, Survey};
use super::{Output, Run, Sink};
use crate::curve::series::{Jet, screen};
use crate::curve::{NARROW, Step};
use crate::error::{Cause, Error};
use crate::events::{EventList, Occasion, Outcome};
use crate::locate::VOUCHED;
use crate::memory::with_row;
use crate::method::{Gear, NO_TREND};

/// A step that is to hold the next event is this many times as long as the way to the last.
const PAST_EVENT: f64 = 1.3;
/// A run will never get on after this many events running that took no time, and this many more for each switch and
/// closure.
const MOST_STALLS: u32 = 64;
const STALLS_EACH: u32 = 8;
/// Nor will one that has thrown away this many attempts for each step that it has kept, and for as many steps more.
const MOST_REJECTED: u64 = 256;

/// The curve of the step that a run is surveying.
macro_rules! curve {
    ($run:ident) => {
        $crate::curve::Curve {
            stepper: &$run.stepper,
            step: &$run.step,
            from: $run.states.point(&$run.cursor.progress, $run.cursor.survey.passed).1,
            to: $run.states.point(&$run.cursor.progress, $run.cursor.survey.passed + 1).1,
            series: Some($run.cursor.survey.passed)
                .filter(|&place| $run.workspace.served.is_some_and(|served| served >> place & 1 == 1)),
            collocation: &$run.collocation,
            workspace: &mut $run.workspace,
        }
    };
}
pub(super) use curve;

impl<T: Real> Run<'_, T> {
    /// Gives the pending steps their polynomials, if series may serve them. Gives a bit for each that they do.
    #[inline]
    pub(super) fn fit_series(&mut self) -> u64 {
        #[inline(never)]
        fn fit<T: Real>(Run { stepper, cursor, states, workspace, .. }: &mut Run<'_, T>) -> u64 {
            let pending = cursor.progress.pending;
            let is_plain = cursor.shape.is_none() && stepper.equations.sliding == 0 && cursor.gear == Gear::Explicit;
            // A lone step is searched in the time that it would take to screen it.
            let options = (cursor.caution, pending > 1 && !cursor.watchers.is_empty());
            let (starts, end) = ((&states.marks[..pending], &*states.starts), (cursor.progress.t, &*states.now));
            let served = if is_plain { workspace.fit_series(stepper, starts, end, options) } else { 0 };
            *workspace.served.insert(served)
        }
        self.workspace.served.unwrap_or_else(|| fit(self))
    }

    /// Notes for each closure the pending steps whose samples show it to be clear of zero.
    fn screen(&mut self, events: &mut dyn EventList<T>) {
        let (served, n, pending) = (self.fit_series(), self.stepper.equations.n, self.cursor.progress.pending);
        let (mut watchers, mut values) = (self.cursor.watchers, Jet::zero());
        while let Some(place) = watchers.next(events) {
            let (event, jets) = (events.get(place), &*self.workspace.jets);
            event.tracker().clear = [0; 2];
            if served != 0 {
                event.values_along(&jets[n], &jets[2 * n + 1..][..n], pending, &mut values);
                event.tracker().clear =
                    screen(self.stepper.equations.path, &values).map(|clear| clear & self.workspace.shaped);
            }
        }
    }

    /// Passes up to so many steps that every closure is clear of, and gives their number.
    fn pass_clear(&mut self, events: &mut dyn EventList<T>, mut count: usize) -> usize {
        let (first, n) = (self.cursor.survey.passed, self.stepper.equations.n);
        let Some(clock) = self.workspace.jets.get(n) else { return 0 };
        let times = &clock.0[0][first..];
        let lengths = |count: usize| times[..=count].windows(2).map(|ends| (ends[1] - ends[0]).abs());
        let (mut watchers, mut longest) = (self.cursor.watchers, T::of(0.0));
        while let Some(place) = watchers.next(events) {
            let tracker = events.tracker(place);
            let ([low, high], is_free) = (tracker.track.cell.ends, tracker.track.cell.contact.is_none());
            let clear = if is_free && low < high { tracker.clear[usize::from(high > T::of(0.0))] } else { 0 };
            count = count.min((clear >> first).trailing_ones() as usize);
            longest = lengths(count).fold(T::of(0.0), higher);
            // As in a search, each step must be within reach, and extends it.
            let mut reach = tracker.track.reach;
            if longest > reach {
                let is_within = |&length: &T| {
                    let is_within = length <= reach;
                    reach = higher(reach, length * T::of(VOUCHED));
                    is_within
                };
                count = lengths(count).take_while(is_within).count();
                longest = lengths(count).fold(T::of(0.0), higher);
            }
        }
        let mut watchers = self.cursor.watchers;
        while let Some(place) = watchers.next(events).filter(|_| count > 0) {
            let track = &mut events.tracker(place).track;
            track.reach = higher(track.reach, longest * T::of(VOUCHED));
        }
        count
    }

    /// The phase that follows steps, if any are pending.
    #[inline(never)]
    pub(super) fn survey(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let (pending, is_watching) = (self.cursor.progress.pending, !self.cursor.watchers.is_empty());
        if is_watching && pending > 1 {
            self.screen(events);
        }
        while self.cursor.phase == Phase::Survey && !sink.is_waiting() {
            let first = self.cursor.survey.passed;
            let mut quiet = (pending - usize::from(self.cursor.progress.in_doubt)).saturating_sub(first);
            if self.has_derivatives() {
                quiet = 0;
            } else if quiet > 0 && self.saves_before(self.states.point(&self.cursor.progress, first + quiet).0) {
                let reads = !self.cursor.sampler.takes_partial_steps;
                quiet = quiet.min(if reads { (self.fit_series() >> first).trailing_ones() as usize } else { 0 });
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

    /// Makes `step` the one that is being surveyed.
    #[inline]
    fn load_step(&mut self) {
        let (cursor, direction, zero) = (&self.cursor, self.stepper.direction, T::of(0.0));
        let (mark, end) =
            (&self.states.marks[cursor.survey.passed], self.states.point(&cursor.progress, cursor.survey.passed + 1).0);
        let (t, context) = (mark.t, (cursor.gear, mark.pacing.scale * cursor.caution));
        let Shape { lag, length, is_straight } =
            cursor.shape.unwrap_or(Shape { lag: zero, length: (end - t).abs(), is_straight: false });
        let share = T::of(higher(NARROW * T::EPSILON, self.stepper.control.rtol));
        let is_fine = self.stepper.grid.is_none() && lag == zero && t.abs() * T::of(T::EPSILON) <= length * share;
        self.step = Step { t, lag, length, direction, end, context, is_straight, is_fine };
    }

    /// Looks into one step. Gives whether the run has passed its end.
    #[inline]
    fn survey_step(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<bool, Error> {
        self.load_step();
        let Step { end, length, .. } = self.step;
        if self.cursor.survey.offset.is_none() {
            self.workspace.next_step();
            self.each_track(events, |track, _| (track.is_searched, track.exit) = (false, None));
            if self.is_in_doubt()
                && let Some(length) = self.inspect()?
            {
                return self.retake(length).map(|()| false);
            }
            (self.cursor.survey.offset, self.cursor.survey.is_crowded) = (Some(T::of(0.0)), self.is_crowded(end));
        }
        loop {
            let offset = self.next_event(events)?;
            let t = offset.filter(|&offset| offset < length).map(|offset| self.step.time(offset));
            let t = t.filter(|&t| self.stepper.before(t, end)).unwrap_or(end);
            if self.saves_before(t) && !self.save_curve(t, sink)? {
                return Ok(false);
            }
            let Some(offset) = offset.map(|offset| if t == self.settings.span[1] { length } else { offset }) else {
                break;
            };
            if with_row(self.states.now.len(), t, |u| self.meet(offset, (t, u), events, sink))? {
                return Ok(false);
            }
            self.cursor.survey.offset = Some(offset);
        }
        self.lead_follower(length, sink)?;
        self.each_track(events, |track, _| track.cell = if track.is_searched { track.ahead } else { track.cell });
        Ok(true)
    }

    /// Deals with the event at an offset of that step. Gives whether it has cut the step short.
    #[inline]
    fn meet(
        &mut self,
        offset: T,
        (t, u): (T, &mut [T]),
        events: &mut dyn EventList<T>,
        sink: &mut dyn Sink<T>,
    ) -> Result<bool, Error> {
        self.fit_series();
        u.copy_from_slice(curve!(self).at(offset));
        let is_lost = self.cursor.survey.trusted.is_some_and(|trusted| trusted <= offset);
        let mut outcome = Outcome { ends_step: is_lost || self.step.is_straight, ..Outcome::default() };
        let mut is_quiet = !outcome.ends_step;
        self.each_track(events, |track, interrupts| {
            track.arrival = track.exit.take_if(|exit| exit.offset <= offset);
            is_quiet &= track.arrival.is_none() || !interrupts;
        });
        if !is_quiet {
            self.lead_follower(offset, sink)?;
            self.settle(t, u);
        }
        let occasion = if is_quiet { Occasion::Crossing } else { Occasion::Arrival };
        self.iterate((occasion, &mut outcome), (t, u), self.step.length * self.step.direction, events, sink)?;
        let way = offset - self.cursor.survey.offset.unwrap_or(T::of(0.0));
        let is_stalled = is_lost || way <= self.step.resolution(offset) * T::of(f64::from(MOST_STALLS));
        if outcome.ends_step {
            self.cut(offset, (t, u))?;
            self.note(&outcome);
            self.cursor.last_cut = Some(self.cursor.progress.t).filter(|_| outcome.has_acted);
        }
        let cursor = &mut self.cursor;
        if outcome.has_intervened {
            cursor.lead.restart(cursor.progress.stats.steps);
        }
        cursor.stalls = if is_stalled { cursor.stalls + 1 } else { 0 };
        if cursor.stalls <= MOST_STALLS + STALLS_EACH * (self.tracks.len() + events.count()) as u32
            || outcome.is_terminal
        {
            return Ok(outcome.ends_step);
        }
        Err(if is_lost { Cause::RestlessWhen.with([]) } else { outcome.blame(self.stepper.equations.program) })
    }

    /// Brings any derivatives up to an offset of that step.
    #[inline]
    fn lead_follower(&mut self, offset: T, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let Some(follower) = self.has_derivatives().then(|| sink.follower()).flatten() else { return Ok(()) };
        self.fit_series();
        let from = core::mem::replace(&mut self.cursor.survey.followed, offset.into()).unwrap_or(T::of(0.0));
        follower.follow(&mut curve!(self), [from, offset])
    }

    /// Forgets the pending steps. The one that is being surveyed stays as the last.
    #[inline]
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
    #[inline]
    pub(super) fn rewind(&mut self) {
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

    /// Counts the last step as an attempt that was thrown away. No limit on the steps would end a run that only does that.
    fn discount(&mut self) -> Result<(), Error> {
        let stats = &mut self.cursor.progress.stats;
        (stats.steps, stats.rejected) = (stats.steps - 1, stats.rejected + 1);
        stats.implicit -= u64::from(self.cursor.gear == Gear::Implicit);
        if stats.rejected / MOST_REJECTED <= stats.steps + MOST_REJECTED {
            return Ok(());
        }
        Err(self.explain(self.cursor.obstacle.unwrap_or(Cause::Vanished)))
    }

    /// Takes back the step that is being surveyed, to take one of this length in its place.
    fn retake(&mut self, length: T) -> Result<(), Error> {
        let Step { t, lag, length: whole, .. } = self.step;
        self.rewind();
        let (cursor, width) = (&mut self.cursor, self.states.now.len());
        self.states.now.copy_from_slice(&self.states.starts[..width]);
        // A length that time would round back up to the whole must not lead to the same step again.
        let is_same = (t + length * self.stepper.direction - t).abs() >= whole;
        (cursor.progress.t, cursor.lag, cursor.cap) = (t, lag, Some(if is_same { whole * T::of(0.5) } else { length }));
        cursor.progress.pacing.h = cursor.progress.pacing.h.abs().least(whole) * self.stepper.direction;
        cursor.has_turned = true;
        self.discount()
    }

    /// Ends the step that is being surveyed at an offset, where an event has left this point.
    #[inline]
    fn cut(&mut self, offset: T, (t, u): (T, &[T])) -> Result<(), Error> {
        let Step { t: start, lag, length, direction, is_straight, is_fine, .. } = self.step;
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
        if offset == T::of(0.0) { self.discount() } else { Ok(()) }
    }
}
