//! What values can be, whatever the variables are.

use koop_core::number::{Interval, Scalar};

use super::{Graph, Id, Op, Table};

/// The bounds of some nodes.
pub struct Ranges(Table<Interval<f64>>);

impl Ranges {
    /// Those of one node. They are infinite where nothing is known.
    pub fn of(&self, id: Id) -> Interval<f64> {
        let range = self.0.get(id).copied().unwrap_or(Interval::new(f64::NEG_INFINITY, f64::INFINITY));
        let range = if id.is_negated() { -range } else { range };
        // A lower end of −0 would put an odd negative power on the wrong side of its pole.
        Interval { low: range.low + 0.0, ..range }
    }
}

impl Graph {
    /// The range of each number under the roots.
    pub fn ranges(&self, roots: &[Id]) -> Ranges {
        let mut ranges = Ranges(Table::new());
        for id in self.under(roots) {
            let node = self.node(id);
            let [a, b, c] = node.args.map(|arg| ranges.of(arg));
            let is_even = || self.as_integer(node.args[1]).is_some_and(|n| n % 2 == 0);
            let range = match node.op {
                Op::Const(number) => Interval::point(number.value.to_f64()),
                Op::Add | Op::StrictAdd => a + b,
                Op::Mul if node.args[0] == node.args[1] => a.square(),
                Op::Mul => a * b,
                Op::Div => a / b,
                Op::Power if is_even() => a.abs().powf(b),
                Op::Power => a.powf(b),
                Op::Call(function) if function != super::Function::Pow || a.low >= 0.0 => function.evaluate(a, b),
                Op::Select => b.hull(c),
                _ => continue,
            };
            if range.low <= range.high {
                ranges.0.set(id, range);
            }
        }
        ranges
    }
}
