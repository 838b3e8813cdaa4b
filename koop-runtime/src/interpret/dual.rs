//! The interpreter's stand-ins for the kernels that carry derivatives.

use koop_core::number::simd::{Job, Path, Registers, dispatch};
use koop_core::number::{Dual, Lanes, Real, Scalar};
use koop_core::program::{Source, at};

use crate::interpret::{self, Inputs, Strang};
use crate::kernel::{DualKernels, DualStages, DualStep};
use crate::memory::{Scratch, lines, with_scratch};
use crate::method::extrapolation::extrapolate;

impl<T: Real> DualKernels<T> {
    /// For work that is rare. It is interpreted on plain numbers, which is quick to compile.
    pub(crate) const NONE: Self = Self {
        field: None,
        stages: |job| Task::Stages(job).in_lanes::<T>(),
        step: |job| Task::Step(job).in_lanes::<T>(),
        change: None,
        compose: None,
    };

    /// Those of a system that is only interpreted.
    pub(crate) const INTERPRETED: Self =
        Self { stages: |job| Task::Stages(job).perform(), step: |job| Task::Step(job).perform(), compose: Some(interpret::compose::<Dual<T>>), ..Self::NONE };
}

pub(crate) enum Task<'a, 'r, T: Real> {
    Step(&'a mut DualStep<'r, T>),
    Stages(&'a mut DualStages<'r, T>),
}

impl<T: Real> Job for Task<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<R: Registers>(self) {
        // Each copy of the interpreter on lanes of duals is slow to compile, so only the usual case has one.
        if const {
            let is_rare = cfg!(any(target_arch = "x86", target_arch = "x86_64")) && matches!(R::PATH, Path::Portable);
            size_of::<T>() == size_of::<f64>() && !is_rare
        } {
            self.in_lanes::<T::Four<R>>();
        } else {
            self.in_lanes::<T>();
        }
    }
}

impl<T: Real> Task<'_, '_, T> {
    #[inline(never)]
    pub(crate) fn perform(self) {
        let (Self::Step(&mut DualStep { equations, .. }) | Self::Stages(&mut DualStages { equations, .. })) = self;
        dispatch(equations.path, self);
    }

    #[inline(never)]
    fn in_lanes<V: Lanes<Elem = T>>(self) {
        match self {
            Self::Step(job) => {
                with_scratch(Strang::<Dual<V>>::lines(job.equations.program), |scratch| step::<V>(job, scratch));
            }
            Self::Stages(job) => {
                for first in (0..8).step_by(V::WIDTH) {
                    let lines = lines::<Dual<V>>(job.equations.program.field.slots);
                    with_scratch(lines, |scratch| stages::<V>(job, first, scratch));
                }
            }
        }
    }
}

fn step<V: Lanes>(job: &mut DualStep<'_, V::Elem>, scratch: Scratch<'_>) {
    V::outline(
        #[inline(always)]
        move || {
            let mut strang = Strang::<Dual<V>>::new(job.equations.program, job.constants, scratch);
            extrapolate(&mut strang, job.rule, job.from, job.h, [job.du, job.error], |()| {});
            for (samples, [low, high]) in job.samples.iter_mut().zip(&*strang.hull) {
                *samples = [low.value.lane(V::WIDTH - 1), high.value.lane(V::WIDTH - 1)];
            }
        },
    );
}

/// The field in the lanes from `first` on.
fn stages<V: Lanes>(job: &mut DualStages<'_, V::Elem>, first: usize, mut scratch: Scratch<'_>) {
    V::outline(
        #[inline(always)]
        move || {
            let program = job.equations.program;
            let (n, inputs) = (job.values.len(), Inputs::new(&[], job.constants, Dual::of(0.0), &[]));
            let frame = interpret::run(
                interpret::ByLane,
                program,
                &program.field,
                &mut scratch,
                #[inline(always)]
                |source| match source {
                    Source::State(i) => job.load::<V>((i, n), first),
                    Source::Time => Dual::fixed(V::load(&job.times[first..])),
                    other => Lanes::splat(inputs.read(program, other)),
                },
            );
            for i in 0..n {
                job.store((i, n), first, &frame[at(program.field.outputs[i])]);
            }
        },
    );
}
