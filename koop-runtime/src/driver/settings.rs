//! A problem's options, and their checks.

use koop_core::number::Real;
use koop_core::number::simd::Path;
use koop_core::program::Text;

use crate::error::{Cause, Error};
use crate::method::{Control, Grid};

/// Which points are saved.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Output<'a, T> {
    Nothing,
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
pub(crate) enum Atol {
    All(f64),
    /// The problem has one for each coordinate.
    Each,
}

/// The options as the user gave them.
#[derive(Clone, Copy, Debug)]
pub struct Settings<'a, T> {
    pub(crate) span: [T; 2],
    pub(crate) rtol: Option<f64>,
    pub(crate) atol: Option<Atol>,
    pub(crate) fixed: Option<Fixed<T>>,
    pub(crate) first_step: Option<T>,
    pub(crate) max_step: Option<T>,
    pub(crate) max_steps: Option<u64>,
    pub(crate) output: Output<'a, T>,
    pub(crate) stops: &'a [T],
    pub(crate) path: Path,
    /// Whether the start is the system's own, and so moves with the parameters.
    pub(crate) is_own_start: bool,
}

impl<T: Real> Settings<'_, T> {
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
            is_own_start: false,
        }
    }

    /// The same options, but for the stops and the output.
    #[cfg(feature = "std")]
    pub(crate) fn unborrowed(&self) -> Settings<'static, T> {
        let Self { span, rtol, atol, fixed, first_step, max_step, max_steps, path, is_own_start, .. } = *self;
        Settings {
            span,
            rtol,
            atol,
            fixed,
            first_step,
            max_step,
            max_steps,
            output: Output::Nothing,
            stops: &[],
            path,
            is_own_start,
        }
    }

    /// Makes it save nothing. Times to save are checked all the same.
    #[inline]
    pub(crate) fn save_nothing(&mut self) -> Result<(), Error> {
        if !matches!(self.output, Output::Steps) {
            self.check()?;
        }
        self.output = Output::Nothing;
        Ok(())
    }

    /// 1 forward in time and −1 backward.
    #[inline]
    pub(crate) fn direction(&self) -> T {
        T::of(if self.span[1] < self.span[0] { -1.0 } else { 1.0 })
    }

    /// Checks what does not depend on the method or the system.
    #[inline(never)]
    pub(crate) fn check(&self) -> Result<(), Error> {
        let [t0, t1] = self.span;
        Cause::Span.unless((t1 - t0).finite(), [t0.to_f64(), t1.to_f64()])?;
        Cause::Stop.unless(!self.stops.iter().any(|stop| stop.to_f64().is_nan()), [])?;
        self.first_step.map_or(Ok(()), |h| Cause::FirstStep.unless(h > T::of(0.0), [h.to_f64()]))?;
        self.max_step.map_or(Ok(()), |h| Cause::MaxStep.unless(h > T::of(0.0), [h.to_f64()]))?;
        match self.output {
            Output::Nothing | Output::Steps => Ok(()),
            Output::Every(dt) => Cause::SaveEvery.unless(dt > T::of(0.0) && dt.finite(), [dt.to_f64()]),
            Output::At(times) => {
                times.iter().try_for_each(|&t| within(t, self.span))?;
                let direction = self.direction();
                let disorder = times.windows(2).find(|pair| pair[1] * direction < pair[0] * direction);
                disorder.map_or(Ok(()), |pair| Err(Cause::Unsorted.with([pair[0].to_f64(), pair[1].to_f64()])))
            }
        }
    }

    /// The limits on adaptive steps, for coordinates with these names. It writes their absolute tolerances.
    #[inline]
    pub(super) fn control<'b>(
        &self,
        given: &[f64],
        names: &[Text],
        atols: &'b mut [T],
    ) -> Result<Control<'b, T>, Error> {
        let rtol = self.rtol.unwrap_or(T::TOLERANCE);
        let usable = |atol: f64| atol >= 0.0 && rtol >= 0.0 && atol + rtol > 0.0 && (atol + rtol).is_finite();
        match self.atol.unwrap_or(Atol::All(T::TOLERANCE)) {
            Atol::All(atol) => Cause::Tolerance.unless(usable(atol), [rtol, atol]).map(|()| atols.fill(T::of(atol)))?,
            Atol::Each => {
                Cause::Length.unless(given.len() == names.len(), [names.len() as f64, given.len() as f64])?;
                for ((atol, &given), name) in atols.iter_mut().zip(given).zip(names) {
                    Cause::Tolerances.unless(usable(given), [rtol, given]).map_err(|error| error.about(name))?;
                    *atol = T::of(given);
                }
            }
        }
        let span = (self.span[1] - self.span[0]).abs();
        Ok(Control::new(atols, rtol, self.max_step.map_or(span, |longest| longest.least(span))))
    }

    /// The times of fixed steps, if there are any, for a method that `can_adapt` or not.
    #[inline]
    pub(crate) fn grid(&self, can_adapt: bool) -> Result<Option<Grid<T>>, Error> {
        let Some(fixed) = self.fixed else { return Cause::NeedsSteps.unless(can_adapt, []).map(|()| None) };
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
        Ok(Some(grid))
    }
}

/// An error unless `t` lies in the span.
#[inline]
pub(crate) fn within<T: Real>(t: T, [a, b]: [T; 2]) -> Result<(), Error> {
    Cause::OutsideSpan.unless((a <= t && t <= b) || (b <= t && t <= a), [t.to_f64(), a.to_f64(), b.to_f64()])
}
