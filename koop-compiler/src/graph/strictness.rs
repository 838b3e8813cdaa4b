//! Where rounding decides a domain or a branch, and so must be that of the written expression.

use super::{Function, Graph, Id, Level, Node, Op, Table};

/// What must be kept of a value as it was written. Each asks for more than the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strictness {
    /// Every rounding: the value is compared, divided by, or given to a function with an edge.
    Rounding,
    /// The sign of a zero too, which decides the sign of an infinity or the side of a branch cut.
    Sign,
}

impl Graph {
    /// What a node asks of each operand, given what is asked of it.
    fn asks(&self, node: Node, asked: Option<Strictness>) -> [Option<Strictness>; 3] {
        let (rounding, sign) = (Some(Strictness::Rounding), Some(Strictness::Sign));
        let unsigned = asked.min(rounding);
        match node.op {
            Op::Compare(_) => [rounding; 3],
            // Where both sides can pass through zero, rounding decides between 0/0 and a pole.
            Op::Div => [asked.max(rounding.filter(|_| self.level(node.args[1]) == Level::State)), sign, None],
            Op::Mul if node.args[0] == node.args[1] => [unsigned; 3],
            Op::Power => {
                let whole = self.as_integer(node.args[1]);
                let own = if node.args[1].is_negated() { sign } else { rounding.filter(|_| whole.is_none()) };
                let both = asked.max(own);
                [if whole.is_some_and(|n| n % 2 == 0) { both.min(rounding) } else { both }; 3]
            }
            Op::Call(Function::Atan2 | Function::Pow) => [sign; 3],
            Op::Call(function) => {
                let passed = if function.is_odd() == Some(false) { unsigned } else { asked };
                [passed.max(rounding.filter(|_| function.has_edge())); 3]
            }
            _ => [asked; 3],
        }
    }

    /// The strict nodes under the roots. Nothing is asked of a node for which `is_free` holds.
    pub fn strictness(&self, roots: &[Id], is_free: impl Fn(Id) -> bool) -> Table<Strictness> {
        let mut strict = Table::new();
        for id in self.under(roots).into_iter().rev() {
            let node = self.node(id);
            for (&operand, asked) in node.operands().iter().zip(self.asks(node, strict.get(id).copied())) {
                if let Some(asked) = asked.max(strict.get(operand).copied()).filter(|_| !is_free(operand.plain())) {
                    strict.set(operand, asked);
                }
            }
        }
        strict
    }

    /// Written expressions, with each sum no stricter than its uses ask.
    pub fn relax(&mut self, roots: &[Id]) -> Vec<Id> {
        let strict = self.strictness(roots, |_| false);
        self.rewrite(roots, |g, id, new| {
            let Node { op, args: [a, b, _] } = g.node(id);
            match (op, strict.get(id)) {
                (Op::StrictAdd, None) => Some(g.add(new(a), new(b))),
                (Op::StrictAdd, Some(Strictness::Rounding)) => Some(g.unfused_add(new(a), new(b))),
                _ => None,
            }
        })
    }
}
