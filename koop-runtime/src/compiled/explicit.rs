//! The kernel of the default solver's explicit steps, with a sub-integration in each lane.

use koop_core::number::{Lanes, Real, Scalar};

use super::bounds::{self, Hull, is_below_floor};
use super::hot::convert;
use super::{Hot, Row, Work, pointwise};
use crate::kernel::Equations;
use crate::memory::align_frame;
use crate::method::extrapolation::{Batch, ExplicitSteps, Substeps, Task, extrapolate};
use crate::method::{Aim, Damping, Rules, Stride, spill};

/// Bounds of up to this many operations take about as long as a call to them would.
const MOST_INLINED_BOUNDS: usize = 12;
/// So too the diagonal of a system whose sweep has this many.
const MOST_INLINED_SWEEP: usize = 80;

/// The copies that a step starts with.
#[cfg_attr(optimized, inline(always))]
pub(crate) fn twins<K: Hot<N>, V: Scalar, const N: usize>(u: &[V; N]) -> K::Twins<V> {
    let mut twins = K::Twins::<V>::filled(V::of(0.0));
    for k in 0..K::TWINNED.len() {
        twins.items_mut()[k] = u[K::TWINNED[k]];
    }
    twins
}

/// For each coordinate, the place of its twin.
pub(crate) const fn twin_places<K: Hot<N>, const N: usize>() -> [Option<usize>; N] {
    let (mut places, mut k) = ([None; N], 0);
    while k < K::TWINNED.len() {
        (places[K::TWINNED[k]], k) = (Some(k), k + 1);
    }
    places
}

#[cfg_attr(optimized, inline(always))]
fn select_row<V: Scalar, W: Row<V>>(mask: V::Mask, yes: &W, no: &W) -> W {
    let mut row = *no;
    for i in 0..W::LEN {
        row.items_mut()[i] = V::select(mask, yes.items()[i], no.items()[i]);
    }
    row
}

/// The substeps of a compiled sweep.
struct Sweep<'a, K: Hot<N>, V: Lanes, const N: usize> {
    constants: &'a K::Constants<V>,
    /// The samples of the finest sub-integration so far.
    hull: &'a mut Hull<V::Elem, N>,
}

impl<K: Hot<N>, V: Lanes, const N: usize> Substeps<V> for Sweep<'_, K, V, N> {
    #[inline(always)]
    fn len(&self) -> usize {
        N
    }

    #[cfg_attr(optimized, inline(always))]
    fn integrate(
        &mut self,
        (t, u): (V, &[V::Elem]),
        mut batch: Batch<V>,
        mut outcome: impl FnMut(usize, V, Option<V>),
    ) {
        let (p, mut work) = (self.constants, Work::new(t, &convert!([V; N], u, V::splat)));
        let (mut twins, mut hull) = (twins::<K, V, N>(&work.u), Hull::new::<K>(&work.u));
        let (half, idle) = (K::hoist_outer(p, batch.half), K::idle(p));
        let whole = (K::hoist_outer(p, batch.s), K::hoist_inner(p, batch.s));
        let mut next = (half, whole.1);
        while let Some(goes_on) = batch.next_substep() {
            K::outer(p, &next.0, &mut work, &mut twins);
            K::inner(p, &next.1, &mut work, &mut twins);
            for &i in K::BOUNDED {
                hull.include(i, work.u[i]);
            }
            next = (select_row(goes_on, &whole.0, &idle.0), select_row(goes_on, &whole.1, &idle.1));
        }
        if const { K::CLOSES } {
            K::outer(p, &half, &mut work, &mut twins);
            for k in 0..if K::OUTPUTS > 0 { K::TWINNED.len() } else { 0 } {
                hull.include(K::TWINNED[k], twins.items()[k]);
            }
        }
        for i in 0..N {
            let twin = const { &twin_places::<K, N>() }[i].filter(|_| K::CLOSES && !K::TWINNED.is_empty());
            match twin {
                Some(k) => outcome(i, work.du[i], Some(twins.items()[k] - work.u[i])),
                None => outcome(i, work.du[i], None),
            }
        }
        for &i in K::BOUNDED {
            self.hull.0[i] = [hull.0[i][0].lane(V::WIDTH - 1), hull.0[i][1].lane(V::WIDTH - 1)];
        }
    }
}

/// Whether a step with these samples must be searched.
#[cfg_attr(optimized, inline(always))]
pub(super) fn is_in_doubt<K: Hot<N>, T: Real, const N: usize>(
    equations: &Equations<'_, T>,
    hull: &Hull<T, N>,
    from: (T, &[T; N]),
    h: T,
    du: &[T; N],
) -> bool {
    let limits = &equations.limits[..2 * K::BOUNDED_SWITCHES + K::POSITIVE.len()];
    let is_below = is_below_floor::<K, T, N>(
        #[inline(always)]
        |k| limits[k],
        from.1,
        du,
    );
    if const { K::OUTPUTS == 0 } {
        return is_below;
    }
    is_below
        | if const { K::BOUNDS_COST <= MOST_INLINED_BOUNDS } {
            hull.is_in_doubt::<K, true>(
                Row::within(equations.constants),
                #[inline(always)]
                |k| limits[k],
                from,
                h,
                du,
            )
        } else {
            bounds::shared::<K, T, N>(equations, hull, from, h, du)
        }
}

#[cfg_attr(optimized, inline(always))]
pub(super) fn damping<K: Hot<N>, T: Real, const N: usize>(constants: &[T], t: T, u: &[T], direction: T) -> Damping<T> {
    let mut slopes = [T::of(0.0); N];
    if const { K::SELF_READING && K::SWEEP_COST <= MOST_INLINED_SWEEP } {
        slopes = K::diagonal(Row::within(constants), t, Row::within(u));
    } else if const { K::SELF_READING } {
        pointwise::diagonal::<K, T, N>(constants, t, u, &mut slopes);
    }
    Damping::of(
        &slopes,
        direction,
        #[inline(always)]
        |i| const { &twin_places::<K, N>() }[i].is_some(),
    )
}

pub(super) fn steps<K: Hot<N>, V: Lanes, const N: usize>(job: &mut ExplicitSteps<'_, '_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || steps_in_line::<K, V, V::Elem, N>(job),
    );
}

#[cfg_attr(optimized, inline(always))]
fn steps_in_line<K: Hot<N>, V: Lanes<Elem = T>, T: Real, const N: usize>(
    ExplicitSteps { stepper, rule, task }: &mut ExplicitSteps<'_, '_, T>,
) {
    align_frame();
    let (equations, rule, direction, zero) = (&stepper.equations, *rule, stepper.direction, T::of(0.0));
    let (flows_relax, twins_relax) =
        (K::SELF_READING && K::TWINNED.len() < N, K::SELF_READING && !K::TWINNED.is_empty());
    let rules =
        Rules { control: &stepper.control, estimator: &rule.scheme.estimator, direction, flows_relax, twins_relax };
    let (mut stride, mut u, mut carry): (_, [T; N], [T; N]) = match task {
        Task::Attempt((t, u), ..) => (Stride::lone(rules, *t), *Row::within(u), [zero; N]),
        Task::Ordinary(run) => (Stride::new(rules, run), *Row::within(run.now), *Row::within(run.carry)),
    };
    let p = convert!(K::Constants<V>, equations.constants, V::splat);
    let (mut du, mut error, mut sum, mut rest, mut hull) = (u, u, u, u, Hull([[zero; 2]; N]));
    loop {
        let aim = match *task {
            Task::Attempt(_, step, _) => Aim { step, end: step, last: false },
            Task::Ordinary(_) => match stride.aim() {
                Some(aim) => aim,
                None => break,
            },
        };
        let (t, sweep) = (stride.t(), &mut Sweep::<K, V, N> { constants: &p, hull: &mut hull });
        extrapolate(sweep, rule, (t, &u), aim.step, [&mut du, &mut error]);
        let run = match task {
            Task::Ordinary(run) => run,
            Task::Attempt(.., trial) => {
                spill(&du, trial.du);
                spill(&error, trial.error);
                return trial.in_doubt =
                    trial.is_judged && is_in_doubt::<K, T, N>(equations, &hull, (t, &u), aim.step, &du);
            }
        };
        let rows = [&mut u[..], &mut carry, &mut sum, &mut rest];
        if !stride.settle(
            run,
            &aim,
            #[inline(always)]
            |u| is_in_doubt::<K, T, N>(equations, &hull, (t, Row::within(u)), aim.step, &du),
            rows,
            [&du, &error],
            #[inline(always)]
            |u| damping::<K, T, N>(equations.constants, aim.end, u, direction),
        ) {
            break;
        }
    }
    if let Task::Ordinary(run) = task {
        stride.finish(run, &u, &carry);
    }
}
