//! Reading the polynomials, with a time in each lane.

use core::ops::Range;

use super::{Jet, ORDER, POINTS, SPARE};
use crate::number::simd::{Job, Registers};
use crate::number::{Element, Lanes};

/// The job of writing the states at some times, which lie in order within some steps.
///
/// A state does not depend on which others are read with it.
pub struct Evaluation<'a, T> {
    /// Those that hold the polynomials and the times, and no more.
    pub(crate) jets: &'a [Jet<T>],
    pub(crate) steps: Range<usize>,
    pub(crate) times: &'a [T],
    /// For each time in turn, its coordinates.
    pub(crate) states: &'a mut [T],
}

impl<T: Element> Evaluation<'_, T> {
    /// The `count` states from number `first` on, whose times are in `t`. `pick` gives their steps' entries of a row.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn at<V: Lanes<Elem = T>>(&mut self, t: V, [first, count]: [usize; 2], pick: impl Fn(&[T; POINTS]) -> V) {
        let n = self.jets.len() / 2;
        let theta = (t - pick(&self.jets[n].0[0])) * pick(&self.jets[n].0[SPARE]);
        let rest = V::of(1.0) - theta;
        let (w, states) = (theta * rest, &mut self.states[first * n..(first + count) * n]);
        for i in 0..n {
            let (early, late) = (&self.jets[i].0, &self.jets[n + 1 + i].0);
            let (mut a, mut b) = (pick(&early[ORDER]), pick(&late[ORDER]));
            for j in (1..ORDER).rev() {
                (a, b) = (a.mul_add(w, pick(&early[j])), b.mul_add(w, pick(&late[j])));
            }
            let value = pick(&early[0]) + a.mul_add(w * rest, b.mul_add(w * theta, theta * pick(&late[0])));
            for k in 0..count {
                states[k * n + i] = value.lane(k);
            }
        }
    }

    /// The step that holds time number `k`, from `step` on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn step_of(&self, k: usize, mut step: usize) -> usize {
        let clock = &self.jets[self.jets.len() / 2].0;
        let has_begun = |step: usize| T::of(0.0).less_eq((self.times[k] - clock[0][step]) * clock[SPARE][step]);
        while step + 1 < self.steps.end && has_begun(step + 1) {
            step += 1;
        }
        step
    }

    /// As `at`, for times whose steps are not yet known, but are not before `self.steps`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read<V: Lanes<Elem = T>>(&mut self, t: V, place @ [first, count]: [usize; 2]) {
        let earliest = self.step_of(first, self.steps.start) % POINTS;
        let latest = self.step_of(first + count - 1, earliest);
        self.steps.start = earliest;
        if latest == earliest {
            return self.at(
                t,
                place,
                #[inline(always)]
                |row| V::splat(row[earliest]),
            );
        }
        let (clock, mut places) = (&self.jets[self.jets.len() / 2].0, V::of(earliest as f64));
        for step in earliest + 1..latest + 1 {
            let has_begun = V::of(0.0).less_eq((t - V::splat(clock[0][step])) * V::splat(clock[SPARE][step]));
            places = V::select(has_begun, places + V::of(1.0), places);
        }
        self.at(
            t,
            place,
            #[inline(always)]
            |row| V::gather(row, places),
        );
    }
}

impl<T: Element> Job for &mut Evaluation<'_, T> {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<R: Registers>(self) {
        let (width, times) = (T::Narrow::<R>::WIDTH, self.times);
        if times.len() < width {
            let mut t = T::Narrow::<R>::splat(times[0]);
            for k in 1..times.len() {
                t.set_lane(k, times[k]);
            }
            return self.read(t, [0, times.len()]);
        }
        // The last vector may overlap the one before.
        for vector in 0..times.len().div_ceil(width) {
            let first = (vector * width).min(times.len() - width);
            self.read(T::Narrow::<R>::load(&times[first..]), [first, width]);
        }
    }
}
