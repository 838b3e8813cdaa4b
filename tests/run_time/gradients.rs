//! Derivatives of outputs, and gradients forward and backward.

use std::cell::Cell;

use koop::model::Event;
use koop::prelude::{Implicit, KahanLi8};
use koop::{Model, Table};

use crate::assert_close;
use crate::common::*;

#[test]
fn a_start_and_an_observable_read_the_parameters() {
    let text = "state c = dose / v; params dose = 100, v = 30; dc/dt = -0.1 * c; observable amount = c * v;";
    let (problem, left) = (Model::parse(text).unwrap().over([0.0, 10.0]), (-1.0_f64).exp());
    let found = problem.clone().derivatives_of(&["c", "amount"], &["v", "dose"]).unwrap();
    assert_close(&found.outputs[0], &[left * 100.0 / 30.0, left * 100.0], 1e-9);
    assert_close(&found.values[0].concat(), &[-0.040_875_49, 0.012_262_65, 0.0, left], 1e-8);
    for repeats in [1, 3] {
        let both = |_, [c, amount]: [f64; 2]| (c + amount, [1.0, 1.0]);
        let found = problem.clone().gradient(["c", "amount"], &["v", "dose"].repeat(repeats), both).unwrap();
        assert_close(&found.values[..2], &[-0.040_875_49, 0.012_262_65 + left], 1e-8);
    }
    assert_fails(problem.clone().derivatives_of(&["amont"], &["v"]), ErrorKind::InvalidInput, "did you mean `amount`?");
    assert_fails(problem.clone().gradient(["c"], &["v"], |_, [a, b]| (a, [a, b])), ErrorKind::InvalidInput, "takes 2");
    assert_fails(problem.gradient(["c"], &["v"], |_, [_]| (f64::NAN, [0.0])), ErrorKind::InvalidInput, "not finite");
}

#[test]
fn a_tiny_parameter_is_judged_by_its_own_size() {
    let text =
        "state a = 0.1, g = 0.1; params size = 1e-15; da/dt = -size * 0.1 * (a / size) + 0.1 * g; dg/dt = -0.1 * g;";
    let found = Model::parse(text).unwrap().over([0.0, 30.0]).max_steps(30).derivatives(&["size"]).unwrap();
    assert!((found.values[0][0][0] * 1e-15).abs() < 1e-15, "{found:?}");
    let drifting = Model::parse("state x = 1; params b = 1e-14; dx/dt = b - x;").unwrap();
    assert_close(&drifting.over([0.0, 3.0]).derivatives(&["b"]).unwrap().values[0][0], &[-(-3.0_f64).exp_m1()], 1e-8);
}

#[test]
fn an_exponential_that_has_vanished_is_flat() {
    // The integral is k⁻¹·γ(n + 1, k·t), which has all but reached n!/k.
    let model = Model::parse("state g; params n = 20.1, k = 8; dg/dt = exp(n * ln(k * t) - k * t); methods kahan_li8;")
        .unwrap();
    let problem = model.over([0.0, 20.0]);
    for found in [problem.clone().derivatives(&["k"]), problem.method(KahanLi8).steps(100).derivatives(&["k"])] {
        let found = found.unwrap();
        assert_close(&[found.values[0][0][0] / found.states[0][0]], &[-1.0 / 8.0], 1e-7);
    }
}

#[test]
fn fast_reactions_that_balance_leave_no_rounding_in_the_slow_ones() {
    let model = Model::parse(
        "state a = 1, b = 1; params fast = 1e11, k = 0.3;
         let flux = fast * (a - b); da/dt = -flux - k * a; db/dt = flux;",
    )
    .unwrap();
    let (problem, exact) = (model.over([0.0, 10.0]), -5.0 * (-1.5_f64).exp());
    assert_close(&problem.clone().derivatives_of(&["b"], &["k"]).unwrap().values[0][0], &[exact], 1e-8);
    assert_close(&problem.gradient(["b"], &["k"; 5], |_, [b]| (b, [1.0])).unwrap().values[..1], &[exact], 1e-8);
}

/// A network with a stiff filter, a table, doses, a mean field and a wall.
fn network() -> Model {
    let mut model = Model::parse(
        "const H = 6; state x[2] = [0.3, start], f, z[12];
         params w[H][2] = 0.1, b[H] = 0, v[2][H] = 0.1, start = -0.2, fast = 1, wall = 0.4, lag = 0.3; table push;
         for j in 0..H { let unit[j] = tanh(w[j][0] * x[0] + w[j][1] * x[1] + b[j]); }
         for i in 0..2 { dx[i]/dt = push(t - lag) - 0.1 * x[i] + sum(j in 0..H, v[i][j] * unit[j]); }
         df/dt = fast * (atan(x[0]) + x[1]^2 - f);
         let mean = sum(k in 0..12, z[k]) / 12;
         for k in 0..12 { dz[k]/dt = fast * (f + sin(mean) * k / 20 - z[k]); }
         observable seen = z[11] * wall + push(f);
         when x[0] > wall { x[0] = wall * x[1] - 0.5; }",
    )
    .unwrap();
    let mut next = random(22);
    for name in model.clone().param_names().into_iter().filter(|name| name.contains('[')) {
        model.set(name, next() - 0.5).unwrap();
    }
    model.set_table("push", &Table::linear(&[0.0, 1.0, 2.5, 4.0], &[0.5, 0.1, 0.9, 0.2]).unwrap()).unwrap();
    model
}

#[test]
fn a_gradient_agrees_with_differences_of_the_loss() {
    let times: Vec<_> = (0..13).map(|m| 0.41 * f64::from(m)).collect();
    let term = |m: usize, [a, b, seen]: [f64; 3]| {
        let miss = seen - 0.1 * m as f64;
        (miss * miss + a * b, [b, a, 2.0 * miss])
    };
    for (fast, is_implicit) in [(1.0, false), (1e5, false), (1.0, true)] {
        let mut model = network();
        model.set("fast", fast).unwrap();
        let problem = |model: &Model| {
            let kicks = Event::every(1.9).action(|_, u| u[1] -= 0.1 * u[0] * u[1]);
            let problem = model.over([0.0, 5.0]).tol(1e-11).save_at(&times).event(kicks);
            if is_implicit { problem.method(Implicit) } else { problem }
        };
        assert!(problem(&model).solve().unwrap().events().iter().any(|event| event.index == 0));
        let (names, calls) = (model.param_names(), Cell::new(0));
        let counted = |m: usize, outputs| (assert_eq!(calls.replace(m + 1), m), term(m, outputs)).1;
        let found = problem(&model).gradient(["x", "seen"], &names, counted).unwrap();
        assert_eq!(calls.get(), times.len());
        for (&name, &slope) in names.iter().zip(&found.values).rev().step_by(3) {
            let (value, forward) =
                (model.get(name).unwrap(), problem(&model).gradient(["x", "seen"], &[name], term).unwrap());
            let nudge = 1e-5 * value.abs().max(0.1);
            let [low, high] = [-nudge, nudge].map(|nudge| {
                let mut moved = model.clone();
                moved.set(name, value + nudge).unwrap();
                problem(&moved).gradient(["x", "seen"], &[], term).unwrap().loss
            });
            assert_close(&[forward.values[0], forward.loss], &[slope, found.loss], 1e-8);
            assert_close(&[slope], &[(high - low) / (2.0 * nudge)], 1e-5);
        }
    }
}

#[test]
fn a_long_run_goes_backward_in_segments() {
    // Uncoupled oscillators, each with x = cos(w·t). A tape of the whole run would take over 100 MB.
    let model = Model::parse(
        "state x[8] = 1, v[8]; params w[8] = 1; for i in 0..8 { dx[i]/dt = v[i]; dv[i]/dt = -w[i]^2 * x[i]; }",
    );
    let (times, mut values) = ([3.0, 2e4, 5e4], Vec::new());
    let problem =
        model.unwrap().over([0.0, 5e4]).tol(1e-11).save_at(&times).event(Event::doses("v[7]", &[1e4, 3e4], &[1.0; 2]));
    let memory = allocation_counter::measure(|| {
        values = problem.gradient(["x[0]"], &["w"], |_, [x]| (x, [1.0])).unwrap().values
    });
    let exact: f64 = times.iter().map(|t| -t * t.sin()).sum();
    assert_close(&[values[0] / exact, values[1]], &[1.0, 0.0], 1e-6);
    assert!(memory.bytes_max < 40 << 20, "{memory:?}");
}
