//! Seeded property tests of the compiler's mathematics, at mild values and in 32 digits.

use koop_core::number::DoubleDouble;
use proptest::prelude::*;

use super::{derive, seeded};
use crate::flows::Derived;
use crate::graph::{Graph, Id, Var};
use crate::plan;

/// A random expression, with a meaning in `f64` that owes nothing to the graph.
#[derive(Clone, Debug)]
enum Tree {
    Leaf(usize),
    Unary(usize, Box<Tree>),
    Binary(usize, Box<Tree>, Box<Tree>),
}

const LEAVES: [&str; 7] = ["x", "y", "k", "0", "1", "2", "0.3"];
type Unary = (&'static str, fn(f64) -> f64);
type Binary = (&'static str, fn(f64, f64) -> f64);
const UNARY: [Unary; 20] = [
    ("-A", |a| -a),
    ("A^2", |a| a * a),
    ("A^3", |a| a * a * a),
    ("(2 + A^2)^-1.5", |a| (2.0 + a * a).powf(-1.5)),
    ("sqrt(1 + A^2)^3", |a| (1.0 + a * a).powf(1.5)),
    ("sin(A)", f64::sin),
    ("cos(A)", f64::cos),
    ("tanh(A)", f64::tanh),
    ("atan(A)", f64::atan),
    ("exp(sin(A))", |a| a.sin().exp()),
    ("expm1(cos(A))", |a| a.cos().exp_m1()),
    ("ln(1 + A^2)", |a| (1.0 + a * a).ln()),
    ("cbrt(2 + sin(A))", |a| (2.0 + a.sin()).cbrt()),
    ("asin(sin(A) / 2)", |a| (a.sin() / 2.0).asin()),
    ("acos(sin(A) / 2)", |a| (a.sin() / 2.0).acos()),
    ("tan(sin(A))", |a| a.sin().tan()),
    ("sinh(cos(A))", |a| a.cos().sinh()),
    ("cosh(sin(A))", |a| a.sin().cosh()),
    ("phi1(2 + sin(A))", |a| (2.0 + a.sin()).exp_m1() / (2.0 + a.sin())),
    ("abs(A - 0.123)", |a| (a - 0.123).abs()),
];
const BINARY: [Binary; 9] = [
    ("A + B", |a, b| a + b),
    ("A - B", |a, b| a - b),
    ("A * B", |a, b| a * b),
    ("A / (2 + B^2)", |a, b| a / (2.0 + b * b)),
    ("min(A, B + 0.123)", |a, b| a.min(b + 0.123)),
    ("max(A, B + 0.123)", |a, b| a.max(b + 0.123)),
    ("atan2(A, 1 + B^2)", |a, b| a.atan2(1.0 + b * b)),
    ("(2 + sin(A))^cos(B)", |a, b| (2.0 + a.sin()).powf(b.cos())),
    ("if y > k || !(y < 1) { A } else { B }", |_, _| f64::NAN),
];

impl Tree {
    fn text(&self) -> String {
        match self {
            Self::Leaf(k) => LEAVES[*k].to_owned(),
            Self::Unary(k, a) => format!("({})", UNARY[*k].0.replace('A', &a.text())),
            Self::Binary(k, a, b) => format!("({})", BINARY[*k].0.replace('A', &a.text()).replace('B', &b.text())),
        }
    }

    fn value(&self, at @ [_, y, k]: [f64; 3]) -> f64 {
        match self {
            Self::Leaf(leaf) => at.get(*leaf).copied().unwrap_or_else(|| LEAVES[*leaf].parse().unwrap()),
            Self::Unary(which, a) => UNARY[*which].1(a.value(at)),
            Self::Binary(8, a, b) => if y > k || y >= 1.0 { a } else { b }.value(at),
            Self::Binary(which, a, b) => BINARY[*which].1(a.value(at), b.value(at)),
        }
    }
}

/// Trees over the first `unary` and `binary` operations.
fn trees(unary: usize, binary: usize) -> impl Strategy<Value = Tree> {
    prop_oneof![0..2_usize, 0..LEAVES.len()].prop_map(Tree::Leaf).prop_recursive(4, 20, 2, move |inner| {
        let pair = (prop_oneof![0..3_usize, 0..binary], inner.clone(), inner.clone());
        prop_oneof![1 => (0..unary, inner).prop_map(|(k, a)| Tree::Unary(k, a.into())), 2 => pair.prop_map(|(k, a, b)| Tree::Binary(k, a.into(), b.into()))]
    })
}

fn system_of(tree: &Tree) -> Derived {
    derive(&format!("state x, y; params k = 1; dx/dt = {}; dy/dt = 0;", tree.text())).unwrap()
}

fn evaluate(graph: &Graph, root: Id, [x, y, k]: [DoubleDouble; 3], s: DoubleDouble) -> DoubleDouble {
    let value_of = |var| match var {
        Var::State(0) => x,
        Var::State(_) => y,
        Var::Param(_) => k,
        _ => s,
    };
    graph.evaluate([root], value_of)[0].value
}

fn close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + b.abs())
}

const NUDGE: f64 = 1e-11;

fn slope(f: impl Fn(DoubleDouble) -> DoubleDouble, at: DoubleDouble) -> f64 {
    (f(at + NUDGE.into()) - f(at - NUDGE.into())).to_f64() / (2.0 * NUDGE)
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn simplification_keeps_values(tree in trees(UNARY.len(), BINARY.len()), at in [-1.5..1.5, -1.5..1.5, -1.5..1.5]) {
        let mut derived = system_of(&tree);
        let (graph, field) = (&mut derived.model.graph, derived.model.field[0]);
        for root in [field, plan::arrange(graph, &[field], &|_| 1)[0]] {
            let found = evaluate(graph, root, at.map(DoubleDouble::from), 0.0.into()).to_f64();
            prop_assert!(close(found, tree.value(at), 1e-11), "{}", tree.text());
        }
    }

    #[test]
    fn derivatives_agree_with_differences(tree in trees(UNARY.len(), BINARY.len()), at in [-1.5..1.5, -1.5..1.5, -1.5..1.5]) {
        let (derived, [x, y, k]) = (system_of(&tree), at.map(DoubleDouble::from));
        let value = |root, x| evaluate(&derived.model.graph, root, [x, y, k], 0.0.into());
        prop_assert!(close(value(derived.splitting.flows[0].slope, x).to_f64(), slope(|x| value(derived.model.field[0], x), x), 1e-12), "{}", tree.text());
    }

    #[test]
    fn derived_flows_solve_their_equations(tree in trees(3, 4), at in [-1.5..1.5, -1.5..1.5, -1.5..1.5], share in -1.0..1.0_f64) {
        let (derived, point) = (system_of(&tree), at.map(DoubleDouble::from));
        let Some(increment) = derived.splitting.flows[0].increment else { return Ok(()) };
        let moved = |s| evaluate(&derived.model.graph, increment, point, s);
        // Short of any pole.
        let pace = evaluate(&derived.model.graph, derived.splitting.flows[0].slope, point, 0.0.into()).to_f64().abs() + tree.value(at).abs();
        let s = DoubleDouble::from(0.3 * share / (1.0 + pace));
        prop_assert_eq!(moved(0.0.into()).to_f64(), 0.0);
        prop_assert!(close(slope(moved, s), tree.value([at[0] + moved(s).to_f64(), at[1], at[2]]), 1e-11), "{}", tree.text());
    }
}
