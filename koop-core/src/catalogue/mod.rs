//! The compositions, stated once. The macro reads this table to unroll their steps.

#[cfg(feature = "std")]
mod nesting;
mod published;
mod table;
mod weights;

#[cfg(feature = "std")]
pub use nesting::{nested_factor_count, nesting};
pub use table::{CATALOGUE, PAPER, compositions};
pub use weights::{Layout, Weights};

/// A composition of frozen flows.
#[derive(Debug)]
pub struct Entry {
    /// Its name in a `methods` line.
    pub name: &'static str,
    /// The name of its type.
    pub type_name: &'static str,
    /// Its algebraic order.
    pub order: u32,
    /// Where its weights come from.
    pub recipe: Recipe,
}

/// How a composition's weights are found.
#[derive(Clone, Copy, Debug)]
pub enum Recipe {
    /// One forward sweep.
    LieTrotter,
    /// One symmetric sweep.
    Strang,
    /// A member of a recursive family, applied to the Strang step of all coordinates.
    Flat(Family, usize),
    /// The same, substituted into itself one coordinate at a time.
    Nested(Family, usize),
    /// A table of weights.
    Published(&'static Published),
}

/// The paper's recursive families of complex weights.
#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// Two stages a level, and one more order.
    U,
    /// Three stages a level, and two more orders.
    W,
    /// Four stages a level, and two more orders.
    Z,
}

impl Family {
    const fn width(self) -> usize {
        match self {
            Self::U => 2,
            Self::W => 3,
            Self::Z => 4,
        }
    }
}

/// A symmetric composition from the literature.
#[derive(Debug)]
pub struct Published {
    /// Authors, year and title.
    pub source: &'static str,
    /// Whether the stages alternate forward and reversed Lie-Trotter sweeps; else they are Strang steps.
    adjoint: bool,
    stages: usize,
    real: &'static [&'static str],
    imaginary: &'static [&'static str],
}

impl Entry {
    /// Whether its weights are complex.
    pub const fn is_complex(&self) -> bool {
        match self.recipe {
            Recipe::LieTrotter | Recipe::Strang => false,
            Recipe::Flat(..) | Recipe::Nested(..) => true,
            Recipe::Published(published) => !published.imaginary.is_empty(),
        }
    }

    /// The number of one-way sweeps in a flat step.
    pub const fn sweeps(&self) -> usize {
        match self.recipe {
            Recipe::LieTrotter => 1,
            Recipe::Strang => 2,
            Recipe::Flat(family, depth) | Recipe::Nested(family, depth) => 2 * family.width().pow(depth as u32),
            Recipe::Published(published) => published.stages * if published.adjoint { 1 } else { 2 },
        }
    }

    /// The factors in one step over this many coordinates, as the paper counts them.
    #[cfg(feature = "std")]
    pub fn factors(&self, coordinates: usize) -> Option<u128> {
        match self.recipe {
            Recipe::Nested(..) => nested_factor_count(coordinates, self.sweeps() + 1),
            _ => Some(self.sweeps() as u128 * coordinates.checked_sub(1)? as u128 + 1),
        }
    }
}

/// A method type with its entry in the catalogue.
pub trait Composition: Copy + Send + Sync + 'static {
    /// The entry.
    const ENTRY: &'static Entry;
}
