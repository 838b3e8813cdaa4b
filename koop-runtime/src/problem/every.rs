//! The calls that every system has.

use koop_core::number::{Real, Scalar};

use super::{Ivp, ivp};
use crate::compiled::Row;
use crate::error::{Cause, Error};
use crate::method::extrapolation::Extrapolation;
use crate::system::{Kernel, System, place_of, with_values};

/// What every system has, beside the methods that the macro writes for it. It is in the prelude.
///
/// These are a trait's methods so that a system may give their names to its own parameters and observables.
pub trait SystemExt<const N: usize>: System<N> {
    /// The problem of following the system over `span` from its own start values, which are zero where it gives none.
    ///
    /// Derivatives by a parameter count how the start values read it.
    fn over<'a>(&self, span: [Self::Real; 2]) -> Ivp<'a, Self::Kernel, Self::Real, N, Extrapolation, (), Self::Tables> {
        let (zeros, mut start) = ([Self::Real::of(0.0); N], [Self::Real::of(0.0); N]);
        with_values(self, |values| values.block(&values.program.start, Self::Real::of(0.0), &zeros, &mut start));
        let mut problem = ivp(self, start, span);
        problem.settings.is_own_start = true;
        problem
    }

    /// Sets the parameter with this name, such as `"k"` or `"k[3]"`.
    ///
    /// # Errors
    ///
    /// If there is none, or the value is not finite.
    fn set(&mut self, name: &str, value: Self::Real) -> Result<(), Error> {
        let (program, mut params) = (Self::Kernel::program(), self.__params());
        let place = place_of(program, name)?;
        Cause::Parameter
            .unless(value.to_f64().is_finite(), [value.to_f64()])
            .map_err(|error| error.about(&program.param_names[place]))?;
        params.items_mut()[place] = value;
        self.__set_params(params.items());
        Ok(())
    }

    /// The parameter with this name.
    ///
    /// # Errors
    ///
    /// If there is none.
    fn get(&self, name: &str) -> Result<Self::Real, Error> {
        place_of(Self::Kernel::program(), name).map(|place| self.__params().items()[place])
    }

    /// The parameters' names in declared order, with arrays laid flat.
    fn param_names(&self) -> &'static [&'static str] {
        Self::Kernel::PARAM_NAMES
    }

    /// The Jacobian of the field: entry `[i][j]` is ∂Fᵢ/∂uⱼ.
    fn jacobian(&self, t: Self::Real, u: [Self::Real; N]) -> [[Self::Real; N]; N] {
        let mut rows = [u; N];
        with_values(self, |values| values.jacobian(t, &u, rows.as_flattened_mut()));
        rows
    }
}

impl<Y: System<N>, const N: usize> SystemExt<N> for Y {}
