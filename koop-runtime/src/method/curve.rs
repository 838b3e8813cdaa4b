//! The solution inside a step that Taylor series do not serve, as accurate as at its ends.
//!
//! The method itself supplies values at a few inner nodes, and a polynomial joins them. Nodes are
//! added until one is predicted to the tolerance. If seven do not do, the step is covered by
//! shorter pieces, and if those fail too, by one partial step for each value.

use super::{Context, Pace, Piece, Point, Stepper};
use crate::number::{Real, tabulate};
use crate::system::largest;

/// The inner nodes, near Chebyshev's: each with the earlier node that it is stepped from (0 is the
/// start), and whether the piece may be complete with it.
const INNER: [(f64, usize, bool); 7] = [
    (0.5, 0, true),
    (0.15625, 0, false),
    (0.84375, 1, true),
    (0.3125, 2, false),
    (0.6875, 1, true),
    (0.046_875, 0, false),
    (0.953_125, 3, true),
];
/// The smallest share of a step that a piece may cover.
const SMALLEST: f64 = 1.0 / 64.0;
/// A piece is far more accurate than its last miss, which is the error two degrees lower.
const ALLOWANCE: f64 = 8.0;
/// The units of rounding in a miss, which comes from several partial steps.
const ROUNDING: f64 = 32.0;
/// A piece grows by up to this factor to end with the step, so that no sliver is left.
const STRETCH: f64 = 1.1;

/// The pieces of one step, made in turn.
pub(crate) struct Curve<T, const N: usize> {
    step: [Point<T, N>; 2],
    /// The current piece covers these.
    ends: [Point<T, N>; 2],
    piece: Piece<T, N>,
    /// If not, partial steps stand in for it.
    fitted: bool,
    /// The share of the step that the next piece will try to cover.
    share: f64,
    /// The error that a fixed step is known to have.
    step_error: T,
}

enum Fit {
    Good,
    Poor,
    Unneeded,
}

/// A method as it stood when it took a step, from which values inside that step can be had.
pub(crate) struct LastStep<'a, St: Stepper<T, N>, T: Real, const N: usize> {
    pub(crate) stepper: &'a St,
    pub(crate) context: &'a Context<T, St::Memory>,
}

impl<St: Stepper<T, N>, T: Real, const N: usize> LastStep<'_, St, T, N> {
    /// The state after a partial step from `from` to `t`, which covers this share of the step.
    pub(crate) fn step_to(&self, from: &Point<T, N>, t: T, share: f64) -> [T; N] {
        let du = self.stepper.probe(self.context, from, t - from.t, share);
        tabulate(|i| from.u[i] + du[i])
    }
}

impl<T: Real, const N: usize> Curve<T, N> {
    /// A curve with no piece yet.
    pub(crate) fn new(from: &Point<T, N>, to: &Point<T, N>) -> Self {
        Self {
            step: [*from, *to],
            ends: [*from; 2],
            piece: Piece::new(from),
            fitted: false,
            share: 1.0,
            step_error: T::of(0.0),
        }
    }

    /// Starts over on another step.
    pub(crate) fn reset(&mut self, from: &Point<T, N>, to: &Point<T, N>) {
        (self.step[0], self.step[1], self.ends[1], self.share) = (*from, *to, *from, 1.0);
    }

    /// The times that the current piece covers.
    pub(crate) fn covers(&self) -> [T; 2] {
        [self.ends[0].t, self.ends[1].t]
    }

    /// Where the current piece ends.
    pub(crate) fn end(&self) -> &Point<T, N> {
        &self.ends[1]
    }

    /// Whether the pieces have reached the end of the step.
    pub(crate) fn is_complete(&self) -> bool {
        self.ends[1].t == self.step[1].t
    }

    /// Makes the next piece. Gives false, and no piece, if `enough` is content with a rough one.
    pub(crate) fn extend<St: Stepper<T, N>>(
        &mut self,
        last: &LastStep<'_, St, T, N>,
        enough: &mut dyn FnMut(&Piece<T, N>) -> bool,
    ) -> bool {
        let ([start, end], from) = (self.step, self.ends[1]);
        self.ends = [from, end];
        self.fitted = self.share == 1.0 && last.stepper.polynomial(last.context, &self.ends, &mut self.piece);
        while !self.fitted && self.share >= SMALLEST {
            let whole = self.share == 1.0;
            if !whole {
                // Stepped to afresh even at the end, so that the step's own error is no obstacle.
                let t = from.t + (end.t - start.t) * T::of(self.share);
                let t =
                    if (end.t - from.t).abs() < (t - from.t).abs() * T::of(STRETCH) || t == from.t { end.t } else { t };
                self.ends[1] = Point { t, u: last.step_to(&from, t, self.share) };
            }
            match self.fit(last, whole, enough) {
                Fit::Good => self.fitted = true,
                Fit::Poor => self.share /= 2.0,
                Fit::Unneeded => return false,
            }
        }
        if !self.fitted {
            self.ends[1] = end;
        }
        true
    }

    fn fit<St: Stepper<T, N>>(
        &mut self,
        last: &LastStep<'_, St, T, N>,
        whole: bool,
        enough: &mut dyn FnMut(&Piece<T, N>) -> bool,
    ) -> Fit {
        let (setup, [from, to]) = (last.stepper.setup(), self.ends);
        let piece = &mut self.piece;
        piece.set_cubic(
            &from,
            &to,
            [&setup.field_toward(&from, to.t - from.t), &setup.field_toward(&to, from.t - to.t)],
        );
        let mut known = [(0.0, [T::of(0.0); N]); 4];
        let point = |theta: f64, change: &[T; N]| Point {
            t: from.t + (to.t - from.t) * T::of(theta),
            u: tabulate(|i| from.u[i] + change[i]),
        };
        for (k, (theta, source, may_end)) in INNER.into_iter().enumerate() {
            let (earlier, so_far) = &known[source];
            let du = last.stepper.probe(
                last.context,
                &point(*earlier, so_far),
                piece.h * T::of(theta - earlier),
                (theta - earlier) * self.share,
            );
            let change = tabulate(|i| so_far[i] + du[i]);
            let node = point(theta, &change);
            piece.add_node(T::of(theta), &change, &setup.field(node.t, &node.u));
            if let Some(slot) = known.get_mut(k + 1) {
                *slot = (theta, change);
            }
            if may_end && enough(piece) {
                return Fit::Unneeded;
            }
            if k == 0 && whole && matches!(setup.pace, Pace::Fixed(_)) {
                let again = last.step_to(&node, to.t, 1.0);
                self.step_error = largest(&tabulate::<T, N>(|i| again[i] - to.u[i]));
            }
            let close = |i: usize| {
                let (a, b) = (from.u[i].abs(), to.u[i].abs());
                let allowed = match &setup.pace {
                    Pace::Adaptive(control) => {
                        let tolerance =
                            control.tolerance(last.stepper.estimator(last.context.gear), last.context.scale);
                        tolerance.atol(i) + tolerance.rtol * a.least(b)
                    }
                    Pace::Fixed(_) => self.step_error,
                };
                let rounding = (a.greatest(b) + change[i].abs()) * T::of(ROUNDING * T::EPSILON);
                piece.miss[i] <= (allowed + rounding) * T::of(ALLOWANCE)
            };
            if may_end && (0..N).all(close) {
                return Fit::Good;
            }
        }
        Fit::Poor
    }

    /// Writes the state at each time, all of which the current piece covers.
    pub(crate) fn read<St: Stepper<T, N>>(&self, last: &LastStep<'_, St, T, N>, times: &[T], states: &mut [[T; N]]) {
        /// Enough points side by side to hide the latency of a multiply-add.
        const TOGETHER: usize = 4;
        let (groups, _) = if self.fitted { times.as_chunks::<TOGETHER>() } else { (&[][..], times) };
        for (times, states) in groups.iter().zip(states.as_chunks_mut().0) {
            *states = self.piece.at_each(*times);
        }
        for k in groups.len() * TOGETHER..times.len() {
            states[k] = if self.fitted { self.piece.at(times[k]) } else { last.step_to(&self.ends[0], times[k], 1.0) };
        }
    }
}
