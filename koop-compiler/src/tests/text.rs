//! Models from text: its tokens, its messages and its limits.

use std::thread;

use crate::{Compiled, compile_text};

const DECAY: &str = "state x = 1; params k = 0.5, w[2] = [2, 3]; dx/dt = -k * x;";

const EVERYTHING: &str = r#"/// Docs.
pub system All { // A comment, /* and /* a nested */ one */.
    const N = 3; state q[N] = 1, θ, n; params m[N] = [1, 2.5e-1, 0x3], g = 8/3; table speed;
    fn hill(y) = y^2 / (1 + y^2);
    for i in 0..N { let d = q[(i + 1) % N] - q[i]; dq[i]/dt = if i == 0 { d } else { m[i] * hill(d).sin() }; }
    dθ/dt = sum(j in 0..N if j != 1 && !(j > 5), abs(q[j])) - g * sqrt(θ) + speed(t) * diff(hill(θ), θ);
    #[allow(partial_map)] frozen q[0](s) = q[1] + (q[0] - q[1]) * exp(-s);
    when θ > 2 { n += 1; stop; } whenever t % 24 == 6 { θ = 0; }
    /** "Top". */ observable top = max(θ, 0) ** 2; methods strang;
}"#;

#[track_caller]
fn compiled(text: &str) -> Compiled {
    compile_text(text).unwrap_or_else(|mistakes| panic!("{mistakes}"))
}

#[track_caller]
fn said(text: &str) -> String {
    compile_text(text).err().expect("the text has a mistake").to_string()
}

#[test]
fn a_text_is_one_system_or_its_statements() {
    for (text, name) in [(DECAY.to_owned(), "Model"), (format!("/// Docs.\npub system Decay {{ {DECAY} }};"), "Decay")]
    {
        let Compiled { program, name: found, defaults, warnings } = compiled(&text);
        assert_eq!((found.as_str(), &*program.coordinates[0]), (name, "x"));
        assert_eq!((defaults, warnings), (vec![0.5, 2.0, 3.0], Vec::new()));
    }
    assert!(said(&format!("system A {{ {DECAY} }} system B {{ {DECAY} }}")).contains("expected one system"));
    assert!(said("// Nothing.").contains("expected a system"));
    assert_eq!(compiled("state system; dsystem/dt = if 1 < system * 2 { 1 } else { 0 };").name, "Model");
}

#[test]
fn tokens_are_those_of_rust() {
    let text = "\u{feff}//! A header.\r\nstate r#fn, θ; /* a /* nested */ comment */\r\n/// A doc.\r\n\
        params a[9] = [1_000, 1., 2.5e-1, 1E+2, 0x1e, 0b11u8, 3f64, 4.sqrt(), sum(i in 1..=3, i)];\r\n\
        dfn/dt = 1 +/**/- 2; dθ/dt = 1; // No newline follows.";
    assert_eq!(compiled(text).defaults, [1000.0, 1.0, 0.25, 100.0, 30.0, 3.0, 3.0, 2.0, 6.0]);
}

#[test]
fn a_mistake_is_shown_on_its_line() {
    let mistakes = compile_text("state θ, y;\r\n\tdθ/dt = 2y;\r\ndy/dt = thta;").err().unwrap();
    let shown = [
        "missing operator in `2y`; to multiply, write `2 * y`",
        " --> line 2, column 10",
        "2 |  dθ/dt = 2y;",
        "  |          ^^",
        "",
        "unknown name `thta`; declare it with `state`, `params`, `const` or `let`",
        " --> line 3, column 9",
        "3 | dy/dt = thta;",
        "  |         ^^^^",
    ];
    assert_eq!((mistakes.line(), mistakes.to_string()), (2, shown.join("\n")));
}

#[test]
fn a_long_line_is_cut_around_the_mistake() {
    let said = said(&format!("state x; dx/dt = {0} oops + {0} 1;", "x + ".repeat(1000)));
    let [_, place, line, carets] = said.lines().collect::<Vec<_>>()[..] else { panic!("{said}") };
    assert_eq!(place, " --> line 1, column 4019");
    assert!(line.starts_with("1 | …") && line.ends_with('…') && line.chars().count() < 110);
    assert_eq!(line.chars().position(|c| c == 'o'), carets.find("^^^^"));
}

#[test]
fn a_warning_has_its_line_too() {
    let warnings = compiled("state x;\ndx/dt = -min(x, 5);\nfrozen x(s) = x * exp(-s);").warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("at only") && only.contains("line 3, column 15")));
}

#[test]
fn what_is_no_token_or_needs_a_crate_is_refused() {
    for (rate, message) in [
        ("(x", "this bracket is never closed; add `)`"),
        ("x)", "this `)` closes nothing"),
        ("(x]", "expected `)`, found `]`"),
        ("1 − x", "'−' is no part of the language; write `-`"),
        ("x /* on", "this comment is never closed"),
        ("r#\"x\"", "this string is never closed"),
        ("\"a\\\"\"", "expected a number, found `\"a\\\"\"`"),
        ("1e99999999999999999999", "too large for any scalar"),
        ("2exp(x)", "write `2 * exp`"),
        ("f(x); extern f(y) = f64::sin", "cannot call Rust"),
        ("1; include \"other.koop\"", "cannot `include` a file"),
    ] {
        let said = said(&format!("state x; dx/dt = {rate};"));
        assert!(said.contains(message), "{said}");
    }
}

#[test]
fn a_text_may_be_ten_times_as_large_as_a_compiled_system() {
    let chain = |n: usize| format!("state x[{n}]; for i in 0..{n} {{ dx[i]/dt = x[(i + 1) % {n}] - x[i]; }}");
    assert_eq!(compiled(&chain(10_000)).program.coordinates.len(), 10_000);
    assert!(said(&chain(10_001)).contains("the limit of 10000 coordinates"));
    assert!(said(&format!("{DECAY} params a[40_000] = 0;")).contains("the limit of 40000 parameters"));
    assert!(said(&format!("{DECAY}{}", " ".repeat(10_000_000))).contains("the limit of 10000000 bytes"));
    assert!(said(&format!("{DECAY} let {} = 1;", "a".repeat(1001))).contains("the limit of 1000 bytes"));
}

#[test]
fn no_nesting_overflows_a_small_stack() {
    let work = || {
        let nested = |n: usize, inner: &str| format!("{}{inner}{}", "sin(1 + x * -".repeat(n / 2), ")".repeat(n / 2));
        let links: String = (0..300).map(|k| format!("let a{k} = a{} * x + 1;", k + 1)).collect();
        assert_eq!(compiled(&format!("state x; dx/dt = a0; {links} let a300 = {};", nested(100, "x"))).name, "Model");
        for deep in [nested(100_000, "x"), "-".repeat(100_000) + "x", "[".repeat(100_000) + &"]".repeat(100_000)] {
            assert!(said(&format!("state x; dx/dt = {deep};")).contains("nested past the limit"));
        }
        assert!(said(&"{".repeat(100_000)).contains("never closed"));
    };
    thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn no_mutation_panics_or_loses_its_place() {
    let others: Vec<_> =
        "x|t|0|1e308|99999999999|0.5|-|^|%|;|,|=|==|<| if | for | when |self|_|N|(|)|[]|{}|\"|r#|/*|*/|//|///|.|#|\r|\n|\t|é|𝑥|\u{feff}|\\|'|"
            .split('|')
            .collect();
    let mut seed = 1_u64;
    let mut below = |count: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize % count
    };
    assert_eq!(compiled(EVERYTHING).name, "All");
    let mut accepted = 0;
    for _ in 0..4000 {
        let mut text = EVERYTHING.to_owned();
        for _ in 0..=below(2) {
            let start = below(text.len());
            let [start, end] = [start, start + below(3)].map(|place| text.floor_char_boundary(place));
            text.replace_range(start..end, others[below(others.len())]);
        }
        match compile_text(&text) {
            Ok(_) => accepted += 1,
            Err(mistakes) => assert!(mistakes.line() <= text.split('\n').count() && mistakes.to_string().contains('^')),
        }
    }
    // So the later stages are tried too.
    assert!(accepted > 200, "{accepted}");
}
