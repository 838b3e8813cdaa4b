//! The implicit method's order, its stability, and every scalar.

use crate::systems::*;

#[test]
fn its_order_is_thirteen() {
    koopman_system! {
        /// From 1/2 it is 1/(1 + exp(sin t)).
        system Bernoulli { state y; dy/dt = cos(t) * y * (y - 1); }
    }
    let number = DoubleDouble::from;
    let exact = number(1.0) / (number(1.0) + number(4.0).sin().exp());
    let error = |steps| {
        let problem = Bernoulli::default().ivp([number(0.5)], [0.0, 4.0].map(number));
        (problem.method(Implicit).steps(steps).final_state().unwrap()[0] - exact).abs().to_f64()
    };
    let order = (error(48) / error(96)).log2();
    assert!((order - 13.0).abs() < 0.3, "{order}");
}

#[test]
fn a_step_of_a_linear_problem_is_the_pade_approximant() {
    // The approximant of degrees 6 and 7 to exp(z).
    let pade = |z: f64| {
        let series = |degree: u32, z: f64| {
            let next = |term: &mut f64, k: u32| {
                Some(std::mem::replace(term, *term * z * f64::from(degree - k) / f64::from((13 - k) * (k + 1))))
            };
            (0..=degree).scan(1.0, next).sum::<f64>()
        };
        series(6, z) / series(7, -z)
    };
    for z in [-7.0, -3.0, 0.5, 3.5] {
        let step = Plane { m: [[z, 0.0], [0.0, 0.0]] }.ivp([1.0, 0.0], [0.0, 1.0]).method(Implicit).steps(1);
        assert_close([step.final_state().unwrap()[0]], [pade(z)], 1e-14, 1.0);
    }
}

#[test]
fn single_and_double_double_precision() {
    both!(Robertson::<f32>::default().ivp([1.0, 0.0, 0.0], [0.0, 1e5]).atol(1e-10), |problem| {
        let solution = problem.solve().unwrap();
        assert_close(solution.final_state().map(f64::from), ROBERTSON, 1e-5, 1e-5);
        assert!(attempts(&solution) < 100, "{solution:?}");
    });
    let [zero, one] = [0.0, 1.0].map(DoubleDouble::from);
    both!(Slaved { rate: DoubleDouble::from(1e9) }.ivp([zero], [zero, one]).save_every(0.125.into()), |problem| {
        let solution = problem.solve().unwrap();
        for (t, u) in solution.times().iter().zip(solution.states()) {
            assert!((u[0] - t.sin()).abs().to_f64() < 2e-24, "{u:?} at {t}");
        }
        assert!(attempts(&solution) < 1000, "{solution:?}");
    });
}

#[test]
fn tolerances_down_to_rounding() {
    for tolerance in [1e-13, 1e-14, 1e-15] {
        both!(Slaved::new().ivp([0.0], [0.0, 3.0]).tol(tolerance), |problem| {
            let solution = problem.solve().unwrap();
            assert_close(solution.final_state(), [3.0_f64.sin()], 2.0 * tolerance, 1.0);
            assert!(attempts(&solution) < 100, "{solution:?}");
        });
        let orbit = Plane::new().ivp([1.0, 0.0], [0.0, 10.0]).tol(tolerance).method(Implicit);
        assert_close(orbit.final_state().unwrap(), [10.0_f64.cos(), -10.0_f64.sin()], 2.0 * tolerance, 1.0);
    }
}
