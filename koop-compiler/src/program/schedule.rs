//! The order of a block's operations.

use crate::graph::{Graph, Id, Op, Table};

/// An operation, with what it reads.
pub struct Instruction {
    /// The node that it computes.
    pub id: Id,
    /// The operation of that node.
    pub op: Op,
    /// Whether it is a sum that takes in a product. It then reads `[a, b, c]`, for a·b + c.
    pub fused: bool,
    /// Its operands.
    pub reads: Vec<Id>,
}

/// The operations that the roots need, in order, with products folded into the sums that use them.
pub fn schedule(graph: &Graph, roots: &[Id], is_given: impl Fn(Id) -> bool) -> Vec<Instruction> {
    let mut order = graph.walk(roots, &is_given);
    order.retain(|&id| !is_given(id));
    let mut shared = Table::new();
    for node in order.iter().map(|&id| graph.node(id)).filter(|node| node.op != Op::Add) {
        node.operands().iter().for_each(|&operand| shared.set(operand, ()));
    }
    let (mut needed, mut instructions) = (Table::from_iter(roots.iter().copied()), Vec::new());
    for &id in order.iter().rev() {
        if needed.get(id).is_none() {
            continue;
        }
        let node = graph.node(id);
        // The later operand is tried first: it is the one that the sum would wait for.
        let fused = [1, 0]
            .into_iter()
            .filter(|&k| node.op == Op::Add && graph.node(node.args[k]).op == Op::Mul && !is_given(node.args[k]))
            .min_by_key(|&k| shared.get(node.args[k]).is_some())
            .map(|k| {
                let [a, b, _] = graph.node(node.args[k]).args;
                [a.signed(node.args[k]), b, node.args[1 - k]]
            });
        let reads = match node.op {
            Op::Foreign(..) => graph.entries(node.args[0]),
            _ => fused.map_or_else(|| node.operands().to_vec(), Vec::from),
        };
        reads.iter().for_each(|&read| needed.set(read, ()));
        instructions.push(Instruction { id, op: node.op, fused: fused.is_some(), reads });
    }
    instructions.reverse();
    instructions
}
