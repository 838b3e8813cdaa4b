//! What the macro implements for a system, and what every system then has.

mod calls;
mod implement;
pub mod requests;
mod stub;

pub(crate) use calls::{Values, place_of, with_values};
pub use calls::{field, params_at, to_state};
use koop_core::catalogue::Composition;
use koop_core::number::Real;
use koop_core::program::Program;
pub use stub::Stub;

use crate::compiled::{Backend, Row};
use crate::driver::Keeps;
use crate::kernel::Table;
use crate::method::extrapolation::Extrapolation;
use crate::method::implicit::Implicit;
use crate::method::rk45::Rk45;
use crate::method::{Adaptive, Family};

/// A system's equations, apart from the values of its parameters.
pub trait Kernel<const N: usize>: Copy + Send + Sync + 'static {
    /// The user's parameters.
    type Params<T: Real>: Row<T>;
    /// The tables, in declared order.
    type Tables: AsRef<[Table]> + Clone + Send + Sync + 'static;
    /// The store of an iterator.
    type Store<T: Real>: Keeps<T>;
    /// What runs a method that can adapt.
    type Code<M: Adaptive>: Backend<N>;

    /// The coordinates' names.
    const NAMES: &'static [&'static str; N];
    /// The parameters' names.
    const PARAM_NAMES: &'static [&'static str];

    /// Its program.
    fn program() -> &'static Program;
}

/// The system has the composition `M`.
pub trait Composes<M: Composition, const N: usize>: Kernel<N> {
    /// What runs it.
    type Steps: Backend<N>;
    /// The factors in a step, as the paper counts them.
    const FACTORS: usize;
}

/// A composition that the system `K` asked for.
pub trait Counted<K, const N: usize> {
    /// The factors in a step, as the paper counts them.
    const FACTORS: usize;
}

/// A way to solve the system `K`: `Extrapolation`, `Implicit`, `Rk45`, or a composition that `K` asked for.
///
/// Use it as a bound to write code for several methods. It cannot be implemented outside koop.
pub trait Method<K: Kernel<N>, const N: usize>: Copy {
    #[doc(hidden)]
    type Code: Backend<N>;
    #[doc(hidden)]
    const FAMILY: Family;
}

macro_rules! adaptive {
    ($($method:ident)*) => {$(
        impl<K: Kernel<N>, const N: usize> Method<K, N> for $method {
            type Code = K::Code<Self>;
            const FAMILY: Family = <Self as Adaptive>::FAMILY;
        }
    )*};
}

adaptive!(Extrapolation Implicit Rk45);

/// The tables that a problem borrows, in declared order.
pub trait Borrowed<K: Kernel<N>, const N: usize>: Copy {
    /// Handles that a run or a solution can keep.
    fn shared(self) -> K::Tables;
}

impl<K: Kernel<N, Tables = [Table; COUNT]>, const N: usize, const COUNT: usize> Borrowed<K, N> for [&Table; COUNT] {
    #[inline]
    fn shared(self) -> [Table; COUNT] {
        self.map(Table::clone)
    }
}

/// A system with its parameters: what `koopman_system!` declares.
///
/// Use it as a bound to name such systems. The macro implements it, and nothing else should.
pub trait System<const N: usize>: Copy {
    /// The number type of its parameters and states.
    type Real: Real;
    #[doc(hidden)]
    type Kernel: Kernel<N>;
    #[doc(hidden)]
    type Tables: Borrowed<Self::Kernel, N>;
    #[doc(hidden)]
    fn __params(&self) -> <Self::Kernel as Kernel<N>>::Params<Self::Real>;
    #[doc(hidden)]
    fn __set_params(&mut self, params: &[Self::Real]);
    #[doc(hidden)]
    fn __tables(&self) -> Self::Tables;
}
