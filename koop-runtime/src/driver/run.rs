//! A run, and its loop.

use koop_core::number::Real;
use koop_core::program::{Program, Text};

use super::cursor::{Phase, States};
use super::{Cursor, Output, Settings, Sink, Sizes, Store};
use crate::curve::{BATCH, Step, Workspace};
use crate::error::{Cause, Error};
use crate::events::{EventList, Track, WhenState, unsorted, unsorted_in};
use crate::kernel::{Equations, Kernels, Table, Tangents};
use crate::memory::{Scratch, lines, with_scratch};
use crate::method::extrapolation::Rule;
use crate::method::implicit::{Collocation, KEPT};
use crate::method::{Family, Gear, Goal, Ordinary, Stepper};

/// An initial-value problem, with its types erased.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a, T: Real> {
    pub(crate) program: &'a Program,
    pub(crate) kernels: &'static Kernels<T>,
    pub(crate) family: Family,
    pub(crate) tangents: Option<&'a dyn Tangents<T>>,
    pub(crate) tables: &'a [Table],
    /// The user's parameters.
    pub(crate) params: &'a [T],
    pub(crate) start: &'a [T],
    pub(crate) settings: &'a Settings<'a, T>,
    /// The absolute tolerances, if the settings have one for each coordinate.
    pub(crate) atols: &'a [f64],
}

impl<T: Real> Problem<'_, T> {
    /// The sizes of a store in which so many steps may be pending.
    #[inline]
    pub(crate) fn sizes(&self, rows: usize) -> Sizes {
        Sizes::of(self.program, rows)
    }

    /// The lines of scratch that an open run takes.
    #[inline]
    pub(crate) fn lines(&self) -> usize {
        Workspace::<T>::lines(Workspace::<T>::sizes(self.program, self.family))
    }

    /// The entries of the table that sorts its stops and its clocks. Without one, each time takes a pass over its list.
    #[inline]
    pub(crate) fn unsorted(&self, events: &mut dyn EventList<T>) -> usize {
        unsorted(self.settings.stops) + unsorted_in(events)
    }

    /// The most steps that are worth keeping pending.
    #[inline]
    pub(crate) fn rows(&self, events: &dyn EventList<T>) -> usize {
        let is_unseen = matches!(self.settings.output, Output::Nothing) && self.tangents.is_none();
        if is_unseen && events.count() == 0 { 1 } else { BATCH }
    }

    /// Lends `work` a run that has started. The settings have passed their own check.
    #[inline(always)]
    pub(crate) fn with_run<R>(
        &self,
        events: &mut dyn EventList<T>,
        work: impl FnOnce(&mut Run<'_, T>, &mut dyn EventList<T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (sizes, unsorted) = (self.sizes(self.rows(events)), self.unsorted(events));
        with_scratch(sizes.lines::<T>() + lines::<u32>(unsorted) + self.lines(), |mut scratch| {
            let (store, order) = (Store::within(&mut scratch, sizes), scratch.take(unsorted, 0));
            // The run stays where it is: to move it would add a tenth to a short one.
            match &mut Run::open(self, store, order, scratch) {
                Ok(run) => run.start(self, events).and_then(|()| work(run, events)),
                Err(error) => Err(*error),
            }
        })
    }

    /// Writes the state where it ends. It must be [saving nothing](Settings::save_nothing).
    #[inline(never)]
    pub(crate) fn final_state(&self, events: &mut dyn EventList<T>, end: &mut [T]) -> Result<(), Error> {
        self.settings.check()?;
        self.with_run(events, |run, events| {
            run.go(events, &mut super::Discard)?;
            end.copy_from_slice(run.states.now);
            Ok(())
        })
    }
}

/// A run that is open: its cursor, with views of its store.
pub(crate) struct Run<'a, T: Real> {
    pub(crate) stepper: Stepper<'a, T>,
    pub(crate) settings: &'a Settings<'a, T>,
    pub(crate) cursor: Cursor<T>,
    pub(crate) states: States<'a, T>,
    pub(crate) collocation: Collocation<'a, T>,
    pub(crate) tracks: &'a mut [Track<T>],
    pub(crate) whens: &'a mut [WhenState<T>],
    /// See [`Problem::unsorted`].
    pub(crate) order: &'a mut [u32],
    pub(crate) workspace: Workspace<'a, T>,
    /// The step that is being surveyed.
    pub(super) step: Step<T>,
    /// That of the next steps.
    pub(crate) goal: Goal<T>,
}

impl<'a, T: Real> Run<'a, T> {
    /// Checks the options, and lays out the store. The run must then [start](Self::start) or [resume](Self::resume).
    #[inline(never)]
    pub(crate) fn open(
        problem: &Problem<'a, T>,
        store: Store<'a, T>,
        order: &'a mut [u32],
        scratch: Scratch<'a>,
    ) -> Result<Self, Error> {
        let Problem { program, kernels, family, tangents, tables, settings, .. } = *problem;
        let (n, Store { mut numbers, tracks, slides, whens, marks }) = (program.coordinates.len(), store);
        let bounded = program.switches.iter().filter(|switch| switch.is_bounded()).count();
        let mut take = |len: usize| numbers.split_off_mut(..len).unwrap_or_default();
        let (params, constants) = (take(program.params), take(program.constants.outputs.len()));
        let (limits, atols) = (take(2 * bounded + program.positivity.coordinates.len()), take(n));
        let states = States { now: take(n), carry: take(n), starts: take(marks.len() * n), marks };
        let collocation = Collocation { solved: None, rows: take(KEPT * n).as_chunks_mut().0 };

        let composition = match family {
            Family::Composition(name) => {
                let place = program.compositions.iter().position(|method| method.entry.name == name);
                Some(place.ok_or_else(|| Cause::NotRequested.with([]).about(&Text::Static(name)))?)
            }
            _ => None,
        };
        let grid = settings.grid(composition.is_none())?;
        let control = settings.control(problem.atols, &program.coordinates, atols)?;
        let (path, direction) = (settings.path, settings.direction());
        let equations =
            Equations { program, kernels, tangents, tables, path, n, params, constants, limits, slides, sliding: 0 };
        let rule = Rule::for_tolerance::<T>(control.atol, control.rtol);
        let stepper = Stepper { equations, family, composition, rule, control, grid, direction };
        let cursor = Cursor::new(settings.span[0], direction, stepper.first_gear());
        let workspace = Workspace::new(scratch, Workspace::<T>::sizes(program, family));
        let (t, goal, context) = (settings.span[0], Goal::at(direction), (Gear::Explicit, direction));
        let step = Step { t, lag: t, length: t, direction, end: t, context, is_straight: false, is_fine: false };
        Ok(Self { stepper, settings, cursor, states, collocation, tracks, whens, order, workspace, step, goal })
    }

    /// Starts afresh on a problem that differs only in its parameters, tables and start. Nothing of the last shows.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn restart(&mut self, problem: &Problem<'a, T>, events: &mut dyn EventList<T>) -> Result<(), Error> {
        let equations = &mut self.stepper.equations;
        (equations.tables, equations.sliding, self.collocation.solved) = (problem.tables, 0, None);
        equations.limits.fill(T::of(0.0));
        self.states.carry.fill(T::of(0.0));
        self.cursor = Cursor::new(self.settings.span[0], self.stepper.direction, self.stepper.first_gear());
        self.workspace.next_run();
        self.start(problem, events)
    }

    /// The cursor from which a run on the same store can resume.
    #[inline]
    pub(crate) fn close(&self) -> Cursor<T> {
        Cursor { sliding: self.stepper.equations.sliding, solved: self.collocation.solved, ..self.cursor }
    }

    /// Goes on from where a run on the same store was closed.
    #[inline]
    pub(crate) fn resume(&mut self, cursor: &Cursor<T>) {
        (self.cursor, self.stepper.equations.sliding, self.collocation.solved) =
            (*cursor, cursor.sliding, cursor.solved);
    }

    /// The time and the state that it has reached.
    #[inline]
    pub(crate) fn point(&self) -> (T, &[T]) {
        (self.cursor.progress.t, self.states.now)
    }

    /// Goes on until it is done, or the sink makes it pause.
    #[inline(never)]
    pub(crate) fn go(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        while self.prepare(events, sink)? {
            self.take_steps();
        }
        Ok(())
    }

    /// Takes the ordinary steps toward its goal, fixed or adaptive.
    #[inline]
    pub(crate) fn take_steps(&mut self) {
        if self.stepper.grid.is_some() { self.take_fixed_steps() } else { self.take_ordinary_steps() }
    }

    /// As [`go`](Self::go); but it also pauses at any ordinary steps, for the caller to take. Gives whether it has.
    #[inline]
    pub(crate) fn prepare(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<bool, Error> {
        self.turn(events, sink).map_err(|error| self.fail(error))
    }

    /// Ends the run. Steps past the failure leave no trace.
    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        if self.cursor.progress.pending > 0 {
            self.rewind();
        }
        self.cursor.phase = Phase::Done;
        error.at(error.time().unwrap_or(self.cursor.progress.t.to_f64()))
    }

    /// The loop. A phase that does not end has been paused by the sink.
    #[inline(never)]
    fn turn(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<bool, Error> {
        loop {
            if self.cursor.phase == Phase::Survey && self.cursor.progress.pending == 0 {
                // A tight loop that has declined the next step may have taken none.
                self.cursor.stalls *= u32::from(self.cursor.progress.is_unusual);
                self.cursor.phase = Phase::Arrive;
            } else if self.cursor.phase == Phase::Survey {
                self.survey(events, sink)?;
            }
            if self.cursor.phase == Phase::Arrive {
                self.arrive(events, sink)?;
            }
            if self.cursor.phase == Phase::Depart && !sink.is_waiting() {
                self.depart(events, sink)?;
            }
            if self.cursor.phase != Phase::Step {
                return Ok(false);
            }
            self.set_goal(sink.until());
            self.cursor.phase = Phase::Survey;
            if self.begin_ordinary_steps() {
                return Ok(true);
            }
            if self.stepper.grid.is_some() { self.take_odd_fixed_step() } else { self.take_careful_steps() }?;
        }
    }

    /// Whether its sink has a [`Follower`](super::Follower).
    #[inline(always)]
    pub(super) fn has_derivatives(&self) -> bool {
        self.stepper.equations.tangents.is_some()
    }

    /// Whether a time has come.
    #[inline(always)]
    pub(super) fn has_come(&self, time: Option<T>) -> bool {
        time.is_some_and(|time| !self.stepper.before(self.cursor.progress.t, time))
    }

    /// The phase at the end of some steps.
    #[inline(always)]
    fn arrive(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        if self.cursor.progress.in_doubt || self.has_come(self.cursor.due) {
            self.meet_end(events, sink)?;
        }
        if !matches!(self.settings.output, Output::Nothing) && !self.save_here(None, sink)? {
            return Ok(());
        }
        let cursor = &mut self.cursor;
        let has_ended = match &self.stepper.grid {
            Some(grid) => cursor.grid.index == grid.count || grid.h == T::of(0.0),
            None => cursor.progress.t == self.settings.span[1],
        };
        cursor.phase = if cursor.is_terminal || has_ended { Phase::Done } else { Phase::Depart };
        sink.arrives(self)?;
        self.review()
    }

    /// The phase before the next steps. What is due on the clock is done here, so the step that led here, and the
    /// points that are saved here, know nothing of it.
    #[inline(always)]
    fn depart(&mut self, events: &mut dyn EventList<T>, sink: &mut dyn Sink<T>) -> Result<(), Error> {
        let mut next = self.stepper.earlier(self.cursor.alarm, self.cursor.due);
        if self.has_come(next) || (!self.cursor.has_departed && self.tracks.len() + self.whens.len() > 0) {
            self.keep_appointments(events, sink)?;
            if sink.is_waiting() {
                return Ok(());
            }
            next = self.stepper.earlier(self.cursor.alarm, self.cursor.due);
        }
        while self.has_come(self.cursor.stop) {
            self.cursor.stop = self.cursor.stops.next(self.settings.stops, self.stepper.direction, self.order);
        }
        let (cursor, stepper) = (&mut self.cursor, &self.stepper);
        let sooner = |limit: T, time: Option<T>| time.filter(|&time| stepper.before(time, limit)).unwrap_or(limit);
        let limit = sooner(sooner(self.settings.span[1], next), cursor.stop);
        let was_at_limit = core::mem::replace(&mut cursor.limit, limit) == cursor.progress.t && cursor.has_departed;
        (cursor.phase, cursor.has_departed) = (if cursor.is_terminal { Phase::Done } else { Phase::Step }, true);
        if core::mem::take(&mut cursor.has_turned) || was_at_limit {
            self.look_ahead();
        }
        sink.departs(self)
    }

    #[inline(always)]
    fn set_goal(&mut self, until: u64) {
        let Cursor { progress, gearbox, sampler, watchers, .. } = &self.cursor;
        let sees_all = !watchers.is_empty() || self.has_derivatives() || matches!(self.settings.output, Output::Steps);
        let (never, steps) = (self.stepper.direction * T::of(f64::INFINITY), progress.stats.steps);
        self.goal = Goal {
            limit: self.cursor.limit,
            watch: if sees_all { progress.t } else { sampler.next.unwrap_or(never) },
            until: self.cursor.review.at.min(until).min(if gearbox.due > steps { gearbox.due } else { u64::MAX }),
            room: self.cursor.lead.room(steps).min(self.states.marks.len()),
            patience: gearbox.patience,
        };
    }

    /// The run, as a tight loop sees it.
    #[inline]
    pub(crate) fn ordinary(&mut self) -> (&Stepper<'a, T>, Ordinary<'_, T>) {
        let States { now, carry, starts, marks } = &mut self.states;
        (&self.stepper, Ordinary { goal: &self.goal, progress: &mut self.cursor.progress, now, carry, starts, marks })
    }
}
