//! An implicit step damps what grows too fast for it, and can seem to converge where it has not.

use crate::systems::*;

#[test]
fn an_ignition_from_below_the_tolerance_is_on_time() {
    koopman_system! {
        /// Two flames, and a fast coordinate that keeps the default solver implicit.
        system Flames { state a, b, x; params rate = 1; da/dt = rate * a * (1 - a); db/dt = rate * b * (1 - b); dx/dt = 1e8 * (1 - x); }
    }
    for (seed, tolerance) in [(1e-12_f64, 1e-6), (1e-30, 1e-9), (1e-100, 1e-4)] {
        both!(Flames::new().ivp([seed, seed, 1.0], [0.0, 1e4]).tol(tolerance), |problem| {
            let half = problem.event(Event::new(|_, u| u[0] - 0.5).terminal()).solve().unwrap();
            assert_close([half.final_time()], [-seed.ln()], 1e-4, 0.0);
        });
    }
    let unlit = Flames { rate: 1e6 }.ivp([0.0, 0.0, 0.0], [0.0, 1e4]).solve().unwrap();
    assert!(unlit.final_state()[0] == 0.0 && attempts(&unlit) < 100, "{unlit:?}");
}

#[test]
fn a_saddle_and_a_spiral_grow_from_below_the_tolerance() {
    let size = 1e-20 * 40.0_f64.exp();
    for (m, expected) in [
        ([[0.0, 1.0], [1.0, 0.0]], [size / 2.0; 2]),
        ([[1.0, 0.5], [-0.5, 1.0]], [size * 20.0_f64.cos(), -size * 20.0_f64.sin()]),
    ] {
        let problem = Plane { m }.ivp([1e-20, 0.0], [0.0, 40.0]).tol(1e-9).method(Implicit);
        assert_close(problem.first_step(40.0).final_state().unwrap(), expected, 1e-3, size);
    }
}

#[test]
fn a_blow_up_is_never_stepped_over() {
    koopman_system! { system Square { state y; dy/dt = y^2; } }
    let problem = Square::new().ivp([1.0], [0.0, 2.0]).method(Implicit);
    for (outcome, slack) in
        [(problem.final_state(), 1e-8), (problem.tol(0.1).final_state(), 0.01), (problem.steps(7).final_state(), 0.3)]
    {
        assert_close([outcome.unwrap_err().time().unwrap()], [1.0], slack, 0.0);
    }
    assert_eq!(problem.final_state().unwrap_err().kind(), ErrorKind::BlowUp);
}

#[test]
fn a_slope_that_is_infinite_or_nearly_holds_nothing_still() {
    koopman_system! { system Tank { state h; dh/dt = 1 - sqrt(h); } }
    for start in [0.0, 1e-300, 1e-100, 1e-30, 1e-18] {
        // It reaches 1/4 at 2·ln 2 − 1.
        let problem = Tank::new().ivp([start], [0.0, 4.0_f64.ln() - 1.0]).tol(1e-9).method(Implicit);
        for problem in [problem, problem.first_step(1.0)] {
            assert_close(problem.final_state().unwrap(), [0.25], 1e-8, 1.0);
        }
    }
}

#[test]
fn a_pivot_of_zero_only_moves_the_step() {
    // The first pivot vanishes where the step times 998 is the method's real eigenvalue.
    let problem = GEAR.ivp([2.0, -1.0], [0.0, 1.0]).method(Implicit);
    for nudge in [-1e-9, -1e-15, 0.0, 1e-15, 1e-9] {
        let end = problem.first_step(8.936832788405216 / 998.0 * (1.0 + nudge)).final_state().unwrap();
        assert_close(end, [2.0, -1.0].map(|x| x * (-1.0_f64).exp()), 1e-9, 1.0);
    }
}
