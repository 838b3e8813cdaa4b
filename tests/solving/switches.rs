//! Fields that are not smooth.

use std::f64::consts::PI;

use crate::systems::*;

#[test]
fn a_switched_input_with_and_without_stops() {
    koopman_system! {
        system Gate {
            state n;
            let c = if t > 5 && t < 6 { 1 } else { 0 };
            dn/dt = c * (1 - n) - n;
        }
    }
    let problem = Gate::new().ivp([0.0], [0.0, 10.0]).save_at(&[6.0, 10.0]);
    let check = |solution: Solution<f64, 1>| {
        assert_near(
            [solution.states()[0][0], solution.states()[1][0]],
            [0.4323323583816937, 0.007918443356033911],
            1e-11,
        )
    };
    check(problem.tol(1e-12).solve().unwrap());
    check(problem.tol(1e-12).method(Rk45).solve().unwrap());
    let stopped = problem.stops(&[5.0, 6.0]);
    check(stopped.tol(1e-12).solve().unwrap());
    check(stopped.tol(1e-12).method(Rk45).solve().unwrap());
    check(stopped.method(Rk45).steps(1003).solve().unwrap());
    check(stopped.steps(7).solve().unwrap());
}

#[test]
fn dry_friction_loses_the_same_amplitude_each_swing() {
    for tolerance in [1e-4, 1e-8, 1e-12] {
        let problem = Friction::new().ivp(REST, [0.0, 3.5 * PI]).tol(tolerance);
        for end in [problem.final_state(), problem.method(Rk45).final_state()] {
            assert_near(end.unwrap(), [-0.1, 0.3], 10.0 * tolerance);
        }
    }
}

#[test]
fn dry_friction_sticks() {
    // From 1 it swings to −0.4 and then to −0.2, where the spring is too weak to move it.
    let solution = Friction { drag: 0.3 }.ivp(REST, [0.0, 50.0]).solve().unwrap();
    assert_near(solution.final_state(), [-0.2, 0.0], 1e-8);
    assert!(solution.stats().steps < 100, "{solution:?}");
}

#[test]
fn a_kink_anywhere_in_a_step() {
    koopman_system! { system Wall { state x, v; dx/dt = v; dv/dt = -4 * max(x, 0); } }
    for k in 1..40 {
        // It coasts to the wall, spends π/2 there, and coasts back.
        let gap = 0.37 * f64::from(k);
        let solution = Wall::new().ivp([-gap, 1.0], [0.0, 20.0]).tol(1e-10).solve().unwrap();
        assert_near(solution.final_state(), [gap + PI / 2.0 - 20.0, -1.0], 2e-9);
        assert!(attempts(&solution) < 80, "{solution:?}");
    }
}

#[test]
fn a_steep_but_smooth_change_anywhere_in_a_step() {
    koopman_system! {
        system Onset { state x, y; params at = 0; dx/dt = 1; dy/dt = tanh((t - at) / 1e-5); }
        system Vee { state x, v; dx/dt = v; dv/dt = -x / sqrt(x^2 + 1e-20); }
        system Brake { state v, x; dv/dt = -tanh(v / 1e-4); dx/dt = v; }
    }
    for k in 1..100 {
        let at = 0.1 * f64::from(k);
        assert_near(Onset { at }.ivp([0.0; 2], [0.0, 10.0]).final_state().unwrap(), [10.0, 10.0 - 2.0 * at], 1e-7);
        // A quarter of its period is √(2·amplitude).
        assert_near(Vee::new().ivp([at, 0.0], [0.0, 2.0 * (2.0 * at).sqrt()]).final_state().unwrap(), [-at, 0.0], 1e-6);
        assert_near(Brake::new().ivp([at, 0.0], [0.0, at + 0.1]).final_state().unwrap(), [0.0, at * at / 2.0], 1e-7);
    }
}

#[test]
fn a_pulse_is_found_however_quiet_the_solution_around_it() {
    koopman_system! {
        system Pulse { state c; params on = 0, width = 0.2; dc/dt = if t >= on && t < on + width { 100 } else { 0 } - c / 10; }
        system Window { state y; dy/dt = if (t - 5)^2 < 0.9 { 1 } else { 0 }; }
    }
    for (on, tolerance) in
        [50.0_f64, 500.0, 7777.0].into_iter().flat_map(|on| [1e-6, 1e-9, 1e-12].map(|tolerance| (on, tolerance)))
    {
        let problem = Pulse { on, width: 0.25 }.ivp([0.0], [0.0, on + 4.25]).tol(tolerance);
        for end in [problem.final_state(), problem.method(Rk45).final_state()] {
            // Time itself resolves the edges of the pulse only so far.
            assert_near(
                end.unwrap(),
                [-1000.0 * (-0.025_f64).exp_m1() * (-0.4_f64).exp()],
                30.0 * tolerance + 1e3 * on * f64::EPSILON,
            );
        }
    }
    assert_near(
        Window::new().ivp([0.0], [0.0, 20.0]).method(Rk45).final_state().unwrap(),
        [2.0 * 0.9_f64.sqrt()],
        1e-8,
    );
    assert_near(
        Pulse::<f32> { on: 1000.0, width: 1e4 }.ivp([0.0], [0.0, 2000.0]).final_state().unwrap().map(f64::from),
        [1000.0],
        0.02,
    );
}

#[test]
fn periodic_switches_are_all_found() {
    koopman_system! {
        system Duty { state on, area; params level = 0; don/dt = if sin(t) > level { 1 } else { 0 }; darea/dt = max(0, sin(t) - level); }
    }
    for (level, tolerance) in [(0.0_f64, 1e-12), (0.9, 1e-9), (0.9999, 1e-9)] {
        let (periods, half) = (300.0, level.acos());
        let (span, exact) = ([0.0, 2.0 * PI * periods], [half, half.sin() - level * half].map(|x| 2.0 * periods * x));
        let problem = Duty { level }.ivp([0.0; 2], span).tol(tolerance);
        let in_lanes = Duty { level }.ensemble(&[[0.0; 2]], span).tol(tolerance).final_states()[0];
        for end in [problem.final_state(), problem.method(Rk45).final_state(), in_lanes] {
            assert_near(end.unwrap(), exact, 1e-6);
        }
    }
}

#[test]
fn lazy_stepping_sticks_too() {
    let next = Friction { drag: 0.3 }.ivp(REST, [0.0, 50.0]).save_at(&[50.0]).iter().next().unwrap();
    assert_near(next.unwrap().1, [-0.2, 0.0], 1e-8);
}

#[test]
fn a_switch_blurred_by_rounding_is_still_crossed() {
    koopman_system! { system Daily { state c; dc/dt = if sin(2 * pi * t / 24) > 0.99 { 10 } else { 0 } - c / 10; } }
    let (half, period) = (0.99_f64.acos() * 12.0 / PI, 24.0_f64);
    let steady = 200.0 * (half / 10.0).sinh() * (-1.8_f64).exp() / -(-period / 10.0).exp_m1();
    assert_near(Daily::new().ivp([0.0], [0.0, 365.0 * period]).tol(1e-12).final_state().unwrap(), [steady], 1e-9);
}

#[test]
fn a_window_that_the_state_only_grazes() {
    koopman_system! { system Crest { state x, v, w; dx/dt = v; dv/dt = -x; dw/dt = if x > 0.9999 { 1 } else { 0 }; } }
    for tolerance in [1e-4, 1e-5, 1e-6, 1e-7, 1e-9] {
        let [_, _, w] = Crest::new().ivp([0.0, 1.0, 0.0], [0.0, 30.0]).tol(tolerance).final_state().unwrap();
        assert_near([w], [10.0 * 0.9999_f64.acos()], 1e-3);
    }
}
