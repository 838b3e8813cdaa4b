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
            methods kahan_li8;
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
fn sticking_is_reported_promptly() {
    let failure = Friction { drag: 0.3 }.ivp(REST, [0.0, 50.0]).solve().unwrap_err();
    assert!(failure.to_string().contains("chatters") && failure.solution().stats().steps < 30_000, "{failure:?}");
    assert_near([failure.time().unwrap()], [2.0 * PI], 1e-3);
}

#[test]
fn a_kink_anywhere_in_a_step() {
    koopman_system! { system Wall { state x, v; dx/dt = v; dv/dt = -4 * max(x, 0); } }
    for k in 1..40 {
        // It coasts to the wall, spends π/2 there, and coasts back.
        let gap = 0.37 * f64::from(k);
        let solution = Wall::new().ivp([-gap, 1.0], [0.0, 20.0]).tol(1e-10).solve().unwrap();
        assert_near(solution.final_state(), [gap + PI / 2.0 - 20.0, -1.0], 2e-9);
        assert!(solution.stats().steps + solution.stats().rejected < 80, "{solution:?}");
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
