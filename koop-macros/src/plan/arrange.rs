//! Arranges arithmetic for speed.
//!
//! Sums and products are regrouped so that what changes seldom is combined first, and can be
//! hoisted, and what is ready last is used last, one multiply-add from the result.

use crate::graph::{Function, Graph, Id, Level, Op, Table, Var};

/// Past this many operations a program is bound by throughput, and sharing matters more than latency.
const LARGE: usize = 80;
/// A longer sum is split into several chains.
const LONG_SUM: usize = 16;

/// The roots in the order that they were written, but with small powers multiplied out.
pub fn as_written(g: &mut Graph, roots: &[Id]) -> Vec<Id> {
    let mut new = Table::new();
    for id in g.under(roots) {
        let node = g.node(id);
        let args = node.args.map(|arg| new.signed_or(arg, arg));
        let expanded = if node.op == Op::Power { expand_power(g, args[0], args[1]) } else { None };
        let rebuilt = expanded.unwrap_or_else(|| if args == node.args { id } else { g.apply(node.op, args) });
        new.set(id, rebuilt);
    }
    roots.iter().map(|&root| new.signed_or(root, root)).collect()
}

/// Integer and half-integer powers, by squaring and a square root.
fn expand_power(g: &mut Graph, mut base: Id, exponent: Id) -> Option<Id> {
    let (above, mut below) =
        g.as_number(exponent)?.ratio().filter(|&(above, below)| below <= 2 && above.abs() <= 64)?;
    if below == 1 && above % 2 != 0 && g.node(base).op == Op::Call(Function::Sqrt) {
        (base, below) = (g.node(base).args[0], 2);
    }
    let mut product = if below == 2 { g.call(Function::Sqrt, base) } else { Id::ONE };
    let mut left = above.abs() / below;
    while left > 0 {
        if left % 2 == 1 {
            product = g.mul(product, base);
        }
        (base, left) = (g.mul(base, base), left / 2);
    }
    Some(if above < 0 { g.div(Id::ONE, product) } else { product })
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Sum,
    Product,
}

fn family(op: Op) -> Option<Family> {
    match op {
        Op::Add => Some(Family::Sum),
        Op::Mul | Op::Div => Some(Family::Product),
        _ => None,
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    count: u32,
    as_divisor: u32,
    /// Whether its last user could take it apart.
    by_own_family: bool,
}

struct Arranger<'a> {
    g: &'a mut Graph,
    usage: Table<Usage>,
    new: Table<Id>,
    /// When each new node is ready.
    depth: Table<u32>,
    ready: &'a dyn Fn(Var) -> u32,
    large: bool,
}

/// The roots, regrouped. `ready` says how late each variable arrives.
pub fn arrange(g: &mut Graph, roots: &[Id], ready: &dyn Fn(Var) -> u32) -> Vec<Id> {
    let roots = as_written(g, roots);
    let order = g.under(&roots);
    let mut usage = Table::<Usage>::new();
    for &id in &order {
        let node = g.node(id);
        for (place, &operand) in node.operands().iter().enumerate() {
            let Usage { count, as_divisor, .. } = usage.get(operand).copied().unwrap_or_default();
            let by_own_family = family(node.op).is_some()
                && family(node.op) == family(g.node(operand).op)
                && g.level(id) == g.level(operand);
            usage.set(
                operand,
                Usage {
                    count: count + 1,
                    as_divisor: as_divisor + u32::from(node.op == Op::Div && place == 1),
                    by_own_family,
                },
            );
        }
    }
    for &root in &roots {
        usage.set(root, Usage { by_own_family: false, ..usage.get(root).copied().unwrap_or_default() });
    }
    let large = g.cost(&roots) > LARGE;
    let mut arranger = Arranger { g, usage, new: Table::new(), depth: Table::new(), ready, large };
    for id in order {
        if !arranger.dissolves(id) {
            arranger.rebuild(id);
        }
    }
    roots.iter().map(|&root| arranger.renewed(root)).collect()
}

impl Arranger<'_> {
    fn usage(&self, id: Id) -> Usage {
        self.usage.get(id).copied().unwrap_or_default()
    }

    /// Whether the node is only a part of a longer sum or product.
    fn dissolves(&self, id: Id) -> bool {
        let usage = self.usage(id);
        usage.count == 1 && usage.by_own_family && usage.as_divisor == 0
    }

    fn renewed(&self, id: Id) -> Id {
        self.new.signed_or(id, id)
    }

    fn depth(&mut self, id: Id) -> u32 {
        for id in self.g.walk(&[id], |id| self.depth.get(id).is_some()) {
            let node = self.g.node(id);
            let depth = match node.op {
                _ if self.depth.get(id).is_some() => continue,
                _ if self.g.level(id) < Level::State => 0,
                Op::Var(var) => (self.ready)(var),
                _ => {
                    node.cost()
                        + node
                            .operands()
                            .iter()
                            .filter_map(|&operand| self.depth.get(operand).copied())
                            .max()
                            .unwrap_or(0)
                }
            };
            self.depth.set(id, depth);
        }
        self.depth.get(id).copied().unwrap_or(0)
    }

    fn rebuild(&mut self, id: Id) {
        let node = self.g.node(id);
        let rebuilt = match family(node.op) {
            Some(Family::Sum) => self.sum(id),
            Some(Family::Product) => self.product(id),
            None => self.g.apply(node.op, node.args.map(|arg| self.renewed(arg))),
        };
        self.new.set(id, rebuilt);
    }

    fn sum(&mut self, id: Id) -> Id {
        let (mut terms, mut pending) = (Vec::new(), vec![id]);
        while let Some(part) = pending.pop() {
            if part == id || self.dissolves(part) {
                pending.extend(self.g.node(part).operands().iter().map(|operand| operand.signed(part)));
            } else {
                let term = self.renewed(part);
                // A product joins by a multiply-add, at no cost beyond its own.
                let is_product = self.g.node(term).op == Op::Mul && self.g.level(term) == Level::State;
                terms.push((self.g.level(term), 2 * self.depth(term) - u32::from(is_product), term));
            }
        }
        terms.sort_by_key(|&(level, depth, term)| (level, if self.large { 0 } else { depth }, term));
        let chains = if terms.len() > LONG_SUM { 4 } else { 1 };
        let sums: Vec<_> = terms
            .chunks(terms.len().div_ceil(chains))
            .map(|chain| chain.iter().fold(Id::ZERO, |sum, term| self.g.add(sum, term.2)))
            .collect();
        sums.into_iter().fold(Id::ZERO, |total, sum| self.g.add(total, sum))
    }

    fn product(&mut self, id: Id) -> Id {
        let (mut factors, mut divisors, mut pending) = (Vec::new(), Vec::new(), vec![(id, false)]);
        while let Some((part, divides)) = pending.pop() {
            let (node, usage, mut factor) = (self.g.node(part), self.usage(part), self.renewed(part));
            if !divides && (part == id || self.dissolves(part)) {
                pending.extend([(node.args[0], false), (node.args[1], node.op == Op::Div)]);
                continue;
            }
            if divides {
                if self.g.level(factor) == self.g.level(id) && usage.as_divisor == 1 {
                    divisors.push(factor);
                    continue;
                }
                // One reciprocal serves every division by it, or is hoisted.
                factor = self.g.div(Id::ONE, factor);
            }
            let level = self.g.level(factor);
            let lateness =
                if self.large && level == Level::State { u32::MAX - usage.count } else { self.depth(factor) };
            factors.push((level, lateness, factor));
        }
        factors.sort();
        let product = factors.into_iter().fold(Id::ONE, |product, factor| self.g.mul(product, factor.2));
        divisors.into_iter().fold(product, |quotient, divisor| self.g.div(quotient, divisor))
    }
}
