//! How the interpreter calls functions. A copy of them all for each kind of lanes would double the runtime's build.

use koop_core::number::{Lanes, Scalar, value_or_slope};
use koop_core::program::{Function, Program};

use crate::memory::with_row;

/// The dearest function that has a copy for lanes of plain floats, which takes in powers; and for other lanes.
const DEAR: u32 = 25;
const CHEAP: u32 = 3;

/// A way to call functions on `S`.
pub(crate) trait Calls<S> {
    /// A function of the language.
    fn call(function: Function, x: S, y: S) -> S;
    /// The `extern` with this `number`, on the slots from `first` on; or its slope by the argument before `by`.
    fn foreign(program: &Program, frame: &[S], operands: [usize; 3]) -> S;
}

/// Calls them on the scalar as it is.
pub(crate) struct Whole;

impl<S: Scalar> Calls<S> for Whole {
    #[inline(never)]
    fn call(function: Function, x: S, y: S) -> S {
        function.evaluate(x, y)
    }

    #[inline(never)]
    fn foreign(program: &Program, frame: &[S], [first, number, by]: [usize; 3]) -> S {
        let (function, arity) = program.externs[number];
        let function = |x: &mut [f64]| value_or_slope(&|x| function(x), by.checked_sub(1), x);
        with_row(arity, 0.0, |room| S::foreign_of(&function, &|k| frame[first + k], room))
    }
}

/// Calls the common ones on lanes, and the rest on one lane at a time.
pub(crate) struct ByLane;

/// Whether these are lanes of plain floats, and on x86, those of AVX, whose alignment shows it.
const fn is_common<V: Lanes>() -> bool {
    let is_x86 = cfg!(any(target_arch = "x86", target_arch = "x86_64"));
    V::WIDTH > 1 && size_of::<V::Elem>() <= size_of::<f64>() && (!is_x86 || align_of::<V>() >= 32)
}

#[inline(never)]
fn each_lane<V: Lanes>(function: Function, mut x: V, y: V) -> V {
    for lane in 0..V::WIDTH {
        x.set_lane(lane, Whole::call(function, x.lane(lane), y.lane(lane)));
    }
    x
}

impl<V: Lanes> Calls<V> for ByLane {
    #[cfg_attr(optimized, inline(always))]
    fn call(function: Function, x: V, y: V) -> V {
        V::outline(
            #[inline(always)]
            move || {
                let found = if const { is_common::<V>() } {
                    function.evaluate_up_to::<V, DEAR>(x, y)
                } else {
                    function.evaluate_up_to::<V, CHEAP>(x, y)
                };
                found.unwrap_or_else(|| each_lane(function, x, y))
            },
        )
    }

    #[inline(never)]
    fn foreign(program: &Program, frame: &[V], [first, number, by]: [usize; 3]) -> V {
        let mut found = frame[0];
        with_row(program.externs[number].1, found.lane(0), |arguments| {
            for lane in 0..V::WIDTH {
                arguments.iter_mut().zip(&frame[first..]).for_each(|(argument, x)| *argument = x.lane(lane));
                found.set_lane(lane, Whole::foreign(program, arguments, [0, number, by]));
            }
        });
        found
    }
}
