//! A given map as a change from its start.

use super::{Condition, Function, Graph, Id, Level, Op, Table, Var};

/// A map less its value at s = 0.
pub struct Change {
    pub value: Id,
    /// Whether it is finite exactly where the map is. It is not if the map can pass through an
    /// infinity, as k/x does at 0, or if a part with a domain has dropped out of it.
    pub is_faithful: bool,
}

/// A value at both ends of the step, and its change.
#[derive(Clone, Copy)]
struct Ends {
    start: Id,
    end: Id,
    change: Id,
}

impl Graph {
    /// `root` less its value at s = 0, arranged so that nothing cancels for small s, and so that
    /// no term is much larger than the values at the ends for large s.
    pub fn change(&mut self, root: Id) -> Change {
        let initial = self.at_zero(root, Var::Step);
        let (mut changes, mut is_faithful) = (Table::new(), true);
        for id in self.under(&[root]) {
            let node = self.node(id);
            let ends = |end| Ends { start: initial.signed_or(end, end), end, change: changes.signed_or(end, Id::ZERO) };
            let (own, [a, b, c]) = (ends(id), node.args.map(ends));
            is_faithful &= match node.op {
                _ if self.level(id) < Level::Step => true,
                Op::Div => self.level(b.end) < Level::Step,
                Op::Power => self.as_integer(b.end).is_some_and(|n| n > 0),
                Op::Call(Function::Exp) => own.start == Id::ONE,
                Op::Call(function) => !function.has_edge(),
                _ => true,
            };
            if initial.get(id).is_none() || node.is_condition() {
                continue;
            }
            let change = match node.op {
                Op::Add | Op::StrictAdd => self.add(a.change, b.change),
                Op::Mul => {
                    let shrinks = self.shrinks(a, b);
                    let (by_a, by_b) = (self.select(shrinks, b.start, b.end), self.select(shrinks, a.end, a.start));
                    let first = self.mul(a.change, by_a);
                    self.mul_add(by_b, b.change, first)
                }
                Op::Div => {
                    let shrinks = self.shrinks(b, a);
                    let (quotient, below) = (self.select(shrinks, id, own.start), self.select(shrinks, b.start, b.end));
                    let above = self.mul_add(-quotient, b.change, a.change);
                    self.div(above, below)
                }
                Op::Call(Function::Exp) => {
                    // From the larger end, since the other may have underflowed.
                    let rises = if own.start == Id::ONE { Condition::FALSE } else { self.less(Id::ZERO, a.change) };
                    let (from, by) = (self.select(rises, -id, own.start), self.select(rises, -a.change, a.change));
                    let growth = self.call(Function::Expm1, by);
                    self.mul(from, growth)
                }
                Op::Call(Function::Ln) => {
                    let (ratio, half) = (self.div(a.change, a.start), self.half());
                    let (near, far) = (self.call(Function::Ln1p, ratio), self.add(id, -own.start));
                    let is_near = self.is_smaller(ratio, half);
                    self.select(is_near, near, far)
                }
                Op::Select if initial.get(a.end).is_none() => self.select(Condition::at(a.end), b.change, c.change),
                _ => self.add(id, -own.start),
            };
            changes.set(id, change);
        }
        Change { value: changes.signed_or(root, Id::ZERO), is_faithful }
    }

    /// Whether `x` ends smaller than it starts, where that matters because `other` changes too.
    fn shrinks(&mut self, x: Ends, other: Ends) -> Condition {
        if x.change == Id::ZERO || other.change == Id::ZERO {
            Condition::FALSE
        } else {
            self.is_smaller(x.end, x.start)
        }
    }
}
