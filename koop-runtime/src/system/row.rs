//! Arrays whose lengths the macro chose, and sums over them.

use crate::error::{Cause, Error};
use crate::number::{Real, Scalar};

/// An array whose length the macro chose.
pub trait Row<S>: AsMut<[S]> + Copy + Send + Sync + 'static {
    /// The length.
    const LEN: usize;
    /// `x` in every place.
    fn filled(x: S) -> Self;
    /// The entries.
    fn items(&self) -> &[S];
    /// The entries, to write.
    fn items_mut(&mut self) -> &mut [S];
}

impl<S: Copy + Send + Sync + 'static, const LEN: usize> Row<S> for [S; LEN] {
    const LEN: usize = LEN;
    #[inline(always)]
    fn filled(x: S) -> Self {
        [x; LEN]
    }
    #[inline(always)]
    fn items(&self) -> &[S] {
        self
    }
    #[inline(always)]
    fn items_mut(&mut self) -> &mut [S] {
        self
    }
}

/// The most bytes of one table that go on the stack, where there is a heap.
const MOST_ON_STACK: usize = 1 << 19;
/// A debug build keeps several copies of everything there, so it counts a table this many times over.
const COPIES: usize = if cfg!(optimized) { 1 } else { 8 };

/// Whether a table of this size goes on the heap.
pub(crate) const fn is_large(bytes: usize) -> bool {
    cfg!(feature = "std") && bytes > MOST_ON_STACK
}

/// Lends `work` a table of zeros as long as `W`.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn with_table<W: Row<S>, S: Copy, R>(zero: S, work: impl FnOnce(&mut [S]) -> R) -> R {
    // A function of its own, or a debug build would set the stack aside in either case.
    #[cfg_attr(optimized, inline(always))]
    fn on_stack<W: Row<S>, S, R>(zero: S, work: impl FnOnce(&mut [S]) -> R) -> R {
        work(W::filled(zero).items_mut())
    }
    if const { is_large(size_of::<W>() * COPIES) } {
        #[cfg(feature = "std")]
        return work(&mut std::vec![zero; W::LEN]);
        #[cfg(not(feature = "std"))]
        unreachable!("without std every table is on the stack");
    } else {
        on_stack::<W, S, R>(zero, work)
    }
}

/// Copies `source` into a row of another scalar, each entry through `$convert`.
macro_rules! convert {
    ($row:ty, $source:expr, $convert:path) => {{
        let source: &[_] = $source;
        let mut row = <$row as $crate::system::Row<_>>::filled($crate::number::Scalar::of(0.0));
        let items = $crate::system::Row::items_mut(&mut row);
        for i in 0..items.len() {
            items[i] = $convert(source[i]);
        }
        row
    }};
}
pub(crate) use convert;

/// Adds `du` to `u` with Kahan's compensation.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn compensated<S: Scalar, const N: usize>(u: &[S; N], carry: &[S; N], du: &[S; N]) -> ([S; N], [S; N]) {
    let (mut sum, mut rest) = (*u, *carry);
    for i in 0..N {
        let change = du[i] + carry[i];
        sum[i] = u[i] + change;
        rest[i] = change - (sum[i] - u[i]);
    }
    (sum, rest)
}

/// Whether every entry is finite. The carry of a compensated sum is finite only if the sum is.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn all_finite<S: Scalar, const N: usize>(row: &[S; N]) -> S::Mask {
    let mut total = row[0];
    for &x in &row[1..] {
        total = total + x;
    }
    total.abs().less(S::of(f64::INFINITY))
}

/// The largest size among the entries.
pub(crate) fn largest<T: Real>(row: &[T]) -> T {
    row.iter().fold(T::of(0.0), |most, x| most.greatest(x.abs()))
}

/// Copies a slice, a nalgebra vector, an ndarray array or the like into a state.
///
/// The way back needs no help: `SVector::from(u)`, `DVector::from_row_slice(&u)`, `arr1(&u)`.
///
/// # Errors
///
/// If there are not exactly `N` values.
pub fn to_state<'a, T: Real, const N: usize>(values: impl IntoIterator<Item = &'a T>) -> Result<[T; N], Error> {
    let (mut state, mut count) = ([T::of(0.0); N], 0);
    for &value in values {
        if let Some(slot) = state.get_mut(count) {
            *slot = value;
        }
        count += 1;
    }
    Cause::Length.unless(count == N, [N as f64, count as f64]).map(|()| state)
}
