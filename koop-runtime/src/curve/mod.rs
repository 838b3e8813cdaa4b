//! The curve of a step: the solution inside it, as accurate as at its ends.
//!
//! Searches and saved points read the same curve. It is the first of these that the step has:
//!
//! 1. The polynomial through the Taylor series at its two ends, for explicit steps of the default solver.
//! 2. The method's own polynomial, for adaptive steps of `Rk45` and implicit ones.
//! 3. Hermite polynomials through partial steps.
//! 4. A partial step for each value.

mod hermite;
mod piece;
pub(crate) mod series;

use core::ops::Range;

use koop_core::number::{Real, Scalar};
use koop_core::program::Program;
use piece::{Piece, Terms};
use series::{Allowance, Evaluation, Fitting, GAPS, Jet, POINTS};

use crate::memory::{Scratch, lines};
use crate::method::implicit::Collocation;
use crate::method::{Family, Gear, Stepper, rk45};

/// The most steps that get their polynomials together.
pub(crate) const BATCH: usize = POINTS - 1;

/// The greatest power of two that is no more than the size of a number.
#[inline]
pub(crate) fn binade<T: Real>(x: T) -> T {
    T::of(f64::from_bits(x.to_f64().to_bits() & f64::INFINITY.to_bits()))
}

/// A step that has been accepted. Places in it are *offsets*: how long after its start they lie, in either direction.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a, T> {
    /// It begins at `t + lag`. The lag is what time is too coarse to hold, and is nearly always zero.
    pub(crate) t: T,
    pub(crate) lag: T,
    pub(crate) length: T,
    pub(crate) direction: T,
    pub(crate) from: &'a [T],
    pub(crate) to: &'a [T],
    /// Its gear, and its share of the absolute tolerances.
    pub(crate) context: (Gear, T),
    /// Whether it went in a straight line.
    pub(crate) is_straight: bool,
}

impl<T: Real> Step<'_, T> {
    #[inline(always)]
    pub(crate) fn time(&self, offset: T) -> T {
        self.t + (self.lag + offset * self.direction)
    }

    /// The offset of a time, within the step.
    #[inline]
    pub(crate) fn offset(&self, t: T) -> T {
        (((t - self.t) - self.lag) * self.direction).greatest(T::of(0.0)).least(self.length)
    }
}

/// A part of a step, numbered as in a binary tree: 1 is the whole, and the halves of k are 2k and 2k + 1.
#[derive(Clone, Copy, PartialEq)]
struct Part(u32);

impl Part {
    const WHOLE: Self = Self(1);
    /// Parts are halved down to a sixty-fourth.
    const END: u32 = 128;

    fn share(self) -> f64 {
        1.0 / f64::from(1u32 << self.0.ilog2())
    }

    fn begin(self) -> f64 {
        f64::from(self.0) * self.share() - 1.0
    }
}

/// The memory for looking into steps. It is filled when it is first needed, since many runs never do.
pub(crate) struct Workspace<'a, T> {
    scratch: Scratch<'a>,
    /// The numbers in a state, and the jets.
    sizes: [usize; 2],
    parts: Option<Parts<'a, T>>,
    /// A bit for each pending step that series serve, once they have been made.
    pub(crate) served: Option<u64>,
    /// The part and the width that the piece holds, and a bit for each part that has none.
    fitted: Option<(Part, usize)>,
    poor: u128,
    /// The error that a fixed step is known to have.
    step_error: T,
    /// The offsets that `Parts::samples` lie between.
    pub(crate) sampled: Option<[T; 2]>,
}

pub(crate) struct Parts<'a, T> {
    pub(crate) jets: &'a mut [Jet<T>],
    piece: Piece<'a, T>,
    /// The states of a search's window.
    pub(crate) samples: &'a mut [T],
}

impl<'a, T: Real> Workspace<'a, T> {
    /// The sizes for states of this width.
    pub(crate) fn sizes(program: &Program, family: Family, width: usize) -> [usize; 2] {
        [width, if T::HAS_SERIES && family == Family::Extrapolation { program.series.jets } else { 0 }]
    }

    pub(crate) fn lines([width, jets]: [usize; 2]) -> usize {
        lines::<Jet<T>>(jets) + lines::<Terms<T>>(width) + lines::<T>((GAPS + 1) * width)
    }

    pub(crate) fn new(scratch: Scratch<'a>, sizes: [usize; 2]) -> Self {
        Self { scratch, sizes, parts: None, served: None, fitted: None, poor: 0, step_error: T::of(0.0), sampled: None }
    }

    #[inline]
    pub(crate) fn parts(&mut self) -> (&mut Parts<'a, T>, &mut T) {
        let Self { scratch, sizes: [width, jets], parts, step_error, .. } = self;
        let parts = parts.get_or_insert_with(|| Parts {
            jets: scratch.take(*jets, Jet::zero()),
            piece: Piece::new(scratch.take(*width, Terms::zero())),
            samples: scratch.take((GAPS + 1) * *width, T::of(0.0)),
        });
        (parts, step_error)
    }

    /// Forgets what it knew of one run.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn next_run(&mut self) {
        (self.served, self.step_error) = (None, T::of(0.0));
        self.next_step();
    }

    /// Forgets what it knew of one step.
    #[inline]
    pub(crate) fn next_step(&mut self) {
        (self.fitted, self.poor, self.sampled) = (None, 0, None);
    }

    /// Makes the polynomials of the steps between so many points, from their times and states. Each step has a share
    /// of the absolute tolerances. A step's polynomial does not depend on which others are made with it.
    pub(crate) fn fit_series<'u>(
        &mut self,
        stepper: &Stepper<'_, T>,
        points: usize,
        point: impl Fn(usize) -> (T, &'u [T]),
        (shares, sampled): (&[T; POINTS], bool),
    ) -> u64 {
        if !T::HAS_SERIES || self.sizes[1] == 0 {
            return 0;
        }
        let (equations, jets) = (&stepper.equations, &mut *self.parts().0.jets);
        let ((first, _), (last, end), (states, clock)) = (point(0), point(points - 1), jets.split_at_mut(equations.n));
        // Spare lanes repeat the last point, so that they hold ordinary numbers.
        states.iter_mut().zip(end).for_each(|(jet, &x)| jet.0[0] = [x; _]);
        clock[0].0[0] = [last; _];
        for lane in 0..(points - 1).min(BATCH) {
            let (t, u) = point(lane);
            states.iter_mut().zip(u).for_each(|(jet, &x)| jet.0[0][lane] = x);
            clock[0].0[0][lane] = t;
        }
        let mut job = Fitting {
            tape: &equations.program.series.tape,
            constants: equations.constants,
            jets,
            points,
            unit: binade((last - first) / T::of((points - 1) as f64)),
            allowance: Allowance { atols: stepper.control.atols, shares, rtol: stepper.control.rtol },
            sampled,
        };
        job.fit(equations.path) & ((1 << (points - 1)) - 1)
    }

    /// Writes the states at some times within steps that series serve. See [`Evaluation`].
    #[inline]
    pub(crate) fn read_series(
        &mut self,
        stepper: &Stepper<'_, T>,
        steps: Range<usize>,
        (times, is_relative): (&[T], bool),
        states: &mut [T],
    ) {
        if T::HAS_SERIES {
            let jets = &self.parts().0.jets[..2 * stepper.equations.n + 1];
            Evaluation { jets, steps, times, is_relative, states }.evaluate(stepper.equations.path);
        }
    }
}

/// The curve of one step.
pub(crate) struct Curve<'a, 'w, T: Real> {
    pub(crate) stepper: &'a Stepper<'a, T>,
    pub(crate) step: Step<'a, T>,
    /// Its place among the pending steps, if series serve it.
    pub(crate) series: Option<usize>,
    pub(crate) collocation: &'a Collocation<'a, T>,
    pub(crate) workspace: &'a mut Workspace<'w, T>,
}

impl<T: Real> Curve<'_, '_, T> {
    /// Whether it needs no partial steps.
    pub(crate) fn is_cheap(&self) -> bool {
        let Self { stepper, step, .. } = self;
        let has_own = stepper.grid.is_none() && (step.context.0 == Gear::Implicit || stepper.family == Family::Rk45);
        self.series.is_some() || step.is_straight || has_own
    }

    /// Writes the state at an offset, by a partial step.
    pub(crate) fn step_to(&self, offset: T, u: &mut [T]) {
        let step = &self.step;
        if offset == T::of(0.0) {
            return u.copy_from_slice(step.from);
        }
        self.stepper.change(step.context, (step.t, step.from), offset * step.direction, 1.0, u);
        u.iter_mut().zip(step.from).for_each(|(x, &start)| *x = start + *x);
    }

    /// Makes the piece the method's own polynomial.
    fn set_own(&mut self) {
        let (step, piece) = (self.step, &mut self.workspace.parts().0.piece);
        let h = step.length * step.direction;
        match self.collocation.solved.filter(|_| step.context.0 == Gear::Implicit) {
            _ if step.is_straight => crate::memory::with_row(step.from.len(), h, |rates| {
                (0..rates.len()).for_each(|i| rates[i] = (step.to[i] - step.from[i]) / h);
                piece.set_line(step.from, rates, h);
            }),
            Some(solved) => {
                piece.set_through(step.from, solved.h, &Collocation::nodes(), |i, j| self.collocation.rows[i][j])
            }
            None => rk45::with_stages(&self.stepper.equations, (step.t, step.from), h, |stages| {
                piece.set_line(step.from, stages.at(0), h);
                piece.add_node(T::of(1.0), |i| step.to[i] - step.from[i], stages.at(6));
                piece.add_quartic_term(step.from.len(), |i| stages.quartic_term(i));
            }),
        }
    }

    /// Makes the piece that of the largest part around an offset that has one, and gives that part.
    fn find_part(&mut self, offset: T) -> Option<Part> {
        let (share, width, mut part) = ((offset / self.step.length).to_f64(), self.step.from.len(), Part::WHOLE);
        while part.0 < Part::END {
            if self.workspace.fitted == Some((part, width)) {
                return Some(part);
            }
            if self.workspace.poor >> part.0 & 1 == 0 {
                let is_good = if self.is_cheap() {
                    self.set_own();
                    true
                } else {
                    self.fit(part)
                };
                self.workspace.fitted = is_good.then_some((part, width));
                if is_good {
                    return Some(part);
                }
                self.workspace.poor |= 1 << part.0;
            }
            part = Part(2 * part.0 + u32::from(share >= part.begin() + 0.5 * part.share()));
        }
        None
    }

    /// Writes the state at each of some offsets, which are in order.
    pub(crate) fn read(&mut self, offsets: &[T], states: &mut [T]) {
        let (width, length) = (self.step.from.len(), self.step.length);
        if let Some(place) = self.series {
            self.workspace.read_series(self.stepper, place..place + 1, (offsets, true), states);
        } else {
            self.read_pieces(offsets, states);
        }
        if offsets.last() == Some(&length) {
            states[(offsets.len() - 1) * width..][..width].copy_from_slice(self.step.to);
        }
    }

    #[inline(never)]
    fn read_pieces(&mut self, mut offsets: &[T], mut states: &mut [T]) {
        /// Enough points side by side to hide the latency of a multiply-add.
        const TOGETHER: usize = 4;
        let (width, length) = (self.step.from.len(), self.step.length);
        while let Some(&first) = offsets.first() {
            let part = self.find_part(first);
            let together = offsets.first_chunk::<TOGETHER>().filter(|_| part == Some(Part::WHOLE));
            let count = if together.is_some() { TOGETHER } else { 1 };
            let Some(out) = states.split_off_mut(..count * width) else { return };
            offsets = &offsets[count..];
            let Some(part) = part else {
                self.step_to(first, out);
                continue;
            };
            let piece = &self.workspace.parts().0.piece;
            let theta = |offset: T| (offset - length * T::of(part.begin())) / Scalar::abs(piece.h);
            match together {
                Some(offsets) => piece.read(offsets.map(theta), out),
                None => piece.read([theta(first)], out),
            }
        }
    }
}
