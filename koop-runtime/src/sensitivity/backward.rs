//! A gradient by many inputs, carried from the end of a run back to its start.
//!
//! The run goes forward with one column, along a direction that moves every input. That column's errors choose the
//! stretches, and a *tape* keeps them. The transposed equations of the same stretches then give the derivatives of the
//! loss by the state before each, and add to those by the parameters.
//!
//! At an event the tape keeps the matrix of the jump, by whatever an event can read. A long run is cut into segments, of
//! which only the starts are kept. Each is taken again when the gradient reaches it.

use std::vec;
use std::vec::Vec;

use koop_core::number::{Real, Scalar};
use koop_core::program::{Block, Program, Source, at};

use super::chain::{Chain, Links};
use super::duals::Duals;
use super::follow::{Columns, Observer, Place};
use super::variational::{Attempt, Backward, Stretch, Task, Variational};
use super::{Differentiable, Input, Loss};
use crate::driver::{Cursor, Keeps, Problem, Run, Vectors};
use crate::error::{Cause, Error};
use crate::events::{EventList, Tracker};
use crate::interpret::{Inputs, Whole};
use crate::memory::with_scratch;
use crate::method::implicit::basis;
use crate::method::implicit::tableau::{END, SLOTS, STAGES};
use crate::solution::reserve;
use crate::system::Values;

/// The numbers on a segment's tape: 8 MB, or if that is more, 256 stretches, beside which its start is a hundredth.
const TAPE: usize = 1 << 20;
const STRETCHES: usize = 256;

/// What a tape holds, beside its numbers.
#[derive(Clone, Copy)]
enum Entry<T> {
    /// A term of the loss, with its slopes by the state and by time. If it has a share, it lies in the next stretch.
    Point(Option<T>),
    /// With the state at its slots.
    Stretch(Stretch<T>),
    /// With the parameters from before it, and what it has made of each column of the identity, and of its time.
    Jump,
}

/// The chain rule of a block, on plain numbers. Its seeds are the coordinates, time, the constants and the parameters.
struct Pullback(Chain, Links);

impl Pullback {
    fn new(program: &Program, block: &Block) -> Self {
        let (mut chain, n, constants) =
            (Chain::new(program, block), program.coordinates.len(), program.constants.outputs.len());
        let links = chain.links(n + 1 + constants + program.param_names.len(), |source| match source {
            Source::State(i) => Some(i),
            Source::Time => Some(n),
            Source::Constant(k) => Some(n + 1 + k),
            Source::Param(k) if k < program.param_names.len() => Some(n + 1 + constants + k),
            _ => None,
        });
        Self(chain, links)
    }

    /// Adds to `sums` the derivatives by the seeds of a weighted sum of the outputs.
    fn add<T: Real>(&self, program: &Program, inputs: &Inputs<'_, T>, weights: &[T], sums: &mut [T]) {
        let [mut frame, mut row] = [self.0.slots, self.1.len()].map(|len| vec![T::of(0.0); len]);
        self.0.evaluate::<T, T, Whole>(program, &mut frame, |source| inputs.read(program, source));
        self.1.backward::<T, true>(&frame, weights, &mut row);
        sums.iter_mut().zip(row).for_each(|(sum, slope)| *sum = *sum + slope);
    }
}

/// The derivatives of the loss so far by the seeds of a [`Pullback`].
struct Sums<'a, T> {
    program: &'a Program,
    constants: &'a Pullback,
    all: Vec<T>,
}

impl<T: Real> Sums<'_, T> {
    /// Those by the state and time, by the constants, and by the parameters.
    fn parts(&mut self) -> [&mut [T]; 3] {
        let (state, rest) = self.all.split_at_mut(self.program.coordinates.len() + 1);
        let (constants, params) = rest.split_at_mut(self.program.constants.outputs.len());
        [state, constants, params]
    }

    /// Passes those by the constants on to the parameters that they come from.
    fn pass_on(&mut self, params: &[T]) {
        let weights: Vec<_> = self.parts()[1].iter_mut().map(|x| core::mem::replace(x, T::of(0.0))).collect();
        if weights.iter().any(|&weight| weight != T::of(0.0)) {
            self.constants.add(self.program, &Inputs::new(params, &[], T::of(0.0), &[]), &weights, &mut self.all);
        }
    }
}

struct Tape<'a, 'l, T: Real> {
    system: Values<'a, T>,
    /// The place of each output, and the chain rule of each that is an observable.
    outputs: Vec<(usize, Option<Pullback>)>,
    loss: &'a mut Loss<'l, T>,
    /// The inputs of the identity's columns.
    read: &'a [Input<'a, T>],
    entries: Vec<Entry<T>>,
    numbers: Vec<T>,
    /// The number of the next point, and of the first that has not been met before.
    next: usize,
    met: usize,
    /// What the observables give the parameters directly.
    direct: Sums<'a, T>,
}

impl<T: Real> Observer<T> for Tape<'_, '_, T> {
    fn point(&mut self, (t, shift): (T, &[T]), row: &[T], share: Option<T>) -> Result<(), Error> {
        let (program, zero) = (self.system.program, T::of(0.0));
        let (n, mut outputs) = (program.coordinates.len(), vec![zero; self.outputs.len()]);
        for (output, (place, _)) in outputs.chunks_mut(1).zip(&self.outputs) {
            match place.checked_sub(n) {
                None => output[0] = row[*place],
                Some(number) => self.system.block(&program.observables[number], t, &row[..n], output),
            }
        }
        let (known, direct) = ((self.next < self.met).then(|| self.direct.all.clone()), &mut self.direct);
        for (&slope, (place, observable)) in self.loss.slopes(self.next, t, &outputs)?.iter().zip(&self.outputs) {
            match observable {
                None => direct.all[*place] = direct.all[*place] + slope,
                Some(observable) => self.system.with_inputs(t, &row[..n], |written| {
                    observable.add(program, written, &[slope], &mut direct.all);
                    direct.pass_on(written.params);
                }),
            }
        }
        // Only the time at which a run stops can move.
        direct.all[n] = if shift.is_empty() { zero } else { direct.all[n] };
        self.numbers.extend(direct.parts()[0].iter_mut().map(|x| core::mem::replace(x, zero)));
        self.entries.push(Entry::Point(share));
        if let Some(known) = known {
            direct.all = known;
        }
        (self.next, self.met) = (self.next + 1, self.met.max(self.next + 1));
        Ok(())
    }

    fn stretch(&mut self, _: &mut [T], collocated: Option<(Stretch<T>, &[[T; SLOTS]])>) -> Result<(), Error> {
        let (stretch, states) = collocated.ok_or(Cause::NoDerivative.with([]))?;
        reserve(&mut self.numbers, states.len() as u64, SLOTS)?;
        self.numbers.extend_from_slice(states.as_flattened());
        self.entries.push(Entry::Stretch(stretch));
        Ok(())
    }

    fn before_jump(&mut self, row: &mut [T]) {
        let n = self.system.program.coordinates.len();
        for (column, input) in row[2 * n..].chunks_mut(n).zip(self.read) {
            column.iter_mut().enumerate().for_each(|(i, x)| *x = input.rate(i));
        }
    }

    fn after_jump(&mut self, row: &mut [T], shift: &[T], params: &[T]) -> Result<(), Error> {
        let n = self.system.program.coordinates.len();
        self.numbers.extend_from_slice(params);
        for (column, shift) in row[2 * n..].chunks(n).zip(&shift[1..]) {
            self.numbers.extend(column.iter().chain([shift]));
        }
        self.entries.push(Entry::Jump);
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.numbers.len() > TAPE.max(STRETCHES * SLOTS * self.system.program.coordinates.len())
    }
}

impl<T: Real> Tape<'_, '_, T> {
    /// Carries the sums back over all that it holds. The run stands at the end of that, and is of no more use.
    fn unwind(&self, run: &mut Run<'_, T>, variational: &Variational, sums: &mut Sums<'_, T>) -> Result<(), Error> {
        let (equations, rtol, zero) = (&mut run.stepper.equations, T::of(run.stepper.control.rtol), T::of(0.0));
        let (n, mut numbers, mut entries) = (equations.n, &self.numbers[..], &self.entries[..]);
        let mut take = |len: usize| numbers.split_off(numbers.len() - len..).unwrap_or_default();
        let add = |sums: &mut [T], slopes: &[T]| sums.iter_mut().zip(slopes).for_each(|(sum, &x)| *sum = *sum + x);
        let mut weights = vec![[zero; SLOTS]; n];
        equations.tangents = None;
        while let Some(&entry) = entries.split_off_last() {
            let [by_state, by_constants, by_params] = sums.parts();
            match entry {
                Entry::Point(_) => add(by_state, take(n + 1)),
                Entry::Stretch(stretch) => {
                    let states = take(n * SLOTS).as_chunks().0;
                    for (weights, &sum) in weights.iter_mut().zip(&*by_state) {
                        *weights = core::array::from_fn(|slot| if slot == END { sum } else { zero });
                    }
                    while let [earlier @ .., Entry::Point(Some(share))] = entries {
                        let (slopes, shares) = (take(n + 1), basis::<T, STAGES>(*share));
                        for (weights, &slope) in weights.iter_mut().zip(slopes) {
                            add(weights, &shares.map(|share| share * slope));
                        }
                        add(by_state, slopes);
                        entries = earlier;
                    }
                    let work = Backward { rtol, weights: &weights, by_state: &mut by_state[..n], by_constants };
                    let outcome = variational.solve(equations, (stretch, states), Task::Backward(work));
                    Cause::NoDerivative.unless(matches!(outcome, Attempt::Solved { .. }), [])?;
                }
                Entry::Jump => {
                    let (columns, params) = (take(self.read.len() * (n + 1)), take(equations.params.len()));
                    let after = by_state.to_vec();
                    for (column, input) in columns.chunks(n + 1).zip(self.read) {
                        let slope = column.iter().zip(&after).fold(zero, |sum, (&x, &weight)| sum + x * weight);
                        match input.place.checked_sub(n) {
                            None => by_state[input.place] = slope,
                            Some(k) => by_params[k] = by_params[k] + slope / input.unit,
                        }
                    }
                    by_state[n] = zero;
                    if params != equations.params {
                        sums.pass_on(equations.params);
                        equations.params.copy_from_slice(params);
                        equations.renew();
                    }
                }
            }
        }
        sums.pass_on(equations.params);
        Ok(())
    }
}

/// The start of a segment.
#[derive(Clone)]
struct Checkpoint<T: Real> {
    store: Vectors<T>,
    cursor: Cursor<T>,
    trackers: Vec<Tracker<T>>,
    place: Place<T>,
    /// The number of its first point.
    point: usize,
}

fn trackers<T: Real>(events: &mut dyn EventList<T>) -> Vec<Tracker<T>> {
    (0..events.count()).map(|place| *events.tracker(place)).collect()
}

impl<T: Real> Differentiable<'_, T> {
    /// For each place, whether an event can read it or assign it.
    fn read_by_events(&self, events: &mut dyn EventList<T>, constants: &Chain) -> Vec<bool> {
        let (program, n, count) = (self.problem.program, self.problem.start.len(), events.count());
        let (mut places, mut wanted) = (vec![false; n + program.params], vec![false; program.constants.outputs.len()]);
        let reads_all = |place: usize| {
            let role = events.tracker(place).role;
            role.has_action || (role.interrupts() && events.get(place).clock().is_none())
        };
        places[..n].fill((0..count).any(reads_all));
        program.whens.iter().flat_map(|when| &*when.assigned).for_each(|&i| places[at(i)] = true);
        for block in program.whens.iter().map(|when| &when.values).chain([&program.readings]) {
            for &input in &*block.inputs {
                match Source::unpacked(input) {
                    Source::State(i) => places[i] = true,
                    Source::Constant(k) => wanted[k] = true,
                    _ => {}
                }
            }
        }
        for source in constants.read_by(|k| wanted[k]) {
            if let Source::Param(k) = source {
                places[n + k] = true;
            }
        }
        places
    }

    /// The derivatives of a loss of the outputs with these places. It fails where only dual numbers can follow the run.
    pub(super) fn backward(
        &self,
        events: &mut dyn EventList<T>,
        (outputs, inputs): (&[usize], &[Input<'_, T>]),
        loss: &mut Loss<'_, T>,
    ) -> Result<Vec<T>, Error> {
        let (program, n, zero) = (self.problem.program, self.problem.start.len(), T::of(0.0));
        let settings = &self.settings(self.problem.settings.output)?;
        Cause::NoDerivative.unless(T::HAS_SERIES && settings.fixed.is_none(), [])?;
        // Each input moves by about its own size, in a proportion that no system favours.
        let mut rates = vec![zero; n + program.param_names.len()];
        for input in inputs {
            let sine = Scalar::sin((input.place + 2).pow(2) as f64);
            rates[input.place] = input.unit / input.leeway * T::of(0.5 * (sine + sine.sign()));
        }
        let constants = &Pullback::new(program, &program.constants);
        let is_read = self.read_by_events(events, &constants.0);
        let read = (0..rates.len()).filter(|&place| is_read[place] && (place < n || rates[place] != zero));
        let mut columns = vec![Input { place: 0, unit: T::of(1.0), rates: Some(&rates), leeway: T::of(1.0) }];
        columns.extend(read.map(|place| self.input(place)));
        let duals = &Duals::new(program, None, &columns);
        let (row, variational) = (self.start(duals), &Variational::new(program, duals, 1));

        let new_sums =
            || Sums { program, constants, all: vec![zero; 1 + rates.len() + program.constants.outputs.len()] };
        let observable = |number: usize| Pullback::new(program, &program.observables[number]);
        let outputs = outputs.iter().map(|&place| (place, place.checked_sub(n).map(observable))).collect();
        let (system, read, entries, numbers) = (self.values(), &columns[1..], Vec::new(), Vec::new());
        let mut tape = Tape { system, outputs, loss, read, entries, numbers, next: 0, met: 0, direct: new_sums() };
        let (problem, mut sums) = (Problem { tangents: Some(duals), settings, ..self.problem }, new_sums());
        let (mut store, mut order) =
            (Vectors::new(problem.sizes(problem.rows(events))), vec![0; problem.unsorted(events)]);
        let (cursor, place) = with_scratch(problem.lines(), |scratch| {
            let mut run = Run::open(&problem, store.store(), &mut order, scratch)?;
            run.start(&problem, events).map(|()| (run.close(), Place::new(row, &run)))
        })?;

        let (mut starts, mut has_ended) =
            (vec![Checkpoint { store, cursor, trackers: trackers(events), place, point: 0 }], false);
        while let Some(mut segment) = starts.last().cloned() {
            let Checkpoint { store, cursor, trackers: old, place, point } = &mut segment;
            old.iter().enumerate().for_each(|(place, &tracker)| *events.tracker(place) = tracker);
            tape.entries.clear();
            tape.numbers.clear();
            tape.next = *point;
            with_scratch(problem.lines(), |scratch| {
                let mut run = Run::open(&problem, store.store(), &mut order, scratch)?;
                run.resume(cursor);
                run.stepper.equations.renew();
                Columns::new((duals, variational), 1, place, &mut tape).go(&mut run, events)?;
                (*cursor, has_ended) = (run.close(), has_ended || run.cursor.is_done());
                if has_ended { tape.unwind(&mut run, variational, &mut sums) } else { Ok(()) }
            })?;
            if has_ended {
                starts.pop();
            } else {
                starts.push(Checkpoint { trackers: trackers(events), point: tape.next, ..segment });
            }
        }

        if settings.is_own_start {
            let (weights, origin) = (sums.all[..n].to_vec(), vec![zero; n]);
            system.with_inputs(zero, &origin, |written| {
                Pullback::new(program, &program.start).add(program, written, &weights, &mut sums.all);
                sums.pass_on(written.params);
            });
        }
        let ([by_state, _, by_params], [.., direct]) = (sums.parts(), tape.direct.parts());
        let slope = |place: usize| place.checked_sub(n).map_or_else(|| by_state[place], |k| by_params[k] + direct[k]);
        let values: Vec<_> = inputs.iter().map(|input| slope(input.place)).collect();
        Cause::NoDerivative.unless(values.iter().all(|x| x.finite()), []).map(|()| values)
    }
}
