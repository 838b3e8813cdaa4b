//! One extrapolated step.

use super::scheme::Rule;
use crate::method::{Hull, Point, Trial};
use crate::number::{Lanes, Scalar};
use crate::system::{Kernel, Row, Sweep, Work, convert, twin_places};

type Twins<K, V, const N: usize> = <<K as Kernel<N>>::Sweep as Sweep<K, N>>::Twins<V>;

/// The copies that a step starts with.
#[cfg_attr(optimized, inline(always))]
fn twins<K: Kernel<N>, V: Scalar, const N: usize>(u: &[V; N]) -> Twins<K, V, N> {
    let mut twins = Twins::<K, V, N>::filled(V::of(0.0));
    for i in 0..K::TWINNED.len() {
        twins.items_mut()[i] = u[K::TWINNED[i]];
    }
    twins
}

/// A sub-integration's share in the error estimate of coordinate `i`.
///
/// The gap between a coordinate and its twin counts too. It shows a pair that has come to straddle
/// a steep part of the field, on which every sub-integration may agree; and a steep part at either
/// end of the step, which only the outer group samples.
#[cfg_attr(optimized, inline(always))]
fn error_share<K: Kernel<N>, V: Scalar, const N: usize>(
    i: usize,
    work: &Work<V, N>,
    twins: &Twins<K, V, N>,
    [gap_weight, error_weight]: [V; 2],
) -> V {
    let share = error_weight * work.du[i];
    match const { &twin_places::<K, N>() }[i] {
        Some(k) if !K::TWINNED.is_empty() && K::Sweep::CLOSES => {
            gap_weight.mul_add(twins.items()[k] - work.u[i], share)
        }
        _ => share,
    }
}

#[cfg_attr(optimized, inline(always))]
fn select_row<V: Scalar, W: Row<V>>(mask: V::Mask, yes: &W, no: &W) -> W {
    let mut row = *no;
    for i in 0..W::LEN {
        row.items_mut()[i] = V::select(mask, yes.items()[i], no.items()[i]);
    }
    row
}

/// One step, with a sub-integration in each lane.
#[cfg_attr(optimized, inline(always))]
pub(super) fn side_by_side<K: Kernel<N>, V: Lanes, const N: usize>(
    constants: &K::Constants<V::Elem>,
    Rule { scheme, gap, .. }: Rule,
    from: &Point<V::Elem, N>,
    h: V::Elem,
) -> Trial<V::Elem, N> {
    let p = &convert!(K::Constants<V>, constants.items(), Lanes::splat);
    let mut trial = Trial::new([Scalar::of(-0.0); N], [Scalar::of(-0.0); N]);
    // Only scalars finer than f64 have longer tables; saying so lets this loop vanish.
    let len = if V::EPSILON > 1e-20 { 8 } else { scheme.len };
    for batch in 0..len / V::WIDTH {
        let at = batch * V::WIDTH;
        let most = scheme.substeps[at + V::WIDTH - 1];
        if V::WIDTH < 8 && most == 0 {
            continue;
        }
        let counts = V::table(&scheme.counts[0][at..], &scheme.counts[1][at..]);
        let shares = V::table(&scheme.shares[0][at..], &scheme.shares[1][at..]);
        let s = V::splat(h) * shares;
        let half = K::Sweep::hoist_outer(p, V::splat(h) * (shares * V::of(0.5)));
        let (inner, whole, idle) = (K::Sweep::hoist_inner(p, s), K::Sweep::hoist_outer(p, s), K::Sweep::idle(p));
        let zero = V::of(0.0);
        let mut work = Work { u: convert!([V; N], &from.u, V::splat), du: [zero; N], t: V::splat(from.t), dt: zero };
        let mut twins = twins::<K, V, N>(&work.u);
        let mut hull = Hull::new(&work.u);
        // A lane that has taken its substeps idles before the closing half step, inside the span.
        let (mut hoisted, mut taken) = ((half, inner), V::of(0.0));
        for _ in 0..most {
            K::Sweep::outer(p, &hoisted.0, &mut work, &mut twins);
            K::Sweep::inner(p, &hoisted.1, &mut work, &mut twins);
            hull.include::<K>(&work.u);
            taken = taken + V::of(1.0);
            let busy = taken.less(counts);
            hoisted = (select_row::<V, _>(busy, &whole, &idle.0), select_row::<V, _>(busy, &inner, &idle.1));
        }
        if const { K::Sweep::CLOSES } {
            K::Sweep::outer(p, &half, &mut work, &mut twins);
        }
        let weights = V::table(&scheme.weights[0][at..], &scheme.weights[1][at..]);
        let error_weights = V::table(&scheme.error_weights[0][at..], &scheme.error_weights[1][at..]);
        let error_weights = [weights * V::of(gap), error_weights];
        for i in 0..N {
            trial.du[i] = trial.du[i] + (weights * work.du[i]).sum();
            trial.error[i] = trial.error[i] + error_share::<K, V, N>(i, &work, &twins, error_weights).sum();
        }
        // The last sub-integration is the finest.
        if const { K::BOUNDED } && at + V::WIDTH == len {
            hull.include_twins::<K>(twins.items());
            trial.flags = hull.last_lane::<K>().judge::<K>(constants, from, h, &trial.du);
        }
    }
    trial
}

/// One step of every lane, with the sub-integrations one after another. Unless increments are kept `APART`, they
/// are the differences of states.
#[cfg_attr(optimized, inline(always))]
pub(super) fn in_turn<K: Kernel<N>, V: Lanes, const N: usize, const APART: bool>(
    p: &K::Constants<V>,
    Rule { scheme, gap, .. }: Rule,
    from: &Point<V, N>,
    h: V,
) -> Trial<V, N> {
    let mut trial = Trial::new([V::of(0.0); N], [V::of(0.0); N]);
    let (start, first_twins) = (Work::new(from.t, &from.u), twins::<K, V, N>(&from.u));
    let mut hull = Hull::new(&from.u);
    // A drift over the whole step, of which each sub-integration opens with its share.
    let (mut drift, mut twin_drift) = (start, first_twins);
    if const { K::Sweep::DRIFTS } {
        K::Sweep::outer(p, &K::Sweep::hoist_outer(p, h), &mut drift, &mut twin_drift);
        for k in 0..K::TWINNED.len() {
            twin_drift.items_mut()[k] = twin_drift.items()[k] - first_twins.items()[k];
        }
    }
    for j in 0..scheme.len {
        if scheme.substeps[j] == 0 {
            continue;
        }
        let share = V::constant(scheme.shares[0][j], scheme.shares[1][j]);
        let (s, opening) = (h * share, share * V::of(0.5));
        let (half, inner) = (K::Sweep::hoist_outer(p, h * opening), K::Sweep::hoist_inner(p, s));
        let (whole, mut work, mut twins) = (K::Sweep::hoist_outer(p, s), start, first_twins);
        if const { K::Sweep::DRIFTS } {
            for i in 0..N {
                (work.u[i], work.du[i]) = (opening.mul_add(drift.du[i], from.u[i]), opening * drift.du[i]);
            }
            for k in 0..K::TWINNED.len() {
                twins.items_mut()[k] = opening.mul_add(twin_drift.items()[k], twins.items()[k]);
            }
            work.dt = opening * drift.dt;
        } else {
            K::Sweep::outer(p, &half, &mut work, &mut twins);
        }
        let mut left = scheme.substeps[j];
        loop {
            K::Sweep::inner(p, &inner, &mut work, &mut twins);
            if j + 1 == scheme.len {
                hull.include::<K>(&work.u);
            }
            left -= 1;
            if left == 0 {
                break;
            }
            K::Sweep::outer(p, &whole, &mut work, &mut twins);
        }
        if const { K::Sweep::CLOSES } {
            K::Sweep::outer(p, &half, &mut work, &mut twins);
        }
        if j + 1 == scheme.len {
            hull.include_twins::<K>(twins.items());
        }
        for i in 0..if APART { 0 } else { N } {
            work.du[i] = work.u[i] - from.u[i];
        }
        let weight = V::constant(scheme.weights[0][j], scheme.weights[1][j]);
        let error_weight = V::constant(scheme.error_weights[0][j], scheme.error_weights[1][j]);
        for i in 0..N {
            trial.du[i] = weight.mul_add(work.du[i], trial.du[i]);
            trial.error[i] =
                trial.error[i] + error_share::<K, V, N>(i, &work, &twins, [weight * V::of(gap), error_weight]);
        }
    }
    if const { K::BOUNDED } {
        trial.flags = hull.judge::<K>(p, from, h, &trial.du);
    }
    trial
}
