//! The operations of an elimination. The macro lists them for a small pattern, and a large one is read as a table.

use core::cell::Cell;
use core::ops::Range;

use koop_core::number::{Complex, Scalar};
use koop_core::program::{Index, Linear, at};

use crate::memory::with_row;

/// `c − a·b`, in four multiply-adds.
#[cfg_attr(optimized, inline(always))]
pub fn less<S: Scalar>(Complex(c): Complex<S>, Complex(a): Complex<S>, Complex(b): Complex<S>) -> Complex<S> {
    Complex::new(a.im.mul_add(b.im, (-a.re).mul_add(b.re, c.re)), (-a.im).mul_add(b.re, (-a.re).mul_add(b.im, c.im)))
}

/// The reciprocal of a pivot, or zero if its square overflows.
#[cfg_attr(optimized, inline(always))]
pub fn inverse<S: Scalar>(z: Complex<S>) -> Complex<S> {
    z.conj().scale(S::of(1.0) / z.0.re.mul_add(z.0.re, z.0.im * z.0.im))
}

/// The pivots that one pass over a row takes together, where fill has given their rows one pattern. Their multiples
/// then stay in registers, and each target is found and stored once.
const TOGETHER: usize = 4;
/// Two rows that end in at least this many of the same columns take those together, with half as many pivots. That halves
/// what a large elimination must fetch from memory.
const LEAST_SHARED: usize = 32;

/// Replaces a matrix by its factors L and U, row by row, with the pivots inverted.
#[cfg_attr(optimized, inline(always))]
pub(super) fn factor<S: Scalar>(pattern: &Linear, entries: &mut [Complex<S>]) {
    let (rows, columns) = (&*pattern.rows, &pattern.columns[..entries.len()]);
    with_row(rows.len(), 0u32, |places| {
        S::outline(
            #[inline(always)]
            || {
                let mut matrix = Matrix { rows, columns, places, entries: Cell::from_mut(entries).as_slice_of_cells() };
                let (mut order, span) = (&*pattern.order, |i: &Index| rows[at(*i)].map(at));
                while let Some([start, pivot, end, _]) = order.split_off_first().map(span) {
                    let [next_start, next_pivot, next_end, _] = order.first().map_or([0; 4], span);
                    let both = columns[start..end].iter().rev().zip(columns[next_start..next_end].iter().rev());
                    let shared = both.take_while(|(own, next)| own == next).count();
                    if shared < LEAST_SHARED.max(end - pivot) {
                        matrix.reduce_alone(start..pivot, end);
                        matrix.invert(pivot);
                        continue;
                    }
                    matrix.reduce_alone(start..end - shared, end);
                    matrix.reduce_alone(next_start..next_end - shared, next_end);
                    matrix.reduce::<{ TOGETHER / 2 }, 2>([end, next_end], end - shared..pivot);
                    matrix.invert(pivot);
                    matrix.reduce_alone(next_end - (end - pivot)..next_pivot, next_end);
                    matrix.invert(next_pivot);
                    order.split_off_first();
                }
            },
        );
    });
}

/// Whether the upper part of each of these rows is the next row's pivot and upper part.
#[inline(always)]
fn are_nested(rows: &[[Index; 4]], columns: &[Index], pivots: &[Index]) -> bool {
    pivots.array_windows().all(|&[early, late]| {
        let ([_, pivot, end, _], [start, next, next_end, _]) = (rows[at(early)].map(at), rows[at(late)].map(at));
        // A row that the other was taken from has all that one's columns.
        end - pivot == next_end - next + 1 && columns[pivot + 1] == late && start < next && columns[next - 1] == early
    })
}

/// A matrix that is being factored.
struct Matrix<'a, S> {
    rows: &'a [[Index; 4]],
    columns: &'a [Index],
    /// For each column of the row that is being reduced, how far before the end of that row its entry lies.
    places: &'a mut [u32],
    entries: &'a [Cell<Complex<S>>],
}

impl<S: Scalar> Matrix<'_, S> {
    /// Turns to the row with this end, and clears some of its entries of L.
    #[cfg_attr(optimized, inline(always))]
    fn reduce_alone(&mut self, part: Range<usize>, end: usize) {
        S::outline(
            #[inline(always)]
            || {
                (1..)
                    .zip(self.columns[part.start..end].iter().rev())
                    .for_each(|(place, &j)| self.places[at(j)] = place);
                self.reduce::<TOGETHER, 1>([end], part);
            },
        );
    }

    #[cfg_attr(optimized, inline(always))]
    fn invert(&self, pivot: usize) {
        self.entries[pivot].set(inverse(self.entries[pivot].get()));
    }

    /// Clears some entries of L in the first of the rows with these ends, and those in the same columns of the others. It
    /// takes `K` at a time where it can.
    #[cfg_attr(optimized, inline(always))]
    fn reduce<const K: usize, const ROWS: usize>(
        &self,
        ends: [usize; ROWS],
        Range { start: mut e, end }: Range<usize>,
    ) {
        while e < end {
            e += match self.columns[e..end].first_chunk::<K>() {
                Some(pivots) if are_nested(self.rows, self.columns, pivots) => {
                    self.eliminate(ends, ends[0] - e, pivots)
                }
                _ => self.eliminate(ends, ends[0] - e, &[self.columns[e]]),
            };
        }
    }

    /// In each row, replaces `K` entries from this place on by multiples of the rows of their pivots, which are nested, and
    /// takes those multiples from the rest. Gives `K`.
    #[cfg_attr(optimized, inline(always))]
    fn eliminate<const K: usize, const ROWS: usize>(
        &self,
        ends: [usize; ROWS],
        place: usize,
        pivots: &[Index; K],
    ) -> usize {
        let (mut own, mut tails) = ([self.entries; ROWS], [self.entries; K]);
        for row in 0..ROWS {
            own[row] = &self.entries[ends[row] - place..][..place];
        }
        let ([_, last, last_end, _], mut multiples) =
            (self.rows[at(pivots[K - 1])].map(at), [[own[0][0].get(); K]; ROWS]);
        let columns = &self.columns[last + 1..last_end];
        for k in 0..K {
            let upper = &self.entries[at(self.rows[at(pivots[k])][1])..];
            for row in 0..ROWS {
                multiples[row][k] = own[row][k].get() * upper[0].get();
                own[row][k].set(multiples[row][k]);
                for later in k + 1..K {
                    own[row][later].set(less(own[row][later].get(), multiples[row][k], upper[later - k].get()));
                }
            }
            tails[k] = &upper[K - k..][..columns.len()];
        }
        for j in 0..columns.len() {
            let (target, mut uppers) = (place.wrapping_sub(self.places[at(columns[j])] as usize), multiples[0]);
            for k in 0..K {
                uppers[k] = tails[k][j].get();
            }
            for row in 0..ROWS {
                let mut sum = own[row][target].get();
                for k in 0..K {
                    sum = less(sum, multiples[row][k], uppers[k]);
                }
                own[row][target].set(sum);
            }
        }
        K
    }
}

/// Substitutes forward and back, in `K` columns side by side.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn solve<S: Scalar, const K: usize>(pattern: &Linear, entries: &[Complex<S>], x: &mut [[Complex<S>; K]]) {
    let (rows, columns, order) = (&pattern.rows[..x.len()], &pattern.columns[..entries.len()], &*pattern.order);
    for &i in order {
        let (i, [start, pivot, ..]) = (at(i), rows[at(i)]);
        x[i] = reduced(x[i], (columns, entries), at(start)..at(pivot), x);
    }
    for &i in order.iter().rev() {
        let (i, [_, pivot, end, _]) = (at(i), rows[at(i)]);
        let sums = reduced(x[i], (columns, entries), at(pivot) + 1..at(end), x);
        for k in 0..K {
            x[i][k] = sums[k] * entries[at(pivot)];
        }
    }
}

/// `sums`, less some entries times their unknowns.
#[cfg_attr(optimized, inline(always))]
fn reduced<S: Scalar, const K: usize>(
    mut sums: [Complex<S>; K],
    (columns, entries): (&[Index], &[Complex<S>]),
    part: Range<usize>,
    x: &[[Complex<S>; K]],
) -> [Complex<S>; K] {
    for (&entry, &j) in entries[part.clone()].iter().zip(&columns[part]) {
        for k in 0..K {
            sums[k] = less(sums[k], entry, x[at(j)][k]);
        }
    }
    sums
}

/// Solves with the transpose of the matrix.
#[cfg(feature = "std")]
#[cfg_attr(optimized, inline(always))]
pub(crate) fn solve_transposed<S: Scalar>(pattern: &Linear, entries: &[Complex<S>], x: &mut [Complex<S>]) {
    let (rows, columns, order) = (&pattern.rows[..x.len()], &pattern.columns[..entries.len()], &*pattern.order);
    for &i in order {
        let (i, [_, pivot, end, _]) = (at(i), rows[at(i)]);
        x[i] = x[i] * entries[at(pivot)];
        for e in at(pivot) + 1..at(end) {
            x[at(columns[e])] = less(x[at(columns[e])], entries[e], x[i]);
        }
    }
    for &i in order.iter().rev() {
        let (i, [start, pivot, ..]) = (at(i), rows[at(i)]);
        for e in at(start)..at(pivot) {
            x[at(columns[e])] = less(x[at(columns[e])], entries[e], x[i]);
        }
    }
}
