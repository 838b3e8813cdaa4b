//! The tables of values that blocks read and do not compute.

use std::hash::Hash;

use crate::graph::{FastMap, Id};

/// Distinct items, numbered in the order in which they are first asked for.
pub struct Numbering<X> {
    items: Vec<X>,
    places: FastMap<X, usize>,
}

/// The values that depend on the parameters alone. The interpreter and generated Rust share one such table.
pub type Constants = Numbering<Id>;

impl<X> Default for Numbering<X> {
    fn default() -> Self {
        Self { items: Vec::new(), places: FastMap::default() }
    }
}

impl<X: Copy + Eq + Hash> Numbering<X> {
    /// With no items.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of an item, which is added if it is new.
    pub fn place(&mut self, item: X) -> usize {
        *self.places.entry(item).or_insert_with(|| {
            self.items.push(item);
            self.items.len() - 1
        })
    }

    /// Whether it has the item.
    pub fn contains(&self, item: X) -> bool {
        self.places.contains_key(&item)
    }

    /// The items, in order.
    pub fn items(&self) -> &[X] {
        &self.items
    }
}
