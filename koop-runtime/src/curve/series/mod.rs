//! Taylor series of a solution at successive points, and the polynomials that join neighbouring ones.
//!
//! A program gives its field as a tape. Each instruction's cost is shared by the lanes, which hold the points. The
//! recurrences are those of Jorba and Zou (Experimental Mathematics 14, 2005).
//!
//! For n coordinates the work starts from their values in jets 0 to n − 1, and from the times in jet n. It leaves:
//!
//! | Jets | Rows |
//! |---|---|
//! | 0 to n − 1 | Each coordinate's values, then its polynomials' aⱼ |
//! | n | The times, then those of the samples; and in the spare row, the inverses of the steps' lengths |
//! | n + 1 to 2n | Each coordinate's bⱼ |
//! | 2n + 1 to 3n | Each coordinate's samples, if they were asked for |

mod evaluate;
mod expand;
mod join;
mod samples;

pub(crate) use evaluate::{Evaluation, read_point};
pub(crate) use join::Allowance;
use koop_core::number::simd::{Job, Path, Registers, dispatch};
use koop_core::number::{Element, Lanes, Real};
use koop_core::program::tape::Instruction;
pub(crate) use samples::{CLEAR, GAPS, MONOTONE, SHARES, bend, screen};

/// The points that are expanded together. Each order waits for the last, so two registers take little longer than one.
pub(crate) const POINTS: usize = 16;
/// The order of each series. Two of them fix a polynomial of twice this degree, and one more.
pub(crate) const ORDER: usize = 8;
/// The row of a jet that holds no coefficient.
const SPARE: usize = ORDER + 1;

/// One value's Taylor coefficients: a row for each order, and in it a lane for each point.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Jet<T>(pub(crate) [[T; POINTS]; SPARE + 1]);

impl<T: Real> Jet<T> {
    #[inline]
    pub(crate) fn zero() -> Self {
        Self([[T::of(0.0); POINTS]; SPARE + 1])
    }
}

impl<T: Copy> Jet<T> {
    /// From lane 1 on, the last lane is the first of the next row, and means nothing.
    #[cfg_attr(optimized, inline(always))]
    fn get<V: Lanes<Elem = T>>(&self, row: usize, lane: usize) -> V {
        V::load(&self.0.as_flattened()[row * POINTS + lane..])
    }

    #[cfg_attr(optimized, inline(always))]
    fn set<V: Lanes<Elem = T>>(&mut self, row: usize, lane: usize, value: V) {
        value.store(&mut self.0[row][lane..]);
    }
}

/// The job of giving a polynomial to each step between neighbouring points.
///
/// It gives a bit for each step whose polynomial holds the allowance; and, if they are sampled, one for each
/// whose polynomial at least shows its shape. A lone point keeps its series.
pub(crate) struct Fitting<'a, T> {
    pub(crate) tape: &'a [Instruction],
    pub(crate) constants: &'a [T],
    pub(crate) jets: &'a mut [Jet<T>],
    pub(crate) points: usize,
    /// The unit of time, which keeps high orders in range. As a power of two it changes no digit.
    pub(crate) unit: T,
    pub(crate) allowance: Allowance<'a, T>,
    /// Whether to sample the polynomials too.
    pub(crate) sampled: bool,
}

impl<T: Element> Fitting<'_, T> {
    #[inline(never)]
    pub(crate) fn fit(&mut self, path: Path) -> [u64; 2] {
        dispatch(path, self)
    }
}

impl<T: Element> Job for &mut Fitting<'_, T> {
    type Output = [u64; 2];

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) -> [u64; 2] {
        let width = T::Narrow::<R>::WIDTH;
        let (parts, mut served) = (self.points.min(POINTS).div_ceil(width), [0; 2]);
        let wide = T::Wide::<R>::WIDTH;
        if const { T::Wide::<R>::WIDTH > POINTS || T::Wide::<R>::WIDTH == T::Narrow::<R>::WIDTH } {
            for part in 0..parts {
                self.expand::<T::Narrow<R>>(part * width % POINTS);
            }
        } else if parts == 1 {
            self.expand::<T::Narrow<R>>(0);
        } else {
            for part in 0..(parts * width).div_ceil(wide) {
                self.expand::<T::Wide<R>>(part * wide % POINTS);
            }
        }
        for part in 0..if self.points > 1 { parts } else { 0 } {
            let [holds, shows] = self.join::<T::Narrow<R>>(part * width % POINTS);
            served = [served[0] | holds << (part * width), served[1] | shows << (part * width)];
        }
        served
    }
}
