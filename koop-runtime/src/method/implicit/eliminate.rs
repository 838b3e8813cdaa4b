//! The operations of an elimination. The macro lists them for a small pattern, and a large one is read as a table.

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

/// Replaces a matrix by its factors L and U, row by row, with the pivots inverted.
#[cfg_attr(optimized, inline(always))]
pub(super) fn factor<S: Scalar>(pattern: &Linear, entries: &mut [Complex<S>]) {
    let (rows, columns) = (&*pattern.rows, &pattern.columns[..entries.len()]);
    with_row(rows.len(), 0u32, |places| {
        S::outline(
            #[inline(always)]
            || {
                for &i in &*pattern.order {
                    let [start, pivot, end, _] = rows[at(i)].map(at);
                    let (before, rest) = entries.split_at_mut(start);
                    let ((own, after), mut e) = (rest.split_at_mut(end - start), 0);
                    (0..).zip(&columns[start..end]).for_each(|(place, &j)| places[at(j)] = place);
                    let mut row = Row { rows, columns, places, own, others: [before, after] };
                    while e < pivot - start {
                        e += match columns[start + e..pivot].first_chunk::<TOGETHER>() {
                            Some(pivots) if are_nested(rows, columns, pivots) => row.eliminate(e, pivots),
                            _ => row.eliminate(e, &[columns[start + e]]),
                        };
                    }
                    own[e] = inverse(own[e]);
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

/// A row that is being reduced.
struct Row<'a, S> {
    rows: &'a [[Index; 4]],
    columns: &'a [Index],
    /// The place of each of its columns among its own entries.
    places: &'a [u32],
    own: &'a mut [Complex<S>],
    /// The entries before its own, and those after.
    others: [&'a [Complex<S>]; 2],
}

impl<S: Scalar> Row<'_, S> {
    /// Replaces `K` entries from `e` on by multiples of the rows of their pivots, which are nested, and takes those
    /// multiples from the rest. Gives `K`.
    #[cfg_attr(optimized, inline(always))]
    fn eliminate<const K: usize>(&mut self, e: usize, pivots: &[Index; K]) -> usize {
        let (mut multiples, mut tails, [before, after]) = ([self.own[e]; K], [&[][..]; K], self.others);
        let [_, last, last_end, _] = self.rows[at(pivots[K - 1])].map(at);
        let columns = &self.columns[last + 1..last_end];
        for k in 0..K {
            let first = at(self.rows[at(pivots[k])][1]);
            let upper =
                if first < before.len() { &before[first..] } else { &after[first - before.len() - self.own.len()..] };
            multiples[k] = self.own[e + k] * upper[0];
            self.own[e + k] = multiples[k];
            for later in k + 1..K {
                self.own[e + later] = less(self.own[e + later], multiples[k], upper[later - k]);
            }
            tails[k] = &upper[K - k..][..columns.len()];
        }
        for j in 0..columns.len() {
            let target = &mut self.own[self.places[at(columns[j])] as usize];
            let mut sum = *target;
            for k in 0..K {
                sum = less(sum, multiples[k], tails[k][j]);
            }
            *target = sum;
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
    part: core::ops::Range<usize>,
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
