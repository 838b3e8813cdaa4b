//! Exact flows of one scalar equation, as increments without removable singularities.

use super::Origin;
use crate::graph::{Function, Graph, Id, Number, Op, Relation, Table, Var};

pub struct ClosedForm {
    pub origin: Origin,
    pub increment: Id,
    /// If the flow can meet a pole: something that is positive until it does.
    pub clearance: Option<Id>,
}

/// The flow of `own' = field`, whose derivative by `own` is `slope`, if it has a known form.
pub fn derive(g: &mut Graph, field: Id, slope: Id, own: Var) -> Option<ClosedForm> {
    let (s, u) = (g.var(Var::Step), g.var(own));
    let euler = g.mul(s, field);
    let degree = degree(g, field, own);
    if degree.is_some() && slope == Id::ZERO {
        return Some(ClosedForm { origin: Origin::Constant, increment: euler, clearance: None });
    }
    let curvature = if degree == Some(2) { g.derivative(slope, own) } else { Id::ZERO };
    if degree.is_some_and(|degree| degree <= 2) && curvature == Id::ZERO {
        // s·F·φ₁(s·F'); and where F = u·F', that is u·z·φ₁(z), which needs no F.
        let z = g.mul(s, slope);
        let scale = if homogeneity(g, field, own) == Some(Number::integer(1)) { g.mul(u, z) } else { euler };
        let phi = g.call(Function::Phi1, z);
        return Some(ClosedForm { origin: Origin::Affine, increment: g.mul(scale, phi), clearance: None });
    }
    if degree == Some(2) {
        // s·F/(√w·coth √w − s·F'/2), where w = s²(F'² − 2FF'')/4 does not depend on u.
        let at_zero = g.substitute(&[field, slope, curvature], |var| (var == own).then_some(Id::ZERO));
        let (half, two, product) = (g.half(), g.integer(2), g.mul(at_zero[0], at_zero[2]));
        let (half_step, square) = (g.mul(half, s), g.mul(at_zero[1], at_zero[1]));
        let (discriminant, scale) = (g.mul_add(-two, product, square), g.mul(half_step, half_step));
        let w = g.mul(scale, discriminant);
        let damping = g.call(Function::RootCoth, w);
        let clearance = g.mul_add(-half_step, slope, damping);
        let below = g.call(Function::Positive, clearance);
        return Some(ClosedForm {
            origin: Origin::Quadratic,
            increment: g.div(euler, below),
            clearance: Some(clearance),
        });
    }
    // F ∝ uᵖ on each side of zero: u·((1 + z)^(1/(1 − p)) − 1), where z = (1 − p)·s·F/u.
    let power = homogeneity(g, field, own).filter(|power| !matches!(power.as_integer(), Some(0 | 1)))?;
    let rest = g.number(Number::integer(1).plus(power.negated()));
    let [at_zero, still] = [u, field].map(|id| g.compare(Relation::Equal, id, Id::ZERO));
    let (at_rest, relative) = (g.and(at_zero, still), g.div(euler, u));
    let z = g.mul(rest, relative);
    let z = g.select(at_rest, Id::ZERO, z);
    let log = g.call(Function::Ln1p, z);
    let exponent = g.div(log, rest);
    let growth = g.call(Function::Expm1, exponent);
    Some(ClosedForm { origin: Origin::PowerLaw, increment: g.mul(u, growth), clearance: Some(g.add(Id::ONE, z)) })
}

/// Folds a property over the nodes that read `own`. `rule` gets those of the operands, `None` for
/// one that does not read it, and gives `None` if the property is lost.
fn propagate<P: Copy>(
    g: &Graph,
    root: Id,
    own: Var,
    seed: P,
    rule: impl Fn(Op, [Id; 3], [Option<P>; 3]) -> Option<P>,
) -> Result<Option<P>, ()> {
    let mut known = Table::new();
    for id in g.under(&[root]) {
        let node = g.node(id);
        let operands = node.args.map(|arg| known.get(arg).copied());
        if node.op == Op::Var(own) {
            known.set(id, seed);
        } else if operands.iter().any(Option::is_some) {
            known.set(id, rule(node.op, node.args, operands).ok_or(())?);
        }
    }
    Ok(known.get(root).copied())
}

/// A bound on the degree in `own`, if the expression is a polynomial in it.
fn degree(g: &Graph, root: Id, own: Var) -> Option<u32> {
    let bound = propagate(g, root, own, 1u32, |op, args, [a, b, c]| match op {
        Op::Add => a.max(b),
        Op::Mul => a.unwrap_or(0).checked_add(b.unwrap_or(0)),
        Op::Div => a.filter(|_| b.is_none()),
        Op::Power => a?.checked_mul(g.as_number(args[1])?.as_integer()?.try_into().ok()?),
        Op::Select if a.is_none() => b.max(c),
        _ => None,
    });
    bound.ok().map(Option::unwrap_or_default)
}

/// The p for which scaling `own` by any λ > 0 scales the expression by λᵖ, if there is one.
fn homogeneity(g: &Graph, root: Id, own: Var) -> Option<Number> {
    let (zero, one) = (Number::integer(0), Number::integer(1));
    let power = propagate(g, root, own, one, |op, args, powers| {
        let [a, b, c] = powers.map(|power| power.unwrap_or(zero));
        match op {
            Op::Add => (a == b).then_some(a),
            Op::Mul => Some(a.plus(b)),
            Op::Div => Some(a.plus(b.negated())),
            Op::Power => Some(a.times(g.as_number(args[1])?)),
            Op::Call(Function::Sqrt) => Some(a.over(Number::integer(2))),
            Op::Call(Function::Cbrt) => Some(a.over(Number::integer(3))),
            Op::Call(Function::Abs) => Some(a),
            Op::Call(Function::Sign) => Some(zero),
            Op::Select => (b == c).then_some(b),
            _ => None,
        }
    });
    power.ok().flatten()
}
