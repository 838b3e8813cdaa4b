//! Tests of the compiler as a whole.

mod arithmetic;
mod calculus;
mod claims;
mod limits;
mod mutation;

use proc_macro2::TokenStream;
use proptest::test_runner::{Config, RngSeed};

use koop_compiler::flows::{self, Derived, Origin};
use koop_compiler::graph::{Function, Op};
use koop_compiler::report::Report;
use crate::{check, plan, syntax};

fn expand(source: &str) -> TokenStream {
    crate::expand(format!("koop {source}").parse().unwrap())
}

/// The system with this body up to its flows, and the text of its errors and warnings.
fn compile(body: &str) -> (Option<Derived>, String) {
    let (system, mut report) =
        syntax::parse(format!("system S {{ {body} }}").parse().unwrap(), &mut Report::default()).pop().unwrap();
    let derived = check::check(&system, &mut report).1.and_then(|model| flows::derive(model, &mut report));
    (derived, report.into_tokens().to_string())
}

fn derive(body: &str) -> Option<Derived> {
    compile(body).0
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

const PREY: &str = "pub system Prey {
    state x, y; params alpha = 0.5, beta = 0.02;
    dx/dt = x * (alpha - beta * y); dy/dt = y * (x / 100 - 0.1);
    frozen x(s) = x * exp(s * (alpha - beta * y));
    orders 3;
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
        ("y * x * ln(3 / x) - x", Gompertz),
        ("x * ln(x)^2", Numerical),
        ("x * ln(1 + x)", Numerical),
        ("x^3 - x", Numerical),
        ("if x > 0 { x } else { 1 }", Numerical),
        ("1 / (1 + x)", Numerical),
    ] {
        let derived = derive(&format!("state x, y; let a = y * (2 - x); dx/dt = {field}; dy/dt = 1;")).unwrap();
        assert_eq!(derived.flows[0].origin, origin, "{field}");
    }
}

#[test]
fn a_kick_computes_each_distance_once() {
    let bodies = "state q[5][3], v[5][3]; for i in 0..5 { for k in 0..3 { dq[i][k]/dt = v[i][k];
        dv[i][k]/dt = sum(j in 0..5 if j != i, (q[j][k] - q[i][k]) / sqrt(sum(l in 0..3, (q[i][l] - q[j][l])^2))^3); } } orders 2;";
    let plan = plan::plan(derive(bodies).unwrap(), true);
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
fn derivatives_of_polynomials_and_their_quotients_need_no_guards() {
    for (field, operations) in [("x * (k - y) - x^3", 4), ("k * x / (y + x)", 5), ("x^2 / (k + x^2)", 7)] {
        let derived = derive(&format!("state x, y; params k = 1; dx/dt = {field}; dy/dt = 1;")).unwrap();
        assert_eq!(derived.model.graph.operations(&[derived.flows[0].slope]), operations, "{field}");
    }
}
