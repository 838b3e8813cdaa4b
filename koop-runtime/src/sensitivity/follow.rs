//! Carrying derivatives along a run, over the curves of its own steps.
//!
//! A *row* holds the state, and after it one *column* for each input. The columns cover each step in as many stretches
//! as their own errors ask for: by [collocation](super::variational) where that serves, and else by the run's method on
//! dual numbers.

use std::vec;
use std::vec::Vec;

use koop_core::number::{Real, Scalar, higher, tabulate};

use super::duals::Duals;
use super::rest::check_rest;
use super::variational::{Attempt, Forward, Stretch, Task, Variational};
use crate::curve::Curve;
use crate::driver::{Follower, Jump, Output, Run, Sink};
use crate::error::{Cause, Error};
use crate::events::EventList;
use crate::locate::INDIVISIBLE;
use crate::memory::with_row;
use crate::method::implicit::tableau::{END, NODES, SLOTS, STAGES};
use crate::method::implicit::{self, Collocation, KEPT, basis};
use crate::method::{BLIND_CUT, Gear, NO_TREND, Trial, split};
use crate::solution::{Saved, reserve};

/// The slots in the order of time.
const IN_ORDER: [usize; SLOTS] = [0, 4, 1, 5, 7, 2, 6, END];
/// A stretch is lengthened by up to this factor if that spares one. Step control leaves more room than that.
const STRETCH: f64 = 1.1;

/// What takes the derivatives.
pub(super) trait Observer<T: Real> {
    /// Takes the row of a saved point, with the derivatives of its time if that moves. One that lies inside a collocated
    /// stretch comes before that, with its share of it.
    fn point(&mut self, _t: (T, &[T]), _row: &[T], _share: Option<T>) -> Result<(), Error> {
        Ok(())
    }
    /// Sees the row after a stretch; and if that was collocated, the state at its slots.
    fn stretch(&mut self, _row: &mut [T], _collocated: Option<(Stretch<T>, &[[T; SLOTS]])>) -> Result<(), Error> {
        Ok(())
    }
    /// Sees the row before an event iteration.
    fn before_jump(&mut self, _row: &mut [T]) {}
    /// Sees it afterwards, with the derivatives of time and the parameters as they were before.
    fn after_jump(&mut self, _row: &mut [T], _shift: &[T], _params: &[T]) -> Result<(), Error> {
        Ok(())
    }
    /// Whether the run should pause.
    fn is_full(&self) -> bool {
        false
    }
}

/// How far the derivatives have come.
#[derive(Clone)]
pub(super) struct Place<T> {
    row: Vec<T>,
    /// The derivatives of time, which are zero unless an event has stopped the run.
    shift: Vec<T>,
    /// The length of the next stretch, and of the step that that was found in; and how many more may be tried.
    length: T,
    step: T,
    budget: u64,
}

impl<T: Real> Place<T> {
    /// At the start of a run, which has this row.
    pub(super) fn new(row: Vec<T>, run: &Run<'_, T>) -> Self {
        let shift = vec![T::of(0.0); row.len() / run.states.now.len() - 1];
        Self {
            row,
            shift,
            length: T::of(f64::INFINITY),
            step: T::of(f64::INFINITY),
            budget: run.cursor.review.max_steps,
        }
    }
}

/// The sink of a run with derivatives.
pub(super) struct Columns<'a, T: Real> {
    duals: &'a Duals<'a, T>,
    variational: &'a Variational,
    place: &'a mut Place<T>,
    observer: &'a mut dyn Observer<T>,
    /// The coordinates, and the numbers of the row that stretches carry. The rest serve only in jumps.
    n: usize,
    width: usize,
    /// The points that have been saved since the observer last had them all, and how many it has had.
    saved: Saved<T>,
    given: usize,
    is_paused: bool,
    /// Room for a row; and for the state and the columns at the slots.
    spare: Vec<T>,
    slots: Vec<[T; SLOTS]>,
}

impl<'a, T: Real> Columns<'a, T> {
    /// For so many columns.
    pub(super) fn new(
        (duals, variational): (&'a Duals<'a, T>, &'a Variational),
        columns: usize,
        place: &'a mut Place<T>,
        observer: &'a mut dyn Observer<T>,
    ) -> Self {
        let (n, zero) = (place.row.len() / (1 + place.shift.len()), T::of(0.0));
        let (width, saved) = (n * (1 + columns), Saved::new(n));
        let (spare, slots) = (vec![zero; width], vec![[zero; SLOTS]; width]);
        Self { duals, variational, place, observer, n, width, saved, given: 0, is_paused: false, spare, slots }
    }

    /// Takes a run to its end, or until the observer is full. With no times to save, the one point is where it ends.
    pub(super) fn go(&mut self, run: &mut Run<'_, T>, events: &mut dyn EventList<T>) -> Result<(), Error> {
        reserve(&mut Vec::<T>::new(), run.cursor.sampler.len(run.settings).unwrap_or(0), self.n)?;
        run.go(events, self)?;
        self.give_all()?;
        let (Place { row, shift, .. }, (t, u)) = (&mut *self.place, run.point());
        Cause::NoDerivative.unless(row.iter().all(|x| x.finite()), []).map_err(|error| error.at(t.to_f64()))?;
        if run.cursor.is_done() && matches!(run.settings.output, Output::Nothing) {
            row[..self.n].copy_from_slice(u);
            self.observer.point((t, shift), &row[..self.width], None)?;
        }
        Ok(())
    }

    /// The time of the next point that the observer has not had.
    fn next_time(&self) -> Option<T> {
        self.saved.times.get(self.given).copied()
    }

    /// Gives the observer that point: with the spare columns at a share of a stretch, and else with the row's.
    fn give(&mut self, share: Option<T>) -> Result<(), Error> {
        let (n, row) = (self.n, if share.is_some() { &mut self.spare } else { &mut self.place.row });
        row[..n].copy_from_slice(&self.saved.states[self.given * n..][..n]);
        self.given += 1;
        self.observer.point((self.saved.times[self.given - 1], &[]), &row[..self.width], share)
    }

    /// Gives it all that are left, which lie where the columns are.
    fn give_all(&mut self) -> Result<(), Error> {
        while self.next_time().is_some() {
            self.give(None)?;
        }
        self.given = 0;
        self.saved.clear();
        Ok(())
    }

    /// Tries a stretch between two offsets by collocation, and takes it if that is accurate. Gives whether it has, and
    /// the next length to try; or `None` if collocation cannot serve.
    fn collocate(&mut self, curve: &mut Curve<'_, '_, T>, [from, to]: [T; 2]) -> Result<Option<(bool, T)>, Error> {
        let (stepper, step, n, length) = (curve.stepper, curve.step, self.n, to - from);
        let stretch =
            Stretch { t: step.time(from), h: length * step.direction, is_stiff: step.context.0 == Gear::Implicit };
        let (states, found) = self.slots.split_at_mut(n);
        if stretch.is_stiff && length == step.length {
            for ((slots, kept), &start) in states.iter_mut().zip(&*curve.collocation.rows).zip(curve.from) {
                *slots = tabulate(|slot| start + kept[slot]);
            }
        } else {
            with_row(SLOTS * n, length, |rows| {
                let offset = |slot: usize| if slot == END { to } else { from + length * T::of(NODES[slot][0]) };
                curve.read(&IN_ORDER.map(offset), rows);
                for (&slot, u) in IN_ORDER.iter().zip(rows.chunks(n)) {
                    states.iter_mut().zip(u).for_each(|(slots, &x)| slots[slot] = x);
                }
            });
        }
        let tolerance = &stepper.control.tolerance(&implicit::ESTIMATOR, step.context.1);
        let work = Forward { duals: self.duals, tolerance, columns: &self.place.row[n..self.width], found };
        let (excess, effort) = match self.variational.solve(&stepper.equations, (stretch, states), Task::Forward(work))
        {
            Attempt::Solved { excess, effort } => (excess, effort),
            Attempt::Diverged => return Ok(Some((false, length * T::of(BLIND_CUT)))),
            Attempt::Singular => return Ok(None),
        };
        let is_accurate = excess <= T::of(1.0);
        let next = implicit::ESTIMATOR.next(length, excess, 1, false, T::of(NO_TREND)).0.least(length / T::of(effort));
        if !is_accurate {
            return Ok(Some((false, next)));
        }
        while let Some(offset) = self.next_time().map(|t| step.offset(t)).filter(|&offset| offset <= to) {
            let share = (offset - from) / length;
            let (weights, starts) = (basis::<T, STAGES>(share), &self.place.row[n..]);
            for ((x, &start), slots) in self.spare[n..].iter_mut().zip(starts).zip(&self.slots[n..]) {
                *x = (0..STAGES).fold(T::of(0.0), |sum, j| sum + weights[j] * (slots[j] - start)) + start;
            }
            self.give(Some(share))?;
        }
        self.place.row.iter_mut().zip(&self.slots).for_each(|(x, slots)| *x = slots[END]);
        self.observer.stretch(&mut self.place.row, Some((stretch, &self.slots[..n])))?;
        Ok(Some((true, next)))
    }

    /// The same by a step of the run's method, on dual numbers.
    fn step(&mut self, curve: &mut Curve<'_, '_, T>, [from, to]: [T; 2]) -> Result<(bool, T), Error> {
        let (stepper, step, n, length, row) = (curve.stepper, curve.step, self.n, to - from, &mut self.place.row);
        let estimator = stepper.estimator(step.context.0);
        let tolerance = stepper.control.tolerance(estimator, step.context.1);
        row[..n].copy_from_slice(curve.at(from));
        let (is_accurate, next) = with_row((2 + KEPT) * row.len(), T::of(0.0), |rows| {
            let (kept, rows) = rows.split_at_mut(KEPT * row.len());
            let ([du, error], last) = (split(rows), &mut Collocation { solved: None, rows: kept.as_chunks_mut().0 });
            let mut trial = Trial::unjudged(du, error);
            stepper.attempt(step.context, last, (step.time(from), row), length * step.direction, &mut trial);
            let mut total = T::of(if trial.du.iter().all(|x| x.finite()) { 0.0 } else { f64::INFINITY });
            for (first, input) in (n..).step_by(n).zip(self.duals.inputs) {
                let excess = |i: usize| {
                    let value = row[first + i] + trial.du[first + i];
                    T::excess(trial.error[first + i], value, tolerance.atol(i) * input.leeway, tolerance.rtol)
                };
                total = higher(total, (0..n).fold(T::of(0.0), |sum, i| sum + excess(i)));
            }
            let is_accurate = total <= T::of(n as f64) && trial.strain <= T::of(1.0);
            if is_accurate {
                row.iter_mut().zip(&*trial.du).for_each(|(x, &change)| *x = *x + change);
            }
            (is_accurate, trial.eased(length, estimator.next(length, total, n, false, T::of(NO_TREND)).0))
        });
        if is_accurate {
            self.observer.stretch(row, None)?;
        }
        Ok((is_accurate, next))
    }

    /// Covers the way between two offsets in stretches that hold the tolerance.
    fn adapt(&mut self, curve: &mut Curve<'_, '_, T>, [mut from, to]: [T; 2]) -> Result<(), Error> {
        let (step, mut collocates) = (curve.step, T::HAS_SERIES && curve.stepper.equations.sliding == 0);
        // What lets the state's steps grow lets the stretches grow too.
        let growth = step.length / core::mem::replace(&mut self.place.step, step.length);
        self.place.length = self.place.length * higher(T::of(1.0), growth);
        while from < to {
            // A step of dual numbers has no polynomial, so it ends on each saved point.
            let point = self.next_time().map(|t| step.offset(t)).filter(|_| !collocates);
            if point.is_some_and(|offset| offset <= from) {
                self.give(None)?;
                continue;
            }
            let goal = point.map_or(to, |offset| offset.least(to));
            let count = -Scalar::floor((from - goal) / (self.place.length * T::of(STRETCH)));
            let end = if count > T::of(1.0) { from + (goal - from) / count } else { goal };
            self.place.budget = self.place.budget.checked_sub(1).ok_or(Cause::TooManyStretches.with([]))?;
            let has_vanished = end < goal && end - from <= step.resolution(end) * T::of(INDIVISIBLE);
            let outcome = match (collocates, has_vanished) {
                (true, false) => self.collocate(curve, [from, end])?,
                (false, false) => Some(self.step(curve, [from, end])?),
                (true, true) => None,
                (false, true) => return Err(Cause::NoDerivative.with([]).at(step.time(from).to_f64())),
            };
            match outcome {
                // One that was cut short says little about the next.
                Some((true, next)) if count <= T::of(1.0) && next > end - from => {
                    (from, self.place.length) = (end, next.greatest(self.place.length.least(step.length)));
                }
                Some((true, next)) => (from, self.place.length) = (end, next),
                Some((false, next)) => self.place.length = next.least(end - from) * T::of(1.0 / STRETCH),
                None => (collocates, self.place.length) = (false, to - from),
            }
        }
        Ok(())
    }

    /// Differentiates a fixed step or a straight one as it was taken, and the partial steps to the points in it.
    fn repeat(&mut self, curve: &mut Curve<'_, '_, T>, [from, to]: [T; 2]) -> Result<(), Error> {
        let (stepper, step, mut start) = (curve.stepper, curve.step, self.place.row.clone());
        start[..self.n].copy_from_slice(curve.at(from));
        let reach = |offset: T, row: &mut [T]| {
            let (t, h) = (step.time(from), (offset - from) * step.direction);
            if offset <= from {
                return row.copy_from_slice(&start);
            } else if step.is_straight {
                stepper.equations.field(t, &start, row);
                row.iter_mut().for_each(|x| *x = *x * h);
            } else {
                stepper.change(step.context, (t, &start), h, 1.0, row);
            }
            row.iter_mut().zip(&start).for_each(|(x, &start)| *x = start + *x);
        };
        while let Some(t) = self.next_time() {
            reach(step.offset(t), &mut self.place.row);
            self.give(None)?;
        }
        reach(to, &mut self.place.row);
        let is_finite = self.place.row.iter().all(|x| x.finite());
        Cause::NoDerivative.unless(is_finite, []).map_err(|error| error.at(step.t.to_f64()))?;
        self.observer.stretch(&mut self.place.row, None)
    }
}

impl<T: Real> Follower<T> for Columns<'_, T> {
    fn follow(&mut self, curve: &mut Curve<'_, '_, T>, offsets: [T; 2]) -> Result<(), Error> {
        while self.next_time().is_some_and(|t| curve.step.offset(t) <= offsets[0]) {
            self.give(None)?;
        }
        if self.width > self.n && offsets[0] < offsets[1] {
            let is_given = curve.stepper.grid.is_some() || curve.step.is_straight;
            if is_given { self.repeat(curve, offsets) } else { self.adapt(curve, offsets) }?;
            check_rest(curve, offsets[1], &self.place.row, self.width / self.n - 1)?;
        }
        self.give_all()
    }

    fn jump(&mut self, u: &mut [T], params: &[T], iterate: &mut Jump<'_, T>) -> Result<(), Error> {
        self.give_all()?;
        let Place { row, shift, .. } = &mut *self.place;
        row[..self.n].copy_from_slice(u);
        self.observer.before_jump(row);
        iterate(row, shift)?;
        u.copy_from_slice(&row[..self.n]);
        self.observer.after_jump(row, shift, params)
    }
}

impl<T: Real> Sink<T> for Columns<'_, T> {
    fn room(&mut self, count: u64) -> Result<(&mut [T], &mut [T]), Error> {
        self.saved.room(count)
    }

    fn keep(&mut self, count: usize) {
        self.saved.keep(count);
    }

    fn is_waiting(&self) -> bool {
        self.is_paused
    }

    fn arrives(&mut self, _: &Run<'_, T>) -> Result<(), Error> {
        self.is_paused = self.observer.is_full();
        Ok(())
    }

    fn follower(&mut self) -> Option<&mut dyn Follower<T>> {
        Some(self)
    }
}
