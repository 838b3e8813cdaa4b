//! Derivatives of a model's runs.

use koop::{Model, model};

use crate::common::*;
use crate::{assert_close, decay};

#[test]
fn only_a_models_own_start_moves_with_its_parameters() {
    let (model, left) = (decay(), (-1.5_f64).exp());
    let given = model.ivp(&model.start(), [0.0, 3.0]).sensitivities().unwrap();
    assert_close(
        &[given.state[0], given.wrt_start[0][0], given.wrt_params[0][0]],
        &[2.0 * left, left, -6.0 * left],
        1e-8,
    );
    let own = model.over([0.0, 3.0]).save_at(&[0.0, 3.0]).derivatives(&["k", "x"]).unwrap();
    assert_close(&own.values.concat().concat(), &[4.0, 1.0, -2.0 * left, left], 1e-8);
}

#[test]
fn an_array_stands_for_its_entries() {
    let model =
        Model::parse("state x[101]; params k = 3; for i in 0..101 { dx[i]/dt = -k * i / 100 * x[i]; }").unwrap();
    let found = model.ivp(&[2.0; 101], [0.0, 1.0]).save_every(0.5).derivatives(&["x", "k"]).unwrap();
    assert_eq!(found.times, [0.0, 0.5, 1.0]);
    for (t, rows) in found.times.iter().zip(&found.values) {
        for (i, row) in rows.iter().enumerate() {
            let (exposure, mut exact) = (t * i as f64 / 100.0, [0.0; 102]);
            (exact[i], exact[101]) = ((-3.0 * exposure).exp(), -2.0 * exposure * (-3.0 * exposure).exp());
            assert_close(row, &exact, 1e-8);
        }
    }
}

#[test]
fn derivatives_pass_through_closures() {
    // It is doubled as it reaches 1, at t = ln(x₀)/k.
    let doubling = model::Event::new(|_, u| u[0] - 1.0).action(|_, u| u[0] *= 2.0);
    let found = decay().ivp(&[2.0], [0.0, 2.0]).event(doubling).sensitivities().unwrap();
    let left = (-1.0_f64).exp();
    assert_close(&[found.wrt_start[0][0], found.wrt_params[0][0]], &[2.0 * left, -8.0 * left], 1e-7);
}

#[test]
fn derivatives_follow_a_sliding_motion() {
    // x reaches zero at t = 1/(a − b) and stays there, where sign(x) is b/a on average.
    let model = Model::parse("state x = 1, y; params a = 2, b = 1; dx/dt = b - a * sign(x); dy/dt = sign(x);").unwrap();
    let found = model.over([0.0, 3.0]).sensitivities().unwrap();
    assert_close(&found.state, &[0.0, 2.0], 1e-8);
    assert_close(&found.wrt_start.concat(), &[0.0, 0.0, 0.5, 1.0], 1e-8);
    assert_close(&found.wrt_params.concat(), &[0.0, 0.0, -1.0, 1.5], 1e-8);
}

#[test]
fn a_model_has_a_spectrum_unless_it_is_huge() {
    let model = Model::parse("state a, b; da/dt = -2 * a + b; db/dt = b / 2;").unwrap();
    assert_close(&model.over([0.0, 10.0]).lyapunov_spectrum().unwrap(), &[0.5, -2.0], 1e-7);
    let huge = Model::parse("state x[2001]; for i in 0..2001 { dx[i]/dt = 1; }").unwrap();
    assert_fails(huge.over([0.0, 1.0]).lyapunov_spectrum(), ErrorKind::OutOfMemory, "the most is 2000");
}
