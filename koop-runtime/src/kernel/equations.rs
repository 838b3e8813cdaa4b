//! A system's equations as they stand during a step: a program, with its parameters and modes.

use koop_core::number::simd::{Job, Path, Registers, dispatch};
use koop_core::number::{Interval, Lanes, Real, Scalar};
use koop_core::program::{Block, Program, Signal, Source, at};

use super::{Kernels, Slide, Table, Tangents};
use crate::interpret::{self, ByLane, Inputs, Whole};
use crate::memory::{Scratch, lines, with_row, with_scratch};

pub struct Equations<'a, T: Real> {
    pub(crate) program: &'a Program,
    pub(crate) kernels: &'static Kernels<T>,
    pub(crate) tangents: Option<&'a dyn Tangents<T>>,
    pub(crate) tables: &'a [Table],
    pub(crate) path: Path,
    /// The number of coordinates.
    pub(crate) n: usize,
    pub(crate) params: &'a mut [T],
    pub(crate) constants: &'a mut [T],
    /// What a step is in doubt beyond: the least and the most of each bounded switch's argument, and then the least
    /// of each coordinate that may be proved not negative.
    pub(crate) limits: &'a mut [T],
    /// One for each switch, and the number of surfaces that the solution slides along.
    pub(crate) slides: &'a mut [Slide<T>],
    pub(crate) sliding: usize,
}

impl<T: Real> Equations<'_, T> {
    #[inline(always)]
    pub(crate) fn inputs<'b>(&'b self, t: T, u: &'b [T]) -> Inputs<'b, T> {
        Inputs::new(self.params, self.constants, t, u)
    }

    /// Works out the constants again, after a parameter has changed.
    #[inline]
    pub(crate) fn renew(&mut self) {
        let Self { program, params, constants, .. } = self;
        match self.kernels.constants {
            Some(compiled) => compiled(params, constants),
            None => interpret::evaluate(
                program,
                &program.constants,
                &Inputs::new(params, &[], T::of(0.0), &[]),
                0,
                constants,
            ),
        }
        if let Some(tangents) = self.tangents {
            tangents.renew(program, params);
        }
    }

    /// The values of a block.
    #[inline]
    pub(crate) fn block(&self, block: &Block, t: T, u: &[T], out: &mut [T]) {
        interpret::evaluate(self.program, block, &self.inputs(t, u), 0, out);
    }

    /// The value of a signal.
    #[inline]
    pub(crate) fn signal(&self, signal: &Signal, t: T, u: &[T]) -> T {
        interpret::signal(self.program, signal.value, &self.inputs(t, u))
    }

    /// How fast a signal changes, where the coordinates and time move with this velocity.
    pub(crate) fn rate(&self, signal: &Signal, t: T, u: &[T], velocity: (&[T], T)) -> T {
        let inputs = Inputs { velocity: (&velocity.0[..self.n], velocity.1), ..self.inputs(t, u) };
        signal.rate.map_or(T::of(0.0), |rate| interpret::signal(self.program, rate, &inputs))
    }

    /// The field, with its derivatives if `u` has any.
    #[inline]
    pub(crate) fn field(&self, t: T, u: &[T], rates: &mut [T]) {
        match self.kernels.field {
            Some(compiled) if self.sliding == 0 && u.len() == self.n => compiled(self.constants, t, u, rates),
            _ => self.other_field(t, u, rates),
        }
    }

    #[inline(never)]
    fn other_field(&self, t: T, u: &[T], rates: &mut [T]) {
        match self.tangents.filter(|_| u.len() > self.n) {
            Some(tangents) => tangents.field(self, t, u, rates),
            None if self.sliding > 0 => self.with_plain_sides(t, u, false, |sides| sides.field(rates)),
            None => self.block(&self.program.field, t, u, rates),
        }
    }

    /// Lends `work` the field.
    #[inline]
    pub(crate) fn with_field<R>(&self, t: T, u: &[T], work: impl FnOnce(&mut [T]) -> R) -> R {
        with_row(u.len(), t, |rates| {
            self.field(t, u, rates);
            work(rates)
        })
    }

    /// Lends `work` ∂Fᵢ/∂uᵢ for each coordinate.
    pub(crate) fn with_diagonal<R>(&self, t: T, u: &[T], work: impl FnOnce(&[T]) -> R) -> R {
        with_row(self.n, t, |slopes| {
            match self.kernels.diagonal {
                Some(compiled) => compiled(self.constants, t, u, slopes),
                None => self.block(&self.program.diagonal, t, u, slopes),
            }
            work(slopes)
        })
    }

    /// Writes every entry of the Jacobian.
    pub(crate) fn jacobian(&self, t: T, u: &[T], entries: &mut [T]) {
        match self.kernels.jacobian {
            _ if self.sliding > 0 => self.differenced_jacobian(t, u, entries),
            Some(compiled) => compiled(self.constants, t, u, entries),
            None => self.block(&self.program.linear.jacobian, t, u, entries),
        }
    }

    /// The Jacobian of a sliding motion, as far as the pattern holds it. It only steers Newton's method.
    #[cold]
    fn differenced_jacobian(&self, t: T, u: &[T], entries: &mut [T]) {
        let (n, linear) = (self.n, &self.program.linear);
        entries.fill(T::of(0.0));
        with_row(3 * n, t, |rows| {
            let (moved, rows) = rows.split_at_mut(n);
            let (here, there) = rows.split_at_mut(n);
            moved.copy_from_slice(&u[..n]);
            self.field(t, moved, here);
            for j in 0..n {
                moved[j] = u[j] + (u[j].abs() + T::of(T::TOLERANCE)) * T::of(Scalar::sqrt(T::EPSILON));
                self.field(t, moved, there);
                for (i, &[start, _, end, _]) in linear.rows[..n].iter().enumerate() {
                    if let Some(e) = (at(start)..at(end)).find(|&e| at(linear.columns[e]) == j) {
                        entries[e] = (there[i] - here[i]) / (moved[j] - u[j]);
                    }
                }
                moved[j] = u[j];
            }
        });
    }

    /// Replaces eight states by a block's outputs there.
    pub(crate) fn at_eight(&self, block: &Block, times: &[T; 8], rows: &mut [[T; 8]]) {
        with_scratch(lines::<[T; 8]>(block.slots), |scratch| {
            dispatch(self.path, AtEight { equations: self, block, times, rows, scratch })
        });
    }

    /// Replaces eight states by the field there.
    #[inline(never)]
    pub(crate) fn field_at_eight(&self, times: &[T; 8], rows: &mut [[T; 8]]) {
        if self.sliding == 0 && rows.len() == self.n {
            return self.at_eight(&self.program.field, times, rows);
        }
        with_row(2 * rows.len(), times[0], |room| {
            let (u, rates) = room.split_at_mut(rows.len());
            for (lane, &t) in times.iter().enumerate() {
                u.iter_mut().zip(&*rows).for_each(|(x, row)| *x = row[lane]);
                self.field(t, u, rates);
                rows.iter_mut().zip(&*rates).for_each(|(row, &rate)| row[lane] = rate);
            }
        });
    }

    /// Bounds as many of a block's outputs as `out` holds, from number `first` on, over a time and a box of states.
    pub(crate) fn bound(
        &self,
        (block, first): (&Block, usize),
        t: Interval<T>,
        state: &dyn Fn(usize) -> Interval<T>,
        out: &mut [Interval<T>],
    ) {
        let inputs = self.inputs(t.low, &[]);
        with_scratch(lines::<Interval<T>>(block.slots), |mut scratch| {
            let frame = interpret::run(Whole, self.program, block, &mut scratch, |source| match source {
                Source::State(i) => state(i),
                Source::Time => t,
                other => Interval::point(inputs.read(self.program, other)),
            });
            out.iter_mut().zip(&block.outputs[first..]).for_each(|(out, &slot)| *out = frame[at(slot)]);
        });
    }
}

struct AtEight<'a, 's, T: Real> {
    equations: &'a Equations<'a, T>,
    block: &'a Block,
    times: &'a [T; 8],
    rows: &'a mut [[T; 8]],
    scratch: Scratch<'s>,
}

impl<T: Real> Job for AtEight<'_, '_, T> {
    type Output = ();

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(mut self) {
        let (program, inputs) = (self.equations.program, self.equations.inputs(self.times[0], &[]));
        let frame = interpret::run(
            ByLane,
            program,
            self.block,
            &mut self.scratch,
            #[inline(always)]
            |source| match source {
                Source::State(i) => T::Eight::<R>::load(&self.rows[i]),
                Source::Time => Lanes::load(self.times),
                other => Lanes::splat(inputs.read(program, other)),
            },
        );
        for (row, &slot) in self.rows.iter_mut().zip(&*self.block.outputs) {
            frame[at(slot)].store(row);
        }
    }
}
