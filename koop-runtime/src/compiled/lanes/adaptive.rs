//! The default solver's explicit steps, with a member in each lane. This is [`Stride`](crate::method::Stride) on lanes.

use koop_core::number::{Lanes, Mask, Real};

use super::{kernel_of, load, row, store};
use crate::compiled::bounds::{Hull, is_below_floor};
use crate::compiled::explicit::{twin_places, twins};
use crate::compiled::{Hot, Row, Work};
use crate::memory::align_frame;
use crate::method::extrapolation::Rule;
use crate::method::lanes::{LaneKernel, LaneSteps, Report, Turn, head};
use crate::method::{CLEAR_OF_FLOOR, Damping, Pacing, Rules, compensated, shortest};

/// A sweep of up to this many operations gets a second copy, which spares it the sum of its increments.
const MOST_COPIED_SWEEP: usize = 80;

pub(super) const fn kernel<K: Hot<N>, V: Lanes, const N: usize>() -> LaneKernel<V::Elem> {
    kernel_of::<K, V, N>(steps::<K, V, N>)
}

fn steps<K: Hot<N>, V: Lanes, const N: usize>(job: &mut LaneSteps<'_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || {
            align_frame();
            // What follows from copies can be worked out once, before the loop.
            let (control, rule, estimator, direction) =
                (job.control, job.rule, job.rule.scheme.estimator, V::splat(job.direction));
            let (flows_relax, twins_relax) =
                (K::SELF_READING && K::TWINNED.len() < N, K::SELF_READING && !K::TWINNED.is_empty());
            let rules = Rules { control: &control, estimator: &estimator, direction, flows_relax, twins_relax };
            let (mut p, mut report) = (K::Constants::<V>::filled(V::of(0.0)), Report::default());
            while let Some(turn) = job.scheduler.next(&report) {
                if turn.has_new_constants {
                    p = load::<V, _>(turn.rows.constants);
                }
                report = take_turn::<K, V, V::Elem, N>(&p, &rules, rule, turn);
            }
        },
    );
}

/// Steps until a lane needs attention. The lanes stay in their rows, since a step leaves them no registers.
#[cfg_attr(optimized, inline(always))]
fn take_turn<K: Hot<N>, V: Lanes<Elem = T>, T: Real, const N: usize>(
    p: &K::Constants<V>,
    rules: &Rules<'_, V>,
    rule: Rule,
    Turn { rows, occupied, .. }: Turn<'_, T>,
) -> Report {
    let (zero, one, direction, numbers) = (V::of(0.0), V::of(1.0), rules.direction, rows.head);
    loop {
        let (t, mut pacing) = (V::load(&numbers[head::TIME]), Pacing::new(zero));
        let parts = pacing.parts();
        for k in 0..parts.len() {
            *parts[k] = V::load(&numbers[head::PACING + k]);
        }
        let aim = rules.aim(t, rules.trusted(&pacing), V::load(&numbers[head::LIMIT]));
        let unusual = occupied & V::bits(aim.step.abs().less(shortest(t) * V::of(CLEAR_OF_FLOOR)));
        if unusual != 0 {
            return Report { unusual, ..Report::default() };
        }

        let mut u: [V; N] = load(rows.now);
        let Attempt { du, error, hull } = if const { K::SWEEP_COST <= MOST_COPIED_SWEEP } && !rule.apart {
            attempt::<K, V, N, false>(p, rule, (t, &u), aim.step)
        } else {
            attempt::<K, V, N, true>(p, rule, (t, &u), aim.step)
        };
        let limits = &*rows.limits;
        let mut in_doubt = is_below_floor::<K, V, N>(
            #[inline(always)]
            |k| row(limits, k),
            &u,
            &du,
        );
        if const { K::OUTPUTS > 0 } {
            in_doubt = in_doubt.or(hull.is_in_doubt::<K, true>(
                p,
                #[inline(always)]
                |k| row(limits, k),
                (t, &u),
                aim.step,
                &du,
            ));
        }

        let (mut carry, mut sum, mut rest): ([V; N], _, _) = (load(rows.carry), u, u);
        let is_finite = compensated([&u, &carry, &du], [&mut sum, &mut rest]);
        let total = rules.control.tolerance(rules.estimator, pacing.scale).total(&error, &sum);
        let slopes = if const { K::SELF_READING } { K::diagonal(p, aim.end, &sum) } else { [zero; N] };
        let damping = Damping::of(
            &slopes,
            direction,
            #[inline(always)]
            |i| const { &twin_places::<K, N>() }[i].is_some(),
        );
        let verdict = rules.judge(&pacing, &aim, (total, N), is_finite, damping);
        let (moves, mut pacing) = (verdict.accepted, rules.settle(&pacing, &aim, &verdict, &sum));

        let mut from: [V; N] = load(rows.from);
        for i in 0..N {
            from[i] = V::select(moves, u[i], from[i]);
            (u[i], carry[i]) = (V::select(moves, sum[i], u[i]), V::select(moves, rest[i], carry[i]));
        }
        store(rows.from, &from);
        store(rows.now, &u);
        store(rows.carry, &carry);
        let parts = pacing.parts();
        for k in 0..parts.len() {
            V::store(*parts[k], &mut numbers[head::PACING + k]);
        }
        let steps = V::load(&numbers[head::STEPS]) + V::select(moves, one, zero);
        V::store(steps, &mut numbers[head::STEPS]);
        V::store(V::load(&numbers[head::REJECTED]) + V::select(moves, zero, one), &mut numbers[head::REJECTED]);
        V::store(V::select(moves, t, V::load(&numbers[head::FROM_TIME])), &mut numbers[head::FROM_TIME]);
        V::store(V::select(moves, aim.end, t), &mut numbers[head::TIME]);

        let seen = moves.and(in_doubt.or((V::load(&numbers[head::WATCH]) * direction).less_eq(aim.end * direction)));
        let is_pressed = V::load(&numbers[head::PATIENCE]).less(pacing.pressure);
        let met = moves.and(aim.last).or(V::load(&numbers[head::UNTIL]).less_eq(steps)).or(is_pressed);
        if occupied & V::bits(seen.or(met)) != 0 {
            return Report {
                seen: V::bits(seen),
                met: V::bits(met),
                in_doubt: V::bits(moves.and(in_doubt)),
                ..Report::default()
            };
        }
    }
}

/// The change over a step, its error, and the samples of its finest sub-integration.
struct Attempt<V, const N: usize> {
    du: [V; N],
    error: [V; N],
    hull: Hull<V, N>,
}

/// One step of every lane, with the sub-integrations one after another. Unless increments are kept `APART`, they are
/// the differences of states.
#[cfg_attr(optimized, inline(always))]
fn attempt<K: Hot<N>, V: Lanes, const N: usize, const APART: bool>(
    p: &K::Constants<V>,
    Rule { scheme, gap, .. }: Rule,
    (t, u): (V, &[V; N]),
    h: V,
) -> Attempt<V, N> {
    let (mut du, mut error, mut hull) = ([V::of(0.0); N], [V::of(0.0); N], Hull::new::<K>(u));
    let (start, first_twins) = (Work::new(t, u), twins::<K, V, N>(u));
    // A drift over the whole step, of which each sub-integration opens with its share.
    let (mut drift, mut twin_drift) = (start, first_twins);
    if const { K::DRIFTS } {
        K::outer(p, &K::hoist_outer(p, h), &mut drift, &mut twin_drift);
        for k in 0..K::TWINNED.len() {
            twin_drift.items_mut()[k] = twin_drift.items()[k] - first_twins.items()[k];
        }
    }
    for j in 0..scheme.len {
        if scheme.substeps[j] == 0 {
            continue;
        }
        let (share, is_finest) = (V::constant(scheme.shares[0][j], scheme.shares[1][j]), j + 1 == scheme.len);
        let (s, opening) = (h * share, share * V::of(0.5));
        let (half, inner, whole) = (K::hoist_outer(p, h * opening), K::hoist_inner(p, s), K::hoist_outer(p, s));
        let (mut work, mut twins) = (start, first_twins);
        if const { K::DRIFTS } {
            for i in 0..N {
                (work.u[i], work.du[i]) = (opening.mul_add(drift.du[i], u[i]), opening * drift.du[i]);
            }
            for k in 0..K::TWINNED.len() {
                twins.items_mut()[k] = opening.mul_add(twin_drift.items()[k], twins.items()[k]);
            }
            work.dt = opening * drift.dt;
        } else {
            K::outer(p, &half, &mut work, &mut twins);
        }
        let mut left = scheme.substeps[j];
        loop {
            K::inner(p, &inner, &mut work, &mut twins);
            if is_finest {
                for &i in K::BOUNDED {
                    hull.include(i, work.u[i]);
                }
            }
            left -= 1;
            if left == 0 {
                break;
            }
            K::outer(p, &whole, &mut work, &mut twins);
        }
        if const { K::CLOSES } {
            K::outer(p, &half, &mut work, &mut twins);
        }

        let weight = V::constant(scheme.weights[0][j], scheme.weights[1][j]);
        let error_weight = V::constant(scheme.error_weights[0][j], scheme.error_weights[1][j]);
        for i in 0..N {
            let change = if APART { work.du[i] } else { work.u[i] - u[i] };
            (du[i], error[i]) = (weight.mul_add(change, du[i]), error_weight.mul_add(change, error[i]));
        }
        // The gap between twins counts as error: see `Substeps::integrate`.
        for k in 0..if K::CLOSES { K::TWINNED.len() } else { 0 } {
            let (i, twin) = (K::TWINNED[k], twins.items()[k]);
            error[i] = (weight * V::of(gap)).mul_add(twin - work.u[i], error[i]);
            if const { K::OUTPUTS > 0 } && is_finest {
                hull.include(i, twin);
            }
        }
    }
    Attempt { du, error, hull }
}
