//! Lyapunov exponents, by tangents that are made orthonormal again after every stretch (Benettin, Galgani, Giorgilli and
//! Strelcyn, 1980).

use std::vec;
use std::vec::Vec;

use koop_core::number::{Real, Scalar};

use super::follow::Observer;
use super::variational::Stretch;
use super::{Differentiable, Input};
use crate::driver::Output;
use crate::error::{Cause, Error};
use crate::events::EventList;
use crate::method::implicit::tableau::SLOTS;

/// An event has erased a direction if it leaves less of it than this power of the scalar's rounding.
const ERASED: f64 = 0.75;
/// A run works on a dozen copies of its n² numbers, and takes n³ operations for each stretch.
const MOST_COORDINATES: usize = 2000;

/// The growth of the tangents so far.
struct Growth<T> {
    n: usize,
    /// The logarithm for each direction that has not been erased.
    sums: Vec<T>,
    /// When the run ended.
    end: T,
}

impl<T: Real> Growth<T> {
    /// Counts the growth of a row's columns, and makes them orthonormal by the modified method of Gram and Schmidt. One
    /// of which less than the share `erased` is left is dropped. The others then move up, and zeros follow them.
    fn add(&mut self, row: &mut [T], erased: f64) {
        let dot = |a: &[T], b: &[T]| a.iter().zip(b).fold(T::of(0.0), |sum, (&a, &b)| sum + a * b);
        let (n, vectors) = (self.n, &mut row[self.n..][..self.sums.len() * self.n]);
        let longest = vectors.chunks(n).fold(T::of(1.0), |most, vector| most.greatest(dot(vector, vector))).sqrt();
        let (mut first, mut kept) = (0, 0);
        self.sums.retain_mut(|sum| {
            vectors.copy_within(first..first + n, kept);
            first += n;
            let (units, vector) = vectors[..kept + n].split_at_mut(kept);
            for unit in units.chunks(n) {
                let overlap = dot(vector, unit);
                vector.iter_mut().zip(unit).for_each(|(x, &along)| *x = *x - overlap * along);
            }
            let length = dot(vector, vector).sqrt();
            if length <= longest * T::of(erased) {
                return false;
            }
            vector.iter_mut().for_each(|x| *x = *x / length);
            (*sum, kept) = (*sum + length.ln(), kept + n);
            true
        });
        vectors[kept..].fill(T::of(0.0));
    }
}

impl<T: Real> Observer<T> for Growth<T> {
    fn point(&mut self, (t, _): (T, &[T]), _: &[T], _: Option<T>) -> Result<(), Error> {
        self.end = t;
        Ok(())
    }

    fn stretch(&mut self, row: &mut [T], _: Option<(Stretch<T>, &[[T; SLOTS]])>) -> Result<(), Error> {
        self.add(row, 0.0);
        Ok(())
    }

    fn after_jump(&mut self, row: &mut [T], _: &[T], _: &[T]) -> Result<(), Error> {
        self.add(row, Scalar::powf(T::EPSILON, ERASED));
        Ok(())
    }
}

impl<T: Real> Differentiable<'_, T> {
    /// The exponents, largest first.
    #[inline(never)]
    pub(crate) fn lyapunov_spectrum(&self, events: &mut dyn EventList<T>) -> Result<Vec<T>, Error> {
        let (n, start) = (self.problem.start.len(), self.problem.settings.span[0]);
        Cause::Spectrum.unless(n <= MOST_COORDINATES, [n as f64, MOST_COORDINATES as f64])?;
        let inputs: Vec<Input<'_, T>> = (0..n).map(|i| self.input(i)).collect();
        let mut growth = Growth { n, sums: vec![T::of(0.0); n], end: start };
        self.forward(events, &inputs, Output::Nothing, &mut growth)?;
        let time = (growth.end - start).abs();
        Cause::EmptySpan.unless(time > T::of(0.0), [])?;
        let mut spectrum: Vec<T> = growth.sums.iter().map(|&sum| sum / time).collect();
        spectrum.sort_by(|a, b| b.to_f64().total_cmp(&a.to_f64()));
        spectrum.resize(n, T::of(f64::NEG_INFINITY));
        Ok(spectrum)
    }
}
