//! Roots and powers whose bases may fall below zero.
//!
//! Adaptive steps take such a base to be zero, so that an error in it cannot end the run, and a guard tells whether
//! it is only an error. The same code serves where no guard does, with `Var::Edge` at −∞.

use crate::flows::{Derived, Origin};
use crate::graph::{Condition, Function, Graph, Id, Level, Node, Op, Ranges, Table, Var};

/// The nodes that have an edge.
pub struct Edges(Table<()>);

/// Whether a base below zero is outside the domain of a power with this exponent.
pub fn is_fractional(g: &mut Graph, exponent: Id) -> Condition {
    let whole = g.call(Function::Nearest, exponent);
    let rest = g.add(exponent, -whole);
    let is_whole = g.is_zero(rest);
    g.not(is_whole)
}

impl Edges {
    /// A root that a comparison reads is left out, since its NaN decides a branch.
    pub fn new(g: &mut Graph, field: &[Id], ranges: &Ranges) -> Self {
        let nodes = g.under(field);
        let comparisons: Vec<_> = nodes.iter().copied().filter(|&id| matches!(g.node(id).op, Op::Compare(_))).collect();
        let (compared, mut edges) = (Table::from_iter(g.under(&comparisons)), Table::new());
        for id in nodes {
            let Node { op, args: [base, exponent, _] } = g.node(id);
            let range = ranges.of(base);
            let has_edge = match op {
                _ if g.level(base) < Level::State || compared.get(id).is_some() => false,
                Op::Call(Function::Sqrt) => range.low < 0.0,
                Op::Call(Function::Acosh) => range.low < 1.0,
                Op::Call(Function::Asin | Function::Acos) => range.low < -1.0 || range.high > 1.0,
                Op::Power | Op::Call(Function::Pow) => {
                    range.low < 0.0 && is_fractional(g, exponent) != Condition::FALSE
                }
                _ => false,
            };
            if has_edge {
                edges.set(id, ());
            }
        }
        Self(edges)
    }

    pub fn none() -> Self {
        Self(Table::new())
    }

    pub fn contains(&self, id: Id) -> bool {
        self.0.get(id).is_some()
    }

    /// The roots, with each base held at its edge.
    pub fn hold(&self, g: &mut Graph, roots: &[Id]) -> Vec<Id> {
        g.rewrite(roots, |g, id, new| {
            let Node { op, args } = Some(g.node(id)).filter(|_| self.contains(id))?;
            let ([base, exponent, _], edge) = (args.map(new), g.var(Var::Edge));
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

    /// Holds the bases in what the default solver steps by.
    pub fn hold_steps(&self, Derived { model, flows, .. }: &mut Derived) {
        let g = &mut model.graph;
        model.stepped_field = self.hold(g, &model.stepped_field);
        for flow in flows {
            let Some(mut increment) = flow.trusted else { continue };
            if flow.origin == Origin::PowerLaw {
                increment = stop_at_zero(g, increment);
            }
            flow.trusted = Some(self.hold(g, &[increment])[0]);
        }
    }
}

/// NaN stays NaN.
fn at_least(g: &mut Graph, x: Id, least: Id) -> Id {
    let is_below = g.less(x, least);
    g.select(is_below, least, x)
}

/// A power law's increment, for one that reaches zero in a finite time and stays there. That is so where
/// ln(1 + z) is divided by 1 − p, with p between 0 and 1.
fn stop_at_zero(g: &mut Graph, increment: Id) -> Id {
    g.rewrite(&[increment], |g, id, _| {
        let Node { op: Op::Call(Function::Expm1), args: [exponent, ..] } = g.node(id) else { return None };
        let Node { op: Op::Div, args: [log, rest, _] } = g.node(exponent) else { return None };
        let Node { op: Op::Call(Function::Ln1p), args: [z, ..] } = g.node(log) else { return None };
        g.as_number(rest).filter(|rest| rest.value.to_f64() < 1.0 && !exponent.is_negated())?;
        let edge = g.var(Var::Edge);
        let least = g.add(edge, -Id::ONE);
        let held = at_least(g, z, least);
        let log = g.call(Function::Ln1p, held);
        let exponent = g.div(log, rest);
        Some(g.call(Function::Expm1, exponent))
    })[0]
}
