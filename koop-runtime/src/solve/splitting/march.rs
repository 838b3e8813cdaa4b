//! A composition with a member of an ensemble in each lane.

use core::marker::PhantomData;

use super::super::{Grid, all_finite, compensated};
use super::{increments, prepare};
use crate::catalogue::Composition;
use crate::ensemble::{Bench, Crew, Handback, lanes_of};
use crate::number::simd::{Job, Registers};
use crate::number::{Lanes, Real};
use crate::system::Unrolled;

pub(super) struct March<'a, K: Unrolled<M, N>, M: Composition, T: Real, const N: usize> {
    pub(super) grid: &'a Grid<T>,
    pub(super) crew: &'a mut dyn Crew<K, T, N>,
    pub(super) method: PhantomData<M>,
}

impl<K: Unrolled<M, N>, M: Composition, T: Real, const N: usize> Job for March<'_, K, M, T, N> {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<R: Registers>(self) {
        // The tables live on the stack.
        if const { N <= 8 && size_of::<K::Prepared<T>>() <= 4096 } {
            self.in_lanes::<T::Wide<R>>()
        } else {
            self.in_lanes::<T::Narrow<R>>()
        }
    }
}

impl<K: Unrolled<M, N>, M: Composition, T: Real, const N: usize> March<'_, K, M, T, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(mut self) {
        let h = V::splat(self.grid.h);
        let mut bench = Bench::<K, V, N>::empty();
        // The steps that each lane has taken from the time on the bench, and those that it still may.
        let (mut since, mut left) = (V::of(0.0), [0; 64]);
        for lane in 0..V::WIDTH {
            left[lane] = self.seat(&mut bench, &mut since, lane, Handback::Vacant);
        }
        let mut prepared = prepare::<K, M, V, N>(&bench.p, h);
        while let Some(most) = lanes_of(bench.occupied).map(|lane| left[lane]).min() {
            if core::mem::take(&mut bench.changed) {
                prepared = prepare::<K, M, V, N>(&bench.p, h);
            }
            let (mut taken, mut failed) = (0, 0);
            while taken < most && failed == 0 {
                let du = increments::<K, M, V, N>(&prepared, bench.t + since * h, &bench.u);
                let (u, carry) = compensated(&bench.u, &bench.carry, &du);
                let finite = all_finite(&carry);
                since = since + V::of(1.0);
                bench.move_to(finite, bench.t, &u, &carry);
                (taken, failed) = (taken + 1, bench.occupied & !V::bits(finite));
            }
            for lane in lanes_of(bench.occupied) {
                let stuck = failed >> lane & 1;
                left[lane] -= taken;
                if let Some(cursor) = self.crew.cursor(lane) {
                    bench.save(lane, cursor);
                    cursor.index += taken - stuck;
                    cursor.lag[0] = T::of(0.0);
                    cursor.stats.steps += taken - stuck;
                    (cursor.from.t, cursor.now.t) =
                        (self.grid.time(cursor.index.saturating_sub(1)), self.grid.time(cursor.index));
                }
                if stuck == 1 || left[lane] == 0 {
                    left[lane] = self.seat(
                        &mut bench,
                        &mut since,
                        lane,
                        if stuck == 1 { Handback::Stuck } else { Handback::Stepped },
                    );
                }
            }
        }
    }

    /// Hands a lane's member back, and seats the next that has plain steps ahead. Gives their number.
    #[inline(never)]
    fn seat<V: Lanes<Elem = T>>(
        &mut self,
        bench: &mut Bench<K, V, N>,
        since: &mut V,
        lane: usize,
        mut handback: Handback,
    ) -> u64 {
        loop {
            let seat = self.crew.next(lane, handback);
            bench.load(lane, seat.as_ref());
            let Some(seat) = seat else { return 0 };
            since.set_lane(lane, T::of(0.0));
            match self.grid.plain_steps(seat.cursor, &seat.goal) {
                0 => handback = Handback::Stuck,
                steps => return steps,
            }
        }
    }
}
