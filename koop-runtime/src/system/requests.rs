//! One trait for each composition, which the systems that ask for it implement. Each exists to
//! carry its own error message.

use super::{Counted, Stub, Unrolled};
use crate::catalogue::{compositions, each_composition};

macro_rules! requests {
    ($($type:ident $name:literal, $order:literal, $recipe:expr, $line:literal, $doc:literal;)*) => {$(
        #[doc = concat!("The system asked for `", $name, "`.")]
        #[diagnostic::on_unimplemented(
            message = $line,
            label = "not among the methods of this system",
            note = "the macro only compiles the methods that a system asks for"
        )]
        pub trait $type<const N: usize>: Unrolled<compositions::$type, N> {}

        impl<const N: usize> $type<N> for Stub {}

        impl<K: $type<N>, const N: usize> Counted<K, N> for compositions::$type {
            const FACTORS: usize = <K as Unrolled<Self, N>>::FACTORS;
        }
    )*};
}

each_composition!(requests);
