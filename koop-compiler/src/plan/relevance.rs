//! On which branches each value lies.

use crate::graph::{Condition, Graph, Id, Op, Table};

/// For each node, the condition under which some roots depend on it.
pub struct Relevance(Table<Condition>);

impl Relevance {
    pub fn new(roots: &[Id]) -> Self {
        let mut relevant = Table::new();
        roots.iter().for_each(|&root| relevant.set(root, Condition::TRUE));
        Self(relevant)
    }

    pub fn of(&self, id: Id) -> Condition {
        self.0.get(id).copied().unwrap_or(Condition::FALSE)
    }

    /// Records one more condition under which the node counts.
    pub fn add(&mut self, g: &mut Graph, id: Id, condition: Condition) {
        let either = g.or(self.of(id), condition);
        self.0.set(id, either);
    }

    /// Hands a node's relevance to its operands, once all its users have done so. `decider` gives the form in which
    /// the condition of a choice is to be tested, or `None` if both branches are to count.
    pub fn pass_on(&mut self, g: &mut Graph, id: Id, decider: impl Fn(&Graph, Id) -> Option<Id>) {
        let (node, own) = (g.node(id), self.of(id));
        let choice = if node.op == Op::Select { decider(g, node.args[0]).map(Condition::at) } else { None };
        for (place, &operand) in node.operands().iter().enumerate() {
            let branch = match (choice, place) {
                (Some(condition), 1) => condition,
                (Some(condition), 2) => g.not(condition),
                _ => Condition::TRUE,
            };
            let here = g.and(own, branch);
            self.add(g, operand, here);
        }
    }
}
