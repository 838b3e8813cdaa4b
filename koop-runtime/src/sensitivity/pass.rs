//! Runs that carry the derivatives by some inputs, and what they save.

use std::vec;
use std::vec::Vec;

use koop_core::number::{Real, TANGENTS};

use super::duals::{Duals, Input};
use super::{Differentiable, Points};
use crate::driver::{Output, Problem, Run, Settings, Sink};
use crate::error::{Cause, Error};
use crate::events::EventList;
use crate::kernel::Tangents;
use crate::method::Family;
use crate::system::Values;

/// The most numbers in the columns of one run. The columns of a run share its steps and its factors, but an implicit
/// step works on some forty copies of them, which should stay in the cache. More inputs take more runs.
const MOST_NUMBERS: usize = 1 << 12;

/// The points that one run has saved, with their columns.
struct Saved<T> {
    width: usize,
    len: usize,
    times: Vec<T>,
    states: Vec<T>,
}

impl<T: Real> Saved<T> {
    /// Makes room for so many more points. Gives how many it can then hold.
    fn reserve(&mut self, count: u64) -> Result<usize, Error> {
        let mut reserve = || {
            let len = self.len.checked_add(usize::try_from(count).ok()?)?;
            self.times.try_reserve(len.saturating_sub(self.times.len())).ok()?;
            self.states.try_reserve(len.checked_mul(self.width)?.saturating_sub(self.states.len())).ok()?;
            Some(len)
        };
        reserve().ok_or(Cause::Memory.with([count as f64]))
    }
}

impl<T: Real> Sink<T> for Saved<T> {
    fn room(&mut self, count: u64) -> Result<(&mut [T], &mut [T]), Error> {
        let len = self.reserve(count)?;
        self.times.resize(len, T::of(0.0));
        self.states.resize(len * self.width, T::of(0.0));
        Ok((&mut self.times[self.len..], &mut self.states[self.len * self.width..]))
    }

    fn keep(&mut self, count: usize) {
        self.len += count;
    }
}

/// Goes on until the run is done or the sink makes it pause, and blames a failure on the derivatives if they caused it.
pub(super) fn go<T: Real>(
    run: &mut Run<'_, T>,
    events: &mut dyn EventList<T>,
    sink: &mut dyn Sink<T>,
) -> Result<(), Error> {
    let program = run.stepper.equations.program;
    // No series serve the columns, so it is cheaper to end a step on a saved time than to take a partial step there.
    // But anything else that may happen at that time must keep its order.
    let is_smooth = program.switches.is_empty() && program.whens.is_empty() && events.count() == 0;
    let lands = is_smooth && run.stepper.family == Family::Extrapolation;
    let mut advance = || {
        while run.prepare(events, sink)? {
            if run.stepper.grid.is_some() {
                run.take_fixed_steps();
                continue;
            }
            let (t, pacing) = (run.cursor.progress.t, run.cursor.progress.pacing);
            if lands && pacing.pressure == T::of(0.0) && !run.is_crowded(t + pacing.h) {
                let is_ahead = |&next: &T| run.stepper.before(t, next) && run.stepper.before(next, run.goal.limit);
                run.goal.limit = run.cursor.sampler.next.filter(is_ahead).unwrap_or(run.goal.limit);
            }
            run.take_ordinary_steps();
        }
        Ok(())
    };
    let outcome: Result<(), Error> = advance();
    let (equations, (t, u)) = (&run.stepper.equations, run.point());
    let is_at_fault =
        |row: &[T]| row.iter().zip(row[..equations.n].iter().cycle()).any(|(x, value)| value.finite() && !x.finite());
    let is_at_fault = is_at_fault(u) || (outcome.is_err() && equations.with_field(t, u, |rates| is_at_fault(rates)));
    if is_at_fault { Err(Cause::NoDerivative.with([]).at(t.to_f64())) } else { outcome }
}

impl<T: Real> Differentiable<'_, T> {
    /// The start, with a column for each input.
    pub(super) fn start(&self, duals: &Duals<'_, T>, inputs: &[Input<T>]) -> Vec<T> {
        let Problem { program, params, tables, start, settings, .. } = self.problem;
        let (n, zero) = (start.len(), T::of(0.0));
        let mut row = vec![zero; n * (1 + inputs.len())];
        if settings.is_own_start && !inputs.is_empty() {
            let zeros = row.clone();
            Values { program, params, tables }.with_inputs(zero, &zeros[..n], |written| {
                duals.renew(program, written.params);
                duals.outputs((program, &program.start), written.params, (zero, &[]), &zeros, &mut row);
            });
        }
        row[..n].copy_from_slice(start);
        for (column, input) in row[n..].chunks_mut(n).zip(inputs) {
            if let Input::Start(i) = *input {
                column[i] = T::of(1.0);
            }
        }
        row
    }

    /// One run. If it is to save nothing, it gives the point where it ends.
    fn pass(
        &self,
        events: &mut dyn EventList<T>,
        inputs: &[Input<T>],
        settings: &Settings<'_, T>,
    ) -> Result<Saved<T>, Error> {
        let duals = Duals::new(self.problem.program, self.kernels, inputs);
        let (start, tangents) =
            (&self.start(&duals, inputs), (!inputs.is_empty()).then_some(&duals as &dyn Tangents<T>));
        let mut saved = Saved { width: start.len(), len: 0, times: Vec::new(), states: Vec::new() };
        Problem { tangents, start, settings, ..self.problem }.with_run(events, |run, events| {
            saved.reserve(run.cursor.sampler.len(settings).unwrap_or(0))?;
            go(run, events, &mut saved)?;
            if matches!(settings.output, Output::Nothing) {
                (saved.len, saved.times, saved.states) = (1, vec![run.point().0], run.point().1.to_vec());
            }
            Ok(())
        })?;
        saved.times.truncate(saved.len);
        saved.states.truncate(saved.len * saved.width);
        Ok(saved)
    }

    /// The points of this output, or if it names no times the last point, with their derivatives.
    pub(super) fn points(
        &self,
        events: &mut dyn EventList<T>,
        inputs: &[Input<T>],
        output: Output<'_, T>,
    ) -> Result<Points<T>, Error> {
        self.problem.settings.check()?;
        let output = if matches!(output, Output::Steps) { Output::Nothing } else { output };
        let (settings, n) = (Settings { output, ..*self.problem.settings }, self.problem.start.len());
        let mut lots = inputs.chunks((MOST_NUMBERS / n / TANGENTS).max(1) * TANGENTS);
        let mut lot = lots.next().unwrap_or_default();
        let mut saved = self.pass(events, lot, &settings)?;
        let mut points = Points {
            times: core::mem::take(&mut saved.times),
            states: saved.states.chunks(saved.width).flat_map(|row| &row[..n]).copied().collect(),
            values: (0..saved.len).map(|_| (0..n).map(|_| Vec::with_capacity(inputs.len())).collect()).collect(),
        };
        loop {
            let scale =
                |input: &Input<T>| if let Input::Parameter(_, unit) = *input { T::of(1.0) / unit } else { T::of(1.0) };
            let scales: Vec<T> = lot.iter().map(scale).collect();
            for (rows, state) in points.values.iter_mut().zip(saved.states.chunks(saved.width)) {
                for (i, row) in rows.iter_mut().enumerate() {
                    row.extend(scales.iter().enumerate().map(|(k, &scale)| state[(k + 1) * n + i] * scale));
                }
            }
            let Some(next) = lots.next() else { return Ok(points) };
            (lot, saved) = (next, self.pass(events, next, &settings)?);
            // Runs may stop on either side of a saved time.
            points.times.truncate(saved.len);
            points.states.truncate(saved.len * n);
            points.values.truncate(saved.len);
        }
    }
}
