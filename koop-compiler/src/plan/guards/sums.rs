//! Guards on sums that are divided by, or that a root, a logarithm or an angle is taken of.
//!
//! Such a function changes its shape where the largest term of the sum gives way to another.

use koop_core::number::{Interval, Scalar};
use koop_core::program::Kind;

use super::Finder;
use crate::graph::{Condition, Function, Graph, Id, Node, Op};
use crate::plan::divisors::Factor;

/// A higher power of a divisor narrows the quotient's peak.
const GENTLE_POWER: f64 = 2.0;

/// What is known of the terms of a sum.
#[derive(Clone, Copy)]
pub struct Terms {
    /// The locked sum of those that hold still, and its range.
    constant: (Id, Interval<f64>),
    /// The locked sizes of the largest of the rest, and of the next.
    largest: [Option<Id>; 2],
    /// The least and the greatest that any of the rest can be, or zero.
    extent: Interval<f64>,
    /// Whether each of the rest is a multiple of a power that is at least twice as high as a gentle one.
    is_high: bool,
}

/// The two largest of two pairs of sizes, each of which is in order.
fn two_largest(g: &mut Graph, [a, next_a]: [Option<Id>; 2], [b, next_b]: [Option<Id>; 2]) -> [Option<Id>; 2] {
    let smaller = a.zip(b).map(|(a, b)| g.call_with(Function::Min, a, b));
    [vec![a, b], vec![smaller, next_a, next_b]]
        .map(|sizes| sizes.into_iter().flatten().reduce(|a, b| g.call_with(Function::Max, a, b)))
}

impl Finder<'_, '_> {
    /// Whether a written node is a sum that moves.
    fn is_sum(&self, id: Id) -> bool {
        self.g.node(id).is_sum() && self.steepness.get(id).is_some()
    }

    /// See [`Terms::is_high`].
    fn is_high_power(&self, mut term: Id) -> bool {
        loop {
            term = match self.g.node(term) {
                Node { op: Op::Mul | Op::Div, args: [a, b, _] } if self.steepness.get(b).is_none() => a,
                Node { op: Op::Mul, args: [a, b, _] } if self.steepness.get(a).is_none() => b,
                Node { op: Op::Power, args: [_, exponent, _] } => {
                    return self.g.as_number(exponent).is_some_and(|n| n.value.to_f64() >= 2.0 * GENTLE_POWER);
                }
                _ => return false,
            };
        }
    }

    /// The terms of a sum that has been gathered, or a single term.
    fn gathered(&mut self, id: Id) -> Terms {
        let (image, range, zero) = (self.lock.image(id), self.lock.ranges.of(id), Interval::point(0.0));
        match self.terms.get(id).copied() {
            Some(terms @ Terms { constant: (sum, range), extent, .. }) if id.is_negated() => {
                Terms { constant: (-sum, -range), extent: -extent, ..terms }
            }
            Some(terms) => terms,
            None if self.steepness.get(id).is_none() => {
                Terms { constant: (image, range), largest: [None; 2], extent: zero, is_high: true }
            }
            None => {
                let size = if range.low >= 0.0 { image } else { self.g.call(Function::Abs, image) };
                let (extent, is_high) = (range.with(0.0), self.is_high_power(id));
                Terms { constant: (Id::ZERO, zero), largest: [Some(size), None], extent, is_high }
            }
        }
    }

    /// The terms of a sum. Partial sums are gathered once, however many sums share them.
    fn terms(&mut self, sum: Id) -> Terms {
        let is_done = |this: &Self, id| !this.is_sum(id) || this.terms.get(id).is_some();
        for id in self.g.walk(&[sum], |id| is_done(self, id)) {
            if !is_done(self, id) {
                let [a, b] = [0, 1].map(|place| self.gathered(self.g.node(id).args[place]));
                let constant = (self.g.add(a.constant.0, b.constant.0), a.constant.1 + b.constant.1);
                let largest = two_largest(self.g, a.largest, b.largest);
                let (extent, is_high) = (a.extent.hull(b.extent), a.is_high && b.is_high);
                self.terms.set(id, Terms { constant, largest, extent, is_high });
            }
        }
        self.gathered(sum)
    }

    /// The second output of a sum's guard: the size of its second largest term. It is NaN for a sum that can neither
    /// cancel nor grow steeply, whose every large change is then worth a look.
    fn second(&mut self, sum: Id) -> Id {
        let Terms { constant: (constant, range), largest, extent, .. } = self.terms(sum);
        let all = extent.hull(range);
        if (all.low >= 0.0 || all.high <= 0.0) && !self.steepness(sum).is_steep() {
            return self.g.float(f64::NAN);
        }
        let size = (constant != Id::ZERO).then(|| self.g.call(Function::Abs, constant));
        two_largest(self.g, largest, [size, None])[1].unwrap_or_else(|| self.g.float(f64::NAN))
    }

    /// Guards a locked sum that keeps its sign, with this written range, of which this written power is taken.
    fn sum(&mut self, outputs: [Id; 2], range: Interval<f64>, power: Id, condition: Condition) {
        let written = self.g.as_number(power).map(|power| power.value.to_f64().abs());
        let sharpness = written.map_or(1.0, |power| (power / GENTLE_POWER).max(1.0));
        let Interval { low, high, .. } = range.abs();
        let ratio = (high / low).powf(sharpness);
        if ratio.is_finite() && !Kind::Sum.is_swept(Interval::new(1.0, ratio), f64::NAN) {
            return;
        }
        let [value, second] = if written.is_some_and(|power| power <= GENTLE_POWER) {
            outputs
        } else {
            let power = self.lock.image_within(self.g, power);
            let g = &mut *self.g;
            let (gentle, size) = (g.float(GENTLE_POWER), g.call(Function::Abs, power));
            let share = g.div(size, gentle);
            let exponent = g.call_with(Function::Max, share, Id::ONE);
            let raise = |g: &mut Graph, output| {
                let size = g.call(Function::Abs, output);
                g.power(size, exponent)
            };
            outputs.map(|output| if g.as_number(output).is_some() { output } else { raise(g, output) })
        };
        self.add(Kind::Sum, value, Some(second), condition);
    }

    /// Guards a² + b².
    pub(super) fn sum_of_squares(&mut self, sides: [Id; 2], power: Id, condition: Condition) {
        let [a, b] = sides.map(|side| self.g.mul(self.lock.image(side), self.lock.image(side)));
        let is_steep = sides.iter().any(|&side| self.steepness(side).is_steep());
        let second = if is_steep { self.g.call_with(Function::Min, a, b) } else { self.g.float(f64::NAN) };
        let ([first, other], sum) = (sides.map(|side| self.lock.ranges.of(side).square()), self.g.add(a, b));
        self.sum([sum, second], first + other, power, condition);
    }

    /// Guards a sum that a root, a logarithm or an angle is taken of, and that comes near zero without passing it.
    pub(super) fn base(&mut self, base: Id, condition: Condition) {
        if condition != Condition::FALSE && self.is_sum(base) && self.terms(base).extent.low >= 0.0 {
            let outputs = [self.lock.image(base), self.second(base)];
            self.sum(outputs, self.lock.ranges.of(base), Id::ONE, condition);
        }
    }

    /// Guards a factor of a divisor if it is a sum, and gives whether it is.
    pub(super) fn divided_sum(&mut self, factor: &Factor, condition: Condition) -> bool {
        if let Node { op: Op::Call(Function::Hypot), args: [a, b, _] } = self.g.node(factor.value) {
            self.sum_of_squares([a, b], factor.power, condition);
            return true;
        }
        if !self.is_sum(factor.value) {
            return false;
        }
        let (value, second) = (self.lock.image(factor.value), self.second(factor.value));
        if factor.may_change_sign(self.lock.ranges) {
            self.add(Kind::VanishingSum, value, Some(second), condition);
        } else if self.terms(factor.value).is_high {
            // Its root makes a peak as wide as a sum of squares does.
            let [value, second] = [value, second].map(|output| {
                let size = self.g.call(Function::Abs, output);
                self.g.call(Function::Sqrt, size)
            });
            self.sum([value, second], self.lock.ranges.of(factor.value).abs().sqrt(), factor.power, condition);
        } else {
            self.sum([value, second], self.lock.ranges.of(factor.value), factor.power, condition);
        }
        true
    }
}
