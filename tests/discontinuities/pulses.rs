//! Pulses that are narrow enough to fall between a step's samples, in shapes that could hide them from the guards.

use std::f64::consts::PI;

use crate::systems::*;

#[test]
fn a_term_that_a_zero_parameter_drops_does_not_hide_a_window() {
    koopman_system! {
        system Window {
            state x, y, z;
            params a = 0;
            let bowl = t * t - 10 * t + 30;
            dx/dt = if abs(t - 5.3 + a * ln(bowl)) < 0.01 { 1 } else { 0 };
            dy/dt = if abs(t - 4.1 + a / bowl) < 0.01 { 1 } else { 0 };
            dz/dt = exp(-((t - 6.2 + a * ln(bowl)) / 0.001)^2);
        }
        system Alone {
            state x;
            params a = 0;
            dx/dt = if abs(t - 5.3 + a * ln(t * t - 10 * t + 30)) < 0.01 { 1 } else { 0 };
        }
    }
    assert_all_end(by_each_method!(Alone::new().ivp([0.0], [0.0, 10.0])), [0.02], 1e-9);
    assert_all_end(by_each_method!(Alone::new().ivp([0.0], [10.0, 0.0])), [-0.02], 1e-9);
    assert_all_end(by_each_method!(Window::new().ivp([0.0; 3], [0.0, 10.0])), [0.02, 0.02, 0.001 * PI.sqrt()], 1e-8);
}

/// The integral over 22 half periods of a function of |sin t|, by the trapezoidal rule. On a whole period of an
/// analytic function its error falls geometrically with the number of points.
fn over_22_crests(function: impl Fn(f64) -> f64) -> f64 {
    22.0 * PI / 4000.0 * (0..4000).map(|k| function((PI * f64::from(k) / 4000.0).sin())).sum::<f64>()
}

#[test]
fn a_train_of_pulses_is_seen_through_whatever_saturates_it() {
    koopman_system! {
        system Hill { state y; let i = sin(t)^1000; dy/dt = i / (1 + i); }
        system Tanh { state y; dy/dt = tanh(sin(t)^1000); }
        system Poisson { state y; dy/dt = 1 - exp(-sin(t)^1000); }
        system Nested { state y; dy/dt = (sin(t)^16)^16; }
    }
    let span = [0.0, 22.0 * PI];
    let hill = over_22_crests(|s| s.powi(1000) / (1.0 + s.powi(1000)));
    assert_near([hill], [1.054527444], 1e-9);
    assert_all_end(by_each_method!(Hill::new().ivp([0.0], span)), [hill], 1e-6);
    assert_all_end(by_each_method!(Hill::new().ivp([0.0], [span[1], 0.0])), [-hill], 1e-6);
    assert_all_end(by_each_method!(Tanh::new().ivp([0.0], span)), [over_22_crests(|s| s.powi(1000).tanh())], 1e-6);
    let poisson = over_22_crests(|s| -(-s.powi(1000)).exp_m1());
    assert_all_end(by_each_method!(Poisson::new().ivp([0.0], span)), [poisson], 1e-6);
    assert_all_end(by_each_method!(Nested::new().ivp([0.0], span)), [over_22_crests(|s| s.powi(256))], 1e-6);
    let single = Hill::<f32>::default().ivp([0.0], span.map(|t| t as f32)).final_state().unwrap();
    assert_near(single.map(f64::from), [hill], 1e-2);
}

#[test]
fn a_pulse_whose_width_is_a_coordinate() {
    koopman_system! {
        system Bump { state w, y; params at = 5.5; dw/dt = 0; dy/dt = w^8 / (w^8 + (t - at)^8); }
    }
    // The integral of 1/(1 + x⁸) over the line is (π/4)/sin(π/8).
    let area = PI / 4.0 / (PI / 8.0).sin();
    assert_near([1e-3 * area], [2.052344306e-3], 1e-12);
    for (w, at) in [(1e-3, 5.5), (1e-3, 0.77), (1e-5, 9.1), (0.05, 5.0)] {
        assert_all_end(by_each_method!(Bump { at }.ivp([w, 0.0], [0.0, 10.0])), [w, w * area], 2e-8);
        assert_all_end(by_each_method!(Bump { at }.ivp([w, 0.0], [10.0, 0.0])), [w, -w * area], 2e-8);
    }
    let found = Bump::new().ivp([1e-3, 0.0], [0.0, 10.0]).sensitivities().unwrap();
    assert_near([found.wrt_start[1][0]], [area], 1e-5);
}
