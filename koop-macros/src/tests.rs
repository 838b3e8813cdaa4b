//! Tests of the compiler as a whole, and seeded property tests of its mathematics.

use koop_runtime::DoubleDouble;
use proc_macro2::{Group, TokenStream, TokenTree};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::flows::{self, Derived, Origin};
use crate::graph::{Function, Graph, Id, Op, Var};
use crate::report::Report;
use crate::{check, plan, syntax};

fn expand(source: &str) -> TokenStream {
    crate::expand(format!("koop {source}").parse().unwrap())
}

fn derive(body: &str) -> Option<Derived> {
    let (system, mut report) =
        syntax::parse(format!("system S {{ {body} }}").parse().unwrap(), &mut Report::default()).pop()?;
    check::check(&system, &mut report).1.and_then(|model| flows::derive(model, &mut report))
}

const PREY: &str = "pub system Prey {
    state x, y; params alpha = 0.5, beta = 0.02;
    dx/dt = x * (alpha - beta * y); dy/dt = y * (x / 100 - 0.1);
    frozen x(s) = x * exp(s * (alpha - beta * y));
    orders 3;
}";

const EVERYTHING: &str = "/// Docs.
    pub(crate) system All {
    const N = 3, W[2] = [1, 2]; state q[N], v; params m[N] = [1, 2, 3], g = 8/3;
    for i in 0..N { let d = q[(i + 1) % N] - q[i]; let e[i] = d^2; dq[i]/dt = if i == 0 { d } else { m[i] * e[i].sin() }; }
    dv/dt = sum(j in 0..N if j != 1 && !(j > 5), q[j]) - g * v + W[1] * cos(t);
    #[allow(partial_map)] frozen q[0](s) = q[1] + (q[0] - q[1]) * exp(-s);
    observable top = max(v, 0) ** 2; invariant one = 1; sweep v, q; orders 2; methods yoshida4;
}";

#[test]
fn the_expansion_reads_like_the_paper() {
    insta::assert_snapshot!(prettyplease::unparse(&syn::parse2(expand(PREY)).unwrap()));
}

#[test]
fn flows_are_recognised_however_they_are_written() {
    use Origin::*;
    for (field, origin) in [
        ("y * sin(t)", Constant),
        ("(x + y) - x + y", Constant),
        ("a", Affine),
        ("(y - x) / y + if y > 0 { x } else { 1 }", Affine),
        ("(x + 1) * (y - x)", Quadratic),
        ("a^2 - x", Quadratic),
        ("sqrt(2 * y * x)", PowerLaw),
        ("y / x^2", PowerLaw),
        ("x^3 - x", Numerical),
        ("if x > 0 { x } else { 1 }", Numerical),
        ("1 / (1 + x)", Numerical),
    ] {
        let derived = derive(&format!("state x, y; let a = y * (2 - x); dx/dt = {field}; dy/dt = 1;")).unwrap();
        assert_eq!(derived.flows[0].origin, origin, "{field}");
    }
}

#[test]
fn claims_are_tried_as_far_out_as_their_constants_reach() {
    let verdict = |body: &str| {
        let output = expand(&format!("system S {{ {body} }}")).to_string();
        ["compile_error", "PARTIAL_MAP"].into_iter().find(|word| output.contains(word))
    };
    for partial in [
        "state x; dx/dt = -min(x, 5); frozen x(s) = x * exp(-s);",
        "state x; dx/dt = if t > 20 { 1 } else { 0 }; frozen x(s) = x;",
        "state x; params K = 1e12; dx/dt = x * (1 - x / K); frozen x(s) = x * exp(s);",
        "state x; dx/dt = sqrt(-1 - x^2); frozen x(s) = x + 7;",
    ] {
        assert_eq!(verdict(partial), Some("PARTIAL_MAP"), "{partial}");
    }
    for wrong in [
        "state x; dx/dt = sqrt(x - 1e5); frozen x(s) = x + 7;",
        "state x, v; dx/dt = v; dv/dt = -x - max(x - 3, 0); invariant E = x^2 + v^2;",
    ] {
        assert_eq!(verdict(wrong), Some("compile_error"), "{wrong}");
    }
    for right in [
        "state x; params K = 1e10, r = 30; dx/dt = r * x * (1 - x / K); frozen x(s) = K * x * exp(r * s) / (K + x * expm1(r * s));",
        "state x; params k = 900; dx/dt = k * exp(-x); frozen x(s) = ln(exp(x) + k * s);",
        "state x; params k = 50; dx/dt = k + k * x^2; frozen x(s) = tan(atan(x) + k * s);",
    ] {
        assert_eq!(verdict(right), None, "{right}");
    }
}

#[test]
fn a_kick_computes_each_distance_once() {
    let bodies = "state q[5][3], v[5][3]; for i in 0..5 { for k in 0..3 { dq[i][k]/dt = v[i][k];
        dv[i][k]/dt = sum(j in 0..5 if j != i, (q[j][k] - q[i][k]) / sqrt(sum(l in 0..3, (q[i][l] - q[j][l])^2))^3); } } orders 2;";
    let plan = plan::plan(derive(bodies).unwrap());
    let graph = &plan.derived.model.graph;
    for program in [&plan.strang.inner[0], &plan.units[1].program] {
        let count = |op| graph.under(&program.values).into_iter().filter(|&id| graph.node(id).op == op).count();
        assert_eq!([count(Op::Call(Function::Sqrt)), count(Op::Div)], [10, 10]);
    }
}

#[test]
fn docs_say_whether_a_sweep_is_symplectic() {
    let docs = |sweep: &str| {
        expand(&format!("system S {{ state x, p, y, q; dx/dt = p; dy/dt = q; dp/dt = -y; dq/dt = -x; {sweep} }}"))
            .to_string()
    };
    assert!(docs("").contains("`x, y`, then `p, q`") && !docs("").contains("not symplectic"));
    assert!(docs("sweep x, p, y, q;").contains("not symplectic"));
}

#[test]
fn the_largest_sizes_compile_and_deeper_nesting_is_refused() {
    let chain = "state x[1024]; let sum[0] = x[0]; for i in 1..1024 { let sum[i] = sum[i - 1] + x[i]; dx[i]/dt = x[i - 1]; } dx[0]/dt = sum[1023];";
    assert!(derive(chain).is_some());
    assert!(derive(&format!("state x; dx/dt = x{};", " + x^2".repeat(5000))).is_some());
    for deep in [
        "-".repeat(5000) + "x",
        "x^".repeat(5000) + "x",
        format!("x{}", ".sin()".repeat(5000)),
        "if x > 0 { 1 } else ".repeat(5000) + "{ 0 }",
    ] {
        assert!(
            expand(&format!("system S {{ state x; dx/dt = {deep}; }}")).to_string().contains("nested past the limit")
        );
    }
    let backward: String = (0..5000).map(|k| format!("let a{k} = a{} + 1;", k + 1)).collect();
    assert!(
        expand(&format!("system S {{ state x; dx/dt = a0; {backward} let a5000 = x; }}"))
            .to_string()
            .contains("nested past the limit")
    );
}

/// The tokens with the one at `place`, counted through groups, replaced by what `change` gives.
fn mutate(tokens: TokenStream, place: &mut isize, change: &dyn Fn(TokenTree) -> Option<Vec<TokenTree>>) -> TokenStream {
    let replace = |tree: TokenTree| {
        *place -= 1;
        match tree {
            _ if *place == -1 => change(tree),
            TokenTree::Group(group) => {
                Some(vec![Group::new(group.delimiter(), mutate(group.stream(), place, change)).into()])
            }
            other => Some(vec![other]),
        }
    };
    tokens.into_iter().map_while(replace).flatten().collect()
}

#[test]
fn no_cut_or_mutation_panics_or_emits_broken_code() {
    let others: Vec<TokenTree> =
        "x t 0 1e308 99999999999 0.5 - ^ % ; , = < if for self _ state N () [] {} \"a\" 2x # ."
            .parse::<TokenStream>()
            .unwrap()
            .into_iter()
            .collect();
    let mut seed = 1_usize;
    for source in [PREY, EVERYTHING] {
        assert!(!expand(source).to_string().contains("compile_error"));
        let tokens: TokenStream = source.parse().unwrap();
        let mut remaining = isize::MAX;
        mutate(tokens.clone(), &mut remaining, &|_| None);
        for place in 0..isize::MAX - remaining {
            let mut pick = || {
                seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                &others[(seed >> 33) % others.len()]
            };
            let [a, b, c] = [pick(), pick(), pick()];
            let changes: [&dyn Fn(TokenTree) -> _; 6] = [
                &|_| None,
                &|_| Some(vec![]),
                &|tree| Some(vec![tree.clone(), tree]),
                &|_| Some(vec![a.clone()]),
                &|_| Some(vec![b.clone()]),
                &|tree| Some(vec![c.clone(), tree]),
            ];
            for change in changes {
                let mutant = mutate(tokens.clone(), &mut place.clone(), change);
                let output = crate::expand(quote::quote!(koop #mutant));
                assert!(!output.is_empty() && !output.to_string().contains("please report"), "{mutant}");
                assert!(syn::parse2::<syn::File>(output).is_ok(), "{mutant}");
            }
        }
    }
}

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
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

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
        prop_assert!(close(value(derived.flows[0].slope, x).to_f64(), slope(|x| value(derived.model.field[0], x), x), 1e-12), "{}", tree.text());
    }

    #[test]
    fn derived_flows_solve_their_equations(tree in trees(3, 4), at in [-1.5..1.5, -1.5..1.5, -1.5..1.5], share in -1.0..1.0_f64) {
        let (derived, point) = (system_of(&tree), at.map(DoubleDouble::from));
        let Some(increment) = derived.flows[0].increment else { return Ok(()) };
        let moved = |s| evaluate(&derived.model.graph, increment, point, s);
        // Short of any pole.
        let pace = evaluate(&derived.model.graph, derived.flows[0].slope, point, 0.0.into()).to_f64().abs() + tree.value(at).abs();
        let s = DoubleDouble::from(0.3 * share / (1.0 + pace));
        prop_assert_eq!(moved(0.0.into()).to_f64(), 0.0);
        prop_assert!(close(slope(moved, s), tree.value([at[0] + moved(s).to_f64(), at[1], at[2]]), 1e-11), "{}", tree.text());
    }
}
