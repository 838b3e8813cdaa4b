//! Every composition, one row each.

use super::{Composition, Entry};

/// Gives the rows to the macro `$reader`: type, name, order, recipe, the message for a system that
/// did not ask for it, and its doc. Later layers read them to implement their own traits.
#[macro_export]
macro_rules! each_composition {
    ($reader:ident) => {
        $reader! {
            LieTrotter "lie_trotter", 1, Recipe::LieTrotter,
                "add `orders 1;` or `methods lie_trotter;` to `{Self}`",
                "One forward sweep of the frozen flows.";
            Strang "strang", 2, Recipe::Strang,
                "add `orders 2;` or `methods strang;` to `{Self}`",
                "A sweep forward and back.";
            U1 "u1", 3, Flat(U, 1),
                "add `orders 3;` or `methods u1;` to `{Self}`",
                "The paper's U₁, with complex weights, on the Strang step of all coordinates.";
            U2 "u2", 4, Flat(U, 2),
                "add `methods u2;` to `{Self}`",
                "The paper's U₂, with complex weights, on the Strang step of all coordinates.";
            U3 "u3", 5, Flat(U, 3),
                "add `orders 5;` or `methods u3;` to `{Self}`",
                "The paper's U₃, with complex weights, on the Strang step of all coordinates.";
            U4 "u4", 6, Flat(U, 4),
                "add `methods u4;` to `{Self}`",
                "The paper's U₄, with complex weights, on the Strang step of all coordinates.";
            W1 "w1", 4, Flat(W, 1),
                "add `orders 4;` or `methods w1;` to `{Self}`",
                "The paper's W₁, with complex weights, on the Strang step of all coordinates.";
            W2 "w2", 6, Flat(W, 2),
                "add `orders 6;` or `methods w2;` to `{Self}`",
                "The paper's W₂, with complex weights, on the Strang step of all coordinates.";
            W3 "w3", 8, Flat(W, 3),
                "add `methods w3;` to `{Self}`",
                "The paper's W₃, with complex weights, on the Strang step of all coordinates.";
            Z1 "z1", 4, Flat(Z, 1),
                "add `methods z1;` to `{Self}`",
                "The paper's Z₁, with complex weights, on the Strang step of all coordinates.";
            Z2 "z2", 6, Flat(Z, 2),
                "add `methods z2;` to `{Self}`",
                "The paper's Z₂, with complex weights, on the Strang step of all coordinates.";
            Z3 "z3", 8, Flat(Z, 3),
                "add `orders 8;` or `methods z3;` to `{Self}`",
                "The paper's Z₃, with complex weights, on the Strang step of all coordinates.";
            Z4 "z4", 10, Flat(Z, 4),
                "add `orders 10;` or `methods z4;` to `{Self}`",
                "The paper's Z₄, with complex weights, on the Strang step of all coordinates.";
            Z5 "z5", 12, Flat(Z, 5),
                "add `orders 12;` or `methods z5;` to `{Self}`",
                "The paper's Z₅, with complex weights, on the Strang step of all coordinates.";
            Z6 "z6", 14, Flat(Z, 6),
                "add `orders 14;` or `methods z6;` to `{Self}`",
                "The paper's Z₆, with complex weights, on the Strang step of all coordinates.";
            NestedU1 "nested_u1", 3, Nested(U, 1),
                "add `methods nested_u1;` to `{Self}`",
                "The paper's U₁, with complex weights, by recursive substitution.";
            NestedU2 "nested_u2", 4, Nested(U, 2),
                "add `methods nested_u2;` to `{Self}`",
                "The paper's U₂, with complex weights, by recursive substitution.";
            NestedU3 "nested_u3", 5, Nested(U, 3),
                "add `methods nested_u3;` to `{Self}`",
                "The paper's U₃, with complex weights, by recursive substitution.";
            NestedU4 "nested_u4", 6, Nested(U, 4),
                "add `methods nested_u4;` to `{Self}`",
                "The paper's U₄, with complex weights, by recursive substitution.";
            NestedW1 "nested_w1", 4, Nested(W, 1),
                "add `methods nested_w1;` to `{Self}`",
                "The paper's W₁, with complex weights, by recursive substitution.";
            NestedW2 "nested_w2", 6, Nested(W, 2),
                "add `methods nested_w2;` to `{Self}`",
                "The paper's W₂, with complex weights, by recursive substitution.";
            NestedW3 "nested_w3", 8, Nested(W, 3),
                "add `methods nested_w3;` to `{Self}`",
                "The paper's W₃, with complex weights, by recursive substitution.";
            NestedZ1 "nested_z1", 4, Nested(Z, 1),
                "add `methods nested_z1;` to `{Self}`",
                "The paper's Z₁, with complex weights, by recursive substitution.";
            NestedZ2 "nested_z2", 6, Nested(Z, 2),
                "add `methods nested_z2;` to `{Self}`",
                "The paper's Z₂, with complex weights, by recursive substitution.";
            NestedZ3 "nested_z3", 8, Nested(Z, 3),
                "add `methods nested_z3;` to `{Self}`",
                "The paper's Z₃, with complex weights, by recursive substitution.";
            NestedZ4 "nested_z4", 10, Nested(Z, 4),
                "add `methods nested_z4;` to `{Self}`",
                "The paper's Z₄, with complex weights, by recursive substitution.";
            NestedZ5 "nested_z5", 12, Nested(Z, 5),
                "add `methods nested_z5;` to `{Self}`",
                "The paper's Z₅, with complex weights, by recursive substitution.";
            NestedZ6 "nested_z6", 14, Nested(Z, 6),
                "add `methods nested_z6;` to `{Self}`",
                "The paper's Z₆, with complex weights, by recursive substitution.";
            Yoshida4 "yoshida4", 4, Published(&YOSHIDA4),
                "add `methods yoshida4;` to `{Self}`",
                "Yoshida (1990), with real weights.";
            Suzuki4 "suzuki4", 4, Published(&SUZUKI4),
                "add `methods suzuki4;` to `{Self}`",
                "Suzuki (1990), with real weights.";
            BlanesMoan4 "blanes_moan4", 4, Published(&BLANES_MOAN4),
                "add `methods blanes_moan4;` to `{Self}`",
                "Blanes and Moan (2002), with real weights.";
            KahanLi6 "kahan_li6", 6, Published(&KAHAN_LI6),
                "add `methods kahan_li6;` to `{Self}`",
                "Kahan and Li (1997), with real weights.";
            BlanesMoan6 "blanes_moan6", 6, Published(&BLANES_MOAN6),
                "add `methods blanes_moan6;` to `{Self}`",
                "Blanes and Moan (2002), with real weights.";
            KahanLi8 "kahan_li8", 8, Published(&KAHAN_LI8),
                "add `methods kahan_li8;` to `{Self}`",
                "Kahan and Li (1997), with real weights.";
            Morales8 "morales8", 8, Published(&MORALES8),
                "add `methods morales8;` to `{Self}`",
                "Morales, Costa, Pantaleoni, Burgarth, Sanders and Berry (2025), with real weights.";
            Sofroniou10 "sofroniou10", 10, Published(&SOFRONIOU10),
                "add `methods sofroniou10;` to `{Self}`",
                "Sofroniou and Spaletta (2005), with real weights.";
            Complex6 "complex6", 6, Published(&COMPLEX6),
                "add `methods complex6;` to `{Self}`",
                "Blanes, Casas, Chartier and Murua (2013), with complex weights.";
            Complex8 "complex8", 8, Published(&COMPLEX8),
                "add `methods complex8;` to `{Self}`",
                "Blanes, Casas, Chartier and Murua (2013), with complex weights.";
        }
    };
}

macro_rules! catalogue {
    ($($type:ident $name:literal, $order:literal, $recipe:expr, $line:literal, $doc:literal;)*) => {
        /// Every composition.
        pub const CATALOGUE: &[&Entry] = &[$(<compositions::$type as Composition>::ENTRY),*];

        /// One unit type for each composition.
        pub mod compositions {
            use crate::catalogue::{Composition, Entry, Family::*, Recipe, Recipe::*, published::*};
            $(
                #[doc = concat!($doc, "\n\nOrder ", $order, ". It takes fixed steps, and the system must ask for it: `methods ", $name, ";`")]
                #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
                pub struct $type;

                impl Composition for $type {
                    const ENTRY: &'static Entry =
                        &Entry { name: $name, type_name: stringify!($type), order: $order, recipe: $recipe };
                }
            )*
        }
    };
}

each_composition!(catalogue);

/// The paper's method of each order, by name.
pub const PAPER: &[(u32, &str)] = &[
    (1, "lie_trotter"),
    (2, "strang"),
    (3, "u1"),
    (4, "w1"),
    (5, "u3"),
    (6, "w2"),
    (8, "z3"),
    (10, "z4"),
    (12, "z5"),
    (14, "z6"),
];
