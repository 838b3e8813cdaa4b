//! Roots and powers whose bases may fall below zero.
//!
//! Adaptive steps take such a base to be zero, so that an error in it cannot end the run, and a guard tells whether
//! it is only an error. The same code serves where no guard does, with the parameter for the edge at −∞.
//!
//! A locked base may also fall below zero only because it is read past a switch, as in `sqrt(abs(x))`. That one is
//! always held, and needs no guard.

use super::lock::Lock;
use crate::flows::{Origin, Splitting};
use crate::graph::{Condition, Function, Graph, Id, Node, Op, Ranges, Relation, Table, Var};

pub struct Edges {
    /// For each locked node that has an edge, the least that its base counts as.
    in_field: Table<Id>,
    /// The same in the arguments of switches, where the NaN of a root that is compared decides a branch.
    in_arguments: Table<Id>,
    /// The written nodes whose bases can truly leave their domains.
    open: Table<()>,
    /// The parameter that such a base counts as at least.
    pub param: usize,
}

/// Whether a base below zero is outside the domain of a power with this exponent.
pub fn is_fractional(g: &mut Graph, exponent: Id) -> Condition {
    let whole = g.call(Function::Nearest, exponent);
    let rest = g.add(exponent, -whole);
    let is_whole = g.is_zero(rest);
    g.not(is_whole)
}

/// Whether the node has an edge that its base may pass, by these ranges.
fn may_leave(g: &mut Graph, id: Id, ranges: &Ranges) -> bool {
    let Node { op, args: [base, exponent, _] } = g.node(id);
    let range = ranges.of(base);
    match op {
        Op::Call(Function::Sqrt) => range.low < 0.0,
        Op::Call(Function::Acosh) => range.low < 1.0,
        Op::Call(Function::Asin | Function::Acos) => range.low < -1.0 || range.high > 1.0,
        Op::Power | Op::Call(Function::Pow) => range.low < 0.0 && is_fractional(g, exponent) != Condition::FALSE,
        _ => false,
    }
}

impl Edges {
    /// `field` has the written nodes that the field reads.
    pub fn new(g: &mut Graph, lock: &mut Lock<'_>, field: &Table<()>) -> Self {
        let beneath = |test: fn(Op) -> bool| {
            let roots: Vec<_> = lock.nodes.iter().copied().filter(|&id| test(g.node(id).op)).collect();
            Table::from_iter(g.under(&roots))
        };
        let (compared, equated) =
            (beneath(|op| matches!(op, Op::Compare(_))), beneath(|op| op == Op::Compare(Relation::Equal)));
        let images: Vec<_> = lock.nodes.iter().map(|&id| lock.image(id)).collect();
        let (ranges, param) = (g.ranges(&images), lock.new_param());
        let mut edges = Self { in_field: Table::new(), in_arguments: Table::new(), open: Table::new(), param };
        for (&id, image) in lock.nodes.iter().zip(images) {
            if !may_leave(g, image, &ranges) || !lock.motions.of(g, g.node(image).args[0]).moves() {
                continue;
            }
            if !may_leave(g, id, lock.ranges) {
                edges.in_field.set(image, Id::ZERO);
                edges.in_arguments.set(image, Id::ZERO);
            } else if field.get(id).is_some() && equated.get(id).is_none() {
                let least = g.var(Var::Param(param));
                edges.open.set(id, ());
                edges.in_field.set(image, least);
                if compared.get(id).is_none() {
                    edges.in_arguments.set(image, least);
                }
            }
        }
        edges
    }

    /// Whether the base of a written node is held, and can truly leave its domain.
    pub fn is_open(&self, id: Id) -> bool {
        self.open.get(id).is_some()
    }

    /// Locked roots, with each base held at its edge.
    pub fn hold(&self, g: &mut Graph, roots: &[Id]) -> Vec<Id> {
        hold(g, &self.in_field, roots)
    }

    /// The same for the arguments of switches.
    pub fn hold_arguments(&self, g: &mut Graph, roots: &[Id]) -> Vec<Id> {
        hold(g, &self.in_arguments, roots)
    }

    /// The flows with their bases held. `field` stays as it is.
    pub fn hold_flows(&self, g: &mut Graph, splitting: &Splitting) -> Splitting {
        let mut held = Splitting { stepped_field: self.hold(g, &splitting.stepped_field), ..splitting.clone() };
        let (edge, mut roots) = (g.var(Var::Param(self.param)), Vec::new());
        for flow in &held.flows {
            let increments = [flow.increment, flow.trusted].into_iter().flatten();
            let is_power_law = flow.origin == Origin::PowerLaw;
            roots.extend(increments.map(|id| if is_power_law { stop_at_zero(g, id, edge) } else { id }));
        }
        let increments = held.flows.iter_mut().flat_map(|flow| [&mut flow.increment, &mut flow.trusted]).flatten();
        increments.zip(self.hold(g, &roots)).for_each(|(increment, held)| *increment = held);
        held
    }
}

fn hold(g: &mut Graph, edges: &Table<Id>, roots: &[Id]) -> Vec<Id> {
    g.rewrite(roots, |g, id, new| {
        let (&edge, Node { op, args }) = (edges.get(id)?, g.node(id));
        let [base, exponent, _] = args.map(new);
        let held = match op {
            Op::Call(Function::Sqrt) => at_least(g, base, edge),
            Op::Call(Function::Acosh) => {
                let least = g.add(edge, Id::ONE);
                at_least(g, base, least)
            }
            Op::Call(Function::Asin | Function::Acos) => {
                let least = g.add(edge, -Id::ONE);
                let capped = -at_least(g, -base, least);
                at_least(g, capped, least)
            }
            _ => {
                let (fractional, never) = (is_fractional(g, exponent), g.float(f64::NEG_INFINITY));
                let least = g.select(fractional, edge, never);
                at_least(g, base, least)
            }
        };
        Some(g.apply(op, [held, exponent, Id::ZERO]))
    })
}

/// NaN stays NaN.
fn at_least(g: &mut Graph, x: Id, least: Id) -> Id {
    let is_below = g.less(x, least);
    g.select(is_below, least, x)
}

/// A power law's increment, for one that reaches zero in a finite time and stays there. That is so where
/// ln(1 + z) is divided by 1 − p, with p between 0 and 1.
fn stop_at_zero(g: &mut Graph, increment: Id, edge: Id) -> Id {
    g.rewrite(&[increment], |g, id, _| {
        let Node { op: Op::Call(Function::Expm1), args: [exponent, ..] } = g.node(id) else { return None };
        let Node { op: Op::Div, args: [log, rest, _] } = g.node(exponent) else { return None };
        let Node { op: Op::Call(Function::Ln1p), args: [z, ..] } = g.node(log) else { return None };
        g.as_number(rest).filter(|rest| rest.value.to_f64() < 1.0 && !exponent.is_negated())?;
        let least = g.add(edge, -Id::ONE);
        let held = at_least(g, z, least);
        let log = g.call(Function::Ln1p, held);
        let exponent = g.div(log, rest);
        Some(g.call(Function::Expm1, exponent))
    })[0]
}
