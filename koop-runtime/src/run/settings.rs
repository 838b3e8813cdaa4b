//! A problem's options, and their checks.

use crate::error::{Cause, Error};
use crate::method::{Control, Grid, Pace};
use crate::number::Real;
use crate::number::simd::Path;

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

/// How the absolute tolerance was given.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Atol<const N: usize> {
    All(f64),
    Each([f64; N]),
}

/// The options as the user gave them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings<'a, T, const N: usize> {
    pub(crate) span: [T; 2],
    pub(crate) rtol: Option<f64>,
    pub(crate) atol: Option<Atol<N>>,
    pub(crate) fixed: Option<Fixed<T>>,
    pub(crate) first_step: Option<T>,
    pub(crate) max_step: Option<T>,
    pub(crate) max_steps: Option<u64>,
    pub(crate) output: Output<'a, T>,
    pub(crate) stops: &'a [T],
    pub(crate) path: Path,
}

impl<'a, T: Real, const N: usize> Settings<'a, T, N> {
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

    /// The same options for another scalar, with these stops and this output.
    #[cfg(feature = "std")]
    pub(crate) fn converted<'b, U>(
        &self,
        convert: fn(T) -> U,
        stops: &'b [U],
        output: Output<'b, U>,
    ) -> Settings<'b, U, N> {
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
            output,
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

    /// The limits on adaptive steps, for a system whose coordinates have these names.
    #[inline]
    fn control(&self, names: &[&'static str; N]) -> Result<Control<T, N>, Error> {
        let rtol = self.rtol.unwrap_or(T::TOLERANCE);
        let usable = |atol: f64| atol >= 0.0 && rtol >= 0.0 && atol + rtol > 0.0 && (atol + rtol).is_finite();
        let atols = match self.atol.unwrap_or(Atol::All(T::TOLERANCE)) {
            Atol::All(atol) => Cause::Tolerance.unless(usable(atol), [rtol, atol]).map(|()| [atol; N])?,
            Atol::Each(atols) => match atols.iter().position(|&atol| !usable(atol)) {
                Some(i) => return Err(Cause::Tolerances.with([rtol, atols[i]]).about(names[i])),
                None => atols,
            },
        };
        let span = (self.span[1] - self.span[0]).abs();
        Ok(Control::new(&atols, rtol, self.max_step.map_or(span, |longest| longest.least(span))))
    }

    /// How steps are chosen, by a method that `can_adapt` or not.
    #[inline]
    pub(crate) fn pace(&self, can_adapt: bool, names: &[&'static str; N]) -> Result<Pace<T, N>, Error> {
        let Some(fixed) = self.fixed else {
            return Cause::NeedsSteps.unless(can_adapt, []).and_then(|()| self.control(names)).map(Pace::Adaptive);
        };
        let adaptive = self.rtol.is_some() || self.atol.is_some() || self.first_step.or(self.max_step).is_some();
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
        Ok(Pace::Fixed(grid))
    }
}

/// An error unless `t` lies in the span.
pub(crate) fn within<T: Real>(t: T, [a, b]: [T; 2]) -> Result<(), Error> {
    Cause::OutsideSpan.unless((a <= t && t <= b) || (b <= t && t <= a), [t.to_f64(), a.to_f64(), b.to_f64()])
}
