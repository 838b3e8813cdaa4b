//! The field of a solution that slides along switches (Filippov, 1988).
//!
//! Let f be the field below every such surface, and Δⱼ what it gains above surface j. The motion is f + Σ αⱼ·Δⱼ, with the
//! *weights* αⱼ that hold the solution on them all. It lasts while each of those lies between 0 and 1.

use koop_core::number::{Real, Scalar};

use super::{Equations, read_modes, set_mode};
use crate::interpret::{self, Inputs};
use crate::memory::{lines, with_scratch};

/// How the solution slides along a switch. Several switches may lie on one surface, which the first of them *leads*.
#[derive(Clone, Copy)]
pub struct Slide<T> {
    /// The number of its leader, which may be its own; or `None` if the solution does not slide along it.
    pub(crate) leader: Option<usize>,
    /// The value of its argument there, how far errors may move that, and its modes below and above.
    pub(crate) level: T,
    pub(crate) slack: T,
    pub(crate) modes: [T; 2],
    /// Whether it falls where its leader rises.
    pub(crate) is_reversed: bool,
}

impl<T: Real> Slide<T> {
    pub(crate) fn none() -> Self {
        Self { leader: None, level: T::of(0.0), slack: T::of(0.0), modes: [T::of(0.0); 2], is_reversed: false }
    }
}

/// The two sides of some surfaces at one point.
pub(crate) struct Sides<'a, S> {
    /// f, and then each Δⱼ.
    fields: &'a mut [S],
    /// For each leader: what each Δⱼ adds to the rate of its argument, as the factors L and U.
    matrix: &'a mut [S],
    /// The weights.
    pub(crate) weights: &'a mut [S],
    /// How far each argument is from its level.
    gaps: &'a mut [S],
    /// A surface that the motion does not draw the solution back to, with time running forward and backward.
    repels: [Option<usize>; 2],
    /// Whether the gains add up, if that was asked. If not, the motion depends on how the switches take turns.
    pub(crate) is_additive: bool,
}

impl<S: Real> Sides<'_, S> {
    /// Replaces what the gains are to cancel by their weights.
    fn cancel(matrix: &[S], x: &mut [S]) {
        let k = x.len();
        for i in 0..k {
            x[i] = (0..i).fold(-x[i], |sum, j| sum - matrix[i * k + j] * x[j]);
        }
        for i in (0..k).rev() {
            x[i] = (i + 1..k).fold(x[i], |sum, j| sum - matrix[i * k + j] * x[j]) / matrix[i * k + i];
        }
    }

    fn add_gains(&self, weights: &[S], out: &mut [S]) {
        for (&weight, gain) in weights.iter().zip(self.fields.chunks(out.len()).skip(1)) {
            out.iter_mut()
                .zip(gain)
                .filter(|(_, gain)| weight.finite() || **gain != S::of(0.0))
                .for_each(|(x, &gain)| *x = *x + weight * gain);
        }
    }

    /// The field of the sliding motion.
    pub(crate) fn field(&self, rates: &mut [S]) {
        rates.copy_from_slice(&self.fields[..rates.len()]);
        self.add_gains(self.weights, rates);
    }

    /// Moves a state that errors have carried off the switches back onto them.
    pub(crate) fn project(&mut self, u: &mut [S]) {
        Self::cancel(self.matrix, self.gaps);
        if self.gaps.iter().all(|gap| gap.finite()) {
            self.add_gains(self.gaps, u);
        }
    }

    /// The place of a surface that does not attract the solution, in a run in this direction.
    pub(crate) fn repelling(&self, direction: S) -> Option<usize> {
        self.repels[usize::from(direction < S::of(0.0))]
    }
}

impl<T: Real> Equations<'_, T> {
    /// The switches that lead the surfaces, in the order of their weights.
    pub(crate) fn leaders(&self) -> impl Iterator<Item = usize> {
        (0..self.slides.len()).filter(|&number| self.slides[number].leader == Some(number))
    }

    /// Lends `work` the sides at a point, in a scalar that may carry derivatives. `param` gives each parameter.
    pub(crate) fn with_sides<S: Real, R>(
        &self,
        param: &dyn Fn(usize) -> S,
        point @ (t, u): (S, &[S]),
        checks: bool,
        work: impl FnOnce(&mut Sides<'_, S>) -> R,
    ) -> R {
        let (program, n, k, zero) = (self.program, self.n, self.sliding, S::of(0.0));
        let (code, lift) = ((program, self.tables), |x: T| S::constant(x.parts()[0], x.parts()[1]));
        let nested = if program.has_nested_switches { 2 * self.slides.len() } else { 0 };
        let sizes = [program.params, program.constants.outputs.len(), nested, nested, (k + 1) * n, n, k * k, k, k];
        with_scratch(sizes.map(lines::<S>).iter().sum(), |mut scratch| {
            let [params, constants, seen, readings, fields, spare, matrix, weights, gaps] =
                sizes.map(|len| scratch.take(len, zero));
            let reset = |params: &mut [S]| params.iter_mut().enumerate().for_each(|(place, x)| *x = param(place));
            if nested > 0 {
                reset(params);
                read_modes(code, [params, constants, seen], point, &|_, _| false);
            }
            let mut field = |is_above: &dyn Fn(usize) -> bool, out: &mut [S]| {
                reset(params);
                for (slide, switch) in self.slides.iter().zip(&*program.switches) {
                    if let Some(leader) = slide.leader {
                        set_mode(
                            switch,
                            self.tables,
                            params,
                            lift(slide.modes[usize::from(is_above(leader) != slide.is_reversed)]),
                        );
                    }
                }
                // A switch whose argument is another on this side has a mode of its own here.
                let is_moved = |number: usize, x: S| self.slides[number].leader != Some(number) && x != seen[number];
                read_modes(code, [params, constants, readings], point, &is_moved);
                interpret::evaluate(program, &program.field, &Inputs::new(params, constants, t, u), 0, out);
            };
            if checks && k > 1 {
                field(&|_| true, spare);
            }
            for (own, out) in self.leaders().zip(fields[n..].chunks_mut(n)) {
                field(&|leader| leader == own, out);
            }
            field(&|_| false, &mut fields[..n]);
            let (lower, gains) = fields.split_at_mut(n);
            gains.chunks_mut(n).for_each(|gain| gain.iter_mut().zip(&*lower).for_each(|(x, &f)| *x = *x - f));
            let adds_up = |i: usize| {
                let terms = || gains.iter().skip(i).step_by(n).chain([&lower[i]]);
                let (sum, size) = terms().fold((zero, zero), |(sum, size), &x| (sum + x, size + x.abs()));
                (sum - spare[i]).abs() <= size * S::of(Scalar::sqrt(S::EPSILON))
            };
            let is_additive = !checks || k < 2 || (0..n).all(adds_up);

            let inputs = Inputs::new(params, constants, t, u);
            for (i, leader) in self.leaders().enumerate() {
                let (signal, level) = (&program.switches[leader].signal, self.slides[leader].level);
                let rate = |velocity| {
                    signal.rate.map_or(zero, |rate| interpret::signal(program, rate, &Inputs { velocity, ..inputs }))
                };
                (weights[i], gaps[i]) =
                    (rate((lower, S::of(1.0))), interpret::signal(program, signal.value, &inputs) - lift(level));
                gains.chunks(n).enumerate().for_each(|(j, gain)| matrix[i * k + j] = rate((gain, zero)));
            }
            let repels = factor(matrix, k);
            Sides::cancel(matrix, weights);
            work(&mut Sides { fields, matrix, weights, gaps, repels, is_additive })
        })
    }

    /// The same, in plain numbers.
    pub(crate) fn with_plain_sides<R>(
        &self,
        t: T,
        u: &[T],
        checks: bool,
        work: impl FnOnce(&mut Sides<'_, T>) -> R,
    ) -> R {
        self.with_sides(&|k| self.params[k], (t, &u[..self.n]), checks, work)
    }
}

/// Gaussian elimination without pivoting. Gives the first pivot that is not negative, and the first that is not positive.
fn factor<S: Real>(matrix: &mut [S], k: usize) -> [Option<usize>; 2] {
    let (zero, mut repels) = (S::of(0.0), [None; 2]);
    for i in 0..k {
        let own = matrix[i * k + i];
        for j in 0..i {
            if matrix[i * k + j] != zero {
                let multiple = matrix[i * k + j] / matrix[j * k + j];
                matrix[i * k + j] = multiple;
                (j + 1..k).for_each(|m| matrix[i * k + m] = matrix[i * k + m] - multiple * matrix[j * k + m]);
            }
        }
        // A pivot that has all but cancelled belongs to a switch that the others already hold.
        let (pivot, least) = (matrix[i * k + i], own.abs() * S::of(Scalar::sqrt(S::EPSILON)));
        repels = [
            repels[0].or((-pivot <= least || pivot.is_nan()).then_some(i)),
            repels[1].or((pivot <= least || pivot.is_nan()).then_some(i)),
        ];
    }
    repels
}
