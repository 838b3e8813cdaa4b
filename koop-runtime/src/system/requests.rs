//! One trait for each composition, which the systems that ask for it implement. Each exists to
//! carry its own error message.

use koop_core::catalogue::{Composition, compositions};
use koop_core::each_composition;

use super::{Composes, Counted, Method, Stub};
use crate::method::Family;

macro_rules! requests {
    ($($type:ident $name:literal, $order:literal, $recipe:expr, $line:literal, $doc:literal;)*) => {$(
        #[doc = concat!("The system asked for `", $name, "`.")]
        #[diagnostic::on_unimplemented(
            message = $line,
            label = "not among the methods of this system",
            note = "the macro only compiles the methods that a system asks for"
        )]
        pub trait $type<const N: usize>: Composes<compositions::$type, N> {}

        impl<const N: usize> $type<N> for Stub {}

        impl<K: $type<N>, const N: usize> Counted<K, N> for compositions::$type {
            const FACTORS: usize = <K as Composes<Self, N>>::FACTORS;
        }

        impl<K: $type<N>, const N: usize> Method<K, N> for compositions::$type {
            type Code = <K as Composes<Self, N>>::Steps;
            const FAMILY: Family = Family::Composition(Self::ENTRY.name);
        }
    )*};
}

each_composition!(requests);
