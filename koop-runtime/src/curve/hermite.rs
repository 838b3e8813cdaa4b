//! A polynomial for a step that has no other, from partial steps of the method itself.
//!
//! Nodes are added until one is predicted to the tolerance. If seven do not do, the step is covered by halves, and so on.

use koop_core::number::Real;

use super::{Curve, Part};
use crate::memory::with_row;
use crate::method::{largest, split};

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
/// A piece is far more accurate than its last miss, which is the error two degrees lower.
const ALLOWANCE: f64 = 8.0;
/// The units of rounding in a miss, which comes from several partial steps.
const MISS_ROUNDING: f64 = 32.0;

impl<T: Real> Curve<'_, '_, T> {
    /// Makes the piece for a part of the step, and gives whether it is as accurate as the step's ends.
    pub(super) fn fit(&mut self, part: Part) -> bool {
        let (stepper, step, n) = (self.stepper, self.step, self.from.len());
        let (equations, share) = (&stepper.equations, part.share());
        let (begin, length) = (step.length * T::of(part.begin()), step.length * T::of(share));
        let (t, h) = (step.time(begin), length * stepper.direction);
        with_row(9 * n, T::of(0.0), |rows| {
            let (known, rows) = rows.split_at_mut(4 * n);
            let [from, whole, node, change, rates] = split(rows);
            self.step_to(begin, from);
            if part == Part::WHOLE {
                (0..n).for_each(|i| whole[i] = self.to[i] - from[i]);
            } else {
                // Stepped to afresh even at the end, so that the step's own error is no obstacle.
                stepper.change(step.context, (t, from), h, share, whole);
            }
            self.workspace.piece();
            let super::Workspace { piece: Some(piece), step_error, .. } = &mut *self.workspace else { return false };
            let mut add = |piece: &mut super::Piece<'_, T>, theta: f64, change: &[T], node: &mut [T]| {
                (0..n).for_each(|i| node[i] = from[i] + change[i]);
                equations.field(t + h * T::of(theta), node, rates);
                if theta == 0.0 {
                    piece.set_line(from, rates, h)
                } else {
                    piece.add_node(T::of(theta), |i| change[i], rates)
                }
            };
            add(piece, 0.0, &known[..n], node);
            add(piece, 1.0, whole, node);
            for (k, (theta, source, may_end)) in INNER.into_iter().enumerate() {
                let (earlier, so_far) = (source.checked_sub(1).map_or(0.0, |k| INNER[k].0), &known[source * n..][..n]);
                (0..n).for_each(|i| node[i] = from[i] + so_far[i]);
                let way = theta - earlier;
                stepper.change(step.context, (t + h * T::of(earlier), node), h * T::of(way), way * share, change);
                (0..n).for_each(|i| change[i] = change[i] + so_far[i]);
                add(piece, theta, change, node);
                if let Some(slot) = known.chunks_mut(n).nth(k + 1) {
                    slot.copy_from_slice(change);
                }
                if k == 0 && part == Part::WHOLE && stepper.grid.is_some() {
                    // Two half steps show the error that a fixed step has anyway.
                    *step_error = with_row(n, h, |rest| {
                        stepper.change(step.context, (t + h * T::of(0.5), node), h * T::of(0.5), 1.0, rest);
                        (0..n).for_each(|i| rest[i] = rest[i] + change[i] - whole[i]);
                        largest(rest)
                    });
                }
                let tolerance = stepper.control.tolerance(stepper.estimator(step.context.0), step.context.1);
                let is_close = |i: usize| {
                    let (a, b) = (from[i].abs(), (from[i] + whole[i]).abs());
                    let allowed = if stepper.grid.is_some() { *step_error } else { tolerance.allowed(i, a.least(b)) };
                    let rounding = (a.greatest(b) + change[i].abs()) * T::of(MISS_ROUNDING * T::EPSILON);
                    piece.rows[i].miss <= (allowed + rounding) * T::of(ALLOWANCE)
                };
                if may_end && (0..n).all(is_close) {
                    return true;
                }
            }
            false
        })
    }
}
