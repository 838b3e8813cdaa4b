//! The kernel of the ordinary steps of `Rk45`.

use koop_core::number::{Lanes, Real};

use super::bounds::Hull;
use super::explicit::is_in_doubt;
use super::hot::convert;
use super::{Hot, Row};
use crate::method::extrapolation::{ExplicitSteps, Task};
use crate::method::rk45::{ESTIMATOR, Stages};
use crate::method::{Damping, Rules, Stride};

/// They are worked in `V`, which has one lane.
pub(super) fn steps<K: Hot<N>, V: Lanes, const N: usize>(job: &mut ExplicitSteps<'_, '_, V::Elem>) {
    V::outline(
        #[inline(always)]
        || steps_in_line::<K, V, V::Elem, N>(job),
    );
}

#[cfg_attr(optimized, inline(always))]
fn steps_in_line<K: Hot<N>, V: Lanes<Elem = T>, T: Real, const N: usize>(job: &mut ExplicitSteps<'_, '_, T>) {
    let ExplicitSteps { stepper, task: Task::Ordinary(run), .. } = job else { return };
    let (equations, control, direction, zero) = (&stepper.equations, &stepper.control, stepper.direction, T::of(0.0));
    // Nothing in these steps depends on the damping.
    let rules = Rules { control, estimator: &ESTIMATOR, direction, flows_relax: false, twins_relax: false };
    let (mut stride, p) = (Stride::new(rules, run), convert!(K::Constants<V>, equations.constants, V::splat));
    let (mut u, mut carry): ([T; N], [T; N]) = (*Row::within(run.now), *Row::within(run.carry));
    while let Some(aim) = stride.aim() {
        let (start, mut room) = (convert!([V; N], u, V::splat), [[V::of(0.0); N]; 8]);
        let stages = Stages::new(
            #[inline(always)]
            |t, u, rates| rates.copy_from_slice(&K::field(&p, t, Row::within(u))),
            (V::splat(stride.t()), &start),
            V::splat(aim.step),
            room.as_flattened_mut(),
        );
        let (mut du, mut error, mut hull) = ([zero; N], [zero; N], Hull([[zero; 2]; N]));
        for i in 0..N {
            let (change, miss) = stages.outcome(i);
            (du[i], error[i]) = (change.sum(), miss.sum());
        }
        for &i in K::BOUNDED {
            let [low, high] = stages.samples(i, start[i], V::splat(du[i]));
            hull.0[i] = [low.sum(), high.sum()];
        }
        let in_doubt = is_in_doubt::<K, T, N>(equations, &hull, (stride.t(), &u), aim.step, &du);
        let calm = |_: &[T]| Damping { any: zero, exact: zero };
        let rows = [&mut u[..], &mut carry, &mut [zero; N], &mut [zero; N]];
        if !stride.settle(run, &aim, |_| in_doubt, rows, [&du, &error], calm) {
            break;
        }
    }
    stride.finish(run, &u, &carry);
}
