//! Tests of the compiler as a whole.

mod arithmetic;
mod assembler;
mod calculus;
mod claims;
mod guards;
mod interpreter;
mod limits;
mod positivity;
mod switches;
mod text;

use proptest::test_runner::{Config, RngSeed};

use crate::flows::{self, Derived, Origin};
use crate::graph::{Function, Op};
use crate::limits::Limits;
use crate::report::Report;
use crate::text::Isolated;
use crate::{check, plan, syntax, tokens};

/// The system with this body up to its flows, within the macro's limits, and the text of its errors and warnings.
fn compile(body: &str) -> (Option<Derived>, String) {
    let (tokens, mut report) = (tokens::lex(&format!("system S {{ {body} }}"), 0).unwrap(), Report::default());
    let system = syntax::parse_one(&tokens, &mut Isolated, &mut report).unwrap();
    let model = check::check(&system, Limits::COMPILED, &mut report).1;
    let derived = model.and_then(|model| flows::derive(model, &mut report));
    let errors = report.errors().map(|error| format!("Error: {}\n", error.text));
    let warnings = report.warnings().map(|(kind, warning)| format!("{kind:?}: {}\n", warning.text));
    (derived, errors.chain(warnings).collect())
}

fn derive(body: &str) -> Option<Derived> {
    compile(body).0
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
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
        assert_eq!(derived.splitting.flows[0].origin, origin, "{field}");
    }
}

#[test]
fn a_kick_computes_each_distance_once() {
    let bodies = "state q[5][3], v[5][3]; for i in 0..5 { for k in 0..3 { dq[i][k]/dt = v[i][k];
        dv[i][k]/dt = sum(j in 0..5 if j != i, (q[j][k] - q[i][k]) / sqrt(sum(l in 0..3, (q[i][l] - q[j][l])^2))^3); } } orders 2;";
    let plan = plan::plan(derive(bodies).unwrap(), true).unwrap();
    let graph = &plan.derived.model.graph;
    for program in [&plan.strang.inner[0], &plan.units[1].program] {
        let count = |op| graph.under(&program.values).into_iter().filter(|&id| graph.node(id).op == op).count();
        assert_eq!([count(Op::Call(Function::Sqrt)), count(Op::Div)], [10, 10]);
    }
}

#[test]
fn derivatives_of_polynomials_and_their_quotients_need_no_guards() {
    for (field, operations) in [("x * (k - y) - x^3", 4), ("k * x / (y + x)", 5), ("x^2 / (k + x^2)", 7)] {
        let derived = derive(&format!("state x, y; params k = 1; dx/dt = {field}; dy/dt = 1;")).unwrap();
        assert_eq!(derived.model.graph.operations(&[derived.splitting.flows[0].slope]), operations, "{field}");
    }
}

#[test]
fn whenever_is_a_when_that_may_fire_at_the_start_and_is_still_a_name() {
    let body = "state x, whenever; dx/dt = whenever; when x > 1 { whenever = 0; } whenever (x < 1) { whenever = 1; }";
    let whens = derive(body).unwrap().model.whens;
    assert_eq!(whens.iter().map(|when| when.at_start).collect::<Vec<_>>(), [false, true]);
}

#[test]
fn only_the_clock_may_pass_through_an_equality() {
    let said = |condition: &str| {
        compile(&format!("state x, next; params lag = 2; dx/dt = 1; when {condition} {{ next += 1; }}")).1
    };
    for exact in ["t == lag", "t % 24 == 6", "t == next", "t == 1 && x > 0", "t == 1 || t == lag", "next != 1"] {
        assert_eq!(said(exact), "", "{exact}");
    }
    for missed in ["x == 1", "t == 2 * x", "t != lag", "!(t == 1 || x > 0)", "t == 1 && x == 1"] {
        assert!(said(missed).contains("equal only for an instant"), "{missed}");
    }
}
