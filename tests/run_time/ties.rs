//! Derivatives where things fall together, and where they fall on the start.

use koop::model::Event;
use koop::{Model, Table};

use crate::assert_close;
use crate::common::*;

/// The derivatives of one output at the end, forward; after checking that a gradient backward has the same.
fn slopes(problem: koop::model::Ivp<'_, impl Events>, output: &str, inputs: &[&str]) -> Result<Vec<f64>, koop::Error> {
    let backward = problem.clone().gradient([output], &inputs.repeat(5), |_, [y]| (y, [1.0]));
    let forward = problem.derivatives_of(&[output], inputs).map(|found| found.values.concat().concat());
    assert_eq!(backward.is_ok(), forward.is_ok(), "{backward:?} and {forward:?}");
    if let (Ok(backward), Ok(forward)) = (backward, &forward) {
        assert_close(&backward.values[..forward.len()], forward, 1e-7);
    }
    forward
}

trait Events: koop::__private::EventList<f64> + Clone {}
impl<E: koop::__private::EventList<f64> + Clone> Events for E {}

fn at_end(text: &str, end: f64, output: &str, inputs: &[&str]) -> Result<Vec<f64>, koop::Error> {
    slopes(Model::parse(text).unwrap().over([0.0, end]), output, inputs)
}

#[test]
fn infusions_that_hand_over_each_have_their_own() {
    let text = "state a; params off = 1, on = 1; da/dt = if t < off { 1 } else { 0 } + if t >= on { 1 } else { 0 };";
    assert_close(&at_end(text, 2.0, "a", &["off", "on"]).unwrap(), &[1.0, -1.0], 1e-12);
}

#[test]
fn a_dose_at_the_start_takes_the_state_off_its_switch() {
    let model = Model::parse("state x; dx/dt = -0.5 * sign(x);").unwrap();
    let problem = model.over([0.0, 1.0]).event(Event::doses("x", &[0.0], &[-2.0]));
    assert_close(&slopes(problem, "x", &["x"]).unwrap(), &[1.0], 1e-12);
}

#[test]
fn a_start_on_a_whole_number_has_the_side_that_crosses_within_the_span() {
    let text = "state x, y; dx/dt = -4; dy/dt = -2 * floor(x);";
    assert_close(&at_end(text, 0.1, "y", &["x"]).unwrap(), &[-0.5], 1e-12);
}

#[test]
fn what_rests_on_a_switch_slides_as_its_neighbours_do_or_is_refused() {
    let held = "state x = 1; params push = 0; dx/dt = push - sign(x); when t == 0.5 { x = 0; }";
    assert_close(&at_end(held, 2.0, "x", &["push"]).unwrap(), &[0.0], 1e-12);
    let balanced = "state x, y; params k = 1; dx/dt = -x; dy/dt = k + sign(x);";
    assert_close(&at_end(balanced, 2.0, "y", &["k"]).unwrap(), &[2.0], 1e-12);
    assert_eq!(at_end(balanced, 2.0, "y", &["x"]).unwrap_err().kind(), koop::ErrorKind::NotDifferentiable);
    // The field does not jump here.
    let smooth = "state x, y; dx/dt = -x; dy/dt = x + if x > 0 { x^2 } else { 0 };";
    assert_close(&at_end(smooth, 1.0, "y", &["x"]).unwrap(), &[1.0 - (-1.0_f64).exp()], 1e-8);
}

fn dosed() -> Model {
    let mut model = Model::parse(
        "state g, c; params ts = 2, lag = 2; table inf;
         dg/dt = -g; dc/dt = g - 0.3 * c + inf(t - lag); when t >= ts { g += 1; }",
    )
    .unwrap();
    model.set_table("inf", &Table::steps(&[-1.0, 0.0, 2.0], &[0.0, 1.0, 0.0]).unwrap()).unwrap();
    model
}

#[test]
fn a_dose_on_a_knot_moves_by_its_own_time() {
    let problem = dosed().over([0.0, 5.0]);
    assert_close(&slopes(problem.clone(), "c", &["ts", "lag"]).unwrap(), &[0.103_119_756_5, 0.334_248_560_9], 1e-9);
    // What only adds to a linear system does not interact with the rest.
    let more = problem.event(Event::doses("g", &[2.0], &[5.0]));
    assert_close(&slopes(more, "c", &["ts", "lag"]).unwrap(), &[0.103_119_756_5, 0.334_248_560_9], 1e-8);
}

#[test]
fn events_whose_order_matters_are_refused() {
    let refused = |outcome| assert_fails(outcome, ErrorKind::NotDifferentiable, "their order matters");
    let halved = dosed().over([0.0, 5.0]).event(Event::at(&[2.0]).action(|_, u| u[0] /= 2.0));
    refused(slopes(halved.clone(), "c", &["ts"]));
    assert_close(&slopes(halved, "c", &["lag"]).unwrap(), &[0.334_248_560_9], 1e-8);
    // Here the end has a kink, and no jump.
    let filled = Model::parse("state a = 1; params on = 2; da/dt = if t > on { 1 } else { 0 };").unwrap();
    refused(slopes(filled.over([0.0, 3.0]).event(Event::at(&[2.0]).action(|_, u| u[0] /= 2.0)), "a", &["on"]));
    for [first, second] in [[">=", ">="], [">=", "=="], ["==", "=="], ["==", ">"], [">=", ">"]] {
        let text = |action: &str| {
            format!(
                "state g; params a = 1, b = 1; dg/dt = -g; when t {first} a {{ g += 1; }} when t {second} b {{ {action}; }}"
            )
        };
        refused(at_end(&text("g = g / 2"), 2.0, "g", &["a"]));
        let left = (-1.0_f64).exp();
        assert_close(&at_end(&text("g += 3"), 2.0, "g", &["a", "b"]).unwrap(), &[left, 3.0 * left], 1e-8);
    }
}

#[test]
fn crossings_that_do_not_interact_are_not() {
    let text = "state x[2], n[2]; params w[2] = 1;
                for i in 0..2 { dx[i]/dt = cos(w[i] * t); when x[i] > 0.5 { n[i] += 1; } }";
    assert_close(&at_end(text, 10.0, "x[0]", &["w"]).unwrap(), &[-7.846_694_180, 0.0], 1e-8);
}

#[test]
fn a_dose_at_the_start_has_the_derivative_of_a_later_one() {
    let left = (-2.0_f64).exp();
    for (dose, exact) in [
        ("dg/dt = -g; whenever t >= lag { g += 1; }", left),
        ("dg/dt = -g; when t == lag { g += 1; }", left),
        ("dg/dt = -g; when t > lag { g += 1; }", left),
        ("dg/dt = -g; when (t - lag) % 24 == 0 { g += 1; }", left),
        ("dg/dt = -g; whenever t >= lag { g += 1; } whenever g >= 0 { g += 7; }", left),
        ("dg/dt = if t >= lag { 1 } else { 0 } - g;", -left),
        ("dg/dt = if (t - lag) % 24 < 3 { 1 } else { 0 } - g;", -left),
        // This fires for any later time, but not at the start, so only an earlier one has a derivative.
        ("dg/dt = -g; when t >= lag { g += 1; }", 0.0),
    ] {
        let found = at_end(&format!("state g; params lag = 0; {dose}"), 2.0, "g", &["lag"]).unwrap();
        assert!((found[0] - exact).abs() < 1e-8, "{dose}: {found:?}");
    }
}

#[test]
fn a_start_on_a_sliding_surface_is_soon_forgotten() {
    let text = "state x, y; dx/dt = 1 - 2 * sign(x); dy/dt = sign(x);";
    assert_close(&at_end(text, 1.0, "x", &["x"]).unwrap(), &[0.0], 1e-9);
    assert_close(&at_end(text, 1.0, "y", &["x"]).unwrap(), &[0.5], 1e-9);
}

#[test]
fn a_dose_that_is_absorbed_at_once_has_its_derivative() {
    let mut model = Model::parse(
        "state g, c; params ka = 1, ts = 2; dg/dt = -ka * g; dc/dt = ka * g - 0.3 * c; when t >= ts { g += 1; }",
    )
    .unwrap();
    for (ka, bound) in [(1e8, 1e-6), (1e10, 1e-4), (1e12, 1e-3)] {
        model.set("ka", ka).unwrap();
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let found = model.over([0.0, 5.0]).tol(tolerance).derivatives_of(&["c"], &["ts"]).unwrap();
            assert_close(&found.values[0][0], &[0.3 * (-0.9_f64).exp()], bound);
        }
    }
}

#[test]
fn an_observable_counts_the_time_at_which_a_run_stops() {
    let text = "state x = 1; params k = 0.5; dx/dt = -k * x; observable age = t * k^2; when x < 0.5 { stop; }";
    // It stops at ln(2x₀)/k.
    assert_close(&at_end(text, 9.0, "age", &["k", "x"]).unwrap(), &[2.0_f64.ln(), 0.5], 1e-8);
}
