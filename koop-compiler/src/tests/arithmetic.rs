//! The arithmetic contract, on random expressions at the ends of the range and the edges of domains.
//!
//! The planned operations are run in `f64` and `f32`, with and without fused multiply-adds, beside
//! the expression as written.

use koop_core::number::Real;
use proptest::prelude::*;

use super::{derive, seeded};
use crate::graph::{Graph, Id, Op, Relation, Table, Var};
use crate::plan;

#[derive(Clone, Debug)]
enum Tree {
    Leaf(usize),
    Node(&'static str, Box<[Tree; 2]>),
}

const LEAVES: [&str; 4] = ["x", "y", "k", "l"];
const ARITHMETIC: [&str; 4] = ["A + B", "A - B", "A * B", "A / B"];
const OTHERS: [&str; 22] = [
    "-A",
    "A - 1",
    "0 - A",
    "A / 49",
    "3 * A",
    "A^2",
    "A^3",
    "A^-1",
    "A^1.5",
    "A * A - B * B",
    "A * B - B * x",
    "A / l - 1",
    "sqrt(A)",
    "ln(A)",
    "asin(A)",
    "abs(A)",
    "sign(A)",
    "atan(A)",
    "atan2(A, B)",
    "min(A, B)",
    "if A < B { x } else { k }",
    "if A == B { y } else { l }",
];

/// A value as written, and how far the contract lets the compiler be from it.
#[derive(Clone, Copy)]
struct Written<T> {
    value: T,
    slack: f64,
}

impl Tree {
    fn text(&self) -> String {
        match self {
            Self::Leaf(k) => LEAVES[*k].to_owned(),
            Self::Node(form, parts) => {
                format!("({})", form.replace('A', &parts[0].text()).replace('B', &parts[1].text()))
            }
        }
    }

    /// `None` where the contract promises nothing: a product has left the range, or is infinite and has a
    /// factor that is only rounding.
    fn written<T: Format>(&self, at: [T; 4]) -> Option<Written<T>> {
        let exact = |value| Written { value, slack: 0.0 };
        let (form, parts) = match self {
            Self::Leaf(k) => return Some(exact(at[*k])),
            Self::Node(form, parts) => (*form, parts),
        };
        let a = parts[0].written(at)?;
        let b = if form.contains('B') { parts[1].written(at)? } else { a };
        let ([x, y, k, l], of) = (at.map(exact), |number| exact(T::of(number)));
        let size = |w: Written<T>| w.value.to_f64().abs();
        let rounded = |value: T, slack: f64| {
            let slack = slack + 4.0 * T::EPSILON * value.to_f64().abs();
            Written { value, slack: if T::of(slack).finite() { slack } else { f64::INFINITY } }
        };
        let scaled = |value: T, slack, [a, b]: [Written<T>; 2]| {
            let is_plain = [a, b].iter().all(|&w| size(w) > 0.0 && size(w).is_finite());
            let may_vanish = [a, b].iter().any(|&w| w.slack > size(w));
            if is_plain { value.is_normal() } else { value.finite() || !may_vanish }.then(|| rounded(value, slack))
        };
        let sub = |a: Written<T>, b: Written<T>| rounded(a.value - b.value, a.slack + b.slack);
        let mul = |a: Written<T>, b: Written<T>| {
            scaled(a.value * b.value, a.slack * (size(b) + b.slack) + b.slack * size(a), [a, b])
        };
        // A divisor, and the argument of a function with an edge, pass on no slack: they must be exact.
        let div = |a: Written<T>, b: Written<T>| scaled(a.value / b.value, a.slack / size(b), [a, b]);
        let negative = |a: Written<T>| Written { value: -a.value, ..a };
        Some(match form {
            "A + B" => sub(a, negative(b)),
            "A - B" => sub(a, b),
            "A * B" => mul(a, b)?,
            "A / B" => div(a, b)?,
            "-A" => negative(a),
            "A - 1" => sub(a, of(1.0)),
            "0 - A" => sub(of(0.0), a),
            "A / 49" => div(a, of(49.0))?,
            "3 * A" => mul(of(3.0), a)?,
            "A^2" => mul(a, a)?,
            "A^3" => mul(mul(a, a)?, a)?,
            "A^-1" => div(of(1.0), a)?,
            "A^1.5" => mul(exact(a.value), exact(a.value.sqrt()))?,
            "A * A - B * B" => sub(mul(a, a)?, mul(b, b)?),
            "A * B - B * x" => sub(mul(a, b)?, mul(b, x)?),
            "A / l - 1" => sub(div(a, l)?, of(1.0)),
            "sqrt(A)" => rounded(a.value.sqrt(), 0.0),
            "ln(A)" => rounded(a.value.ln(), 0.0),
            "asin(A)" => rounded(a.value.asin(), 0.0),
            "abs(A)" => exact(a.value.abs()),
            "sign(A)" => exact(a.value.sign()),
            "atan(A)" => rounded(a.value.atan(), if size(a).is_finite() { a.slack } else { 0.0 }),
            "atan2(A, B)" => rounded(a.value.atan2(b.value), 0.0),
            "min(A, B)" => exact(a.value.least(b.value)),
            "if A < B { x } else { k }" => [k, x][usize::from(a.value < b.value)],
            _ => [l, y][usize::from(a.value == b.value)],
        })
    }

    /// Whether it subtracts something from itself, which the language drops.
    fn cancels(&self) -> bool {
        let Self::Node(form, parts) = self else { return false };
        let (a, b) = (parts[0].text(), parts[1].text());
        (form.contains('-') && form.contains('B') && (a == b || a == "x")) || parts.iter().any(Self::cancels)
    }
}

trait Format: Real {
    /// Sizes near both ends of the range, near their square roots, and below the normal range.
    const SIZES: [f64; 5];
    fn is_normal(self) -> bool;
    fn fused(self, a: Self, b: Self) -> Self;
}

macro_rules! format_of {
    ($type:ty, $sizes:expr) => {
        impl Format for $type {
            const SIZES: [f64; 5] = $sizes;
            fn is_normal(self) -> bool {
                <$type>::is_normal(self)
            }
            fn fused(self, a: Self, b: Self) -> Self {
                <$type>::mul_add(self, a, b)
            }
        }
    };
}
format_of!(f64, [3e-312, 7e-300, 3e-170, 7e170, 3e300]);
format_of!(f32, [3e-41, 7e-35, 3e-22, 3e22, 7e35]);

/// The value of `root` by the operations of the graph. With `fuses`, every sum that may takes in a product.
fn run<T: Format>(graph: &Graph, root: Id, fuses: bool, value_of: impl Fn(Var) -> T) -> T {
    let (mut values, mut truths) = (Table::<T>::new(), Table::new());
    let read = |values: &Table<T>, id: Id| {
        values.get(id).map_or(T::of(0.0), |&value| if id.is_negated() { -value } else { value })
    };
    for id in graph.under(&[root]) {
        let node = graph.node(id);
        let [a, b, c] = node.args.map(|arg| read(&values, arg));
        let product = (0..2).find(|&k| fuses && graph.node(node.args[k]).op == Op::Mul);
        let value = match (node.op, product) {
            (Op::Const(number), _) => T::of(number.value.to_f64()),
            (Op::Var(var), _) => value_of(var),
            (Op::Add, Some(k)) => {
                let [p, q, _] = graph.node(node.args[k]).args;
                read(&values, p.signed(node.args[k])).fused(read(&values, q), [b, a][k])
            }
            (Op::Add | Op::StrictAdd, _) => a + b,
            (Op::Mul, _) => a * b,
            (Op::Div, _) => a / b,
            (Op::Call(function), _) => function.evaluate(a, b),
            (Op::Select, _) => [c, b][usize::from(truths.get(node.args[0]) == Some(&true))],
            (Op::Compare(relation), _) => {
                truths.set(id, if relation == Relation::Less { a < b } else { a == b });
                continue;
            }
            (op, _) => panic!("no tree gives {op:?}"),
        };
        values.set(id, value);
    }
    read(&values, root)
}

/// Few values, so that they often meet: zeros, ones, mild numbers, and the format's extremes.
fn value<T: Format>(choice: usize) -> T {
    let sizes = [[0.0, 1.0, 0.7, 0.1, 49.0], T::SIZES].concat();
    T::of(sizes[choice / 4] * if choice.is_multiple_of(4) { -1.0 } else { 1.0 })
}

/// Two values shared out among the leaves, or one for each.
fn points() -> impl Strategy<Value = [usize; 4]> {
    let any = || 0..40_usize;
    let shared = ([any(), any()], 0..16_usize).prop_map(|(pair, bits)| [0, 1, 2, 3].map(|k| pair[bits >> k & 1]));
    prop_oneof![2 => shared, 1 => [any(), any(), any(), any()]]
}

fn trees() -> impl Strategy<Value = Tree> {
    (0..LEAVES.len()).prop_map(Tree::Leaf).prop_recursive(4, 16, 2, |inner| {
        let form = prop_oneof![prop::sample::select(&ARITHMETIC[..]), prop::sample::select(&OTHERS[..])];
        (form, [inner.clone(), inner]).prop_map(|(form, parts)| Tree::Node(form, parts.into()))
    })
}

fn agree<T: Format>(
    tree: &Tree,
    graph: &Graph,
    [field, moved]: [Id; 2],
    point: [usize; 4],
    s: f64,
) -> Result<(), TestCaseError> {
    let at = point.map(value::<T>);
    let Some(Written { value, slack }) = tree.written(at) else { return Ok(()) };
    let value_of = |var| match var {
        Var::State(i) => at[i],
        Var::Param(k) => at[2 + k],
        Var::Step => T::of(s),
        _ => T::of(0.0),
    };
    let stepped = value * T::of(s);
    let in_range = (stepped.is_normal() || !value.is_normal()) && T::of(slack * s).finite();
    let expected = [(field, value, slack), (moved, stepped, slack * s + 4.0 * T::EPSILON * stepped.to_f64().abs())];
    for (&(root, value, slack), fuses) in
        expected[..1 + usize::from(in_range)].iter().flat_map(|case| [(case, false), (case, true)])
    {
        let found = run(graph, root, fuses, value_of);
        let both_undefined = found.to_f64().is_nan() && value.to_f64().is_nan();
        let near =
            found == value || (value.finite() && (slack.is_infinite() || (found - value).to_f64().abs() <= slack));
        prop_assert!(both_undefined || near, "{} at {at:?} is {value:?}, not {found:?}", tree.text());
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_field_and_the_step_keep_the_range_the_domain_and_the_branch(
        tree in trees().prop_filter("x - x is 0", |tree| !tree.cancels()),
        points in prop::collection::vec(points(), 12),
        power in -80..80,
    ) {
        let body = format!("state x, y, z; params k = 1, l = 1; dx/dt = 0; dy/dt = 0; dz/dt = {};", tree.text());
        let plan = plan::plan(derive(&body).unwrap(), true).unwrap();
        let mut stores = plan.strang.outer.iter().chain(&plan.strang.inner).flat_map(|program| &program.stores);
        let Some(&(_, moved)) = stores.find(|(var, _)| *var == Var::Moved(2)) else {
            return Err(TestCaseError::reject("it cancels in a less plain way"));
        };
        for point in points {
            agree::<f64>(&tree, &plan.derived.model.graph, [plan.field[2], moved], point, 1.0)?;
            agree::<f32>(&tree, &plan.derived.model.graph, [plan.field[2], moved], point, 2.0_f64.powi(power))?;
        }
    }
}
