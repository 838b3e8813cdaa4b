//! Frozen flows, interpreted: the default solver's Strang step, and the steps of compositions.

use koop_core::catalogue::{Layout, Weights};
use koop_core::number::{Complex, Lanes, Real, Scalar, higher, lower};
use koop_core::program::{Composition, Flow, Flows, Index, Program, Source, at};

use super::{ByLane, Whole, execute, literal};
use crate::kernel::midpoint;
use crate::memory::{Scratch, lines, with_scratch};
use crate::method::extrapolation::{Batch, Substeps};

/// A frame for some flows, with its inputs in place. It has so many variables.
#[cfg_attr(optimized, inline(always))]
fn frame<'a, S: Scalar>(
    program: &Program,
    (flows, variables): (&Flows, usize),
    scratch: &mut Scratch<'a>,
    constant: impl Fn(usize) -> S,
) -> &'a mut [S] {
    let frame = scratch.take(flows.slots.max(Flows::STATE + variables), S::of(0.0));
    for (slot, &input) in frame[Flows::STATE + variables..].iter_mut().zip(&*flows.inputs) {
        *slot = match Source::unpacked(input) {
            Source::Constant(k) => constant(k),
            Source::Literal(k) => literal(program, k),
            _ => unreachable!("flows read only literals and constants"),
        };
    }
    frame
}

/// The substeps of the default solver.
pub(crate) struct Strang<'a, V> {
    program: &'a Program,
    n: usize,
    flows: [&'a Flow; 2],
    twinned: &'a [Index],
    frame: &'a mut [V],
    /// What `outer` hoists for a half, a whole and no substep; and what `inner` does for a whole and for none.
    hoisted: [&'a mut [V]; 5],
    /// The least and the greatest sample of each coordinate that is bounded.
    pub(crate) hull: &'a mut [[V; 2]],
}

impl<'a, V: Lanes> Strang<'a, V> {
    pub(crate) fn lines(program: &Program) -> usize {
        let Flows { slots, flows, .. } = &program.sweep.flows;
        let [outer, inner] = [0, 1].map(|k| lines::<V>(flows[k].hoisted[1]));
        lines::<V>(*slots) + 3 * outer + 2 * inner + lines::<[V; 2]>(program.bounded.len())
    }

    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn new(program: &'a Program, constants: &[V::Elem], mut scratch: Scratch<'a>) -> Self {
        let (n, sweep, zero) = (program.coordinates.len(), &program.sweep, V::of(0.0));
        let (flows, twinned) = ([&sweep.flows.flows[0], &sweep.flows.flows[1]], &*sweep.twinned);
        let frame = frame(
            program,
            (&sweep.flows, 2 * n + twinned.len()),
            &mut scratch,
            #[inline(always)]
            |k| V::splat(constants[k]),
        );
        let [outer, inner] = [flows[0].hoisted[1], flows[1].hoisted[1]];
        let hoisted = [
            scratch.take(outer, zero),
            scratch.take(outer, zero),
            scratch.take(outer, zero),
            scratch.take(inner, zero),
            scratch.take(inner, zero),
        ];
        Self { program, n, flows, twinned, frame, hoisted, hull: scratch.take(program.bounded.len(), [zero; 2]) }
    }

    /// Fills a row of `hoisted` for a flow, which runs for `s` or else idles.
    #[cfg_attr(optimized, inline(always))]
    fn hoist(&mut self, row: usize, flow: &Flow, s: Option<V>) {
        self.frame[Flows::STEP] = s.unwrap_or(V::of(0.0));
        execute::<V, ByLane>(self.program, if s.is_some() { &flow.hoist } else { &flow.idle }, self.frame);
        for k in 0..self.hoisted[row].len() {
            self.hoisted[row][k] = self.frame[flow.hoisted[0] + k];
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn begin(&mut self, t: V, u: &[V::Elem], s: V, half: V) {
        let ([outer, inner], n) = (self.flows, self.n);
        // The last of each flow stays in the frame, for the first substep.
        let rows =
            [(2, outer, None), (1, outer, Some(s)), (0, outer, Some(half)), (4, inner, None), (3, inner, Some(s))];
        for (row, flow, s) in rows {
            self.hoist(row, flow, s);
        }
        (self.frame[Flows::TIME], self.frame[Flows::ELAPSED]) = (t, V::of(0.0));
        let state = &mut self.frame[Flows::STATE..];
        for i in 0..n {
            (state[i], state[n + i]) = (V::splat(u[i]), V::of(0.0));
        }
        for (k, &i) in self.twinned.iter().enumerate() {
            state[2 * n + k] = state[at(i)];
        }
        for (range, &i) in self.hull.iter_mut().zip(&*self.program.bounded) {
            *range = [state[at(i)]; 2];
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn substep(&mut self, goes_on: V::Mask) {
        for flow in self.flows {
            execute::<V, ByLane>(self.program, &flow.advance, self.frame);
        }
        for (range, &i) in self.hull.iter_mut().zip(&*self.program.bounded) {
            let x = self.frame[Flows::STATE + at(i)];
            *range = [lower(range[0], x), higher(range[1], x)];
        }
        for (flow, row) in [(self.flows[0], 1), (self.flows[1], 3)] {
            for k in 0..flow.hoisted[1] {
                self.frame[flow.hoisted[0] + k] = V::select(goes_on, self.hoisted[row][k], self.hoisted[row + 1][k]);
            }
        }
    }

    /// It leaves the gaps in place of the state.
    #[cfg_attr(optimized, inline(always))]
    fn close(&mut self) {
        if !self.program.sweep.closes {
            return;
        }
        for k in 0..self.hoisted[0].len() {
            self.frame[self.flows[0].hoisted[0] + k] = self.hoisted[0][k];
        }
        execute::<V, ByLane>(self.program, &self.flows[0].advance, self.frame);
        let (state, twins) = self.frame[Flows::STATE..].split_at_mut(2 * self.n);
        for (k, &i) in self.twinned.iter().enumerate() {
            if let Ok(place) = self.program.bounded.binary_search_by_key(&at(i), |&other| at(other)) {
                self.hull[place] = [lower(self.hull[place][0], twins[k]), higher(self.hull[place][1], twins[k])];
            }
            twins[k] = twins[k] - state[at(i)];
        }
        state[..self.n].fill(V::of(-0.0));
        self.twinned.iter().zip(twins).for_each(|(&i, gap)| state[at(i)] = *gap);
    }
}

impl<V: Lanes> Substeps<V> for Strang<'_, V> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.n
    }

    #[cfg_attr(optimized, inline(always))]
    fn integrate(
        &mut self,
        (t, u): (V, &[V::Elem]),
        mut batch: Batch<V>,
        mut outcome: impl FnMut(usize, V, Option<V>),
    ) {
        self.begin(t, u, batch.s, batch.half);
        while let Some(goes_on) = batch.next_substep() {
            self.substep(goes_on);
        }
        self.close();
        let state = &self.frame[Flows::STATE..];
        for i in 0..self.n {
            outcome(i, state[self.n + i], self.program.sweep.closes.then_some(state[i]));
        }
    }
}

/// Moves a frame along one flow for time `s`.
fn advance<S: Scalar>(program: &Program, flow: &Flow, frame: &mut [S], s: S) {
    frame[Flows::STEP] = s;
    execute::<S, Whole>(program, &flow.hoist, frame);
    for solve in &*flow.solves {
        let (own, n) = (Flows::STATE + solve.coordinate, program.coordinates.len());
        let start = frame[own];
        let moved = midpoint(start, s, |x| {
            frame[own] = x;
            execute::<S, Whole>(program, &solve.code, frame);
            solve.outputs.map(|slot| frame[slot])
        });
        (frame[own], frame[own + n]) = (start + moved, frame[own + n] + moved);
    }
    execute::<S, Whole>(program, &flow.advance, frame);
}

/// Lends `work` the frame of a program's units at a point, in a scalar that `lift` makes.
fn with_units<T: Real, S: Scalar>(
    program: &Program,
    (constants, t, u): (&[T], T, &[T]),
    lift: fn(T) -> S,
    work: impl FnOnce(&mut [S]),
) {
    with_scratch(lines::<S>(program.units.slots.max(Flows::STATE + 2 * u.len())), |mut scratch| {
        let frame = frame(program, (&program.units, 2 * u.len()), &mut scratch, |k| lift(constants[k]));
        frame[Flows::TIME] = lift(t);
        frame[Flows::STATE..].iter_mut().zip(u).for_each(|(slot, &x)| *slot = lift(x));
        work(frame);
    });
}

/// Writes the change over one step of a composition.
#[inline(never)]
pub(crate) fn compose<T: Real>(program: &Program, method: &Composition, from: (&[T], T, &[T]), h: T, du: &mut [T]) {
    let (weights, moved) = (Weights::<T>::with_levels(method.entry, &method.levels), Flows::STATE + du.len());
    let layout = Layout { exact: &method.exact, splits: &method.splits };
    let flow = |place: usize| &program.units.flows[at(method.sweep[place])];
    if !method.entry.is_complex() {
        return with_units(program, from, core::convert::identity, |frame| {
            weights.for_each_factor(layout, &mut |place, weight| advance(program, flow(place), frame, weight.re() * h));
            du.copy_from_slice(&frame[moved..][..du.len()]);
        });
    }
    with_units(program, from, Complex::real, |frame| {
        weights.for_each_factor(layout, &mut |place, weight| advance(program, flow(place), frame, weight.scale(h)));
        du.iter_mut().zip(&frame[moved..]).for_each(|(du, z)| *du = z.re());
    });
    // Complex time can pass around a pole that real time runs into, so the step is checked against a real sweep.
    let fallible = || (0..method.sweep.len()).map(flow).filter(|flow| flow.may_fail);
    if fallible().next().is_some() {
        with_units(program, (from.0, from.1 + h * T::of(0.5), from.2), core::convert::identity, |frame| {
            fallible().for_each(|flow| advance(program, flow, frame, h));
            du.iter_mut().zip(&frame[moved..]).filter(|(_, check)| check.is_nan()).for_each(|(du, &check)| *du = check);
        });
    }
}
