//! Fixed steps, with a member of an ensemble in each lane.

use core::marker::PhantomData;

use super::{Bench, Crew, Handback, MOST_IN_WIDE_LANES, lanes_of};
use crate::method::{FixedLanes, Grid, Hull, Point, shortest};
use crate::number::simd::{Job, Registers};
use crate::number::{Lanes, Real};
use crate::system::{Kernel, all_finite, compensated};

/// The largest tables that one member of wide lanes may have, since they live on the stack.
const MOST_BYTES_IN_WIDE_LANES: usize = 4096;

pub(super) struct March<'a, K: Kernel<N>, M: FixedLanes<K, N>, T: Real, const N: usize> {
    pub(super) grid: &'a Grid<T>,
    pub(super) crew: &'a mut dyn Crew<K, T, N>,
    pub(super) method: PhantomData<M>,
}

impl<K: Kernel<N>, M: FixedLanes<K, N>, T: Real, const N: usize> Job for March<'_, K, M, T, N> {
    type Output = ();

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) {
        if const { N <= MOST_IN_WIDE_LANES && size_of::<M::Prepared<T>>() <= MOST_BYTES_IN_WIDE_LANES } {
            self.in_lanes::<T::Wide<R>>()
        } else {
            self.in_lanes::<T::Narrow<R>>()
        }
    }
}

impl<K: Kernel<N>, M: FixedLanes<K, N>, T: Real, const N: usize> March<'_, K, M, T, N> {
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(mut self) {
        let h = V::splat(self.grid.h);
        let mut bench = Bench::<K, V, N>::empty();
        // The steps that each lane has taken from the time on the bench, and those that it still may.
        let (mut since, mut left) = (V::of(0.0), [0; 64]);
        for lane in 0..V::WIDTH {
            left[lane] = self.seat(&mut bench, &mut since, lane, Handback::Vacant);
        }
        let mut prepared = M::prepare(&bench.p, h);
        while let Some(most) = lanes_of(bench.occupied).map(|lane| left[lane]).min() {
            if core::mem::take(&mut bench.changed) {
                prepared = M::prepare(&bench.p, h);
            }
            let (mut taken, mut failed, mut alert) = (0, 0, 0);
            while taken < most && failed | alert == 0 {
                let t = bench.now.t + since * h;
                let du = M::step(&prepared, t, &bench.now.u);
                if const { K::REACTS } {
                    // The run's own times may be rounded another way.
                    let from = Point { t: t - shortest(t) * h.sign(), u: bench.now.u };
                    alert = bench.occupied & V::bits(Hull::alerts::<K>(&bench.p, &from, (t + h) - from.t, &du));
                }
                let (u, carry) = compensated(&bench.now.u, &bench.carry, &du);
                let finite = all_finite(&carry);
                since = since + V::of(1.0);
                bench.move_to(finite, &Point { t: bench.now.t, u }, &carry);
                (taken, failed) = (taken + 1, bench.occupied & !V::bits(finite));
            }
            for lane in lanes_of(bench.occupied) {
                let stuck = failed >> lane & 1;
                left[lane] -= taken;
                if let Some(cursor) = self.crew.cursor(lane) {
                    bench.save(lane, cursor);
                    cursor.grid.index += taken - stuck;
                    cursor.grid.lag.0 = T::of(0.0);
                    cursor.stats.steps += taken - stuck;
                    (cursor.from.t, cursor.now.t) =
                        (self.grid.time(cursor.grid.index.saturating_sub(1)), self.grid.time(cursor.grid.index));
                }
                if (failed | alert) >> lane & 1 == 1 || left[lane] == 0 {
                    left[lane] = self.seat(&mut bench, &mut since, lane, Handback::of(lane, failed, alert));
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
