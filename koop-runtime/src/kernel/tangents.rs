//! What carries derivatives through the equations.
//!
//! A row then holds the values, and after them one *column* of the same length for each input. The columns are worked on
//! in *groups*, of as many as a dual number has tangents.

use koop_core::number::Real;
use koop_core::program::{Block, Program};

use super::Equations;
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
    /// Moves the derivatives onto the surfaces that the solution slides along.
    fn project(&self, equations: &Equations<'_, T>, t: T, u: &mut [T]);
    /// An explicit step of the default solver, with its error.
    fn attempt(&self, equations: &Equations<'_, T>, rule: Rule, from: (T, &[T]), h: T, trial: &mut Trial<'_, T>);
    /// The change over a step of the composition with this place.
    fn compose(&self, equations: &Equations<'_, T>, place: usize, from: (T, &[T]), h: T, du: &mut [T]);
}
