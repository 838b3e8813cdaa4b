//! The interpreter's stand-ins for the kernels that carry derivatives.

use koop_core::number::simd::{Job, Path, Registers, dispatch};
use koop_core::number::{Dual, Lanes, Real, Scalar};
use koop_core::program::{Program, Source, at};

use crate::interpret::{self, Inputs, Strang};
use crate::kernel::{DualStages, DualStep};
use crate::memory::{Scratch, lines, with_scratch};
use crate::method::extrapolation::extrapolate;

pub(super) enum Task<'a, 'r, T> {
    Step(&'a mut DualStep<'r, T>),
    Stages(&'a mut DualStages<'r, T>),
}

/// Does a kernel's work, on no instruction set beyond `path`.
#[inline(never)]
pub(super) fn perform<T: Real>(program: &Program, path: Path, task: Task<'_, '_, T>) {
    dispatch(path, Interpreted { program, task });
}

struct Interpreted<'a, 'r, T> {
    program: &'a Program,
    task: Task<'a, 'r, T>,
}

impl<T: Real> Job for Interpreted<'_, '_, T> {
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

impl<T: Real> Interpreted<'_, '_, T> {
    #[inline(never)]
    fn in_lanes<V: Lanes<Elem = T>>(self) {
        let program = self.program;
        match self.task {
            Task::Step(job) => {
                let lines = Strang::<Dual<V>>::lines(program) + lines::<Dual<V>>(job.du.len());
                with_scratch(lines, |scratch| step::<V>(program, job, scratch));
            }
            Task::Stages(job) => {
                for first in (0..8).step_by(V::WIDTH) {
                    let lines = lines::<Dual<V>>(program.field.slots);
                    with_scratch(lines, |scratch| stages::<V>(program, job, first, scratch));
                }
            }
        }
    }
}

fn step<V: Lanes>(program: &Program, job: &mut DualStep<'_, V::Elem>, mut scratch: Scratch<'_>) {
    V::outline(
        #[inline(always)]
        move || {
            let gaps = scratch.take(job.du.len(), Dual::<V>::of(0.0));
            let mut strang = Strang::new(program, job.constants, scratch);
            extrapolate(&mut strang, job.rule, job.from, job.h, [job.du, job.error], gaps);
            for (samples, [low, high]) in job.samples.iter_mut().zip(&*strang.hull) {
                *samples = [low.value.lane(V::WIDTH - 1), high.value.lane(V::WIDTH - 1)];
            }
        },
    );
}

/// The field in the lanes from `first` on.
fn stages<V: Lanes>(program: &Program, job: &mut DualStages<'_, V::Elem>, first: usize, mut scratch: Scratch<'_>) {
    V::outline(
        #[inline(always)]
        move || {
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
