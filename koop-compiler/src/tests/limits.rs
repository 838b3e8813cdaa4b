//! Each limit of the language page, at its value and just past it.

use super::{compile, derive};
use crate::limits::Limits;
use crate::report::Report;
use crate::text::Isolated;
use crate::{analyse, syntax, tokens};

/// `body(size)` must be accepted at `limit`, and refused one past it.
#[track_caller]
fn assert_limit(limit: usize, body: impl Fn(usize) -> String) {
    let (at, past) = (compile(&body(limit)), compile(&body(limit + 1)));
    assert!(at.0.is_some(), "{}", at.1);
    assert!(past.0.is_none() && past.1.contains("the limit of"), "{}", past.1);
}

#[test]
fn sizes() {
    assert_limit(1024, |n| format!("state y, x[{n} - 1]; dy/dt = 1; for i in 1..{n} {{ dx[i - 1]/dt = 1; }}"));
    assert_limit(4096, |n| format!("state x; dx/dt = 1; params a[{n} - 1] = 0, b = 0;"));
    assert_limit(4096, |n| format!("state x; dx/dt = 1; const A[{n}] = 0, B[4096] = 0;"));
    assert_limit(4096, |n| format!("state x; dx/dt = 1; for i in 0..{n} {{ when x > i {{ stop; }} }}"));
    assert_limit(4096 - 7, |n| format!("state x; table f; dx/dt = f(x); params a[{n}] = 0;"));
    assert_limit(8, |n| format!("state x; dx/dt = 1; params a{} = 0;", "[1]".repeat(n)));
}

#[test]
fn nesting() {
    for (before, after) in [
        ("(", ")"),
        ("1 + x * (", ")"),
        ("sin(", ")"),
        ("", ".sin()"),
        ("-", ""),
        ("x^", ""),
        ("if x > 0 { 1 } else { ", " }"),
    ] {
        assert_limit(100, |n| format!("state x; dx/dt = {}x{};", before.repeat(n), after.repeat(n)));
    }
    assert_limit(100, |n| {
        format!("state x; dx/dt = if x > 0 {{ 1 }} {} else {{ 3 }};", "else if x > 1 { 2 } ".repeat(n))
    });
    assert_limit(100, |n| {
        let loops: String = (0..n).map(|k| format!("for i{k} in 0..1 {{ ")).collect();
        format!("state x; {loops} dx/dt = 1; {}", "}".repeat(n))
    });
}

#[test]
fn definitions_used_before_they_are_stated() {
    let chain = |word: &str, n: usize, [before, after]: [&str; 2]| {
        let links: String = (0..n).map(|k| format!("{word} a{k} = {before}a{}{after};", k + 1)).collect();
        format!("state x; dx/dt = a0 * x; {links} {word} a{n} = 1;")
    };
    assert_limit(300, |n| chain("let", n, ["", " * x + 1"]));
    assert_limit(150, |n| chain("let", n, ["sin(", " * x + 1)"]));
    assert_limit(300, |n| chain("const", n, ["", " + 1"]));
    assert_limit(300, |n| {
        let links: String = (1..n).map(|k| format!("fn f{k}(y) = f{}(y) + 1;", k + 1)).collect();
        format!("state x; dx/dt = f1(x); {links} fn f{n}(y) = y;")
    });
}

#[test]
fn terms() {
    assert_limit(1_000_000, |n| format!("state x; dx/dt = x * sum(i in 0..{n}, 1);"));
}

#[test]
fn operations() {
    // Each turn adds a product and a sum, and the first turn one sum less.
    assert_limit(100_000, |n| {
        format!("state x; dx/dt = 1; observable g = sum(i in 0..50_000, x * (i + 2)){};", " + 1".repeat(n - 99_999))
    });
}

#[test]
fn operations_in_a_sweep() {
    // Every coordinate reads the others, so each is a group. A flow x + s·F takes one product beyond F.
    let body = |extra: usize| {
        let others = "sum(j in 0..100 if j != i, x[j])";
        format!(
            "state x[100]; params k = 1; orders 1; let long = sum(j in 0..450, k * (j + 2));
            for i in 0..100 {{ dx[i]/dt = ({others} + long) * k + if i < {extra} {{ 1 }} else {{ 0 }}; }}"
        )
    };
    assert_limit(100_000, |n| body(n - 100_000));
}

#[test]
fn factors_in_a_nested_step() {
    let count = |n| koop_core::catalogue::nested_factor_count(n, 7).unwrap();
    let most = (1..).take_while(|&n| count(n) <= 5_000_000).last().unwrap();
    assert_limit(most, |n| format!("state x[{n}]; for i in 0..{n} {{ dx[i]/dt = 1; }} methods nested_w1;"));
}

#[test]
fn visits_and_entries() {
    let said = |body: &str, limits: Limits| {
        let mut report = Report::default();
        let system = syntax::parse_one(&tokens::lex(body, 0).unwrap(), &mut Isolated, &mut report).unwrap();
        let is_planned = analyse(&system, limits, &mut report).1.is_some();
        assert_eq!(is_planned, !report.has_errors());
        report.errors().map(|error| error.text).collect::<String>()
    };
    let dense = "state x[5]; for i in 0..5 { dx[i]/dt = sum(j in 0..5, (i + j + 1) * x[j]); }";
    assert_eq!(said(dense, Limits { entries: 25, ..Limits::INTERPRETED }), "");
    assert!(said(dense, Limits { entries: 24, ..Limits::INTERPRETED }).contains("the limit of 24 entries"));
    // Each of 100 equations reads 200 nodes.
    let mean = "state x[100]; let total = sum(j in 0..100, x[j]); for i in 0..100 { dx[i]/dt = total; }";
    assert_eq!(said(mean, Limits { visits: 30_000, ..Limits::INTERPRETED }), "");
    assert!(said(mean, Limits { visits: 10_000, ..Limits::INTERPRETED }).contains("the limit of 10000 operations"));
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
        assert!(compile(&format!("state x; dx/dt = {deep};")).1.contains("nested past the limit"));
    }
    let backward: String = (0..5000).map(|k| format!("let a{k} = a{} + 1;", k + 1)).collect();
    assert!(compile(&format!("state x; dx/dt = a0; {backward} let a5000 = x;")).1.contains("nested past the limit"));
}
