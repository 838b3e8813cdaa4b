//! Searching one step: for what its guards forbid, and for the exits of its switches and closures.

use koop_core::number::{Real, higher};
use koop_core::program::Op;

use super::Run;
use super::survey::curve;
use crate::error::{Cause, Error};
use crate::events::{EventList, Track, weight_cell};
use crate::kernel::{may_leave, may_pass};
use crate::locate::{Caution, Exit, Found, Search, Side, Subject, Target};
use crate::memory::with_row;
use crate::method::{BLIND_CUT, shortest};

/// With more switches than this, it is cheaper to bound them all over the curve than to search each.
const FEW_SWITCHES: usize = 2;
/// A step that is taken again for an exit is this many times as long as the way there.
const PAST_EXIT: f64 = 1.25;
/// Exits within this many resolutions of time are one event.
const TOGETHER: f64 = 8.0;

impl<T: Real> Run<'_, T> {
    /// Whether the step that is being surveyed is in doubt.
    #[inline]
    pub(super) fn is_in_doubt(&self) -> bool {
        self.cursor.progress.in_doubt && self.cursor.survey.passed + 1 == self.cursor.progress.pending
    }

    /// Looks into a step that is in doubt. Gives the length to take it again with, if it cannot stand.
    pub(super) fn inspect(&mut self) -> Result<Option<T>, Error> {
        let (equations, is_adaptive) = (&self.stepper.equations, self.stepper.grid.is_none());
        let program = equations.program;
        let guards = if is_adaptive && !self.cursor.shape.is_some_and(|shape| shape.is_straight) {
            program.guards.len()
        } else {
            0
        };
        let mut caution = Caution { retake: None, scale: T::of(1.0), near_edge: None };
        let mut end = None;
        self.tracks.iter_mut().for_each(|track| track.is_searched = false);
        if guards > 0 || equations.has_bounded_switches() {
            self.fit_series();
            with_row(guards, false, |doubts| {
                self.bound(doubts);
                self.search_switches();
                let in_field = program.switches.iter().zip(&*self.tracks).filter(|(switch, _)| switch.in_field);
                end = in_field.filter_map(|(_, track)| track.exit).map(|exit| exit.before).reduce(T::least);
                let (mut curve, progress) = (curve!(self), &self.cursor.progress);
                let (end, run) = (end.unwrap_or(curve.step.length), (progress.stats.steps, progress.pacing.scale));
                let heeded = doubts.iter().copied().enumerate().filter(|_| end > T::of(0.0));
                heeded.into_iter().try_for_each(|guard| curve.heed(guard, end, run, &mut caution))
            })
            .map_err(|cause| cause.with([]).at(self.states.marks[self.cursor.survey.passed].t.to_f64()))?;
        }
        let length = curve!(self).step.length;
        if let Some((offset, cause)) = caution.retake {
            self.cursor.obstacle = Some(cause);
            return Ok(Some(if offset > T::of(0.0) { offset } else { length * T::of(BLIND_CUT) }));
        } else if let Some(end) = end.filter(|&end| end + end < length && is_adaptive && self.may_hide(end)) {
            return Ok(Some(end * T::of(PAST_EXIT)));
        } else if end.is_none() && self.is_overdrawn() {
            return Ok(Some(length * T::of(0.5)));
        }
        (self.cursor.caution, self.cursor.near_edge) = (caution.scale, caution.near_edge.filter(|_| end.is_none()));
        Ok(None)
    }

    /// Whether the error estimate may have missed all that lies before an exit at this offset. A locked field holds the
    /// base of a root at its edge, which is the only inequality left in it. It is then flat past the exit, where the step
    /// may have taken all its samples.
    fn may_hide(&self, offset: T) -> bool {
        let mut operations = self.stepper.equations.program.field.code.runs.iter().map(|&run| Op::of_run(run).0);
        offset > shortest(self.cursor.progress.t) * T::of(TOGETHER) && operations.any(|op| op == Op::Less)
    }

    /// Bounds everything over the step's curve, which is tighter than the box that put it in doubt. Passes the switches
    /// that stay in their cells, and notes the guards that need a search.
    fn bound(&mut self, doubts: &mut [bool]) {
        let (program, limits) = (self.stepper.equations.program, &*self.stepper.equations.limits);
        if doubts.is_empty() && program.switches.len() <= FEW_SWITCHES {
            return;
        }
        curve!(self).bound_step(&mut |output| {
            let mut first = 0;
            for (_, track) in program.switches.iter().zip(&mut *self.tracks).filter(|(switch, _)| switch.is_bounded()) {
                if !track.is_sliding && track.cell.contact.is_none() && !may_leave(output(first), &limits[2 * first..])
                {
                    (track.is_searched, track.exit, track.ahead) = (true, None, track.cell);
                }
                first += 1;
            }
            for (guard, doubt) in program.guards.iter().zip(&mut *doubts) {
                *doubt = may_pass(guard.kind, |k| output(first + k));
                first += guard.kind.outputs();
            }
        });
    }

    /// Finds the next exit of each switch for which that is not known.
    pub(super) fn search_switches(&mut self) {
        let (equations, origin) = (&self.stepper.equations, self.cursor.survey.offset.unwrap_or(T::of(0.0)));
        let mut curve = curve!(self);
        let (step, mut trusted) = (curve.step, self.cursor.survey.trusted);
        for (number, (switch, track)) in equations.program.switches.iter().zip(&mut *self.tracks).enumerate() {
            if core::mem::replace(&mut track.is_searched, true) {
                continue;
            }
            (track.exit, track.ahead) = (None, track.cell);
            let slide = equations.slides[..equations.sliding].iter().position(|slide| slide.switch == number);
            let (subject, cell, reach) = match slide {
                _ if origin >= step.length => continue,
                Some(place) => {
                    let mut weight = Subject::Weight(place);
                    let cell = weight_cell(weight.value(equations, step.t, step.from));
                    (weight, cell, Some(track.reach))
                }
                None if switch.is_bounded() && track.is_watched => {
                    (Subject::Signal(&switch.signal, 1), track.cell, None)
                }
                None => continue,
            };
            let mut search = Search::new(&mut curve, subject, Target::Exit(cell, None), reach);
            match search.run(origin, step.length) {
                Found::Exit(exit) => track.exit = Some(exit),
                Found::Until(offset) => trusted = Some(trusted.map_or(offset, |other| other.least(offset))),
                Found::Nothing => {}
            }
            track.reach = search.reach.unwrap_or(track.reach);
            track.ahead = search.cell().copied().filter(|_| slide.is_none()).unwrap_or(track.cell);
        }
        self.cursor.survey.trusted = trusted;
    }

    /// The same for the closures.
    fn search_closures(&mut self, events: &mut dyn EventList<T>) -> Result<(), Error> {
        let (origin, mut watchers) = (self.cursor.survey.offset.unwrap_or(T::of(0.0)), self.cursor.watchers);
        let mut curve = curve!(self);
        let length = curve.step.length;
        while let Some(place) = watchers.next(events) {
            let event = events.get(place);
            let (track, ignored) = (event.tracker().track, event.role().toward.map(Side::other));
            if track.is_searched {
                continue;
            }
            let mut search =
                Search::new(&mut curve, Subject::Closure(event), Target::Exit(track.cell, ignored), Some(track.reach));
            let found = if origin < length { search.run(origin, length) } else { Found::Nothing };
            let (reach, ahead) = (search.reach.unwrap_or(track.reach), search.cell().copied().unwrap_or(track.cell));
            let exit = match found {
                Found::Exit(exit) => Some(exit),
                Found::Until(offset) => {
                    return Err(Cause::Restless
                        .with([(self.whens.len() + place) as f64])
                        .at(curve.step.time(offset).to_f64()));
                }
                Found::Nothing => None,
            };
            let track = &mut events.get(place).tracker().track;
            (track.exit, track.is_searched, track.reach, track.ahead) = (exit, true, reach, ahead);
        }
        Ok(())
    }

    /// Calls `visit` with the track of each switch, if they were searched, and of each closure.
    pub(super) fn each_track(&mut self, events: &mut dyn EventList<T>, mut visit: impl FnMut(&mut Track<T>)) {
        if self.is_in_doubt() {
            self.tracks.iter_mut().for_each(&mut visit);
        }
        let mut watchers = self.cursor.watchers;
        while let Some(place) = watchers.next(events) {
            visit(&mut events.get(place).tracker().track);
        }
    }

    /// Whether switches have been sent to and fro at one time, as one is whose rates on both sides are zero there and
    /// then lead back. The run then goes on a very little, once, to where those rates can tell that it slides.
    pub(super) fn is_undecided(&self) -> bool {
        self.cursor.stalls as usize == 4 * self.tracks.len() + 4
    }

    /// Whether each switch that leaves its cell at once has a rate of exactly zero at the start of the step.
    fn is_leaving_from_rest(&self) -> bool {
        let (equations, (t, u)) =
            (&self.stepper.equations, self.states.point(&self.cursor.progress, self.cursor.survey.passed));
        equations.with_field(t, &u[..equations.n], |rates| {
            let mut leaving = equations
                .program
                .switches
                .iter()
                .zip(&*self.tracks)
                .filter(|(_, track)| track.exit.is_some_and(|exit| exit.is_at_once))
                .peekable();
            leaving.peek().is_some()
                && leaving.all(|(switch, _)| equations.rate(&switch.signal, t, u, (rates, T::of(1.0))) == T::of(0.0))
        })
    }

    /// The offset of the next event in the step. Whatever has left its cell by then takes part in it.
    pub(super) fn next_event(&mut self, events: &mut dyn EventList<T>) -> Result<Option<T>, Error> {
        if self.is_in_doubt() {
            self.search_switches();
        }
        self.search_closures(events)?;
        let mut first: Option<Exit<T>> = None;
        self.each_track(events, |track| {
            first = track.exit.filter(|exit| first.is_none_or(|first| exit.offset < first.offset)).or(first)
        });
        let trusted = self.cursor.survey.trusted;
        let Some(first) = first.filter(|first| trusted.is_none_or(|trusted| first.offset <= trusted)) else {
            return Ok(trusted);
        };
        let slack = if first.is_at_once { T::of(0.0) } else { curve!(self).resolution(first.offset) * T::of(TOGETHER) };
        let mut offset = first.offset;
        self.each_track(events, |track| {
            offset = track
                .exit
                .filter(|exit| exit.offset <= first.offset + slack)
                .map_or(offset, |exit| higher(offset, exit.offset));
        });
        if first.is_at_once && self.is_undecided() && self.is_leaving_from_rest() {
            let curve = curve!(self);
            let way = higher(curve.step.length * T::of(T::EPSILON).sqrt(), shortest(curve.step.t));
            offset = curve.snapped(offset + way).least(curve.step.length);
        }
        Ok(Some(offset))
    }
}
