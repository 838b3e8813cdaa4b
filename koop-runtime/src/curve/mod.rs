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

use koop_core::number::{Real, Scalar, higher, tabulate};
use koop_core::program::{Index, Program};
use piece::{Piece, Terms};
use series::{Allowance, Evaluation, Fitting, GAPS, Jet, POINTS, SHARES, read_point};

use crate::memory::{Scratch, lines};
use crate::method::implicit::Collocation;
use crate::method::{Family, Gear, Mark, Stepper, rk45};

/// The most steps that get their polynomials together.
pub(crate) const BATCH: usize = POINTS - 1;

/// Within this many units of time's rounding, nothing can hide.
pub(crate) const NARROW: f64 = 4e3;

/// The greatest power of two that is no more than the size of a number.
#[inline]
pub(crate) fn binade<T: Real>(x: T) -> T {
    T::of(f64::from_bits(x.to_f64().to_bits() & f64::INFINITY.to_bits()))
}

/// A step that has been accepted. Places in it are *offsets*: how long after its start they lie, in either direction.
#[derive(Clone, Copy)]
pub(crate) struct Step<T> {
    /// It begins at `t + lag`. The lag is what time is too coarse to hold, and is nearly always zero.
    pub(crate) t: T,
    pub(crate) lag: T,
    pub(crate) length: T,
    pub(crate) direction: T,
    /// When it ends, which its length may tell only to a rounding.
    pub(crate) end: T,
    /// Its gear, and its share of the absolute tolerances.
    pub(crate) context: (Gear, T),
    /// Whether it went in a straight line.
    pub(crate) is_straight: bool,
    /// Whether time is so fine that the state hardly moves from one to the next. Offsets then fall on times.
    pub(crate) is_fine: bool,
}

impl<T: Real> Step<T> {
    #[inline(always)]
    pub(crate) fn time(&self, offset: T) -> T {
        self.t + (self.lag + offset * self.direction)
    }

    /// The offset of a time, within the step.
    #[inline]
    pub(crate) fn offset(&self, t: T) -> T {
        (((t - self.t) - self.lag) * self.direction).greatest(T::of(0.0)).least(self.length)
    }

    /// How finely offsets near this one can be told apart.
    #[inline(always)]
    pub(crate) fn resolution(&self, offset: T) -> T {
        let size = if self.is_fine { higher(self.time(offset).abs(), offset) } else { offset };
        binade(higher(size, self.length * T::of(T::EPSILON))) * T::of(T::EPSILON)
    }

    /// The nearest offset that it can be cut at.
    #[inline(always)]
    pub(crate) fn snapped(&self, offset: T) -> T {
        if self.is_fine { (self.time(offset) - self.t).abs() } else { offset }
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

/// The memory for looking into steps. Each part is filled when it is first needed, since many runs need none.
pub(crate) struct Workspace<'a, T> {
    scratch: Scratch<'a>,
    /// The numbers in a state, and the jets.
    sizes: [usize; 2],
    pub(crate) jets: &'a mut [Jet<T>],
    piece: Option<Piece<'a, T>>,
    /// A bit for each pending step that series serve, once they have been made.
    pub(crate) served: Option<u64>,
    /// And one for each whose samples show its shape, if they were taken.
    pub(crate) shaped: u64,
    /// The part that the piece holds, and a bit for each part that has none.
    fitted: Option<Part>,
    poor: u128,
    /// The error that a fixed step is known to have.
    step_error: T,
    /// A search's window: the offsets, times and states of its samples, if it is in the present step.
    pub(crate) offsets: &'a mut [T],
    pub(crate) times: &'a mut [T],
    pub(crate) samples: &'a mut [T],
    is_sampled: bool,
    /// The state that was last asked for alone, and its offset.
    point: (&'a mut [T], Option<T>),
}

impl<'a, T: Real> Workspace<'a, T> {
    /// The sizes for a method on a program.
    #[inline]
    pub(crate) fn sizes(program: &Program, family: Family) -> [usize; 2] {
        [
            program.coordinates.len(),
            if T::HAS_SERIES && family == Family::Extrapolation { program.series.jets } else { 0 },
        ]
    }

    #[inline]
    pub(crate) fn lines([width, jets]: [usize; 2]) -> usize {
        lines::<Jet<T>>(jets) + lines::<Terms<T>>(width) + lines::<T>((GAPS + 2) * (width + 2))
    }

    #[inline(always)]
    pub(crate) fn new(scratch: Scratch<'a>, sizes: [usize; 2]) -> Self {
        let (offsets, times, samples, point) = Default::default();
        let (jets, piece, served, fitted, step_error) = (&mut [][..], None, None, None, T::of(0.0));
        Self {
            scratch,
            sizes,
            jets,
            piece,
            served,
            shaped: 0,
            fitted,
            poor: 0,
            step_error,
            offsets,
            times,
            samples,
            is_sampled: false,
            point,
        }
    }

    #[inline]
    fn piece(&mut self) -> &mut Piece<'a, T> {
        let Self { scratch, sizes: [width, _], piece, .. } = self;
        piece.get_or_insert_with(|| Piece::new(scratch.take(*width, Terms::zero())))
    }

    #[inline]
    fn make_window(&mut self, n: usize) {
        if self.times.is_empty() {
            core::hint::cold_path();
            let mut rest = self.scratch.take((GAPS + 2) * (n + 2), T::of(0.0));
            [self.offsets, self.times, self.samples, self.point.0] =
                [GAPS + 1, GAPS + 1, (GAPS + 1) * n, n].map(|len| rest.split_off_mut(..len).unwrap_or_default());
        }
    }

    /// Trades memory with another. What each knows of its run stays, and no step may be pending in either.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn trade(&mut self, other: &mut Self) {
        core::mem::swap(self, other);
        core::mem::swap(&mut self.step_error, &mut other.step_error);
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
        (self.fitted, self.poor, self.is_sampled, self.point.1) = (None, 0, false, None);
    }

    /// Makes the polynomials of the steps that begin at these marks and states, of which the last ends at `end`. Each has
    /// its mark's share of the absolute tolerances, times `caution`. None depends on which others are made with it.
    #[inline]
    pub(crate) fn fit_series(
        &mut self,
        stepper: &Stepper<'_, T>,
        (marks, starts): (&[Mark<T>], &[T]),
        (last, end): (T, &[T]),
        (caution, sampled): (T, bool),
    ) -> u64 {
        if !T::HAS_SERIES || self.sizes[1] == 0 {
            return 0;
        } else if self.jets.is_empty() {
            self.jets = self.scratch.take(self.sizes[1], Jet::zero());
        }
        let (equations, jets, points, first) = (&stepper.equations, &mut *self.jets, marks.len() + 1, marks[0].t);
        let ((states, clock), shares) = (jets.split_at_mut(equations.n), &mut [T::of(1.0); POINTS]);
        // Spare lanes repeat the last point, so that they hold ordinary numbers.
        clock[0].0[0] = [last; _];
        for ((mark, t), share) in marks.iter().zip(&mut clock[0].0[0]).zip(&mut *shares) {
            (*t, *share) = (mark.t, mark.pacing.scale * caution);
        }
        for (i, (Jet([row, ..]), &x)) in states.iter_mut().zip(end).enumerate() {
            *row = [x; _];
            (0..marks.len().min(BATCH)).for_each(|lane| row[lane] = starts[lane * end.len() + i]);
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
        let [served, shaped] = job.fit(equations.path).map(|bits| bits & ((1 << (points - 1)) - 1));
        self.shaped = shaped;
        served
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
            let jets = &self.jets[..2 * stepper.equations.n + 1];
            Evaluation { jets, steps, times, is_relative, states }.evaluate(stepper.equations.path);
        }
    }
}

/// The curve of one step.
pub(crate) struct Curve<'a, 'w, T: Real> {
    pub(crate) stepper: &'a Stepper<'a, T>,
    pub(crate) step: &'a Step<T>,
    /// The states at its ends.
    pub(crate) from: &'a [T],
    pub(crate) to: &'a [T],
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
        let step = self.step;
        if offset == T::of(0.0) {
            return u.copy_from_slice(self.from);
        }
        self.stepper.change(step.context, (step.t, self.from), offset * step.direction, 1.0, u);
        u.iter_mut().zip(self.from).for_each(|(x, &start)| *x = start + *x);
    }

    /// Makes the piece the method's own polynomial.
    fn set_own(&mut self) {
        let (step, piece) = (self.step, &mut *self.workspace.piece());
        let h = step.length * step.direction;
        match self.collocation.solved.filter(|_| step.context.0 == Gear::Implicit) {
            _ if step.is_straight => crate::memory::with_row(self.from.len(), h, |rates| {
                (0..rates.len()).for_each(|i| rates[i] = (self.to[i] - self.from[i]) / h);
                piece.set_line(self.from, rates, h);
            }),
            Some(solved) => {
                piece.set_through(self.from, solved.h, &Collocation::nodes(), |i, j| self.collocation.rows[i][j])
            }
            None => rk45::with_stages(&self.stepper.equations, (step.t, self.from), h, &mut |stages| {
                piece.set_line(self.from, stages.at(0), h);
                piece.add_node(T::of(1.0), |i| self.to[i] - self.from[i], stages.at(6));
                piece.add_quartic_term(self.from.len(), |i| stages.quartic_term(i));
            }),
        }
    }

    /// Makes the piece that of the largest part around an offset that has one, and gives that part.
    fn find_part(&mut self, offset: T) -> Option<Part> {
        let (share, mut part) = ((offset / self.step.length).to_f64(), Part::WHOLE);
        while part.0 < Part::END {
            if self.workspace.fitted == Some(part) {
                return Some(part);
            }
            if self.workspace.poor >> part.0 & 1 == 0 {
                let is_good = if self.is_cheap() {
                    self.set_own();
                    true
                } else {
                    self.fit(part)
                };
                self.workspace.fitted = is_good.then_some(part);
                if is_good {
                    return Some(part);
                }
                self.workspace.poor |= 1 << part.0;
            }
            part = Part(2 * part.0 + u32::from(share >= part.begin() + 0.5 * part.share()));
        }
        None
    }

    /// Samples the window between two offsets, in at least the coordinates that are `wanted`.
    #[inline]
    pub(crate) fn sample(&mut self, [start, end]: [T; 2], wanted: Option<&[Index]>) {
        let (workspace, step, n) = (&mut *self.workspace, self.step, self.from.len());
        if workspace.is_sampled && workspace.offsets[0] == start && workspace.offsets[GAPS] == end {
            return;
        }
        workspace.make_window(n);
        let offsets: [T; GAPS + 1] =
            tabulate(|k| if k < GAPS { start + (end - start) * T::of(SHARES[k]) } else { end });
        let mut times: [T; GAPS + 1] = tabulate(|k| step.time(offsets[k]));
        times[GAPS] = if end == step.length { step.end } else { times[GAPS] };
        workspace.offsets[..=GAPS].copy_from_slice(&offsets);
        workspace.times[..=GAPS].copy_from_slice(&times);
        let samples = core::mem::take(&mut workspace.samples);
        // A window that has every coordinate can serve the next search too.
        let only = wanted.filter(|wanted| self.series.is_none() && 2 * wanted.len() < n);
        if only.is_some() {
            let first = usize::from(start == T::of(0.0));
            samples[..first * n].copy_from_slice(&self.from[..first * n]);
            self.read_pieces(&offsets[first..], only, &mut samples[first * n..]);
            self.mend_end(&offsets, samples);
        } else {
            samples[..n].copy_from_slice(self.at(start));
            self.read(&offsets[1..], &mut samples[n..]);
        }
        (self.workspace.samples, self.workspace.is_sampled) = (samples, only.is_none());
    }

    /// The state at an offset.
    #[inline]
    pub(crate) fn at(&mut self, offset: T) -> &[T] {
        if offset == T::of(0.0) || offset == self.step.length {
            return if offset == T::of(0.0) { self.from } else { self.to };
        } else if self.workspace.point.1.replace(offset) != Some(offset) {
            self.workspace.make_window(self.from.len());
            let Workspace { jets, point: (u, _), .. } = &mut *self.workspace;
            if let Some(place) = self.series.filter(|_| T::HAS_SERIES) {
                read_point(self.stepper.equations.path, jets, (place, offset), u);
            } else {
                let u = core::mem::take(u);
                self.read_pieces(&[offset], None, u);
                self.workspace.point.0 = u;
            }
        }
        self.workspace.point.0
    }

    /// Writes the state at each of some offsets, which are in order.
    pub(crate) fn read(&mut self, offsets: &[T], states: &mut [T]) {
        if let Some(place) = self.series {
            self.workspace.read_series(self.stepper, place..place + 1, (offsets, true), states);
        } else {
            self.read_pieces(offsets, None, states);
        }
        self.mend_end(offsets, states);
    }

    /// Makes the last of the states at some offsets exactly the step's own end, if it lies there.
    #[inline]
    fn mend_end(&self, offsets: &[T], states: &mut [T]) {
        if offsets.last() == Some(&self.step.length) {
            states[(offsets.len() - 1) * self.to.len()..][..self.to.len()].copy_from_slice(self.to);
        }
    }

    #[inline(never)]
    fn read_pieces(&mut self, mut offsets: &[T], only: Option<&[Index]>, mut states: &mut [T]) {
        /// Enough points side by side to hide the latency of a multiply-add.
        const TOGETHER: usize = 4;
        let (width, length) = (self.from.len(), self.step.length);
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
            let piece = &*self.workspace.piece();
            let theta = |offset: T| (offset - length * T::of(part.begin())) / Scalar::abs(piece.h);
            match together {
                Some(offsets) => piece.read(offsets.map(theta), only, out),
                None => piece.read([theta(first)], only, out),
            }
        }
    }
}
