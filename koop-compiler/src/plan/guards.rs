//! The guards: values whose bounds show whether a step may have passed a switch, a pole, an edge or a narrow pulse.
//!
//! What the graph shows to be harmless gets none.

use std::collections::BTreeMap;

use koop_core::{number::Scalar, program::Kind};

use super::as_written;
use super::edges::{Edges, is_fractional};
use crate::graph::{Condition, Function, Graph, Id, Level, Node, Op, Ranges, Relation, Table, Var};

/// A higher power is an exponential in effect: sin(t)^16 fills a fifth of its period.
const GENTLE_POWER: i64 = 16;

pub struct Guard {
    pub kind: Kind,
    pub value: Id,
    /// Whether it reads no coordinate.
    pub timed: bool,
    /// For an edge, the coordinate that it is a multiple of.
    pub coordinate: Option<usize>,
}

pub struct Guards {
    pub list: Vec<Guard>,
    /// The sum of the sizes of the quotients whose divisors have guards.
    pub quotients: Id,
}

/// The values that a side of a comparison chooses among. Its own kinks are no concern of the field's.
fn pieces(g: &Graph, side: Id) -> Vec<Id> {
    match g.node(side) {
        Node { op: Op::Call(Function::Abs), args: [x, ..] } => vec![x, -x],
        Node { op: Op::Call(Function::Min | Function::Max), args: [a, b, _] } => vec![a.signed(side), b.signed(side)],
        _ => vec![side],
    }
}

/// For each node, where the field depends on it: on which branches it lies.
fn relevance(g: &mut Graph, field: &[Id]) -> Table<Condition> {
    let mut relevant = Table::new();
    field.iter().for_each(|&root| relevant.set(root, Condition::TRUE));
    for id in g.under(field).into_iter().rev() {
        let (node, own) = (g.node(id), relevant.get(id).copied().unwrap_or(Condition::FALSE));
        let operands = match node.op {
            Op::Compare(_) => node.operands().iter().flat_map(|&side| pieces(g, side)).collect(),
            _ => node.operands().to_vec(),
        };
        for (place, operand) in operands.into_iter().enumerate() {
            let branch = match (node.op, place) {
                (Op::Select, 1) => Condition::at(node.args[0]),
                (Op::Select, 2) => g.not(Condition::at(node.args[0])),
                _ => Condition::TRUE,
            };
            let (here, elsewhere) = (g.and(own, branch), relevant.get(operand).copied().unwrap_or(Condition::FALSE));
            let either = if here == elsewhere { here } else { g.or(here, elsewhere) };
            relevant.set(operand, either);
        }
    }
    relevant
}

/// The nodes that something divides by or levels off: those that the field is not simply in proportion to.
fn saturated(g: &Graph, field: &[Id]) -> Table<()> {
    let arguments = g.under(field).into_iter().filter_map(|id| match g.node(id) {
        Node { op: Op::Div, args: [_, below, _] } => Some(below),
        Node { op: Op::Power, args: [base, exponent, _] } if exponent.is_negated() => Some(base),
        Node { op: Op::Call(Function::Ln | Function::Log2 | Function::Log10 | Function::Asinh), args } => Some(args[0]),
        Node { op: Op::Call(Function::Tanh | Function::Atan | Function::Erf | Function::Exp), args } => Some(args[0]),
        _ => None,
    });
    g.under(&arguments.collect::<Vec<_>>()).into_iter().collect()
}

struct Finder<'a> {
    g: &'a mut Graph,
    ranges: &'a Ranges,
    /// Each guard, and where it counts.
    found: BTreeMap<(Kind, Id), Condition>,
}

impl Finder<'_> {
    fn add(&mut self, kind: Kind, value: Id, condition: Condition) {
        let value = if matches!(kind, Kind::Edge | Kind::Growth | Kind::Trigger) { value } else { value.plain() };
        if self.g.level(value) == Level::State && condition != Condition::FALSE {
            let earlier = self.found.get(&(kind, value)).copied().unwrap_or(Condition::FALSE);
            self.found
                .insert((kind, value), if earlier == condition { earlier } else { self.g.or(earlier, condition) });
        }
    }

    /// The switch where `a` meets `b`.
    fn switch(&mut self, kind: Kind, [a, b]: [Id; 2], condition: Condition) {
        if kind.is_crossed(self.ranges.of(a) - self.ranges.of(b), 0.0) {
            let difference = self.g.unfused_add(a, -b);
            self.add(kind, difference, condition);
        }
    }

    /// An exponential whose argument is `scale` times `x`.
    fn zone(&mut self, kind: Kind, scale: i64, x: Id, condition: Condition) {
        if kind.is_swept(self.ranges.of(x) * Scalar::of(scale as f64)) {
            let scale = self.g.integer(scale);
            let argument = self.g.mul(scale, x);
            self.add(kind, argument, condition);
        }
    }

    /// The terms of a sum.
    fn terms(&self, sum: Id) -> Vec<Id> {
        let (mut terms, mut pending) = (Vec::new(), vec![sum]);
        // A shared partial sum may be met again and again, so only so many are opened.
        for _ in 0..crate::limits::NUMBERS {
            let Some(id) = pending.pop() else { break };
            match self.g.node(id) {
                node if node.is_sum() && self.g.level(id) == Level::State => {
                    pending.extend(node.operands().iter().map(|term| term.signed(id)));
                }
                _ => terms.push(id),
            }
        }
        [terms, pending].concat()
    }

    /// A sum over its padding: its constant terms, or else a term that is a steep power.
    fn over_padding(&mut self, sum: Id) -> Option<Id> {
        let sum = match self.g.node(sum) {
            Node { op: Op::Call(Function::Hypot), args: [a, b, _] } => {
                let square = self.g.mul(b, b);
                self.g.mul_add(a, a, square)
            }
            _ => sum,
        };
        let terms = Some(self.terms(sum)).filter(|terms| terms.len() > 1)?;
        let constants: Vec<_> = terms.iter().copied().filter(|&term| self.g.level(term) < Level::State).collect();
        let is_steep = |term: &Id| match self.g.node(*term) {
            Node { op: Op::Power, args: [_, n, _] } => {
                self.g.as_number(n).is_some_and(|n| n.value.to_f64().abs() > GENTLE_POWER as f64)
            }
            Node { op, .. } => op == Op::Call(Function::Pow),
        };
        let steep = terms.iter().copied().find(is_steep);
        if let Some(padding) = constants.into_iter().reduce(|a, b| self.g.add(a, b)) {
            // Its size alone counts, and that is never zero.
            let unit = self.g.call(Function::InverseSize, padding);
            return Some(self.g.mul(sum, unit));
        }
        steep.map(|term| self.g.div(sum, term))
    }

    /// Guards a sum that a root, a logarithm or an angle is taken of, and that comes near zero without passing it.
    fn base(&mut self, sum: Id, condition: Condition) {
        let is_padding_or_positive = |term: &Id| self.g.level(*term) < Level::State || self.ranges.of(*term).low >= 0.0;
        if self.terms(sum).iter().all(is_padding_or_positive)
            && let Some(ratio) = self.over_padding(sum)
        {
            self.add(Kind::Padded, ratio, condition);
        }
    }

    /// The ratio to guard, where this power of it divides: a high power narrows the quotient's peak.
    fn sharpened(&mut self, ratio: Id, power: Id) -> Id {
        if self.g.as_number(power).is_some_and(|power| power.value.to_f64().abs() <= 2.0) {
            return ratio;
        }
        let (two, [size, power]) = (self.g.integer(2), [ratio, power].map(|id| self.g.call(Function::Abs, id)));
        let half = self.g.div(power, two);
        let half = self.g.call_with(Function::Max, half, Id::ONE);
        self.g.power(size, half)
    }

    /// Guards each factor of a divisor, which is taken to this power. Gives whether any can be zero.
    fn divisor(&mut self, [divisor, power]: [Id; 2], condition: Condition) -> bool {
        let is_product = |node: Node| {
            matches!(
                node.op,
                Op::Mul
                    | Op::Div
                    | Op::Power
                    | Op::Call(Function::Pow | Function::Sqrt | Function::Cbrt | Function::Abs)
            )
        };
        let (mut pending, mut seen, mut has_pole) = (vec![(divisor, power)], Table::new(), false);
        while let Some((id, power)) = pending.pop() {
            let (node, range) = (self.g.node(id), self.ranges.of(id));
            if self.g.level(id) < Level::State || seen.get(id).is_some() {
                continue;
            }
            seen.set(id, ());
            if is_product(node) {
                let [a, b, _] = node.args;
                match node.op {
                    Op::Mul if a == b => pending.push((a, self.g.add(power, power))),
                    Op::Mul => pending.extend([(a, power), (b, power)]),
                    Op::Power | Op::Call(Function::Pow) => pending.push((a, self.g.mul(power, b))),
                    _ => pending.push((a, power)),
                }
                continue;
            }
            let changes_sign = range.low < 0.0 && range.high > 0.0;
            has_pole |= changes_sign;
            let is_gentle = !Kind::Padded.is_swept(range / Scalar::of(range.abs().low)) && range.abs().low > 0.0;
            match self.over_padding(id).filter(|_| !is_gentle) {
                Some(ratio) if changes_sign && self.g.node(ratio).op != Op::Div => {
                    self.add(Kind::PaddedPole, ratio, condition)
                }
                ratio => {
                    if let Some(ratio) = ratio.map(|ratio| self.sharpened(ratio, power)) {
                        self.add(Kind::Padded, ratio, condition);
                    }
                    self.add(Kind::Pole, id, if changes_sign { condition } else { Condition::FALSE });
                }
            }
        }
        has_pole
    }

    /// Guards a power. Gives whether it may have a pole.
    fn power(&mut self, [base, exponent]: [Id; 2], is_saturated: bool, condition: Condition) -> bool {
        let g = &mut *self.g;
        let gentle = g.integer(GENTLE_POWER);
        let (is_negative, is_high, fractional) =
            (g.less(exponent, Id::ZERO), g.is_smaller(gentle, exponent), is_fractional(g, exponent));
        let is_high = if g.level(exponent) == Level::State { Condition::TRUE } else { is_high };
        let [is_negative, is_high, fractional] = [is_negative, is_high, fractional].map(|only| g.and(condition, only));
        // Under a divisor, a power is guarded as a part of that.
        if is_high != Condition::FALSE && !is_saturated {
            let size = g.call(Function::Abs, base);
            let log = g.call(Function::Ln, size);
            let argument = g.mul(exponent, log);
            self.add(Kind::Growth, argument, is_high);
        }
        self.base(base, fractional);
        is_negative != Condition::FALSE && self.divisor([base, exponent], is_negative)
    }

    /// Guards a node if it is a switch. Within a `when`'s condition, a comparison is a trigger.
    fn switches(&mut self, id: Id, is_trigger: bool, condition: Condition) {
        let Node { op, args: [a, b, _] } = self.g.node(id);
        let whole = match op {
            Op::Compare(relation @ (Relation::Less | Relation::LessEq)) => {
                let [a, b] = if relation == Relation::LessEq && is_trigger { [b, a] } else { [a, b] };
                for a in pieces(self.g, a) {
                    for b in pieces(self.g, b) {
                        self.switch(if is_trigger { Kind::Trigger } else { Kind::Jump }, [a, b], condition);
                    }
                }
                return;
            }
            Op::Call(Function::Sign) => return self.switch(Kind::Jump, [a, b], condition),
            Op::Call(Function::Abs | Function::Min | Function::Max) => {
                return self.switch(Kind::Kink, [a, b], condition);
            }
            // Its branch cut lies where the first argument is zero.
            Op::Call(Function::Atan2) => return self.switch(Kind::Kink, [a, Id::ZERO], condition),
            Op::Call(Function::Floor) => a,
            Op::Call(Function::Remainder) => self.g.div(a, b),
            Op::Call(Function::Round) => {
                let half = self.g.half();
                self.g.unfused_add(a, half)
            }
            Op::Power if self.g.as_integer(b).is_some() => return,
            // A comparison of what has no value is false, so it may change at the edge of a domain.
            _ if is_trigger => {
                return op.domain_ends().into_iter().for_each(|end| self.switch(Kind::Jump, [a, end], condition));
            }
            _ => return,
        };
        let ripple = self.g.call(Function::Ripple, whole);
        self.add(Kind::Jump, ripple, condition);
    }

    /// Guards a node if it is steep or may have a pole, and gives whether it may.
    fn node(&mut self, id: Id, is_saturated: bool, condition: Condition) -> bool {
        let Node { op, args: [a, b, _] } = self.g.node(id);
        match op {
            Op::Call(Function::Exp | Function::Expm1) => {
                self.zone(if is_saturated { Kind::Front } else { Kind::Growth }, 1, a, condition);
            }
            Op::Call(Function::Phi1 | Function::Sinh | Function::Cosh) => self.zone(Kind::Front, 1, a, condition),
            Op::Call(Function::Tanh) => self.zone(Kind::Front, 2, a, condition),
            Op::Call(Function::Erf) => self.zone(Kind::Front, 4, a, condition),
            Op::Call(Function::Atan | Function::Asinh)
                if Kind::Padded.is_swept(self.ranges.of(a).square() + Scalar::of(1.0)) =>
            {
                let square = self.g.mul_add(a, a, Id::ONE);
                self.add(Kind::Padded, square, condition);
            }
            Op::Call(Function::Sqrt | Function::Cbrt | Function::Ln | Function::Log2 | Function::Log10) => {
                self.base(a, condition)
            }
            Op::Call(Function::Tan) => {
                let cosine = self.g.call(Function::Cos, a);
                self.add(Kind::Pole, cosine, condition);
                return true;
            }
            Op::Div => return self.divisor([b, Id::ONE], condition),
            Op::Power | Op::Call(Function::Pow) => return self.power([a, b], is_saturated, condition),
            _ => {}
        }
        false
    }

    /// Guards the base of a node that has an edge.
    fn edge(&mut self, id: Id, mut condition: Condition) {
        let (Node { op, args: [mut base, exponent, _] }, g) = (self.g.node(id), &mut *self.g);
        match op {
            Op::Call(Function::Sqrt) => {}
            Op::Call(Function::Acosh) => base = g.add(base, -Id::ONE),
            Op::Call(Function::Asin | Function::Acos) => base = g.mul_add(-base, base, Id::ONE),
            _ => {
                let fractional = is_fractional(g, exponent);
                condition = g.and(condition, fractional);
            }
        }
        self.add(Kind::Edge, base, condition);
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

pub fn plan(g: &mut Graph, field: &[Id], ranges: &Ranges, edges: &Edges) -> Guards {
    let (relevant, saturated) = (relevance(g, field), saturated(g, field));
    let nodes = g.changing(field);
    let (mut finder, mut quotients) = (Finder { g, ranges, found: BTreeMap::new() }, Id::ZERO);
    for id in nodes {
        let condition = relevant.get(id).copied().unwrap_or(Condition::FALSE);
        if edges.contains(id) {
            finder.edge(id, condition);
        }
        finder.switches(id, false, condition);
        if finder.node(id, saturated.get(id).is_some(), condition) {
            let size = finder.g.call(Function::Abs, id);
            let size = finder.g.select(condition, size, Id::ZERO);
            quotients = finder.g.add(quotients, size);
        }
    }
    let found = finder.found;
    finish(g, &found, quotients, edges)
}

/// The guards whose zeros show where these conditions may change.
pub fn triggers(g: &mut Graph, conditions: &[Id]) -> Vec<Guard> {
    let (relevant, ranges) = (relevance(g, conditions), g.ranges(conditions));
    let nodes = g.changing(conditions);
    let mut finder = Finder { g, ranges: &ranges, found: BTreeMap::new() };
    for id in nodes {
        finder.switches(id, true, relevant.get(id).copied().unwrap_or(Condition::FALSE));
    }
    let found = finder.found;
    finish(g, &found, Id::ZERO, &Edges::none()).list
}

/// The guards that were found, each with no value where it does not count.
fn finish(g: &mut Graph, found: &BTreeMap<(Kind, Id), Condition>, quotients: Id, edges: &Edges) -> Guards {
    let nothing = g.float(f64::NAN);
    let masked = found.iter().map(|(&(_, value), &condition)| g.select(condition, value, nothing));
    let roots: Vec<_> = masked.chain([quotients]).collect();
    let held = edges.hold(g, &roots);
    let written = as_written(g, &held);
    let values = g.rewrite(&written, |g, id, new| match g.node(id) {
        Node { op: Op::Mul, args: [a, b, _] } if a == b && g.level(id) == Level::State => {
            Some(g.call(Function::Square, new(a)))
        }
        _ => None,
    });
    let list = found.keys().zip(&values).map(|(&(kind, unmasked), &value)| Guard {
        kind,
        value,
        timed: g.coordinates(&[value]).is_empty(),
        coordinate: multiple_of(g, unmasked).filter(|_| kind == Kind::Edge),
    });
    Guards { list: list.collect(), quotients: values[found.len()] }
}
