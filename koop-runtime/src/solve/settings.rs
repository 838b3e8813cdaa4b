//! A problem's options, and their checks.

use super::guard::inside;
use super::{Control, Grid, Point};
use crate::error::{Cause, Error};
use crate::number::Real;
use crate::number::simd::Path;
use crate::system::{Kernel, Row};

/// Which points are saved.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Output<'a, T> {
    Steps,
    At(&'a [T]),
    Every(T),
}

/// How fixed steps were asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fixed<T> {
    Count(usize),
    Size(T),
}

/// The options as the user gave them.
#[derive(Clone, Copy, Debug)]
pub struct Settings<'a, T> {
    pub(crate) span: [T; 2],
    pub(crate) rtol: Option<f64>,
    pub(crate) atol: Option<f64>,
    pub(crate) fixed: Option<Fixed<T>>,
    pub(crate) first_step: Option<T>,
    pub(crate) max_step: Option<T>,
    pub(crate) max_steps: Option<u64>,
    pub(crate) output: Output<'a, T>,
    pub(crate) stops: &'a [T],
    pub(crate) path: Path,
}

impl<'a, T: Real> Settings<'a, T> {
    #[inline]
    pub(crate) fn new(span: [T; 2]) -> Self {
        Self {
            span,
            rtol: None,
            atol: None,
            fixed: None,
            first_step: None,
            max_step: None,
            max_steps: None,
            output: Output::Steps,
            stops: &[],
            path: Path::Avx512,
        }
    }

    pub(crate) fn set_steps(&mut self, count: usize) {
        self.fixed = Some(Fixed::Count(count));
    }

    pub(crate) fn set_step_size(&mut self, size: T) {
        self.fixed = Some(Fixed::Size(size));
    }

    /// The same options for another scalar, with no output.
    #[cfg(feature = "std")]
    pub(crate) fn converted<'b, U>(&self, convert: fn(T) -> U, stops: &'b [U]) -> Settings<'b, U> {
        let fixed = self.fixed.map(|fixed| match fixed {
            Fixed::Count(count) => Fixed::Count(count),
            Fixed::Size(size) => Fixed::Size(convert(size)),
        });
        Settings {
            span: self.span.map(convert),
            rtol: self.rtol,
            atol: self.atol,
            fixed,
            first_step: self.first_step.map(convert),
            max_step: self.max_step.map(convert),
            max_steps: self.max_steps,
            output: Output::Steps,
            stops,
            path: self.path,
        }
    }

    /// 1 forward in time and −1 backward.
    #[inline]
    pub(crate) fn direction(&self) -> T {
        T::of(if self.span[1] < self.span[0] { -1.0 } else { 1.0 })
    }

    /// Checks what does not depend on the method or the system.
    #[inline]
    pub(crate) fn check(&self) -> Result<(), Error> {
        let [t0, t1] = self.span;
        Cause::Span.unless((t1 - t0).finite(), [t0.to_f64(), t1.to_f64()])?;
        Cause::Stop.unless(!self.stops.iter().any(|stop| stop.to_f64().is_nan()), [])?;
        for (length, cause) in [(self.first_step, Cause::FirstStep), (self.max_step, Cause::MaxStep)] {
            length.map_or(Ok(()), |h| cause.unless(h > T::of(0.0), [h.to_f64()]))?;
        }
        match self.output {
            Output::Steps => Ok(()),
            Output::Every(dt) => Cause::SaveEvery.unless(dt > T::of(0.0) && dt.finite(), [dt.to_f64()]),
            Output::At(times) => {
                times.iter().try_for_each(|&t| within(t, self.span))?;
                let direction = self.direction();
                let disorder = times.windows(2).find(|pair| pair[1] * direction < pair[0] * direction);
                disorder.map_or(Ok(()), |pair| Err(Cause::Unsorted.with([pair[0].to_f64(), pair[1].to_f64()])))
            }
        }
    }

    /// The absolute and the relative tolerance.
    #[inline]
    pub(crate) fn tolerances(&self) -> Result<[f64; 2], Error> {
        let (atol, rtol) = (self.atol.unwrap_or(T::TOLERANCE), self.rtol.unwrap_or(T::TOLERANCE));
        let usable = atol >= 0.0 && rtol >= 0.0 && atol + rtol > 0.0 && (atol + rtol).is_finite();
        Cause::Tolerance.unless(usable, [rtol, atol]).map(|()| [atol, rtol])
    }

    /// The grid, if steps are fixed.
    #[inline]
    pub(crate) fn grid(&self) -> Result<Option<Grid<T>>, Error> {
        let Some(fixed) = self.fixed else { return Ok(None) };
        let adaptive = self.rtol.or(self.atol).is_some() || self.first_step.or(self.max_step).is_some();
        Cause::FixedAndAdaptive.unless(!adaptive, [])?;
        let grid = match fixed {
            Fixed::Count(count) => {
                Cause::NoSteps.unless(count > 0, [])?;
                Grid::of_count(self.span, count as u64)
            }
            Fixed::Size(h) => {
                Cause::StepSize.unless(h > T::of(0.0) && h.finite(), [h.to_f64()])?;
                Grid::of_size(self.span, h).ok_or(Cause::GridTooFine.with([h.to_f64()]))?
            }
        };
        Ok(Some(grid))
    }
}

/// An error unless `t` lies in the span.
pub(crate) fn within<T: Real>(t: T, [a, b]: [T; 2]) -> Result<(), Error> {
    Cause::OutsideSpan.unless((a <= t && t <= b) || (b <= t && t <= a), [t, a, b].map(T::to_f64))
}

/// How steps are chosen.
#[derive(Clone, Copy)]
pub(crate) enum Pace<T> {
    Adaptive(Control<T>),
    Fixed(Grid<T>),
}

/// What every stepper holds.
#[derive(Clone, Copy)]
pub struct Setup<K: Kernel<N>, T: Real, const N: usize> {
    pub(crate) constants: K::Constants<T>,
    pub(crate) pace: Pace<T>,
    pub(crate) direction: T,
    pub(crate) path: Path,
}

impl<K: Kernel<N>, T: Real, const N: usize> Setup<K, T, N> {
    #[inline]
    pub(crate) fn new(constants: K::Constants<T>, settings: &Settings<'_, T>, pace: Pace<T>) -> Self {
        Self { constants, pace, direction: settings.direction(), path: settings.path }
    }

    #[inline]
    pub(crate) fn field(&self, t: T, u: &[T; N]) -> [T; N] {
        K::vector_field(&self.constants, t, u)
    }

    /// The field at a step's end. An input that switches there is read on the side that `inward` points to.
    #[inline]
    pub(crate) fn field_toward(&self, end: &Point<T, N>, inward: T) -> [T; N] {
        self.field(if K::Switches::<T>::LEN > 0 { inside(end.t, inward) } else { end.t }, &end.u)
    }

    /// Whether `a` comes before `b` in the run.
    #[inline]
    pub(crate) fn before(&self, a: T, b: T) -> bool {
        a * self.direction < b * self.direction
    }
}
