//! What carries derivatives through the equations.
//!
//! A row then holds the values, and after them one *column* of the same length for each input. The columns are worked on
//! in *groups*, of as many as a dual number has tangents.

use koop_core::number::{Dual, Lanes, Real, TANGENTS};
use koop_core::program::{Block, Program};

use super::{Change, Equations, Pointwise};
use crate::method::Trial;
use crate::method::extrapolation::Rule;

/// The equations, on rows with columns.
pub(crate) trait Tangents<T: Real> {
    /// Works out the derivatives of the constants again, after a parameter has changed.
    fn renew(&self, program: &Program, params: &[T]);
    /// The outputs of a block, where time has these derivatives.
    fn block(&self, equations: &Equations<'_, T>, block: &Block, t: (T, &[T]), u: &[T], out: &mut [T]);
    /// The field.
    fn field(&self, equations: &Equations<'_, T>, t: T, u: &[T], rates: &mut [T]);
    /// Replaces eight states by the field there, where nothing slides.
    fn field_at_eight(&self, equations: &Equations<'_, T>, times: &[T; 8], rows: &mut [[T; 8]]);
    /// An explicit step of the default solver, with its error.
    fn attempt(&self, equations: &Equations<'_, T>, rule: Rule, from: (T, &[T]), h: T, trial: &mut Trial<'_, T>);
    /// The change over a step of the composition with this place.
    fn compose(&self, equations: &Equations<'_, T>, place: usize, from: (T, &[T]), h: T, du: &mut [T]);
}

/// The work of an explicit step of the default solver, on one group.
pub struct DualStep<'a, T: Real> {
    pub(crate) equations: &'a Equations<'a, T>,
    pub(crate) constants: &'a [Dual<T>],
    pub(crate) rule: Rule,
    pub(crate) from: (Dual<T>, &'a [Dual<T>]),
    pub(crate) h: Dual<T>,
    pub(crate) du: &'a mut [Dual<T>],
    pub(crate) error: &'a mut [Dual<T>],
    /// The least and the greatest sample of each coordinate that is bounded.
    pub(crate) samples: &'a mut [[T; 2]],
}

/// The work of replacing one group of eight states by the field there.
pub struct DualStages<'a, T: Real> {
    pub(crate) equations: &'a Equations<'a, T>,
    pub(crate) constants: &'a [Dual<T>],
    pub(crate) times: &'a [T; 8],
    pub(crate) values: &'a mut [[T; 8]],
    /// The group's columns. The last group may have fewer than a dual number holds.
    pub(crate) columns: &'a mut [[T; 8]],
    /// Whether the values are replaced too. Every group reads them, so only the last may.
    pub(crate) is_last: bool,
}

impl<T: Real> DualStages<'_, T> {
    /// Coordinate `i` of `n`, in the lanes from `first` on.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn load<V: Lanes<Elem = T>>(&self, (i, n): (usize, usize), first: usize) -> Dual<V> {
        let mut x = Dual::fixed(V::load(&self.values[i][first..]));
        for k in 0..TANGENTS {
            if let Some(row) = self.columns.get(k * n + i) {
                x.tangents[k] = V::load(&row[first..]);
            }
        }
        x
    }

    /// Writes its rate there.
    #[cfg_attr(optimized, inline(always))]
    pub(crate) fn store<V: Lanes<Elem = T>>(&mut self, (i, n): (usize, usize), first: usize, rate: &Dual<V>) {
        if self.is_last {
            rate.value.store(&mut self.values[i][first..]);
        }
        for k in 0..TANGENTS {
            if let Some(row) = self.columns.get_mut(k * n + i) {
                rate.tangents[k].store(&mut row[first..]);
            }
        }
    }
}

/// The parts of a system that work on dual numbers. The interpreter stands in for any that is absent.
pub struct DualKernels<T: Real> {
    pub(crate) field: Option<Pointwise<Dual<T>>>,
    pub(crate) stages: fn(&mut DualStages<'_, T>),
    pub(crate) step: fn(&mut DualStep<'_, T>),
    pub(crate) change: Option<Change<Dual<T>>>,
    /// Or the interpreter's, which takes too long to compile for every program to hold it.
    pub(crate) compose: Option<Compose<Dual<T>>>,
}

#[cfg(feature = "std")]
type Compose<S> = fn(&Program, &koop_core::program::Composition, (&[S], S, &[S]), S, &mut [S]);
