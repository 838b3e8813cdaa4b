//! What stands in for a system that has compile errors, so that code which uses it adds no more.
//!
//! It accepts any size and any method. It never runs, since its crate does not compile.

use koop_core::catalogue::Composition;
use koop_core::number::Real;
use koop_core::program::Program;

use super::{Composes, Kernel};
use crate::compiled::Interpreted;
use crate::driver::Arrays;
use crate::kernel::Table;
use crate::method::Adaptive;

/// The kernel of a system that did not compile.
#[derive(Clone, Copy)]
pub struct Stub;

impl<const N: usize> Kernel<N> for Stub {
    type Params<T: Real> = [T; 0];
    type Tables = [Table; 0];
    type Store<T: Real> = Arrays<T, 0, 0, 0>;
    type Code<M: Adaptive> = Interpreted;

    const NAMES: &'static [&'static str; N] = &[""; N];
    const PARAM_NAMES: &'static [&'static str] = &[];

    fn program() -> &'static Program {
        unreachable!("a crate with a stub does not compile")
    }
}

impl<M: Composition, const N: usize> Composes<M, N> for Stub {
    type Steps = Interpreted;
    const FACTORS: usize = 0;
}
