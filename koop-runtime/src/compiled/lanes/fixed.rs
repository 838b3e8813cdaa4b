//! A composition's steps, with a member in each lane.

use koop_core::catalogue::Composition;
use koop_core::number::Lanes;

use super::{kernel_of, load, row, store};
use crate::compiled::fixed::{increments, may_switch, prepare};
use crate::compiled::{HotStep, Row};
use crate::memory::align_frame;
use crate::method::compensated;
use crate::method::lanes::{LaneKernel, LaneSteps, Report, Turn, head};

pub(super) const fn kernel<K: HotStep<M, N>, M: Composition, V: Lanes, const N: usize>() -> LaneKernel<V::Elem> {
    kernel_of::<K, V, N>(steps::<K, M, V, N>)
}

fn steps<K: HotStep<M, N>, M: Composition, V: Lanes, const N: usize>(job: &mut LaneSteps<'_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || {
            align_frame();
            let Some(grid) = job.grid else { return };
            let (origin, h, zero) = (V::splat(grid.span[0]), V::splat(grid.h), V::of(0.0));
            let (mut p, mut report) = (K::Constants::<V>::filled(zero), Report::default());
            let mut prepared = prepare::<K, M, V, N>(&p, h);
            while let Some(Turn { rows, occupied, has_new_constants, steps }) = job.scheduler.next(&report) {
                if has_new_constants {
                    p = load::<V, _>(rows.constants);
                    prepared = prepare::<K, M, V, N>(&p, h);
                }
                let (first, index, before) = (
                    V::load(&rows.head[head::TIME]),
                    V::load(&rows.head[head::INDEX]),
                    V::load(&rows.head[head::STEPS]),
                );
                let (mut u, mut carry): ([V; N], [V; N]) = (load(rows.now), load(rows.carry));
                let (limits, mut taken, mut in_doubt, mut unusual) = (&*rows.limits, 0, 0, 0);
                while taken < steps && in_doubt == 0 {
                    // A run may stand on a stop that is within rounding of its point of the grid.
                    let since = before + V::of(taken.cast_signed() as f64);
                    let t = V::select(since.equal(zero), first, origin + (index + since) * h);
                    let du = increments::<K, M, V, N>(&prepared, t, &u);
                    let (mut sum, mut rest) = (u, carry);
                    unusual = occupied & !V::bits(compensated([&u, &carry, &du], [&mut sum, &mut rest]));
                    if unusual != 0 {
                        // The other lanes take this step again, which spares every step a choice for each coordinate.
                        break;
                    }
                    if const { K::BOUNDED_SWITCHES > 0 } {
                        in_doubt = occupied
                            & V::bits(may_switch::<K, V, N>(
                                &p,
                                #[inline(always)]
                                |k| row(limits, k),
                                (t, &u),
                                h,
                                &du,
                            ));
                    }
                    taken += 1;
                    if taken == steps || in_doubt != 0 {
                        store(rows.from, &u);
                    }
                    (u, carry) = (sum, rest);
                }
                store(rows.now, &u);
                store(rows.carry, &carry);
                V::store(before + V::of(taken as f64), &mut rows.head[head::STEPS]);
                report = Report { steps: taken, in_doubt, unusual, ..Report::default() };
            }
        },
    );
}
