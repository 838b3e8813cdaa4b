//! The variational equations S′ = J·S + ∂F/∂p over a stretch of a step, by collocation at Radau's nodes.
//!
//! The state is known there, so they are linear. The field's slopes are worked out once, with a node in each lane, and
//! serve every column. Beside an explicit step the columns are found by Picard's iteration, and beside an implicit one by
//! Newton's, with one factorisation for them all. The same equations, transposed, carry a gradient backward.

use std::vec::Vec;

use koop_core::number::simd::{Job, Registers, dispatch};
use koop_core::number::{Complex, Lanes, Mask, Real, TANGENTS, higher, lower};
use koop_core::program::{Program, Source};

use super::chain::{Chain, Links, is_finite};
use super::duals::Duals;
use super::tables::{BACKWARD, DEFECT, FORWARD, Matrix, Tables};
use crate::interpret::ByLane;
use crate::kernel::Equations;
use crate::memory::{Scratch, lines, with_scratch};
use crate::method::Tolerance;
use crate::method::implicit::tableau::{END, ESTIMATE, MIDDLE, NODES, SHIFTS, SLOTS, STAGES};
use crate::method::implicit::{Factors, Indirect, Shape, eliminate};

/// The share of the tolerance that the last correction may be. What it leaves is several times less.
const LAST: f64 = 0.2;
/// Corrections within so many units of rounding may never shrink.
const ROUNDING: f64 = 256.0;
/// Beyond so many of Picard's iterations, and of Newton's, a shorter stretch is cheaper.
const ITERATIONS: [u32; 2] = [20, 8];
/// A stretch fails at this many times as many. A gradient, which has no absolute tolerance, may take as many again.
const PATIENCE: u32 = 2;

/// A link takes about as long as so many entries of a matrix, since it stores its result.
const ENTRIES_TO_A_LINK: usize = 3;

/// Part of a step.
#[derive(Clone, Copy)]
pub(super) struct Stretch<T> {
    pub(super) t: T,
    pub(super) h: T,
    pub(super) is_stiff: bool,
}

/// What became of an attempt.
pub(super) enum Attempt<T> {
    /// With the greatest square of an error's share of the tolerance, and the iterations as a share of those worth taking.
    Solved {
        excess: T,
        effort: f64,
    },
    Diverged,
    /// Something is not finite.
    Singular,
}

/// The links of a field.
pub(super) struct Variational {
    chain: Chain,
    by_state: Links,
    /// For each group of columns: the constants that its inputs move, and the links from those.
    by_inputs: Vec<(Vec<usize>, Links)>,
}

/// The work of carrying columns over a stretch.
pub(super) struct Forward<'a, T: Real> {
    pub(super) duals: &'a Duals<'a, T>,
    pub(super) tolerance: &'a Tolerance<'a, T>,
    pub(super) columns: &'a [T],
    /// Gets each of their numbers at the slots.
    pub(super) found: &'a mut [[T; SLOTS]],
}

/// The work of carrying a gradient back over one.
pub(super) struct Backward<'a, T> {
    pub(super) rtol: T,
    /// The derivatives of the loss by each coordinate's change at the stages.
    pub(super) weights: &'a [[T; SLOTS]],
    /// Those by the state where it begins are added to the first, and those by the constants to the second.
    pub(super) by_state: &'a mut [T],
    pub(super) by_constants: &'a mut [T],
}

pub(super) enum Task<'a, T: Real> {
    Forward(Forward<'a, T>),
    Backward(Backward<'a, T>),
}

impl Variational {
    /// For the first so many columns of some dual numbers.
    pub(super) fn new<T: Real>(program: &Program, duals: &Duals<'_, T>, columns: usize) -> Self {
        let (mut chain, constants) = (Chain::new(program, &program.field), Chain::new(program, &program.constants));
        let by_state =
            chain.links(program.coordinates.len(), |source| if let Source::State(i) = source { Some(i) } else { None });
        let by_inputs = duals.inputs[..columns].chunks(TANGENTS).map(|group| {
            let moves = |k: usize| group.iter().any(|input| input.rate(program.coordinates.len() + k) != T::of(0.0));
            let moved = constants.moved(|source| matches!(source, Source::Param(k) if moves(k)));
            let seeds: Vec<_> = (0..moved.len()).filter(|&k| moved[k]).collect();
            let place = |source| if let Source::Constant(k) = source { seeds.binary_search(&k).ok() } else { None };
            let links = chain.links(seeds.len(), place);
            (seeds, links)
        });
        Self { by_inputs: by_inputs.collect(), chain, by_state }
    }

    /// Does some work over a stretch in which the state has these values at the slots.
    #[inline(never)]
    pub(super) fn solve<T: Real>(
        &self,
        equations: &Equations<'_, T>,
        (stretch, states): (Stretch<T>, &[[T; SLOTS]]),
        task: Task<'_, T>,
    ) -> Attempt<T> {
        let (shape, links) = (Shape::of(equations, equations.n), self.links());
        let vectors = self.chain.slots + self.entries(stretch) + TANGENTS * (links + 5 * shape.n + shape.unknowns);
        let factors = if stretch.is_stiff { shape.lines::<T>() } else { 0 };
        // Each row may leave part of a line unused.
        with_scratch(lines::<[T; SLOTS]>(vectors + SLOTS * TANGENTS) + factors, |scratch| {
            dispatch(equations.path, Work { variational: self, equations, stretch, states, task, scratch })
        })
    }

    /// The entries of the Jacobian as a full matrix, if that is the cheaper form for a stretch, and else zero. A stiff one
    /// needs the links, in which its terms cancel.
    fn entries<T>(&self, stretch: Stretch<T>) -> usize {
        let entries = self.by_state.outputs.len().pow(2);
        if stretch.is_stiff || entries > ENTRIES_TO_A_LINK * self.by_state.len() { 0 } else { entries }
    }

    /// The length of the longest row of derivatives.
    fn links(&self) -> usize {
        self.by_inputs.iter().fold(self.by_state.len(), |most, (_, links)| most.max(links.len()))
    }
}

struct Work<'a, 's, T: Real> {
    variational: &'a Variational,
    equations: &'a Equations<'a, T>,
    stretch: Stretch<T>,
    states: &'a [[T; SLOTS]],
    task: Task<'a, T>,
    scratch: Scratch<'s>,
}

impl<T: Real> Job for Work<'_, '_, T> {
    type Output = Attempt<T>;

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> Attempt<T> {
        // An order of 13 would take a finer scalar far too many stretches.
        if const { T::HAS_SERIES } { self.in_lanes::<T::Eight<R>, T::Four<R>>() } else { Attempt::Singular }
    }
}

impl<T: Real> Work<'_, '_, T> {
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>, F: Lanes<Elem = T>>(self) -> Attempt<T> {
        let Self { variational, equations, stretch: stretch @ Stretch { t, h, is_stiff }, states, task, mut scratch } =
            self;
        let (program, inputs) = (equations.program, equations.inputs(t, &[]));
        let shares: [f64; SLOTS] = const { [0, 1, 2, 3, 4, 5, 6, 7] }.map(|slot: usize| NODES[slot][0]);
        let (frame, times) = (scratch.take(variational.chain.slots, V::of(0.0)), column::<V>(&shares));
        variational.chain.evaluate::<T, V, ByLane>(
            program,
            frame,
            #[inline(always)]
            |source| match source {
                Source::State(i) => V::load(&states[i]),
                Source::Time => times.mul_add(V::splat(h), V::splat(t)),
                other => V::splat(inputs.read(program, other)),
            },
        );
        let mut factors = &[][..];
        if is_stiff {
            let shape = Shape::of(equations, equations.n);
            let (middle, jacobian) =
                (scratch.take_with(shape.n, |i| states[i][MIDDLE]), scratch.take(shape.entries, h));
            equations.jacobian(t + h * T::of(NODES[MIDDLE][0]), middle, jacobian);
            factors = F::outline(
                #[inline(always)]
                || Factors::new(&Indirect::<F>::new(equations, shape), jacobian, h, &mut scratch).entries,
            );
        }
        let is_finite = is_finite(frame);
        let matrix = scratch.take(if is_finite { variational.entries(stretch) } else { 0 }, V::of(0.0));
        let linear = Linear::<V, F> { variational, program, frame, is_finite, h: V::splat(h), matrix, factors };
        match task {
            Task::Forward(work) if work.columns.len() == equations.n => linear.forward::<1>(work, scratch),
            Task::Forward(work) => linear.forward::<TANGENTS>(work, scratch),
            Task::Backward(work) => linear.backward(work, scratch),
        }
    }
}

#[cfg_attr(optimized, inline(always))]
fn column<V: Lanes>(numbers: &[f64; SLOTS]) -> V {
    V::table(numbers, &[0.0; SLOTS])
}

/// Adds a matrix times the first `COUNT` slots of `x` to `sum`.
#[cfg_attr(optimized, inline(always))]
fn times<V: Lanes, const COUNT: usize>(matrix: &Matrix, x: &V, sum: V) -> V {
    // Two chains, so that the multiply-adds overlap.
    let mut sums = [sum, V::of(-0.0)];
    for j in 0..COUNT {
        sums[j % 2] = column::<V>(&matrix[j]).mul_add(V::splat(x.lane(j)), sums[j % 2]);
    }
    sums[0] + sums[1]
}

/// The equations of one stretch.
struct Linear<'a, V, F> {
    variational: &'a Variational,
    program: &'a Program,
    frame: &'a [V],
    is_finite: bool,
    h: V,
    /// h·J by rows, if that serves in place of the links.
    matrix: &'a mut [V],
    /// Those of Newton's matrices. Picard's iteration has none.
    factors: &'a [Complex<F>],
}

/// The rows of an iteration on `K` columns.
struct Rows<'a, V: Lanes, F, const K: usize> {
    /// The unknowns, and what they are measured from.
    x: &'a mut [[V; K]],
    base: &'a mut [[V; K]],
    /// What the equations have beside the Jacobian's part, and the sum of the two.
    forcing: &'a mut [[V; K]],
    rates: &'a mut [[V; K]],
    /// The absolute error that each unknown may be left with.
    atols: &'a mut [[V::Elem; K]],
    links: &'a mut [[V; K]],
    modes: &'a mut [[Complex<F>; K]],
}

impl<T: Real, V: Lanes<Elem = T>, F: Lanes<Elem = T>> Linear<'_, V, F> {
    /// Makes the rows, and fills the matrix.
    #[cfg_attr(optimized, inline(always))]
    fn prepare<'s, const K: usize>(&mut self, scratch: &mut Scratch<'s>) -> Rows<'s, V, F, K> {
        let (n, zeros) = (self.program.coordinates.len(), [V::of(0.0); K]);
        let unknowns = if self.factors.is_empty() { 0 } else { self.program.linear.rows.len() };
        let rows = Rows {
            x: scratch.take(n, zeros),
            base: scratch.take(n, zeros),
            forcing: scratch.take(n, zeros),
            rates: scratch.take(n, zeros),
            atols: scratch.take(n, [T::of(0.0); K]),
            links: scratch.take(self.variational.links(), zeros),
            modes: scratch.take(unknowns, [Complex::real(F::of(0.0)); K]),
        };
        let by_state = &self.variational.by_state;
        for first in (0..self.matrix.len() / n).step_by(K) {
            for (j, seeds) in rows.links[..n].iter_mut().enumerate() {
                for k in 0..K {
                    seeds[k] = if j == first + k { self.h } else { V::of(0.0) };
                }
            }
            by_state.forward::<V, K, false>(self.frame, rows.links);
            for (row, &output) in self.matrix.chunks_exact_mut(n).zip(&by_state.outputs) {
                for (entry, &slope) in row[first..].iter_mut().zip(&rows.links[output]) {
                    *entry = slope;
                }
            }
        }
        rows
    }

    #[cfg_attr(optimized, inline(always))]
    fn follow<const K: usize>(&self, links: &Links, rows: &mut [[V; K]]) {
        if self.is_finite {
            links.forward::<V, K, false>(self.frame, rows);
        } else {
            links.forward::<V, K, true>(self.frame, rows);
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn follow_back(&self, links: &Links, weights: &[V], row: &mut [V]) {
        if self.is_finite {
            links.backward::<V, false>(self.frame, weights, row);
        } else {
            links.backward::<V, true>(self.frame, weights, row);
        }
    }

    /// Solves D·(x − base) = forcing + h·J·x, or its transpose if it goes `BACK`, to within `rtol` and the absolute
    /// tolerances. Gives the iterations as a share of those worth taking.
    #[cfg_attr(optimized, inline(always))]
    fn iterate<const K: usize, const BACK: bool>(
        &self,
        Rows { x, base, forcing, rates, atols, links, modes }: &mut Rows<'_, V, F, K>,
        rtol: T,
    ) -> Option<f64> {
        let (n, by_state, tables): (_, _, &Tables) =
            (x.len(), &self.variational.by_state, if BACK { &BACKWARD } else { &FORWARD });
        let (base, forcing, rates, outputs) = (&base[..n], &forcing[..n], &mut rates[..n], &by_state.outputs[..n]);
        let (is_stiff, rtol) =
            (!self.factors.is_empty(), V::splat(higher(rtol * T::of(LAST), T::of(ROUNDING * T::EPSILON))));
        let worth = ITERATIONS[usize::from(is_stiff)];
        for iteration in 1..=worth * PATIENCE * if BACK { PATIENCE } else { 1 } {
            if self.matrix.is_empty() {
                if BACK {
                    self.follow_back(by_state, x.as_flattened(), links.as_flattened_mut());
                } else {
                    links[..n].copy_from_slice(x);
                    self.follow(by_state, links);
                }
                for i in 0..n {
                    let product = &links[if BACK { i } else { outputs[i] }];
                    for k in 0..K {
                        rates[i][k] = self.h.mul_add(product[k], forcing[i][k]);
                    }
                }
            }
            if is_stiff {
                self.correct::<K, BACK>(tables, [x, base, rates], iteration == 1, modes);
            }
            let mut is_open = rtol.less(rtol);
            for i in 0..n {
                // With the matrix, each coordinate has the new values of those before it, which saves iterations.
                if !self.matrix.is_empty() {
                    rates[i] = self.rate::<K, BACK>(i, x, forcing[i]);
                }
                for k in 0..K {
                    let next = if is_stiff {
                        let (Complex(mode), mut parts) = (modes[i][k], [T::of(0.0); SLOTS]);
                        mode.re.store(&mut parts);
                        mode.im.store(&mut parts[ESTIMATE..]);
                        x[i][k] + times::<V, SLOTS>(&tables.from_modes, &V::load(&parts), V::of(-0.0))
                    } else {
                        times::<V, STAGES>(&tables.integrals, &rates[i][k], base[i][k])
                    };
                    let allowed = next.abs().mul_add(rtol, V::splat(atols[i][k]));
                    (is_open, x[i][k]) = (is_open.or(allowed.less((next - x[i][k]).abs())), next);
                }
            }
            if is_open.any() {
                continue;
            }
            // Only rates from one and the same iterate keep linear invariants. Where large entries of a column cancel,
            // as they do after a dose that is absorbed at once, what is left rests on those.
            if !BACK && !self.matrix.is_empty() {
                for i in 0..n {
                    rates[i] = self.rate::<K, BACK>(i, x, forcing[i]);
                }
                for i in 0..n {
                    for k in 0..K {
                        x[i][k] = times::<V, STAGES>(&tables.integrals, &rates[i][k], base[i][k]);
                    }
                }
            }
            return Some(f64::from(iteration) / f64::from(worth));
        }
        None
    }

    /// Adds row `i` of the matrix, or of its transpose, times `x` to some sums.
    #[cfg_attr(optimized, inline(always))]
    fn rate<const K: usize, const BACK: bool>(&self, i: usize, x: &[[V; K]], mut sums: [V; K]) -> [V; K] {
        let n = x.len();
        for (j, row) in x.iter().enumerate() {
            let entry = self.matrix[if BACK { j * n + i } else { i * n + j }];
            for k in 0..K {
                sums[k] = entry.mul_add(row[k], sums[k]);
            }
        }
        sums
    }

    /// Writes the modes of Newton's correction, given the unknowns, their base and their rates. They start at their base.
    #[cfg_attr(optimized, inline(always))]
    fn correct<const K: usize, const BACK: bool>(
        &self,
        tables: &Tables,
        [x, base, rates]: [&[[V; K]]; 3],
        is_first: bool,
        modes: &mut [[Complex<F>; K]],
    ) {
        for i in 0..x.len() {
            for k in 0..K {
                let (mut residual, mut parts) = (rates[i][k], [T::of(0.0); SLOTS]);
                if !is_first {
                    residual = times::<V, STAGES>(&tables.minus_slopes, &(x[i][k] - base[i][k]), residual);
                }
                times::<V, SLOTS>(&tables.to_modes, &residual, V::of(-0.0)).store(&mut parts);
                modes[i][k] = Complex::new(F::load(&parts), F::load(&parts[ESTIMATE..]));
            }
        }
        modes[x.len()..].fill([Complex::real(F::of(0.0)); K]);
        if BACK {
            eliminate::solve_transposed(&self.program.linear, self.factors, modes.as_flattened_mut());
        } else {
            eliminate::solve(&self.program.linear, self.factors, modes);
        }
    }

    /// Takes the columns `K` at a time.
    #[cfg_attr(optimized, inline(always))]
    fn forward<const K: usize>(mut self, work: Forward<'_, T>, mut scratch: Scratch<'_>) -> Attempt<T> {
        let (Forward { duals, tolerance, columns, found }, n) = (work, self.program.coordinates.len());
        let (mut rows, constants, zero) = (self.prepare::<K>(&mut scratch), duals.constants.borrow(), T::of(0.0));
        let (mut excess, mut effort) = (zero, 0.0f64);
        for (group, (columns, found)) in columns.chunks(K * n).zip(found.chunks_mut(K * n)).enumerate() {
            let (seeds, links) = &self.variational.by_inputs[group];
            for (row, &seed) in rows.links.iter_mut().zip(seeds) {
                for k in 0..K {
                    row[k] = V::splat(constants[group][seed].tangents[k]);
                }
            }
            self.follow(links, rows.links);
            let (mut largest, mut shares) = ([zero; K], [T::of(1.0); K]);
            for k in 0..K {
                for i in 0..n {
                    let start = columns.get(k * n + i).copied().unwrap_or(zero);
                    (rows.x[i][k], rows.base[i][k]) = (V::splat(start), V::splat(start));
                    (rows.forcing[i][k], largest[k]) =
                        (self.h * rows.links[links.outputs[i]][k], higher(largest[k], start.abs()));
                }
                shares[k] = duals.inputs.get(group * K + k).map_or(shares[k], |input| input.leeway);
                // A column that its tolerance would let be anything is still solved for.
                for (i, atols) in rows.atols.iter_mut().enumerate() {
                    let atol = tolerance.atol(i);
                    atols[k] = lower(atol * shares[k], atol + tolerance.rtol * largest[k]) * T::of(LAST);
                }
            }
            let Some(spent) = self.iterate::<K, false>(&mut rows, tolerance.rtol) else { return Attempt::Diverged };
            if !is_finite(rows.x.as_flattened()) {
                return Attempt::Singular;
            }
            effort = effort.max(spent);
            for (k, found) in found.chunks_mut(n).enumerate() {
                for i in 0..n {
                    rows.x[i][k].store(&mut found[i]);
                    let error = if self.factors.is_empty() {
                        (rows.rates[i][k] * column::<V>(&DEFECT)).sum() * T::of(1.0 / SHIFTS[0][0])
                    } else {
                        rows.modes[i][k].0.im.lane(0)
                    };
                    let size = higher(found[i][END].abs(), found[i][MIDDLE].abs());
                    excess = higher(excess, T::excess(error, size, tolerance.atol(i) * shares[k], tolerance.rtol));
                }
            }
        }
        Attempt::Solved { excess, effort }
    }

    #[cfg_attr(optimized, inline(always))]
    fn backward(mut self, work: Backward<'_, T>, mut scratch: Scratch<'_>) -> Attempt<T> {
        let (Backward { rtol, weights, by_state, by_constants }, mut rows) = (work, self.prepare::<1>(&mut scratch));
        for (forcing, weights) in rows.forcing.iter_mut().zip(weights) {
            *forcing = [V::load(weights)];
        }
        // Coordinates may differ in size by any factor, so nothing is negligible but rounding.
        let noise = crate::method::largest(weights.as_flattened()) * T::of(ROUNDING * T::EPSILON) + T::of(T::TINY);
        rows.atols.fill([noise * T::of(LAST)]);
        let Some(effort) = self.iterate::<1, true>(&mut rows, rtol) else { return Attempt::Diverged };
        for i in 0..by_state.len() {
            // This is h·Jᵀ·x by the equations, in which that would cancel against the weights of a stiff coordinate.
            let sum = times::<V, STAGES>(&BACKWARD.minus_slopes, &rows.x[i][0], rows.forcing[i][0]);
            by_state[i] = by_state[i] - sum.sum();
        }
        let ((seeds, links), row) = (&self.variational.by_inputs[0], rows.links.as_flattened_mut());
        self.follow_back(links, rows.x.as_flattened(), row);
        for (&seed, &slope) in seeds.iter().zip(&*row) {
            by_constants[seed] = by_constants[seed] + (self.h * slope).sum();
        }
        Attempt::Solved { excess: T::of(0.0), effort }
    }
}
