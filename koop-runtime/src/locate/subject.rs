//! The functions that a search can follow along a step.

use koop_core::number::{Real, tabulate};
use koop_core::program::{Index, Signal, Source, at};

use crate::curve::Curve;
use crate::curve::series::GAPS;
use crate::interpret::input;
use crate::kernel::Equations;
use crate::memory::with_row;
use crate::method::{Tolerance, shortest};

/// The units of the state's rounding within which a function's value is noise.
const VALUE_ROUNDING: f64 = 16.0;

/// A function that the compiler cannot see into.
pub trait Opaque<T> {
    /// Its value at a point.
    fn value(&mut self, t: T, u: &[T]) -> T;
    /// Writes its values at several, whose states lie one after another.
    fn values(&mut self, times: &[T], states: &[T], values: &mut [T]);
}

pub(crate) enum Subject<'a, T> {
    /// The argument of a switch, or a guard with so many outputs.
    Signal(&'a Signal, usize),
    /// A user's closure.
    Closure(&'a mut dyn Opaque<T>),
    /// The weight with this place in a sliding motion.
    Weight(usize),
}

/// How far errors can move a function.
#[derive(Clone, Copy)]
pub(crate) struct Noise<T> {
    /// The rounding of the state and of time.
    pub(crate) rounding: T,
    /// Those that the tolerance allows.
    pub(crate) blur: T,
}

impl<'a, T: Real> Subject<'a, T> {
    /// The coordinates that it reads, if those are known.
    #[inline]
    pub(super) fn reads(&self) -> Option<&'a [Index]> {
        if let Self::Signal(signal, _) = *self { Some(&signal.reads) } else { None }
    }

    #[inline]
    pub(crate) fn value(&mut self, equations: &Equations<'_, T>, t: T, u: &[T]) -> T {
        match self {
            Self::Signal(signal, _) => equations.signal(signal, t, u),
            Self::Closure(function) => function.value(t, &u[..equations.n]),
            Self::Weight(place) => equations.with_plain_sides(t, u, false, |sides| sides.weights[*place]),
        }
    }

    /// Writes its values at the samples of a curve's window. If it `is_exact`, they are rounded as [`value`](Self::value) is.
    #[inline]
    pub(super) fn values(&mut self, curve: &Curve<'_, '_, T>, is_exact: bool, values: &mut [T; GAPS + 1]) {
        let (equations, times, states) = (&curve.stepper.equations, &*curve.workspace.times, &*curve.workspace.samples);
        match self {
            Self::Closure(function) => function.values(times, states, values),
            Self::Signal(signal, _) if let Some(Source::State(i)) = input(equations.program, signal.value) => {
                (0..=GAPS).for_each(|k| values[k] = states[k * equations.n + i]);
            }
            // Lanes round a polynomial as one number does.
            Self::Signal(signal, _) if signal.is_plain || !is_exact => {
                let [block, output] = signal.value;
                values[0] = equations.signal(signal, times[0], states);
                with_row(equations.n.max(output + 1), [values[0]; GAPS], |rows| {
                    for i in signal.reads.iter().map(|&i| at(i)) {
                        rows[i] = tabulate(|k| states[(k + 1) * equations.n + i]);
                    }
                    equations.at_eight(&equations.program.signals[block], &tabulate(|k| times[k + 1]), rows);
                    values[1..].copy_from_slice(&rows[output]);
                });
            }
            _ => (0..=GAPS)
                .for_each(|k| values[k] = self.value(equations, times[k], &states[k * equations.n..][..equations.n])),
        }
    }

    /// Its noise at a point, from moving each coordinate by its tolerance.
    pub(crate) fn noise(
        &mut self,
        equations: &Equations<'_, T>,
        tolerance: &Tolerance<'_, T>,
        t: T,
        u: &[T],
    ) -> Noise<T> {
        let (value, reads) = (self.value(equations, t, u), self.reads());
        let finite = |x: T| if x.finite() { x.abs() } else { T::of(0.0) };
        let in_time = finite(self.value(equations, t + shortest(t), u) - value);
        let mut noise = Noise { rounding: in_time, blur: in_time };
        with_row(equations.n, t, |moved| {
            moved.copy_from_slice(&u[..equations.n]);
            for place in 0..reads.map_or(equations.n, |reads| reads.len()) {
                let i = reads.map_or(place, |reads| at(reads[place]));
                let allowed = tolerance.allowed(i, u[i]);
                moved[i] = u[i] + allowed;
                let change = finite(self.value(equations, t, moved) - value);
                moved[i] = u[i];
                noise.blur = noise.blur + change;
                noise.rounding = noise.rounding + change * (u[i].abs() / allowed) * T::of(VALUE_ROUNDING * T::EPSILON);
            }
        });
        noise
    }
}
