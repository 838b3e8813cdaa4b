//! Functions of one number that are given as data.
//!
//! Steps end on a table's knots, so within a step it is one cubic. A program has that cubic's
//! coefficients among its parameters, and the run renews them at each knot.

use core::fmt;

#[cfg(feature = "std")]
use crate::error::{Cause, Error};
use koop_core::number::{Real, tabulate};
use koop_core::program::PIECE;

#[cfg(feature = "std")]
type Shared<X> = std::sync::Arc<[X]>;
/// No table can be made without std, but every system names the type.
#[cfg(not(feature = "std"))]
type Shared<X> = &'static [X];

/// A function of one number, given as rows of data. A system declares one with `table`.
///
/// Past either end the end value holds. A clone shares the data.
#[derive(Clone, PartialEq)]
pub struct Table {
    knots: Shared<f64>,
    /// Piece k holds the arguments that k knots are no greater than. Each is in powers of the way from its start.
    pieces: Shared<[f64; 4]>,
    /// The knots that come before each of as many equal cells as there are knots, and before the end.
    cells: Shared<usize>,
    /// Its least and its greatest value.
    range: [f64; 2],
}

#[cfg(feature = "std")]
impl Table {
    /// Straight lines between the rows.
    ///
    /// # Errors
    ///
    /// If there are no rows, the lengths differ, a number is not finite, or `xs` do not rise strictly.
    /// The error names the row, counted from 0.
    pub fn linear(xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        Self::new(xs, ys, |k| [ys[k], secant(xs, ys, k), 0.0, 0.0])
    }

    /// Holds `ys[k]` from `xs[k]` on.
    ///
    /// # Errors
    ///
    /// As for [`linear`](Self::linear).
    pub fn steps(xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        Self::new(xs, ys, |k| [ys[k], 0.0, 0.0, 0.0])
    }

    /// A curve with a continuous slope that never overshoots its rows: that of Fritsch and Butland (1984),
    /// which is also SciPy's PCHIP.
    ///
    /// # Errors
    ///
    /// As for [`linear`](Self::linear).
    pub fn cubic(xs: &[f64], ys: &[f64]) -> Result<Self, Error> {
        Self::new(xs, ys, |k| {
            let (width, mean) = (xs[k + 1] - xs[k], secant(xs, ys, k));
            let [early, late] = [k, k + 1].map(|k| gentle_slope(xs, ys, k));
            [
                ys[k],
                early,
                ((mean - early) * 2.0 + (mean - late)) / width,
                ((early - mean) + (late - mean)) / width / width,
            ]
        })
    }

    /// `piece` gives the cubic from a row to the next.
    fn new(xs: &[f64], ys: &[f64], piece: impl Fn(usize) -> [f64; 4]) -> Result<Self, Error> {
        let (rows, common) = (xs.len(), xs.len().min(ys.len()));
        Cause::TableLengths.unless(rows == ys.len(), [rows, ys.len(), common].map(|count| count as f64))?;
        Cause::TableEmpty.unless(rows > 0, [])?;
        for (k, (&x, &y)) in xs.iter().zip(ys).enumerate() {
            Cause::TableNotFinite.unless(x.is_finite() && y.is_finite(), [k as f64, x, y])?;
            if let Some(&last) = xs[..k].last() {
                Cause::TableRepeats.unless(x != last, [k as f64, x])?;
                Cause::TableUnsorted.unless(x > last, [k as f64, x, last])?;
            }
        }
        let flat = |k: usize| [ys[k], 0.0, 0.0, 0.0];
        let pieces: Shared<_> = [flat(0)].into_iter().chain((0..rows - 1).map(piece)).chain([flat(rows - 1)]).collect();
        if let Some(k) = (1..rows).find(|&k| !pieces[k].iter().chain(&[xs[k] - xs[k - 1]]).all(|c| c.is_finite())) {
            return Err(Cause::TableSteep.with([k as f64]));
        }
        let mut passed = 0;
        let cells = (0..=rows).map(|cell| {
            passed += xs[passed..].iter().take_while(|&&x| cell_of(xs, x) < cell).count();
            passed
        });
        let range = ys.iter().fold([ys[0]; 2], |[low, high], &y| [low.min(y), high.max(y)]);
        Ok(Self { knots: xs.into(), pieces, cells: cells.collect(), range })
    }

    /// Its value at `x`.
    #[must_use]
    pub fn at(&self, x: f64) -> f64 {
        let x = x.clamp(self.knots[0], self.knots[self.rows() - 1]);
        let [.., origin, a, b, c, d] = self.piece::<f64>(self.find(x, 0));
        let way = x - origin;
        a + way * (b + way * (c + way * d))
    }
}

#[cfg(feature = "std")]
fn secant(xs: &[f64], ys: &[f64], k: usize) -> f64 {
    (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k])
}

/// The slope at row `k` of a cubic that does not overshoot.
#[cfg(feature = "std")]
fn gentle_slope(xs: &[f64], ys: &[f64], k: usize) -> f64 {
    let last = xs.len() - 1;
    if last == 1 {
        return secant(xs, ys, 0);
    }
    // Two neighbouring pieces, the first of which has the row at one end.
    let pieces = if k == 0 {
        [0, 1]
    } else if k == last {
        [k - 1, k - 2]
    } else {
        [k - 1, k]
    };
    let ([own, other], [width, other_width]) = (pieces.map(|k| secant(xs, ys, k)), pieces.map(|k| xs[k + 1] - xs[k]));
    let share = width / (width + other_width);
    if k == 0 || k == last {
        (own + share * (own - other)).max((3.0 * own).min(0.0)).min((3.0 * own).max(0.0))
    } else if own.signum() == other.signum() && own != 0.0 && other != 0.0 {
        3.0 / ((2.0 - share) / own + (1.0 + share) / other)
    } else {
        0.0
    }
}

/// It never falls as `x` rises.
#[inline]
fn cell_of(knots: &[f64], x: f64) -> usize {
    let rows = knots.len();
    (((x - knots[0]) / (knots[rows - 1] - knots[0]) * rows as f64) as usize).min(rows - 1)
}

impl Table {
    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.knots.len()
    }

    /// The number of the piece that holds `x`, which is likely to be at or beside the one `near`.
    #[inline]
    pub(crate) fn find<T: Real>(&self, x: T, near: usize) -> usize {
        let (knots, is_passed) = (&self.knots, |knot: &f64| T::of(*knot) <= x);
        let within = |first: usize, end: usize| {
            let is_inside = knots[..first].last().is_none_or(is_passed) && !knots.get(end).is_some_and(is_passed);
            is_inside.then(|| first + knots[first..end].partition_point(is_passed))
        };
        // Another scalar may round a knot into the next cell.
        within(near.saturating_sub(1), (near + 1).min(knots.len()))
            .or_else(|| {
                let cell = cell_of(knots, x.to_f64());
                within(self.cells[cell], self.cells[cell + 1])
            })
            .unwrap_or_else(|| knots.partition_point(is_passed))
    }

    /// Where piece `k` begins and ends.
    #[inline]
    pub(crate) fn ends<T: Real>(&self, k: usize) -> [T; 2] {
        let knot = |k: usize, beyond: f64| T::of(self.knots.get(k).map_or(beyond, |&x| x));
        [knot(k.wrapping_sub(1), f64::NEG_INFINITY), knot(k, f64::INFINITY)]
    }

    /// The parameters of piece `k`.
    #[inline]
    pub(crate) fn piece<T: Real>(&self, k: usize) -> [T; PIECE] {
        let ([low, high], [a, b, c, d]) = (self.range, self.pieces[k]);
        let numbers = [low, high, self.knots[k.saturating_sub(1)], a, b, c, d];
        tabulate(|k| T::of(numbers[k]))
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let range = self.knots[0]..=self.knots[self.rows() - 1];
        f.debug_struct("Table").field("rows", &self.rows()).field("range", &range).finish_non_exhaustive()
    }
}
