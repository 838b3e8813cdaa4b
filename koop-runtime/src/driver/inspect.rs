//! Searching one step: for what its guards forbid, and for the exits of its switches and closures.

use koop_core::number::{Interval, Real, higher};

use super::Run;
use super::guards::Caution;
use super::survey::curve;
use crate::curve::{Curve, Step};
use crate::error::{Cause, Error};
use crate::events::{EventList, Track, weight_cell};
use crate::kernel::may_leave;
use crate::locate::{Exit, Found, INDIVISIBLE, Search, Side, Subject};
use crate::memory::with_row;
use crate::method::{BLIND_CUT, Estimator, Gear, Stepper, Trace, shortest};

/// With more switches than this, it is cheaper to bound them all over the curve than to search each.
const FEW_SWITCHES: usize = 2;
/// A step that is taken again for an exit is this many times as long as the way there.
const PAST_EXIT: f64 = 1.25;

impl<T: Real> Run<'_, T> {
    /// Whether the step that is being surveyed is in doubt.
    #[inline]
    pub(super) fn is_in_doubt(&self) -> bool {
        self.cursor.progress.in_doubt && self.cursor.survey.passed + 1 == self.cursor.progress.pending
    }

    /// Looks into a step that is in doubt. Gives the length to take it again with, if it cannot stand.
    pub(super) fn inspect(&mut self) -> Result<Option<T>, Error> {
        let (program, is_adaptive) = (self.stepper.equations.program, self.stepper.grid.is_none());
        let is_guarded = is_adaptive && !self.step.is_straight && !program.guards.is_empty();
        let mut caution = Caution { retake: None, scale: T::of(1.0), near_edge: None };
        let end = if !is_guarded && self.tracks.len() <= FEW_SWITCHES {
            self.search_switches()
        } else {
            let anything = Interval::new(T::of(f64::NEG_INFINITY), T::of(f64::INFINITY));
            let outcome = with_row(program.bounds.outputs.len(), anything, |bounds| {
                self.bound(bounds);
                let end = self.search_switches();
                let within = end.unwrap_or(self.step.length);
                if is_guarded && within > T::of(0.0) { self.heed_all(bounds, within, &mut caution) } else { Ok(()) }
                    .map(|()| end)
            });
            outcome.map_err(|cause| cause.with([]).at(self.step.t.to_f64()))?
        };
        let length = self.step.length;
        // A field that holds a root at its edge may be flat past an exit, where the step may have taken all its samples.
        let may_hide = |&end: &T| end + end < length && end > self.step.resolution(length) * T::of(INDIVISIBLE);
        if let Some((offset, cause)) = caution.retake {
            self.cursor.obstacle = Some(cause);
            return Ok(Some(if offset > T::of(0.0) { offset } else { length * T::of(BLIND_CUT) }));
        } else if let Some(end) = end.filter(|end| program.holds_bases && is_adaptive && may_hide(end)) {
            return Ok(Some(end * T::of(PAST_EXIT)));
        } else if end.is_none() && self.is_overdrawn() {
            return Ok(Some(length * T::of(0.5)));
        }
        (self.cursor.caution, self.cursor.near_edge) = (caution.scale, caution.near_edge.filter(|_| end.is_none()));
        Ok(None)
    }

    /// Bounds everything by samples of the step, which are tighter than the box that put it in doubt. Passes the
    /// switches that stay in their cells.
    fn bound(&mut self, bounds: &mut [Interval<T>]) {
        let (Curve { stepper: Stepper { equations, grid, .. }, step, from, to, .. }, rows) =
            (curve!(self), &*self.collocation.rows);
        if !step.is_straight {
            let trace =
                if step.context.0 == Gear::Implicit && grid.is_none() { Trace::Stages(rows) } else { Trace::End(to) };
            equations.sampled_doubts((step.t, from), step.length * step.direction, trace, bounds);
        }
        let tracks = equations.program.switches.iter().zip(&mut *self.tracks).filter(|(switch, _)| switch.is_bounded());
        for (k, (_, track)) in tracks.enumerate() {
            if !may_leave(bounds[k], &equations.limits[2 * k..]) && track.cell.contact.is_none() {
                (track.is_searched, track.exit, track.ahead) = (true, None, track.cell);
            }
        }
    }

    /// Finds the next exit of each switch for which that is not known. Gives how far the field then stays as it is.
    fn search_switches(&mut self) -> Option<T> {
        let (origin, mut end) = (self.cursor.survey.offset.unwrap_or(T::of(0.0)), None::<T>);
        if self.stepper.equations.bounded_switches() == 0 {
            return None;
        }
        let mut tracks = self.stepper.equations.program.switches.iter().zip(&*self.tracks);
        if tracks.any(|(switch, track)| switch.is_bounded() && !track.is_searched) {
            self.fit_series();
        }
        let (equations, mut curve) = (&self.stepper.equations, curve!(self));
        for (number, (switch, track)) in equations.program.switches.iter().zip(&mut *self.tracks).enumerate() {
            if core::mem::replace(&mut track.is_searched, true) {
                continue;
            }
            (track.exit, track.ahead) = (None, track.cell);
            let (mut subject, mut cell, mut reach) = (Subject::Signal(&switch.signal, 1), track.cell, None);
            if equations.slides[number].leader == Some(number) {
                subject = Subject::Weight(equations.leaders().take_while(|&other| other < number).count());
                (cell, reach) = (weight_cell(subject.value(equations, curve.step.t, curve.from)), Some(track.reach));
            } else if !switch.is_bounded() || !track.is_watched {
                continue;
            }
            let (mut search, trusted) = (Search::new(&mut curve, subject, cell), &mut self.cursor.survey.trusted);
            search.reach = reach;
            match search.run(origin, self.step.length) {
                Found::Exit(exit) => track.exit = Some(exit),
                Found::Until(offset) => *trusted = Some(trusted.map_or(offset, |other| other.least(offset))),
                Found::Nothing => {}
            }
            match search.reach {
                Some(reach) => track.reach = reach,
                None => track.ahead = search.cell,
            }
            // An exit that only rounding parts from the end of the run falls on that end.
            let Step { length, end: time, .. } = self.step;
            if let Some(Exit { offset, side: Some(side), slack: Some(slack), .. }) = &mut track.exit
                && time == self.settings.span[1]
                && length - *offset <= length * T::of(T::EPSILON).sqrt()
                && (equations.signal(&switch.signal, time, curve.to) - cell.end(*side)).abs() <= *slack
            {
                *offset = length;
            }
            let before = track.exit.filter(|_| switch.in_field).map(|exit| exit.before);
            end = before.filter(|&before| end.is_none_or(|end| before < end)).or(end);
        }
        // If the field jumps at once, the curve says nothing of where the others go from their levels.
        let (switches, is_at_once) = (&equations.program.switches, |exit: &mut Exit<T>| exit.is_at_once);
        if switches
            .iter()
            .zip(&mut *self.tracks)
            .any(|(own, track)| own.jumps && track.exit.as_mut().is_some_and(is_at_once))
        {
            let others = switches.iter().zip(&mut *self.tracks).filter(|(switch, _)| !switch.jumps);
            others.for_each(|(_, track)| _ = track.exit.take_if(is_at_once));
        }
        end
    }

    /// The same for the closures.
    #[inline]
    fn search_closures(&mut self, events: &mut dyn EventList<T>) -> Result<(), Error> {
        let (origin, mut watchers) = (self.cursor.survey.offset.unwrap_or(T::of(0.0)), self.cursor.watchers);
        while let Some(place) = watchers.next(events) {
            let tracker = events.tracker(place);
            if core::mem::replace(&mut tracker.track.is_searched, true) {
                continue;
            }
            self.fit_series();
            let (Track { cell, reach, .. }, toward, mut curve) = (tracker.track, tracker.role.toward, curve!(self));
            let mut search = Search::new(&mut curve, Subject::Closure(events.get(place)), cell);
            (search.ignored, search.reach) = (toward.map(Side::other), Some(reach));
            let (found, Search { cell, reach, .. }) = (search.run(origin, self.step.length), search);
            if let Found::Until(offset) = found {
                return Err(Cause::Restless
                    .with([(self.whens.len() + place) as f64])
                    .at(self.step.time(offset).to_f64()));
            }
            let track = &mut events.tracker(place).track;
            track.exit = if let Found::Exit(exit) = found { Some(exit) } else { None };
            (track.ahead, track.reach) = (cell, reach.unwrap_or(track.reach));
        }
        Ok(())
    }

    /// Calls `visit` with the track of each switch, if they were searched, and of each closure; and with whether its
    /// exit could do more than be reported.
    #[inline(always)]
    pub(super) fn each_track(&mut self, events: &mut dyn EventList<T>, mut visit: impl FnMut(&mut Track<T>, bool)) {
        let (searched, mut watchers) = (if self.is_in_doubt() { self.tracks.len() } else { 0 }, self.cursor.watchers);
        self.tracks[..searched].iter_mut().for_each(|track| visit(track, true));
        while let Some(place) = watchers.next(events) {
            let tracker = events.tracker(place);
            visit(&mut tracker.track, tracker.role.interrupts());
        }
    }

    /// Whether each switch that leaves its cell at once has a rate of exactly zero at the start of the step.
    #[cold]
    fn is_leaving_from_rest(&mut self) -> bool {
        let (equations, t, u) = (&self.stepper.equations, self.step.t, curve!(self).from);
        let mut leaving = equations
            .program
            .switches
            .iter()
            .zip(&*self.tracks)
            .filter(|(_, track)| track.exit.is_some_and(|exit| exit.is_at_once));
        equations.with_field(t, u, |rates| {
            leaving.all(|(switch, _)| equations.rate(&switch.signal, t, u, (rates, T::of(1.0))) == T::of(0.0))
        })
    }

    /// Whether all that has left its cell before an offset is a switch, and is there within its rounding of the level.
    #[cold]
    fn are_still_on_levels(&mut self, offset: T, events: &mut dyn EventList<T>) -> bool {
        let (mut left, has_left) = (0, |exit: &Exit<T>| exit.offset < offset);
        self.each_track(events, |track, _| left += usize::from(track.exit.as_ref().is_some_and(has_left)));
        let (equations, t, mut curve) = (&self.stepper.equations, self.step.time(offset), curve!(self));
        let (u, tolerance) = (curve.at(offset), self.stepper.control.tolerance(&Estimator::NONE, T::of(1.0)));
        let on_levels = equations.program.switches.iter().zip(&*self.tracks).filter(|(switch, track)| {
            track.exit.filter(has_left).and_then(|exit| exit.side).is_some_and(|side| {
                let mut subject = Subject::Signal(&switch.signal, 1);
                let gap = (subject.value(equations, t, u) - track.cell.end(side)).abs();
                gap <= subject.noise(equations, &tolerance, t, u).rounding
            })
        });
        on_levels.count() == left
    }

    /// The offset of the next event in the step. Whatever has left its cell by then takes part in it.
    #[inline]
    pub(super) fn next_event(&mut self, events: &mut dyn EventList<T>) -> Result<Option<T>, Error> {
        if self.is_in_doubt() && self.tracks.iter().any(|track| !track.is_searched) {
            self.search_switches();
        }
        self.search_closures(events)?;
        let (mut first, mut count, trusted) = (None::<(T, bool)>, 0, self.cursor.survey.trusted);
        self.each_track(events, |track, _| {
            if let Some(Exit { offset, is_at_once, .. }) = track.exit {
                (first, count) = (first.filter(|first| first.0 <= offset).or(Some((offset, is_at_once))), count + 1);
            }
        });
        let Some((mut offset, is_at_once)) = first.filter(|first| trusted.is_none_or(|trusted| first.0 <= trusted))
        else {
            return Ok(trusted);
        };
        if !is_at_once && count > 1 {
            // Exits are one event if time cannot tell them apart, or if the arguments of the earlier ones cannot.
            let ways = [self.step.resolution(offset) * T::of(INDIVISIBLE), self.step.length * T::of(T::EPSILON).sqrt()];
            let mut latest = |by: T| {
                let mut latest = offset;
                self.each_track(events, |track, _| {
                    latest =
                        track.exit.filter(|exit| exit.offset <= by).map_or(latest, |exit| higher(latest, exit.offset));
                });
                latest
            };
            let [same, near] = ways.map(|way| latest(offset + way));
            offset = if near > same && self.are_still_on_levels(near, events) { near } else { same };
        } else if is_at_once && self.cursor.stalls > 2 * self.tracks.len() as u32 && self.is_leaving_from_rest() {
            // The curves have sent a switch to and fro, whose rates on both sides are zero here and then lead back. The
            // run goes on a very little, to where they can tell that it slides.
            let way = higher(self.step.length * T::of(T::EPSILON).sqrt(), shortest(self.step.t));
            offset = self.step.snapped(offset + way).least(self.step.length);
        }
        Ok(Some(offset))
    }
}
