//! The checks of frozen maps and invariants.

use super::{compile, derive};

fn verdict(body: &str) -> Option<&'static str> {
    let said = compile(body).1;
    ["Error", "PartialMap", "DoubtfulInvariant"].into_iter().find(|word| said.contains(word))
}

#[test]
fn claims_are_tried_as_far_out_as_their_constants_reach() {
    for partial in [
        "state x; dx/dt = -min(x, 5); frozen x(s) = x * exp(-s);",
        "state x; dx/dt = if t > 20 { 1 } else { 0 }; frozen x(s) = x;",
        "state x; params K = 1e12; dx/dt = x * (1 - x / K); frozen x(s) = x * exp(s);",
        "state x; dx/dt = sqrt(-1 - x^2); frozen x(s) = x + 7;",
    ] {
        assert_eq!(verdict(partial), Some("PartialMap"), "{partial}");
    }
    for wrong in [
        "state x; dx/dt = sqrt(x - 1e5); frozen x(s) = x + 7;",
        "state x, v; dx/dt = v; dv/dt = -x - max(x - 3, 0); invariant E = x^2 + v^2;",
    ] {
        assert_eq!(verdict(wrong), Some("Error"), "{wrong}");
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
fn claims_are_tried_on_both_sides_of_every_switch() {
    for (equation, map) in [
        ("-min(0.1 * x, 1)", "x * exp(-0.1 * s)"),
        ("-min(x * k * k * k, 1)", "x * exp(-k^3 * s)"),
        ("-max(x, -1 / k^2)", "x * exp(-s)"),
        ("if abs(x * k - 1) < 0.01 { 0 } else { -x }", "x * exp(-s)"),
        ("if x^2 * 1e5 < k^4 { 0 } else { -x }", "x * exp(-s)"),
        ("if x^2 * k^3 > y^2 { 0 } else { -x }", "x * exp(-s)"),
        ("if k^2 * t > 1 { 0 } else { -x }", "x * exp(-s)"),
    ] {
        let body = format!("state x, y; params k = 0.01; dx/dt = {equation}; dy/dt = 0; frozen x(s) = {map};");
        assert_eq!(verdict(&body), Some("PartialMap"), "{equation}");
    }
    let spring = "state x, v; dx/dt = v; dv/dt = -x - max(0.001 * x - 1, 0); invariant E = x^2 + v^2";
    assert_eq!(verdict(&format!("{spring};")), Some("DoubtfulInvariant"));
    assert_eq!(verdict(&format!("{spring} + 1000 * max(0.001 * x - 1, 0)^2;")), None);
}

#[test]
fn an_invariant_is_followed_into_its_domain() {
    for (invariant, said) in [
        ("ln(x - 20000)", "is not conserved"),
        ("sqrt(-1e30 - x)", "is not conserved"),
        ("asin(1e9 * x)", "is not conserved"),
        ("sqrt(-1 - x^2)", "could not be checked"),
    ] {
        let (derived, report) = compile(&format!("state x; dx/dt = 1; invariant c = {invariant};"));
        assert!(derived.is_some() && report.contains(said), "{invariant}: {report}");
    }
    assert_eq!(verdict("state x; dx/dt = x - 20000; invariant c = ln(x - 20000) - t;"), None);
}

#[test]
fn a_claim_is_not_blamed_for_the_arithmetic_that_checks_it() {
    for k in ["1e-25", "6e23", "1e-100", "1e100"] {
        let body = format!("state x; params k = {k}; dx/dt = k * (1 + x^2); frozen x(s) = tan(atan(x) + k * s");
        assert_eq!(verdict(&format!("{body});")), None, "{k}");
        assert_eq!(verdict(&format!("{body} * 1.001);")), Some("Error"), "{k}");
    }
    for (force, well) in [
        ("-2 * tanh(q / w) / cosh(q / w)^2 / w", "1 / cosh(q / w)^2"),
        ("-2 * tanh(q / w) * cosh(q / w)^-2 / w", "1 - tanh(q / w)^2"),
        ("-2 * q / w^2 * exp(-(q / w)^2)", "1 / exp((q / w)^2)"),
        ("1 / (1 + exp(-q / w))", "w * ln(1 + exp(q / w))"),
    ] {
        for w in [0.03, 0.01, 0.003, 0.001] {
            let body = format!("state q, p; params w = {w}; dq/dt = p; dp/dt = {force}; invariant e = p^2 / 2 -");
            assert_eq!(verdict(&format!("{body} ({well});")), None, "{well} at {w}");
            assert!(w < 0.01 || verdict(&format!("{body} 2 * ({well});")).is_some(), "twice {well} at {w}");
        }
    }
}

#[test]
fn the_default_solver_takes_no_given_map() {
    let derived = derive("state x; dx/dt = exp(-x); frozen x(s) = ln(exp(x) + s);").unwrap();
    assert!(derived.splitting.flows[0].increment.is_some() && derived.splitting.flows[0].trusted.is_none());
}
