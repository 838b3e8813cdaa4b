//! The kernel of the default solver's explicit steps, with a sub-integration in each lane.

use koop_core::number::{Lanes, Real, Scalar};

use super::bounds::{self, Hull, is_below_floor};
use super::hot::convert;
use super::{Hot, Row, Work, pointwise};
use crate::kernel::Equations;
use crate::memory::align_frame;
use crate::method::extrapolation::{ExplicitSteps, Substeps, Task, extrapolate};
use crate::method::{Aim, Damping, Rules, Stride};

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

/// The substeps of a compiled sweep, which reads these constants.
pub(crate) struct Sweep<'a, K: Hot<N>, V: Lanes, const N: usize>(pub(crate) &'a K::Constants<V>);

pub(crate) struct Batch<K: Hot<N>, V: Lanes, const N: usize> {
    work: Work<V, N>,
    twins: K::Twins<V>,
    pub(super) hull: Hull<V, N>,
    /// What the flows hoist: for the closing half step, for a whole substep, and for the next.
    half: K::Outer<V>,
    whole: (K::Outer<V>, K::Inner<V>),
    next: (K::Outer<V>, K::Inner<V>),
}

impl<K: Hot<N>, V: Lanes, const N: usize> Substeps<V> for Sweep<'_, K, V, N> {
    type Batch = Batch<K, V, N>;

    #[inline(always)]
    fn len(&self) -> usize {
        N
    }

    #[cfg_attr(optimized, inline(always))]
    fn begin(&mut self, t: V, u: &[V::Elem], s: V, half: V) -> Self::Batch {
        let (p, u) = (self.0, convert!([V; N], u, V::splat));
        let (half, whole) = (K::hoist_outer(p, half), (K::hoist_outer(p, s), K::hoist_inner(p, s)));
        let (twins, hull) = (twins::<K, V, N>(&u), Hull::new::<K>(&u));
        Batch { work: Work::new(t, &u), twins, hull, half, whole, next: (half, whole.1) }
    }

    #[cfg_attr(optimized, inline(always))]
    fn substep(&mut self, Batch { work, twins, hull, whole, next, .. }: &mut Self::Batch, goes_on: V::Mask) {
        K::outer(self.0, &next.0, work, twins);
        K::inner(self.0, &next.1, work, twins);
        for &i in K::BOUNDED {
            hull.include(i, work.u[i]);
        }
        let idle = K::idle(self.0);
        *next = (select_row(goes_on, &whole.0, &idle.0), select_row(goes_on, &whole.1, &idle.1));
    }

    #[cfg_attr(optimized, inline(always))]
    fn close(&mut self, Batch { work, twins, hull, half, .. }: &mut Self::Batch) {
        if const { K::CLOSES } {
            K::outer(self.0, half, work, twins);
            for k in 0..if K::OUTPUTS > 0 { K::TWINNED.len() } else { 0 } {
                hull.include(K::TWINNED[k], twins.items()[k]);
            }
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn outcome(&self, Batch { work, twins, .. }: &Self::Batch, i: usize) -> (V, Option<V>) {
        match const { &twin_places::<K, N>() }[i] {
            Some(k) if K::CLOSES && !K::TWINNED.is_empty() => (work.du[i], Some(twins.items()[k] - work.u[i])),
            _ => (work.du[i], None),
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
    loop {
        let aim = match *task {
            Task::Attempt(_, step, _) => Aim { step, end: step, last: false },
            Task::Ordinary(_) => match stride.aim() {
                Some(aim) => aim,
                None => break,
            },
        };
        let (mut du, mut error, mut hull) = ([zero; N], [zero; N], Hull([[zero; 2]; N]));
        extrapolate(
            &mut Sweep::<K, V, N>(&p),
            rule,
            (stride.t(), &u),
            aim.step,
            [&mut du, &mut error],
            #[inline(always)]
            |batch| {
                for &i in K::BOUNDED {
                    hull.0[i] = [batch.hull.0[i][0].lane(V::WIDTH - 1), batch.hull.0[i][1].lane(V::WIDTH - 1)];
                }
            },
        );
        let t = stride.t();
        let run = match task {
            Task::Ordinary(run) => run,
            Task::Attempt(.., trial) => {
                trial.du[..N].copy_from_slice(&du);
                trial.error[..N].copy_from_slice(&error);
                return trial.in_doubt =
                    trial.is_judged && is_in_doubt::<K, T, N>(equations, &hull, (t, &u), aim.step, &du);
            }
        };
        let rows = [&mut u[..], &mut carry, &mut [zero; N], &mut [zero; N]];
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
