//! Reading the polynomials, with a time in each lane.

use core::ops::Range;

use super::{Jet, ORDER, POINTS, SPARE};
use koop_core::number::simd::{Job, Path, Registers, dispatch, has_fma};
use koop_core::number::{Element, Lanes, Mask, Scalar};

const NUMBERS: [f64; POINTS] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

/// One coordinate at the share `theta` of its step. `pick` gives the step's entry of a row.
#[cfg_attr(optimized, inline(always))]
fn value<V: Lanes>([Jet(early), Jet(late)]: [&Jet<V::Elem>; 2], theta: V, pick: impl Fn(&[V::Elem; POINTS]) -> V) -> V {
    let rest = V::of(1.0) - theta;
    let (w, mut a, mut b) = (theta * rest, pick(&early[ORDER]), pick(&late[ORDER]));
    for j in (1..ORDER).rev() {
        (a, b) = (a.mul_add(w, pick(&early[j])), b.mul_add(w, pick(&late[j])));
    }
    pick(&early[0]) + a.mul_add(w * rest, b.mul_add(w * theta, theta * pick(&late[0])))
}

/// Writes the state at one offset of a step, as lanes would.
#[inline]
pub(crate) fn read_point<T: Element>(path: Path, jets: &[Jet<T>], (step, offset): (usize, T), u: &mut [T]) {
    #[inline(always)]
    fn read<V: Lanes>(jets: &[Jet<V::Elem>], step: usize, offset: V::Elem, u: &mut [V::Elem]) {
        V::outline(
            #[inline(always)]
            move || {
                let (early, [clock, late @ ..]) = jets.split_at(u.len()) else { return };
                let theta = V::splat(offset * clock.0[SPARE][step % POINTS].abs());
                for (x, (early, late)) in u.iter_mut().zip(early.iter().zip(late)) {
                    *x = value(
                        [early, late],
                        theta,
                        #[inline(always)]
                        |row| V::splat(row[step % POINTS]),
                    )
                    .sum();
                }
            },
        );
    }
    if has_fma(path) { read::<T::Fused>(jets, step, offset, u) } else { read::<T>(jets, step, offset, u) }
}

/// The job of writing the states at some times, which lie in order within some steps.
///
/// A state does not depend on which others are read with it.
pub(crate) struct Evaluation<'a, T> {
    /// Those that hold the polynomials and the times, and no more.
    pub(crate) jets: &'a [Jet<T>],
    pub(crate) steps: Range<usize>,
    pub(crate) times: &'a [T],
    /// Whether there is one step, and the times are how far into it they lie.
    pub(crate) is_relative: bool,
    /// For each time in turn, its coordinates.
    pub(crate) states: &'a mut [T],
}

impl<T: Element> Evaluation<'_, T> {
    #[inline(never)]
    pub(crate) fn evaluate(&mut self, path: Path) {
        dispatch(path, self);
    }

    /// Writes the states from number `first` on, whose times are in `t`. `pick` gives their steps' entries of a row.
    #[cfg_attr(optimized, inline(always))]
    fn at<V: Lanes<Elem = T>>(&mut self, t: V, first: usize, pick: impl Fn(&[T; POINTS]) -> V + Copy) {
        let n = self.jets.len() / 2;
        let (early, [clock, late @ ..]) = self.jets.split_at(n) else { return };
        let inverse = pick(&clock.0[SPARE]);
        let theta = if self.is_relative { t * inverse.abs() } else { (t - pick(&clock.0[0])) * inverse };
        let states = &mut self.states[first * n..];
        for (i, (early, late)) in early.iter().zip(late).enumerate() {
            let value = value([early, late], theta, pick);
            for k in 0..V::WIDTH {
                let Some(place) = states.get_mut(k * n + i) else { break };
                *place = value.lane(k);
            }
        }
    }

    #[cfg_attr(optimized, inline(always))]
    fn in_lanes<V: Lanes<Elem = T>>(&mut self) {
        let (times, Jet(clock)) = (self.times, &self.jets[self.jets.len() / 2]);
        let Range { start: mut step, end } = self.steps;
        let (direction, last) = (V::splat(clock[SPARE][step].sign()), times[times.len() - 1]);
        for first in (0..times.len()).step_by(V::WIDTH) {
            let mut t = V::splat(last);
            if first + V::WIDTH <= times.len() {
                t = V::load(&times[first..]);
            } else {
                let numbers = V::table(&NUMBERS, &[0.0; POINTS]);
                for k in 0..times.len() - first - 1 {
                    t = V::select(numbers.equal(V::splat(T::of(NUMBERS[k]))), V::splat(times[first + k]), t);
                }
            }
            // Each lane's step, from that of the last time before them.
            let (earliest, ahead, mut places) = (step, t * direction, V::of(NUMBERS[step % POINTS]));
            while step + 1 < end {
                let has_begun = (V::splat(clock[0][(step + 1) % POINTS]) * direction).less_eq(ahead);
                if !has_begun.any() {
                    break;
                }
                (step, places) = (step + 1, V::select(has_begun, places + V::of(1.0), places));
            }
            if step == earliest {
                self.at(
                    t,
                    first,
                    #[inline(always)]
                    |row| V::splat(row[step % POINTS]),
                );
            } else {
                self.at(
                    t,
                    first,
                    #[inline(always)]
                    |row| V::gather(row, places),
                );
            }
        }
    }
}

impl<T: Element> Job for &mut Evaluation<'_, T> {
    type Output = ();

    #[cfg_attr(optimized, inline(always))]
    fn run<R: Registers>(self) {
        self.in_lanes::<T::Narrow<R>>();
    }
}
