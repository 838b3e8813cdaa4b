//! Numerical values, to 32 digits.

use koop_runtime::DoubleDouble;

use super::{Function, Graph, Id, Number, Op, Relation, Table, Var};

impl Relation {
    pub(super) fn holds(self, a: DoubleDouble, b: DoubleDouble) -> bool {
        match self {
            Self::Less => a < b,
            Self::LessEq => a <= b,
            Self::Equal => a == b,
        }
    }
}

/// A value, with the size that it would have if nothing in it cancelled.
#[derive(Clone, Copy, Default)]
pub struct Evaluated {
    pub value: DoubleDouble,
    pub scale: f64,
}

impl Graph {
    /// The value of each root. A condition is 1 or −1, so that its sign bit works as a number's.
    pub fn evaluate<const K: usize>(&self, roots: [Id; K], value_of: impl Fn(Var) -> DoubleDouble) -> [Evaluated; K] {
        let read = |values: &Table<Evaluated>, id: Id| {
            let found = values.get(id).copied().unwrap_or_default();
            Evaluated { value: if id.is_negated() { -found.value } else { found.value }, ..found }
        };
        let truth = |holds: bool| DoubleDouble::from(if holds { 1.0 } else { -1.0 });
        let mut values = Table::new();
        for id in self.under(&roots) {
            let node = self.node(id);
            let [a, b, c] = node.args.map(|arg| read(&values, arg));
            let (value, scale) = match node.op {
                Op::Const(number) => (number.value, 0.0),
                Op::Var(var) => (value_of(var), 0.0),
                Op::Add => (a.value + b.value, a.scale + b.scale),
                Op::Mul => (a.value * b.value, a.scale * b.scale),
                Op::Div => (a.value / b.value, a.scale / b.value.to_f64().abs()),
                Op::Power | Op::Call(Function::Pow) => {
                    (Number::approximate(a.value).power(Number::approximate(b.value)).value, 0.0)
                }
                Op::Call(function) => (function.evaluate(a.value, b.value), 0.0),
                Op::Select => {
                    let chosen = if a.value == truth(true) { b } else { c };
                    (chosen.value, chosen.scale)
                }
                Op::True => (truth(true), 0.0),
                Op::Compare(relation) => (truth(relation.holds(a.value, b.value)), 0.0),
                Op::And => (truth(a.value == truth(true) && b.value == truth(true)), 0.0),
            };
            values.set(id, Evaluated { value, scale: scale.max(value.to_f64().abs()) });
        }
        roots.map(|root| read(&values, root))
    }
}
