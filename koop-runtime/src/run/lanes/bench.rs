//! The members in the lanes, side by side.

use super::Seat;
use crate::method::Point;
use crate::number::{Lanes, tabulate};
use crate::run::Cursor;
use crate::run::ordinary::move_to;
use crate::system::{Kernel, Row};

/// The numbers of the lanes whose bits are set.
#[inline]
pub(super) fn lanes_of(mut bits: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

impl<V: Lanes, const N: usize> Point<V, N> {
    #[inline]
    pub(super) fn lane(&self, lane: usize) -> Point<V::Elem, N> {
        Point { t: self.t.lane(lane), u: tabulate(|i| self.u[i].lane(lane)) }
    }
}

/// Each lane's parameters, and where its member is.
pub(super) struct Bench<K: Kernel<N>, V: Lanes, const N: usize> {
    pub(super) p: K::Constants<V>,
    pub(super) now: Point<V, N>,
    pub(super) carry: [V; N],
    pub(super) from: Point<V, N>,
    pub(super) occupied: u64,
    /// Whether `p` has changed since this was last cleared.
    pub(super) changed: bool,
}

impl<K: Kernel<N>, V: Lanes, const N: usize> Bench<K, V, N> {
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn empty() -> Self {
        let one = V::of(1.0);
        Self {
            p: Row::filled(one),
            now: Point { t: one, u: [one; N] },
            carry: [V::of(0.0); N],
            from: Point { t: one, u: [one; N] },
            occupied: 0,
            changed: false,
        }
    }

    /// Completes a step in the lanes of `mask`.
    #[cfg_attr(optimized, inline(always))]
    pub(super) fn move_to(&mut self, mask: V::Mask, to: &Point<V, N>, carry: &[V; N]) {
        move_to::<V, N>(mask, [&mut self.from, &mut self.now], &mut self.carry, to, carry);
    }

    pub(super) fn save(&self, lane: usize, cursor: &mut Cursor<V::Elem, N>) {
        (cursor.now, cursor.from) = (self.now.lane(lane), self.from.lane(lane));
        cursor.carry = tabulate(|i| self.carry[i].lane(lane));
    }

    pub(super) fn load(&mut self, lane: usize, seat: Option<&Seat<'_, K, V::Elem, N>>) {
        self.occupied = self.occupied & !(1 << lane) | u64::from(seat.is_some()) << lane;
        let Some(seat) = seat else { return };
        for (lanes, &x) in self.p.items_mut().iter_mut().zip(seat.constants.map_or(&[][..], Row::items)) {
            self.changed |= lanes.lane(lane) != x;
            lanes.set_lane(lane, x);
        }
        self.now.t.set_lane(lane, seat.cursor.now.t);
        for i in 0..N {
            self.now.u[i].set_lane(lane, seat.cursor.now.u[i]);
            self.carry[i].set_lane(lane, seat.cursor.carry[i]);
        }
    }
}
