//! Numerical values, to 32 digits.

use koop_core::number::DoubleDouble;

use super::{Function, Graph, Id, Node, Number, Op, Table, Var};

/// The relative size of a shake: some hundreds of roundings, more than any function commits.
const SHAKE: f64 = 1e-29;
/// Where the digits of a double-double begin to be lost to underflow.
const FAINT: f64 = 1e-290;
/// What a shake puts in place of an overflow, and inverted in place of an underflow.
const VAST: f64 = 1e300;

/// A value, with the size that it would have if nothing in it cancelled.
#[derive(Clone, Copy, Default)]
pub struct Evaluated {
    /// The value.
    pub value: DoubleDouble,
    /// That size.
    pub scale: f64,
}

/// A fixed pseudo-random number in [0, 1), by the finaliser of SplitMix64.
pub fn scatter(series: usize, slot: usize) -> f64 {
    let mut bits = ((series as u64) << 32 | slot as u64).wrapping_add(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
}

/// A value that rounding, overflow or underflow might as well have given. `luck` is in [0, 1).
fn shaken(node: Node, operands: &[Evaluated], value: DoubleDouble, luck: f64) -> DoubleDouble {
    let size = value.to_f64().abs();
    let ordinary = operands.iter().all(|operand| operand.value.is_finite() && operand.value.to_f64() != 0.0);
    if ordinary && size == f64::INFINITY {
        (VAST * (1.0 + luck)).copysign(value.to_f64()).into()
    } else if ordinary && size < FAINT && !node.is_sum() {
        value + ((1.0 + luck) / VAST).copysign(value.to_f64()).into()
    } else if value.is_finite() {
        value + (size * SHAKE * (2.0 * luck - 1.0)).into()
    } else {
        value
    }
}

impl Graph {
    /// The value of each root.
    pub fn evaluate<const K: usize>(&self, roots: [Id; K], value_of: impl Fn(Var) -> DoubleDouble) -> [Evaluated; K] {
        self.evaluate_shaken(roots, None, value_of)
    }

    /// With a seed, every operation's result is disturbed. What that changes was never known.
    pub fn evaluate_shaken<const K: usize>(
        &self,
        roots: [Id; K],
        seed: Option<usize>,
        value_of: impl Fn(Var) -> DoubleDouble,
    ) -> [Evaluated; K] {
        let values = self.evaluate_all(&roots, seed, value_of);
        std::array::from_fn(|k| values[k])
    }

    /// The same for any number of roots.
    pub fn evaluate_all(
        &self,
        roots: &[Id],
        seed: Option<usize>,
        value_of: impl Fn(Var) -> DoubleDouble,
    ) -> Vec<Evaluated> {
        let read = |values: &Table<Evaluated>, id: Id| {
            let found = values.get(id).copied().unwrap_or_default();
            Evaluated { value: if id.is_negated() { -found.value } else { found.value }, ..found }
        };
        let (mut values, mut truths) = (Table::new(), Table::new());
        for id in self.under(roots) {
            let node = self.node(id);
            let operands @ [a, b, c] = node.args.map(|arg| read(&values, arg));
            let holds = |place: usize| truths.get(node.args[place]) == Some(&true);
            let (mut value, scale) = match node.op {
                Op::Const(number) => (number.value, 0.0),
                Op::Var(var) => (value_of(var), 0.0),
                Op::Add | Op::StrictAdd => (a.value + b.value, a.scale + b.scale),
                Op::Mul => (a.value * b.value, a.scale * b.scale),
                Op::Div => (a.value / b.value, a.scale / b.value.to_f64().abs()),
                Op::Power | Op::Call(Function::Pow) => {
                    (Number::approximate(a.value).power(Number::approximate(b.value)).value, 0.0)
                }
                Op::Call(function) => (function.evaluate(a.value, b.value), 0.0),
                Op::Foreign(..) | Op::List => (f64::NAN.into(), 0.0),
                Op::Select => {
                    let chosen = if holds(0) { b } else { c };
                    (chosen.value, chosen.scale)
                }
                Op::True | Op::Compare(_) | Op::And | Op::Not => {
                    let truth = match node.op {
                        Op::Compare(relation) => relation.holds(a.value, b.value),
                        Op::And => holds(0) && holds(1),
                        Op::Not => !holds(0),
                        _ => true,
                    };
                    truths.set(id, truth);
                    continue;
                }
            };
            if let Some(seed) = seed.filter(|_| !matches!(node.op, Op::Const(_) | Op::Var(_) | Op::Select)) {
                value = shaken(node, &operands[..node.operands().len()], value, scatter(seed, id.index()));
            }
            values.set(id, Evaluated { value, scale: scale.max(value.to_f64().abs()) });
        }
        roots.iter().map(|&root| read(&values, root)).collect()
    }
}
