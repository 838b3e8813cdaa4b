//! The rules of signs, as conditions on the parameters.

use crate::graph::{Condition, Function, Graph, Id, Node, Op, Relation};

const NEVER: Condition = Condition::FALSE;

/// When a value is known to have each property. Each of the first three implies the last, so that no product of a
/// zero and a pole is ever given a sign.
#[derive(Clone, Copy)]
pub struct Signs {
    pub not_negative: Condition,
    pub not_positive: Condition,
    pub not_zero: Condition,
    /// That it is bounded near the point.
    pub finite: Condition,
}

impl Signs {
    pub const UNKNOWN: Self = Self::finite_if(NEVER);
    pub const FINITE: Self = Self::finite_if(Condition::TRUE);
    pub const ZERO: Self = Self::zero_if(Condition::TRUE);

    const fn finite_if(finite: Condition) -> Self {
        Self { not_negative: NEVER, not_positive: NEVER, not_zero: NEVER, finite }
    }

    const fn zero_if(holds: Condition) -> Self {
        Self { not_negative: holds, not_positive: holds, not_zero: NEVER, finite: holds }
    }

    /// When it is zero, if that is all that is known of its sign. It then comes from the zero of a coordinate.
    fn zero(self) -> Option<Condition> {
        (self.not_negative == self.not_positive && self.not_negative != NEVER).then_some(self.not_negative)
    }

    /// Those of the negative, if `like` is negated.
    pub fn signed(self, like: Id) -> Self {
        let Self { not_negative, not_positive, .. } = self;
        if like.is_negated() { Self { not_negative: not_positive, not_positive: not_negative, ..self } } else { self }
    }

    /// Each property of two values, combined.
    fn zip(self, other: Self, mut combine: impl FnMut(Condition, Condition) -> Condition) -> Self {
        Self {
            not_negative: combine(self.not_negative, other.not_negative),
            not_positive: combine(self.not_positive, other.not_positive),
            not_zero: combine(self.not_zero, other.not_zero),
            finite: combine(self.finite, other.finite),
        }
    }

    /// Those of a value that a run can test as it starts.
    pub fn tested(g: &mut Graph, value: Id) -> Self {
        let (finite, is_zero) = (g.is_finite(value), g.is_zero(value));
        let tests = [
            g.compare(Relation::LessEq, Id::ZERO, value),
            g.compare(Relation::LessEq, value, Id::ZERO),
            g.not(is_zero),
        ];
        let [not_negative, not_positive, not_zero] = tests.map(|test| g.and(test, finite));
        Self { not_negative, not_positive, not_zero, finite }
    }

    /// Those of a value that is one of two.
    fn either(self, g: &mut Graph, other: Self) -> Self {
        self.zip(other, |a, b| g.and(a, b))
    }

    /// Those of a value that lies between two.
    pub fn between(self, g: &mut Graph, other: Self) -> Self {
        let both = self.either(g, other);
        let one_side = g.or(both.not_negative, both.not_positive);
        Self { not_zero: g.and(both.not_zero, one_side), ..both }
    }

    /// Those of the first where the condition holds, and of the second where it does not.
    pub fn chosen(self, g: &mut Graph, condition: Condition, other: Self) -> Self {
        let otherwise = g.not(condition);
        self.zip(other, |a, b| if a == b { a } else { any_of_pairs(g, [[condition, a], [otherwise, b]]) })
    }

    /// With what the bounds of the value show.
    pub fn within(self, low: f64, high: f64) -> Self {
        let unless =
            |is_proved: bool, otherwise| if is_proved && self.zero().is_none() { self.finite } else { otherwise };
        Self {
            not_negative: unless(low >= 0.0, self.not_negative),
            not_positive: unless(high <= 0.0, self.not_positive),
            not_zero: unless(low > 0.0 || high < 0.0, self.not_zero),
            finite: self.finite,
        }
    }

    fn positive(self, g: &mut Graph) -> Condition {
        g.and(self.not_negative, self.not_zero)
    }

    fn plus(self, g: &mut Graph, other: Self) -> Self {
        let both = self.either(g, other);
        let (one_side, either) = (g.or(both.not_negative, both.not_positive), g.or(self.not_zero, other.not_zero));
        Self { not_zero: g.and(one_side, either), ..both }
    }

    fn times(self, g: &mut Graph, other: Self) -> Self {
        for (a, b) in [(self, other), (other, self)] {
            if let Some(is_zero) = a.zero() {
                let zero = Self::zero_if(g.and(is_zero, b.finite));
                return Self { finite: g.and(a.finite, b.finite), ..zero };
            }
        }
        let (Self { not_negative: up, not_positive: down, .. }, b) = (self, other);
        Self {
            not_negative: any_of_pairs(g, [[up, b.not_negative], [down, b.not_positive]]),
            not_positive: any_of_pairs(g, [[up, b.not_positive], [down, b.not_negative]]),
            not_zero: g.and(self.not_zero, b.not_zero),
            finite: g.and(self.finite, b.finite),
        }
    }

    fn inverse(self, g: &mut Graph) -> Self {
        let [not_negative, not_positive] =
            [self.not_negative, self.not_positive].map(|sign| g.and(sign, self.not_zero));
        Self { not_negative, not_positive, not_zero: self.not_zero, finite: self.not_zero }
    }

    /// Those of its size, of an even power or of a root.
    fn size(self) -> Self {
        if self.zero().is_some() { self } else { Self { not_negative: self.finite, not_positive: NEVER, ..self } }
    }

    fn greater(self, g: &mut Graph, other: Self) -> Self {
        let both = self.either(g, other);
        let not_negative = any_of_pairs(g, [[self.not_negative, other.finite], [other.not_negative, self.finite]]);
        let pairs = [[self.positive(g), other.finite], [other.positive(g), self.finite]];
        let positive = any_of_pairs(g, pairs);
        Self { not_negative, not_zero: g.or(both.not_zero, positive), ..both }
    }

    fn literal_power(self, g: &mut Graph, exponent: Id) -> Self {
        let base = if exponent.is_negated() { self.inverse(g) } else { self };
        if g.as_integer(exponent).is_some_and(|n| n % 2 != 0) { base } else { base.size() }
    }

    fn power(self, g: &mut Graph, exponent: Self) -> Self {
        if let Some(is_zero) = self.zero() {
            let rises = exponent.positive(g);
            return Self::zero_if(g.and(is_zero, rises));
        }
        let finite = any_of_pairs(g, [[self.finite, exponent.not_negative], [self.not_zero, exponent.finite]]);
        let [not_negative, not_zero] = [self.not_negative, self.not_zero].map(|holds| g.and(holds, finite));
        Self { not_negative, not_positive: NEVER, not_zero, finite }
    }

    /// Those of an operation, from those of its operands. A function that jumps keeps no zero, since it is the rate
    /// beside the zero that decides whether the solution passes.
    pub fn of(g: &mut Graph, node: Node, [a, b, c]: [Self; 3]) -> Self {
        use Function::*;
        match node.op {
            Op::Add | Op::StrictAdd => a.plus(g, b),
            Op::Mul if node.args[0] == node.args[1] => a.size(),
            Op::Mul => a.times(g, b),
            Op::Div => {
                let inverse = b.inverse(g);
                a.times(g, inverse)
            }
            Op::Power => a.literal_power(g, node.args[1]),
            Op::Select => b.either(g, c),
            Op::Call(Pow) => a.power(g, b),
            Op::Call(Abs | Sqrt) => a.size(),
            Op::Call(Cbrt | Asin | Atan | Sinh | Tanh | Erf | Asinh | Expm1) => a,
            Op::Call(Sin | Tan | Atanh) if a.zero().is_some() => Self::zero_if(a.not_negative),
            Op::Call(Exp | Cosh | Phi1) => {
                Self { not_negative: a.finite, not_zero: a.finite, ..Self::finite_if(a.finite) }
            }
            Op::Call(Ln | Log2 | Log10) => Self::finite_if(a.positive(g)),
            Op::Call(Max) => a.greater(g, b),
            Op::Call(Min) => a.signed(-Id::ONE).greater(g, b.signed(-Id::ONE)).signed(-Id::ONE),
            Op::Call(Hypot) => a.size().plus(g, b.size()),
            Op::Call(Remainder) => Self::finite_if(g.and(a.finite, b.not_zero)),
            Op::Call(Sin | Cos | Acos | Acosh | Atan2 | Sign | Floor | Round) => {
                Self::finite_if(g.and(a.finite, b.finite))
            }
            _ => Self::UNKNOWN,
        }
    }
}

/// Whether both conditions of either pair hold.
fn any_of_pairs(g: &mut Graph, pairs: [[Condition; 2]; 2]) -> Condition {
    let [first, second] = pairs.map(|[a, b]| g.and(a, b));
    g.or(first, second)
}
