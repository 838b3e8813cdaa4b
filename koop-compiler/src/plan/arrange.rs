//! Arranges arithmetic for speed, within the contract on the language page.
//!
//! Each pass keeps every intermediate value between two that the written expression has, but for
//! the factor of the step length. None touches a node whose rounding is strict.

use crate::graph::{Function, Graph, Id, Level, Node, Number, Op, Renewed, Table, Var};

/// A longer sum is cut into `CHAINS` parts, whose latencies overlap.
const LONG_SUM: usize = 16;
/// As many as keep a core's adders busy.
const CHAINS: usize = 4;
/// How far into a product the step length may go: past the factors of any usual rate law.
const PRODUCT_DEPTH: usize = 4;
/// A constant between this and its inverse has a reciprocal in every scalar, `f32` too.
const INVERTIBLE: f64 = 1e37;

/// The roots as they were written, but with small powers multiplied out.
pub fn as_written(g: &mut Graph, roots: &[Id]) -> Vec<Id> {
    g.rewrite(roots, |g, id, new| {
        let Node { op, args: [base, exponent, _] } = g.node(id);
        if op == Op::Power { expand_power(g, new(base), exponent) } else { None }
    })
}

/// The same, with squares marked as such, since their bounds are tighter than those of a product.
pub fn for_bounds(g: &mut Graph, roots: &[Id]) -> Vec<Id> {
    let written = as_written(g, roots);
    g.rewrite(&written, |g, id, new| match g.node(id) {
        Node { op: Op::Mul, args: [a, b, _] } if a == b && g.level(id) == Level::State => {
            Some(g.call(Function::Square, new(a)))
        }
        _ => None,
    })
}

/// The slopes of a field, where each that has xʸ⁻¹ takes it from the field's own xʸ, which costs far less. All are
/// [as written](as_written).
pub fn sharing_powers(g: &mut Graph, field: &[Id], slopes: &[Id]) -> Vec<Id> {
    let mut shared = Table::new();
    for id in g.changing(field) {
        let Node { op, args: [base, exponent, _] } = g.node(id);
        if matches!(op, Op::Power | Op::Call(Function::Pow)) && g.level(exponent) < Level::State {
            let lower = g.add(exponent, -Id::ONE);
            let (power, is_zero) = (g.power(base, lower), g.is_zero(base));
            let [at_zero, elsewhere] = [g.power(Id::ZERO, lower), g.div(id, base)];
            shared.set(power, g.select(is_zero, at_zero, elsewhere).signed(power));
        }
    }
    g.rewrite(slopes, |_, id, _| shared.get(id).copied())
}

/// Integer and half-integer powers, by squaring and a square root.
fn expand_power(g: &mut Graph, mut base: Id, exponent: Id) -> Option<Id> {
    let is_small = |&(above, below): &(i128, i128)| below <= 2 && above.abs() <= Number::MOST_FACTORS.into();
    let (above, below) = g.as_number(exponent)?.ratio().filter(is_small)?;
    let (mut product, mut left) = (Id::ONE, above.abs() / below);
    if below == 2 && above > 1 {
        // As x·√x, its derivative at zero would be 0·∞.
        (product, left) = (g.call(Function::ThreeHalves, base), left - 1);
    } else if below == 2 {
        product = g.call(Function::Sqrt, base);
    } else if above % 2 != 0 && g.node(base).op == Op::Call(Function::Sqrt) {
        (product, base, left) = (base, g.node(base).args[0], left / 2);
    }
    while left > 0 {
        if left % 2 == 1 {
            product = g.mul(product, base);
        }
        (base, left) = (g.mul(base, base), left / 2);
    }
    Some(if above < 0 { g.div(Id::ONE, product) } else { product })
}

/// The roots, rearranged. They are new values of variables, whose rounding is not strict. `ready`
/// says how late each variable arrives.
pub fn arrange(g: &mut Graph, roots: &[Id], ready: &dyn Fn(Var) -> u32) -> Vec<Id> {
    // A pass walks the roots several times, so those with nothing to work on are left out.
    let nodes = g.changing(roots);
    let has = |wanted: fn(Op) -> bool| nodes.iter().any(|&id| wanted(g.node(id).op));
    let [has_quotient, has_power, has_call] =
        [has(|op| op == Op::Div), has(|op| op == Op::Power), has(|op| matches!(op, Op::Call(_)))];
    let roots = if has_quotient { pass(g, roots, quotient) } else { roots.to_vec() };
    let roots = if has_power { pass(g, &roots, scaled_power) } else { roots };
    let roots = as_written(g, &roots);
    let depths = g.depths(&roots, ready);
    let roots = pass(g, &roots, |g, uses, id, new| stepped_product(g, uses, &depths, id, new));
    let (lengths, longest) = sum_lengths(g, &roots);
    let roots = if longest > LONG_SUM {
        pass(g, &roots, |g, uses, id, new| long_sum(g, uses, &lengths, id, new))
    } else {
        roots
    };
    // A power may have become a root.
    if has_call || has_power { pass(g, &roots, negated_argument) } else { roots }
}

/// How a node is used.
#[derive(Clone, Copy, Default)]
struct Use {
    count: u32,
    as_divisor: u32,
    as_term: u32,
}

struct Uses(Table<Use>);

impl Uses {
    fn new(g: &Graph, roots: &[Id]) -> Self {
        let mut uses = Self(Table::new());
        for &root in roots {
            uses.0.set(root, Use { count: 1, ..Use::default() });
        }
        for node in g.changing(roots).into_iter().map(|id| g.node(id)) {
            for (place, &operand) in node.operands().iter().enumerate() {
                let mut used = uses.of(operand);
                used.count += 1;
                used.as_divisor += u32::from(node.op == Op::Div && place == 1);
                used.as_term += u32::from(node.op == Op::Add);
                uses.0.set(operand, used);
            }
        }
        uses
    }

    fn of(&self, id: Id) -> Use {
        self.0.get(id).copied().unwrap_or_default()
    }

    /// Whether the node is this operation on the state, and its one user may take it apart.
    fn is_own(&self, g: &Graph, id: Id, op: Op) -> bool {
        self.of(id).count == 1 && g.node(id).op == op && g.level(id) == Level::State
    }
}

/// Applies a rule to each node that changes with the state and is not strict.
fn pass(g: &mut Graph, roots: &[Id], rule: impl Fn(&mut Graph, &Uses, Id, Renewed<'_>) -> Option<Id>) -> Vec<Id> {
    let (uses, stored) = (Uses::new(g, roots), Table::from_iter(roots.iter().copied()));
    let strict = g.strictness(roots, |id| stored.get(id).is_some());
    g.rewrite(roots, |g, id, new| {
        if g.level(id) == Level::State && strict.get(id).is_none() { rule(g, &uses, id, new) } else { None }
    })
}

/// A division as a product, where the reciprocal is hoisted or shared, and cannot overflow.
fn quotient(g: &mut Graph, uses: &Uses, id: Id, new: Renewed<'_>) -> Option<Id> {
    let node = Some(g.node(id)).filter(|node| node.op == Op::Div)?;
    let [above, below, _] = node.args.map(new);
    let invertible = match g.as_number(below) {
        Some(number) => (1.0 / INVERTIBLE..INVERTIBLE).contains(&number.value.to_f64().abs()),
        // A product too small to invert has underflowed as written. A sum or a variable has not.
        None => {
            uses.of(node.args[1]).as_divisor > 1
                && g.level(below) == Level::State
                && matches!(g.node(below).op, Op::Mul | Op::Power | Op::Call(Function::Sqrt))
        }
    };
    let (above, below) = if invertible {
        (above, below)
    } else if g.level(below) == Level::Params {
        // The first factor is never infinite, and the second makes up what it lacks.
        let unit = g.call(Function::InverseSize, below);
        (g.mul(above, unit), g.mul(below, unit))
    } else {
        return None;
    };
    let reciprocal = g.div(Id::ONE, below);
    Some(g.mul(above, reciprocal))
}

/// c·xⁿ as (c·x)·xⁿ⁻¹ for odd n, which is one product less deep. c·x lies between c and c·xⁿ.
fn scaled_power(g: &mut Graph, uses: &Uses, id: Id, new: Renewed<'_>) -> Option<Id> {
    let [power, scale] = factors(g, id, |a, b| uses.is_own(g, a, Op::Power) && g.level(b) < Level::State)?;
    let [base, exponent, _] = g.node(power).args;
    let n = g.as_integer(exponent).filter(|n| n % 2 == 1 && g.node(base).op != Op::Call(Function::Sqrt))?;
    let lower = g.integer(n - 1);
    let (first, rest) = (g.mul(scale, new(base)), g.power(new(base), lower));
    Some(g.mul(first, rest))
}

/// The factors of a product, in an order that passes the test.
fn factors(g: &Graph, id: Id, test: impl Fn(Id, Id) -> bool) -> Option<[Id; 2]> {
    let Node { op, args: [a, b, _] } = g.node(id);
    [[a, b], [b, a]].into_iter().find(|&[a, b]| op == Op::Mul && test(a, b))
}

/// s·(a·b) as (s·a)·b, where s·a is then hoisted, or is ready by the time that b is. It is the one
/// product that was not written, so `f32`, whose range a step and a factor can outrun, does without.
fn stepped_product(g: &mut Graph, uses: &Uses, depths: &Table<u32>, id: Id, new: Renewed<'_>) -> Option<Id> {
    let [product, step] = factors(g, id, |a, b| uses.is_own(g, a, Op::Mul) && g.level(b) == Level::Step)?;
    let chain = from_constant(g, uses, product, PRODUCT_DEPTH)
        .or_else(|| factors(g, product, |a, b| depths.get(a) < depths.get(b)).map(Vec::from))?;
    let (&last, rest) = chain.split_last()?;
    let first = rest.iter().fold(step, |product, &factor| g.mul(product, new(factor)));
    let [a, b] =
        [[first, new(product)], [new(last), step]].map(|[wide, narrow]| g.call_with(Function::IfWide, wide, narrow));
    Some(g.mul(a, b))
}

/// A product as a factor that does not change with the state, then what multiplies it in turn.
fn from_constant(g: &Graph, uses: &Uses, product: Id, depth: usize) -> Option<Vec<Id>> {
    factors(g, product, |a, _| g.level(a) < Level::State).map(Vec::from).or_else(|| {
        let [a, b, _] = g.node(product).args;
        [[a, b], [b, a]]
            .into_iter()
            .filter(|&[inner, _]| depth > 1 && uses.is_own(g, inner, Op::Mul))
            .find_map(|[inner, last]| Some([from_constant(g, uses, inner, depth - 1)?, vec![last]].concat()))
    })
}

/// For each sum, the terms along its longest chain of partial sums; and the most of those.
fn sum_lengths(g: &Graph, roots: &[Id]) -> (Table<usize>, usize) {
    let (uses, mut lengths, mut longest) = (Uses::new(g, roots), Table::new(), 0);
    for id in g.changing(roots).into_iter().filter(|&id| g.node(id).op == Op::Add) {
        let partial = g.node(id).args.map(|arg| lengths.get(arg).copied().filter(|_| uses.is_own(g, arg, Op::Add)));
        let length = partial[0].max(partial[1]).unwrap_or(1) + 1;
        lengths.set(id, length);
        longest = longest.max(length);
    }
    (lengths, longest)
}

/// A long sum as several shorter ones, each in its written order.
fn long_sum(g: &mut Graph, uses: &Uses, lengths: &Table<usize>, id: Id, new: Renewed<'_>) -> Option<Id> {
    let is_partial = uses.of(id).count == 1 && uses.of(id).as_term == 1;
    let length = lengths.get(id).copied().filter(|&length| length > LONG_SUM && !is_partial)?;
    let (mut terms, mut rest) = (Vec::new(), id);
    for _ in 1..length {
        let mut pair = [0, 1].map(|place| g.node(rest).args[place].signed(rest));
        pair.sort_by_key(|&part| lengths.get(part).filter(|_| uses.is_own(g, part, Op::Add)));
        terms.push(new(pair[0]));
        rest = pair[1];
    }
    terms.push(new(rest));
    terms.reverse();
    let parts: Vec<_> = terms
        .chunks(terms.len().div_ceil(CHAINS))
        .map(|chain| chain.iter().fold(Id::ZERO, |sum, &term| g.add(sum, term)))
        .collect();
    Some(parts.into_iter().fold(Id::ZERO, |total, part| g.add(total, part)))
}

/// f(−(a + b)·c) as f((−a − b)·c), since a sum takes signs for free and a function waits for one.
/// This comes last: rebuilding the sum would bring the sign back out.
fn negated_argument(g: &mut Graph, uses: &Uses, id: Id, new: Renewed<'_>) -> Option<Id> {
    let Node { op: Op::Call(function), args: [x, ..] } = g.node(id) else { return None };
    if function.arity() != 1 || !x.is_negated() || !uses.is_own(g, x, Op::Mul) {
        return None;
    }
    let [sum, scale] = factors(g, x, |a, _| uses.is_own(g, a, Op::Add))?;
    let opposite = g.opposite_sum(new(sum));
    let argument = g.mul(opposite, new(scale));
    Some(g.call(function, argument))
}
