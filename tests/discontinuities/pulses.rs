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

/// An oscillator follows a polynomial in time, or a second oscillator, but for a swing of size `gap`. A narrow pulse lies
/// near the crest of that swing, where the bounds of a box would show nothing and rough samples could mislead.
#[test]
fn a_pulse_in_a_small_difference_of_large_terms() {
    type Shape = (&'static str, fn(f64) -> f64);
    let shapes: [Shape; 4] = [
        ("exp(-d^2)", |d| (-d * d).exp()),
        ("1 / (1 + d^2)", |d| 1.0 / (1.0 + d * d)),
        ("1 / (1 + d^4)", |d| 1.0 / (1.0 + d.powi(4))),
        ("1 / (1 + d^8)", |d| 1.0 / (1.0 + d.powi(8))),
    ];
    // What x follows, and its own second derivative.
    let guides = [("z", "-x"), ("1 + t^3 / 50", "1 + t^3 / 50 + 6 * t / 50 - x")];
    for ((pulse, height), (guide, force)) in shapes.into_iter().flat_map(|shape| guides.map(|own| (shape, own))) {
        let mut model = koop::Model::parse(&format!(
            "state x, v, z, w, y; params level = 0, width = 1; let d = (x - ({guide}) - level) / width;
             dx/dt = v; dv/dt = {force}; dz/dt = w; dw/dt = -z; dy/dt = {pulse};"
        ))
        .unwrap();
        for (case, gap) in [1.0, 3e-2, 1e-3].into_iter().flat_map(|gap| [gap; 3]).enumerate() {
            let (level, width, phase) = ([0.3, 0.99, 0.9995][case % 3] * gap, 2e-4 * gap, case as f64);
            model.set("level", level).and(model.set("width", width)).unwrap();
            let at = |k: u32| height((gap * (2.0 * PI * f64::from(k) / 2e5).cos() - level) / width);
            let area = 4.0 * PI / 2e5 * (0..200_000).map(at).sum::<f64>();
            let start = [1.0 + gap * phase.cos(), -gap * phase.sin(), 1.0, 0.0, 0.0];
            let problem = model.ivp(&start, [0.0, 4.0 * PI]).tol(1e-11);
            for end in [problem.clone().final_state(), problem.method(Implicit).final_state()] {
                let found = end.unwrap()[4];
                assert!((found / area - 1.0).abs() < 1e-2, "{pulse} by {guide}, case {case}: {found} for {area}");
            }
        }
    }
}

/// Where terms cancel, the bounds of a box put every step in doubt, though nothing is near.
#[test]
fn terms_that_cancel_cost_no_steps() {
    macro_rules! attempts {
        ($($rate:tt)*) => {{
            koopman_system! {
                system Guarded { state x, y; params k = 1e-3, n = 5.5; dx/dt = 1 + cos(t) - x; dy/dt = $($rate)* - y; }
                #[__unguarded]
                system Bare { state x, y; params k = 1e-3, n = 5.5; dx/dt = 1 + cos(t) - x; dy/dt = $($rate)* - y; }
            }
            let guarded = Guarded::new().ivp([1.0, 2.0], [0.0, 100.0]).solve().unwrap().stats();
            let bare = Bare::new().ivp([1.0, 2.0], [0.0, 100.0]).solve().unwrap().stats();
            assert!(guarded.steps + guarded.rejected <= (bare.steps + bare.rejected) * 11 / 10, "{guarded:?} and {bare:?}");
        }};
    }
    attempts!((1 - x ^ n / (k ^ n + x ^ n)) ^ 2.5);
    attempts!(sqrt((x + 2 + k) ^ 2 - 8 * x));
}
