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

/// Replaces a matrix by its factors L and U, row by row, with the pivots inverted.
#[cfg_attr(optimized, inline(always))]
pub(super) fn factor<S: Scalar>(pattern: &Linear, entries: &mut [Complex<S>]) {
    let (rows, columns) = (&*pattern.rows, &pattern.columns[..entries.len()]);
    with_row(rows.len(), 0u32, |places| {
        S::outline(
            #[inline(always)]
            || {
                for &i in &*pattern.order {
                    let [start, pivot, end, _] = rows[at(i)];
                    for e in at(start)..at(end) {
                        places[at(columns[e])] = e as u32;
                    }
                    for e in at(start)..at(pivot) {
                        let [_, earlier, earlier_end, _] = rows[at(columns[e])];
                        let multiple = entries[e] * entries[at(earlier)];
                        entries[e] = multiple;
                        for upper in at(earlier) + 1..at(earlier_end) {
                            let target = places[at(columns[upper])] as usize;
                            entries[target] = less(entries[target], multiple, entries[upper]);
                        }
                    }
                    entries[at(pivot)] = inverse(entries[at(pivot)]);
                }
            },
        );
    });
}

/// Substitutes forward and back.
#[cfg_attr(optimized, inline(always))]
pub(super) fn solve<S: Scalar>(pattern: &Linear, entries: &[Complex<S>], x: &mut [Complex<S>]) {
    let (rows, columns, order) = (&pattern.rows[..x.len()], &pattern.columns[..entries.len()], &*pattern.order);
    for &i in order {
        let (i, [start, pivot, ..]) = (at(i), rows[at(i)]);
        x[i] = reduced(x[i], (columns, entries), at(start)..at(pivot), x);
    }
    for &i in order.iter().rev() {
        let (i, [_, pivot, end, _]) = (at(i), rows[at(i)]);
        x[i] = reduced(x[i], (columns, entries), at(pivot) + 1..at(end), x) * entries[at(pivot)];
    }
}

/// `sum`, less some entries times their unknowns.
#[cfg_attr(optimized, inline(always))]
fn reduced<S: Scalar>(
    mut sum: Complex<S>,
    (columns, entries): (&[Index], &[Complex<S>]),
    part: core::ops::Range<usize>,
    x: &[Complex<S>],
) -> Complex<S> {
    for e in part {
        sum = less(sum, entries[e], x[at(columns[e])]);
    }
    sum
}
