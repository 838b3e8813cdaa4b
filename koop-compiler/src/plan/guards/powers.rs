//! Guards on high powers, which are exponentials in effect, however they are written.
//!
//! Each node has a *degree*: 1 for a variable, the sum over a product, and the greatest over anything else. Where a
//! chain of products and powers has a high one, its logarithm is guarded as the argument of an exponential is.

use koop_core::number::{Interval, Scalar};
use koop_core::program::Kind;

use super::{Finder, may_sweep};
use crate::graph::{Condition, Function, Graph, Id, Node, Op, Table};

/// The highest degree that needs no guard: sin(t)^16 fills a fifth of its period.
const GENTLE: f64 = 16.0;
/// The degree, in all, of the factors that a guard may leave out. They then sweep a quarter as fast as what is gentle.
const NEGLIGIBLE: f64 = GENTLE / 4.0;
/// A product is taken apart into at most this many factors, since a shared one may be met again and again.
const MOST_FACTORS: usize = 64;

#[derive(Clone, Copy)]
enum Degree {
    Known(f64),
    /// A locked value that holds still during a step.
    Given(Id),
}

impl Degree {
    fn node(self, g: &mut Graph) -> Id {
        match self {
            Self::Known(degree) => g.float(degree),
            Self::Given(id) => id,
        }
    }

    /// The sum, the product or the greater of two.
    fn combine(self, g: &mut Graph, op: Op, other: Self) -> Self {
        match (self, op, other) {
            (Self::Known(a), Op::Add, Self::Known(b)) => Self::Known(a + b),
            (Self::Known(a), Op::Mul, Self::Known(b)) => Self::Known(a * b),
            (Self::Known(a), _, Self::Known(b)) => Self::Known(a.max(b)),
            (Self::Known(0.0), Op::Call(_), given) | (given, Op::Call(_), Self::Known(0.0)) => given,
            (Self::Given(a), Op::Call(_), Self::Given(b)) if a == b => self,
            _ => {
                let args = [self.node(g), other.node(g), Id::ZERO];
                Self::Given(g.apply(op, args))
            }
        }
    }

    fn is_high(self, g: &mut Graph) -> Condition {
        let [gentle, degree] = [Self::Known(GENTLE), self].map(|degree| degree.node(g));
        g.less(gentle, degree)
    }
}

/// How fast a node can change, beside its variables.
#[derive(Clone, Copy)]
pub struct Steepness {
    degree: Degree,
    has_exponential: bool,
}

impl Steepness {
    /// Whether it has an exponential in it, or what may be a high power.
    pub fn is_steep(self) -> bool {
        self.has_exponential || !matches!(self.degree, Degree::Known(..=GENTLE))
    }
}

fn is_power(op: Op) -> bool {
    matches!(op, Op::Power | Op::Call(Function::Pow))
}

impl Finder<'_, '_> {
    pub(super) fn steepness(&self, id: Id) -> Steepness {
        self.steepness.get(id).copied().unwrap_or(Steepness { degree: Degree::Known(0.0), has_exponential: false })
    }

    /// Whether the exponent of a power moves, which makes it an exponential.
    fn has_moving_exponent(&mut self, node: Node) -> bool {
        is_power(node.op) && self.lock.moves(self.g, node.args[1])
    }

    /// Finds the steepness of a node that moves, from that of its operands.
    fn measure(&mut self, id: Id) {
        use Function::{Abs, Cosh, Exp, Expm1, Max, Phi1, Sinh};
        let (node, greater) = (self.g.node(id), Op::Call(Max));
        let is_exponential =
            self.has_moving_exponent(node) || matches!(node.op, Op::Call(Exp | Expm1 | Phi1 | Sinh | Cosh));
        let operands = node.args.map(|arg| self.steepness(arg));
        let ([a, b, c], g) = (operands.map(|operand| operand.degree), &mut *self.g);
        let degree = match node.op {
            _ if node.is_condition() => return,
            Op::Mul => a.combine(g, Op::Add, b),
            op if is_power(op) && !is_exponential => {
                let size = g.call(Abs, self.lock.image(node.args[1]));
                let size = g.as_number(size).map_or(Degree::Given(size), |n| Degree::Known(n.value.to_f64()));
                a.combine(g, Op::Mul, size)
            }
            Op::Add | Op::StrictAdd | Op::Div => a.combine(g, greater, b),
            _ => [a, b, c].into_iter().fold(Degree::Known(1.0), |most, degree| most.combine(g, greater, degree)),
        };
        let has_exponential = is_exponential || operands.iter().any(|operand| operand.has_exponential);
        self.steepness.set(id, Steepness { degree, has_exponential });
    }

    /// The factors of a product or of a quotient's numerator, but for those that hold still or hardly count. A
    /// divisor has guards of its own.
    fn steep_factors(&self, product: Id) -> Vec<Id> {
        let (mut factors, mut pending) = (Vec::new(), vec![product]);
        for _ in 0..2 * MOST_FACTORS {
            let Some(id) = pending.pop() else { break };
            match self.g.node(id) {
                _ if self.steepness.get(id).is_none() => {}
                Node { op: Op::Mul, args: [a, b, _] } => pending.extend([a, b]),
                Node { op: Op::Div, args: [a, ..] } => pending.push(a),
                _ => factors.push(id),
            }
        }
        factors.extend(pending.into_iter().filter(|&id| self.steepness.get(id).is_some()));
        let slight = |&id: &Id| {
            if let Degree::Known(degree @ ..=NEGLIGIBLE) = self.steepness(id).degree { Some(degree) } else { None }
        };
        if factors.iter().filter_map(slight).sum::<f64>() <= NEGLIGIBLE {
            factors.retain(|id| slight(id).is_none());
        }
        factors
    }

    /// The locked logarithm of a node's size, and its range. That of a power is taken apart, so as not to underflow.
    fn logarithm(&mut self, id: Id) -> (Id, Interval<f64>) {
        let Node { op, args: [a, b, _] } = self.g.node(id);
        let [base, exponent] = if is_power(op) { [a, b] } else { [id, Id::ONE] };
        let size = self.g.call(Function::Abs, self.lock.image(base));
        let (log, ranges) = (self.g.call(Function::Ln, size), self.lock.ranges);
        (self.g.mul(self.lock.image(exponent), log), ranges.of(exponent) * ranges.of(base).abs().ln())
    }

    /// Guards the sum of the logarithms of some nodes.
    fn guard_logarithm(&mut self, kind: Kind, factors: &[Id], condition: Condition) {
        let (mut sum, mut range) = (Id::ZERO, Interval::point(0.0));
        for &factor in factors {
            let (log, its_range) = self.logarithm(factor);
            (sum, range) = (self.g.add(sum, log), range + its_range);
        }
        if may_sweep(kind, range) {
            self.add(kind, sum, None, condition);
        }
    }

    /// Guards the outermost node of a chain of products and powers, where its degree is high.
    fn chain(&mut self, id: Id) {
        let is_high = self.steepness(id).degree.is_high(self.g);
        let condition = self.g.and(self.relevance.of(id), is_high);
        if condition == Condition::FALSE {
            return;
        }
        match self.steep_factors(id)[..] {
            // The degree is that of a divisor, or of what is within a sum or a function, and is guarded there.
            [] => {}
            [only] if !is_power(self.g.node(only).op) => {}
            // What saturates it does so where it is near 1, so every factor counts.
            _ if self.exponential(id) == Kind::Front => self.guard_logarithm(Kind::Front, &[id], condition),
            ref factors => {
                let kind = factors.iter().map(|&factor| self.exponential(factor)).min().unwrap_or(Kind::Growth);
                self.guard_logarithm(kind, factors, condition);
            }
        }
    }

    /// Measures the nodes of a field that move, which come operands first, and guards its high powers.
    pub(super) fn high_powers(&mut self, nodes: &[Id], field: &[Id]) {
        let mut outermost = Table::from_iter(field.iter().copied());
        for &id in nodes {
            self.measure(id);
            let node = self.g.node(id);
            let in_chain = match node.op {
                Op::Mul => 2,
                op => usize::from(op == Op::Div || (is_power(op) && !self.has_moving_exponent(node))),
            };
            node.operands()[in_chain..].iter().for_each(|&operand| outermost.set(operand, ()));
        }
        for &id in nodes {
            let node = self.g.node(id);
            if self.has_moving_exponent(node) {
                self.guard_logarithm(self.exponential(id), &[id], self.relevance.of(id));
            } else if outermost.get(id).is_some() && (matches!(node.op, Op::Mul | Op::Div) || is_power(node.op)) {
                self.chain(id);
            }
        }
    }
}
