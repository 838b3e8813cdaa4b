//! The guards: values whose bounds show whether a step may have passed a pole, an edge or a narrow pulse.
//!
//! They are found on the written field, and one is left out only where its ranges prove that it is harmless. Their
//! values, and the conditions under which they count, are locked.

mod powers;
mod sums;

use std::collections::BTreeMap;

use koop_core::number::{Interval, Scalar};
use koop_core::program::Kind;

use super::arrange::for_bounds;
use super::divisors::factors;
use super::edges::{Edges, is_fractional};
use super::lock::Lock;
use super::relevance::Relevance;
use crate::graph::{Condition, Function, Graph, Id, Level, Node, Op, Table, Var};
use powers::Steepness;
use sums::Terms;

/// As the program's guard, but with its values as nodes.
pub struct Guard {
    /// What it is.
    pub kind: Kind,
    /// Its value, and the second output of a sum.
    pub outputs: Vec<Id>,
    /// Whether its value is a polynomial of low degree in what moves.
    pub is_plain: bool,
    /// For an edge, the coordinate that it is a multiple of.
    pub coordinate: Option<usize>,
}

/// The guards of a field.
pub struct Guards {
    /// Each of them.
    pub list: Vec<Guard>,
    /// The sum of the sizes of the quotients whose divisors may vanish.
    pub quotients: Id,
}

/// The nodes that something divides by or levels off: those that the field is not simply in proportion to.
fn saturated(g: &Graph, nodes: &[Id]) -> Table<()> {
    use Function::{Asinh, Atan, Erf, Exp, Ln, Log2, Log10, Tanh};
    let arguments = nodes.iter().filter_map(|&id| match g.node(id) {
        Node { op: Op::Div, args: [_, below, _] } => Some(below),
        Node { op: Op::Power, args: [base, exponent, _] } if exponent.is_negated() => Some(base),
        Node { op: Op::Call(Ln | Log2 | Log10 | Asinh | Tanh | Atan | Erf | Exp), args } => Some(args[0]),
        _ => None,
    });
    g.under(&arguments.collect::<Vec<_>>()).into_iter().collect()
}

/// Whether a value with this range may sweep through the active zone of an exponential. A range that is NaN may.
fn may_sweep(kind: Kind, range: Interval<f64>) -> bool {
    range.low.is_nan() || range.high.is_nan() || kind.is_swept(range, f64::NAN)
}

struct Finder<'a, 'r> {
    g: &'a mut Graph,
    lock: &'a mut Lock<'r>,
    relevance: Relevance,
    saturated: Table<()>,
    steepness: Table<Steepness>,
    terms: Table<Terms>,
    /// Each guard by its locked outputs, and where it counts.
    found: BTreeMap<(Kind, Id, Option<Id>), Condition>,
}

impl Finder<'_, '_> {
    /// Adds a guard on a locked value.
    fn add(&mut self, kind: Kind, value: Id, second: Option<Id>, condition: Condition) {
        let value = if matches!(kind, Kind::Edge | Kind::Growth) { value } else { value.plain() };
        if condition != Condition::FALSE && self.lock.motions.of(self.g, value).moves() {
            let counts = self.found.entry((kind, value, second)).or_insert(Condition::FALSE);
            *counts = self.g.or(*counts, condition);
        }
    }

    /// The kind of guard on the logarithm of a node.
    fn exponential(&self, id: Id) -> Kind {
        if self.saturated.get(id).is_some() { Kind::Front } else { Kind::Growth }
    }

    /// An exponential whose argument is `scale` times `x`.
    fn zone(&mut self, kind: Kind, scale: i64, x: Id, condition: Condition) {
        if may_sweep(kind, self.lock.ranges.of(x) * Scalar::of(scale as f64)) {
            let scale = self.g.integer(scale);
            let argument = self.g.mul(scale, self.lock.image(x));
            self.add(kind, argument, None, condition);
        }
    }

    /// Guards each factor of a divisor, which is taken to this power. Gives whether any can be zero.
    fn divisor(&mut self, [divisor, power]: [Id; 2], condition: Condition) -> bool {
        let mut has_pole = false;
        for factor in factors(self.g, divisor, power) {
            if !self.lock.moves(self.g, factor.value) {
                continue;
            }
            let branch = if factor.is_on_branch { self.relevance.of(factor.value) } else { Condition::TRUE };
            let (condition, changes_sign) = (self.g.and(condition, branch), factor.may_change_sign(self.lock.ranges));
            has_pole |= changes_sign;
            if !self.divided_sum(&factor, condition) && changes_sign {
                self.add(Kind::Pole, self.lock.image(factor.value), None, condition);
            }
        }
        has_pole
    }

    /// Guards the base of a power. Gives whether it may have a pole.
    fn power(&mut self, [base, exponent]: [Id; 2], condition: Condition) -> bool {
        let (g, locked) = (&mut *self.g, self.lock.image(exponent));
        let cases = [g.less(locked, Id::ZERO), is_fractional(g, locked)];
        let [is_negative, fractional] = cases.map(|only| g.and(condition, only));
        self.base(base, fractional);
        is_negative != Condition::FALSE && self.divisor([base, exponent], is_negative)
    }

    /// Guards a node if it is steep or may have a pole, and gives whether it may.
    fn node(&mut self, id: Id, condition: Condition) -> bool {
        use Function::*;
        let Node { op, args: [a, b, _] } = self.g.node(id);
        match op {
            Op::Call(Exp | Expm1) => self.zone(self.exponential(id), 1, a, condition),
            Op::Call(Phi1 | Sinh | Cosh) => self.zone(Kind::Front, 1, a, condition),
            Op::Call(Tanh) => self.zone(Kind::Front, 2, a, condition),
            Op::Call(Erf) => self.zone(Kind::Front, 4, a, condition),
            Op::Call(Atan | Asinh) => self.sum_of_squares([a, Id::ONE], Id::ONE, condition),
            Op::Call(Sqrt | Cbrt | Ln | Log2 | Log10) => self.base(a, condition),
            Op::Call(Tan) => {
                let cosine = self.g.call(Cos, self.lock.image(a));
                self.add(Kind::Pole, cosine, None, condition);
                return true;
            }
            Op::Div => return self.divisor([b, Id::ONE], condition),
            Op::Power | Op::Call(Pow) => return self.power([a, b], condition),
            _ => {}
        }
        false
    }

    /// Guards the base of a node that has an edge.
    fn edge(&mut self, id: Id, mut condition: Condition) {
        let (Node { op, args }, g) = (self.g.node(id), &mut *self.g);
        let [mut base, exponent, _] = args.map(|arg| self.lock.image(arg));
        match op {
            Op::Call(Function::Sqrt) => {}
            Op::Call(Function::Acosh) => base = g.add(base, -Id::ONE),
            Op::Call(Function::Asin | Function::Acos) => base = g.mul_add(-base, base, Id::ONE),
            _ => {
                let fractional = is_fractional(g, exponent);
                condition = g.and(condition, fractional);
            }
        }
        self.add(Kind::Edge, base, None, condition);
    }

    /// The guards that were found, each with no value where it does not count.
    fn finish(self, quotients: Id, edges: &Edges) -> Guards {
        let (g, mut roots) = (self.g, vec![quotients]);
        let nothing = g.float(f64::NAN);
        for (&(_, value, second), &condition) in &self.found {
            roots.extend([g.select(condition, value, nothing)].into_iter().chain(second));
        }
        let held = edges.hold(g, &roots);
        let values = for_bounds(g, &held);
        let mut rest = values[1..].iter().copied();
        let list = self.found.keys().map(|&(kind, unmasked, _)| {
            let outputs: Vec<_> = rest.by_ref().take(kind.outputs()).collect();
            let is_plain = self.lock.motions.of(g, outputs[0]).is_plain();
            Guard { kind, outputs, is_plain, coordinate: multiple_of(g, unmasked).filter(|_| kind == Kind::Edge) }
        });
        Guards { list: list.collect(), quotients: values[0] }
    }
}

/// The coordinate that `value` is a constant multiple of.
fn multiple_of(g: &Graph, mut value: Id) -> Option<usize> {
    loop {
        value = match g.node(value) {
            Node { op: Op::Var(Var::State(i)), .. } => return Some(i),
            Node { op: Op::Mul | Op::Div, args: [a, b, _] } if g.level(b) < Level::State => a,
            Node { op: Op::Mul, args: [a, b, _] } if g.level(a) < Level::State => b,
            _ => return None,
        };
    }
}

/// The guards of a written field that has been locked.
pub fn plan(g: &mut Graph, lock: &mut Lock<'_>, field: &[Id], edges: &Edges) -> Guards {
    let mut nodes = g.changing(field);
    // A root may leave its domain where it is only compared, since the comparison is then false.
    let [relevance, uncompared] = [true, false].map(|through_comparisons| {
        let mut relevance = Relevance::new(field);
        for &id in nodes.iter().rev() {
            if through_comparisons || !g.node(id).is_condition() {
                relevance.pass_on(g, id, |_, condition| Some(lock.image(condition)));
            }
        }
        relevance
    });
    let saturated = saturated(g, &nodes);
    nodes.retain(|&id| lock.moves(g, id));
    let (steepness, terms, found) = (Table::new(), Table::new(), BTreeMap::new());
    let (mut finder, mut quotients) = (Finder { g, lock, relevance, saturated, steepness, terms, found }, Id::ZERO);
    finder.high_powers(&nodes, field);
    for id in nodes {
        let condition = finder.relevance.of(id);
        if edges.is_open(id) {
            finder.edge(id, uncompared.of(id));
        }
        if finder.node(id, condition) {
            let size = finder.g.call(Function::Abs, finder.lock.image(id));
            let size = finder.g.select(condition, size, Id::ZERO);
            quotients = finder.g.add(quotients, size);
        }
    }
    finder.finish(quotients, edges)
}
