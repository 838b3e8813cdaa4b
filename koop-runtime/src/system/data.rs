//! A system's tables, and the piece of each that its look-ups stand on.

use super::{Kernel, PIECE, Row, Table};
use crate::number::{Real, tabulate};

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

/// A system's parameters, with room after them for its pieces.
#[inline]
pub fn with_room<T: Real, const OWN: usize, const ALL: usize>(params: [T; OWN]) -> [T; ALL] {
    tabulate(|k| params.get(k).copied().unwrap_or(T::of(0.0)))
}

/// What a system's equations are given, beside time and state.
#[derive(Clone)]
pub(crate) struct Given<K: Kernel<N>, T: Real, const N: usize> {
    pub(crate) params: K::Params<T>,
    pub(crate) tables: K::Tables,
}

/// Follows the look-ups from piece to piece. It takes no room in a system without any.
#[derive(Clone)]
pub(crate) struct Data<K: Kernel<N>, T: Real, const N: usize> {
    tables: K::Tables,
    /// The parameters, with the pieces at their end.
    kept: K::Kept<T>,
    /// Each look-up's piece, and the time at which it leaves that, if it is clocked and does.
    places: K::Lookups<(usize, Option<T>)>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Data<K, T, N> {
    /// It stands on no pieces until it has moved.
    #[inline]
    pub(crate) fn new(Given { params, tables }: &Given<K, T, N>) -> Self {
        let mut kept: K::Kept<T> = Row::filled(T::of(0.0));
        kept.items_mut().iter_mut().zip(params.items()).for_each(|(kept, &x)| *kept = x);
        Self { tables: tables.clone(), kept, places: Row::filled((0, None)) }
    }

    /// The most knots that one pass over every look-up meets.
    #[inline]
    pub(crate) fn knots(&self) -> u64 {
        K::LOOKUPS.iter().map(|lookup| self.tables.as_ref()[lookup.table].rows() as u64).sum()
    }

    /// The time of each clocked look-up's next knot.
    #[inline]
    pub(crate) fn knots_ahead(&self) -> impl Iterator<Item = T> {
        self.places.items().iter().filter_map(|&(_, time)| time)
    }

    /// Moves to the pieces at a point, and renews `constants`. A clocked look-up that is on a knot takes the piece
    /// that it enters as time goes in this `direction`, if one is given.
    #[inline]
    pub(crate) fn move_to(&mut self, t: T, u: &[T; N], direction: Option<T>, edge: T, constants: &mut K::Constants<T>) {
        // The argument of one look-up may read another.
        for _ in 0..K::LOOKUP_DEPTH {
            let (arguments, first) = (K::arguments(constants, t, u), K::PARAM_NAMES.len());
            for (k, lookup) in K::LOOKUPS.iter().enumerate() {
                let (table, [x, offset, speed]) = (&self.tables.as_ref()[lookup.table], arguments.items()[k]);
                let (piece, time) = &mut self.places.items_mut()[k];
                (*piece, *time) = (table.find(x, *piece), None);
                if let Some(direction) = direction.filter(|_| lookup.clocked && speed != T::of(0.0)) {
                    let rises = speed * direction > T::of(0.0);
                    while *piece != if rises { table.rows() } else { 0 } {
                        *time = Some((T::of(table.ends(*piece)[usize::from(rises)]) - offset) / speed)
                            .filter(|&time| t * direction < time * direction);
                        if time.is_some() {
                            break;
                        }
                        *piece = if rises { *piece + 1 } else { *piece - 1 };
                    }
                }
                self.kept.items_mut()[first + k * PIECE..][..PIECE].copy_from_slice(&table.piece(*piece));
            }
            *constants = self.constants(edge);
        }
    }

    /// The constants on its pieces, in a system that has look-ups.
    #[inline]
    pub(crate) fn constants(&self, edge: T) -> K::Constants<T> {
        let mut params: K::Params<T> = Row::filled(T::of(0.0));
        params.items_mut().iter_mut().zip(self.kept.items()).for_each(|(x, &kept)| *x = kept);
        K::constants(&params, edge)
    }
}

impl<K: Kernel<N>, T: Real, const N: usize> Given<K, T, N> {
    /// The constants for one evaluation at a point.
    #[inline]
    pub(crate) fn constants_at(&self, t: T, u: &[T; N]) -> K::Constants<T> {
        let edge = T::of(f64::NEG_INFINITY);
        let mut constants = K::constants(&self.params, edge);
        if const { !K::LOOKUPS.is_empty() } {
            Data::new(self).move_to(t, u, None, edge, &mut constants);
        }
        constants
    }
}
