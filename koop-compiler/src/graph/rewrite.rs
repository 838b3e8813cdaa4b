//! New expressions from old, node by node.

use super::{Graph, Id, Op, Table, Var};

/// Gives the new form of any node that precedes the one being rewritten.
pub type Renewed<'a> = &'a dyn Fn(Id) -> Id;

impl Graph {
    /// The new form of each node that changes.
    fn rewriting(&mut self, roots: &[Id], rule: impl Fn(&mut Self, Id, Renewed<'_>) -> Option<Id>) -> Table<Id> {
        let mut changed = Table::new();
        for id in self.under(roots) {
            let (node, new) = (self.node(id), |old| changed.signed_or(old, old));
            let reached = node.operands().iter().any(|&operand| changed.get(operand).is_some());
            if let Some(new) = rule(self, id, &new).or_else(|| reached.then(|| self.apply(node.op, node.args.map(new))))
            {
                changed.set(id, new);
            }
        }
        changed
    }

    /// The roots with each node replaced where `rule` gives something. Any other keeps its operation.
    pub fn rewrite(&mut self, roots: &[Id], rule: impl Fn(&mut Self, Id, Renewed<'_>) -> Option<Id>) -> Vec<Id> {
        let changed = self.rewriting(roots, rule);
        roots.iter().map(|&root| changed.signed_or(root, root)).collect()
    }

    /// The roots with each variable replaced where `replace` gives something.
    pub fn substitute(&mut self, roots: &[Id], replace: impl Fn(Var) -> Option<Id>) -> Vec<Id> {
        self.rewrite(roots, |g, id, _| if let Op::Var(var) = g.node(id).op { replace(var) } else { None })
    }

    /// `root` with one variable replaced.
    pub fn with(&mut self, root: Id, var: Var, value: Id) -> Id {
        self.substitute(&[root], |other| (other == var).then_some(value))[0]
    }

    /// For each node under `root` that reads `var`, its value where `var` is zero.
    pub fn at_zero(&mut self, root: Id, var: Var) -> Table<Id> {
        self.rewriting(&[root], |g, id, _| (g.node(id).op == Op::Var(var)).then_some(Id::ZERO))
    }
}
