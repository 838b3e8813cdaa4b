//! Adaptive steps, with a member of an ensemble in each lane.

use super::{Bench, Crew, Handback, MOST_IN_WIDE_LANES, lanes_of};
use crate::method::{AdaptiveLanes, Control};
use crate::number::simd::{Job, Registers};
use crate::number::{Lanes, Mask, Real};
use crate::run::Goal;
use crate::run::ordinary::Attempt;
use crate::run::rules::{Pacing, Rules};
use crate::run::trail::{Mark, Trail};
use crate::system::Kernel;

pub(super) struct March<'a, K: Kernel<N>, M, T: Real, const N: usize> {
    pub(super) method: M,
    pub(super) control: &'a Control<T, N>,
    pub(super) direction: T,
    pub(super) crew: &'a mut dyn Crew<K, T, N>,
}

impl<K: Kernel<N>, M: AdaptiveLanes<K, N>, T: Real, const N: usize> Job for March<'_, K, M, T, N> {
    type Output = ();

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) {
        if const { N <= MOST_IN_WIDE_LANES } { self.in_lanes::<T::Wide<R>>() } else { self.in_lanes::<T::Narrow<R>>() }
    }
}

/// What each lane holds of its member's cursor, beside the bench.
struct Progress<V> {
    pacing: Pacing<V>,
    /// Its count of steps is from when the member was seated, as are `steps` and `rejected`.
    goal: Goal<V, V>,
    /// The pressure at which the member tries implicit steps.
    patience: V,
    steps: V,
    rejected: V,
}

impl<K: Kernel<N>, M: AdaptiveLanes<K, N>, T: Real, const N: usize> March<'_, K, M, T, N> {
    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(mut self) {
        let (zero, one) = (V::of(0.0), V::of(1.0));
        let (method, direction) = (self.method, V::splat(self.direction));
        // What follows from copies can be worked out once, before the loop.
        let (control, estimator) = (*self.control, *method.estimator());
        let mut bench = Bench::<K, V, N>::empty();
        let goal = Goal { limit: zero, watch: zero, until: zero };
        let mut lanes = Progress { pacing: Pacing::new(zero), goal, patience: zero, steps: zero, rejected: zero };
        for lane in 0..V::WIDTH {
            self.seat(&mut bench, &mut lanes, lane, Handback::Vacant);
        }
        while bench.occupied != 0 {
            let rules = Rules::<K, V, N> { p: &bench.p, control: &control, estimator: &estimator, direction };
            let Attempt { aim, verdict, odd, alert } = rules.attempt(
                &bench.now,
                &bench.carry,
                &lanes.pacing,
                lanes.goal.limit,
                #[inline(always)]
                |from, h| method.attempt(rules.p, from, h),
            );
            let (moved, mut next) = (verdict.accepted.and(odd.not()), rules.settle(&lanes.pacing, &aim, &verdict));
            if odd.any() {
                let (old, new) = (lanes.pacing.parts(), next.parts());
                for k in 0..old.len() {
                    *new[k] = V::select(odd, *old[k], *new[k]);
                }
            }
            lanes.pacing = next;
            lanes.steps = lanes.steps + V::select(moved, one, zero);
            lanes.rejected = lanes.rejected + V::select(moved.or(odd), zero, one);
            bench.move_to(moved, &verdict.to, &verdict.carry);

            let due = aim.last.or(lanes.goal.until.less_eq(lanes.steps)).or(lanes.patience.less(lanes.pacing.pressure));
            let alert = if K::REACTS { V::bits(moved.and(alert)) } else { 0 };
            let (mut due, odd) = (V::bits(moved.and(due)) | alert, V::bits(odd));
            let seen = V::bits(moved.and(lanes.goal.is_seen(aim.end, direction))) & bench.occupied;
            if seen != 0 {
                due |= self.log(&bench, &mut lanes, seen, due);
            }
            for lane in lanes_of((due | odd) & bench.occupied) {
                self.seat(&mut bench, &mut lanes, lane, Handback::of(lane, odd, alert));
            }
        }
    }

    /// Puts the last step of each lane in `seen` on its trail, and has full trails looked into, but for the
    /// lanes that are `leaving`. Gives those that must leave for what was found.
    #[inline(never)]
    fn log<V: Lanes<Elem = T>>(
        &mut self,
        bench: &Bench<K, V, N>,
        lanes: &mut Progress<V>,
        seen: u64,
        leaving: u64,
    ) -> u64 {
        let (trails, mut full) = (self.crew.trails(), 0);
        if trails.is_empty() {
            return seen;
        }
        for lane in lanes_of(seen) {
            let (scale, from) = (lanes.pacing.scale.lane(lane), || bench.from.lane(lane));
            let mark = || {
                let mut pacing = Pacing::new(T::of(0.0));
                pacing.parts().into_iter().zip(lanes.pacing.parts()).for_each(|(own, all)| *own = all.lane(lane));
                Mark { pacing, rejected: lanes.rejected.lane(lane).to_f64() as u64 }
            };
            full |= u64::from(trails[lane].push(from, bench.now.lane(lane), scale, mark)) << lane;
        }
        lanes_of(full & !leaving).fold(0, |stopped, lane| match self.crew.survey(lane) {
            Some(watch) => {
                lanes.goal.watch.set_lane(lane, watch);
                stopped
            }
            None => stopped | 1 << lane,
        })
    }

    /// Hands a lane's member back, and seats whichever is to go on there.
    #[inline(never)]
    fn seat<V: Lanes<Elem = T>>(
        &mut self,
        bench: &mut Bench<K, V, N>,
        lanes: &mut Progress<V>,
        lane: usize,
        handback: Handback,
    ) {
        if let Some(cursor) = self.crew.cursor(lane).filter(|_| !matches!(handback, Handback::Vacant)) {
            bench.save(lane, cursor);
            cursor.pacing.parts().into_iter().zip(lanes.pacing.parts()).for_each(|(own, all)| *own = all.lane(lane));
            cursor.approach.wary = matches!(handback, Handback::Stuck);
            cursor.stats.steps += lanes.steps.lane(lane).to_f64() as u64;
            let before = cursor.stats.rejected;
            cursor.stats.rejected += lanes.rejected.lane(lane).to_f64() as u64;
            if let Some(Trail { marks: Some(marks), len, .. }) = self.crew.trails().get_mut(lane) {
                marks[..*len].iter_mut().for_each(|mark| mark.rejected += before);
            }
        }
        let seat = self.crew.next(lane, handback);
        bench.load(lane, seat.as_ref());
        lanes.steps.set_lane(lane, T::of(0.0));
        lanes.rejected.set_lane(lane, T::of(0.0));
        // A vacant lane takes steps of length zero.
        lanes.goal.limit.set_lane(lane, seat.as_ref().map_or(bench.now.t.lane(lane), |seat| seat.goal.limit));
        if let Some(seat) = seat {
            let mut pacing = seat.cursor.pacing;
            lanes.pacing.parts().into_iter().zip(pacing.parts()).for_each(|(all, own)| all.set_lane(lane, *own));
            lanes.goal.watch.set_lane(lane, seat.goal.watch);
            lanes.patience.set_lane(lane, seat.cursor.gearbox.patience);
            let until = seat.goal.until.min(seat.cursor.gearbox.due);
            lanes.goal.until.set_lane(lane, T::of((until - seat.cursor.stats.steps) as f64));
        }
    }
}
