//! Reading text, good and bad.

use koop::Model;

use crate::common::*;
use crate::{assert_close, decay};

#[test]
fn a_model_tells_what_it_has() {
    let text = "system Pair { state q[2] = [1, 2]; params k[2] = [3, 4]; table force; observable gap = q[1] - q[0];
                dq[0]/dt = k[0] * q[1] * t; dq[1]/dt = k[1] * q[0]^2 + force(t); }";
    let mut model: Model = text.parse().unwrap();
    assert_eq!(
        (model.name(), model.names(), model.param_names()),
        ("Pair", vec!["q[0]", "q[1]"], vec!["k[0]", "k[1]"])
    );
    assert_eq!((model.observable_names(), model.table_names()), (vec!["gap"], vec!["force"]));
    model.set("k[1]", 5.0).unwrap();
    model.set_table("force", &koop::Table::linear(&[0.0, 4.0], &[0.0, 2.0]).unwrap()).unwrap();
    assert_eq!((model.get("k[1]"), model.start()), (Ok(5.0), vec![1.0, 2.0]));
    assert_eq!(model.field(2.0, &[3.0, 1.0]).unwrap(), [6.0, 46.0]);
    assert_eq!(model.jacobian(2.0, &[3.0, 1.0]).unwrap(), [[0.0, 6.0], [30.0, 0.0]]);
    assert_eq!(format!("{model:?}"), "Pair { k[0]: 3.0, k[1]: 5.0, .. }");
}

#[test]
fn wrong_names_and_lengths_are_errors() {
    let mut model = decay();
    assert_fails(model.set("kk", 1.0), ErrorKind::InvalidInput, "`kk`; did you mean `k`?");
    assert_fails(model.set("k", f64::NAN), ErrorKind::InvalidInput, "`k` is NaN");
    assert_fails(model.get("x"), ErrorKind::InvalidInput, "no parameter `x`");
    assert_fails(model.field(0.0, &[]), ErrorKind::InvalidInput, "1 coordinates, but 0");
    assert_fails(model.jacobian(0.0, &[1.0; 2]), ErrorKind::InvalidInput, "1 coordinates, but 2");
    assert_eq!(model.get("k"), Ok(0.5));
}

#[test]
fn a_mistake_is_shown_in_its_line() {
    let error = Model::parse("state x, y;\ndx/dt = y;\ndy/dt = -sine(x);").unwrap_err();
    assert_eq!(error.line(), 3);
    assert!(error.to_string().contains("line 3, column 10\n3 | dy/dt = -sine(x);\n  |          ^^^^"), "{error}");
    for (text, words) in [
        ("", "state"),
        ("state x;", "equation"),
        ("state x; dx/dt = (1;", "never closed"),
        ("include \"models/duffing.koop\";", "cannot `include`"),
        ("state x[10001]; for i in 0..10001 { dx[i]/dt = 1; }", "10000"),
        (&format!("state x; dx/dt = {}x{};", "(".repeat(100_000), ")".repeat(100_000)), "100"),
    ] {
        let message = Model::parse(text).unwrap_err().to_string();
        assert!(message.lines().next().unwrap().contains(words), "{message}");
    }
}

#[test]
fn lines_may_end_as_on_any_platform() {
    let text = include_str!("models/rattle.koop");
    let end = |text: &str| Model::parse(text).unwrap().over([0.0, 3.0]).final_state().unwrap();
    assert_eq!(end(&format!("\u{feff}{}", text.replace('\n', "\r\n").replace("    ", "\t"))), end(text));
    assert_eq!(end(&text.replace('\n', "\r")), end(text));
}

#[test]
fn damaged_text_is_refused_or_runs() {
    let (mut next, text) = (random(7), include_str!("models/rattle.koop"));
    let mut counts = [0; 2];
    for _ in 0..400 {
        let [from, to] = [0; 2].map(|_| (next() * (text.len() - 4) as f64) as usize);
        let [taken, put] = [0; 2].map(|_| (next() * 4.0) as usize);
        let damaged = [&text[..to], &text[from..][..put], &text[to + taken..]].concat();
        match Model::parse(&damaged).map(|model| model.over([0.0, 3.0]).max_steps(1000).final_state()) {
            Ok(end) => {
                assert!(end.iter().flatten().all(|x| x.is_finite()), "{damaged}");
                counts[0] += 1;
            }
            Err(error) => {
                assert!((1..=damaged.lines().count() + 1).contains(&error.line()), "{error}");
                counts[1] += 1;
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 40), "{counts:?}");
}

#[test]
fn ten_thousand_coordinates_are_solved() {
    // A mode of the heat equation on a ring, which is stiff.
    let text = "const N = 10000; state u[N]; params d = 1e6;
                for i in 0..N { du[i]/dt = d * (u[(i + 1) % N] - 2 * u[i] + u[(i + N - 1) % N]); }";
    let (model, angle) = (Model::parse(text).unwrap(), std::f64::consts::TAU / 1e4);
    let mode = |size: f64| Vec::from_iter((0..10_000).map(|i| size * (angle * f64::from(i)).sin()));
    let rate = 4.0 * (angle / 2.0).sin().powi(2);
    let found = model.ivp(&mode(1.0), [0.0, 1.0]).tol(1e-7).derivatives(&["d"]).unwrap();
    let end = model.ivp(&mode(1.0), [0.0, 1.0]).tol(1e-7).final_state().unwrap();
    assert_close(&end, &mode((-1e6 * rate).exp()), 1e-6);
    assert_close(&found.values[0].concat(), &mode(-rate * (-1e6 * rate).exp()), 1e-11);
}
