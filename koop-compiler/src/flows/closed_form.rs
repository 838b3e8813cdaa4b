//! Exact flows of one scalar equation, as increments without removable singularities.

use super::Origin;
use crate::graph::{Function, Graph, Id, Level, Node, Number, Op, Table, Var};

/// The zeros of factors that are tried as the centre of a quadratic: those of two products.
const MOST_CENTRES: usize = 4;

#[derive(Clone, Copy)]
pub struct ClosedForm {
    pub origin: Origin,
    pub increment: Id,
    /// If the flow can meet a pole: something that is positive until it does.
    pub clearance: Option<Id>,
}

/// The flow of `own' = field`, whose derivative by `own` is `slope`, if it has a known form.
pub fn derive(g: &mut Graph, field: Id, slope: Id, own: Var) -> Option<ClosedForm> {
    let (s, degree) = (g.var(Var::Step), degree(g, field, own));
    let (origin, (increment, clearance)) = match degree {
        Some(_) if slope == Id::ZERO => (Origin::Constant, (g.mul(s, field), None)),
        Some(2) if g.derivative(slope, own) != Id::ZERO => (Origin::Quadratic, quadratic(g, field, slope, own)),
        Some(..=2) => (Origin::Affine, (affine(g, field, slope, own), None)),
        None if is_gompertz(g, field, own) => (Origin::Gompertz, (gompertz(g, field, slope, own), None)),
        _ => (Origin::PowerLaw, power_law(g, field, own)?),
    };
    Some(ClosedForm { origin, increment, clearance })
}

/// s·F·φ₁(s·F'). Where F is written as u·F', that is u·expm1(s·F'), which cannot overshoot zero.
fn affine(g: &mut Graph, field: Id, slope: Id, own: Var) -> Id {
    let (s, u) = (g.var(Var::Step), g.var(own));
    let z = g.mul(s, slope);
    if g.mul(u, slope) == field {
        let growth = g.call(Function::Expm1, z);
        return g.mul(u, growth);
    }
    // s·φ₁ is hoisted if it can be. Otherwise φ₁ is ready last.
    let phi = g.call(Function::Phi1, z);
    let [first, last] = if g.level(phi) < Level::State { [phi, field] } else { [field, phi] };
    let scaled = g.mul(s, first);
    g.mul(scaled, last)
}

/// s·F/(R − z), where z = s·F'/2, R = √w·coth √w, and w = z² − b with b = s²·F·F''/2. The value of
/// w is the same at any u.
fn quadratic(g: &mut Graph, field: Id, slope: Id, own: Var) -> (Id, Option<Id>) {
    let (s, half) = (g.var(Var::Step), g.half());
    let half_step = g.mul(half, s);
    // Both are pure numbers, and so are in range where F'², F'' or s² is not.
    let z_and_bend = |g: &mut Graph, [value, gradient]: [Id; 2]| {
        let push = g.mul(half_step, value);
        let turn = g.rate(slope, |var| if var == own { push } else { Id::ZERO });
        (g.mul(half_step, gradient), g.mul(s, turn))
    };
    let centre = centre(g, field, slope, own);
    let there = [field, slope].map(|id| g.with(id, own, centre));
    let (z, bend) = z_and_bend(g, there);
    let w = g.mul_add(z, z, -bend);
    let (damping, rest) = (g.call(Function::RootCoth, w), g.call(Function::RootCsch2, w));

    // Where u leaves an equilibrium fast, R − z cancels, and is (R² − w − b)/(R + z).
    let (z, bend) = z_and_bend(g, [field, slope]);
    let (is_long, departs) = (g.less(Id::ONE, w), g.less(Id::ZERO, z));
    let (cancels, euler) = (g.and(is_long, departs), g.mul(s, field));
    let (sum, difference, product) = (g.add(damping, z), g.add(damping, -z), g.add(rest, -bend));
    let (scale, clearance) = (g.select(cancels, sum, Id::ONE), g.select(cancels, product, difference));
    let (above, below) = (g.mul(euler, scale), g.call(Function::Positive, clearance));
    (g.div(above, below), Some(clearance))
}

/// A value of `own` at which a quadratic's discriminant cancels no more than the equation does:
/// zero, or the zero of a factor such as x − c, if the slope is much smaller there.
fn centre(g: &mut Graph, field: Id, slope: Id, own: Var) -> Id {
    let (mut centre, mut least) = (Id::ZERO, g.with(slope, own, Id::ZERO));
    let at_zero = g.at_zero(field, own);
    if least == Id::ZERO || at_zero.get(field) == Some(&Id::ZERO) {
        return centre;
    }
    let is_shifted = |id: &Id| at_zero.get(*id).is_some_and(|&value| value != Id::ZERO);
    let shifted_factors = |id: Id| match g.node(id) {
        Node { op: Op::Power, args: [base, ..] } if is_shifted(&base) => vec![base],
        Node { op: Op::Mul, args: [a, b, _] } if is_shifted(&a) && is_shifted(&b) => vec![a, b],
        _ => Vec::new(),
    };
    let mut factors: Vec<_> = g.under(&[field]).into_iter().flat_map(shifted_factors).collect();
    factors.dedup();
    for factor in factors.into_iter().take(MOST_CENTRES) {
        let (gradient, half) = (g.derivative(factor, own), g.half());
        let zero = -g.div(at_zero.signed_or(factor, factor), gradient);
        let (there, bound) = (g.with(slope, own, zero), g.mul(half, least));
        if there == Id::ZERO {
            return zero;
        }
        let is_better = g.is_smaller(there, bound);
        (centre, least) = (g.select(is_better, zero, centre), g.select(is_better, there, least));
    }
    centre
}

/// F ∝ uᵖ on each side of zero: u·((1 + z)^(1/(1 − p)) − 1), where z = (1 − p)·s·F/u.
fn power_law(g: &mut Graph, field: Id, own: Var) -> Option<(Id, Option<Id>)> {
    let power = homogeneity(g, field, own).filter(|power| !matches!(power.as_integer(), Some(0 | 1)))?;
    let (s, u, rest) = (g.var(Var::Step), g.var(own), g.number(Number::integer(1).plus(power.negated())));
    let [at_zero, still] = [u, field].map(|id| g.is_zero(id));
    let (at_rest, scale, relative) = (g.and(at_zero, still), g.mul(rest, s), g.div(field, u));
    let z = g.mul(scale, relative);
    let z = g.select(at_rest, Id::ZERO, z);
    let log = g.call(Function::Ln1p, z);
    let exponent = g.div(log, rest);
    let growth = g.call(Function::Expm1, exponent);
    Some((g.mul(u, growth), Some(g.add(Id::ONE, z))))
}

/// F = u·(a + b·ln u), so that ln u has an affine flow, with rate F/u and slope b = F' − F/u.
fn gompertz(g: &mut Graph, field: Id, slope: Id, own: Var) -> Id {
    let (s, u) = (g.var(Var::Step), g.var(own));
    let relative = g.div(field, u);
    let b = g.add(slope, -relative);
    let (z, euler) = (g.mul(s, b), g.mul(s, relative));
    let phi = g.call(Function::Phi1, z);
    let exponent = g.mul(euler, phi);
    let growth = g.call(Function::Expm1, exponent);
    let (at_zero, increment) = (g.is_zero(u), g.mul(u, growth));
    g.select(at_zero, Id::ZERO, increment)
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
        Op::Add | Op::StrictAdd => a.max(b),
        Op::Mul => a.unwrap_or(0).checked_add(b.unwrap_or(0)),
        Op::Div => a.filter(|_| b.is_none()),
        Op::Power => a?.checked_mul(g.as_integer(args[1])?.try_into().ok()?),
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
            Op::Add | Op::StrictAdd => (a == b).then_some(a),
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

/// Whether the expression is `own` times something affine in its logarithm.
fn is_gompertz(g: &Graph, root: Id, own: Var) -> bool {
    let (zero, one) = (Number::integer(0), Number::integer(1));
    // A power of `own`, times a polynomial of this degree in its logarithm.
    let shape = propagate(g, root, own, (one, 0u8), |op, _, shapes| {
        let [(p, d), (q, e), _] = shapes.map(|shape| shape.unwrap_or((zero, 0)));
        match op {
            Op::Add | Op::StrictAdd => (p == q).then_some((p, d.max(e))),
            Op::Mul => Some((p.plus(q), d.checked_add(e)?)),
            Op::Div if e == 0 => Some((p.plus(q.negated()), d)),
            Op::Call(Function::Ln) if d == 0 => Some((zero, 1)),
            _ => None,
        }
    });
    shape == Ok(Some((one, 1)))
}
