//! The factors of divisors.

use crate::graph::{Function, Graph, Id, Level, Node, Op, Ranges, Table};

/// What a divisor is a product of.
pub struct Factor {
    pub value: Id,
    /// The power that it is taken to.
    pub power: Id,
    /// Whether it lies on one branch of a choice within the divisor.
    pub is_on_branch: bool,
}

impl Factor {
    pub fn may_change_sign(&self, ranges: &Ranges) -> bool {
        let range = ranges.of(self.value);
        range.low < 0.0 && range.high > 0.0
    }
}

/// The factors that read time or the state, of a divisor that is taken to this power.
pub fn factors(g: &mut Graph, divisor: Id, power: Id) -> Vec<Factor> {
    let (mut pending, mut seen, mut factors) = (vec![(divisor, power, false)], Table::new(), Vec::new());
    while let Some((value, power, is_on_branch)) = pending.pop() {
        if g.level(value) < Level::State || seen.get(value).is_some() {
            continue;
        }
        seen.set(value, ());
        let Node { op, args: [a, b, c] } = g.node(value);
        match op {
            Op::Mul if a == b => pending.push((a, g.add(power, power), is_on_branch)),
            Op::Mul => pending.extend([(a, power, is_on_branch), (b, power, is_on_branch)]),
            Op::Power | Op::Call(Function::Pow) => pending.push((a, g.mul(power, b), is_on_branch)),
            Op::Div | Op::Call(Function::Sqrt | Function::Cbrt | Function::Abs) => {
                pending.push((a, power, is_on_branch));
            }
            Op::Select => pending.extend([(b, power, true), (c, power, true)]),
            _ => factors.push(Factor { value, power, is_on_branch }),
        }
    }
    factors
}
