//! A system's Jacobian, and the elimination that the macro ordered for its pattern.
//!
//! The unknowns are the coordinates, then any values that many equations share, such as a mean field.
//! Such a value has a row of its own, which keeps the pattern sparse.

use super::{Kernel, Row};
use crate::number::{Complex, Scalar};

/// Where one unknown's row lies among the entries. Its columns are in the order of elimination.
#[derive(Clone, Copy)]
pub struct Span {
    pub(crate) start: u32,
    pub(crate) pivot: u32,
    pub(crate) end: u32,
    /// A label shared by the unknowns that it both drives and is driven by.
    pub(crate) block: u16,
}

/// Where a row lies, in few tokens.
pub const fn span(start: u32, pivot: u32, end: u32, block: u16) -> Span {
    Span { start, pivot, end, block }
}

/// The entries of the Jacobian, with those that elimination fills in.
pub struct Pattern {
    /// For each unknown.
    pub rows: &'static [Span],
    /// The unknown of each entry.
    pub columns: &'static [u16],
    /// The unknowns in the order of elimination.
    pub order: &'static [u16],
    /// The unknowns, block by block.
    pub by_block: &'static [u16],
}

/// The linearisation of the system `K`.
pub trait Linear<K: Kernel<N>, const N: usize> {
    /// One for each unknown.
    type Unknowns<S: Scalar>: Row<S>;
    /// One for each entry of the pattern.
    type Entries<S: Scalar>: Row<S>;

    /// Where the entries lie.
    const PATTERN: &'static Pattern;
    /// Roughly the operations in the field and in the Jacobian, and the products in one elimination.
    const COSTS: [usize; 3];

    /// Writes the entries that are not always zero.
    fn jacobian<S: Scalar>(p: &K::Constants<S>, t: S, u: &[S; N], entries: &mut [S]);
    /// Replaces a matrix by its factors L and U, with the pivots inverted.
    fn factor<S: Scalar>(entries: &mut [Complex<S>]);
    /// Solves in place, by the factors.
    fn solve<S: Scalar>(entries: &[Complex<S>], x: &mut [Complex<S>]);
}

/// The operations of an elimination. The macro lists them for a small pattern, and a large one is read as a table.
pub mod eliminate {
    use super::{Complex, Pattern, Scalar};

    /// `c − a·b`, in four multiply-adds.
    #[cfg_attr(optimized, inline(always))]
    pub fn less<S: Scalar>(Complex(c): Complex<S>, Complex(a): Complex<S>, Complex(b): Complex<S>) -> Complex<S> {
        Complex::new(
            a.im.mul_add(b.im, (-a.re).mul_add(b.re, c.re)),
            (-a.im).mul_add(b.re, (-a.re).mul_add(b.im, c.im)),
        )
    }

    /// The reciprocal of a pivot, or zero if its square overflows.
    #[cfg_attr(optimized, inline(always))]
    pub fn inverse<S: Scalar>(z: Complex<S>) -> Complex<S> {
        z.conj().scale(S::of(1.0) / z.0.re.mul_add(z.0.re, z.0.im * z.0.im))
    }

    /// Factors row by row. `places` has room for each unknown.
    #[cfg_attr(optimized, inline(always))]
    pub fn factor<S: Scalar>(pattern: &Pattern, entries: &mut [Complex<S>], places: &mut [u32]) {
        let column = |e: u32| usize::from(pattern.columns[e as usize]);
        for &i in pattern.order {
            let row = pattern.rows[usize::from(i)];
            for e in row.start..row.end {
                places[column(e)] = e;
            }
            for e in row.start..row.pivot {
                let earlier = pattern.rows[column(e)];
                let multiple = entries[e as usize] * entries[earlier.pivot as usize];
                entries[e as usize] = multiple;
                for upper in earlier.pivot + 1..earlier.end {
                    let target = places[column(upper)] as usize;
                    entries[target] = less(entries[target], multiple, entries[upper as usize]);
                }
            }
            entries[row.pivot as usize] = inverse(entries[row.pivot as usize]);
        }
    }

    /// Substitutes forward and back.
    #[cfg_attr(optimized, inline(always))]
    pub fn solve<S: Scalar>(pattern: &Pattern, entries: &[Complex<S>], x: &mut [Complex<S>]) {
        for &i in pattern.order {
            let (i, row) = (usize::from(i), pattern.rows[usize::from(i)]);
            x[i] = reduced(pattern, entries, x, i, row.start as usize..row.pivot as usize);
        }
        for &i in pattern.order.iter().rev() {
            let (i, row) = (usize::from(i), pattern.rows[usize::from(i)]);
            x[i] =
                reduced(pattern, entries, x, i, row.pivot as usize + 1..row.end as usize) * entries[row.pivot as usize];
        }
    }

    /// `x[i]`, less these entries times their unknowns.
    #[cfg_attr(optimized, inline(always))]
    fn reduced<S: Scalar>(
        pattern: &Pattern,
        entries: &[Complex<S>],
        x: &[Complex<S>],
        i: usize,
        part: core::ops::Range<usize>,
    ) -> Complex<S> {
        let mut sum = x[i];
        for e in part {
            sum = less(sum, entries[e], x[usize::from(pattern.columns[e])]);
        }
        sum
    }
}
