//! From an entry of the catalogue to the factors of its step.

use super::{Entry, Family, Recipe};
use crate::number::{Complex, DoubleDouble, Element, Scalar};

/// What a composition is applied to.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    /// For each flow in sweep order, whether it is exact. Only exact flows merge.
    pub exact: &'a [bool],
    /// For a nested method, the tree from `nesting`.
    pub splits: &'a [usize],
}

/// The stage weights of a composition: every product of one weight from each level.
#[derive(Clone, Copy)]
pub struct Weights<S> {
    table: [Complex<S>; 35],
    width: usize,
    depth: usize,
    adjoint: bool,
    nested: bool,
}

/// The weights that raise a family's order at level `k`, in time order.
fn level(family: Family, k: usize) -> [Complex<DoubleDouble>; 4] {
    let number = |x: usize| DoubleDouble::from(x as f64);
    let half_tangent = |n: usize| (DoubleDouble::PI / number(2 * n)).tan();
    match family {
        Family::U => {
            let a = Complex::new(number(1), half_tangent(k + 2)) * Complex::of(0.5);
            [a.conj(), a, a, a]
        }
        Family::W => {
            // The paper prints ω for 2ω in the denominator, which gives order 2.
            let n = number(2 * k + 1);
            let omega = Complex::new(number(0), DoubleDouble::PI / n).exp();
            let a = omega / (Complex::real((number(2).ln() / n).exp()) + omega + omega);
            [a, Complex::of(1.0) - a - a, a, a]
        }
        Family::Z => {
            let a = Complex::new(number(1), half_tangent(2 * k + 1)) * Complex::of(0.25);
            [a, a.conj(), a.conj(), a]
        }
    }
}

impl<S: Scalar> Weights<S> {
    /// The weights of a composition, to the precision of `S`.
    pub fn of(entry: &Entry) -> Self {
        let narrow = |x: DoubleDouble| S::constant(x.parts()[0], x.parts()[1]);
        let mut weights = Self::with_levels(entry, &[]);
        match entry.recipe {
            Recipe::LieTrotter | Recipe::Strang => {}
            Recipe::Flat(family, depth) | Recipe::Nested(family, depth) => {
                weights.width = family.width();
                for (k, row) in (1..=depth).zip(weights.table.chunks_mut(family.width())) {
                    for (slot, weight) in row.iter_mut().zip(level(family, k)) {
                        *slot = Complex::new(narrow(weight.0.re), narrow(weight.0.im));
                    }
                }
            }
            Recipe::Published(published) => {
                weights.width = published.stages;
                let read = |text: Option<&&str>| narrow(text.and_then(|text| text.parse().ok()).unwrap_or_default());
                for (i, slot) in weights.table[..published.stages].iter_mut().enumerate() {
                    let i = i.min(published.stages - 1 - i);
                    *slot = Complex::new(read(published.real.get(i)), read(published.imaginary.get(i)));
                }
            }
        }
        weights
    }

    /// The weights of each level in turn, as `[re, re_lo, im, im_lo]`.
    pub fn levels(&self) -> impl Iterator<Item = [f64; 4]>
    where
        S: Element,
    {
        let parts = |z: &Complex<S>| [z.0.re.parts()[0], z.0.re.parts()[1], z.0.im.parts()[0], z.0.im.parts()[1]];
        self.table[..self.width * self.depth].iter().map(parts)
    }

    /// The weights of a composition from its [`levels`](Self::levels), which takes far less time than [`of`](Self::of).
    pub fn with_levels(entry: &Entry, levels: &[[f64; 4]]) -> Self {
        let (depth, adjoint) = match entry.recipe {
            Recipe::LieTrotter => (0, true),
            Recipe::Strang => (0, false),
            Recipe::Flat(_, depth) | Recipe::Nested(_, depth) => (depth, false),
            Recipe::Published(published) => (1, published.adjoint),
        };
        let mut table = [Complex::of(1.0); _];
        for (slot, &[re, re_lo, im, im_lo]) in table.iter_mut().zip(levels) {
            *slot = Complex::new(S::constant(re, re_lo), S::constant(im, im_lo));
        }
        Self {
            table,
            width: levels.len() / depth.max(1),
            depth,
            adjoint,
            nested: matches!(entry.recipe, Recipe::Nested(..)),
        }
    }

    /// Calls `factor(flow, weight)` for each factor of one step, in time order.
    pub fn for_each_factor(&self, layout: Layout<'_>, factor: &mut dyn FnMut(usize, Complex<S>)) {
        let (one, last) = (Complex::of(1.0), layout.exact.len() - 1);
        if self.nested && last > 0 {
            return self.nest(layout.exact, layout.splits, 0..last + 1, one, factor);
        }
        let mut pending: Option<(usize, Complex<S>)> = None;
        let mut push = |flow: usize, weight| match &mut pending {
            Some((held, sum)) if *held == flow && layout.exact[flow] => *sum = *sum + weight,
            _ => {
                if let Some((held, sum)) = pending.replace((flow, weight)) {
                    factor(held, sum);
                }
            }
        };
        let mut forward = true;
        self.stages(self.depth, one, &mut |weight| {
            if self.adjoint {
                (0..=last).for_each(|i| push(if forward { i } else { last - i }, weight));
                forward = !forward;
            } else {
                let half = weight.scale(S::of(0.5));
                (0..last).for_each(|i| push(i, half));
                push(last, weight);
                (0..last).rev().for_each(|i| push(i, half));
            }
        });
        if let Some((held, sum)) = pending {
            factor(held, sum);
        }
    }

    fn stages(&self, depth: usize, scale: Complex<S>, stage: &mut dyn FnMut(Complex<S>)) {
        if depth == 0 {
            return stage(scale);
        }
        for &weight in &self.table[(depth - 1) * self.width..][..self.width] {
            self.stages(depth - 1, scale * weight, stage);
        }
    }

    /// The two-operator formula over `flows`, with the formula again for each operator.
    fn nest(
        &self,
        exact: &[bool],
        splits: &[usize],
        flows: core::ops::Range<usize>,
        scale: Complex<S>,
        factor: &mut dyn FnMut(usize, Complex<S>),
    ) {
        if flows.len() == 1 {
            return factor(flows.start, scale);
        }
        let (outer, inner) = (flows.start..flows.start + splits[0], flows.start + splits[0]..flows.end);
        let merges = outer.len() > 1 || exact[outer.start];
        let mut pending = None;
        self.stages(self.depth, scale, &mut |weight| {
            let half = weight.scale(S::of(0.5));
            let mut opening = half;
            match pending.replace(half) {
                Some(held) if merges => opening = held + half,
                Some(held) => self.nest(exact, &splits[1..], outer.clone(), held, factor),
                None => {}
            }
            self.nest(exact, &splits[1..], outer.clone(), opening, factor);
            self.nest(exact, &splits[outer.len()..], inner.clone(), weight, factor);
        });
        if let Some(held) = pending {
            self.nest(exact, &splits[1..], outer, held, factor);
        }
    }
}
