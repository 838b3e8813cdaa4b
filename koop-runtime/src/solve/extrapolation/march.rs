//! The default solver with a member of an ensemble in each lane.
//!
//! Lanes take only ordinary steps. Anything else goes back to the member's own run, which takes
//! that one step as it would alone.

use super::super::control::{NO_MEMORY, shortest};
use super::super::guard::doubtful;
use super::super::scheme::Rule;
use super::super::{Control, all_finite};
use super::{in_turn, needs_reserve};
use crate::ensemble::{Bench, Crew, Handback, lanes_of};
use crate::number::simd::{Job, Registers};
use crate::number::{Lanes, Mask, Real};
use crate::system::{Kernel, Row, Sweep, convert};

pub(super) struct March<'a, K: Kernel<N>, T: Real, const N: usize> {
    pub(super) rule: Rule,
    pub(super) control: &'a Control<T>,
    pub(super) direction: T,
    pub(super) crew: &'a mut dyn Crew<K, T, N>,
}

impl<K: Kernel<N>, T: Real, const N: usize> Job for March<'_, K, T, N> {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<R: Registers>(self) {
        // A larger system has work enough to hide latency, and no registers to spare.
        if const { N <= 8 } { self.in_lanes::<T::Wide<R>>() } else { self.in_lanes::<T::Narrow<R>>() }
    }
}

/// The step control of each lane.
struct Pacing<V> {
    h: V,
    memory: V,
    limit: V,
    watch: V,
    /// Steps allowed, taken and rejected since the member was seated.
    allowed: V,
    steps: V,
    rejected: V,
}

impl<K: Kernel<N>, T: Real, const N: usize> March<'_, K, T, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(mut self) {
        let (zero, one) = (V::of(0.0), V::of(1.0));
        let (control, direction) = (self.control.spread::<V>(), V::splat(self.direction));
        let mut bench = Bench::<K, V, N>::empty();
        let mut pacing =
            Pacing { h: zero, memory: zero, limit: zero, watch: zero, allowed: zero, steps: zero, rejected: zero };
        for lane in 0..V::WIDTH {
            self.seat(&mut bench, &mut pacing, lane, Handback::Vacant);
        }
        while bench.occupied != 0 {
            let (end, last) = control.aim(bench.t, pacing.h, pacing.limit);
            let step = end - bench.t;
            let p = convert!(<K::Fastest as Sweep<N>>::Constants<V>, bench.p.items(), core::convert::identity);
            let trial = in_turn::<K::Fastest, V, N>(&p, self.rule, bench.t, &bench.u, step);
            let verdict = control.judge(&bench.u, &bench.carry, &trial, step, pacing.memory);
            let odd = doubtful::<K, V, N>(&bench.p, (bench.t, &bench.u), (end, &verdict.u), verdict.accurate)
                .or(step.abs().less(shortest(bench.t) * V::of(8.0)))
                .or(needs_reserve::<K, V, N>(&K::diagonal(&bench.p, bench.t, &bench.u), step, self.rule));
            let finite = all_finite(&verdict.carry);
            let moved = verdict.accurate.and(finite).and(odd.not());
            let stopped = moved.and(last);
            let h = V::select(finite, verdict.h, step * V::of(0.25));
            pacing.h = V::select(odd.or(stopped.and(h.abs().less(pacing.h.abs()))), pacing.h, h);
            pacing.memory = V::select(odd.or(stopped), V::of(NO_MEMORY), verdict.memory);
            pacing.steps = pacing.steps + V::select(moved, one, zero);
            pacing.rejected = pacing.rejected + V::select(moved.or(odd), zero, one);
            bench.move_to(moved, end, &verdict.u, &verdict.carry);

            let due =
                last.or((pacing.watch * direction).less_eq(end * direction)).or(pacing.allowed.less_eq(pacing.steps));
            let odd = V::bits(odd);
            for lane in lanes_of((V::bits(moved.and(due)) | odd) & bench.occupied) {
                let handback = if odd >> lane & 1 == 1 { Handback::Stuck } else { Handback::Stepped };
                self.seat(&mut bench, &mut pacing, lane, handback);
            }
        }
    }

    /// Hands a lane's member back, and seats whichever is to go on there.
    #[inline(never)]
    fn seat<V: Lanes<Elem = T>>(
        &mut self,
        bench: &mut Bench<K, V, N>,
        pacing: &mut Pacing<V>,
        lane: usize,
        handback: Handback,
    ) {
        if let Some(cursor) = self.crew.cursor(lane).filter(|_| !matches!(handback, Handback::Vacant)) {
            bench.save(lane, cursor);
            (cursor.h, cursor.memory) = (pacing.h.lane(lane), pacing.memory.lane(lane));
            cursor.stats.steps += pacing.steps.lane(lane).to_f64() as u64;
            cursor.stats.rejected += pacing.rejected.lane(lane).to_f64() as u64;
        }
        let seat = self.crew.next(lane, handback);
        bench.load(lane, seat.as_ref());
        let zero = T::of(0.0);
        pacing.steps.set_lane(lane, zero);
        pacing.rejected.set_lane(lane, zero);
        // A vacant lane takes steps of length zero.
        pacing.limit.set_lane(lane, seat.as_ref().map_or(bench.t.lane(lane), |seat| seat.goal.limit));
        if let Some(seat) = seat {
            pacing.h.set_lane(lane, seat.cursor.h);
            pacing.memory.set_lane(lane, seat.cursor.memory);
            pacing.watch.set_lane(lane, seat.goal.watch);
            pacing.allowed.set_lane(lane, T::of((seat.goal.until - seat.cursor.stats.steps) as f64));
        }
    }
}
