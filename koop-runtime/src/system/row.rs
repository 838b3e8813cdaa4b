//! Arrays whose lengths the macro chose.

use crate::number::Scalar;

/// An array whose length the macro chose.
pub trait Row<S>: Copy + Send + Sync + 'static {
    /// The length.
    const LEN: usize;
    /// `x` in every place.
    fn filled(x: S) -> Self;
    /// The entries.
    fn items(&self) -> &[S];
    /// The entries, to write.
    fn items_mut(&mut self) -> &mut [S];
}

impl<S: Scalar, const LEN: usize> Row<S> for [S; LEN] {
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
